// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Counts the other routers that may step onto a link in the same interval as this one.
 *
 * A link without High Utilization has room for about three steps of the default size. Five routers
 * that become congested at once would overfill it before it could say so. But each of them can see
 * the others' congestion affinities before its first step, and can compute their detours. So each
 * takes only its own part of the room, which here is a fifth.
 */
#ifndef DCM_CONTENDERS_H
#define DCM_CONTENDERS_H

#include "lib/topology/dcm_topology.h"

struct dcm_contenders {
	uint16_t others; /* routers whose detours may cross the link */
	uint16_t ahead;	 /* those of them that have a lower id than ours */
};

/*
 * Returns an array by link, for one algorithm's traffic, which the caller frees. Returns NULL when
 * out of memory.
 */
struct dcm_contenders *dcm_contenders_count(const struct dcm_config *config,
					    const struct dcm_topology *topology, uint8_t algorithm);

#endif /* DCM_CONTENDERS_H */
