// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Takes a router out of DCM without losing packets.
 *
 * To leave, an instance ends its own offloads, closes its links to detours, and waits until both
 * have taken effect. It does that before the daemon or zebra stops, and before a command takes away
 * labels or SIDs that detours may use. If the instance is still running afterwards, it opens its
 * links again.
 *
 * To drain, an instance also waits until its own offloads have left the kernel, however long zebra
 * takes. It does that before it is deleted, because deletion withdraws its signals, and only those
 * signals stop a neighbour from sending the offloaded traffic back.
 */
#ifndef IGP_DCM_HOST_LEAVE_H
#define IGP_DCM_HOST_LEAVE_H

#include "igp_dcm/core/instance.h"
#include "zebra_dcm/dcm_hold.h"

struct igp_dcm_leave_host {
	struct frr_signal_t *signals;
	const struct dcm_hold_rule *rules;

	/* Whether a command that matches a rule is for this instance, and changes anything. */
	bool (*concerns)(const struct igp_dcm *dcm, const struct dcm_hold_command *command);

	/*
	 * Floods the ports' signals without waiting for their throttle. Returns 0 when that is
	 * done, or else the milliseconds after which to call it again.
	 */
	uint32_t (*flood_now)(struct igp_dcm *dcm);
};

/* Call this once, after igp_dcm_init(). */
void igp_dcm_leave_init(const struct igp_dcm_leave_host *host);

/* Call this when zebra sends DCM_OPAQUE_LEAVE. zebra is answered once every instance has left. */
void igp_dcm_leave_for_zebra(void);

/*
 * Call this when zebra has gone without warning. The links are closed, because the next zebra may
 * take SIDs out of the kernel as it starts.
 */
void igp_dcm_leave_zebra_lost(void);

/*
 * Call this with each round for as long as the kernel may have offloads from before a crash. A new
 * daemon does not know which links they relieved, so it closes all its links. Otherwise a neighbour
 * might send that traffic back.
 */
void igp_dcm_leave_stale_offloads(void);

/*
 * Whether a command is a `segment-routing global-block` that changes nothing. `bounds` holds the
 * first and last label of the SRGB, and then those of the SRLB.
 */
bool igp_dcm_leave_keeps_blocks(const struct dcm_hold_command *command, const uint32_t bounds[4]);

/*
 * Starts to drain, and returns true. `then` is called from a later event, once all of the
 * instance's offloads are gone. Returns false if there is nothing to wait for: the kernel has no
 * offload of the instance, and no detour can cross this router.
 */
bool igp_dcm_drain(struct igp_dcm *dcm, void (*then)(struct igp_dcm *dcm));

/* Cancels a drain, because the instance has been configured again. `then` is not called. */
void igp_dcm_drain_cancel(struct igp_dcm *dcm);

/* Call this before the instance is freed. */
void igp_dcm_leave_stop(struct igp_dcm *dcm);

#endif /* IGP_DCM_HOST_LEAVE_H */
