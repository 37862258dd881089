// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Takes a router out of DCM in the right order.
 *
 * To leave, an instance ends its own offloads, closes its links to detours, and waits until both
 * have taken effect. It does that before the daemon or zebra stops, and before a command takes away
 * labels or SIDs that detours may use. If it is still running afterwards, it opens its links again.
 *
 * To drain, an instance waits only until its own offloads have left the kernel, however long zebra
 * takes. It does that before its signals are withdrawn: while they stand, no neighbour sends the
 * offloaded traffic back.
 */
#ifndef IGP_DCM_HOST_LEAVE_H
#define IGP_DCM_HOST_LEAVE_H

#include "igp_dcm/core/instance.h"
#include "zebra_dcm/dcm_hold.h"

struct igp_dcm_leave_host {
	struct frr_signal_t *signals;
	const struct dcm_hold_rule *rules;

	/* Whether a command that matches a rule is meant for this instance, and changes anything. */
	bool (*concerns)(const struct igp_dcm *dcm, const struct dcm_hold_command *command);

	/* Floods the ports' signals without waiting for their throttle. Returns 0, or when to call it again, in ms. */
	uint32_t (*flood_now)(struct igp_dcm *dcm);
};

/* Once for the daemon. */
void igp_dcm_leave_init(const struct igp_dcm_leave_host *host);

/* zebra has sent DCM_OPAQUE_LEAVE. */
void igp_dcm_leave_for_zebra(void);

/* zebra has gone without a word. The next one may take SIDs out of the kernel as it starts. */
void igp_dcm_leave_zebra_lost(void);

/*
 * Call with each round for as long as the kernel may have offloads from before a crash. A new daemon
 * does not know their links, so it closes all, or a neighbour might send that traffic back.
 */
void igp_dcm_leave_stale_offloads(void);

/* Whether a command is `segment-routing global-block` with these bounds of the SRGB and SRLB. */
bool igp_dcm_leave_keeps_blocks(const struct dcm_hold_command *command, const uint32_t bounds[4]);

/*
 * False if the kernel has no offload of the instance, and no detour can cross this router. Otherwise
 * the instance leaves, and `then` is called from a later event once all its offloads are gone.
 */
bool igp_dcm_drain(struct igp_dcm *dcm, void (*then)(struct igp_dcm *dcm));

/* The instance is wanted after all, so `then` is not called. */
void igp_dcm_drain_cancel(struct igp_dcm *dcm);

/* Call before the instance is freed. */
void igp_dcm_leave_stop(struct igp_dcm *dcm);

#endif /* IGP_DCM_HOST_LEAVE_H */
