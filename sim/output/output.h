// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The output renders results, and changes nothing. The text, the JSON and the page all come from
 * one outcome, so they cannot disagree.
 *
 *   text      the summary and the tables on a terminal
 *   json      everything, for programs
 *   page      one HTML file with maps and charts; layout.c places its routers
 *   summary   the words and figures that the text and the page share
 *   progress  what goes to standard error during a run
 */
#ifndef SIM_OUTPUT_H
#define SIM_OUTPUT_H

#include "sim/model/sweep.h"

struct sim_outcome {
	const char *network_path;
	const struct sim_scenario *scenario;
	struct sim_result result;
	double optimum;		 /* or NAN */
	struct sim_result plain; /* the same run with no DCM, which only the page needs */
	bool timing;		 /* The JSON lists the CPU time of each plan. */

	/* If this is not NULL, the members above are about the sweep's worst case. */
	const struct sim_sweep *sweep;
};

void sim_output_text(FILE *stream, const struct sim_outcome *outcome);
void sim_output_json(FILE *stream, const struct sim_outcome *outcome);
void sim_output_page(FILE *stream, const struct sim_outcome *outcome);

/* These two write to standard error. */
sim_trace_fn sim_output_event;
sim_progress_fn sim_output_progress;

#endif /* SIM_OUTPUT_H */
