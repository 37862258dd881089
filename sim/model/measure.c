// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/measure.h"

#include <math.h>

struct offload {
	double size;
	int direction; /* of the latest change: 1 if it grew, -1 if it shrank */
};

struct sim_measure {
	const struct sim_scenario *scenario;
	const struct sim_clock *clock;
	struct sim_result *result;
	struct offload *offloads; /* by link */

	/* The loads have not changed since `changed_ms`, and this link is the busiest. */
	uint64_t changed_ms;
	uint32_t peak_link;

	/* Totals from time 0 to `changed_ms`. */
	double demand_bits;
	double lost_bits;
	double detour_lost_bits;
	uint64_t congested_until_ms; /* counted from time 0 */
};

struct sim_measure *sim_measure_new(const struct sim_scenario *scenario,
				    const struct sim_clock *clock, struct sim_result *result)
{
	struct sim_measure *measure = sim_alloc(1, sizeof(*measure));

	*measure = (struct sim_measure){ scenario, clock, result };
	measure->offloads = sim_alloc(scenario->network->link_count, sizeof(*measure->offloads));
	return measure;
}

void sim_measure_free(struct sim_measure *measure)
{
	free(measure->offloads);
	free(measure);
}

static bool warmed_up(const struct sim_measure *measure)
{
	return measure->clock->now_ms >= measure->clock->zero_ms;
}

void sim_measure_lsp(struct sim_measure *measure)
{
	measure->result->lsps += warmed_up(measure);
}

void sim_measure_spf(struct sim_measure *measure)
{
	measure->result->spf_runs += warmed_up(measure);
}

void sim_measure_route_update(struct sim_measure *measure)
{
	if (!warmed_up(measure))
		return;
	measure->result->route_updates++;
	measure->result->last_update_ms = measure->clock->now_ms - measure->clock->zero_ms;
}

void sim_measure_plan(struct sim_measure *measure, struct sim_plan_cost cost)
{
	SIM_APPEND(measure->result->plans, measure->result->plan_count, cost);
}

void sim_measure_offload(struct sim_measure *measure, uint32_t link, double size)
{
	struct offload *offload = &measure->offloads[link];
	int direction = (size > offload->size) - (size < offload->size);

	if (!direction)
		return;
	measure->result->reversals += direction == -offload->direction && warmed_up(measure);
	*offload = (struct offload){ size, direction };
}

void sim_measure_old_loads(struct sim_measure *measure, const struct sim_loads *loads)
{
	const struct sim_scenario *scenario = measure->scenario;
	const uint64_t now_ms = measure->clock->now_ms, zero_ms = measure->clock->zero_ms;
	const uint64_t from_ms = DCM_MAX(measure->changed_ms, zero_ms);
	const double peak = sim_loads_percent(loads, scenario->network, measure->peak_link);
	struct sim_result *result = measure->result;
	double seconds;

	measure->changed_ms = now_ms;
	if (now_ms <= from_ms)
		return;
	seconds = (double)(now_ms - from_ms) / 1000;
	measure->demand_bits += seconds * loads->demand_bps;
	measure->lost_bits += seconds * (loads->demand_bps - loads->delivered_bps);
	measure->detour_lost_bits += seconds * loads->detour_stranded_bps;
	if (peak >= scenario->settings.config.thresholds.congestion)
		measure->congested_until_ms = now_ms - zero_ms;
	if (now_ms + SIM_FINAL_WINDOW_MS > zero_ms + scenario->duration_ms &&
	    peak > result->final_peak) {
		result->final_peak = peak;
		result->final_link = measure->peak_link;
	}
}

void sim_measure_new_loads(struct sim_measure *measure, const struct sim_loads *loads)
{
	const struct sim_network *network = measure->scenario->network;
	struct sim_result *result = measure->result;
	struct sim_point point = { sim_clock_scenario_s(measure->clock) };

	measure->peak_link = sim_loads_busiest(loads, network);
	point.peak = sim_loads_percent(loads, network, measure->peak_link);
	point.loss_percent = sim_percent(loads->demand_bps - loads->delivered_bps,
					 loads->demand_bps);
	SIM_APPEND(result->points, result->point_count, point);
	for (uint32_t l = 0; warmed_up(measure) && l < network->link_count; l++)
		result->links[l].highest = fmax(result->links[l].highest,
						sim_loads_percent(loads, network, l));
}

void sim_measure_end_of_warm_up(struct sim_measure *measure, const struct sim_loads *loads)
{
	const struct sim_network *network = measure->scenario->network;

	for (uint32_t l = 0; l < network->link_count; l++)
		measure->result->links[l].before = sim_loads_percent(loads, network, l);
}

static uint64_t relief_ms(const struct sim_measure *measure)
{
	uint64_t onset_ms = sim_scenario_onset(measure->scenario);

	if (measure->congested_until_ms == measure->scenario->duration_ms)
		return DCM_NEVER;
	if (onset_ms >= measure->scenario->duration_ms)
		onset_ms = 0;
	return DCM_MAX(measure->congested_until_ms, onset_ms) - onset_ms;
}

void sim_measure_end_of_run(struct sim_measure *measure, const struct sim_loads *loads,
			    const bool *link_up)
{
	const struct sim_network *network = measure->scenario->network;
	struct sim_result *result = measure->result;

	sim_measure_old_loads(measure, loads);
	result->lost_percent = sim_percent(measure->lost_bits, measure->demand_bits);
	result->detour_lost_percent = sim_percent(measure->detour_lost_bits, measure->demand_bits);
	result->relief_ms = relief_ms(measure);
	for (uint32_t l = 0; l < network->link_count; l++) {
		result->links[l].final = sim_loads_percent(loads, network, l);
		result->links[l].down = !link_up[l];
	}
}

void sim_measure_reason(struct sim_measure *measure, uint32_t link, enum dcm_reason reason)
{
	measure->result->links[link].reason = reason;
}
