// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns the engine's splits into weighted next hops, in the messages that an IGP sends to zebra.
 * The IGP's own tables never hold an offload, so whatever it sends without these calls is plain.
 */
#ifndef IGP_DCM_NEXTHOP_H
#define IGP_DCM_NEXTHOP_H

#include "igp_dcm/core/instance.h"

void igp_dcm_nexthop_init(struct zclient *zclient);

/* Each leaves the message as it is unless the route is offloaded. */
void igp_dcm_offload_route(struct igp_dcm *dcm, struct zapi_route *api);
void igp_dcm_offload_label(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm,
			   struct zapi_labels *zl);

/* Adds a label at the bottom. Implicit null is no label. */
void igp_dcm_labels_add(struct igp_dcm_labels *labels, mpls_label_t label);

void igp_dcm_nexthop_to_zapi(const struct igp_dcm_nexthop *nexthop, vrf_id_t vrf_id,
			     struct zapi_nexthop *znh);

/* Answers the engine's question from the IGP's next hops. */
void igp_dcm_describe_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
			     const struct dcm_target *target, struct dcm_tunnel *tunnel);

#endif /* IGP_DCM_NEXTHOP_H */
