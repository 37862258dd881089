// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a run reports. A load is the traffic that a link is offered, in percent of its capacity, so
 * it can exceed 100. A peak is the load on the busiest link. Times count from the end of the
 * warm-up.
 */
#ifndef SIM_RESULT_H
#define SIM_RESULT_H

#include "lib/base/dcm_event.h"
#include "sim/scenario/network.h"

/* The final peak is the highest in this last part of the run. */
#define SIM_FINAL_WINDOW_MS 30000

/* The loads on one link. */
struct sim_link_result {
	double before;	/* at the end of the warm-up */
	double offered; /* under plain routing, ignoring loss upstream */
	double final;	/* at the end of the run */
	double highest; /* at any time from 0 on */
	bool down;
	enum dcm_reason reason; /* why its router moves no more, if the link ends congested */
};

/* The state of the network from `time_s` until the next point. */
struct sim_point {
	double time_s;
	double peak;
	double loss_percent;
};

/* The CPU time that one of an engine's plans took. Only this differs between two equal runs. */
struct sim_plan_cost {
	const char *task;
	uint32_t destinations;
	double cpu_ms;
};

struct sim_result {
	/* Plain routing after the failures, under the matrix that gives the highest peak. */
	double offered_peak;
	uint32_t offered_link;
	uint64_t offered_ms;	    /* when that matrix starts */
	double unreachable_percent; /* the part of it that has no path */

	double final_peak;
	uint32_t final_link;

	/* The time from the first failure or change until congestion ends, or DCM_NEVER. */
	uint64_t relief_ms;

	/* Totals from time 0 on. */
	double lost_percent;
	double detour_lost_percent; /* lost on a detour, to a loop or a missing label */
	uint64_t route_updates;
	uint64_t lsps;
	uint64_t spf_runs;
	uint64_t reversals;
	uint64_t last_update_ms; /* or DCM_NEVER */

	struct sim_link_result *links;
	struct sim_point *points;
	size_t point_count;
	struct sim_plan_cost *plans;
	size_t plan_count;
};

/* Receives each event of a router's engine. `link` is SIM_NONE if the event names no link. */
typedef void sim_trace_fn(const struct sim_network *network, double time_s, uint32_t router,
			  uint32_t link, const struct dcm_event *event);

void sim_result_init(struct sim_result *result, const struct sim_network *network);

/* Frees the links, points and plans. The totals stay valid. */
void sim_result_free(struct sim_result *result);

#endif /* SIM_RESULT_H */
