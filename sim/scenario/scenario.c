// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/scenario/scenario.h"

/* The index of the first demand that starts after this time, or the count if none does. */
static size_t first_after(const struct sim_demands *demands, uint64_t time_ms)
{
	size_t low = 0;

	for (size_t high = demands->count; low < high;) {
		size_t middle = (low + high) / 2;

		if (demands->items[middle].start_ms <= time_ms)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/*
 * The index just past the matrix that holds at a time. The first one also holds before it starts.
 */
static size_t matrix_end(const struct sim_demands *demands, uint64_t time_ms)
{
	return first_after(demands, DCM_MAX(time_ms, demands->items[0].start_ms));
}

bool sim_surge_covers(const struct sim_surge *surge, const struct sim_demand *demand)
{
	return (surge->ends[0] == SIM_NONE || surge->ends[0] == demand->from) &&
	       (surge->ends[1] == SIM_NONE || surge->ends[1] == demand->to);
}

void sim_scenario_matrix(const struct sim_scenario *scenario, uint64_t time_ms, bool surges,
			 struct sim_demands *matrix)
{
	const struct sim_demand *items = scenario->demands->items;
	size_t end = matrix_end(scenario->demands, time_ms), start = end - 1;

	while (start && items[start - 1].start_ms == items[start].start_ms)
		start--;
	free(matrix->items);
	matrix->count = end - start;
	matrix->items = sim_copy(items + start, matrix->count, sizeof(*items));
	for (size_t i = 0; i < matrix->count; i++) {
		struct sim_demand *demand = &matrix->items[i];

		demand->rate_bps *= scenario->scale;
		for (size_t s = 0; surges && s < scenario->surge_count; s++) {
			const struct sim_surge *surge = &scenario->surges[s];

			if (surge->start_ms <= time_ms && time_ms < surge->end_ms &&
			    sim_surge_covers(surge, demand))
				demand->rate_bps *= surge->factor;
		}
	}
}

uint64_t sim_scenario_next_change(const struct sim_scenario *scenario, uint64_t time_ms)
{
	const struct sim_demands *demands = scenario->demands;
	size_t next = matrix_end(demands, time_ms);
	uint64_t next_ms = next < demands->count ? demands->items[next].start_ms : DCM_NEVER;

	for (size_t s = 0; s < scenario->surge_count; s++) {
		const struct sim_surge *surge = &scenario->surges[s];

		if (surge->start_ms > time_ms)
			next_ms = DCM_MIN(next_ms, surge->start_ms);
		if (surge->end_ms > time_ms)
			next_ms = DCM_MIN(next_ms, surge->end_ms);
	}
	return next_ms;
}

uint64_t sim_scenario_onset(const struct sim_scenario *scenario)
{
	for (size_t s = 0; s < scenario->surge_count; s++)
		if (!scenario->surges[s].start_ms)
			return 0;
	return scenario->failure_count ? 0 : sim_scenario_next_change(scenario, 0);
}

bool *sim_scenario_failed(const struct sim_scenario *scenario)
{
	const struct sim_network *network = scenario->network;
	bool *failed = sim_alloc(network->adjacency_count, sizeof(*failed));

	for (size_t f = 0; f < scenario->failure_count; f++) {
		const uint32_t *ends = scenario->failures[f].ends;

		for (int side = 0; side < 2; side++)
			for (uint32_t a = network->first[ends[side]];
			     a < network->first[ends[side] + 1]; a++)
				failed[a] |= network->adjacencies[a].to == ends[!side];
	}
	return failed;
}
