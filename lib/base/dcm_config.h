// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's settings, and the values that are derived from them.
 *
 * Each number is declared once, as a row of DCM_SETTINGS. Its range check, its command and help in
 * both IGPs, and its option in dcm-sim all come from that row.
 *
 * To add a number, add its row and its uint32_t member here, and build the modules. The build stops
 * and prints a leaf, which you put in yang/frr-dcm.yang at the place that the number should have in
 * the running configuration. Then describe it in docs/configuration.md.
 */
#ifndef DCM_CONFIG_H
#define DCM_CONFIG_H

#include "lib/base/dcm_strategies.h"
#include "lib/base/dcm_types.h"

/*
 * X(member of struct dcm_config, group, name, minimum, maximum, default, unit, help).
 *
 * The group is the first word of the line on which the number is an option, or NULL if the number
 * has a line of its own. Names must be unique across groups. A default of 0 means that the value is
 * derived, from the IGP's timers or from a threshold: see dcm_setting_in_force().
 */
/* clang-format off */
#define DCM_SETTINGS(X) \
	X(thresholds.congestion, "thresholds", "congestion", 1, 100, 90, "percent", \
	  "Load at which a link is marked congested and offloading starts") \
	X(thresholds.non_congestion, "thresholds", "non-congestion", 1, 100, 80, "percent", \
	  "Load at which offloading stops") \
	X(thresholds.high_utilization, "thresholds", "high-utilization", 1, 100, 70, "percent", \
	  "Load at which a link takes no more offloaded traffic") \
	X(thresholds.restore, "thresholds", "restore", 1, 100, 60, "percent", \
	  "Load at which offloaded traffic starts to move back") \
	X(thresholds.low_utilization, "thresholds", "low-utilization", 1, 100, 50, "percent", \
	  "Load at which a link takes offloaded traffic again") \
	X(sample_interval_ms, NULL, "sample-interval", 10, 60000, 250, "milliseconds", \
	  "Time between two readings of a link's counters") \
	X(smoothing.rising, "smoothing", "rising", 1, 100, 50, "percent", \
	  "Weight of a sample above the average") \
	X(smoothing.falling, "smoothing", "falling", 1, 100, 25, "percent", \
	  "Weight of a sample below the average") \
	X(smoothing.spike_samples, "smoothing", "spike-samples", 0, 7, 2, "samples", \
	  "Longest burst that is ignored") \
	X(offload_interval_ms, NULL, "offload-interval", 100, 600000, 0, "milliseconds", \
	  "Time between two steps, before jitter") \
	X(convergence_ms, NULL, "convergence-time", 100, 600000, 0, "milliseconds", \
	  "Time that the slowest router needs to act on a flooded change") \
	X(payload_mtu, NULL, "payload-mtu", 68, 65535, 1500, "bytes", \
	  "Largest packet that a detour must carry") \
	X(step_percent, NULL, "step", 1, 100, 5, "percent", \
	  "Traffic moved in one step, as a share of the narrowest link") \
	X(max_offload_percent, NULL, "max-offload", 1, 100, 100, "percent", \
	  "Largest share of a prefix's traffic that may leave a link") \
	X(damping.changes, "damping", "changes", 1, 15, 3, "changes", \
	  "Path changes that are tolerated within the window") \
	X(damping.window_s, "damping", "window", 1, 86400, 60, "seconds", \
	  "Time over which path changes are counted") \
	X(damping.hold_s, "damping", "hold", 1, 86400, 60, "seconds", \
	  "Length of the first suppression") \
	X(damping.max_hold_s, "damping", "max-hold", 1, 86400, 900, "seconds", \
	  "Longest suppression") \
	X(paths.count, "strategy", "count", 1, 16, 5, "paths", \
	  "Most explicit paths that are searched for each destination") \
	X(paths.extra_hops, "strategy", "extra-hops", 0, 15, 2, "hops", \
	  "How much longer than the primary path such a path may be") \
	X(paths.max_labels, "strategy", "max-labels", 1, 16, 15, "labels", \
	  "Most labels or segments on an explicit path, the prefix's own included") \
	X(target_percent, "strategy", "target", 1, 100, 0, "percent", \
	  "Load that a congested link is brought down to") \
	X(compute_percent, "strategy", "compute", 1, 100, 0, "percent", \
	  "Load at which paths are computed and traffic is measured") \
	X(steer_percent, "strategy", "steer", 1, 100, 0, "percent", \
	  "Load at which traffic is moved, if below the congestion threshold") \
	X(time_limit_ms, "strategy", "time-limit", 1, 10000, 500, "milliseconds", \
	  "Longest that one linear program may run") \
	X(rebalance.interval_ms, "ecmp-rebalance", "assessment-interval", 10, 100, 50, "milliseconds", \
	  "Time between two readings of a busy link's queue") \
	X(rebalance.max_rate, "ecmp-rebalance", "max-rate", 1, 1600, 200, "buckets", \
	  "Most flow buckets that leave a link in a second") \
	X(rebalance.queue_bytes, "ecmp-rebalance", "queue-size", 1500, 1000000000, 0, "bytes", \
	  "Depth of a full queue, a tenth of which is one point of the congestion index") \
	X(rebalance.drift_after_s, "ecmp-rebalance", "drift-after", 1, 3600, 10, "seconds", \
	  "Time without congestion before buckets drift back to an even split") \
	X(backup_samples, "strategy", "samples", 1, 1000, 4, "samples", \
	  "Samples in a row beyond a threshold before backups are activated or deactivated") \
	X(load.interval_s, "advertise-load", "interval", 1, 3600, 10, "seconds", \
	  "Time between two checks of the advertised load") \
	X(load.change, "advertise-load", "change", 1, 100, 3, "percent", \
	  "Change in load that a check advertises") \
	X(load.large_change, "advertise-load", "large-change", 1, 100, 8, "percent", \
	  "Change in load that is advertised at once") \
	X(load.application_bit, "advertise-load", "application-bit", 4, 7, 4, "position", \
	  "Bit of the standard application mask that marks the load's attributes")
