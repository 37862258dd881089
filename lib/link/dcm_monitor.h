// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns one link's counters into its offered load (section 6).
 *
 * Each interval's rate passes a median filter, which removes spikes, and then an EWMA that rises
 * faster than it falls and that follows a confirmed upward trend at once.
 */
#ifndef DCM_MONITOR_H
#define DCM_MONITOR_H

#include "lib/base/dcm_config.h"

/* Running totals, except for the backlog. A total may restart or wrap at any time. */
struct dcm_sample {
	uint64_t time_us; /* on the engine's clock */
	uint64_t tx_bytes;
	uint64_t tx_packets;
	uint64_t tx_drops;    /* packets that the driver dropped */
	uint64_t qdisc_drops; /* packets that the queue dropped */
	uint64_t backlog_bytes;
};

#define DCM_MONITOR_WINDOW (2 * DCM_MAX_SPIKE_SAMPLES + 1)

struct dcm_monitor {
	struct dcm_sample last;
	bool has_last;
	double packet_bytes;
	double rates_bps[DCM_MONITOR_WINDOW]; /* newest first */
	uint32_t rate_count;
	uint32_t rises;

	bool ready; /* the two loads below are valid */
	double filtered_bps;
	double smoothed_bps;
};

enum dcm_monitor_result {
	DCM_MONITOR_SKIPPED, /* the first sample, or one that came early */
	DCM_MONITOR_RESET,   /* a counter went back, so this interval is unknown */
	DCM_MONITOR_MEASURED,
};

void dcm_monitor_reset(struct dcm_monitor *monitor);
enum dcm_monitor_result dcm_monitor_feed(struct dcm_monitor *monitor,
					 const struct dcm_config *config,
					 const struct dcm_sample *sample, uint64_t capacity_bps);

/* The load lies between these. A rule takes the one that makes it harder to move traffic. */
static inline double dcm_monitor_lower_bps(const struct dcm_monitor *monitor)
{
	return DCM_MIN(monitor->filtered_bps, monitor->smoothed_bps);
}

static inline double dcm_monitor_upper_bps(const struct dcm_monitor *monitor)
{
	return DCM_MAX(monitor->filtered_bps, monitor->smoothed_bps);
}

/* The quickest reading that one stray sample cannot move. */
static inline double dcm_monitor_current_bps(const struct dcm_monitor *monitor)
{
	double held_bps = DCM_MIN(monitor->rates_bps[0], monitor->rates_bps[1]);

	return DCM_MAX(monitor->filtered_bps, held_bps);
}

#endif /* DCM_MONITOR_H */
