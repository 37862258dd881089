// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules of the draft's own strategy: small steps onto the OFA. */
#include "tests/world/world.h"

/* Weights are whole, and a load is measured a little late. */
#define STEP_TOLERANCE 1.15

static uint64_t detour(const struct router *router, const struct entry *entry)
{
	return router->known.links[entry->ofa][entry->target];
}

/* Whether the IGP's labels lead to the first hops of the path. */
static bool has_labels(const struct router *router, const struct entry *entry)
{
	struct hop wanted[MAX_HOPS] = { 0 };
	struct hop found[MAX_HOPS] = { 0 };

	paths_first_hops(detour(router, entry), router->index, wanted);
	paths_first_hops(router->rib.links[entry->ofa][entry->target], router->index, found);
	return same_hops(wanted, found, MAX_HOPS) &&
	       (entry->target >= MAX_NODES || router->view.nodes[entry->target].node_sids);
}

static bool lost_path(const struct router *router, const struct prefix *prefix)
{
	const struct entry *old = &router->programmed[prefix->index];

	return is_split(old) && detour(router, old) != router->offloads[prefix->index].path;
}

/* A prefix that rides a node SID may also change to another of its exits. */
static bool may_end(const struct router *router, const struct prefix *prefix)
{
	const struct entry *old = &router->programmed[prefix->index];

	for (int node = 0; !prefix->own_sid && node < world.node_count; node++)
		if (HAS(prefix->exits & ~BIT(old->target), node) &&
		    router->known_ms[old->ofa][node] == world.now_ms)
			return true;
	return !has_labels(router, old);
}

static void check_entry(const struct router *router, const struct prefix *prefix,
			const struct entry *entry)
{
	struct hop hops[MAX_HOPS];
	int count = paths_first_hops(detour(router, entry), router->index, hops);

	REQUIRE(!lost_path(router, prefix), router,
		"section 7: a change of path must end the offload");
	REQUIRE(has_labels(router, entry), router,
		"promise 3: the IGP's labels must follow the detour");
	for (int i = entry->primary_count; i < entry->count; i++) {
		bool found = false;

		for (int j = 0; j < count; j++)
			found |= same_hops(&hops[j], &entry->hops[i], 1);
		REQUIRE(found, router, "section 7: offloaded traffic must leave by the detour");
	}
}

static bool excludes_congestion(enum algorithm algorithm)
{
	return HAS(world.applied_definitions[algorithm].exclude, CONGESTION_BIT);
}

static void check_step(const struct router *router, const struct prefix *prefix,
		       const struct link *relieved, const struct entry *entry)
{
	const struct dcm_config *config = &router->applied.config;
	uint64_t settled_ms = world.now_ms - dcm_config_convergence_ms(config);

	REQUIRE(algorithm_number(entry->ofa) == config->via[prefix->key.algorithm], router,
		"section 5: traffic must use the OFA of its own algorithm");
	REQUIRE(excludes_congestion(entry->ofa), router,
		"section 11.1: the OFA must exclude the Congestion affinity");
	REQUIRE(!excludes_congestion(algorithm_index(prefix->key.algorithm)), router,
		"section 11.1: an OFA must not be offloaded");
	REQUIRE(relieved->marked_ms && relieved->marked_ms <= settled_ms, router,
		"promise 1: a step must wait until all have acted on the Congestion affinity");
	REQUIRE(router->known_ms[entry->ofa][entry->target] <= settled_ms, router,
		"promise 1: a step must wait until all have the new path");

	EACH_LINK (link)
		REQUIRE(!is_high(router, link) || !HAS(detour(router, entry), link->index), router,
			"section 7: no more traffic may go onto a High Utilization link");
}

static void check_rise(const struct router *router, const struct link *link, double percent)
{
	/* A step is sized without the SRv6 header, as docs/srv6.md says. */
	if (uses_srv6(router))
		percent /= 1 + (double)srv6_bytes(1) / PACKET_BYTES;
	if (HAS(router->sent_restoring, link->index))
		REQUIRE(link_percent(link) <= link_thresholds(link)->non_congestion + 1, router,
			"section 7: restoration must cease at the non-congestion threshold");
	REQUIRE(router->sent_coarse ||
			percent <= router->applied.config.step_percent * STEP_TOLERANCE,
		router, "section 7: a step must be `step` percent of each link at most");
}

const struct strategy stepwise = {
	.type = DCM_STRATEGY_STEPWISE,
	.paced = true,
	.detour = detour,
	.check_entry = check_entry,
	.check_step = check_step,
	.lost_path = lost_path,
	.may_end = may_end,
	.check_rise = check_rise,
};