/* clang-format on */

/* These size arrays in the engine, so the ranges above must not exceed them. */
#define DCM_MAX_SPIKE_SAMPLES	7
#define DCM_MAX_DAMPING_CHANGES 15

/* The range of a link's configured capacity. */
#define DCM_CAPACITY_MIN_MBPS 1
#define DCM_CAPACITY_MAX_MBPS 100000000

/* An affinity that has no bit position has one of these instead. */
#define DCM_BIT_UNSET	 (-1) /* No name is configured. */
#define DCM_BIT_UNMAPPED (-2) /* The name has no affinity-map. */

struct dcm_thresholds {
	uint32_t congestion;
	uint32_t non_congestion;
	uint32_t high_utilization;
	uint32_t restore;
	uint32_t low_utilization;
};

struct dcm_smoothing {
	uint32_t rising;
	uint32_t falling;
	uint32_t spike_samples;
};

struct dcm_damping_config {
	uint32_t changes;
	uint32_t window_s;
	uint32_t hold_s;
	uint32_t max_hold_s;
};

enum dcm_dataplane {
	DCM_DATAPLANE_SR_MPLS,
	DCM_DATAPLANE_SRV6,
};

enum dcm_path_source {
	DCM_PATHS_DEFAULT,    /* priced if the strategy reads loads, and otherwise deviation */
	DCM_PATHS_DEVIATION,  /* the shortest path through each other neighbour */
	DCM_PATHS_K_SHORTEST, /* Yen's k shortest paths, bounded in hops */
	DCM_PATHS_PRICED,     /* deviation, and the cheapest when links are priced by load */
	DCM_PATHS_COUNT,
};

enum dcm_objective {
	DCM_OBJECTIVE_PENALTY,	/* the least sum of a convex penalty over all links */
	DCM_OBJECTIVE_HEADROOM, /* the most spare capacity on the fullest link */
	DCM_OBJECTIVE_COUNT,
};

/*
 * How a strategy that selects routes chooses them. An elephant is a route whose traffic is more
 * than the wanted change. Every method but random needs each route's traffic, and falls back to
 * random if that cannot be measured.
 */
