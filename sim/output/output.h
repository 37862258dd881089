// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Results as text, as JSON and as a page. All three are rendered from the same outcome.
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
	bool timing;
	const struct sim_sweep *sweep; /* or NULL; the rest is then about its worst case */
};

/* A line of the summary. Both parts are plain text. */
typedef void sim_line_fn(FILE *stream, const char *label, const char *value);
void sim_output_summary(FILE *stream, const struct sim_outcome *outcome, sim_line_fn *line);

/* The links that are fullest at the end or under plain routing. Returns how many. */
size_t sim_output_busiest(const struct sim_outcome *outcome, uint32_t *links, size_t room);

/* These return new strings. */
char *sim_failure_name(const struct sim_network *network, const struct sim_failure *failure);
char *sim_relief_text(const struct sim_result *result);

void sim_output_text(FILE *stream, const struct sim_outcome *outcome);
void sim_output_json(FILE *stream, const struct sim_outcome *outcome);
void sim_output_page(FILE *stream, const struct sim_outcome *outcome);

#endif /* SIM_OUTPUT_H */
