// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Pins: host routes that hold an SRv6 path to its first hop.
 *
 * Linux ignores the gateway of an encapsulating next hop, and looks up a route to the first SID
 * instead. That SID is in the neighbour's locator, whose route may leave by another link or be
 * offloaded itself. So the SID gets a host route of its own while any path starts with it. The host
 * route stays for the convergence time after that, since recursive routes change later than ours.
 */
#ifndef IGP_DCM_ZEBRA_PINS_H
#define IGP_DCM_ZEBRA_PINS_H

#include "igp_dcm/core/instance.h"

/* Before a route is sent, release the pins that it had, and then add each of its detours. */
void igp_dcm_pins_release(const struct igp_dcm *dcm, const struct dcm_route_key *key);
void igp_dcm_pins_add(const struct igp_dcm *dcm, const struct dcm_route_key *key,
		      const struct igp_dcm_nexthop *detour);

/* Sends every pin again, to a zebra that has just started. */
void igp_dcm_pins_resend(void);

/* Withdraws an instance's pins at once. */
void igp_dcm_pins_stop(const struct igp_dcm *dcm);

#endif /* IGP_DCM_ZEBRA_PINS_H */