enum dcm_selection {
	DCM_SELECTION_WITH_ELEPHANTS, /* maximum fit, or failing that the smallest elephant */
	DCM_SELECTION_RANDOM,
	DCM_SELECTION_NO_ELEPHANTS,
	DCM_SELECTION_MAXIMUM_FIT,
	DCM_SELECTION_MINIMUM_FIT,
	DCM_SELECTION_COUNT,
};

/* The keyword for each value of those enums. DCM_PATHS_DEFAULT has none. */
extern const char *const dcm_path_source_names[DCM_PATHS_COUNT];
extern const char *const dcm_objective_names[DCM_OBJECTIVE_COUNT];
extern const char *const dcm_selection_names[DCM_SELECTION_COUNT];

struct dcm_path_config {
	enum dcm_path_source source;
	uint32_t count;
	uint32_t extra_hops;
	uint32_t max_labels;
};

struct dcm_load_config {
	bool advertise; /* A strategy that reads loads advertises them even without this. */
	uint32_t interval_s;
	uint32_t change;
	uint32_t large_change;
	uint32_t application_bit; /* counted from the mask's most significant bit */
};

struct dcm_rebalance_config {
	bool enabled;
	uint32_t interval_ms;
	uint32_t max_rate; /* buckets a second */
	uint32_t queue_bytes;
	uint32_t drift_after_s;
};

struct dcm_config {
	struct dcm_thresholds thresholds;
	struct dcm_smoothing smoothing;
	struct dcm_damping_config damping;
	uint32_t sample_interval_ms;
	uint32_t offload_interval_ms;
	uint32_t convergence_ms;
	uint32_t payload_mtu;
	uint32_t step_percent;
	uint32_t max_offload_percent;
	bool dry_run;
	bool skip_verification;
	enum dcm_dataplane dataplane;

	enum dcm_strategy_type strategy;
	struct dcm_path_config paths;
	struct dcm_load_config load;
	struct dcm_rebalance_config rebalance;
	uint32_t target_percent;
	uint32_t compute_percent;
	uint32_t steer_percent;
	uint32_t time_limit_ms;
	enum dcm_objective objective;
	enum dcm_selection selection;
	uint32_t backup_samples;
	/* Learn the traffic from a trial move, even where it could be measured. */
	bool estimate_traffic;

	/*
	 * The offloading Flex-Algo (OFA) that is configured for each algorithm, or 0. Read it
	 * through dcm_config_ofa() and dcm_config_offloads(), which allow for the strategy.
	 */
	uint8_t via[DCM_ALGORITHMS];

	/* The host fills in the rest, from what is configured outside the `dcm` node. */
	int congestion_bit;
	int high_utilization_bit;
	struct dcm_affinity named_bits;	  /* every bit that has an affinity-map */
	struct dcm_affinity avoided_bits; /* Explicit paths cross no link with one of these. */
	/* the most segments that this router can push, or 0 if unknown */
	uint32_t segment_limit;
	uint32_t flood_throttle_ms; /* the least time between two of our LSPs or LSAs */
	uint32_t spf_delay_ms;
};

struct dcm_setting {
	const char *group; /* the first word of its line, or NULL if it has a line of its own */
	const char *name;
	size_t offset;
	uint32_t minimum;
	uint32_t maximum;
	uint32_t fallback;
	const char *unit;
	const char *help;
};

/* DCM_SETTINGS as a table, which ends with a NULL name. */
extern const struct dcm_setting dcm_settings[];

const struct dcm_setting *dcm_setting_find(const char *name);
uint32_t dcm_setting_get(const struct dcm_setting *setting, const struct dcm_config *config);
void dcm_setting_set(const struct dcm_setting *setting, struct dcm_config *config, uint32_t value);

/* The value that applies: the configured one, or else the derived default. */
uint32_t dcm_setting_in_force(const struct dcm_setting *setting, const struct dcm_config *config);

/* Whether a setting is an option of `ecmp-rebalance`. */
bool dcm_setting_rebalances(const struct dcm_setting *setting);

void dcm_config_defaults(struct dcm_config *config);

/* Each returns false for a bad value, and writes the rule that it breaks to `error`. */
bool dcm_thresholds_check(const struct dcm_thresholds *thresholds, char *error, size_t size);
bool dcm_config_check(const struct dcm_config *config, char *error, size_t size);

