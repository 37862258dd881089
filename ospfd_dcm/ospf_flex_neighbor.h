// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Look-ups in ospfd's own interfaces and neighbours.
 */
#ifndef OSPF_FLEX_NEIGHBOR_H
#define OSPF_FLEX_NEIGHBOR_H

#include "ospfd_dcm/ospf_flex_state.h"

/*
 * Returns a neighbour that we can forward to, or NULL. It is found by its router id, or by its
 * address if `router_id` is 0.
 */
struct ospf_neighbor *ospf_flex_neighbor(ifindex_t ifindex, uint32_t router_id,
					 struct in_addr address);

/* Fills in the next hop for a hop, without labels. Returns false if there is no such neighbour. */
bool ospf_flex_nexthop(const struct dcm_hop *hop, struct igp_dcm_nexthop *nexthop);

/* Returns the interface of a link in one of our own LSAs, or NULL. */
struct ospf_interface *ospf_flex_interface(const struct ospf_area *area,
					   const struct ospf_flex_link_id *link);

#endif /* OSPF_FLEX_NEIGHBOR_H */
