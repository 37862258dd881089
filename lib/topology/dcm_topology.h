// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/topology/ owns what the link-state database says about the network. It knows nothing of this
 * router's ports, routes or offloads.
 *
 *   dcm_graph     one snapshot of a topology, which never changes
 *   dcm_spf       shortest paths in a graph
 *   dcm_mesh      explicit paths in a graph
 *   dcm_topology  the current graph, and what the series of graphs has shown
 *   dcm_claims    how much free capacity other congested routers may want
 *
 * A topology is one level or area, for one address family. The host replaces its graph whenever
 * the database changes. By comparing each graph with the one before, a topology learns when this
 * router's own advertisements have changed, and whether another router seems to signal with other
 * affinity bits than ours (section 13 of the draft).
 */
#ifndef DCM_TOPOLOGY_H
#define DCM_TOPOLOGY_H

#include "lib/base/dcm_host_api.h"
#include "lib/topology/dcm_graph.h"

struct dcm_topology {
	struct dcm_graph *graph; /* NULL if there is no such topology, or if we are not in it */
	uint32_t self;		 /* the index of this router's node */
	uint64_t changed_ms;	 /* when a link or a metric last changed */

	/* How far this router's own advertisements have come. */
	uint64_t own_signature; /* of our links, their metrics and their congestion affinity */
	uint64_t flooded_ms;	/* when they left in that state, or DCM_NEVER */
	uint64_t announced_ms;	/* when the flag that we may activate backups left, or DCM_NEVER */
	bool signal_unsent;	/* a port is congested, and even our own LSP does not say so yet */

	/* Signs that another router uses other affinity bits. */
	int16_t *raised_bits; /* by link: a bit without a name that it was seen to set, or -1 */
	bool *odd_nodes;      /* by node: it signalled congestion without High Utilization */
};

/*
 * Takes over a new graph, which may be NULL. Returns the previous graph, or NULL, so that the caller
 * can translate the link indexes that refer to it. The caller must then release it.
 */
struct dcm_graph *dcm_topology_set(struct dcm_topology *topology, const struct dcm_config *config,
				   struct dcm_graph *graph, uint64_t self, uint64_t now_ms);
void dcm_topology_fini(struct dcm_topology *topology);

/* Looks at our own links again. If they have changed, they count as not yet flooded. */
void dcm_topology_check_own_links(struct dcm_topology *topology, const struct dcm_config *config,
				  bool signal_unsent);

/* Notes that our LSP has left on every link. Returns whether it carried anything new. */
bool dcm_topology_flooded(struct dcm_topology *topology, uint64_t now_ms);

/* Whether our links have been flooded with every congestion affinity that they need now. */
static inline bool dcm_topology_is_flooded(const struct dcm_topology *topology)
{
	return !topology->signal_unsent && topology->flooded_ms != DCM_NEVER;
}

/* Whether a link has set an affinity bit that has no name here, and so may be a signal. */
bool dcm_topology_link_suspect(const struct dcm_topology *topology, const struct dcm_config *config,
			       uint32_t link);
void dcm_topology_forget_suspects(struct dcm_topology *topology);

/* Whether an algorithm is an offloading Flex-Algo (OFA): one that excludes congested links. */
bool dcm_topology_is_ofa(const struct dcm_topology *topology, const struct dcm_config *config,
			 uint8_t algorithm);

/* Why the settings or the Flex-Algo definitions keep an algorithm from being offloaded. */
enum dcm_reason dcm_topology_fault(const struct dcm_topology *topology,
				   const struct dcm_config *config, uint8_t algorithm);

/*
 * Identifies a link across graphs. One of our own links goes by its port's id, which is the same in
 * every topology and while the link is down. Any other link has the top bit set.
 */
static inline uint64_t dcm_topology_link_key(const struct dcm_topology *topology,
					     const struct dcm_link *link)
{
	return link->from_index == topology->self ? link->port : link->key | 1ULL << 63;
}

static inline bool dcm_link_key_is_own(uint64_t key)
{
	return !(key >> 63);
}

#endif /* DCM_TOPOLOGY_H */
