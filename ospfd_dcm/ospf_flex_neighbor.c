// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_neighbor.h"

/* On a broadcast link, routers that are not the DR or its backup stop at 2-Way. */
static struct ospf_neighbor *find_neighbor(const struct ospf_interface *oi, uint32_t router_id,
					   struct in_addr address)
{
	for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
		struct ospf_neighbor *neighbor = node->info;

		if (!neighbor || neighbor == oi->nbr_self || neighbor->state < NSM_TwoWay)
			continue;
		if (router_id ? ntohl(neighbor->router_id.s_addr) == router_id
			      : IPV4_ADDR_SAME(&neighbor->src, &address)) {
			route_unlock_node(node);
			return neighbor;
		}
	}
	return NULL;
}

struct ospf_neighbor *ospf_flex_neighbor(ifindex_t ifindex, uint32_t router_id,
					 struct in_addr address)
{
	const struct interface *ifp = if_lookup_by_index(ifindex, ospf_flex.ospf->vrf_id);

	if (!ifp || !ifp->info)
		return NULL;
	for (struct route_node *node = route_top(IF_OIFS(ifp)); node; node = route_next(node)) {
		const struct ospf_interface *oi = node->info;
		struct ospf_neighbor *neighbor = oi ? find_neighbor(oi, router_id, address) : NULL;

		if (neighbor) {
			route_unlock_node(node);
			return neighbor;
		}
	}
	return NULL;
}

bool ospf_flex_nexthop(const struct dcm_hop *hop, struct igp_dcm_nexthop *nexthop)
{
	const struct ospf_neighbor *neighbor = ospf_flex_neighbor(
		(ifindex_t)hop->port, (uint32_t)hop->neighbor, (struct in_addr){ 0 });

	memset(nexthop, 0, sizeof(*nexthop));
	if (!neighbor)
		return false;
	nexthop->hop = *hop;
	nexthop->family = AF_INET;
	nexthop->gateway.ipv4 = neighbor->src;
	return true;
}

/*
 * The data of an unnumbered link is its ifindex in a Router-LSA, but in other LSAs it is an address
 * that several interfaces share. So the neighbour must match too.
 */
struct ospf_interface *ospf_flex_interface(const struct ospf_area *area,
					   const struct ospf_flex_link_id *link)
{
	struct ospf_interface *oi;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(area->oiflist, node, oi)) {
		if (oi->type == OSPF_IFTYPE_VIRTUALLINK || oi->type == OSPF_IFTYPE_LOOPBACK ||
		    (ntohl(oi->address->u.prefix4.s_addr) != link->data &&
		     (uint32_t)oi->ifp->ifindex != link->data))
			continue;
		if (link->type != LSA_LINK_TYPE_POINTOPOINT ||
		    find_neighbor(oi, link->id, (struct in_addr){ 0 }))
			return oi;
	}
	return NULL;
}
