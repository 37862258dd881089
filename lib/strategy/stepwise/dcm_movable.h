// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Learns how much of a port's load its steps can move, from what they have moved so far.
 *
 * Say that a filter allows only routes with a third of a port's load to move. A step that is sized
 * for the whole load then moves a third of what it should. We can see that in two ways: the port's
 * load falls by less than expected, and the load on our other ports rises by less. Either can
 * mislead, as other traffic comes and goes meanwhile. So we believe whichever shows the larger
 * move, which leads to the smaller step.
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
	double share;	     /* the least that each route has moved since `start` */
	uint64_t stepped_ms; /* when those routes last stepped */
};

static inline void dcm_movable_forget(struct dcm_movable *movable)
{
	movable->share = 0;
}

/* Call after a round in which each route has moved at least `share`. */
void dcm_movable_step(struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		      double share, uint64_t now_ms);

/*
 * What the stepping routes would offer the port if none of them had moved. Returns 0 unless that is
 * known to be clearly less than `demand_bps`.
 */
double dcm_movable_bps(const struct dcm_movable *movable, const struct dcm_movable_loads *loads,
		       double demand_bps);

#endif /* DCM_MOVABLE_H */
