// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns one link's counters into its Congestion Quantification Index (CQI), and that into the
 * number of flow buckets that may leave the link in this interval.
 *
 * The draft's index is the queue's depth in tenths of its size, which ends at 10. Drops add the
 * rest: a sixteenth of the packets for each point, rounded up.
 */
#ifndef DCM_QUEUE_H
#define DCM_QUEUE_H

#include "lib/link/dcm_monitor.h"

#define DCM_INDEX_MAX 16

/* Starts as zeroes. */
struct dcm_queue {
	struct dcm_monitor monitor; /* the load, over these short intervals */
	uint64_t deepest_bytes;
	bool has_dropped;

	uint32_t raw_index; /* of the latest interval alone */
	double average_index;
	uint32_t index;
	bool draining; /* the queue shrank, and dropped nothing */
	double credit; /* the buckets that `max-rate` allows now */
};

/* False if the sample ended no interval. `capacity_bps` is 0 if unknown. */
bool dcm_queue_feed(struct dcm_queue *queue, const struct dcm_rebalance_config *config,
		    const struct dcm_sample *sample, uint64_t capacity_bps);

/* What counts as a full queue. */
uint64_t dcm_queue_size_bytes(const struct dcm_queue *queue,
			      const struct dcm_rebalance_config *config, uint64_t capacity_bps);

#endif /* DCM_QUEUE_H */
