// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A view is the part of isisd's link-state database that makes up one of the engine's topologies.
 * This file also says how topologies and routers are numbered for the engine.
 */
#ifndef ISIS_DCM_VIEW_H
#define ISIS_DCM_VIEW_H

#include "igp_dcm/core/instance.h"

#include "isisd/isisd.h"
#include "isisd/isis_adjacency.h"
#include "isisd/isis_circuit.h"
#include "isisd/isis_flex_algo.h"
#include "isisd/isis_lsp.h"
#include "isisd/isis_mt.h"
#include "isisd/isis_spf.h"
#include "isisd/isis_tlvs.h"

/*
 * Each level and address family is one topology. 0 and 1 are IPv4 and IPv6 at level 1, and 2 and 3
 * are the same at level 2. These numbers have nothing to do with the MT IDs of RFC 5120.
 */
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

struct isis_dcm_locators;

struct isis_dcm_view {
	const struct igp_dcm *dcm;
	struct isis_area *area;
	struct lspdb_head *lspdb;
	int level;
	int family;
	uint16_t mtid;
	const struct isis_dcm_locators *locators; /* NULL without SRv6 */
};

/*
 * Returns false if the area does not have this topology. `locators` is where the caller keeps the
 * topology's SRv6 locators.
 */
bool isis_dcm_view_init(struct isis_dcm_view *view, const struct igp_dcm *dcm,
			struct isis_area *area, uint8_t topology,
			const struct isis_dcm_locators *locators);

/* Whether an LSP is the first fragment of a node whose links and prefixes SPF would read. */
bool isis_dcm_view_has(const struct isis_dcm_view *view, struct isis_lsp *lsp);

/*
 * These two read all fragments of a router, given its first. The first function returns its Router
 * Capability TLV or NULL, and the second finds the algorithms that it takes part in.
 */
const struct isis_router_cap *isis_dcm_capability(struct isis_lsp *lsp);
void isis_dcm_algorithms(struct isis_lsp *lsp, struct dcm_algorithm_set *algorithms);

#endif /* ISIS_DCM_VIEW_H */
