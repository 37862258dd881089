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

/* Whether the FIB can hold flow tables. Until it can, and when it has lost them, there is none. */
void dcm_rebalance_supported(struct dcm_engine *engine, bool supported, uint64_t now_ms);

/* The time between samples that it wants now, or 0 for none. Ask again after each round. */
uint32_t dcm_rebalance_interval_ms(const struct dcm_engine *engine, uint64_t now_ms);

/* Each port's sample, then the round's end. `settled`: the FIB has all that it was given. */
void dcm_rebalance_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
			  uint64_t now_ms);
void dcm_rebalance_round(struct dcm_engine *engine, bool settled, uint64_t now_ms);

/*
 * The buckets for each of a route's next hops, which leave by `ports`. False if the route is not
 * rebalanced, as in a dry run. A port that is new to the route has one, until the engine has the
 * routes. The LFIB has no flow tables and takes these as weights, so program() is called for a
 * labelled route whenever they change.
 */
bool dcm_rebalance_buckets(const struct dcm_engine *engine, const struct dcm_route_key *key,
			   const uint32_t *ports, size_t count, uint32_t *buckets);

/* False past the last group, and for a port that the engine does not have. */
bool dcm_rebalance_group(const struct dcm_engine *engine, size_t index, uint64_t now_ms,
			 struct dcm_group_status *status);
bool dcm_rebalance_queue(const struct dcm_engine *engine, uint32_t port, uint64_t now_ms,
			 struct dcm_queue_status *status);

#endif /* DCM_REBALANCE_H */
