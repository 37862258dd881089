// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/stepwise/dcm_movable.h"

/*
 * Flows hash unevenly. So we draw no conclusion until 7% has been stepped, and then only if less
 * than three quarters of the expected traffic has moved.
 */
#define LEAST_SHARE   0.07
#define CLEARLY_BELOW 0.75

/*
 * If almost nothing has moved, the load may be an elephant flow that the next step will catch. So
 * we assume that at least this share of the demand can move.
 */
#define LEAST_MOVABLE 0.25

void dcm_movable_step(struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		      double share, uint64_t now_ms)
{
	if (movable->share <= 0)
		movable->start = *loads;
	movable->share += share;
	movable->stepped_ms = now_ms;
}

double dcm_movable_bps(const struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		       double demand_bps)
{
	double moved_bps = DCM_MAX(movable->start.own_bps - loads->own_bps,
				   loads->others_bps - movable->start.others_bps);

	if (movable->share < LEAST_SHARE || moved_bps > CLEARLY_BELOW * movable->share * demand_bps)
		return 0;
	return DCM_MAX(moved_bps / movable->share, LEAST_MOVABLE * demand_bps);
}
