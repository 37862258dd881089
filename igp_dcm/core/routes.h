// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Collects an IGP's routes, to hand them to the engine all at once.
 *
 * Start with a zeroed struct igp_dcm_routes. For each route, start with no hops and no exits, add
 * those, and then add the route itself.
 */
#ifndef IGP_DCM_CORE_ROUTES_H
#define IGP_DCM_CORE_ROUTES_H

#include "igp_dcm/core/sids.h"

/* Each member is a darr. The hops and exits of all routes lie end to end, in the routes' order. */
struct igp_dcm_routes {
	struct dcm_route *routes;
	struct dcm_hop *hops;
	struct dcm_exit *exits;
};

void igp_dcm_routes_add_hop(struct igp_dcm_routes *all, struct dcm_route *route,
			    struct dcm_hop hop);
void igp_dcm_routes_add_exit(struct igp_dcm_routes *all, struct dcm_route *route,
			     struct dcm_exit exit);

/*
 * If the prefix has a SID of its own in its offloading Flex-Algo (OFA), this adds the routers that
 * advertise the SID as the route's exits, and returns true.
 */
bool igp_dcm_routes_add_own_sid(struct igp_dcm_routes *all, struct dcm_route *route,
				const struct igp_dcm *dcm, const struct igp_dcm_sids *sids);
void igp_dcm_routes_add(struct igp_dcm_routes *all, const struct dcm_route *route);

/* Hands the routes to the engine, and frees them. */
void igp_dcm_routes_feed(struct igp_dcm_routes *all, struct igp_dcm *dcm);

#endif /* IGP_DCM_CORE_ROUTES_H */
