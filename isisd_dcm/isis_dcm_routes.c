// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads isisd's SPF results: the routes that could be offloaded, and the OFA's labelled next hops.
 */
#include "isisd_dcm/isis_dcm_private.h"

#include "srcdest_table.h"

#include "isisd/isis_route.h"
#include "isisd/isis_spf_private.h"
#include "isisd/isis_sr.h"

#include "igp_dcm/core/array.h"
#include "igp_dcm/core/routes.h"
#include "igp_dcm/core/sids.h"
#include "igp_dcm/zebra/meter.h"
#include "isisd_dcm/isis_dcm.h"
#include "isisd_dcm/isis_dcm_backup.h"
#include "isisd_dcm/isis_dcm_srv6.h"

DEFINE_MTYPE_STATIC(DCM, DCM_REACHED, "DCM reached prefixes");

struct reached {
	const struct isis_vertex *vertex;
	const struct isis_route_info *info;
};

struct collection {
	const struct isis_dcm *state;
	struct igp_dcm_routes routes;
};

struct isis_spftree *isis_dcm_find_tree(const struct isis_area *area, uint8_t topology,
					uint8_t algorithm)
{
	int tree = isis_dcm_topology_family(topology) == AF_INET ? SPFTREE_IPV4 : SPFTREE_IPV6;
	int level = isis_dcm_topology_level(topology);
	const struct isis_flex_algo_data *data;
	const struct flex_algo *flex_algo;

	if (!(area->is_type & level))
		return NULL;
	if (algorithm == SR_ALGORITHM_SPF)
		return area->spftree[tree][level - 1];
	flex_algo = flex_algo_lookup(area->flex_algos, algorithm);
	data = flex_algo ? flex_algo->data : NULL;
	return data ? data->spftree[tree][level - 1] : NULL;
}

static struct isis_route_info *find_any_route(const struct isis_spftree *tree,
					      const struct prefix *prefix)
{
	struct route_node *node = tree ? srcdest_rnode_lookup(tree->route_table, prefix, NULL)
				       : NULL;
	struct isis_route_info *route;

	if (!node)
		return NULL;
	route = node->info;
	route_unlock_node(node);
	return route;
}

static bool is_active(const struct isis_route_info *route)
{
	return route && CHECK_FLAG(route->flag, ISIS_ROUTE_FLAG_ACTIVE);
}

static struct isis_route_info *find_route(const struct isis_spftree *tree,
					  const struct prefix *prefix)
{
	struct isis_route_info *route = find_any_route(tree, prefix);

	return is_active(route) ? route : NULL;
}

/* Whether the route is on its LFA or TI-LFA backup, until the next SPF. */
bool isis_dcm_is_rerouted(const struct isis_area *area, const struct prefix *prefix,
			  uint8_t algorithm)
{
	for (uint8_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++) {
		const struct isis_route_info *route;

		if (isis_dcm_topology_family(topology) != prefix->family)
			continue;
		route = find_route(isis_dcm_find_tree(area, topology, algorithm), prefix);
		if (route)
			return CHECK_FLAG(route->flag, ISIS_ROUTE_FLAG_SWITCHED);
	}
	return false;
}

struct isis_route_info *isis_dcm_find_route(const struct isis_area *area, uint8_t topology,
					    const struct dcm_route_key *key)
{
	struct prefix prefix;

	igp_dcm_key_to_prefix(key, &prefix);
	return find_route(isis_dcm_find_tree(area, topology, key->algorithm), &prefix);
}

static struct dcm_hop to_hop(const struct isis_nexthop *nexthop)
{
	return (struct dcm_hop){ (uint32_t)nexthop->ifindex, isis_dcm_node_id(nexthop->sysid, 0) };
}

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
 * isisd also has a route to each of our subnets through the neighbour, which zebra never selects.
 * Our own vertex for a subnet has no cost, so it comes first, and is noted in `subnets`.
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

/* The caller frees the result. */
static struct reached *list_reached(struct isis_spftree *tree, size_t *count)
{
	struct route_table *subnets = route_table_init();
	struct reached *list = NULL;
	struct listnode *node;
	struct reached each;

