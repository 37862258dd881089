// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Traffic as a fluid. Each router splits what it holds over its next hops, and a link that is
 * offered more than its capacity drops the same share of everything on it.
 *
 * The paths to a destination are kept as a list of arcs in forwarding order, and are traced anew
 * only when they change. Loss on one link lightens the next, so loads are found by iteration.
 */
#ifndef SIM_FLOW_H
#define SIM_FLOW_H

#include "lib/dcm_engine.h"
#include "sim/scenario/network.h"

/* How traffic arrives at a router, which decides the table that forwards it. */
enum sim_class {
	SIM_IP,	      /* from outside the network */
	SIM_LABELLED, /* under the destination's label in algorithm 0 */
	SIM_DETOURED, /* under its label in the OFA */
	SIM_CLASSES,
	SIM_EXPLICIT = SIM_CLASSES, /* under adjacency segments, so that no router has a choice */
};

struct sim_share {
	uint32_t adjacency;
	enum sim_class class; /* at the next router */
	double fraction;

	/* An explicit path goes on by these adjacencies. If they end short, its traffic is lost. */
	uint32_t segment_count;
	uint32_t segments[DCM_MAX_SEGMENTS];
};

/* With no shares, the traffic is dropped. */
struct sim_shares {
	uint32_t count;
	struct sim_share items[2 * DCM_MAX_HOPS];
};

typedef void sim_forward_fn(void *arg, uint32_t router, uint32_t destination, enum sim_class class,
			    struct sim_shares *shares);

struct sim_loads {
	double *offered_bps;  /* to each link */
	double **metered_bps; /* for some links, by destination, without what is on a detour */
	double demand_bps;
	double delivered_bps;
	double stranded_bps;	    /* met a loop or no route */
	double detour_stranded_bps; /* the part of that which was on a detour */
};

struct sim_flow;

struct sim_flow *sim_flow_new(const struct sim_network *network, sim_forward_fn *forward,
			      void *arg);
void sim_flow_free(struct sim_flow *flow);

/* A matrix in order of destination, which must stay as it is until the next call. */
void sim_flow_demands(struct sim_flow *flow, const struct sim_demand *matrix, size_t count);

/* `forward` now answers differently: for one destination, or for all with SIM_NONE. */
void sim_flow_changed(struct sim_flow *flow, uint32_t destination);

/* The same for detoured traffic at one router. False if none passes there. */
bool sim_flow_detours_changed(struct sim_flow *flow, uint32_t router);

/* Adds a link to `metered_bps`, or takes it out. */
void sim_flow_meter(struct sim_flow *flow, uint32_t link, bool on);

/* Without `loss`, links pass on all that they are offered. The result holds until the next call. */
const struct sim_loads *sim_flow_solve(struct sim_flow *flow, bool loss);

#endif /* SIM_FLOW_H */
