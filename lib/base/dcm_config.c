// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/base/dcm_config.h"

#include <stdio.h>

/* A step must be detected and flooded before the next one is taken (section 11.2 of the draft). */
#define SAMPLES_PER_STEP      4
#define CONVERGENCE_MARGIN_MS 500
#define STALE_SAMPLES	      4
#define STALE_MARGIN_MS	      1000
#define DRAIN_MS	      200

#define SETTING(member, group, name, minimum, maximum, fallback, unit, help)                       \
	{                                                                                          \
		group, name, offsetof(struct dcm_config, member), minimum, maximum, fallback,      \
		unit,  help                                                                        \
	},

const struct dcm_setting dcm_settings[] = { DCM_SETTINGS(SETTING){ 0 } };

#define STRATEGY_ROW(constant, name, ops, ...) { __VA_ARGS__ },
#define STRATEGY_NAME(constant, name, ...)     name,

const struct dcm_strategy dcm_strategies[] = { DCM_STRATEGIES(STRATEGY_ROW) };
const char *const dcm_strategy_names[] = { DCM_STRATEGIES(STRATEGY_NAME) };

const char *const dcm_selection_names[] = {
	[DCM_SELECTION_WITH_ELEPHANTS] = "maximum-fit-with-elephants",
	[DCM_SELECTION_RANDOM] = "random",
	[DCM_SELECTION_NO_ELEPHANTS] = "no-elephants",
	[DCM_SELECTION_MAXIMUM_FIT] = "maximum-fit",
	[DCM_SELECTION_MINIMUM_FIT] = "minimum-fit",
};

const char *const dcm_path_source_names[] = {
	[DCM_PATHS_DEVIATION] = "deviation",
	[DCM_PATHS_K_SHORTEST] = "k-shortest",
	[DCM_PATHS_PRICED] = "priced",
};

const char *const dcm_objective_names[] = {
	[DCM_OBJECTIVE_PENALTY] = "penalty",
	[DCM_OBJECTIVE_HEADROOM] = "headroom",
};

const struct dcm_setting *dcm_setting_find(const char *name)
{
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++)
		if (strcmp(setting->name, name) == 0)
			return setting;
	return NULL;
}

uint32_t dcm_setting_get(const struct dcm_setting *setting, const struct dcm_config *config)
{
	uint32_t value;

	memcpy(&value, (const char *)config + setting->offset, sizeof(value));
	return value;
}

void dcm_setting_set(const struct dcm_setting *setting, struct dcm_config *config, uint32_t value)
{
	memcpy((char *)config + setting->offset, &value, sizeof(value));
}

uint32_t dcm_setting_in_force(const struct dcm_setting *setting, const struct dcm_config *config)
{
	switch (setting->offset) {
	case offsetof(struct dcm_config, offload_interval_ms):
		return dcm_config_interval_ms(config);
	case offsetof(struct dcm_config, convergence_ms):
		return dcm_config_convergence_ms(config);
	case offsetof(struct dcm_config, target_percent):
		return dcm_config_target(config, &config->thresholds);
	case offsetof(struct dcm_config, compute_percent):
		return dcm_config_compute(config, &config->thresholds);
	case offsetof(struct dcm_config, steer_percent):
		return dcm_config_steer(config, &config->thresholds);
	default:
		return dcm_setting_get(setting, config);
	}
}

bool dcm_setting_rebalances(const struct dcm_setting *setting)
{
	return setting->group && strcmp(setting->group, "ecmp-rebalance") == 0;
}

void dcm_config_defaults(struct dcm_config *config)
{
	memset(config, 0, sizeof(*config));
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++)
		dcm_setting_set(setting, config, setting->fallback);
	config->congestion_bit = DCM_BIT_UNSET;
	config->high_utilization_bit = DCM_BIT_UNSET;
}

struct order {
	const char *upper_name;
	const char *lower_name;
	uint32_t upper;
	uint32_t lower;
	bool may_equal;
};

static bool check_order(const struct order *rules, size_t count, char *error, size_t size)
{
	for (const struct order *rule = rules; rule < rules + count; rule++) {
		if (rule->upper > rule->lower || (rule->may_equal && rule->upper == rule->lower))
			continue;
		(void)snprintf(error, size, "%s (%u) must be %s %s (%u)", rule->upper_name,
			       rule->upper, rule->may_equal ? "at least" : "greater than",
			       rule->lower_name, rule->lower);
		return false;
	}
	return true;
}

