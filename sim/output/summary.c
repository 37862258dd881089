// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/output/summary.h"

#include <inttypes.h>
#include <math.h>

const char *sim_rate_text(double bps, char text[SIM_RATE_SIZE])
{
	static const char prefixes[] = "kMGT";
	size_t power = 0;

	for (; bps >= 1000 && prefixes[power]; power++)
		bps /= 1000;
	(void)snprintf(text, SIM_RATE_SIZE, "%.4g %.*sbit/s", bps, power > 0,
		       &prefixes[power ? power - 1 : 0]);
	return text;
}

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
