// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which other routers may step onto a link in the same interval as this one.
 *
 * A link without High Utilization has room for about three steps of the default size. Five routers
 * that congest at once would overfill it before it could say so. Each of them can see the others'
 * congestion affinities before its first step, and can compute their detours. So each takes its
 * part of the room, which is a fifth here.
 */
#ifndef DCM_CONTENDERS_H
#define DCM_CONTENDERS_H

#include "lib/dcm_private.h"

struct dcm_contenders {
	uint16_t others; /* routers whose detours may cross the link */
	uint16_t ahead;	 /* those of them that have a lower id than ours */
};

/* One for each link of a topology, for an algorithm's traffic. The caller frees them, if not NULL. */
struct dcm_contenders *dcm_contenders_count(const struct dcm_engine *engine, uint8_t topology,
					    uint8_t algorithm);

#endif /* DCM_CONTENDERS_H */
