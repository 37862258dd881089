// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Driving zebra: everything that an IGP's module sends to zebra, or receives from it.
 *
 * The engine decides what should be forwarded where. This folder turns that into ZAPI messages, and
 * turns zebra's messages into the engine's input:
 *
 *   nexthop.h    adds an offload to a route or label that the IGP is about to send
 *   linger.h     delays changes to the labels of an offloading Flex-Algo (OFA)
 *   control.h    keeps plain copies of offloaded routes, for control traffic
 *   pins.h       keeps host routes that hold an SRv6 path to its first hop
 *   rebalance.h  sends the flow tables of `ecmp-rebalance`, and receives its fast samples
 *   install.h    works out when what was sent has reached the kernel
 *   sampler.h    subscribes to the interfaces' counters
 *   meter.h      asks for the traffic of each route on a congested interface
 *
 * Each of these owns its record of what zebra has been told, and rebuilds it when zebra restarts.
 *
 * They all use the daemon's own connection, which this file holds. A second connection would be
 * unsafe: when it closed, zebra would remove the daemon's routes.
 */
#ifndef IGP_DCM_ZEBRA_CONNECTION_H
#define IGP_DCM_ZEBRA_CONNECTION_H

#include <zebra.h>

#include "zclient.h"

/* Call this once, before anything else in the folder. */
void igp_dcm_zebra_init(struct zclient *zclient);

struct zclient *igp_dcm_zclient(void);
bool igp_dcm_zebra_is_connected(void);

/* Whether messages are still waiting in this daemon's buffer, where zebra cannot count them. */
bool igp_dcm_zebra_has_backlog(void);

/*
 * Sends one of the messages of zebra_dcm/dcm_wire.h, or drops it if there is no connection. The
 * caller need not check: a failure closes the connection, and the next one starts afresh.
 */
void igp_dcm_zebra_send(uint32_t type, const uint8_t *payload, size_t size);

#endif /* IGP_DCM_ZEBRA_CONNECTION_H */
