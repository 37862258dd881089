// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Traffic per route. zebra says which prefixes and labels the packets that it sampled follow;
 * this names their routes, and scales them to the load that the port was offered.
 */
#ifndef IGP_DCM_METER_H
#define IGP_DCM_METER_H

#include "igp_dcm/core/instance.h"

/* As the engine asks, and off before a port is freed. */
void igp_dcm_meter_set(struct igp_dcm_port *port, bool on);

/* Asks a new zebra for what the last one was measuring. */
void igp_dcm_meter_connected(struct igp_dcm *dcm);

/* From the sample client: a round's traffic comes before its samples, and is used after them. */
void igp_dcm_meter_receive(const struct dcm_wire_traffic *traffic);
void igp_dcm_meter_round(struct igp_dcm *dcm);

/*
 * With each dcm_engine_routes(), the IGP clears the labels and adds the one that each next hop of
 * each labelled route expects, null labels included.
 */
void igp_dcm_meter_clear_labels(struct igp_dcm *dcm);
void igp_dcm_meter_add_label(struct igp_dcm *dcm, const struct dcm_route_key *key,
			     ifindex_t ifindex, mpls_label_t label);

#endif /* IGP_DCM_METER_H */
