// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shortest paths from one router, in algorithm 0 or under a Flex-Algo's constraints.
 *
 * Like FRR's SPF, this one does not check that both ends advertise a link. Other routers may make
 * that check. They still agree on every path that has no one-way link, and DCM uses only such
 * paths.
 */
#ifndef DCM_SPF_H
#define DCM_SPF_H

#include "lib/topology/dcm_graph.h"

#define DCM_UNREACHABLE UINT64_MAX

struct dcm_spf {
	const struct dcm_graph *graph;
	uint32_t root;
	uint8_t algorithm;
	bool *admitted;	    /* by link; the caller may prune more before the run */
	uint64_t *distance; /* by node */

	/* Scratch space of dcm_spf_path(). */
	uint32_t *visited;
	uint32_t visit;
	uint32_t *pending;
	uint32_t *links;
};

/* Every link of all the equal-cost shortest paths to a set of nodes. */
struct dcm_path {
	uint32_t *links; /* indexes into the graph */
	uint32_t link_count;
	struct dcm_hop *hops; /* sorted */
	uint32_t hop_count;
	uint64_t signature; /* a hash of the set of links, or 0 if there is no path */
};

/* Whether a path from `root` may use a link. A Flex-Algo with a NULL definition admits none. */
bool dcm_spf_admits(const struct dcm_graph *graph, uint32_t root, const struct dcm_link *link,
		    uint8_t algorithm, const struct dcm_definition *definition);

/*
 * dcm_spf_init() admits the links that the algorithm allows, and dcm_spf_run() computes the
 * distances over them. Both return false when out of memory.
 */
bool dcm_spf_init(struct dcm_spf *spf, const struct dcm_graph *graph, uint32_t root,
		  uint8_t algorithm);
bool dcm_spf_run(struct dcm_spf *spf);
void dcm_spf_fini(struct dcm_spf *spf);

/* Whether a link lies on a shortest path to its far end. */
bool dcm_spf_uses(const struct dcm_spf *spf, uint32_t link);

/* `nodes` are the indexes of reachable nodes. These two return false when out of memory. */
bool dcm_spf_path(struct dcm_spf *spf, const uint32_t *nodes, size_t count, struct dcm_path *path);
bool dcm_path_copy(struct dcm_path *to, const struct dcm_path *from);
void dcm_path_fini(struct dcm_path *path);

/* Orders two struct dcm_hop by port and then by neighbour, for qsort(). */
int dcm_hop_compare(const void *left, const void *right);
bool dcm_hops_equal(const struct dcm_hop *a, const struct dcm_hop *b, size_t count);

#endif /* DCM_SPF_H */
