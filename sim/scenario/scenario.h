// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A scenario is what a run is asked to do. The input builds it, and the model and the output only
 * read it.
 *
 *   network   the routers, links and demands
 *   settings  how the routers and the model are configured
 *   scenario  both of those, and what happens to the network: failures and surges
 *   spf       shortest paths over a network
 *
 * Time 0 is the end of the warm-up, and is when the links fail. All times here count from it.
 */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "sim/scenario/network.h"
#include "sim/scenario/settings.h"

/* A failure takes down every link between two routers. */
struct sim_failure {
	uint32_t ends[2];
};

/* A surge multiplies some of the demands for a time. */
struct sim_surge {
	uint32_t ends[2]; /* source and destination; SIM_NONE matches any router */
	double factor;
	uint64_t start_ms;
	uint64_t end_ms; /* or DCM_NEVER */
};

bool sim_surge_covers(const struct sim_surge *surge, const struct sim_demand *demand);

struct sim_scenario {
	const struct sim_network *network;
	const struct sim_demands *demands;
	double scale;
	struct sim_failure *failures;
	size_t failure_count;
	struct sim_surge *surges;
	size_t surge_count;
	uint64_t warm_up_ms;
	uint64_t duration_ms;
	struct sim_settings settings;
};

/* Replaces `matrix` with the scaled demands at a time. The warm-up passes `surges` as false. */
void sim_scenario_matrix(const struct sim_scenario *scenario, uint64_t time_ms, bool surges,
			 struct sim_demands *matrix);

/* When the demands next change after a time, or DCM_NEVER. */
uint64_t sim_scenario_next_change(const struct sim_scenario *scenario, uint64_t time_ms);

/* When the first failure, surge or new matrix comes, or DCM_NEVER. */
uint64_t sim_scenario_onset(const struct sim_scenario *scenario);

/* Returns an array that says whether each adjacency fails. The caller frees it. */
bool *sim_scenario_failed(const struct sim_scenario *scenario);

#endif /* SIM_SCENARIO_H */
