// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Delays changes to the labels and SRv6 locators of an offloading Flex-Algo (OFA), so that packets
 * which are already on a detour can finish it.
 *
 * lib/route/dcm_label_hold.h has the rule and its reasons. This file runs the timers, and sends
 * each change to zebra when it is due.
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

/* Sends every change that is still held back. */
void igp_dcm_linger_fini(struct igp_dcm_linger *linger);

/*
 * Call this with every prefix-SID label that the IGP is about to send to zebra. If it returns true,
 * the IGP must not send the label.
 */
bool igp_dcm_linger_holds(struct igp_dcm_linger *linger, const struct prefix *prefix,
			  uint8_t algorithm, int cmd, const struct zapi_labels *zl);

/*
 * Does the same for the route of an SRv6 locator. `forwards` is false if the route is being
 * withdrawn. When the change is due, the IGP's resend() is called.
 */
bool igp_dcm_linger_holds_locator(struct igp_dcm_linger *linger, const struct prefix *locator,
				  uint8_t algorithm, bool forwards);

#endif /* IGP_DCM_ZEBRA_LINGER_H */
