// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Passes the hosts' calls on to the rebalancer.
 */
#include "lib/dcm_rebalance.h"

#include "lib/engine/dcm_parts.h"

void dcm_rebalance_supported(struct dcm_engine *engine, bool supported, uint64_t now_ms)
{
	dcm_fib_queue_begin_batch(&engine->fib);
	dcm_rebalancer_supported(engine->rebalancer, supported, now_ms);
}

uint32_t dcm_rebalance_interval_ms(const struct dcm_engine *engine, uint64_t now_ms)
{
	return dcm_rebalancer_interval_ms(engine->rebalancer, now_ms);
}

void dcm_rebalance_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
			  uint64_t now_ms)
{
	dcm_rebalancer_sample(engine->rebalancer, port, sample, now_ms);
}

void dcm_rebalance_round(struct dcm_engine *engine, bool settled, uint64_t now_ms)
{
	dcm_fib_queue_begin_batch(&engine->fib);
	dcm_rebalancer_round(engine->rebalancer, settled, now_ms);
}

bool dcm_rebalance_buckets(const struct dcm_engine *engine, const struct dcm_route_key *key,
			   const uint32_t *ports, size_t count, uint32_t *buckets)
{
	return dcm_rebalancer_buckets(engine->rebalancer, key, ports, count, buckets);
}

bool dcm_rebalance_group(const struct dcm_engine *engine, size_t index, uint64_t now_ms,
			 struct dcm_group_status *status)
{
	return dcm_rebalancer_group(engine->rebalancer, index, now_ms, status);
}

bool dcm_rebalance_queue(const struct dcm_engine *engine, uint32_t port, uint64_t now_ms,
			 struct dcm_queue_status *status)
{
	return dcm_rebalancer_queue(engine->rebalancer, port, now_ms, status);
}
