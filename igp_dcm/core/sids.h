// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An index of one topology's prefix-SIDs.
 *
 * SPF keeps only a prefix's nearest advertisers. To know where an anycast label will lead once a
 * link is excluded, and that a node SID is not an anycast one, we need them all.
 */
#ifndef IGP_DCM_CORE_SIDS_H
#define IGP_DCM_CORE_SIDS_H

#include "igp_dcm/core/instance.h"

/* One router's advertisement of a prefix with a SID. */
struct igp_dcm_sid {
	struct dcm_route_key key;
	struct dcm_exit exit;
	bool node;    /* the router says that the prefix stands for it */
	bool partial; /* another router advertises the prefix without a usable SID */

	/* For an IGP module that computes the labels itself. */
	bool other_area;
	uint8_t flags;
	uint32_t index;
};

struct igp_dcm_sids {
	struct igp_dcm_sid *by_prefix;
	struct igp_dcm_sid *by_node;	    /* those that lead to one router alone */
	uint8_t algorithms[DCM_ALGORITHMS]; /* those that have a SID */
	size_t algorithm_count;
};

/* Start from zeroes: add all SIDs, sort, note who advertises each prefix, and seal. */
void igp_dcm_sids_add(struct igp_dcm_sids *sids, const struct igp_dcm_sid *sid);
void igp_dcm_sids_sort(struct igp_dcm_sids *sids);
void igp_dcm_sids_note_advertiser(struct igp_dcm_sids *sids, const struct prefix *prefix,
				  uint64_t node);
void igp_dcm_sids_seal(struct igp_dcm_sids *sids);
void igp_dcm_sids_clear(struct igp_dcm_sids *sids);

/* All who advertise a prefix, if each gives it a SID of its own in the key's algorithm. */
size_t igp_dcm_sids_of_prefix(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			      const struct igp_dcm_sid **first);
const struct igp_dcm_sid *igp_dcm_node_sid(const struct igp_dcm_sids *sids, uint64_t node,
					   uint8_t algorithm);

/* Fills in `node_sids` and `other_areas`, from the node's id and algorithms. */
void igp_dcm_sids_describe_node(const struct igp_dcm_sids *sids, struct dcm_node *node);

/* The OFA route that a route's traffic takes to a target. False if the exit has no node SID. */
bool igp_dcm_sids_ofa_key(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			  const struct dcm_target *target, struct dcm_route_key *ofa_key);

#endif /* IGP_DCM_CORE_SIDS_H */
