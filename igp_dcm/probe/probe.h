// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Probing: sends the packets with which the engine tests a detour, and hands back those that
 * return. lib/verify/ decides what to probe, and what a lost probe means.
 *
 * A probe is a UDP datagram from this router to itself, inside the detour's labels or SIDs.
 * packet.h builds and recognises it, and neighbor.h finds the link-layer address of its first hop.
 *
 * Linux drops incoming IPv4 that has a local source address, so probes are both sent and received
 * on packet sockets. This folder owns those sockets, which are open only while detours are being
 * probed, and a small cache of neighbours.
 */
#ifndef IGP_DCM_PROBE_PROBE_H
#define IGP_DCM_PROBE_PROBE_H

#include "igp_dcm/core/instance.h"

void igp_dcm_probe_init(struct event_loop *loop);
void igp_dcm_probe_fini(void);

/* This is probe() of struct dcm_host. A probe that cannot be sent simply counts as lost. */
void igp_dcm_probe_send(void *arg, const struct dcm_probe *probe);

/* The errno for which the packet sockets last failed to open, or 0. */
int igp_dcm_probe_error(void);

#endif /* IGP_DCM_PROBE_PROBE_H */
