// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/rebalance/ owns `ecmp-rebalance`, which shifts flows among a route's equal-cost next hops. It
 * owns the groups of routes, their flow tables, and each port's congestion index. It runs beside any
 * strategy, and has faster samples of its own. lib/dcm_rebalance.h is the hosts' side of it.
 *
 *   dcm_queue       turns a port's counters into its congestion index
 *   dcm_flow_table  how many hash buckets each port of a group holds
 *   dcm_groups      which routes share a flow table, and what the host is told of that
 *   dcm_rebalancer  when buckets move, and where to
 *
 * A port's own equal-cost neighbours are a cheaper way out than a detour. So a strategy waits while
 * rebalancing can still help, and a flow table stands still once one of its ports is offloaded.
 */
#ifndef DCM_REBALANCER_H
#define DCM_REBALANCER_H

#include "lib/link/dcm_port.h"
#include "lib/rebalance/dcm_group_status.h"
#include "lib/route/dcm_fib_queue.h"
#include "lib/route/dcm_member.h"

struct dcm_rebalancer;

/* Call this before there is any port. Returns NULL when out of memory. */
struct dcm_rebalancer *dcm_rebalancer_new(struct dcm_ports *ports, const struct dcm_table *table,
					  struct dcm_fib_queue *fib);

/* Call this after the last port has gone. */
void dcm_rebalancer_free(struct dcm_rebalancer *rebalancer);

/* Builds the groups again, after a change of the routes or of the configuration. */
void dcm_rebalancer_regroup(struct dcm_rebalancer *rebalancer, uint64_t now_ms);

/* For the group of one route, or for all with NULL. Returns how many routes were held. */
size_t dcm_rebalancer_clear_damping(struct dcm_rebalancer *rebalancer,
				    const struct dcm_route_key *key, uint64_t now_ms);

/* Returns 0 if a detour may relieve a port now, and otherwise the time at which to ask again. */
uint64_t dcm_rebalancer_goes_first(const struct dcm_rebalancer *rebalancer,
				   const struct dcm_port *port, uint64_t now_ms);

/* A member's share of its route's traffic. Unless the route is rebalanced, that is `route_share`. */
double dcm_rebalancer_share(const struct dcm_rebalancer *rebalancer, const struct dcm_entry *entry,
			    const struct dcm_member *member);

/*
 * The weights from dcm_entry_weigh() assume that ECMP is even. If the route is rebalanced, this
 * scales them, so that an offload takes its share of what each member really carries.
 */
void dcm_rebalancer_scale(const struct dcm_rebalancer *rebalancer, const struct dcm_entry *entry,
			  const uint32_t *ports, struct dcm_split *split);

/* These do the work of the functions in lib/dcm_rebalance.h, and are described there. */
void dcm_rebalancer_supported(struct dcm_rebalancer *rebalancer, bool supported, uint64_t now_ms);
uint32_t dcm_rebalancer_interval_ms(const struct dcm_rebalancer *rebalancer, uint64_t now_ms);
void dcm_rebalancer_sample(struct dcm_rebalancer *rebalancer, uint32_t port,
			   const struct dcm_sample *sample, uint64_t now_ms);
void dcm_rebalancer_round(struct dcm_rebalancer *rebalancer, bool settled, uint64_t now_ms);
bool dcm_rebalancer_buckets(const struct dcm_rebalancer *rebalancer,
			    const struct dcm_route_key *key, const uint32_t *ports, size_t count,
			    uint32_t *buckets);
bool dcm_rebalancer_group(const struct dcm_rebalancer *rebalancer, size_t index, uint64_t now_ms,
			  struct dcm_group_status *status);
bool dcm_rebalancer_queue(const struct dcm_rebalancer *rebalancer, uint32_t port, uint64_t now_ms,
			  struct dcm_queue_status *status);

#endif /* DCM_REBALANCER_H */
