// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Cheapest paths within a bound on hops, over routers and adjacency segments.
 *
 * An arc is one hop between routers: a link, or the two links through a pseudonode.
 */
#ifndef DCM_MESH_H
#define DCM_MESH_H

#include "lib/base/dcm_host_api.h"
#include "lib/topology/dcm_graph.h"

/* An explicit path from this router. */
struct dcm_explicit_path {
	uint8_t hop_count;
	uint8_t link_count;
	uint32_t links[2 * DCM_MAX_SEGMENTS]; /* indexes into the graph, in order */
};

struct dcm_arc {
	uint32_t from;
	uint32_t to;
	uint32_t link;
	uint32_t beyond; /* the link out of the pseudonode, or DCM_NO_INDEX */
	double cost;	 /* the caller's; INFINITY bars the arc */
};

struct dcm_walk {
	uint32_t count;
	uint32_t arcs[DCM_MAX_SEGMENTS];
	double cost;
};

struct dcm_mesh {
	const struct dcm_graph *graph;
	uint32_t root;
	struct dcm_arc *arcs;
	uint32_t arc_count;
	uint32_t *first_arc; /* by node, as in the graph */

	/* The latest search: by hops and then node, the least cost and the arc that gave it. */
	uint32_t depth;
	double *costs;
	uint32_t *last_arcs;
	bool *barred; /* by node; the caller's */
};

/* Makes the arcs of the usable links. Each has a segment unless it leaves the root. */
bool dcm_mesh_init(struct dcm_mesh *mesh, const struct dcm_graph *graph, uint32_t root,
		   const bool *usable);
void dcm_mesh_fini(struct dcm_mesh *mesh);

/* Sets each arc's cost to its IGP metric. */
void dcm_mesh_price_by_metric(struct dcm_mesh *mesh);

/* Finds the cheapest walk of every length up to `hops`, from a node to all others. */
void dcm_mesh_search(struct dcm_mesh *mesh, uint32_t source, uint32_t hops);

/*
 * Extends a walk that ends at the source to the cheapest of some nodes, within `hops` in all.
 * False if there is no such walk.
 */
bool dcm_mesh_extend(const struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
		     uint32_t hops, struct dcm_walk *walk);

/* Yen's algorithm. Fills in up to `most` walks from the root, and returns how many. */
size_t dcm_mesh_k_shortest(struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
			   uint32_t hops, struct dcm_walk *walks, size_t most);

struct dcm_explicit_path dcm_mesh_path(const struct dcm_mesh *mesh, const struct dcm_walk *walk);

bool dcm_explicit_path_equal(const struct dcm_explicit_path *a, const struct dcm_explicit_path *b);
bool dcm_explicit_path_crosses(const struct dcm_explicit_path *path, uint32_t link);

/* The index of its narrowest link. */
uint32_t dcm_explicit_path_bottleneck(const struct dcm_graph *graph,
				      const struct dcm_explicit_path *path);

/* Changes its indexes from one graph's to another's. False if that lacks one of its links. */
bool dcm_explicit_path_remap(struct dcm_explicit_path *path, const struct dcm_graph *from,
			     const struct dcm_graph *to);

/* Fills in the first hop, the segments and the exit. False if a segment is missing. */
bool dcm_explicit_path_target(const struct dcm_graph *graph, const struct dcm_explicit_path *path,
			      struct dcm_target *target);

#endif /* DCM_MESH_H */
