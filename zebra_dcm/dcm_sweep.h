// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Removes the IGP routes that an earlier zebra left in the kernel, and that no IGP has sent again.
 * Among them are offloads, host routes to SRv6 SIDs, and the table for control traffic.
 *
 * zebra has a sweep of its own for this. Unless zebra runs with -K, that sweep comes while the
 * kernel's routes are still in its queue, and finds none of them.
 */
#ifndef ZEBRA_DCM_DCM_SWEEP_H
#define ZEBRA_DCM_DCM_SWEEP_H

#include <stdbool.h>

struct route_entry;

void dcm_sweep_init(void);
void dcm_sweep_fini(void);

/* Whether any of those stale routes may be an offload, and is still in use. */
bool dcm_sweep_has_offloads(void);

/* Whether a route belongs to a protocol that DCM runs in, and is not being removed. */
bool dcm_sweep_is_igp_route(const struct route_entry *route);

#endif
