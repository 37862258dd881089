// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Searches for explicit paths, which may have only so many hops, since each hop takes a label.
 *
 * A mesh is a graph reduced to the hops that such a path can take. Such a hop is an arc, and leads
 * from one router to the next: it is either a link, or the two links through a pseudonode. A walk
 * is a list of arcs. It becomes an explicit path when its arcs are turned back into links.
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
	double cost;	 /* set by the caller; INFINITY bars the arc */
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
	uint32_t *first_arc; /* Node n has arcs[first_arc[n] .. first_arc[n + 1]). */

	/*
	 * The result of the latest search, which went `depth` hops deep. Entry [h * node_count + n]
	 * has the least cost to node n in at most h hops, and the last arc if hop h lowered that
	 * cost.
	 */
	uint32_t depth;
	double *costs;
	uint32_t *last_arcs;
	bool *barred; /* by node; a search does not enter these */
};

/*
 * Makes an arc for each usable link that has an adjacency segment. A link from the root needs no
 * segment. Returns false when out of memory.
 */
bool dcm_mesh_init(struct dcm_mesh *mesh, const struct dcm_graph *graph, uint32_t root,
		   const bool *usable);
void dcm_mesh_fini(struct dcm_mesh *mesh);

/* Sets each arc's cost to its IGP metric. */
void dcm_mesh_price_by_metric(struct dcm_mesh *mesh);

/* Finds the cheapest walks from one node to all others, for each limit from 0 to `hops`. */
void dcm_mesh_search(struct dcm_mesh *mesh, uint32_t source, uint32_t hops);

/*
 * Takes a walk that ends at the latest search's source, and extends it to whichever of `nodes` is
 * cheapest to reach. Returns false if that cannot be done in `hops` in all.
 */
bool dcm_mesh_extend(const struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
		     uint32_t hops, struct dcm_walk *walk);

/*
 * Finds the cheapest walks without loops from the root to any of `nodes`, by Yen's algorithm.
 * Returns their number, which is at most `most`.
 */
size_t dcm_mesh_k_shortest(struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
			   uint32_t hops, struct dcm_walk *walks, size_t most);

struct dcm_explicit_path dcm_mesh_path(const struct dcm_mesh *mesh, const struct dcm_walk *walk);

bool dcm_explicit_path_equal(const struct dcm_explicit_path *a, const struct dcm_explicit_path *b);
bool dcm_explicit_path_crosses(const struct dcm_explicit_path *path, uint32_t link);

/* Returns the index of the path's narrowest link. */
uint32_t dcm_explicit_path_bottleneck(const struct dcm_graph *graph,
				      const struct dcm_explicit_path *path);

/* Renumbers a path's links for another graph. Returns false if that graph lacks one of them. */
bool dcm_explicit_path_remap(struct dcm_explicit_path *path, const struct dcm_graph *from,
			     const struct dcm_graph *to);

/* Fills in the target's first hop, segments and exit. Returns false if a segment is missing. */
bool dcm_explicit_path_target(const struct dcm_graph *graph, const struct dcm_explicit_path *path,
			      struct dcm_target *target);

#endif /* DCM_MESH_H */
