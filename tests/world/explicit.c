// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules of the strategies that move traffic onto explicit paths. */
#include "tests/world/world.h"

/* Weights that are scaled by flow buckets are rounded. A slot is 70 times as much. */
#define ROUNDING_SHARE 1e-4

static uint64_t detour(const struct router *router, const struct entry *entry)
{
	uint64_t links = 0;

	for (int i = entry->primary_count; i < entry->count; i++)
		links |= entry->hops[i].path;
	return links;
}

static bool lost_path(const struct router *router, const struct prefix *prefix)
{
	return path_fault(router, prefix, detour(router, &router->programmed[prefix->index])) !=
	       NULL;
}

/*
 * SRv6 has two more causes. A plan may give a route a path whose header does not fit the first
 * link. And of parallel links only the widest that is not congested is used, which may become
 * another.
 */
static bool may_end(const struct router *router, const struct prefix *prefix)
{
	uint64_t used = detour(router, &router->programmed[prefix->index]);
	uint32_t largest = router->applied.config.payload_mtu + srv6_bytes(world.node_count - 1);

	EACH_LINK (link) {
		if (!uses_srv6(router) || link->from != router->index)
			continue;
		if (link->mtu < largest && router->mtu_ended_ms == world.now_ms)
			return true;
		EACH_LINK (first)
			if (first != link && HAS(used, first->index) && first->from == link->from &&
			    first->to == link->to && first->capacity_bps <= link->capacity_bps &&
			    !link->signal.congested)
				return true;
	}
	return false;
}

static double share_on(const struct entry *entry, const struct link *link)
{
	double share = 0;

	for (int i = entry->primary_count; i < entry->count; i++)
		share += HAS(entry->hops[i].path, link->index) ? hop_share(entry, i) : 0;
	return share;
}

static void check_entry(const struct router *router, const struct prefix *prefix,
			const struct entry *entry)
{
	const struct dcm_config *config = &router->applied.config;
	const struct entry *old = &router->programmed[prefix->index];

	for (int i = entry->primary_count; i < entry->count; i++) {
		uint64_t reached = BIT(router->index);

		EACH_LINK (link) {
			if (!HAS(entry->hops[i].path, link->index) ||
			    world.routers[link->to].pseudonode)
				continue;
			REQUIRE(!HAS(reached, link->to), router,
				"promise 1: an explicit path must pass no router twice");
			reached |= BIT(link->to);
		}
	}
	if (!memcmp(old->hops, entry->hops, sizeof(old->hops)))
		return;
	EACH_LINK (link) {
		bool by_load = config->strategy != DCM_STRATEGY_LOCAL &&
			       (router->view.links[link->index].load_bps ||
				link->from == router->index);

		REQUIRE(by_load || !is_high(router, link) ||
				share_on(entry, link) <= share_on(old, link) + ROUNDING_SHARE,
			router,
			"promise 2: High Utilization must be obeyed where the load is not known");
	}
}

static void check_step(const struct router *router, const struct prefix *prefix,
		       const struct link *relieved, const struct entry *entry)
{
	REQUIRE(dcm_config_offloads(&router->applied.config, prefix->key.algorithm), router,
		"only a configured algorithm may be offloaded");
}

/* Where no load is advertised, `local` knows only of what it put on a link itself. */
static double unknown(const struct router *router, const struct link *link)
{
	if (router->applied.config.strategy != DCM_STRATEGY_LOCAL || link->from == router->index ||
	    router->view.links[link->index].load_bps)
		return 0;
	return link_percent(link) -
	       100 * link->explicit_bps[router->index] / (double)link->capacity_bps;
}

/* An advertised load may be short of the true one by anything less than a large change. */
static void check_rise(const struct router *router, const struct link *link, double percent)
{
	const struct dcm_config *config = &router->applied.config;
	uint32_t unseen = HAS(router->sent_restoring, link->index) ? 1 : config->load.large_change;

	REQUIRE(link_percent(link) - unknown(router, link) <=
			link_thresholds(link)->non_congestion + unseen,
		router, "promise 2: a link may be filled only to the non-congestion threshold");
}

#define EXPLICIT_RULES                                                                             \
	.detour = detour, .check_entry = check_entry, .check_step = check_step,                    \
	.lost_path = lost_path, .may_end = may_end, .unknown = unknown, .check_rise = check_rise

const struct strategy local = { DCM_STRATEGY_LOCAL, EXPLICIT_RULES };
const struct strategy proportional = { DCM_STRATEGY_PROPORTIONAL, EXPLICIT_RULES };
const struct strategy optimal = { DCM_STRATEGY_OPTIMAL, .rebalances = true, EXPLICIT_RULES };
