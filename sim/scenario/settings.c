// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/scenario/settings.h"

const char *sim_strategy_name(const struct sim_settings *settings)
{
	return settings->plain ? SIM_PLAIN : dcm_strategy_names[settings->config.strategy];
}

void sim_settings_free(struct sim_settings *settings)
{
	for (size_t i = 0; i < settings->avoided_count; i++)
		free(settings->avoided[i]);
	free(settings->avoided);
}

void sim_settings_defaults(struct sim_settings *settings)
{
	*settings = (struct sim_settings){
		.lsp_gen_interval_s = 1,
		.spf_interval_s = 1,
		.flood_delay_ms = 2,
		.solve_delay_ms = 20,
		.noise_percent = 1,
		.seed = 1,
	};
	dcm_config_defaults(&settings->config);
}

struct dcm_config sim_settings_config(const struct sim_settings *settings)
{
	struct dcm_config config = settings->config;

	config.congestion_bit = SIM_CONGESTION_BIT;
	config.high_utilization_bit = SIM_HIGH_BIT;
	dcm_affinity_add(&config.named_bits, SIM_CONGESTION_BIT);
	dcm_affinity_add(&config.named_bits, SIM_HIGH_BIT);
	config.flood_throttle_ms = 1000 * settings->lsp_gen_interval_s;
	config.spf_delay_ms = 1000 * settings->spf_interval_s;
	config.via[0] = dcm_config_strategy(&config)->detours == DCM_DETOUR_OFA ? SIM_OFA : 0;

	/* The solver's limit is in real time, so a busy machine could change the result. */
	config.time_limit_ms = dcm_setting_find("time-limit")->maximum;
	return config;
}
