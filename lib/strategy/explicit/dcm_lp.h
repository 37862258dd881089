// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A linear program, which HiGHS minimizes. A column is a variable and a row is a constraint. Start
 * from a zeroed structure.
 *
 * The functions that build a program report no errors. If memory runs out, or a number is not
 * valid, dcm_lp_solve() fails instead.
 */
#ifndef DCM_LP_H
#define DCM_LP_H

#include <stdatomic.h>

#include "lib/base/dcm_types.h"

struct dcm_lp {
	struct dcm_lp_line *rows;
	struct dcm_lp_line *columns;
	struct dcm_lp_cell *cells;
	uint32_t row_count;
	uint32_t column_count;
	uint32_t cell_count;
	bool failed;
	double *solution; /* by column */
};

/* Each returns the index of the new row or column. Bounds may be infinite. */
uint32_t dcm_lp_row(struct dcm_lp *lp, double lower, double upper);
uint32_t dcm_lp_column(struct dcm_lp *lp, double cost, double lower, double upper);

/* Adds to the latest column's coefficient in a row. */
void dcm_lp_cell(struct dcm_lp *lp, uint32_t row, double value);

/*
 * Returns false unless it found the optimum in time. Another thread can end it early by setting
 * `cancelled`.
 */
bool dcm_lp_solve(struct dcm_lp *lp, uint32_t time_limit_ms, atomic_bool *cancelled);
void dcm_lp_fini(struct dcm_lp *lp);

#endif /* DCM_LP_H */
