// SPDX-License-Identifier: GPL-2.0-or-later
#include <inttypes.h>
#include <math.h>

#include "sim/output/output.h"
#include "sim/input/rate.h"

#define LINK_ROWS  8
#define SWEEP_ROWS 20

char *sim_failure_name(const struct sim_network *network, const struct sim_failure *failure)
{
	return sim_pair_name(network, failure->ends[0], ":", failure->ends[1]);
}

char *sim_relief_text(const struct sim_result *result)
{
	if (result->relief_ms == DCM_NEVER)
		return sim_format("never");
	return sim_format("%.1f s", (double)result->relief_ms / 1000);
}

static double worst_load(const struct sim_link_result *link)
{
	return fmax(link->offered, link->final);
}

size_t sim_output_busiest(const struct sim_outcome *outcome, uint32_t *links, size_t room)
{
	const struct sim_link_result *results = outcome->result.links;
	size_t count = 0;

	for (uint32_t l = 0; l < outcome->scenario->network->link_count; l++) {
		size_t at = count;

		if (worst_load(&results[l]) == 0)
			continue;
		count = DCM_MIN(count + 1, room);
		for (; at && worst_load(&results[links[at - 1]]) < worst_load(&results[l]); at--)
			if (at < room)
				links[at] = links[at - 1];
		if (at < room)
			links[at] = l;
	}
	return count;
}

static void emit(FILE *stream, sim_line_fn *line, const char *label, char *value)
{
	line(stream, label, value);
	free(value);
}

static char *peak_text(const struct sim_network *network, double peak, uint32_t link)
{
	char *name = sim_link_name(network, link), *text = sim_format("%.1f%% on %s", peak, name);

	free(name);
	return text;
}

static void emit_setup(FILE *stream, const struct sim_outcome *outcome, sim_line_fn *line)
{
	const struct sim_scenario *scenario = outcome->scenario;
	const struct sim_settings *settings = &scenario->settings;
	const struct sim_sweep *sweep = outcome->sweep;

	emit(stream, line, "Network",
	     sim_format("%u routers, %u one-way links, %zu demands scaled by %g",
			scenario->network->node_count, scenario->network->link_count,
			scenario->demands->count, scenario->scale));
	emit(stream, line, "Strategy",
	     sim_format("%s%s, congestion at %u%%, %g s, seed %u", sim_strategy_name(settings),
			settings->config.dry_run ? " (dry run)" : "",
			settings->config.thresholds.congestion,
			(double)scenario->duration_ms / 1000, settings->seed));
	if (sweep)
		emit(stream, line, "Sweep",
		     sim_format("%zu failures; plain routing is congested in %zu; relieved: %zu",
				sweep->count, sweep->congested, sweep->relieved));
	for (size_t i = 0; i < scenario->failure_count; i++)
		emit(stream, line, sweep ? "Worst failure" : "Failure",
		     sim_failure_name(scenario->network, &scenario->failures[i]));
}

void sim_output_summary(FILE *stream, const struct sim_outcome *outcome, sim_line_fn *line)
{
	const struct sim_network *network = outcome->scenario->network;
	const struct sim_result *result = &outcome->result;

	emit_setup(stream, outcome, line);
	emit(stream, line, "Offered peak",
	     peak_text(network, result->offered_peak, result->offered_link));
	emit(stream, line, "Final peak",
	     peak_text(network, result->final_peak, result->final_link));
	if (!isnan(outcome->optimum))
		emit(stream, line, "Optimum", sim_format("%.1f%%", outcome->optimum));
	emit(stream, line, "Relief", sim_relief_text(result));
	emit(stream, line, "Lost", sim_format("%.3f%% of the traffic", result->lost_percent));
	if (result->detour_lost_percent > 0)
		emit(stream, line, "Lost on detours",
		     sim_format("%.2g%%, with no way on", result->detour_lost_percent));
	if (result->unreachable_percent > 0)
		emit(stream, line, "Cut off",
		     sim_format("%.3g%% of the traffic has no path", result->unreachable_percent));
	emit(stream, line, "Churn",
	     sim_format("%" PRIu64 " route updates, %" PRIu64 " LSPs, %" PRIu64 " reversals",
			result->route_updates, result->lsps, result->reversals));
}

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
