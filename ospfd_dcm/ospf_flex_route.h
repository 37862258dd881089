// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Runs the constrained SPF of each Flex-Algo, and installs the resulting labels in the LFIB. A
 * Flex-Algo has no IP routes, so only traffic that is given one of its labels follows it.
 */
#ifndef OSPF_FLEX_ROUTE_H
#define OSPF_FLEX_ROUTE_H

#include "ospfd_dcm/ospf_flex_state.h"

/*
 * Computes a new table. An algorithm that can use the same links as before keeps its routes from
 * `old`, unless ospf_flex.table_outdated is set.
 */
void ospf_flex_routes_compute(struct ospf_flex_routes *table, const struct ospf_flex_routes *old);

/* Sends zebra the differences between `old` and ospf_flex.table, and frees `old`. */
void ospf_flex_routes_install(struct ospf_flex_routes *old);

void ospf_flex_route_send(const struct ospf_flex_route *route);

/* Returns NULL unless the key has a route that is installed. */
const struct ospf_flex_route *ospf_flex_route_find(const struct dcm_route_key *key);

/*
 * The label that `router` expects on packets for the prefix that has these SIDs, or
 * MPLS_INVALID_LABEL if it has none.
 */
mpls_label_t ospf_flex_label_at(const struct ospf_flex_area *area, const struct igp_dcm_sid *sids,
				size_t count, uint64_t router);

#endif /* OSPF_FLEX_ROUTE_H */
