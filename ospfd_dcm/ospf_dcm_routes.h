// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gives the engine ospfd's routes, and builds the tunnels to its targets.
 *
 * The engine needs each route's exits, which are the routers at which the route leaves the area.
 * Those are the advertising routers of the route's paths. This holds for every kind of route,
 * because ospfd copies the paths of an inter-area route from its route to the border router, and
 * those of an external route from its route to the ASBR or the forwarding address.
 */
#ifndef OSPF_DCM_ROUTES_H
#define OSPF_DCM_ROUTES_H

#include "ospfd_dcm/ospf_flex_state.h"

void ospf_dcm_feed_routes(struct igp_dcm *dcm);

/* Has ospfd send its route to a prefix to zebra again, if it has one. */
void ospf_dcm_route_resend(const struct prefix *prefix);

/* This is `tunnel` of struct igp_dcm_ops. */
size_t ospf_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);

#endif /* OSPF_DCM_ROUTES_H */
