// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_route.h"

#include "igp_dcm/zebra/nexthop.h"
#include "lib/base/dcm_array.h"
#include "lib/topology/dcm_spf.h"
#include "ospfd_dcm/ospf_flex_area.h"
#include "ospfd_dcm/ospf_flex_neighbor.h"

mpls_label_t ospf_flex_label_at(const struct ospf_flex_area *area, const struct igp_dcm_sid *sids,
				size_t count, uint64_t router)
{
	const struct ospf_flex_router *next = ospf_flex_router_find(area, router);
	const struct igp_dcm_sid *sid = sids;
	mpls_label_t label;

	for (size_t i = 0; i < count; i++) {
		if (sids[i].exit.node != router)
			continue;
		sid = &sids[i];
		if (!(sid->flags & OSPF_FLEX_SID_NO_PHP))
			return MPLS_LABEL_IMPLICIT_NULL;
		if (sid->flags & OSPF_FLEX_SID_EXPLICIT_NULL)
			return MPLS_LABEL_IPV4_EXPLICIT_NULL;
	}
	label = next && count ? ospf_flex_srgb_label(&next->srgb, sid->index) : 0;
	return label ? label : MPLS_INVALID_LABEL;
}

/* Finds the graph's nodes for the nearest advertisers, counting the prefix's own metric at each. */
static size_t find_nearest(const struct dcm_spf *spf, const struct igp_dcm_sid *sids, size_t count,
			   uint32_t *nearest)
{
	uint64_t least = DCM_UNREACHABLE;
	size_t found = 0;

	for (size_t i = 0; i < count; i++) {
		uint32_t node = dcm_graph_find_node(spf->graph, sids[i].exit.node);
		uint64_t distance = node == DCM_NO_INDEX ? DCM_UNREACHABLE : spf->distance[node];

		if (distance == DCM_UNREACHABLE || distance + sids[i].exit.metric > least)
			continue;
		if (distance + sids[i].exit.metric < least)
			found = 0;
		least = distance + sids[i].exit.metric;
		nearest[found++] = node;
	}
	return found;
}

static void find_nexthops(struct dcm_spf *spf, const struct igp_dcm_sid *sids, size_t count,
			  struct ospf_flex_route *route)
{
	const struct ospf_flex_area *area = &ospf_flex.areas[route->area];
	uint32_t *nearest = XCALLOC(MTYPE_OSPF_FLEX, count * sizeof(*nearest));
	size_t nearest_count = find_nearest(spf, sids, count, nearest);
	struct dcm_path path;

	if (nearest_count && dcm_spf_path(spf, nearest, nearest_count, &path)) {
		route->exit = spf->graph->nodes[nearest[0]].id;
		for (size_t i = 0; i < MIN(path.hop_count, (uint32_t)DCM_MAX_HOPS); i++) {
			mpls_label_t label = ospf_flex_label_at(area, sids, count,
								path.hops[i].neighbor);
			struct igp_dcm_nexthop nexthop;

			if (label == MPLS_INVALID_LABEL ||
			    !ospf_flex_nexthop(&path.hops[i], &nexthop))
				continue;
			igp_dcm_labels_add(&nexthop.labels, label);
			darr_push_mt(route->nexthops, nexthop, MTYPE_OSPF_FLEX);
		}
		dcm_path_fini(&path);
	}
	XFREE(MTYPE_OSPF_FLEX, nearest);
}

