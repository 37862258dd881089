// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Measures the traffic of each route on a port, for the strategies that need it.
 *
 * zebra samples the packets that the port sends, and reports which prefix or label each follows.
 * This file finds the IGP's route for each, and scales the samples up to the load that the port was
 * offered.
 */
#ifndef IGP_DCM_ZEBRA_METER_H
#define IGP_DCM_ZEBRA_METER_H

#include "igp_dcm/core/instance.h"

/* Starts or ends the measuring of a port, as the engine asks. */
void igp_dcm_meter_set(struct igp_dcm_port *port, bool on);

/* Call this before a port is freed. */
void igp_dcm_meter_free(struct igp_dcm_port *port);

/* The errno with which zebra last failed to sample the port's packets, or 0. */
int igp_dcm_meter_error(const struct igp_dcm_port *port);

/* Asks a new zebra to measure the ports that the last one was measuring. */
void igp_dcm_meter_connected(struct igp_dcm *dcm);

/*
 * A round's traffic arrives before its samples, in DCM_OPAQUE_TRAFFIC messages. The first function
 * stores the payload of one. The second hands the traffic to the engine, and is called after the
 * samples, because it needs the ports' new loads.
 */
void igp_dcm_meter_receive(struct stream *s);
void igp_dcm_meter_round(struct igp_dcm *dcm);

/*
 * Whenever the IGP gives the engine its routes, it clears the labels. It then adds the outgoing
 * label of each next hop of each labelled route, null labels included.
 */
void igp_dcm_meter_clear_labels(struct igp_dcm *dcm);
void igp_dcm_meter_add_label(struct igp_dcm *dcm, const struct dcm_route_key *key,
			     ifindex_t ifindex, mpls_label_t label);

#endif /* IGP_DCM_ZEBRA_METER_H */
