// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_dcm_routes.h"

#include "igp_dcm/core/routes.h"
#include "igp_dcm/zebra/meter.h"
#include "lib/topology/dcm_spf.h"
#include "ospfd_dcm/ospf_dcm_labels.h"
#include "ospfd_dcm/ospf_flex_neighbor.h"
#include "ospfd_dcm/ospf_flex_route.h"

/* A route's paths, without those that ospfd prunes before it installs them. */
struct paths {
	const struct ospf_area *area;
	struct dcm_hop hops[DCM_MAX_HOPS];
	uint32_t exits[DCM_MAX_HOPS];
	size_t hop_count;
	size_t exit_count;
};

static struct ospf_route *find_route(struct route_table *table, const struct prefix *prefix)
{
	struct route_node *node = table ? route_node_lookup(table, prefix) : NULL;
	struct ospf_route *route = node ? node->info : NULL;

	if (node)
		route_unlock_node(node);
	return route;
}

void ospf_dcm_route_resend(const struct prefix *prefix)
{
	struct ospf *ospf = ospf_flex.ospf;
	struct ospf_route *route = find_route(ospf->new_table, prefix);
	struct prefix_ipv4 destination = { AF_INET, prefix->prefixlen, prefix->u.prefix4 };

	/* Despite its name, this table holds the current external routes. */
	if (!route)
		route = find_route(ospf->old_external_route, prefix);
	if (route && route->type == OSPF_DESTINATION_NETWORK)
		ospf_zebra_add(ospf, &destination, route);
}

/* Returns false unless the path leads through a neighbour, in the same area as the other paths. */
static bool add_path(struct paths *paths, const struct ospf_path *path)
{
	const struct ospf_neighbor *neighbor = ospf_flex_neighbor(path->ifindex, 0, path->nexthop);
	uint32_t exit = ntohl(path->adv_router.s_addr);
	size_t hop = 0;
	size_t place = 0;

	if (!neighbor || (paths->area && paths->area != neighbor->oi->area) ||
	    paths->hop_count == DCM_MAX_HOPS || paths->exit_count == DCM_MAX_HOPS)
		return false;
	paths->area = neighbor->oi->area;

	/*
	 * The hop and the exit are each written after the last entry, and counted only if they are
	 * new.
	 */
	paths->hops[paths->hop_count] = (struct dcm_hop){ (uint32_t)path->ifindex,
							  ntohl(neighbor->router_id.s_addr) };
	while (!dcm_hops_equal(&paths->hops[hop], &paths->hops[paths->hop_count], 1))
		hop++;
	paths->hop_count += hop == paths->hop_count;
	paths->exits[paths->exit_count] = exit;
	while (paths->exits[place] != exit)
		place++;
	paths->exit_count += place == paths->exit_count;
	return exit != ospf_flex_self();
}

static bool read_paths(struct paths *paths, const struct ospf_route *route)
{
	const struct ospf_path *path;
	struct listnode *node;

	paths->area = NULL;
	paths->hop_count = 0;
	paths->exit_count = 0;
	for (ALL_LIST_ELEMENTS_RO(route->paths, node, path))
		if (paths->hop_count < ospf_flex.ospf->max_multipath && !add_path(paths, path))
			return false;
	return paths->hop_count > 0;
}

/*
 * Only the first hop of ospfd's TI-LFA is taken. Its label stacks can start with one of our own
 * Adj-SIDs, or hold labels from our own SRGB, which mean nothing to the neighbour.
 */
static struct dcm_backup find_backup(const struct ospf_route *route, const struct paths *paths)
{
	const struct ospf_path *path = listnode_head(route->paths);
	const struct ospf_interface *oi;
	struct listnode *node;

	if (paths->hop_count != 1 || !path->srni.backup_label_stack)
		return (struct dcm_backup){ 0 };
	for (ALL_LIST_ELEMENTS_RO(paths->area->oiflist, node, oi)) {
		const struct ospf_neighbor *neighbor =
			ospf_flex_neighbor(oi->ifp->ifindex, 0, path->srni.backup_nexthop);

		if (neighbor)
			return (struct dcm_backup){ { (uint32_t)oi->ifp->ifindex,
						      ntohl(neighbor->router_id.s_addr) } };
	}
	return (struct dcm_backup){ 0 };
}

