// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the files of the IS-IS adapter share. None of them decides anything:
 *
 *   isis_dcm.c         hooks into isisd, and the order in which the engine hears of things
 *   isis_dcm_graph.c   link-state database to graph
 *   isis_dcm_sids.c    which routers advertise which Flex-Algo prefix-SIDs
 *   isis_dcm_routes.c  SPF results to routes, and OFA routes to tunnels
 *   isis_dcm_leave.c   the commands that wait until the router has left all detours
 *   isis_dcm_link.c    signals to sub-TLVs, and back
 *   isis_dcm_lsp.c     signals to our LSP, whose fragments isis_dcm_fragments.c lays out
 *   isis_dcm_levels.c  whether level 1 takes level-2 detours another way
 */
#ifndef ISIS_DCM_PRIVATE_H
#define ISIS_DCM_PRIVATE_H

#include "isisd_dcm/isis_dcm.h"

#include "isisd/isisd.h"
#include "isisd/isis_adjacency.h"
#include "isisd/isis_circuit.h"
#include "isisd/isis_flex_algo.h"
#include "isisd/isis_lsp.h"
#include "isisd/isis_mt.h"
#include "isisd/isis_spf.h"
#include "isisd/isis_tlvs.h"

#include "igp_dcm/zebra/linger.h"
#include "igp_dcm/core/sids.h"
#include "isisd_dcm/isis_dcm_levels.h"
#include "isisd_dcm/isis_dcm_srv6.h"

/* A topology is a level and an address family, level 1 first. */
#define ISIS_DCM_TOPOLOGIES 4

static inline int isis_dcm_topology_level(uint8_t topology)
{
	return ISIS_LEVEL1 + topology / 2;
}

static inline int isis_dcm_topology_family(uint8_t topology)
{
	return topology % 2 ? AF_INET6 : AF_INET;
}

/* A node's id is its system id, followed by its pseudonode number. */
static inline uint64_t isis_dcm_node_id(const uint8_t *sysid, uint8_t pseudonode)
{
	uint64_t id = 0;

	for (int i = 0; i < ISIS_SYS_ID_LEN; i++)
		id = id << 8 | sysid[i];
	return id << 8 | pseudonode;
}

static inline void isis_dcm_node_sysid(uint64_t id, uint8_t *sysid)
{
	for (int i = 0; i < ISIS_SYS_ID_LEN; i++)
		sysid[i] = (uint8_t)(id >> 8 * (ISIS_SYS_ID_LEN - i));
}

/* What each router's LSPs say of prefixes, in brief. */
struct isis_dcm_digests {
	struct isis_dcm_digest *routers;
	size_t count;
	uint64_t sum;
};

struct isis_dcm {
	struct isis_area *area;
	struct igp_dcm *dcm;
	struct igp_dcm_linger linger;
	struct igp_dcm_sids sids[ISIS_DCM_TOPOLOGIES];
	struct isis_dcm_digests digests[ISIS_DCM_TOPOLOGIES];	/* when those were read */
	struct isis_dcm_locators locators[ISIS_DCM_TOPOLOGIES]; /* with SRv6, in place of both */
	struct isis_dcm_levels levels;

	int changed_levels;
	int outdated_levels; /* our LSP still has a link whose adjacency is gone */
	bool reload;
	uint64_t next_read_ms;
	struct event *t_read;
	struct event *t_routes;
	struct event *t_flooded;
};

/* The part of the database that makes up a topology. */
struct isis_dcm_view {
	const struct igp_dcm *dcm;
	struct isis_area *area;
	struct lspdb_head *lspdb;
	int level;
	int family;
	uint16_t mtid;
	const struct isis_dcm_locators *locators; /* NULL without SRv6 */
};

/* isis_dcm_graph.c */

/* False if the area does not have this topology. */
bool isis_dcm_view_init(struct isis_dcm_view *view, const struct igp_dcm *dcm, uint8_t topology);

/* Whether an LSP is the first fragment of a node whose links and prefixes SPF would read. */
bool isis_dcm_view_has(const struct isis_dcm_view *view, struct isis_lsp *lsp);
const struct isis_router_cap *isis_dcm_capability(struct isis_lsp *lsp);
void isis_dcm_algorithms(struct isis_lsp *lsp, struct dcm_algorithm_set *algorithms);

/* A sealed graph, or NULL. Sets `outdated` if it left out a link of ours that is already down. */
struct dcm_graph *isis_dcm_graph(const struct isis_dcm_view *view, const struct igp_dcm_sids *sids,
				 bool *outdated);

/* isis_dcm_sids.c */
void isis_dcm_sids_read(struct igp_dcm_sids *sids, const struct isis_dcm_view *view);

/* Returns whether isis_dcm_sids_read() might now find anything else. Start from zeroes. */
bool isis_dcm_digests_update(struct isis_dcm_digests *digests, const struct isis_dcm_view *view);
void isis_dcm_digests_clear(struct isis_dcm_digests *digests);

/* isis_dcm_routes.c */
void isis_dcm_feed_routes(struct isis_dcm *state);
struct isis_spftree *isis_dcm_find_tree(const struct isis_area *area, uint8_t topology,
					uint8_t algorithm);
struct isis_route_info *isis_dcm_find_route(const struct isis_area *area, uint8_t topology,
					    const struct dcm_route_key *key);

/* An explicit path's next hop, with a gateway of this family and no segments yet. */
bool isis_dcm_first_hop(const struct isis_area *area, const struct dcm_target *target, int family,
			struct igp_dcm_nexthop *nexthop);
size_t isis_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);
bool isis_dcm_is_rerouted(const struct isis_area *area, const struct prefix *prefix,
			  uint8_t algorithm);
bool isis_dcm_is_segment(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label);

/* isis_dcm_leave.c */
void isis_dcm_leave_init(void);

/* isis_dcm_link.c */
void isis_dcm_link_write(const struct isis_dcm *state, const struct isis_circuit *circuit,
			 const struct dcm_signal *signal, struct isis_ext_subtlvs *ext);

/* The most bytes that this can add to a link. With a NULL instance, for affinities below 32. */
size_t isis_dcm_link_growth(struct igp_dcm *dcm);

/* Puts the affinities of the interface's link-params where Flex-Algo reads them. */
void isis_dcm_link_write_affinities(const struct isis_circuit *circuit,
				    struct isis_ext_subtlvs *ext);
void isis_dcm_link_read(const struct isis_dcm_view *view, const struct isis_ext_subtlvs *ext,
			struct dcm_link *link, struct dcm_graph *graph);

#endif /* ISIS_DCM_PRIVATE_H */
