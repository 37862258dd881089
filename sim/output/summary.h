// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The words and figures that the text and the page share.
 */
#ifndef SIM_SUMMARY_H
#define SIM_SUMMARY_H

#include "sim/output/output.h"

/* Writes one line of the summary. The label and the value are plain text. */
typedef void sim_line_fn(FILE *stream, const char *label, const char *value);
void sim_output_summary(FILE *stream, const struct sim_outcome *outcome, sim_line_fn *line);

/* Lists the links that are fullest, at the end or under plain routing. Returns their number. */
size_t sim_output_busiest(const struct sim_outcome *outcome, uint32_t *links, size_t room);

/* The caller frees these strings. */
char *sim_failure_name(const struct sim_network *network, const struct sim_failure *failure);
char *sim_relief_text(const struct sim_result *result);

/* Writes a rate such as "2.5 Gbit/s" to `text`, and returns `text`. */
#define SIM_RATE_SIZE 32
const char *sim_rate_text(double bps, char text[SIM_RATE_SIZE]);

#endif /* SIM_SUMMARY_H */