bool dcm_thresholds_check(const struct dcm_thresholds *thresholds, char *error, size_t size)
{
	const struct dcm_thresholds *t = thresholds;
	const struct order rules[] = {
		{ "congestion", "non-congestion", t->congestion, t->non_congestion, false },
		{ "non-congestion", "restore", t->non_congestion, t->restore, false },
		{ "congestion", "high-utilization", t->congestion, t->high_utilization, true },
		{ "high-utilization", "low-utilization", t->high_utilization, t->low_utilization,
		  false },
	};

	return check_order(rules, sizeof(rules) / sizeof(rules[0]), error, size);
}

static bool check_ranges(const struct dcm_config *config, char *error, size_t size)
{
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++) {
		uint32_t value = dcm_setting_get(setting, config);

		if (value == setting->fallback ||
		    (value >= setting->minimum && value <= setting->maximum))
			continue;
		(void)snprintf(error, size, "%s (%u) must be from %u to %u %s", setting->name,
			       value, setting->minimum, setting->maximum, setting->unit);
		return false;
	}
	return true;
}

static bool check_algorithms(const struct dcm_config *config, char *error, size_t size)
{
	for (unsigned int base = 0; base < DCM_ALGORITHMS; base++) {
		unsigned int ofa = config->via[base];

		if (!ofa)
			continue;
		if (ofa < DCM_FLEX_FIRST || (base && base < DCM_FLEX_FIRST)) {
			(void)snprintf(error, size,
				       "algorithm %u via %u: a Flex-Algo must be from 128 to 255",
				       base, ofa);
			return false;
		}
		if (config->via[ofa]) {
			(void)snprintf(
				error, size,
				"algorithm %u is an offloading algorithm (OFA), so it cannot itself be offloaded",
				ofa);
			return false;
		}
	}
	return true;
}

bool dcm_config_check(const struct dcm_config *config, char *error, size_t size)
{
	/* No rule spans two lines of the configuration, whose order must not matter. */
	const struct order rules[] = {
		{ "steer", "compute", config->steer_percent ? config->steer_percent : 100,
		  config->compute_percent, true },
		{ "large-change", "change", config->load.large_change, config->load.change, true },
		{ "max-hold", "hold", config->damping.max_hold_s, config->damping.hold_s, true },
		{ "rising", "falling", config->smoothing.rising, config->smoothing.falling, true },
	};

	return check_ranges(config, error, size) &&
	       dcm_thresholds_check(&config->thresholds, error, size) &&
	       check_order(rules, sizeof(rules) / sizeof(rules[0]), error, size) &&
	       check_algorithms(config, error, size);
}

bool dcm_config_can_signal(const struct dcm_config *config)
{
	return config->congestion_bit >= 0 && config->high_utilization_bit >= 0 &&
	       config->congestion_bit != config->high_utilization_bit;
}

bool dcm_config_offloads(const struct dcm_config *config, uint8_t algorithm)
{
	static const uint8_t none[DCM_ALGORITHMS];

	if (dcm_config_strategy(config)->detours == DCM_DETOUR_BACKUP)
		return !algorithm;
	return config->via[algorithm] ||
	       (!algorithm && dcm_config_strategy(config)->detours != DCM_DETOUR_OFA &&
		!memcmp(config->via, none, sizeof(none)));
}

bool dcm_config_only_rebalances(const struct dcm_config *config)
{
	if (!config->rebalance.enabled || config->congestion_bit != DCM_BIT_UNSET ||
	    config->high_utilization_bit != DCM_BIT_UNSET || dcm_config_advertises_load(config))
		return false;
	for (unsigned int algorithm = 0; algorithm < DCM_ALGORITHMS; algorithm++)
		if (dcm_config_offloads(config, (uint8_t)algorithm))
			return false;
	return true;
}

uint8_t dcm_config_ofa(const struct dcm_config *config, uint8_t algorithm)
{
	return dcm_config_strategy(config)->detours == DCM_DETOUR_OFA ? config->via[algorithm] : 0;
}

bool dcm_config_needs_affinities(const struct dcm_config *config)
{
	return dcm_config_strategy(config)->needs_affinities ||
	       config->congestion_bit != DCM_BIT_UNSET ||
	       config->high_utilization_bit != DCM_BIT_UNSET;
}

bool dcm_config_allows_labels(const struct dcm_config *config, uint32_t count)
{
	return count <= config->paths.max_labels &&
	       (!config->segment_limit || count <= config->segment_limit);
}