/*
 * ospfd has no backup for an inter-area or external route. Such a route goes the same way as its
 * exit's loopback, so it borrows that route's backup.
 */
static struct dcm_backup borrow_backup(const struct paths *paths)
{
	const struct prefix loopback = { .family = AF_INET,
					 .prefixlen = IPV4_MAX_BITLEN,
					 .u.prefix4 = { htonl(paths->exits[0]) } };
	const struct ospf_route *route = find_route(ospf_flex.ospf->new_table, &loopback);
	struct paths own;

	if (paths->hop_count != 1 || !route || !read_paths(&own, route) ||
	    !dcm_hops_equal(own.hops, paths->hops, 1))
		return (struct dcm_backup){ 0 };
	return find_backup(route, &own);
}

static void collect_route(struct igp_dcm_routes *all, struct igp_dcm *dcm,
			  const struct prefix *prefix, const struct ospf_route *source)
{
	const struct ospf_flex_area *area;
	const struct zapi_nexthop *labelled;
	struct dcm_route route = { 0 };
	struct paths paths;
	size_t count;

	if (source->type != OSPF_DESTINATION_NETWORK || !read_paths(&paths, source))
		return;
	area = ospf_flex_area_find(paths.area->area_id);
	if (!area || area - ospf_flex.areas >= DCM_MAX_TOPOLOGIES)
		return;

	route.topology = (uint8_t)(area - ospf_flex.areas);
	igp_dcm_key_from_prefix(&route.key, prefix, 0);
	if (igp_dcm_detours(dcm) == DCM_DETOUR_BACKUP)
		route.backup = source->path_type == OSPF_PATH_INTRA_AREA
				       ? find_backup(source, &paths)
				       : borrow_backup(&paths);
	count = ospf_dcm_label_nexthops(prefix, &labelled);
	route.labelled = count > 0;
	for (size_t i = 0; i < count; i++)
		igp_dcm_meter_add_label(dcm, &route.key, labelled[i].ifindex,
					labelled[i].labels[0]);

	for (size_t i = 0; i < paths.hop_count; i++)
		igp_dcm_routes_add_hop(all, &route, paths.hops[i]);
	if (!igp_dcm_routes_add_own_sid(all, &route, dcm, &area->sids))
		for (size_t i = 0; i < paths.exit_count; i++)
			igp_dcm_routes_add_exit(all, &route, (struct dcm_exit){ paths.exits[i] });
	igp_dcm_routes_add(all, &route);
}

static void collect_table(struct igp_dcm_routes *all, struct igp_dcm *dcm,
			  struct route_table *table)
{
	for (struct route_node *node = table ? route_top(table) : NULL; node;
	     node = route_next(node))
		if (node->info)
			collect_route(all, dcm, &node->p, node->info);
}

static void collect_flex_route(struct igp_dcm_routes *all, struct igp_dcm *dcm,
			       const struct ospf_flex_route *source)
{
	struct dcm_route route = { .key = source->key,
				   .topology = (uint8_t)source->area,
				   .labelled = true };

	if (!darr_len(source->nexthops) || source->conflict || source->area >= DCM_MAX_TOPOLOGIES)
		return;
	for (size_t i = 0; i < darr_len(source->nexthops); i++) {
		const struct igp_dcm_nexthop *nexthop = &source->nexthops[i];

		igp_dcm_routes_add_hop(all, &route, nexthop->hop);
		igp_dcm_meter_add_label(dcm, &route.key, (ifindex_t)nexthop->hop.port,
					nexthop->labels.count ? nexthop->labels.stack[0]
							      : MPLS_LABEL_IMPLICIT_NULL);
	}
	if (!igp_dcm_routes_add_own_sid(all, &route, dcm, &ospf_flex.areas[source->area].sids))
		igp_dcm_routes_add_exit(all, &route, (struct dcm_exit){ source->exit });
	igp_dcm_routes_add(all, &route);
}