static inline const struct dcm_strategy *dcm_config_strategy(const struct dcm_config *config)
{
	return &dcm_strategies[config->strategy];
}

/* Whether both affinities have a bit, and not the same one. */
bool dcm_config_can_signal(const struct dcm_config *config);

/*
 * Whether an algorithm's traffic may move. Detours on an OFA need an `offload` line for it.
 * Explicit paths follow those lines too, and act on algorithm 0 if there is none. Backups exist
 * only in algorithm 0, whatever the lines say.
 */
bool dcm_config_offloads(const struct dcm_config *config, uint8_t algorithm);

/*
 * Whether `ecmp-rebalance` is all that is configured. Such a router signals and offloads nothing,
 * so it needs no affinity, label or capacity.
 */
bool dcm_config_only_rebalances(const struct dcm_config *config);

/* The OFA that an algorithm's traffic moves to, or 0 if the strategy uses none. */
uint8_t dcm_config_ofa(const struct dcm_config *config, uint8_t algorithm);

static inline bool dcm_config_uses_srv6(const struct dcm_config *config)
{
	return config->dataplane == DCM_DATAPLANE_SRV6;
}

/* The bytes that SRv6 adds: an outer IPv6 header, and a routing header with the SIDs (RFC 8754). */
static inline uint32_t dcm_srv6_overhead(uint32_t sids)
{
	return sids ? 40 + 8 + 16 * sids : 0;
}

/*
 * Whether both affinities must have a bit. A strategy that can run without them still needs both as
 * soon as either is named.
 */
bool dcm_config_needs_affinities(const struct dcm_config *config);

static inline bool dcm_config_lacks_affinities(const struct dcm_config *config)
{
	return dcm_config_needs_affinities(config) && !dcm_config_can_signal(config);
}

/* Whether both `max-labels` and the router's own limit allow a path with that many segments. */
bool dcm_config_allows_labels(const struct dcm_config *config, uint32_t count);

/*
 * Whether paths are computed or traffic is measured from the compute threshold, ahead of
 * congestion.
 */
bool dcm_config_prepares(const struct dcm_config *config);

bool dcm_config_advertises_load(const struct dcm_config *config);

/*
 * A link's load is advertised in an Application-Specific Link Attributes (ASLA) sub-TLV of its own,
 * so that no other application has to follow its changes. This returns the first byte of that
 * ASLA's standard application mask.
 */
static inline uint8_t dcm_config_load_application(const struct dcm_config *config)
{
	return (uint8_t)(0x80 >> config->load.application_bit);
}

bool dcm_config_measures_traffic(const struct dcm_config *config);
enum dcm_path_source dcm_config_path_source(const struct dcm_config *config);

/* The loads `target`, `compute` and `steer` in percent, for a link with the given thresholds. */
uint32_t dcm_config_target(const struct dcm_config *config,
			   const struct dcm_thresholds *thresholds);
uint32_t dcm_config_compute(const struct dcm_config *config,
			    const struct dcm_thresholds *thresholds);
uint32_t dcm_config_steer(const struct dcm_config *config, const struct dcm_thresholds *thresholds);

/* The longest time from a change in load until it has passed the spike filter. */
uint32_t dcm_config_detection_ms(const struct dcm_config *config);

/*
 * The offload interval and the convergence time. The first two functions return what the IGP's
 * timers call for. The other two return the configured value, or that derived one if there is none.
 */
uint32_t dcm_config_derived_interval_ms(const struct dcm_config *config);
uint32_t dcm_config_derived_convergence_ms(const struct dcm_config *config);
uint32_t dcm_config_interval_ms(const struct dcm_config *config);
uint32_t dcm_config_convergence_ms(const struct dcm_config *config);

/* The longest time from a surge to the first step. */
uint32_t dcm_config_reaction_ms(const struct dcm_config *config);

/* The age at which a link's last sample is no longer trusted. */
uint32_t dcm_config_stale_ms(const struct dcm_config *config);

/* How long an OFA label keeps its old next hops, so that offloads over it can end first. */
uint32_t dcm_config_drain_ms(const struct dcm_config *config);

#endif /* DCM_CONFIG_H */
