// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The network and its demands, as read from the input. A run changes neither.
 *
 * A link is one direction of an interface: it has a capacity, a metric and a load. An adjacency
 * is a neighbour on a link. A point-to-point link has one, and a link to a LAN has several.
 */
#ifndef SIM_NETWORK_H
#define SIM_NETWORK_H

#include "sim/base/util.h"

#define SIM_MAX_ROUTERS	    10000
#define SIM_MAX_ADJACENCIES 100000
#define SIM_MAX_DEMANDS	    2000000
#define SIM_MAX_SECONDS	    604800

/* RFC 5305 section 3: SPF does not use a link with the next higher metric. */
#define SIM_MAX_METRIC 0xfffffe

struct sim_node {
	char *name;
	double x; /* `x` is east and `y` is north, in any unit; all 0 if unknown */
	double y;
	bool overloaded; /* It carries no transit traffic. */
	bool avoided;	 /* Explicit paths must not cross it. */
};

struct sim_link {
	uint32_t from;
	uint32_t to; /* on a LAN, one of the neighbours */
	uint32_t metric;
	double capacity_bps; /* 0 until it is known */
	double delay_ms;
	size_t line; /* where the input describes it */
	bool lan;
	bool placeholder; /* The capacity may be only what FRR advertises by default. */
};

struct sim_adjacency {
	uint32_t from;
	uint32_t to;
	uint32_t link;
	uint32_t reverse; /* the first adjacency in the other direction, or SIM_NONE */
};

struct sim_name {
	const char *name;
	uint32_t node;
};

struct sim_network {
	struct sim_node *nodes;
	struct sim_link *links;
	struct sim_adjacency *adjacencies; /* sorted by from, to and link, once sealed */
	uint32_t node_count;
	uint32_t link_count;
	uint32_t adjacency_count;

	/* Node n has adjacencies[first[n] .. first[n + 1]). */
	uint32_t *first;
	struct sim_name *names; /* sorted, ignoring case */
	bool noted_numbers;	/* The user has been told of a label that looks like an index. */
};

struct sim_demand {
	uint32_t from;
	uint32_t to;
	double rate_bps;
	uint64_t start_ms; /* when its matrix starts */
};

/* A matrix is all the demands that have one start time. Each matrix replaces the one before. */
struct sim_demands {
	struct sim_demand *items; /* sorted by time, destination and source, once sealed */
	size_t count;
};

uint32_t sim_network_add_node(struct sim_network *network, const struct sim_place *place,
			      const char *name);
uint32_t sim_network_add_link(struct sim_network *network, const struct sim_link *link);

/* The adjacencies of one link must be added one after another. */
void sim_network_add_adjacency(struct sim_network *network, const struct sim_place *place,
			       uint32_t link, uint32_t to);

/* Sorts and indexes the network. Call this after the last addition, and before any lookup. */
void sim_network_seal(struct sim_network *network);
void sim_network_free(struct sim_network *network);

/* Returns the first adjacency from one node to another, or SIM_NONE. Parallel ones follow it. */
uint32_t sim_network_adjacency(const struct sim_network *network, uint32_t from, uint32_t to);

/* The number of a node's adjacencies. */
static inline uint32_t sim_network_degree(const struct sim_network *network, uint32_t node)
{
	return network->first[node + 1] - network->first[node];
}

/* This is true of exactly one adjacency of each link, so a loop can use it to visit links once. */
static inline bool sim_network_leads_link(const struct sim_network *network, uint32_t adjacency)
{
	const struct sim_adjacency *hop = &network->adjacencies[adjacency];

	return network->links[hop->link].to == hop->to;
}

/*
 * Finds the node that a user means. It tries `name` as a label, then as a label in any letter case,
 * and then as an index. If none fits, the program ends.
 */
uint32_t sim_network_node(struct sim_network *network, const struct sim_place *place,
			  const char *name);
bool sim_network_has(const struct sim_network *network, const char *name);

/* Reads "A:B", where the names may contain colons too. With `wildcards`, "*" gives SIM_NONE. */
void sim_network_pair(struct sim_network *network, const struct sim_place *place, const char *text,
		      bool wildcards, uint32_t pair[2]);

/* These return new strings that are safe to print. */
char *sim_pair_name(const struct sim_network *network, uint32_t a, const char *between, uint32_t b);
char *sim_link_name(const struct sim_network *network, uint32_t link);

void sim_demands_add(struct sim_demands *demands, const struct sim_place *place,
		     const struct sim_demand *demand);
void sim_demands_seal(struct sim_demands *demands);

#endif /* SIM_NETWORK_H */
