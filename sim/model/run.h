// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One run of a scenario, and what it measures. Loads are offered ones, in percent of capacity.
 */
#ifndef SIM_RUN_H
#define SIM_RUN_H

#include "lib/base/dcm_reason.h"
#include "sim/scenario/scenario.h"

#define SIM_FINAL_WINDOW_MS 30000

struct sim_link_result {
	double before;	/* at the end of the warm-up */
	double offered; /* under plain routing, ignoring loss upstream */
	double final;	/* at the end */
	double highest; /* at any time from 0 on */
	bool down;
	enum dcm_reason reason; /* why its router moves no more, if it ends congested */
};

/* The state of the network from one time to the next point's. */
struct sim_point {
	double time_s;
	double peak;
	double loss_percent;
};

/* What one of an engine's plans cost on this machine. */
struct sim_plan_cost {
	const char *task;
	uint32_t destinations;
	double cpu_ms;
};

struct sim_result {
	double offered_peak;
	uint32_t offered_link;
	uint64_t offered_ms;	    /* the time of the matrix that gives it */
	double unreachable_percent; /* of that matrix, with no path left */

	double final_peak;
	uint32_t final_link;
	uint64_t relief_ms; /* or DCM_NEVER */

	/* From time 0 on. */
	double lost_percent;
	double detour_lost_percent; /* on a detour, to a loop or a missing label */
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

/* The engines' events go to `trace`, unless it is NULL. */
void sim_run(const struct sim_scenario *scenario, FILE *trace, struct sim_result *result);
void sim_result_free(struct sim_result *result);

#endif /* SIM_RUN_H */
