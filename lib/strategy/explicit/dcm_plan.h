// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A plan holds all that the explicit-path strategies need for one decision, and then the decision
 * itself. It is a copy of the engine's state, so another thread can work on it.
 *
 * It states the problem as a multi-commodity flow. A source is one of our ports. A commodity is the
 * traffic for one destination that leaves by one source. A resource is a link with a capacity. The
 * decision is the share of each commodity that takes each of its candidate paths.
 *
 * Each of these files calls only those that come before it:
 *
 *   dcm_plan.c           arithmetic on shares and slots
 *   dcm_plan_primary.c   follows each commodity along its primary path
 *   dcm_plan_paths.c     finds candidate paths
 *   dcm_plan_share.c     splits for `local` and `proportional`, and in a trial
 *   dcm_plan_model.c     builds rows for the next two, which solve with dcm_lp.c
 *   dcm_plan_optimal.c   splits for `optimal`
 *   dcm_plan_estimate.c  estimates traffic after a trial
 *   dcm_plan_job.c       runs a plan's task
 */
#ifndef DCM_PLAN_H
#define DCM_PLAN_H

#include <stdatomic.h>

#include "lib/base/dcm_array.h"
#include "lib/base/dcm_config.h"
#include "lib/topology/dcm_mesh.h"

/* When ports need different tasks, the one that is listed later goes first. */
enum dcm_task {
	DCM_TASK_NONE,
	DCM_TASK_SEARCH,   /* Find paths ahead of congestion, and move nothing. */
	DCM_TASK_SPLIT,	   /* Decide how much traffic takes each path. */
	DCM_TASK_TRIAL,	   /* Move a little of every commodity, to see how the loads change. */
	DCM_TASK_ESTIMATE, /* Work out each commodity's traffic from that change. */
};

/* How full a link is, and how much of the rest this router may take. */
struct dcm_room {
	bool known;	      /* The load is measured or advertised. Otherwise it is assumed. */
	double reported_bps;  /* that load */
	double level_bps;     /* the same, plus our moves that it cannot show yet */
	double allowance_bps; /* the most that we may add */

	/*
	 * The most that one plan may add if the load is not known, since others may be adding too.
	 */
	double step_bps;

	/*
	 * The bits that the link carries for each bit that we move there, with its tunnel's header.
	 */
	double encapsulation_factor;
};

/* A link with a capacity. A link that is in several topologies is still one resource. */
struct dcm_resource {
	uint64_t key; /* identifies the link in every topology */
	double capacity_bps;
	struct dcm_thresholds thresholds;
	struct dcm_room room;
	double before_bps; /* its load before the trial, or a negative number if that is unknown */
	double change_bps; /* what this plan adds to its load */
	double others_bps; /* the most that other ports' earlier moves put on it */
};

/* The part of one topology that one algorithm may use. */
struct dcm_subgraph {
	uint8_t topology;
	uint8_t algorithm;
	struct dcm_graph *graph;
	uint32_t root;
	uint64_t shape;	     /* a hash; paths need no new search while it stays the same */
	bool *usable;	     /* whether a new path may cross each link */
	uint32_t *resources; /* the resource of each link, or DCM_NO_INDEX */
	struct dcm_mesh mesh;
};

/*
 * One of our ports, whose traffic the plan may move. If neither `relieve` nor `hold` is set, its
 * traffic is being restored: it may only come back to the port.
 */
struct dcm_source {
	uint32_t port;
	uint32_t resource;
	bool relieve;	    /* The port is congested, and traffic must leave it. */
	bool hold;	    /* Its offloads stay, unless a linear program finds a better split. */
	bool estimated;	    /* Its traffic is not measured. */
	bool has_estimate;  /* A trial has just given an estimate instead. */
	double demand_bps;  /* the most that it would be offered without DCM */
	double before_bps;  /* its load before the trial */
	double moved_share; /* the largest change that the plan makes to any commodity's share */
};

/*
 * A path for a port's traffic. A route's traffic is counted in a fixed number of equal slots, and
 * `slots` of them take this path. A path with none is kept in reserve.
 */
struct dcm_weighted_path {
	uint32_t port;
	uint32_t slots;
	struct dcm_explicit_path path;
};

struct dcm_candidate_path {
	struct dcm_weighted_path weighted;
	uint32_t old_slots; /* before this plan */
	double share;	    /* of the commodity's traffic, under this plan */
	bool priced;	    /* It was found for the present loads, so it is not kept in reserve. */
};

/* The share of a commodity that its primary path puts on a link. */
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
	double following_bps; /* of those among them that are offloaded now */
	uint32_t route_count;
	double slot_share;   /* the share of the commodity that one slot carries */
	uint32_t slot_limit; /* the most slots that may move */
	bool ipv6;
	bool labelled;
	bool search; /* Its candidate paths are missing or out of date. */

	struct dcm_candidate_path *candidates;
	uint32_t candidate_count;

	/* The primary path from the port on, with ECMP at each hop. */
	struct dcm_flow *flows;
	uint32_t flow_count;
	uint32_t primary_hops;

	enum dcm_reason reason; /* why no more of it moves */
	uint32_t culprit;	/* the link to blame for that, or DCM_NO_INDEX */
};

struct dcm_plan {
	enum dcm_task task;
	struct dcm_config config;
	uint64_t generation; /* lets the engine see that the plan has gone out of date */
	bool confirmed;	     /* Our own claim had reached the other routers when it was made. */

	struct dcm_source *sources;
	struct dcm_subgraph *subgraphs;
	struct dcm_resource *resources;
	struct dcm_commodity *commodities;
	uint32_t source_count;
	uint32_t subgraph_count;
	uint32_t resource_count;
	uint32_t commodity_count;

	/* This is the only member that another thread may set during a run. */
	atomic_bool cancelled;

	bool failed;	 /* Memory ran out, or the run was cancelled early. */
	bool fell_back;	 /* The solver failed, so a simpler method gave the result. */
	bool worthwhile; /* The split gains enough to be applied. Otherwise the old one is kept. */
};

/* Returns NULL if the commodity has that path already, or when out of memory. */
struct dcm_candidate_path *dcm_plan_add_candidate(struct dcm_plan *plan,
						  struct dcm_commodity *commodity,
						  const struct dcm_explicit_path *path);

/* Returns NULL for a link with no capacity, such as one that leaves a pseudonode. */
struct dcm_resource *dcm_plan_resource(const struct dcm_plan *plan,
				       const struct dcm_commodity *commodity, uint32_t link);

/* The share of a commodity that its primary path puts on a link. */
double dcm_plan_primary_share(const struct dcm_commodity *commodity, uint32_t link);

/* Rounds each path's share down to a whole number of slots, and sets its `slots` to match. */
void dcm_plan_round(struct dcm_commodity *commodity);

/*
 * Computes each resource's `change_bps` from the shares. With `measured_only`, it leaves out the
 * ports whose traffic is estimated.
 */
void dcm_plan_sum_changes(struct dcm_plan *plan, bool measured_only);

#endif /* DCM_PLAN_H */
