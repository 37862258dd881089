// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_lp.h"

#include <interfaces/highs_c_api.h>
#include <math.h>

#include "lib/base/dcm_array.h"

/* HiGHS warns about smaller coefficients, and drops them. */
#define SMALLEST_CELL 1e-8

/* A row or a column. Only a column has a cost and cells. */
struct dcm_lp_line {
	double lower;
	double upper;
	double cost;
	uint32_t first_cell;
};

struct dcm_lp_cell {
	uint32_t row;
	double value;
};

static uint32_t add_line(struct dcm_lp *lp, struct dcm_lp_line **lines, uint32_t *count,
			 struct dcm_lp_line line)
{
	struct dcm_lp_line *grown = dcm_array_grow(*lines, *count, sizeof(line));

	if (!grown || isnan(line.lower) || isnan(line.upper) || !isfinite(line.cost))
		lp->failed = true;
	if (!grown)
		return 0;
	*lines = grown;
	grown[*count] = line;
	return (*count)++;
}

uint32_t dcm_lp_row(struct dcm_lp *lp, double lower, double upper)
{
	return add_line(lp, &lp->rows, &lp->row_count, (struct dcm_lp_line){ lower, upper, 0, 0 });
}

uint32_t dcm_lp_column(struct dcm_lp *lp, double cost, double lower, double upper)
{
	return add_line(lp, &lp->columns, &lp->column_count,
			(struct dcm_lp_line){ lower, upper, cost, lp->cell_count });
}

void dcm_lp_cell(struct dcm_lp *lp, uint32_t row, double value)
{
	struct dcm_lp_cell *cells = lp->cells;

	lp->failed |= !isfinite(value);
	if (lp->failed)
		return;
	for (uint32_t i = lp->columns[lp->column_count - 1].first_cell; i < lp->cell_count; i++) {
		if (cells[i].row == row) {
			cells[i].value += value;
			return;
		}
	}
	cells = dcm_array_grow(cells, lp->cell_count, sizeof(*cells));
	lp->failed = !cells;
	if (!cells)
		return;
	lp->cells = cells;
	cells[lp->cell_count++] = (struct dcm_lp_cell){ row, value };
}

/*
 * Passes the program to HiGHS. `numbers` is scratch space for the columns' costs and bounds, the
 * rows' bounds and the cells' values. `indexes` is for the columns' starts and the cells' rows.
 */
static bool load(const struct dcm_lp *lp, void *highs, double *numbers, HighsInt *indexes)
{
	size_t columns = lp->column_count;
	size_t rows = lp->row_count;
	double *row_bounds = numbers + 3 * columns;
	double *values = row_bounds + 2 * rows;
	HighsInt *cell_rows = indexes + columns;
	HighsInt count = 0;

	for (size_t i = 0; i < rows; i++) {
		row_bounds[i] = lp->rows[i].lower;
		row_bounds[rows + i] = lp->rows[i].upper;
	}
	for (size_t i = 0; i < columns; i++) {
		const struct dcm_lp_line *column = &lp->columns[i];
		uint32_t end = i + 1 < columns ? column[1].first_cell : lp->cell_count;

		numbers[i] = column->cost;
		numbers[columns + i] = column->lower;
		numbers[2 * columns + i] = column->upper;
		indexes[i] = count;
		for (uint32_t j = column->first_cell; j < end; j++) {
			if (fabs(lp->cells[j].value) < SMALLEST_CELL)
				continue;
			cell_rows[count] = (HighsInt)lp->cells[j].row;
			values[count++] = lp->cells[j].value;
		}
	}
	return Highs_passLp(highs, (HighsInt)columns, (HighsInt)rows, count,
			    kHighsMatrixFormatColwise, kHighsObjSenseMinimize, 0, numbers,
			    numbers + columns, numbers + 2 * columns, row_bounds, row_bounds + rows,
			    indexes, cell_rows, values) != kHighsStatusError;
}

static void on_iteration(int type, const char *message, const HighsCallbackDataOut *progress,
			 HighsCallbackDataIn *answer, void *cancelled)
{
	(void)type;
	(void)message;
	(void)progress;
	answer->user_interrupt = atomic_load((atomic_bool *)cancelled);
}

bool dcm_lp_solve(struct dcm_lp *lp, uint32_t time_limit_ms, atomic_bool *cancelled)
{
	size_t columns = lp->column_count;
	double *numbers = dcm_array_new(3 * columns + 2 * (size_t)lp->row_count + lp->cell_count,
					sizeof(double));
	HighsInt *indexes = dcm_array_new(columns + lp->cell_count, sizeof(HighsInt));
	bool solved = false;

	lp->solution = dcm_array_new(columns, sizeof(double));
	if (numbers && indexes && lp->solution && !lp->failed) {
		void *highs = Highs_create();

		Highs_setBoolOptionValue(highs, "output_flag", 0);
		Highs_setIntOptionValue(highs, "threads", 1);
		Highs_setStringOptionValue(highs, "presolve", "off");
		Highs_setDoubleOptionValue(highs, "time_limit", time_limit_ms / 1000.0);
		Highs_setCallback(highs, on_iteration, cancelled);
		Highs_startCallback(highs, kHighsCallbackSimplexInterrupt);
		solved = load(lp, highs, numbers, indexes) &&
			 Highs_run(highs) != kHighsStatusError &&
			 Highs_getModelStatus(highs) == kHighsModelStatusOptimal &&
			 Highs_getSolution(highs, lp->solution, NULL, NULL, NULL) !=
				 kHighsStatusError;
		Highs_destroy(highs);
	}
	free(numbers);
	free(indexes);
	return solved;
}

void dcm_lp_fini(struct dcm_lp *lp)
{
	free(lp->rows);
	free(lp->columns);
	free(lp->cells);
	free(lp->solution);
	memset(lp, 0, sizeof(*lp));
}