void ospf_dcm_feed_routes(struct igp_dcm *dcm)
{
	struct igp_dcm_routes all = { 0 };

	igp_dcm_meter_clear_labels(dcm);
	collect_table(&all, dcm, ospf_flex.ospf->new_table);
	collect_table(&all, dcm, ospf_flex.ospf->old_external_route);
	for (size_t i = 0; i < darr_len(ospf_flex.table.routes); i++)
		if (dcm_config_offloads(&dcm->settings.engine,
					ospf_flex.table.routes[i].key.algorithm))
			collect_flex_route(&all, dcm, &ospf_flex.table.routes[i]);
	igp_dcm_routes_feed(&all, dcm);
}

/*
 * Returns the label that the exit expects under its node SID. That is the prefix's label, as the
 * exit's neighbour would send it.
 */
static mpls_label_t label_at_exit(const struct ospf_flex_area *area,
				  const struct dcm_route_key *key, const struct dcm_target *target)
{
	const struct zapi_nexthop *labelled;
	const struct igp_dcm_sid *sids;
	struct prefix prefix;
	size_t count;

	igp_dcm_key_to_prefix(key, &prefix);
	if (target->own_sid || target->unlabelled ||
	    (!key->algorithm && !ospf_dcm_label_nexthops(&prefix, &labelled)))
		return MPLS_LABEL_IMPLICIT_NULL;

	/* Only a router that advertises the SID is known to have its label. */
	count = igp_dcm_sids_of_prefix(key->algorithm ? &area->sids : &area->base_sids, key, &sids);
	for (size_t i = 0; i < count; i++)
		if (sids[i].exit.node == target->exit)
			return ospf_flex_label_at(area, &sids[i], 1, target->exit);
	return MPLS_INVALID_LABEL;
}

static size_t ofa_tunnel(const struct dcm_route_key *key, const struct dcm_target *target,
			 struct igp_dcm_nexthop *nexthops)
{
	const struct ospf_flex_route *route = NULL;
	struct dcm_route_key ofa_key;

	if (igp_dcm_sids_ofa_key(&ospf_flex.areas[target->topology].sids, key, target, &ofa_key))
		route = ospf_flex_route_find(&ofa_key);
	/* Between border routers, the label may lead through another area than the engine saw. */
	if (!route || route->area != target->topology)
		return 0;
	for (size_t i = 0; i < darr_len(route->nexthops); i++)
		nexthops[i] = route->nexthops[i];
	return darr_len(route->nexthops);
}

static size_t primary_tunnel(const struct dcm_route_key *key, const struct dcm_target *target,
			     struct igp_dcm_nexthop *nexthop)
{
	const struct ospf_flex_route *route = ospf_flex_route_find(key);
	const struct zapi_nexthop *labelled;
	struct prefix prefix;
	size_t count;

	for (size_t i = 0; route && i < darr_len(route->nexthops); i++)
		nexthop[i] = route->nexthops[i];
	if (key->algorithm)
		return route ? darr_len(route->nexthops) : 0;

	igp_dcm_key_to_prefix(key, &prefix);
	count = ospf_dcm_label_nexthops(&prefix, &labelled);
	if (!ospf_flex_nexthop(&target->hop, nexthop))
		return 0;
	for (size_t i = 0; i < count; i++) {
		if ((uint32_t)labelled[i].ifindex != target->hop.port ||
		    !IPV4_ADDR_SAME(&labelled[i].gate.ipv4, &nexthop->gateway.ipv4))
			continue;
		igp_dcm_labels_add(&nexthop->labels, labelled[i].labels[0]);
		return 1;
	}
	return 0;
}

size_t ospf_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops)
{
	const struct ospf_flex_area *area = &ospf_flex.areas[target->topology];
	size_t count;

	(void)dcm;
	if (target->type == DCM_TARGET_PRIMARY)
		return primary_tunnel(key, target, nexthops);
	if (target->type == DCM_TARGET_OFA)
		count = ofa_tunnel(key, target, nexthops);
	else
		count = ospf_flex_nexthop(&target->hop, nexthops);
	return igp_dcm_tunnel_add_labels(nexthops, count, target, label_at_exit(area, key, target));
}
