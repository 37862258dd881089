// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_monitor.h"

/*
 * The moving average jumps to the filtered load in two cases, so that congestion is not seen late.
 * One is a trend: two samples in a row, each more than 2% of the capacity above the average. The
 * other is a surge: one sample that has passed the spike filter and is more than 20% above it.
 */
#define TREND_SAMPLES 2
#define TREND_PERCENT 2
#define SURGE_PERCENT 20

/* The size assumed for dropped packets until the link has sent some. */
#define FULL_PACKET_BYTES 1500

void dcm_monitor_reset(struct dcm_monitor *monitor)
{
	memset(monitor, 0, sizeof(*monitor));
}

static bool went_back(const struct dcm_sample *old, const struct dcm_sample *new)
{
	return new->time_us < old->time_us || new->tx_bytes < old->tx_bytes ||
	       new->tx_packets < old->tx_packets || new->tx_drops < old->tx_drops ||
	       new->qdisc_drops < old->qdisc_drops;
}

/* A link cannot send more than its capacity, so its drops and the growth of its queue count too. */
static double offered_bps(struct dcm_monitor *monitor, const struct dcm_sample *new)
{
	const struct dcm_sample *old = &monitor->last;
	double bytes = (double)(new->tx_bytes - old->tx_bytes);
	double drops = (double)(new->tx_drops - old->tx_drops) +
		       (double)(new->qdisc_drops - old->qdisc_drops);

	if (new->tx_packets > old->tx_packets)
		monitor->packet_bytes = bytes / (double)(new->tx_packets - old->tx_packets);
	else if (monitor->packet_bytes == 0)
		monitor->packet_bytes = FULL_PACKET_BYTES;

	bytes += drops * monitor->packet_bytes;
	bytes += (double)new->backlog_bytes - (double)old->backlog_bytes;
	return DCM_MAX(bytes, 0) * 8e6 / (double)(new->time_us - old->time_us);
}

static double median(const double *values, uint32_t count)
{
	double sorted[DCM_MONITOR_WINDOW] = { 0 };

	for (uint32_t i = 0; i < count; i++) {
		uint32_t place = i;

		for (; place && sorted[place - 1] > values[i]; place--)
			sorted[place] = sorted[place - 1];
		sorted[place] = values[i];
	}
	return sorted[(count - 1) / 2];
}

static void smooth(struct dcm_monitor *monitor, const struct dcm_smoothing *smoothing,
		   uint64_t capacity_bps)
{
	double rise_bps = monitor->filtered_bps - monitor->smoothed_bps;
	double percent_bps = (double)capacity_bps / 100;
	uint32_t weight = rise_bps > 0 ? smoothing->rising : smoothing->falling;

	monitor->rises = rise_bps > TREND_PERCENT * percent_bps ? monitor->rises + 1 : 0;
	if (!monitor->ready || monitor->rises >= TREND_SAMPLES ||
	    rise_bps > SURGE_PERCENT * percent_bps)
		weight = 100;
	monitor->smoothed_bps += rise_bps * weight / 100;
}

enum dcm_monitor_result dcm_monitor_feed(struct dcm_monitor *monitor,
					 const struct dcm_config *config,
					 const struct dcm_sample *sample, uint64_t capacity_bps)
{
	uint32_t window = 2 * config->smoothing.spike_samples + 1;
	bool had_last = monitor->has_last;

	if (!had_last || went_back(&monitor->last, sample)) {
		monitor->last = *sample;
		monitor->has_last = true;
		return had_last ? DCM_MONITOR_RESET : DCM_MONITOR_SKIPPED;
	}
	/* Another instance may have asked for faster samples. Use one after 3/4 of our interval. */
	if (sample->time_us - monitor->last.time_us < config->sample_interval_ms * 750ULL)
		return DCM_MONITOR_SKIPPED;

	memmove(monitor->rates_bps + 1, monitor->rates_bps,
		sizeof(monitor->rates_bps) - sizeof(double));
	monitor->rates_bps[0] = offered_bps(monitor, sample);
	monitor->rate_count = DCM_MIN(monitor->rate_count + 1, DCM_MONITOR_WINDOW);
	monitor->last = *sample;

	if (monitor->ready || monitor->rate_count >= window) {
		monitor->filtered_bps = median(monitor->rates_bps,
					       DCM_MIN(window, monitor->rate_count));
		smooth(monitor, &config->smoothing, capacity_bps);
		monitor->ready = true;
	}
	return DCM_MONITOR_MEASURED;
}
