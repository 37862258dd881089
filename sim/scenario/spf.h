// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shortest paths as the IGP computes them. The engine checks the IGP's first hops against its own,
 * so this must share no code with the engine, or that check could never fail.
 */
#ifndef SIM_SPF_H
#define SIM_SPF_H

#include <math.h>

#include "sim/base/heap.h"
#include "sim/scenario/network.h"

/* Working memory, and the result of the last search. */
struct sim_spf {
	const struct sim_network *network;
	double *costs;	   /* of each adjacency, set by the caller; INFINITY leaves it out */
	double *distances; /* INFINITY where unreachable */
	uint32_t *parents; /* the adjacency that leads to each node */
	uint32_t *order;   /* the nodes reached, nearest first */
	uint32_t reached;
	struct sim_heap heap;
};

void sim_spf_init(struct sim_spf *spf, const struct sim_network *network);
void sim_spf_free(struct sim_spf *spf);

/* Runs Dijkstra's algorithm. Paths for `traffic` avoid overloaded routers, and others do not. */
void sim_spf_search(struct sim_spf *spf, uint32_t root, bool traffic);

/* A router's ECMP next hops: for each destination, a bit for each of its adjacencies. */
struct sim_table {
	uint8_t *bits;
	uint32_t width; /* bytes for each destination */
};

/* Computes a router's table. Every cost must be above 0. The caller frees `bits`. */
struct sim_table sim_spf_table(struct sim_spf *spf, uint32_t root);

struct sim_hops {
	uint32_t count;
	uint32_t adjacencies[DCM_MAX_HOPS];
};

void sim_table_hops(const struct sim_table *table, const struct sim_network *network,
		    uint32_t router, uint32_t destination, struct sim_hops *hops);
bool sim_table_same(const struct sim_table *a, const struct sim_table *b, uint32_t destination);

/* The caller frees the copy's `bits`. */
struct sim_table sim_table_copy(const struct sim_table *table, const struct sim_network *network);

/* Copies one destination's next hops between two tables of the same router. */
void sim_table_copy_hops(struct sim_table *to, const struct sim_table *from, uint32_t destination);

#endif /* SIM_SPF_H */
