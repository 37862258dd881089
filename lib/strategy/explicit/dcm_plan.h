// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A plan: everything that the explicit-path strategies need in order to decide, copied out of the
 * engine so that it can be worked on by another thread, and then what they decided.
 *
 *   dcm_plan.c          runs it; primary flows, and rounding to slots
 *   dcm_plan_paths.c    the path sources
 *   dcm_plan_share.c    `local`, `proportional` and the probe
 *   dcm_plan_optimal.c  `optimal`, and the fit that follows a probe
 */
#ifndef DCM_PLAN_H
#define DCM_PLAN_H

#include <stdatomic.h>

#include "lib/base/dcm_array.h"
#include "lib/strategy/explicit/dcm_plan_job.h"
#include "lib/topology/dcm_mesh.h"

/* In rising order of precedence. */
enum dcm_task {
	DCM_TASK_NONE,
	DCM_TASK_SEARCH,
	DCM_TASK_SPLIT,
	DCM_TASK_TRIAL,
	DCM_TASK_ESTIMATE,
};

struct dcm_room {
	bool known; /* the load is measured or advertised; else it is assumed */
	double reported_bps;
	double level_bps; /* with our moves */
	double allowance_bps;
	double step_bps; /* of that, what one plan may add while others may be filling the link unseen */
	double encapsulation_factor; /* what one bit that we move there becomes, with its encapsulation */
};

/* A link with a capacity, counted once however many topologies it is in. */
struct dcm_resource {
	uint64_t key; /* dcm_claims_key() */
	double capacity_bps;
	struct dcm_thresholds thresholds;
	struct dcm_room room;
	double before_bps; /* its load before the probe, or negative if not known */
	double change_bps; /* by this plan */
};

/* One algorithm in one topology. */
struct dcm_subgraph {
	uint8_t topology;
	uint8_t algorithm;
	struct dcm_graph *graph;
	uint32_t root;
	uint64_t shape;	     /* paths searched under the same shape are still the best */
	bool *usable;	     /* by link */
	uint32_t *resources; /* by link, or DCM_NO_INDEX */
	struct dcm_mesh mesh;
};

/* One of our ports, whose traffic the plan may move. */
struct dcm_source {
	uint32_t port;
	uint32_t resource;
	bool relieve;	   /* else traffic only comes back */
	bool hold;	   /* and not even that, unless the others need the room */
	bool estimated;	   /* its traffic is not measured */
	bool has_estimate; /* but a probe has just shown it */
	double demand_bps; /* the most that it would be offered without DCM */
	double before_bps;
	double moved_share; /* the most that the plan changes for any destination */
};

/* A path that traffic from a port takes, or could. */
struct dcm_weighted_path {
	uint32_t port;
	uint32_t slots;
	struct dcm_explicit_path path;
};

struct dcm_candidate_path {
	struct dcm_weighted_path weighted;
	uint32_t old_slots;
	double share; /* of the commodity's traffic */
	bool priced;  /* found for today's loads, so not kept in reserve */
};

struct dcm_flow {
	uint32_t link;
	double share;
};

/* The traffic for one destination that leaves by one port. */
struct dcm_commodity {
	uint64_t destination;
	struct dcm_subgraph *subgraph;
	struct dcm_source *source;
	uint32_t *exits; /* node indexes */
	uint32_t exit_count;

	double traffic_bps;   /* of the routes that may move */
	double following_bps; /* of those that are offloaded now */
	uint32_t route_count;
	double slot_share;
	uint32_t slot_limit;
	bool ipv6;
	bool labelled;
	bool search;

	struct dcm_candidate_path *candidates;
	uint32_t candidate_count;

	/* The primary path from that port on, by per-hop ECMP. */
	struct dcm_flow *flows;
	uint32_t flow_count;
	uint32_t primary_hops;

	enum dcm_reason reason; /* why no more of it moves */
	uint32_t culprit;
};

struct dcm_plan {
	enum dcm_task task;
	struct dcm_config config;
	uint64_t generation;
	bool confirmed;

	struct dcm_source *sources;
	struct dcm_subgraph *subgraphs;
	struct dcm_resource *resources;
	struct dcm_commodity *commodities;
	uint32_t source_count;
	uint32_t subgraph_count;
	uint32_t resource_count;
	uint32_t commodity_count;

	/* The one member that another thread may set. The run then ends soon, with no usable result. */
	atomic_bool cancelled;

	bool failed; /* out of memory */
	bool fell_back;
	bool worthwhile;
};

/* dcm_plan.c */

/* NULL if the commodity has that path already, or when out of memory. */
struct dcm_candidate_path *dcm_plan_add_candidate(struct dcm_plan *plan,
						  struct dcm_commodity *commodity,
						  const struct dcm_explicit_path *path);

/* A link's resource, or NULL for a link out of a pseudonode. */
struct dcm_resource *dcm_plan_resource(const struct dcm_plan *plan,
				       const struct dcm_commodity *commodity, uint32_t link);

/* The part of a commodity that crosses a link on the primary path. */
double dcm_plan_primary_share(const struct dcm_commodity *commodity, uint32_t link);

/* Turns shares into whole slots, never upwards, and back. */
void dcm_plan_round(struct dcm_commodity *commodity);

/* Sets each resource's change from the shares, for all traffic or for that which is measured. */
void dcm_plan_sum_changes(struct dcm_plan *plan, bool measured_only);

/* dcm_plan_paths.c */
void dcm_plan_search(struct dcm_plan *plan);

/* Adds each commodity's cheapest path at the loads that the plan has reached. False if none is new. */
bool dcm_plan_price(struct dcm_plan *plan);

/* dcm_plan_share.c */
void dcm_plan_share(struct dcm_plan *plan);

/* Cuts the shares that rest on an estimate to what is safe however wrong that is. */
void dcm_plan_restrain(struct dcm_plan *plan);

/* dcm_plan_optimal.c: false if the solver failed. */
bool dcm_plan_optimize(struct dcm_plan *plan);
bool dcm_plan_estimate(struct dcm_plan *plan);

#endif /* DCM_PLAN_H */
