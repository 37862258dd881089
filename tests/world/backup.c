// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules of the strategy that moves half of a route's traffic onto its fast-reroute backup.
 * A strict backup is an explicit path. A loose one ends at the neighbour, which forwards as usual,
 * and traffic.c fails the test if that makes a loop.
 */
#include "tests/world/world.h"

static const struct hop *backup_hop(const struct entry *entry)
{
	return &entry->hops[entry->primary_count];
}

/* The links from the neighbour to some of the exits, by the router's database. */
static uint64_t links_beyond(const struct router *router, const struct hop *hop, uint64_t exits)
{
	uint64_t links = 0;
	struct paths paths;

	paths_compute(&router->view, hop->neighbor, 0, &paths);
	for (int node = 0; node < world.node_count; node++)
		links |= HAS(exits, node) ? paths.links[SHORTEST][node] : 0;
	return links;
}

/* Where a loose backup has several exits, only its first link is certain. */
static uint64_t detour(const struct router *router, const struct entry *entry)
{
	const struct hop *hop = backup_hop(entry);

	if (hop->path)
		return hop->path;
	if (__builtin_popcountll(entry->exits) > 1)
		return BIT(hop->link);
	return BIT(hop->link) | links_beyond(router, hop, entry->exits);
}

/* A first link that has lost its samples ends the offload, but the path is still the same. */
static bool lost_path(const struct router *router, const struct prefix *prefix)
{
	const struct entry *old = &router->programmed[prefix->index];

	return world.links[backup_hop(old)->link].signal.capacity_bps &&
	       path_fault(router, prefix, detour(router, old));
}

static bool may_end(const struct router *router, const struct prefix *prefix)
{
	const struct entry *old = &router->programmed[prefix->index];
	const struct hop *hop = backup_hop(old);
	const struct hop *backup = &router->backups[prefix->index];
	uint64_t possible = hop->path ? 0 : links_beyond(router, hop, old->exits);

	for (int node = 0; !hop->path && node < world.node_count; node++)
		if (router->announced_ms[node] == world.now_ms)
			return true;
	return router->reshaped_ms == world.now_ms || !backup->weight ||
	       backup->link != hop->link || backup->neighbor != hop->neighbor ||
	       loses_probes(possible) || (possible && path_fault(router, prefix, possible));
}

static void check_entry(const struct router *router, const struct prefix *prefix,
			const struct entry *entry)
{
	const struct hop *hop = backup_hop(entry);
	const struct hop *backup = &router->backups[prefix->index];

	REQUIRE(entry->count == 2 && backup->weight && hop->link == backup->link &&
			hop->neighbor == backup->neighbor,
		router, "only the backup that the IGP has computed may be used");
	REQUIRE(hop->weight <= entry->hops[0].weight, router, "at most half of a route may move");
	REQUIRE(hop->path || router->view.links[hop->link].activates, router,
		"promise 1: a router must announce that it uses loose backups");
}

static void check_step(const struct router *router, const struct prefix *prefix,
		       const struct link *relieved, const struct entry *entry)
{
	uint64_t links = detour(router, entry);

	REQUIRE(!prefix->key.algorithm, router, "only algorithm 0 has backups");
	world.loose_backups += !backup_hop(entry)->path;
	REQUIRE(backup_hop(entry)->path ||
			world.now_ms >=
				DCM_MAX(router->reshaped_ms, router->announced_ms[router->index]) +
					dcm_config_convergence_ms(&router->applied.config),
		router, "promise 1: a loose backup must wait until all have converged");
	EACH_LINK (link)
		REQUIRE(!HAS(links, link->index) || !is_high(router, link), router,
			"no more traffic may go onto a High Utilization link");
}

/*
 * The router knows the effect of a step only on its own links, and only if it measures its routes.
 */
static double unknown(const struct router *router, const struct link *link)
{
	bool measures = router->applied.can_meter &&
			dcm_config_measures_traffic(&router->applied.config);

	return measures && link->from == router->index ? 0 : link_percent(link);
}

static void check_rise(const struct router *router, const struct link *link, double percent)
{
	REQUIRE(link_percent(link) - unknown(router, link) <=
			link_thresholds(link)->non_congestion + 1,
		router, "promise 2: a link may be filled only to the non-congestion threshold");
}

const struct strategy backup = {
	.type = DCM_STRATEGY_BACKUP,
	.uses_backups = true,
	.detour = detour,
	.check_entry = check_entry,
	.check_step = check_step,
	.lost_path = lost_path,
	.may_end = may_end,
	.unknown = unknown,
	.check_rise = check_rise,
};
