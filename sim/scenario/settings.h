// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The settings of a run: those that every router gets, and those of the model itself.
 */
#ifndef SIM_SETTINGS_H
#define SIM_SETTINGS_H

#include "lib/base/dcm_config.h"
#include "sim/base/util.h"

/* The offloading Flex-Algo (OFA) and the affinity bits, as in the sample configuration. */
#define SIM_OFA		   128
#define SIM_CONGESTION_BIT 30
#define SIM_HIGH_BIT	   31

/* The longest lsp-gen-interval and spf-interval that isisd accepts. */
#define SIM_MAX_TIMER_S 120

/* The word that stands for no DCM at all, where a strategy is named. */
#define SIM_PLAIN "none"

struct sim_settings {
	bool plain;		  /* The routers run no engine. */
	struct dcm_config config; /* what the user set; sim_settings_config() completes it */
	uint32_t lsp_gen_interval_s;
	uint32_t spf_interval_s;
	uint32_t flood_delay_ms; /* at each hop, on top of the link's delay */
	uint32_t solve_delay_ms; /* from a plan's start to its result */
	double noise_percent;	 /* the standard deviation of a sample */
	uint32_t seed;
	bool wake_all;

	char **avoided; /* the names of the routers that explicit paths must not cross */
	size_t avoided_count;
};

void sim_settings_defaults(struct sim_settings *settings);
void sim_settings_free(struct sim_settings *settings);

const char *sim_strategy_name(const struct sim_settings *settings);

/* The configuration that every engine gets. */
struct dcm_config sim_settings_config(const struct sim_settings *settings);

#endif /* SIM_SETTINGS_H */
