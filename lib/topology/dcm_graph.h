// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One topology of the link-state database: a level or area, for one address family.
 *
 * The host adds nodes, links and definitions, then seals the graph. A sealed graph never changes
 * and is reference-counted, so any number of engines can share it.
 */
#ifndef DCM_GRAPH_H
#define DCM_GRAPH_H

#include "lib/base/dcm_types.h"

#define DCM_NO_INDEX UINT32_MAX

struct dcm_node {
	uint64_t id;
	const char *name;		     /* copied by the graph */
	bool pseudonode;		     /* It stands for a LAN. */
	bool avoided;			     /* The operator keeps explicit paths off it. */
	bool overloaded;		     /* It carries no transit traffic. */
	struct dcm_algorithm_set algorithms; /* those that it takes part in */
	struct dcm_algorithm_set node_sids;  /* those in which it has a SID of its own */

	/*
	 * The other areas or levels through which this node's SIDs may also be reached. The host
	 * gives each of those a bit of its own choice.
	 */
	uint64_t other_areas;
};

/* An adjacency segment: a label in `words[0]`, or an SRv6 SID. The engine only passes it on. */
struct dcm_segment {
	uint32_t words[4];
};

/* One direction of a link. */
struct dcm_link {
	uint64_t from;
	uint64_t to;
	uint32_t port; /* tells parallel links apart; for our own links, the port's id */
	uint32_t metric;
	uint64_t capacity_bps; /* 0 unless `from` watches the link and signals its load */
	bool activates;	       /* `from` may offload traffic to its backups. */
	bool drained;	       /* Its metric marks it as a last resort, or as unusable. */

	/*
	 * `from` is a border router that may forward Flex-Algo packets through these other areas,
	 * instead of over this link. The bits are those of a node's `other_areas`.
	 */
	uint64_t diverts;

	bool has_load;
	bool has_segment;
	uint64_t load_bps; /* the offered load, which may exceed the capacity */
	struct dcm_segment segment;
	struct dcm_affinity affinity;

	/* Filled in by dcm_graph_seal(). */
	uint64_t key; /* the same in every graph that holds this link */
	uint32_t from_index;
	uint32_t to_index;
	bool two_way; /* `to` advertises a link back to `from`. */
};

/* On a LAN, a router has an adjacency segment for each neighbour, and none for the link itself. */
struct dcm_lan_segment {
	uint64_t from;
	uint64_t pseudonode;
	uint64_t neighbor;
	struct dcm_segment segment;
};

/* The elected Flex-Algo definition (RFC 9350), if the host supports it. */
struct dcm_definition {
	uint8_t algorithm;
	uint8_t metric_type;
	uint8_t calculation_type;
	struct dcm_affinity exclude_any;
	struct dcm_affinity include_any;
	struct dcm_affinity include_all;
};

struct dcm_graph {
	unsigned int references;
	bool failed;

	struct dcm_node *nodes; /* by id, once sealed */
	struct dcm_link *links; /* by from, to and port, once sealed */
	struct dcm_definition *definitions;
	struct dcm_lan_segment *lan_segments;
	uint32_t node_count;
	uint32_t link_count;
	uint32_t definition_count;
	uint32_t lan_segment_count;
	uint64_t signature; /* a hash of the links, their metrics and the overload bits */

	/*
	 * The links out of node n are links[first_out[n] .. first_out[n + 1]). The indexes of the
	 * links into it are in_links[first_in[n] .. first_in[n + 1]).
	 */
	uint32_t *first_out;
	uint32_t *first_in;
	uint32_t *in_links;
};

/*
 * The caller holds one reference to a new graph. dcm_graph_new() returns NULL when out of memory.
 * The functions that add to a graph accept that NULL, so only dcm_graph_seal() needs a check.
 */
struct dcm_graph *dcm_graph_new(void);
struct dcm_graph *dcm_graph_hold(struct dcm_graph *graph);
void dcm_graph_release(struct dcm_graph *graph);

/* These may be called in any order. A link to or from a node that is never added is dropped. */
void dcm_graph_add_node(struct dcm_graph *graph, const struct dcm_node *node);
void dcm_graph_add_link(struct dcm_graph *graph, const struct dcm_link *link);
void dcm_graph_add_definition(struct dcm_graph *graph, const struct dcm_definition *definition);
void dcm_graph_add_lan_segment(struct dcm_graph *graph, const struct dcm_lan_segment *segment);

/* Returns false if memory ran out at any point. The graph can then only be released. */
bool dcm_graph_seal(struct dcm_graph *graph);

/* The index of a node, or DCM_NO_INDEX. */
uint32_t dcm_graph_find_node(const struct dcm_graph *graph, uint64_t id);

/* This graph's version of a link from another graph, or NULL. */
const struct dcm_link *dcm_graph_find_link(const struct dcm_graph *graph,
					   const struct dcm_link *other);
const struct dcm_definition *dcm_graph_find_definition(const struct dcm_graph *graph,
						       uint8_t algorithm);

/*
 * The adjacency segment for a link, or NULL if it has none. If the link leads to a pseudonode,
 * `beyond` is the link from there to the neighbour. Otherwise `beyond` is NULL.
 */
const struct dcm_segment *dcm_graph_find_segment(const struct dcm_graph *graph,
						 const struct dcm_link *link,
						 const struct dcm_link *beyond);

/* Whether a router says on any link that it may activate backups. */
bool dcm_graph_activates(const struct dcm_graph *graph, uint32_t node);

bool dcm_affinity_intersects(const struct dcm_affinity *a, const struct dcm_affinity *b);

/* RFC 9350 section 13: whether a link with this affinity stays in the algorithm's topology. */
bool dcm_definition_admits(const struct dcm_definition *definition,
			   const struct dcm_affinity *affinity);

/*
 * Section 5 of the DCM draft: whether an offloading Flex-Algo has the same metric and calculation
 * types as its base algorithm, and admits no link that the base refuses.
 */
bool dcm_definition_inherits(const struct dcm_definition *ofa, const struct dcm_definition *base);

#endif /* DCM_GRAPH_H */
