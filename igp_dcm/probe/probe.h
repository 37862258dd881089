// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sends the engine's probes, and hands back those that return: see lib/verify/dcm_verify.h.
 *
 * A probe is a UDP datagram from this router to itself, inside the detour's labels or SIDs. Linux
 * drops incoming IPv4 that has a local source, so packet sockets both send and receive it. They are
 * open only while detours are being probed.
 */
#ifndef IGP_DCM_PROBE_PROBE_H
#define IGP_DCM_PROBE_PROBE_H

#include "igp_dcm/core/instance.h"

void igp_dcm_probe_init(struct event_loop *loop);
void igp_dcm_probe_fini(void);

/* As the `probe` of struct dcm_host. A probe that cannot be sent is simply lost. */
void igp_dcm_probe_send(void *arg, const struct dcm_probe *probe);

/* The errno for which the packet sockets last failed to open, or 0. */
int igp_dcm_probe_error(void);

#endif /* IGP_DCM_PROBE_PROBE_H */