	*count = 0;
	for (ALL_QUEUE_ELEMENTS_RO(&tree->paths, node, each.vertex)) {
		if (!VTYPE_IP(each.vertex->type) || is_connected(tree, each.vertex, subnets))
			continue;
		each.info = find_any_route(tree, &each.vertex->N.ip.p.dest);
		if (each.info)
			IGP_DCM_APPEND(MTYPE_DCM_REACHED, list, *count, each);
	}
	route_table_finish(subnets);
	return list;
}

/*
 * A route has 20 kB, so after a large SPF hardly any is in the cache, and waiting for memory is
 * most of our time. Each link of the chain to a next hop is fetched two routes before it is read.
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
	reached = list_reached(tree, &count);
	for (size_t i = 0; i < count; i++) {
		const struct isis_vertex *vertex = reached[i].vertex;
		const struct isis_route_info *info = reached[i].info;
		const struct prefix *prefix = &vertex->N.ip.p.dest;
		struct dcm_route route = { .topology = topology };
		const struct isis_nexthop *nexthop;
		struct listnode *hop;

		prefetch(&reached[i], count - i);
		/* Level 1 wins, and a prefix can have vertices of two types. */
		if (!is_active(info) || info->cost != vertex->d_N ||
		    find_route(preferred, prefix) ||
		    isis_dcm_locators_cover(&all->state->locators[topology], prefix))
			continue;

		igp_dcm_key_from_prefix(&route.key, prefix, algorithm);
		route.labelled = info->sr_algo[algorithm].present &&
				 !dcm_config_uses_srv6(&all->state->dcm->settings.engine);
		for (ALL_LIST_ELEMENTS_RO(info->nexthops, hop, nexthop))
			igp_dcm_routes_add_hop(&all->routes, &route, to_hop(nexthop));
		collect_exits(all, vertex, &route);
		if (dcm_config_strategy(&all->state->dcm->settings.engine)->detours ==
		    DCM_DETOUR_BACKUP)
			route.backup = isis_dcm_backup(tree, prefix, route.labelled);
		collect_labels(all, &route.key, info);
		igp_dcm_routes_add(&all->routes, &route);
	}
	XFREE(MTYPE_DCM_REACHED, reached);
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

/* What the exit expects under its node SID: the prefix's label, as its last hop would send it. */
static mpls_label_t label_at_exit(struct isis_area *area, const struct dcm_route_key *key,
				  const struct dcm_target *target)
{
	uint8_t sysid[ISIS_SYS_ID_LEN];
	struct isis_route_info *route;

	if (target->own_sid || target->unlabelled)
		return MPLS_LABEL_IMPLICIT_NULL;
	route = isis_dcm_find_route(area, target->topology, key);
	if (!route)
		return MPLS_INVALID_LABEL;
	if (!route->sr_algo[key->algorithm].present)
		return MPLS_LABEL_IMPLICIT_NULL;
	isis_dcm_node_sysid(target->exit, sysid);
	return sr_prefix_out_label(&area->lspdb[isis_dcm_topology_level(target->topology) - 1],
				   isis_dcm_topology_family(target->topology),
				   &route->sr_algo[key->algorithm].sid, sysid, true);
}

static const struct isis_adjacency *find_adjacency(const struct isis_area *area,
						   const struct dcm_target *target)
{
	struct interface *ifp = if_lookup_by_index((ifindex_t)target->hop.port, area->isis->vrf_id);
	const struct isis_circuit *circuit = ifp ? circuit_scan_by_ifp(ifp) : NULL;
	const struct isis_adjacency *adjacency = NULL;
	uint8_t sysid[ISIS_SYS_ID_LEN];

	if (!circuit || circuit->state != C_STATE_UP)
		return NULL;
	isis_dcm_node_sysid(target->hop.neighbor, sysid);
	if (circuit->circ_type == CIRCUIT_T_P2P)
		adjacency = circuit->u.p2p.neighbor;
	else if (circuit->circ_type == CIRCUIT_T_BROADCAST)
		adjacency = isis_adj_lookup(
			sysid, circuit->u.bc.adjdb[isis_dcm_topology_level(target->topology) - 1]);
	return adjacency && adjacency->adj_state == ISIS_ADJ_UP &&
			       !memcmp(adjacency->sysid, sysid, sizeof(sysid))
		       ? adjacency
		       : NULL;
}

