// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The only way from the engine to the FIB: nothing else calls the host's program() callback.
 *
 * A changed route waits here for its batch, so that a large table cannot keep the host's daemon from
 * its other work. The queue holds no weights. The host asks for them with dcm_engine_split() as it
 * sends each route, so a route that changes again while it waits is still sent only once.
 */
#ifndef DCM_FIB_QUEUE_H
#define DCM_FIB_QUEUE_H

#include "lib/route/dcm_table.h"

struct dcm_fib_queue {
	struct dcm_host_ref host;
	struct dcm_table *table;
	struct dcm_counters *counters;

	/* A waiting route is marked `unsent` in the table. If it has left the table, it is here. */
	struct dcm_route_key *removed;
	size_t removed_count;

	/* Called whenever the last waiting route has been sent. */
	void (*drained)(void *arg);
	void *drained_arg;

	size_t batch_left; /* how many more routes the present batch may hold */
	bool backlog;	   /* a route is waiting, or a call of drained() is */
	bool installing;   /* a move of traffic has not been confirmed by the host yet */
	uint64_t moved_ms; /* when traffic last moved, or when that move reached the FIB */
};

void dcm_fib_queue_fini(struct dcm_fib_queue *queue);

/* Queues a route, which need not be in the table. */
void dcm_fib_queue_add(struct dcm_fib_queue *queue, const struct dcm_route_key *key);

/* Queues a route whose offload has changed. The queue is then `installing`. */
void dcm_fib_queue_add_move(struct dcm_fib_queue *queue, struct dcm_entry *entry, uint64_t now_ms);

/* Queues a route that has left the table together with its offload. */
void dcm_fib_queue_add_removal(struct dcm_fib_queue *queue, const struct dcm_route_key *key);

/* Makes sure that drained() will be called, even if no route is waiting. */
void dcm_fib_queue_request_drain(struct dcm_fib_queue *queue);

/*
 * Each call from the host that can change a route begins with this. However many commits that call
 * makes, for offloads and for rebalancing, they share one batch.
 */
void dcm_fib_queue_begin_batch(struct dcm_fib_queue *queue);

/* Begins a batch of any size instead, for a host that is stopping and will give no more ticks. */
void dcm_fib_queue_lift_limit(struct dcm_fib_queue *queue);

/* Sends as many of the waiting routes as the present batch has room for. */
void dcm_fib_queue_send(struct dcm_fib_queue *queue);

/* The host says that the FIB has caught up. Returns whether that ends a time of `installing`. */
bool dcm_fib_queue_confirm(struct dcm_fib_queue *queue, uint64_t since_ms);

#endif /* DCM_FIB_QUEUE_H */
