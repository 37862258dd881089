// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads the SRv6 locators of one topology, their SIDs, and the routers' limits on segment lists
 * (RFC 9352).
 */
#ifndef ISIS_DCM_LOCATORS_H
#define ISIS_DCM_LOCATORS_H

#include "isisd_dcm/isis_dcm_view.h"

/* A SID at which a router decapsulates packets of the topology's address family. */
struct isis_dcm_exit_sid {
	uint64_t node;
	uint8_t algorithm;
	struct prefix locator;
	struct in6_addr sid;
	struct in6_addr end; /* the End SID of the same locator, or :: if it has none */
};

/* A zeroed structure is empty. */
struct isis_dcm_locators {
	struct isis_dcm_exit_sid *sids; /* a darr, sorted by node and algorithm */
	struct route_table *prefixes;	/* the prefix of every Flex-Algo locator */
	uint32_t segment_limit; /* the longest list that every router accepts, or 0 if unknown */
};

void isis_dcm_locators_read(struct isis_dcm_locators *locators, const struct isis_dcm_view *view);
void isis_dcm_locators_clear(struct isis_dcm_locators *locators);

/*
 * Returns a router's SID in an algorithm, or NULL. An algorithm of -1 asks for the lowest algorithm
 * in which the router has one.
 */
const struct isis_dcm_exit_sid *isis_dcm_locators_find(const struct isis_dcm_locators *locators,
						       uint64_t node, int algorithm);

/* Adds to `node->node_sids` each algorithm in which the node has such a SID. */
void isis_dcm_locators_describe_node(const struct isis_dcm_locators *locators,
				     struct dcm_node *node);

/* Whether a prefix lies within a Flex-Algo's locator, whose traffic is never offloaded. */
bool isis_dcm_locators_cover(const struct isis_dcm_locators *locators, const struct prefix *prefix);

/* Reads a link's End.X SIDs, which under SRv6 take the place of its adjacency labels. */
void isis_dcm_locators_read_link(const struct isis_ext_subtlvs *ext, struct dcm_link *link,
				 struct dcm_graph *graph);

#endif /* ISIS_DCM_LOCATORS_H */
