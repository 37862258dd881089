// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Carries `ecmp-rebalance` between the engines and zebra. It has its own subscription, to faster
 * samples. It also sends the flow tables, and gives routes and labels the weights that tie them to
 * a table.
 */
#ifndef IGP_DCM_ZEBRA_REBALANCE_H
#define IGP_DCM_ZEBRA_REBALANCE_H

#include "igp_dcm/core/instance.h"

/* Call this when an instance is configured or deleted. */
void igp_dcm_rebalance_subscribe(void);

/* Call this on each connection to zebra, which then has neither a subscription nor tables. */
void igp_dcm_rebalance_connected(void);

/* Takes in a report of queues. `s` must be at the payload of a DCM_OPAQUE_QUEUES message. */
void igp_dcm_rebalance_receive(struct stream *s);

/* This is distribute() of struct dcm_host. */
void igp_dcm_rebalance_distribute(void *arg, const struct dcm_flow_table *table, bool present);

/* Weighs the next hops of a route or a label. Call it last, after any offload has been added. */
void igp_dcm_rebalance_weigh(const struct igp_dcm *dcm, const struct dcm_route_key *key,
			     bool label_entry, struct zapi_nexthop *nexthops, uint16_t count);

#endif /* IGP_DCM_ZEBRA_REBALANCE_H */
