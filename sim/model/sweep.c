// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/sweep.h"

#include <math.h>
#include <time.h>

#include "sim/model/optimum.h"

static void list_cases(const struct sim_network *network, struct sim_sweep *sweep)
{
	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		const struct sim_adjacency *hop = &network->adjacencies[a];

		if (hop->from < hop->to && sim_network_adjacency(network, hop->from, hop->to) == a)
			SIM_APPEND(sweep->cases, sweep->count,
				   (struct sim_case){ { { hop->from, hop->to } }, .optimum = NAN });
	}
}

/*
 * Sorts the larger first. It compares to one decimal, so that peaks which print the same are ties.
 */
static int compare_down(double a, double b)
{
	return (round(10 * a) < round(10 * b)) - (round(10 * a) > round(10 * b));
}

static int compare_cases(const void *left, const void *right)
{
	const struct sim_case *a = left, *b = right;
	int order = compare_down(a->result.final_peak, b->result.final_peak);

	if (!order)
		order = compare_down(a->result.lost_percent, b->result.lost_percent);
	if (!order)
		order = compare_down(a->result.offered_peak, b->result.offered_peak);
	for (int i = 0; !order && i < 2; i++)
		order = dcm_compare(a->failure.ends[i], b->failure.ends[i]);
	return order;
}

void sim_sweep(const struct sim_scenario *scenario, bool optimum, sim_progress_fn *progress,
	       struct sim_sweep *sweep)
{
	const uint32_t threshold = scenario->settings.config.thresholds.congestion;
	struct sim_scenario single = *scenario;
	time_t start = time(NULL);

	*sweep = (struct sim_sweep){ 0 };
	list_cases(scenario->network, sweep);
	for (size_t i = 0; i < sweep->count; i++) {
		struct sim_result *result = &sweep->cases[i].result;

		single.failures = &sweep->cases[i].failure;
		single.failure_count = 1;
		sim_run(&single, NULL, result);
		sim_result_free(result);
		if (optimum)
			sweep->cases[i].optimum = sim_optimum(&single, result->offered_ms);
		sweep->congested += result->offered_peak >= threshold;
		sweep->relieved += result->offered_peak >= threshold &&
				   result->final_peak < threshold;
		if (progress)
			progress(i + 1, sweep->count, difftime(time(NULL), start));
	}
	sim_sort(sweep->cases, sweep->count, sizeof(*sweep->cases), compare_cases);
}
