// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * `ecmp-rebalance` between the engines and zebra: its own subscription to samples, the flow
 * tables, and the weights by which routes and labels follow them.
 */
#ifndef IGP_DCM_ZEBRA_REBALANCE_H
#define IGP_DCM_ZEBRA_REBALANCE_H

#include "igp_dcm/core/instance.h"

/* Call when an instance is configured or deleted. */
void igp_dcm_rebalance_subscribe(void);

/* Call on each connection to zebra, which then has neither subscription nor tables. */
void igp_dcm_rebalance_connected(void);

/* `s` is at the payload of a DCM_OPAQUE_QUEUES message. */
void igp_dcm_rebalance_receive(struct stream *s);

/* The engine's distribute() callback. */
void igp_dcm_rebalance_distribute(void *arg, const struct dcm_flow_table *table, bool present);

/* The last change to a route's or a label's next hops, after any offload. */
void igp_dcm_rebalance_weigh(const struct igp_dcm *dcm, const struct dcm_route_key *key,
			     bool label_entry, struct zapi_nexthop *nexthops, uint16_t count);

#endif /* IGP_DCM_ZEBRA_REBALANCE_H */
