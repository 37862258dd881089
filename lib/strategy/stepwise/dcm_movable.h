// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How much of a port's load its steps can move, judged by what they have moved so far.
 *
 * Where a filter or a missing detour holds some routes back, steps that are sized for the whole
 * load are too small. The fall on the port cannot tell that from a demand that rises, nor the rise
 * on the router's other ports from traffic that ends there. So the larger of the two counts.
 */
#ifndef DCM_MOVABLE_H
#define DCM_MOVABLE_H

#include "lib/base/dcm_types.h"

struct dcm_movable_loads {
	double own_bps;
	double others_bps; /* of the router's other ports together */
};

/* Zeroed means that nothing is known. */
struct dcm_movable {
	struct dcm_movable_loads start;
	double share;	     /* that each of the routes has moved since then, at least */
	uint64_t stepped_ms; /* when those routes last stepped */
};

/* After a round in which each route moved at least `share`. */
void dcm_movable_step(struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		      double share, uint64_t now_ms);

/* What those routes would offer the port without DCM, or 0 unless it is clearly below `demand_bps`. */
double dcm_movable_bps(const struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		       double demand_bps);

#endif /* DCM_MOVABLE_H */
