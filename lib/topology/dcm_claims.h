// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How much of the network's free capacity other routers may be about to take.
 *
 * Say that r1 and r2 each have 2G too much on a link, and both see 3G free on the same detour. If
 * each took 2G, they would congest it. But each can read the other's excess from the congestion
 * affinity and the load in its LSP, so each takes 1.5G. We call such an excess a claim. Claims need
 * no message of their own.
 *
 *  - A claim is senior if it was flooded shortly before we became congested. Its router may be
 *    moving traffic without knowing of us. So we set its whole size aside, until its moves show in
 *    the advertised loads.
 *  - The routers of all other claims are our peers, and share each link's room equally with us.
 *  - Until our own claim has been flooded, the others cannot see it, and any of them may have a
 *    claim that we cannot see. So we take only our part of the room that the known claims leave.
 *    In a network of seven routers that is a sixth, as the router at the link's far end has no use
 *    for it.
 */
#ifndef DCM_CLAIMS_H
#define DCM_CLAIMS_H

#include "lib/topology/dcm_topology.h"

struct dcm_claims {
	struct dcm_claim *all;
	size_t count;

	/* A claim is new, so until this time its router needs to hear of small changes in load. */
	uint64_t urgent_ms;
};

/* The sum of the claims at one moment. */
struct dcm_contention {
	double senior_bps;
	double peer_bps;
	uint32_t peers;
	uint32_t routers; /* all that could have a claim, this one included */
	bool confirmed;	  /* our own claim has reached the other routers */
};

void dcm_claims_fini(struct dcm_claims *claims);

/* Reads the claims again. Here and below, `topologies` has DCM_MAX_TOPOLOGIES elements. */
void dcm_claims_update(struct dcm_claims *claims, const struct dcm_config *config,
		       const struct dcm_topology *topologies, uint64_t now_ms);

/* When our own claim will have reached the other routers, or DCM_NEVER if it has not left yet. */
uint64_t dcm_claims_confirmed_ms(const struct dcm_config *config,
				 const struct dcm_topology *topologies);

/* `since_ms` is when our own claim began. */
struct dcm_contention dcm_claims_contention(const struct dcm_claims *claims,
					    const struct dcm_config *config,
					    const struct dcm_topology *topologies,
					    uint64_t since_ms, uint64_t now_ms);

#endif /* DCM_CLAIMS_H */