static void add_route(struct ospf_flex_routes *table, size_t place, struct dcm_spf *spf,
		      const struct igp_dcm_sid *sids, size_t count)
{
	const struct ospf_flex_area *area = &ospf_flex.areas[place];
	const struct ospf_flex_router *self = ospf_flex_router_find(area, ospf_flex_self());
	const struct interface *loopback = if_get_vrf_loopback(ospf_flex.ospf->vrf_id);
	const struct igp_dcm_sid *own = NULL;
	struct ospf_flex_route route = {
		.key = sids->key,
		.area = place,
		.label = ospf_flex_srgb_label(&self->srgb, sids->index),
	};

	for (size_t i = 0; i < count; i++) {
		route.ambiguous |= sids[i].index != sids->index;
		if (sids[i].exit.node == self->id)
			own = &sids[i];
	}
	if (!own)
		find_nexthops(spf, sids, count, &route);
	else if (own->flags == OSPF_FLEX_SID_NO_PHP && loopback)
		route.pop_ifindex = loopback->ifindex;

	/* All border routers rank areas alike, so a packet only ever moves on to a better one. */
	if (!own)
		route.preference = (1ULL + sids->other_area) << 32 | ntohl(area->id.s_addr);
	if (route.label && (own || darr_len(route.nexthops)))
		darr_push_mt(table->routes, route, MTYPE_OSPF_FLEX);
	else
		darr_free(route.nexthops);
}

static void add_algorithm(struct ospf_flex_routes *table, size_t place, uint8_t algorithm)
{
	const struct ospf_flex_area *area = &ospf_flex.areas[place];
	const struct igp_dcm_sid *sids = area->sids.by_prefix;
	struct dcm_spf spf;
	size_t end;

	if (!dcm_spf_init(&spf, area->graph, dcm_graph_find_node(area->graph, ospf_flex_self()),
			  algorithm))
		return;
	ospf_flex.spf_runs[algorithm]++;
	if (dcm_spf_run(&spf)) {
		for (size_t i = 0; i < darr_len(area->sids.by_prefix); i = end) {
			end = i + 1;
			while (end < darr_len(area->sids.by_prefix) &&
			       !memcmp(&sids[end].key, &sids[i].key, sizeof(sids->key)))
				end++;
			if (sids[i].key.algorithm == algorithm)
				add_route(table, place, &spf, &sids[i], end - i);
		}
	}
	dcm_spf_fini(&spf);
}

static int compare_keys(const void *left, const void *right)
{
	const struct ospf_flex_route *a = left;
	const struct ospf_flex_route *b = right;

	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static int compare_preferences(const void *left, const void *right)
{
	const struct ospf_flex_route *a = left;
	const struct ospf_flex_route *b = right;
	int order = compare_keys(a, b);

	return order ? order : dcm_compare(a->preference, b->preference);
}

static int compare_labels(const void *left, const void *right)
{
	const struct ospf_flex_route *a = left;
	const struct ospf_flex_route *b = right;

	return dcm_compare(a->label, b->label);
}

static void keep_preferred(struct ospf_flex_routes *table)
{
	size_t kept = 0;

	dcm_array_sort(table->routes, darr_len(table->routes), sizeof(*table->routes),
		       compare_preferences);
	for (size_t i = 0; i < darr_len(table->routes); i++) {
		if (kept && !compare_keys(&table->routes[i], &table->routes[kept - 1]))
			darr_free(table->routes[i].nexthops);
		else
			table->routes[kept++] = table->routes[i];
	}
	darr_setlen(table->routes, kept);
}

/*
 * Marks as a conflict each route whose label a SID in algorithm 0 has. The table is sorted by
 * label.
 */
static void yield_to_base(struct ospf_flex_routes *table, const struct ospf_flex_area *area)
{
	const struct ospf_flex_router *self = ospf_flex_router_find(area, ospf_flex_self());

	for (size_t i = 0; self && i < darr_len(area->base_sids.by_prefix); i++) {
		const struct ospf_flex_route key = {
			.label = ospf_flex_srgb_label(&self->srgb,
						      area->base_sids.by_prefix[i].index),
		};
		struct ospf_flex_route *route = dcm_array_find(
			&key, table->routes, darr_len(table->routes), sizeof(key), compare_labels);

		if (route)
			route->conflict = true;
	}
}

static void find_conflicts(struct ospf_flex_routes *table)
{
	struct ospf_flex_route *routes = table->routes;

	if (!routes)
		return;
	for (size_t i = 0; i < darr_len(table->routes); i++)
		routes[i].conflict = routes[i].ambiguous;
	dcm_array_sort(routes, darr_len(table->routes), sizeof(*routes), compare_labels);
	for (size_t i = 1; i < darr_len(table->routes); i++)
		if (routes[i].label == routes[i - 1].label)
			routes[i].conflict = routes[i - 1].conflict = true;
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		yield_to_base(table, &ospf_flex.areas[i]);
	dcm_array_sort(routes, darr_len(table->routes), sizeof(*routes), compare_keys);
}

/* Calls `visit` for each algorithm that we take part in, in each area. */
static void visit_algorithms(struct ospf_flex_routes *table, const struct ospf_flex_routes *old,
			     void (*visit)(struct ospf_flex_routes *table,
					   const struct ospf_flex_routes *old, size_t place,
					   const struct dcm_definition *definition))
{
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++) {
		const struct dcm_graph *graph = ospf_flex.areas[i].graph;
		const struct ospf_flex_router *self = ospf_flex_router_find(&ospf_flex.areas[i],
									    ospf_flex_self());

		for (uint32_t j = 0; graph && self && j < graph->definition_count; j++)
			if (dcm_algorithm_has(&self->algorithms, graph->definitions[j].algorithm))
				visit(table, old, i, &graph->definitions[j]);
	}
}

