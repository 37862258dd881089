// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's `ecmp-rebalance`: congestion-aware flow table switching (the CQI draft).
 *
 * Routes of algorithm 0 whose equal-cost next hops leave by the same ports form a group, which has
 * one flow table. The host gives that to the FIB in its distribute() callback. A route's next hops
 * never change, only their shares, so rebalancing cannot cause a loop.
 *
 * It has samples of its own, which are more frequent than the engine's while a link is busy.
 */
#ifndef DCM_REBALANCE_H
#define DCM_REBALANCE_H

#include "lib/dcm_engine.h"
#include "lib/rebalance/dcm_group_status.h"

/* Says whether the FIB can hold flow tables. Say false if it has lost them, and then true again. */
void dcm_rebalance_supported(struct dcm_engine *engine, bool supported, uint64_t now_ms);

/* The time that it now wants between samples, or 0 if it wants none. Ask again after each round. */
uint32_t dcm_rebalance_interval_ms(const struct dcm_engine *engine, uint64_t now_ms);

/*
 * In each round, give every port's sample, and then call dcm_rebalance_round(). `settled` says that
 * the FIB has everything that it was given.
 */
void dcm_rebalance_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
			  uint64_t now_ms);
void dcm_rebalance_round(struct dcm_engine *engine, bool settled, uint64_t now_ms);

/*
 * Fills in the buckets for each of a route's next hops, which leave by `ports`. Returns false if
 * the route is not rebalanced, as in a dry run. A port that is new to the route gets one bucket,
 * until the engine is given the new routes.
 *
 * The LFIB has no flow tables, and takes these numbers as weights. So program() is called for a
 * labelled route whenever they change.
 */
bool dcm_rebalance_buckets(const struct dcm_engine *engine, const struct dcm_route_key *key,
			   const uint32_t *ports, size_t count, uint32_t *buckets);

/* These return false past the last group, and for a port that the engine does not have. */
bool dcm_rebalance_group(const struct dcm_engine *engine, size_t index, uint64_t now_ms,
			 struct dcm_group_status *status);
bool dcm_rebalance_queue(const struct dcm_engine *engine, uint32_t port, uint64_t now_ms,
			 struct dcm_queue_status *status);

#endif /* DCM_REBALANCE_H */
