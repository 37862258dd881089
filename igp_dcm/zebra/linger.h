// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Lets OFA labels outlive the path that they were computed for.
 *
 * Routers end their offloads when the LSP of a path change reaches them. If a label changed before
 * that, the packets still under way could meet a router that has not changed its own, and loop.
 * So a label keeps its old next hops for a short drain time, and one that is withdrawn keeps
 * forwarding for the convergence time.
 */
#ifndef IGP_DCM_ZEBRA_LINGER_H
#define IGP_DCM_ZEBRA_LINGER_H

#include "igp_dcm/core/instance.h"

PREDECL_RBTREE_UNIQ(igp_dcm_lingering);

struct igp_dcm_linger {
	struct igp_dcm *dcm;
	struct igp_dcm_lingering_head labels;
	bool releasing;
};

void igp_dcm_linger_init(struct igp_dcm_linger *linger, struct igp_dcm *dcm);

/* Sends all that was held back. */
void igp_dcm_linger_fini(struct igp_dcm_linger *linger);

/* Call for every prefix-SID label on its way to zebra. True means: do not send it. */
bool igp_dcm_linger_holds(struct igp_dcm_linger *linger, const struct prefix *prefix,
			  uint8_t algorithm, int cmd, const struct zapi_labels *zl);

/* The same for a change to the route of an SRv6 locator, which `resend` later sends. */
bool igp_dcm_linger_holds_locator(struct igp_dcm_linger *linger, const struct prefix *locator,
				  uint8_t algorithm, bool forwards);

#endif /* IGP_DCM_ZEBRA_LINGER_H */
