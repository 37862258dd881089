// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The IS-IS adapter's SRv6 data plane (section 8 of the draft, RFC 9352):
 *
 *   isis_dcm_locators.c     the locators, SIDs and limits in one topology of the database
 *   isis_dcm_srv6.c         a target's encapsulation
 *   isis_dcm_srv6_doctor.c  what this router lacks for it
 */
#ifndef ISIS_DCM_SRV6_H
#define ISIS_DCM_SRV6_H

#include "igp_dcm/core/instance.h"

struct isis_dcm;
struct isis_dcm_view;
struct isis_ext_subtlvs;
struct isis_lsp;
struct isis_router_cap;

/* A SID that ends a tunnel of the topology's family at one router. */
struct isis_dcm_exit_sid {
	uint64_t node;
	uint8_t algorithm;
	struct prefix locator;
	struct in6_addr sid;
	struct in6_addr end; /* the locator's End SID, or :: */
};

struct isis_dcm_locators {
	struct isis_dcm_exit_sid *sids; /* by node and algorithm */
	size_t sid_count;
	struct route_table *prefixes; /* of every Flex-Algo locator */
	uint32_t segment_limit;	      /* the longest list that every router accepts, or 0 */
};

void isis_dcm_locators_read(struct isis_dcm_locators *locators, const struct isis_dcm_view *view);
void isis_dcm_locators_clear(struct isis_dcm_locators *locators);

/* A router's SID in an algorithm, or with -1 in the lowest that has one; or NULL. */
const struct isis_dcm_exit_sid *isis_dcm_locators_find(const struct isis_dcm_locators *locators,
						       uint64_t node, int algorithm);

/* Fills in `node_sids`. */
void isis_dcm_locators_describe_node(const struct isis_dcm_locators *locators,
				     struct dcm_node *node);

/* Whether a prefix lies within a Flex-Algo's locator, whose traffic is never offloaded. */
bool isis_dcm_locators_cover(const struct isis_dcm_locators *locators, const struct prefix *prefix);

/* A link's End.X SIDs, in place of its adjacency labels. */
void isis_dcm_locators_read_link(const struct isis_ext_subtlvs *ext, struct dcm_link *link,
				 struct dcm_graph *graph);

/* The most SIDs that an explicit path from this router may have. */
uint32_t isis_dcm_srv6_segment_limit(const struct isis_dcm *state);

/* As the `tunnel` of struct igp_dcm_ops. */
size_t isis_dcm_srv6_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			    struct igp_dcm_nexthop *nexthops);

void isis_dcm_srv6_examine(const struct igp_dcm *dcm, struct json_object *findings);

#endif /* ISIS_DCM_SRV6_H */