bool dcm_config_prepares(const struct dcm_config *config)
{
	return dcm_config_strategy(config)->detours == DCM_DETOUR_EXPLICIT ||
	       dcm_config_measures_traffic(config);
}

bool dcm_config_advertises_load(const struct dcm_config *config)
{
	return config->load.advertise || dcm_config_strategy(config)->reads_load;
}

bool dcm_config_measures_traffic(const struct dcm_config *config)
{
	if (dcm_config_strategy(config)->selects_routes)
		return config->selection != DCM_SELECTION_RANDOM;
	return dcm_config_strategy(config)->optimizes && !config->estimate_traffic;
}

enum dcm_path_source dcm_config_path_source(const struct dcm_config *config)
{
	if (config->paths.source != DCM_PATHS_DEFAULT)
		return config->paths.source;
	return dcm_config_strategy(config)->reads_load ? DCM_PATHS_PRICED : DCM_PATHS_DEVIATION;
}

/*
 * The default is half way between the non-congestion threshold, at which an offload stops growing,
 * and the restore threshold, at which it starts to move back. With 80 and 60, that is 70.
 */
uint32_t dcm_config_target(const struct dcm_config *config, const struct dcm_thresholds *thresholds)
{
	if (config->target_percent)
		return DCM_MIN(config->target_percent, thresholds->non_congestion);
	return (thresholds->non_congestion + thresholds->restore + 1) / 2;
}

uint32_t dcm_config_compute(const struct dcm_config *config,
			    const struct dcm_thresholds *thresholds)
{
	uint32_t compute = config->compute_percent ? config->compute_percent
						   : thresholds->high_utilization;
	uint32_t steer = dcm_config_steer(config, thresholds);

	return DCM_MIN(compute, steer);
}

/* `steer` has no effect unless it lies between the non-congestion and congestion thresholds. */
uint32_t dcm_config_steer(const struct dcm_config *config, const struct dcm_thresholds *thresholds)
{
	if (config->steer_percent > thresholds->non_congestion)
		return DCM_MIN(config->steer_percent, thresholds->congestion);
	return thresholds->congestion;
}

/*
 * The samples that it takes to detect a rise. The spike filter needs one more than `spike-samples`,
 * and before those comes a sample that covers only a part of the rise.
 */
static uint32_t detection_samples(const struct dcm_config *config)
{
	return config->smoothing.spike_samples + 2;
}

uint32_t dcm_config_derived_interval_ms(const struct dcm_config *config)
{
	return config->flood_throttle_ms +
	       DCM_MAX(SAMPLES_PER_STEP, detection_samples(config)) * config->sample_interval_ms;
}

uint32_t dcm_config_derived_convergence_ms(const struct dcm_config *config)
{
	return config->spf_delay_ms + CONVERGENCE_MARGIN_MS;
}

uint32_t dcm_config_interval_ms(const struct dcm_config *config)
{
	if (config->offload_interval_ms)
		return config->offload_interval_ms;
	return dcm_config_derived_interval_ms(config);
}

uint32_t dcm_config_convergence_ms(const struct dcm_config *config)
{
	if (config->convergence_ms)
		return config->convergence_ms;
	return dcm_config_derived_convergence_ms(config);
}

uint32_t dcm_config_detection_ms(const struct dcm_config *config)
{
	return detection_samples(config) * config->sample_interval_ms;
}

/* Only a detour on an OFA must wait for other routers to hear of the congestion and converge. */
uint32_t dcm_config_reaction_ms(const struct dcm_config *config)
{
	if (dcm_config_strategy(config)->selects_routes)
		return DCM_MAX(detection_samples(config), config->backup_samples) *
		       config->sample_interval_ms;
	if (dcm_config_strategy(config)->detours != DCM_DETOUR_OFA)
		return dcm_config_detection_ms(config);
	return dcm_config_detection_ms(config) + config->flood_throttle_ms +
	       dcm_config_convergence_ms(config);
}

uint32_t dcm_config_stale_ms(const struct dcm_config *config)
{
	return STALE_SAMPLES * config->sample_interval_ms + STALE_MARGIN_MS;
}

uint32_t dcm_config_drain_ms(const struct dcm_config *config)
{
	uint32_t half = dcm_config_convergence_ms(config) / 2;

	return DCM_MIN(DRAIN_MS, half);
}
