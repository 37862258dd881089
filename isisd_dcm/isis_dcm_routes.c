// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_routes.h"

#include "isisd/isis_route.h"
#include "isisd/isis_spf_private.h"

#include "igp_dcm/core/routes.h"
#include "igp_dcm/zebra/meter.h"
#include "isisd_dcm/isis_dcm_backup.h"
#include "isisd_dcm/isis_dcm_spf.h"

DEFINE_MTYPE_STATIC(DCM, DCM_REACHED, "DCM reached prefixes");

struct reached {
	const struct isis_vertex *vertex;
	const struct isis_route_info *info;
};

struct collection {
	const struct isis_dcm *state;
	struct igp_dcm_routes routes;
};

static void collect_exits(struct collection *all, const struct isis_vertex *vertex,
			  struct dcm_route *route)
{
	const struct isis_vertex *parent;
	struct listnode *node;

	if (igp_dcm_routes_add_own_sid(&all->routes, route, all->state->dcm,
				       &all->state->sids[route->topology]))
		return;
	for (ALL_LIST_ELEMENTS_RO(vertex->parents, node, parent))
		igp_dcm_routes_add_exit(&all->routes, route,
					(struct dcm_exit){ isis_dcm_node_id(parent->N.id, 0) });
}

/*
 * Whether a vertex is one of our own subnets. isisd also has a route to each of those through the
 * neighbour, which zebra never selects. Our own vertex for a subnet has no cost, so it is met
 * first, and is noted in `subnets` for the others.
 */
static bool is_connected(const struct isis_spftree *tree, const struct isis_vertex *vertex,
			 struct route_table *subnets)
{
	const struct prefix *prefix = &vertex->N.ip.p.dest;

	if (vertex->depth == 1 && if_lookup_prefix(prefix, tree->area->isis->vrf_id))
		route_node_get(subnets, prefix)->info = subnets;
	return route_node_lookup(subnets, prefix) != NULL;
}

static void collect_labels(const struct collection *all, const struct dcm_route_key *key,
			   const struct isis_route_info *info)
{
	const struct isis_nexthop *nexthop;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(info->nexthops, node, nexthop))
		if (nexthop->sr.present)
			igp_dcm_meter_add_label(all->state->dcm, key, nexthop->ifindex,
						nexthop->sr.label);
}

/* Lists the prefixes that a tree reaches, as a darr that the caller frees. */
static struct reached *list_reached(struct isis_spftree *tree)
{
	struct route_table *subnets = route_table_init();
	struct reached *list = NULL;
	struct listnode *node;
	struct reached each;

	for (ALL_QUEUE_ELEMENTS_RO(&tree->paths, node, each.vertex)) {
		if (!VTYPE_IP(each.vertex->type) || is_connected(tree, each.vertex, subnets))
			continue;
		each.info = isis_dcm_tree_route(tree, &each.vertex->N.ip.p.dest);
		if (each.info)
			darr_push_mt(list, each, MTYPE_DCM_REACHED);
	}
	route_table_finish(subnets);
	return list;
}

/*
 * isisd's routes take 20 kB each, so after a large SPF hardly any is in the CPU's cache, and most
 * of our time goes on waiting for memory. Reaching a next hop takes a chain of four pointers. Each
 * is fetched two routes before the next one is needed.
 */
static void prefetch(const struct reached *next, size_t count)
{
	const struct listnode *hop;

	if (count <= 8)
		return;
	__builtin_prefetch(&next[8].info->flag);
	__builtin_prefetch(&next[8].info->nexthops);
	__builtin_prefetch(&next[8].vertex->parents);
	__builtin_prefetch(next[6].info->nexthops);
	__builtin_prefetch(next[6].vertex->parents);
	__builtin_prefetch(listhead(next[4].info->nexthops));
	__builtin_prefetch(listhead(next[4].vertex->parents));
	hop = listhead(next[2].info->nexthops);
	if (hop)
		__builtin_prefetch(hop->data);
}

static void collect_tree(struct collection *all, uint8_t topology, uint8_t algorithm)
{
	const struct isis_area *area = all->state->area;
	struct isis_spftree *tree = isis_dcm_find_tree(area, topology, algorithm);
	const struct isis_spftree *preferred =
		topology >= 2 ? isis_dcm_find_tree(area, topology - 2, algorithm) : NULL;
	struct reached *reached;
	size_t count;

	if (!tree)
		return;
	reached = list_reached(tree);
	count = darr_len(reached);
	for (size_t i = 0; i < count; i++) {
		const struct isis_vertex *vertex = reached[i].vertex;
		const struct isis_route_info *info = reached[i].info;
		const struct prefix *prefix = &vertex->N.ip.p.dest;
		struct dcm_route route = { .topology = topology };
		const struct isis_nexthop *nexthop;
		struct listnode *hop;

		prefetch(&reached[i], count - i);
		/*
		 * Skip a prefix that level 1 also reaches, since that route wins. A prefix can also
		 * have vertices of two types, of which only the one with the route's cost counts.
		 */
		if (!isis_dcm_route_is_active(info) || info->cost != vertex->d_N ||
		    isis_dcm_route_is_active(isis_dcm_tree_route(preferred, prefix)) ||
		    isis_dcm_locators_cover(&all->state->locators[topology], prefix))
			continue;

		igp_dcm_key_from_prefix(&route.key, prefix, algorithm);
		route.labelled = info->sr_algo[algorithm].present &&
				 !dcm_config_uses_srv6(&all->state->dcm->settings.engine);
		for (ALL_LIST_ELEMENTS_RO(info->nexthops, hop, nexthop))
			igp_dcm_routes_add_hop(&all->routes, &route, isis_dcm_hop(nexthop));
		collect_exits(all, vertex, &route);
		if (igp_dcm_detours(all->state->dcm) == DCM_DETOUR_BACKUP)
			route.backup = isis_dcm_backup(tree, prefix, route.labelled);
		collect_labels(all, &route.key, info);
		igp_dcm_routes_add(&all->routes, &route);
	}
	darr_free(reached);
}

void isis_dcm_feed_routes(struct isis_dcm *state)
{
	const struct dcm_config *config = &state->dcm->settings.engine;
	struct collection all = { .state = state };

	igp_dcm_meter_clear_labels(state->dcm);
	for (uint8_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++)
		for (unsigned int algorithm = 0; algorithm < DCM_ALGORITHMS; algorithm++)
			if (algorithm == SR_ALGORITHM_SPF || dcm_config_offloads(config, algorithm))
				collect_tree(&all, topology, algorithm);
	igp_dcm_routes_feed(&all.routes, state->dcm);
}
