// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A tunnel is the set of next hops, each with its labels or SRv6 SIDs, by which this router reaches
 * a target that the engine has chosen. The IGP's module builds it from these parts.
 */
#ifndef IGP_DCM_CORE_TUNNEL_H
#define IGP_DCM_CORE_TUNNEL_H

#include <zebra.h>

#include "mpls.h"
#include "nexthop.h"
#include "srv6.h"

#include "lib/dcm_engine.h"

#define IGP_DCM_MAX_LABELS MPLS_MAX_LABELS
#define IGP_DCM_MAX_SIDS   SRV6_MAX_SEGS

/* A label stack, top label first. */
struct igp_dcm_labels {
	uint8_t count;
	mpls_label_t stack[IGP_DCM_MAX_LABELS];
};

/* SRv6 SIDs, in the order in which a packet visits them. */
struct igp_dcm_sid_list {
	uint8_t count;
	bool pinned; /* The first SID needs a host route: see igp_dcm/zebra/pins.h. */
	struct in6_addr list[IGP_DCM_MAX_SIDS];
};

struct igp_dcm_nexthop {
	struct dcm_hop hop;
	int family;
	union g_addr gateway;
	struct igp_dcm_labels labels;
	struct igp_dcm_sid_list sids;

	/* The next hop is plain IP and not implicit null, so LDP may give it a label. */
	bool unlabelled;
};

/* Adds a label at the bottom of the stack. Implicit null adds nothing. */
void igp_dcm_labels_add(struct igp_dcm_labels *labels, mpls_label_t label);

/*
 * Completes an SR-MPLS tunnel, of which the IGP has found the first hops. For an OFA target, those
 * come with the OFA's label. For any other target they come bare, and get the target's segments
 * here. Each then gets `exit_label`, which is what the exit router expects to find underneath.
 *
 * Returns `count`, or 0 if `exit_label` is MPLS_INVALID_LABEL.
 */
size_t igp_dcm_tunnel_add_labels(struct igp_dcm_nexthop *nexthops, size_t count,
				 const struct dcm_target *target, mpls_label_t exit_label);

/* Summarises a tunnel's next hops for the engine. `tunnel` must arrive zeroed. */
void igp_dcm_tunnel_describe(const struct igp_dcm_nexthop *nexthops, size_t count,
			     struct dcm_tunnel *tunnel);

#endif /* IGP_DCM_CORE_TUNNEL_H */
