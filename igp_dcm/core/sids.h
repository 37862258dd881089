// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An index of the prefix-SIDs in one topology.
 *
 * The IGP's SPF keeps only the nearest advertisers of a prefix. We need them all, to know where an
 * anycast label will lead once a link is excluded, and to be sure that a node SID is not an anycast
 * one.
 */
#ifndef IGP_DCM_CORE_SIDS_H
#define IGP_DCM_CORE_SIDS_H

#include "igp_dcm/core/instance.h"

/* One router's advertisement of a prefix with a SID. */
struct igp_dcm_sid {
	struct dcm_route_key key;
	struct dcm_exit exit;
	bool node;    /* The router has set the node flag on the SID. */
	bool partial; /* Another router advertises the prefix without a usable SID. */

	/* These are only for an IGP's module that computes the labels itself. */
	bool other_area;
	uint8_t flags;
	uint32_t index;
};

struct igp_dcm_sids {
	struct igp_dcm_sid *by_prefix;
	struct igp_dcm_sid *by_node;	    /* the SIDs that lead to one router alone */
	uint8_t algorithms[DCM_ALGORITHMS]; /* the algorithms that have any SID */
	size_t algorithm_count;
};

/*
 * To build an index, start with a zeroed structure and add all SIDs. Then sort it, note every
 * router that advertises each prefix, and seal it. Both arrays are darrs.
 */
void igp_dcm_sids_add(struct igp_dcm_sids *sids, const struct igp_dcm_sid *sid);
void igp_dcm_sids_sort(struct igp_dcm_sids *sids);
void igp_dcm_sids_note_advertiser(struct igp_dcm_sids *sids, const struct prefix *prefix,
				  uint64_t node);
void igp_dcm_sids_seal(struct igp_dcm_sids *sids);
void igp_dcm_sids_clear(struct igp_dcm_sids *sids);

/*
 * Finds every advertisement of a prefix in the key's algorithm, and returns their number. It
 * returns 0 if any router advertises the prefix without a SID in that algorithm.
 */
size_t igp_dcm_sids_of_prefix(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			      const struct igp_dcm_sid **first);
const struct igp_dcm_sid *igp_dcm_node_sid(const struct igp_dcm_sids *sids, uint64_t node,
					   uint8_t algorithm);

/* Fills in a node's `node_sids` and `other_areas`. Its id and algorithms must be set. */
void igp_dcm_sids_describe_node(const struct igp_dcm_sids *sids, struct dcm_node *node);

/*
 * Finds the key of the OFA route that carries a route's traffic to a target. That is the prefix
 * itself if it has its own SID in the OFA, and otherwise the exit's node SID. Returns false if
 * there is neither.
 */
bool igp_dcm_sids_ofa_key(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			  const struct dcm_target *target, struct dcm_route_key *ofa_key);

#endif /* IGP_DCM_CORE_SIDS_H */