static void digest_links(struct ospf_flex_routes *table, const struct ospf_flex_routes *old,
			 size_t place, const struct dcm_definition *definition)
{
	const struct dcm_graph *graph = ospf_flex.areas[place].graph;
	uint64_t *digest = &table->links[definition->algorithm];

	(void)old;
	*digest = dcm_mix(*digest, place);
	for (uint32_t i = 0; i < graph->link_count; i++) {
		const struct dcm_link *link = &graph->links[i];

		if (dcm_definition_admits(definition, &link->affinity))
			*digest = dcm_mix(dcm_mix(*digest, link->from),
					  dcm_mix(link->to, link->port));
	}
}

static bool keeps_routes(const struct ospf_flex_routes *table, const struct ospf_flex_routes *old,
			 uint8_t algorithm)
{
	return !ospf_flex.table_outdated && table->links[algorithm] == old->links[algorithm];
}

static void add_if_changed(struct ospf_flex_routes *table, const struct ospf_flex_routes *old,
			   size_t place, const struct dcm_definition *definition)
{
	if (!keeps_routes(table, old, definition->algorithm))
		add_algorithm(table, place, definition->algorithm);
}

static void add_copy(struct ospf_flex_routes *table, const struct ospf_flex_route *route)
{
	struct ospf_flex_route copy = *route;

	copy.nexthops = NULL;
	for (size_t i = 0; i < darr_len(route->nexthops); i++)
		darr_push_mt(copy.nexthops, route->nexthops[i], MTYPE_OSPF_FLEX);
	darr_push_mt(table->routes, copy, MTYPE_OSPF_FLEX);
}

void ospf_flex_routes_compute(struct ospf_flex_routes *table, const struct ospf_flex_routes *old)
{
	*table = (struct ospf_flex_routes){ 0 };
	visit_algorithms(table, old, digest_links);
	visit_algorithms(table, old, add_if_changed);
	for (size_t i = 0; i < darr_len(old->routes); i++)
		if (keeps_routes(table, old, old->routes[i].key.algorithm))
			add_copy(table, &old->routes[i]);
	keep_preferred(table);
	find_conflicts(table);
}

static const struct ospf_flex_route *find(const struct ospf_flex_routes *table,
					  const struct dcm_route_key *key)
{
	const struct ospf_flex_route wanted = { .key = *key };

	return dcm_array_find(&wanted, table->routes, darr_len(table->routes), sizeof(wanted),
			      compare_keys);
}

static bool is_installed(const struct ospf_flex_route *route)
{
	return route && !route->conflict && (darr_len(route->nexthops) || route->pop_ifindex);
}

