// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Traffic as a fluid. Each router splits what it receives over its next hops. A link that is
 * offered more than its capacity drops the same share of everything on it.
 *
 * The paths to a destination are traced once, by asking each router on the way how it forwards,
 * and are kept until they change. Loss on one link lightens the links after it, so the loads are
 * found by iteration.
 */
#ifndef SIM_FLOW_H
#define SIM_FLOW_H

#include "lib/dcm_engine.h"
#include "sim/scenario/spf.h"

/* How traffic arrives at a router, which decides the table that forwards it. */
enum sim_class {
	SIM_IP,	      /* from outside the network */
	SIM_LABELLED, /* under the destination's label in algorithm 0 */
	SIM_DETOURED, /* under its label in the offloading Flex-Algo (OFA) */
	SIM_CLASSES,
	SIM_EXPLICIT = SIM_CLASSES, /* under adjacency segments, so that no router has a choice */
};

/* The part of a destination's traffic that a router sends over one next hop. */
struct sim_share {
	uint32_t adjacency;
	enum sim_class class; /* at the next router */
	double fraction;

	/*
	 * The rest of an explicit path. If it ends short of the destination, the traffic is lost.
	 */
	uint32_t segment_count;
	uint32_t segments[DCM_MAX_SEGMENTS];
};

/* With no shares, the traffic is dropped. */
struct sim_shares {
	uint32_t count;
	struct sim_share items[2 * DCM_MAX_HOPS];
};

/* Appends one share, unless its fraction is 0. */
void sim_shares_add(struct sim_shares *shares, uint32_t adjacency, enum sim_class class,
		    double fraction);

/* Appends an equal share for each of the hops. */
void sim_shares_ecmp(struct sim_shares *shares, const struct sim_hops *hops, enum sim_class class);

/* Says how a router forwards one class of a destination's traffic. `shares` starts out empty. */
typedef void sim_forward_fn(void *arg, uint32_t router, uint32_t destination, enum sim_class class,
			    struct sim_shares *shares);

struct sim_loads {
	double *offered_bps;  /* by link */
	double **metered_bps; /* by metered link and destination, without detoured traffic */
	double demand_bps;
	double delivered_bps;
	double stranded_bps;	    /* lost to a loop or a missing route */
	double detour_stranded_bps; /* the part of that which was on a detour */
};

/* What a link is offered, in percent of its capacity. */
double sim_loads_percent(const struct sim_loads *loads, const struct sim_network *network,
			 uint32_t link);
uint32_t sim_loads_busiest(const struct sim_loads *loads, const struct sim_network *network);

struct sim_flow;

struct sim_flow *sim_flow_new(const struct sim_network *network, sim_forward_fn *forward,
			      void *arg);
void sim_flow_free(struct sim_flow *flow);

/* The matrix must be sorted by destination. It is not copied, and is used until the next call. */
void sim_flow_demands(struct sim_flow *flow, const struct sim_demand *matrix, size_t count);

/* Call this when the forwarding of a destination has changed. SIM_NONE stands for all of them. */
void sim_flow_changed(struct sim_flow *flow, uint32_t destination);

/* Call this when a router's OFA labels have changed. Returns false if no traffic uses them. */
bool sim_flow_detours_changed(struct sim_flow *flow, uint32_t router);

/* Adds a link to `metered_bps`, or takes it out. */
void sim_flow_meter(struct sim_flow *flow, uint32_t link, bool on);

/* Computes the loads. Without `loss`, a link passes on all that it is offered, even over 100%. */
void sim_flow_solve(struct sim_flow *flow, bool loss);
const struct sim_loads *sim_flow_loads(const struct sim_flow *flow);

#endif /* SIM_FLOW_H */
