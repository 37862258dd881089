// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Host routes that hold an SRv6 path to its first hop.
 *
 * Linux ignores the gateway of an encapsulating next hop, and routes the first SID instead. That
 * SID is in the neighbour's locator, whose route may leave by another link or be offloaded itself.
 * So the SID has a route of its own while a path starts with it, and for the convergence time
 * after, since recursive routes follow later.
 */
#ifndef IGP_DCM_ZEBRA_PINS_H
#define IGP_DCM_ZEBRA_PINS_H

#include "igp_dcm/core/instance.h"

/* Call before a route is sent: release what it had, then add each of its detours. */
void igp_dcm_pins_release(const struct igp_dcm *dcm, const struct dcm_route_key *key);
void igp_dcm_pins_add(const struct igp_dcm *dcm, const struct dcm_route_key *key,
		      const struct igp_dcm_nexthop *detour);

/* A new zebra has none of them. */
void igp_dcm_pins_resend(void);

/* Withdraws an instance's routes at once. */
void igp_dcm_pins_stop(const struct igp_dcm *dcm);

#endif /* IGP_DCM_ZEBRA_PINS_H */
