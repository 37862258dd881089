// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns one link's counters into its Congestion Quantification Index (CQI). The index is the most
 * flow buckets that may leave the link in one interval.
 *
 * The CQI draft's index is the depth of the queue in tenths of its size, so it ends at 10. Here,
 * drops add one point for each sixteenth of the packets, rounded up, to a limit of 16. For example,
 * a full queue that drops 10% of its packets has the index 10 + 2 = 12.
 */
#ifndef DCM_QUEUE_H
#define DCM_QUEUE_H

#include "lib/link/dcm_monitor.h"

#define DCM_INDEX_MAX 16

/* A zeroed structure is a queue that has had no sample. */
struct dcm_queue {
	struct dcm_monitor monitor; /* the load, over these short intervals */
	uint64_t deepest_bytes;
	bool has_dropped;

	uint32_t raw_index; /* of the latest interval alone */
	double average_index;
	uint32_t index; /* the raw index, but no more than the average of the earlier ones */
	bool draining;	/* the queue shrank, and dropped nothing */
	double credit;	/* the buckets that `max-rate` allows now */
};

/* Returns whether the sample completed an interval. `capacity_bps` is 0 if it is not known. */
bool dcm_queue_feed(struct dcm_queue *queue, const struct dcm_rebalance_config *config,
		    const struct dcm_sample *sample, uint64_t capacity_bps);

/* The depth at which the queue counts as full. */
uint64_t dcm_queue_size_bytes(const struct dcm_queue *queue,
			      const struct dcm_rebalance_config *config, uint64_t capacity_bps);

#endif /* DCM_QUEUE_H */
