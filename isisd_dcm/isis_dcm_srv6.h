// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Builds the SRv6 tunnel to one of the engine's targets (section 8 of the draft).
 *
 * An encapsulating next hop has an IPv6 link-local gateway even in an IPv4 route, since the detour
 * need not have IPv4 at all.
 */
#ifndef ISIS_DCM_SRV6_H
#define ISIS_DCM_SRV6_H

#include "isisd_dcm/isis_dcm_area.h"

/* The most SIDs that a path from this router may have. */
uint32_t isis_dcm_srv6_segment_limit(const struct isis_dcm *state);

/* Does for SRv6 what `tunnel` of struct igp_dcm_ops describes. */
size_t isis_dcm_srv6_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			    struct igp_dcm_nexthop *nexthops);

#endif /* ISIS_DCM_SRV6_H */
