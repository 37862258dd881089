// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "sim/output/summary.h"

#define LINK_ROWS  8
#define SWEEP_ROWS 20

static void print_line(FILE *stream, const char *label, const char *value)
{
	sim_print(stream, "%-16s %s\n", label, value);
}

static void print_links(FILE *stream, const struct sim_outcome *outcome)
{
	const struct sim_network *network = outcome->scenario->network;
	uint32_t links[LINK_ROWS];
	size_t count = sim_output_busiest(outcome, links, LINK_ROWS);

	if (count)
		sim_print(stream, "\n  Before  Offered    Final      Capacity  Link\n");
	for (size_t i = 0; i < count; i++) {
		const struct sim_link_result *link = &outcome->result.links[links[i]];
		char *name = sim_link_name(network, links[i]), rate[SIM_RATE_SIZE];

		sim_print(stream, "%7.1f%% %7.1f%% %7.1f%% %13s  %s", link->before, link->offered,
			  link->final, sim_rate_text(network->links[links[i]].capacity_bps, rate),
			  name);
		if (link->reason)
			sim_print(stream, " (%s)", dcm_reason_name(link->reason));
		sim_print(stream, "\n");
		free(name);
	}
}

static void print_sweep(FILE *stream, const struct sim_outcome *outcome)
{
	const struct sim_sweep *sweep = outcome->sweep;

	sim_print(stream, "\n Offered    Final%s      Relief     Lost  Failure\n",
		  isnan(outcome->optimum) ? "" : "  Optimum");
	for (size_t i = 0; i < DCM_MIN(sweep->count, SWEEP_ROWS); i++) {
		const struct sim_case *item = &sweep->cases[i];
		char *name = sim_failure_name(outcome->scenario->network, &item->failure);
		char *relief = sim_relief_text(&item->result);

		sim_print(stream, "%7.1f%% %7.1f%%", item->result.offered_peak,
			  item->result.final_peak);
		if (!isnan(item->optimum))
			sim_print(stream, " %7.1f%%", item->optimum);
		sim_print(stream, " %11s %7.3f%%  %s%s\n", relief, item->result.lost_percent, name,
			  item->result.unreachable_percent > 0 ? " (cuts traffic off)" : "");
		free(relief);
		free(name);
	}
	if (sweep->count > SWEEP_ROWS)
		sim_print(stream, "and %zu milder ones, which --json lists\n",
			  sweep->count - SWEEP_ROWS);
}

void sim_output_text(FILE *stream, const struct sim_outcome *outcome)
{
	sim_output_summary(stream, outcome, print_line);
	if (outcome->sweep)
		print_sweep(stream, outcome);
	else
		print_links(stream, outcome);
}
