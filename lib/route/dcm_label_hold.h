// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hold on labels: how long a host delays a change to a label of an offloading Flex-Algo (OFA).
 * The same rule applies to the route of an OFA's SRv6 locator.
 *
 * A router ends an offload when an LSP tells it that the detour has changed. Until that LSP has
 * reached it, it goes on sending packets under the OFA label. If the routers along the detour
 * changed that label at once, those packets could pass between one router that has the new path
 * and one that has the old, and loop. So a host installs each change late:
 *
 *   - New next hops wait for the drain time, which is 200 ms by default. So does a new label.
 *   - A withdrawal waits for the convergence time, and until then the label forwards as before.
 *
 * This file has only the rule. The host keeps a hold for each label, and runs the timers.
 */
#ifndef DCM_LABEL_HOLD_H
#define DCM_LABEL_HOLD_H

#include "lib/base/dcm_config.h"

enum dcm_label_change {
	DCM_LABEL_UNCHANGED,
	DCM_LABEL_REPLACE, /* The label is new, or has other next hops. */
	DCM_LABEL_WITHDRAW,
};

/*
 * The change that a label is waiting for. A zeroed hold means that there is none. At `due_ms`, the
 * host installs whatever the IGP then has for the label, and zeroes the hold.
 */
struct dcm_label_hold {
	enum dcm_label_change change;
	uint64_t due_ms;
};

/*
 * Returns the hold that takes the place of `pending` when the IGP makes a change at `now_ms`.
 *
 * A second change of the same kind keeps the time of the first, so that a stream of changes cannot
 * hold a label for ever. A change of the other kind starts its own wait. For example, a label that
 * is withdrawn at 0 ms and comes back at 500 ms gets its new next hops at 700 ms, and is never
 * removed.
 */
struct dcm_label_hold dcm_label_hold_update(struct dcm_label_hold pending,
					    enum dcm_label_change change,
					    const struct dcm_config *config, uint64_t now_ms);

#endif /* DCM_LABEL_HOLD_H */
