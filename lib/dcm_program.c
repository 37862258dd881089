// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/dcm_program.h"

#include <interfaces/highs_c_api.h>
#include <math.h>

#include "lib/dcm_array.h"

/* HiGHS warns about smaller coefficients, and drops them. */
#define SMALLEST_CELL 1e-8

struct dcm_program_line {
	double lower;
	double upper;
	double cost;
	uint32_t first_cell;
};

struct dcm_program_cell {
	uint32_t row;
	double value;
};

static uint32_t add_line(struct dcm_program *program, struct dcm_program_line **lines,
			 uint32_t *count, struct dcm_program_line line)
{
	struct dcm_program_line *grown = dcm_array_grow(*lines, *count, sizeof(line));

	if (!grown || isnan(line.lower) || isnan(line.upper) || !isfinite(line.cost))
		program->failed = true;
	if (!grown)
		return 0;
	*lines = grown;
	grown[*count] = line;
	return (*count)++;
}

uint32_t dcm_program_row(struct dcm_program *program, double lower, double upper)
{
	return add_line(program, &program->rows, &program->row_count,
			(struct dcm_program_line){ lower, upper, 0, 0 });
}

uint32_t dcm_program_column(struct dcm_program *program, double cost, double lower, double upper)
{
	return add_line(program, &program->columns, &program->column_count,
			(struct dcm_program_line){ lower, upper, cost, program->cell_count });
}

void dcm_program_cell(struct dcm_program *program, uint32_t row, double value)
{
	struct dcm_program_cell *cells = program->cells;

	program->failed |= !isfinite(value);
	if (program->failed)
		return;
	for (uint32_t i = program->columns[program->column_count - 1].first_cell;
	     i < program->cell_count; i++) {
		if (cells[i].row == row) {
			cells[i].value += value;
			return;
		}
	}
	cells = dcm_array_grow(cells, program->cell_count, sizeof(*cells));
	program->failed = !cells;
	if (!cells)
		return;
	program->cells = cells;
	cells[program->cell_count++] = (struct dcm_program_cell){ row, value };
}

/* `numbers` and `indexes` have room for all of the program, in the arrays that HiGHS takes. */
static bool load(const struct dcm_program *program, void *highs, double *numbers, HighsInt *indexes)
{
	size_t columns = program->column_count;
	size_t rows = program->row_count;
	double *row_bounds = numbers + 3 * columns;
	double *values = row_bounds + 2 * rows;
	HighsInt *cell_rows = indexes + columns;
	HighsInt count = 0;

	for (size_t i = 0; i < rows; i++) {
		row_bounds[i] = program->rows[i].lower;
		row_bounds[rows + i] = program->rows[i].upper;
	}
	for (size_t i = 0; i < columns; i++) {
		const struct dcm_program_line *column = &program->columns[i];
		uint32_t end = i + 1 < columns ? column[1].first_cell : program->cell_count;

		numbers[i] = column->cost;
		numbers[columns + i] = column->lower;
		numbers[2 * columns + i] = column->upper;
		indexes[i] = count;
		for (uint32_t j = column->first_cell; j < end; j++) {
			if (fabs(program->cells[j].value) < SMALLEST_CELL)
				continue;
			cell_rows[count] = (HighsInt)program->cells[j].row;
			values[count++] = program->cells[j].value;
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

bool dcm_program_solve(struct dcm_program *program, uint32_t time_limit_ms, atomic_bool *cancelled)
{
	size_t columns = program->column_count;
	double *numbers = dcm_array_new(
		3 * columns + 2 * (size_t)program->row_count + program->cell_count, sizeof(double));
	HighsInt *indexes = dcm_array_new(columns + program->cell_count, sizeof(HighsInt));
	bool solved = false;

	program->solution = dcm_array_new(columns, sizeof(double));
	if (numbers && indexes && program->solution && !program->failed) {
		void *highs = Highs_create();

		Highs_setBoolOptionValue(highs, "output_flag", 0);
		Highs_setIntOptionValue(highs, "threads", 1);
		Highs_setStringOptionValue(highs, "presolve", "off");
		Highs_setDoubleOptionValue(highs, "time_limit", time_limit_ms / 1000.0);
		Highs_setCallback(highs, on_iteration, cancelled);
		Highs_startCallback(highs, kHighsCallbackSimplexInterrupt);
		solved = load(program, highs, numbers, indexes) &&
			 Highs_run(highs) != kHighsStatusError &&
			 Highs_getModelStatus(highs) == kHighsModelStatusOptimal &&
			 Highs_getSolution(highs, program->solution, NULL, NULL, NULL) !=
				 kHighsStatusError;
		Highs_destroy(highs);
	}
	free(numbers);
	free(indexes);
	return solved;
}

void dcm_program_fini(struct dcm_program *program)
{
	free(program->rows);
	free(program->columns);
	free(program->cells);
	free(program->solution);
	memset(program, 0, sizeof(*program));
}
