// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns the engine's splits into weighted next hops, in the messages that an IGP sends to zebra.
 * The IGP's own tables never hold an offload, so whatever it sends without these calls is plain.
 */
#ifndef IGP_DCM_ZEBRA_NEXTHOP_H
#define IGP_DCM_ZEBRA_NEXTHOP_H

#include "igp_dcm/core/instance.h"

void igp_dcm_nexthop_init(void);

/* These two add the route's offload and its rebalancing weights, if it has any, to a message. */
void igp_dcm_offload_route(struct igp_dcm *dcm, struct zapi_route *api);
void igp_dcm_offload_label(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm,
			   struct zapi_labels *zl);

void igp_dcm_nexthop_to_zapi(const struct igp_dcm_nexthop *nexthop, vrf_id_t vrf_id,
			     struct zapi_nexthop *znh);

#endif /* IGP_DCM_ZEBRA_NEXTHOP_H */
