// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gathers an IGP's routes for the engine. Start from zeroes. A route begins with no hops and no
 * exits: add those, and then the route itself.
 */
#ifndef IGP_DCM_CORE_ROUTES_H
#define IGP_DCM_CORE_ROUTES_H

#include "igp_dcm/core/sids.h"

/* The hops and exits of all routes lie end to end, in the order of the routes. */
struct igp_dcm_routes {
	struct dcm_route *routes;
	struct dcm_hop *hops;
	struct dcm_exit *exits;
};

void igp_dcm_routes_add_hop(struct igp_dcm_routes *all, struct dcm_route *route,
			    struct dcm_hop hop);
void igp_dcm_routes_add_exit(struct igp_dcm_routes *all, struct dcm_route *route,
			     struct dcm_exit exit);

/* If the prefix has a SID of its own in its OFA, makes its advertisers the exits. */
bool igp_dcm_routes_add_own_sid(struct igp_dcm_routes *all, struct dcm_route *route,
				const struct igp_dcm *dcm, const struct igp_dcm_sids *sids);
void igp_dcm_routes_add(struct igp_dcm_routes *all, const struct dcm_route *route);

/* Hands them to the engine, and frees them. */
void igp_dcm_routes_feed(struct igp_dcm_routes *all, struct igp_dcm *dcm);

#endif /* IGP_DCM_CORE_ROUTES_H */
