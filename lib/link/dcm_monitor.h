// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns one link's counters into its offered load: the traffic that it sent, dropped or queued,
 * which can exceed its capacity (section 6 of the draft).
 *
 * The rate of each interval passes two filters. A median removes spikes: with `spike-samples` 2, it
 * takes the median of five rates, so a burst of two intervals has no effect. Then a weighted moving
 * average smooths the result. It rises faster than it falls, and follows a steady rise at once.
 */
#ifndef DCM_MONITOR_H
#define DCM_MONITOR_H

#include "lib/base/dcm_config.h"

/* A link's counters. All but the backlog are totals, which may restart or wrap at any time. */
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
	double packet_bytes; /* the average in the latest interval that sent any packet */
	double rates_bps[DCM_MONITOR_WINDOW]; /* newest first */
	uint32_t rate_count;
	uint32_t rises; /* how many samples in a row were well above the average */

	bool ready;	     /* there are enough rates for the two loads below */
	double filtered_bps; /* after the median */
	double smoothed_bps; /* after the moving average as well */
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

/*
 * While the load changes, the two filters disagree, and these return the lower and the upper one.
 * A rule uses whichever makes it harder to move traffic: the lower to decide that a link needs
 * relief, and the upper to decide that a link has room.
 */
static inline double dcm_monitor_lower_bps(const struct dcm_monitor *monitor)
{
	return DCM_MIN(monitor->filtered_bps, monitor->smoothed_bps);
}

static inline double dcm_monitor_upper_bps(const struct dcm_monitor *monitor)
{
	return DCM_MAX(monitor->filtered_bps, monitor->smoothed_bps);
}

/* Shows a rise after two samples, which is sooner than the median, but ignores a single spike. */
static inline double dcm_monitor_current_bps(const struct dcm_monitor *monitor)
{
	double held_bps = DCM_MIN(monitor->rates_bps[0], monitor->rates_bps[1]);

	return DCM_MAX(monitor->filtered_bps, held_bps);
}

#endif /* DCM_MONITOR_H */