const struct ospf_flex_route *ospf_flex_route_find(const struct dcm_route_key *key)
{
	const struct ospf_flex_route *route = find(&ospf_flex.table, key);

	return is_installed(route) ? route : NULL;
}

static void send_label(const struct ospf_flex_route *route, int cmd, bool may_wait)
{
	struct zapi_labels zl = { .type = ZEBRA_LSP_OSPF_SR, .local_label = route->label };
	/* FRR may be built with room for fewer next hops than a route has here. */
	size_t most = MIN((size_t)ospf_flex.ospf->max_multipath, array_size(zl.nexthops));
	size_t count = MIN(darr_len(route->nexthops), most);
	struct prefix prefix;

	for (size_t i = 0; cmd != ZEBRA_MPLS_LABELS_DELETE && i < count; i++)
		igp_dcm_nexthop_to_zapi(&route->nexthops[i], ospf_flex.ospf->vrf_id,
					&zl.nexthops[zl.nexthop_num++]);
	if (cmd != ZEBRA_MPLS_LABELS_DELETE && route->pop_ifindex)
		zl.nexthops[zl.nexthop_num++] = (struct zapi_nexthop){
			.type = NEXTHOP_TYPE_IFINDEX,
			.ifindex = route->pop_ifindex,
			.label_num = 1,
			.labels = { MPLS_LABEL_IMPLICIT_NULL },
		};

	igp_dcm_key_to_prefix(&route->key, &prefix);
	if (!may_wait || !ospf_flex.client ||
	    !ospf_flex.client->holds(&prefix, route->key.algorithm, cmd, &zl))
		(void)zebra_send_mpls_labels(zclient, cmd, &zl);
}

void ospf_flex_route_send(const struct ospf_flex_route *route)
{
	if (is_installed(route))
		send_label(route, ZEBRA_MPLS_LABELS_REPLACE, true);
}

static bool forward_alike(const struct ospf_flex_route *a, const struct ospf_flex_route *b)
{
	if (a->label != b->label || a->pop_ifindex != b->pop_ifindex ||
	    darr_len(a->nexthops) != darr_len(b->nexthops))
		return false;
	for (size_t i = 0; i < darr_len(a->nexthops); i++) {
		const struct igp_dcm_nexthop *x = &a->nexthops[i];
		const struct igp_dcm_nexthop *y = &b->nexthops[i];

		if (x->hop.port != y->hop.port ||
		    !IPV4_ADDR_SAME(&x->gateway.ipv4, &y->gateway.ipv4) ||
		    x->labels.count != y->labels.count || x->labels.stack[0] != y->labels.stack[0])
			return false;
	}
	return true;
}

void ospf_flex_routes_install(struct ospf_flex_routes *old)
{
	const struct ospf_flex_routes *new = &ospf_flex.table;
	bool yielded = false;

	for (size_t i = 0; i < darr_len(old->routes); i++) {
		const struct ospf_flex_route *was = &old->routes[i];
		const struct ospf_flex_route *is = find(new, &was->key);
		bool conflict = is && is->conflict;

		if (!is_installed(was) || (is_installed(is) && is->label == was->label))
			continue;
		send_label(was, ZEBRA_MPLS_LABELS_DELETE, !conflict);
		yielded |= conflict;
	}
	for (size_t i = 0; i < darr_len(new->routes); i++) {
		const struct ospf_flex_route *was = find(old, &new->routes[i].key);

		if (!is_installed(was) || !forward_alike(was, &new->routes[i]))
			ospf_flex_route_send(&new->routes[i]);
	}
	/*
	 * zebra cannot tell our labels from ospfd's, so we may just have deleted one that ospfd
	 * needs.
	 */
	if (yielded && ospf_flex.ospf->new_table)
		ospf_sr_update_task(ospf_flex.ospf);

	for (size_t i = 0; i < darr_len(old->routes); i++)
		darr_free(old->routes[i].nexthops);
	darr_free(old->routes);
}
