// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/rebalance/dcm_queue.h"

#include <math.h>

#define POINTS_PER_QUEUE 10

/* A queue that has never overflowed is taken to hold this long at the link's capacity. */
#define ASSUMED_QUEUE_MS 50

/* A point is then at least two full packets, so a link with one packet waiting has the index 0. */
#define LEAST_QUEUE_BYTES 30000

/* The default of pfifo_fast, for a link of unknown capacity: 1,000 full packets. */
#define USUAL_QUEUE_BYTES 1500000

/*
 * Each qdisc states its limit in a way of its own, so the limit is not read. Once a queue has
 * overflowed, the deepest backlog that it has had shows its size.
 */
uint64_t dcm_queue_size_bytes(const struct dcm_queue *queue,
			      const struct dcm_rebalance_config *config, uint64_t capacity_bps)
{
	uint64_t bytes = capacity_bps ? capacity_bps / 8000 * ASSUMED_QUEUE_MS : USUAL_QUEUE_BYTES;

	if (config->queue_bytes)
		return config->queue_bytes;
	if (queue->has_dropped)
		bytes = DCM_MIN(bytes, queue->deepest_bytes);
	return DCM_MAX(bytes, LEAST_QUEUE_BYTES);
}

static uint32_t raw_index(double filled, double drops, double sent)
{
	double index = floor(POINTS_PER_QUEUE * filled);

	if (drops > 0)
		index += ceil(DCM_INDEX_MAX * drops / (drops + sent));
	return (uint32_t)DCM_MIN(index, DCM_INDEX_MAX);
}

bool dcm_queue_feed(struct dcm_queue *queue, const struct dcm_rebalance_config *config,
		    const struct dcm_sample *sample, uint64_t capacity_bps)
{
	const struct dcm_config timing = { .sample_interval_ms = config->interval_ms,
					   .smoothing = { .rising = 50, .falling = 50 } };
	const struct dcm_sample old = queue->monitor.last;
	double earned;
	double drops;
	double size;

	if (dcm_monitor_feed(&queue->monitor, &timing, sample, capacity_bps) !=
	    DCM_MONITOR_MEASURED)
		return false;

	drops = (double)(sample->tx_drops - old.tx_drops) +
		(double)(sample->qdisc_drops - old.qdisc_drops);
	queue->has_dropped |= sample->qdisc_drops > old.qdisc_drops;
	queue->deepest_bytes = DCM_MAX(queue->deepest_bytes, sample->backlog_bytes);
	queue->draining = drops == 0 && sample->backlog_bytes < old.backlog_bytes;

	size = (double)dcm_queue_size_bytes(queue, config, capacity_bps);
	queue->raw_index = raw_index((double)sample->backlog_bytes / size, drops,
				     (double)(sample->tx_packets - old.tx_packets));

	/*
	 * The earlier average limits the index, so one burst moves nothing, but relief shows at
	 * once.
	 */
	queue->index = DCM_MIN(queue->raw_index, (uint32_t)(queue->average_index + 0.5));
	queue->average_index = (queue->average_index + queue->raw_index) / 2;

	earned = config->max_rate * (double)(sample->time_us - old.time_us) / 1e6;
	queue->credit = DCM_MIN(queue->credit + earned,
				ceil(config->max_rate * config->interval_ms / 1000.0));
	return true;
}
