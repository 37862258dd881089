// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Builds the tunnel to one of the engine's targets from isisd's routes and adjacencies, and
 * recognises the labels of other routers' tunnels.
 */
#ifndef ISIS_DCM_TUNNEL_H
#define ISIS_DCM_TUNNEL_H

#include "igp_dcm/core/instance.h"

/* These are `tunnel` and `is_segment` of struct igp_dcm_ops. */
size_t isis_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);
bool isis_dcm_is_segment(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label);

#endif /* ISIS_DCM_TUNNEL_H */
