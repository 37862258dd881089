// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state behind dcm_rebalance.h, and what the rest of the engine asks of it.
 *
 *   dcm_groups.c      which routes share a flow table, and what the host is told of that
 *   dcm_rebalancer.c   when buckets move, and where to
 */
#ifndef DCM_GROUPS_H
#define DCM_GROUPS_H

#include "lib/rebalance/dcm_queue.h"
#include "lib/dcm_rebalance.h"

struct dcm_port;

/* What a port is to the groups that it is a member of. Starts as zeroes. */
struct dcm_port_balance {
	struct dcm_queue queue;
	uint64_t fresh_until_ms;
	bool assessed;	      /* in this round */
	double added_bps;     /* what it has been given since */
	uint64_t settling_ms; /* until then, its load may not yet show that buckets have left */
	size_t turn;	      /* the group that gives up the next bucket */
};

struct dcm_group {
	struct dcm_flow_table table;
	size_t routes;
	struct dcm_route_key first;
	bool changed; /* the host has yet to be told */

	/* By member: if it sheds before then, it undoes a move, or a drift, that it has just had. */
	uint64_t swing_until_ms[DCM_MAX_HOPS];
	uint64_t relapse_until_ms[DCM_MAX_HOPS];

	uint32_t swings;
	uint64_t swung_ms;
	uint64_t damped_until_ms;
	uint32_t relapses;
	uint64_t congested_ms; /* when a member last was */
	uint64_t drift_ms;     /* no drift before this */
};

struct dcm_group_route {
	struct dcm_route_key key;
	bool labelled;
	uint32_t group;
	uint64_t kept_until_ms; /* DCM_NEVER unless the engine has lost the route */
};

/* Starts as zeroes. */
struct dcm_groups {
	struct dcm_group *groups;
	size_t count;
	struct dcm_group_route *routes; /* by key */
	size_t route_count;
	bool live; /* they are in the FIB, as this is no dry run */
};

struct dcm_rebalancer {
	struct dcm_groups all;
	struct dcm_flow_table *retired; /* the host keeps these until their routes have left */
	size_t retired_count;
	bool supported;
	uint64_t regroup_ms;
	uint64_t busy_until_ms;	   /* samples are frequent until then */
	uint64_t pending_until_ms; /* the FIB is awaited until then */
};

/* dcm_groups.c. Call the first after a change of the routes or of the configuration. */
void dcm_groups_update(struct dcm_engine *engine, uint64_t now_ms);
void dcm_groups_fini(struct dcm_groups *all);

/* Call once no route waits for its batch. Has the host remove the tables that are out of use. */
void dcm_groups_release_tables(struct dcm_engine *engine);

/* Hands the tables that have changed to the host, and returns whether there was any. */
bool dcm_groups_commit(struct dcm_engine *engine);

/* For the group of one route, or for all with NULL. Returns how many routes were held. */
size_t dcm_groups_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *key,
				uint64_t now_ms);

/*
 * An offload takes its share of what each member really carries. `split` has `slots` for a member
 * that lost nothing, and is changed only if the route is rebalanced.
 */
void dcm_groups_scale(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      const uint32_t *ports, size_t count, uint32_t slots, struct dcm_split *split);

/* dcm_rebalancer.c: when to ask again whether a detour may relieve a port, or 0 if it may now. */
uint64_t dcm_rebalance_goes_first(const struct dcm_engine *engine, const struct dcm_port *port,
				  uint64_t now_ms);

#endif /* DCM_GROUPS_H */