bool isis_dcm_first_hop(const struct isis_area *area, const struct dcm_target *target, int family,
			struct igp_dcm_nexthop *nexthop)
{
	const struct isis_adjacency *adjacency = find_adjacency(area, target);

	*nexthop = (struct igp_dcm_nexthop){ .hop = target->hop, .family = family };
	if (adjacency && nexthop->family == AF_INET && adjacency->ipv4_address_count)
		nexthop->gateway.ipv4 = adjacency->ipv4_addresses[0];
	else if (adjacency && nexthop->family == AF_INET6 && adjacency->ll_ipv6_count)
		nexthop->gateway.ipv6 = adjacency->ll_ipv6_addrs[0];
	else
		return false;
	return true;
}

static size_t labelled_nexthops(const struct isis_route_info *route,
				struct igp_dcm_nexthop *nexthops)
{
	const struct isis_nexthop *nexthop;
	struct listnode *node;
	size_t count = 0;

	if (!route || listcount(route->nexthops) > DCM_MAX_HOPS)
		return 0;

	for (ALL_LIST_ELEMENTS_RO(route->nexthops, node, nexthop)) {
		if (!nexthop->sr.present)
			return 0;
		nexthops[count] = (struct igp_dcm_nexthop){
			.hop = to_hop(nexthop),
			.family = nexthop->family,
			.gateway = nexthop->ip,
		};
		igp_dcm_labels_add(&nexthops[count].labels, nexthop->sr.label);
		count++;
	}
	return count;
}

static size_t ofa_tunnel(const struct isis_dcm *state, const struct dcm_route_key *key,
			 const struct dcm_target *target, struct igp_dcm_nexthop *nexthops)
{
	struct dcm_route_key ofa_key;

	if (!igp_dcm_sids_ofa_key(&state->sids[target->topology], key, target, &ofa_key))
		return 0;
	return labelled_nexthops(isis_dcm_find_route(state->area, target->topology, &ofa_key),
				 nexthops);
}

size_t isis_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops)
{
	const struct isis_dcm *state = dcm->igp;
	size_t count;

	if (target->type == DCM_TARGET_BACKUP)
		return isis_dcm_backup_tunnel(isis_dcm_find_tree(state->area, target->topology, 0),
					      key, target, nexthops);
	if (dcm_config_uses_srv6(&dcm->settings.engine))
		return isis_dcm_srv6_tunnel(state, target, nexthops);
	if (target->type == DCM_TARGET_PRIMARY)
		return labelled_nexthops(isis_dcm_find_route(state->area, target->topology, key),
					 nexthops);
	if (target->type == DCM_TARGET_OFA)
		count = ofa_tunnel(state, key, target, nexthops);
	else
		count = isis_dcm_first_hop(state->area, target,
					   isis_dcm_topology_family(target->topology), nexthops);
	return igp_dcm_tunnel_add_labels(nexthops, count, target,
					 label_at_exit(state->area, key, target));
}

static bool block_has(uint32_t lower_bound, uint32_t size, mpls_label_t label)
{
	return label >= lower_bound && label - lower_bound < size;
}

static bool blocks_have(const struct isis_lsp *lsp, mpls_label_t label)
{
	const struct isis_router_cap *cap = lsp->tlvs ? lsp->tlvs->router_cap : NULL;

	return cap && (block_has(cap->srgb.lower_bound, cap->srgb.range_size, label) ||
		       block_has(cap->srlb.lower_bound, cap->srlb.range_size, label));
}

static bool is_segment_of(struct isis_area *area, const uint8_t *sysid, mpls_label_t label)
{
	for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
		const struct isis_lsp *lsp = isis_root_system_lsp(&area->lspdb[level - 1], sysid);
		const struct isis_lsp *fragment;
		struct listnode *node;

		if (!lsp)
			continue;
		if (blocks_have(lsp, label))
			return true;
		for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
			if (blocks_have(fragment, label))
				return true;
	}
	return false;
}

bool isis_dcm_is_segment(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label)
{
	struct isis_area *area = isis_dcm_area(dcm);
	const struct isis_adjacency *adjacency;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(area->adjacency_list, node, adjacency))
		if (adjacency->circuit->interface->ifindex == ifindex &&
		    is_segment_of(area, adjacency->sysid, label))
			return true;
	return false;
}
