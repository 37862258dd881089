// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Look-ups in the results of isisd's SPF, and in its adjacencies.
 */
#ifndef ISIS_DCM_SPF_H
#define ISIS_DCM_SPF_H

#include "isisd_dcm/isis_dcm_view.h"

#include "isisd/isis_route.h"

/* Returns NULL if isisd does not compute this algorithm in this topology. */
struct isis_spftree *isis_dcm_find_tree(const struct isis_area *area, uint8_t topology,
					uint8_t algorithm);

/* Returns a tree's route to a prefix, active or not. Both the tree and the result may be NULL. */
struct isis_route_info *isis_dcm_tree_route(const struct isis_spftree *tree,
					    const struct prefix *prefix);

/* Whether a route, which may be NULL, was found by the latest SPF. */
static inline bool isis_dcm_route_is_active(const struct isis_route_info *route)
{
	return route && CHECK_FLAG(route->flag, ISIS_ROUTE_FLAG_ACTIVE);
}

/* Returns the active route for a key, or NULL. */
struct isis_route_info *isis_dcm_find_route(const struct isis_area *area, uint8_t topology,
					    const struct dcm_route_key *key);

/* Whether a route has switched to its LFA or TI-LFA backup, where it stays until the next SPF. */
bool isis_dcm_is_rerouted(const struct isis_area *area, const struct prefix *prefix,
			  uint8_t algorithm);

static inline struct dcm_hop isis_dcm_hop(const struct isis_nexthop *nexthop)
{
	return (struct dcm_hop){ (uint32_t)nexthop->ifindex, isis_dcm_node_id(nexthop->sysid, 0) };
}

/*
 * Fills in the next hop for `target->hop`, with a gateway of the given family and no labels or
 * SIDs. Returns false if the adjacency is not up, or has no address of that family.
 */
bool isis_dcm_first_hop(const struct isis_area *area, const struct dcm_target *target, int family,
			struct igp_dcm_nexthop *nexthop);

#endif /* ISIS_DCM_SPF_H */
