// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A linear program, built row by row and column by column and minimised by HiGHS.
 * Running out of memory is noted, and makes the solve fail.
 */
#ifndef DCM_PROGRAM_H
#define DCM_PROGRAM_H

#include <stdatomic.h>

#include "lib/dcm_types.h"

struct dcm_program {
	struct dcm_program_line *rows;
	struct dcm_program_line *columns;
	struct dcm_program_cell *cells;
	uint32_t row_count;
	uint32_t column_count;
	uint32_t cell_count;
	bool failed;
	double *solution; /* by column */
};

/* Each returns the new one's index. Bounds may be infinite. */
uint32_t dcm_program_row(struct dcm_program *program, double lower, double upper);
uint32_t dcm_program_column(struct dcm_program *program, double cost, double lower, double upper);

/* Adds to the latest column's coefficient in a row. */
void dcm_program_cell(struct dcm_program *program, uint32_t row, double value);

/* False unless it found the optimum in time. Another thread can end it early by setting `cancelled`. */
bool dcm_program_solve(struct dcm_program *program, uint32_t time_limit_ms, atomic_bool *cancelled);
void dcm_program_fini(struct dcm_program *program);

#endif /* DCM_PROGRAM_H */
