// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rebalancer's state, which only this folder may see. A group is the set of routes whose
 * equal-cost next hops leave by the same ports. Those ports are its members.
 */
#ifndef DCM_GROUPS_H
#define DCM_GROUPS_H

#include "lib/rebalance/dcm_rebalancer.h"

struct dcm_group {
	struct dcm_flow_table table;
	size_t routes;
	struct dcm_route_key first;
	bool changed; /* the host has yet to be told */

	/*
	 * A member that has just been given a bucket should not have to shed one. If it does, we
	 * call that a swing where the bucket came from a congested member, and a relapse where it
	 * came by drifting. By member, these are the times until which shedding counts as either.
	 */
	uint64_t swing_until_ms[DCM_MAX_HOPS];
	uint64_t relapse_until_ms[DCM_MAX_HOPS];

	uint32_t swings;
	uint64_t swung_ms; /* the time of the latest swing */
	uint64_t damped_until_ms;
	uint32_t relapses;
	uint64_t congested_ms; /* when a member was last congested */
	uint64_t drift_ms;     /* no bucket drifts before this */
};

struct dcm_group_route {
	struct dcm_route_key key;
	bool labelled;
	uint32_t group;
	uint64_t kept_until_ms; /* DCM_NEVER unless the route has left the engine's table */
};

/* Zeroed means that there is no group. */
struct dcm_groups {
	struct dcm_group *groups;
	size_t count;
	struct dcm_group_route *routes; /* sorted by key */
	size_t route_count;
	bool live; /* their tables are in the FIB, as this is not a dry run */
};

struct dcm_rebalancer {
	const struct dcm_config *config;
	struct dcm_host_ref host;
	struct dcm_ports *ports;
	const struct dcm_table *table;
	struct dcm_fib_queue *fib;
	struct dcm_extension port_extension;

	bool supported;
	struct dcm_groups all;

	/* Tables that are out of use. The host keeps them until their routes have been sent again. */
	struct dcm_flow_table *retired;
	size_t retired_count;

	uint64_t regroup_ms;	   /* when the groups are next built again */
	uint64_t busy_until_ms;	   /* until then, samples are frequent */
	uint64_t pending_until_ms; /* until then, no bucket moves unless the FIB has caught up */
};

void dcm_groups_fini(struct dcm_groups *all);

/* Has the host remove the retired tables. This is the FIB queue's drained(); `arg` is the rebalancer. */
void dcm_groups_release_tables(void *arg);

/* Hands the tables that have changed to the host, and returns whether there was any. */
bool dcm_groups_commit(struct dcm_rebalancer *rebalancer);

#endif /* DCM_GROUPS_H */
