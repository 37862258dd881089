// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a run is asked to do: the routers' settings, and what happens to the network.
 *
 * Time 0 is the end of the warm-up, when links fail. Times here count from it.
 */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "lib/base/dcm_config.h"
#include "sim/scenario/network.h"
#include "sim/input/text.h"

/* As in the sample configuration. */
#define SIM_OFA		   128
#define SIM_CONGESTION_BIT 30
#define SIM_HIGH_BIT	   31

struct sim_settings {
	bool plain;		  /* routers run no engine */
	struct dcm_config config; /* of the dcm node; the rest is filled in for each run */
	uint32_t lsp_gen_interval_s;
	uint32_t spf_interval_s;
	uint32_t flood_delay_ms; /* at each hop, on top of the link's delay */
	uint32_t solve_delay_ms; /* from a plan's start to its result */
	double noise_percent;	 /* the standard deviation of a sample */
	uint32_t seed;
	bool wake_all;

	char **avoided; /* names of routers that explicit paths keep off */
	size_t avoided_count;
};

/* The ranges of isisd's lsp-gen-interval and spf-interval. */
#define SIM_MAX_TIMER_S 120

void sim_settings_defaults(struct sim_settings *settings);

void sim_settings_free(struct sim_settings *settings);
const char *sim_strategy_name(const struct sim_settings *settings);

/* Sets strategy, paths, objective, traffic or avoid. False if `name` is none of those. */
bool sim_settings_choose(struct sim_settings *settings, const struct sim_place *place,
			 const char *name, const char *word);

/* Sets one of the engine's numbers from text. */
void sim_settings_set(struct sim_settings *settings, const struct sim_place *place,
		      const struct dcm_setting *setting, const char *word);

/* Reads a dcm block, alone or within a router's whole configuration. */
void sim_settings_read(struct sim_settings *settings, const char *path,
		       const struct sim_dialect *dialect);

/* What every engine is configured with. */
struct dcm_config sim_settings_config(const struct sim_settings *settings);

/* Every link between two routers. */
struct sim_failure {
	uint32_t ends[2];
};

struct sim_surge {
	uint32_t ends[2]; /* source and destination; SIM_NONE is any */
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

/* Replaces `matrix` with the demands at a time, or without `surges` those of the warm-up. */
void sim_scenario_matrix(const struct sim_scenario *scenario, uint64_t time_ms, bool surges,
			 struct sim_demands *matrix);

/* When the demands next change after a time, or DCM_NEVER. */
uint64_t sim_scenario_next_change(const struct sim_scenario *scenario, uint64_t time_ms);

/* When the first failure, surge or new matrix comes, or DCM_NEVER. */
uint64_t sim_scenario_onset(const struct sim_scenario *scenario);

/* For each adjacency, whether it fails. The caller frees it. */
bool *sim_scenario_failed(const struct sim_scenario *scenario);

#endif /* SIM_SCENARIO_H */
