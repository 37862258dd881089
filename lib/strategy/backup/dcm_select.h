// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Chooses which flows to move in order to change a link's load by a given amount (section 3.8 of
 * draft-li-rtgwg-tte). An elephant is a flow that would move more than that amount by itself.
 */
#ifndef DCM_SELECT_H
#define DCM_SELECT_H

#include "lib/base/dcm_config.h"

struct dcm_candidate {
	double bps;   /* the load that moving it would shift */
	uint64_t lot; /* a random number, different for each, that settles the order */
	const void *flow;
	bool offered; /* The caller sets this to false. */
};

/* Moves a flow, or returns false to pass it over. */
typedef bool dcm_take_fn(void *arg, const struct dcm_candidate *candidate);

/*
 * Offers candidates to `take`, each at most once, until `change_bps` has been taken. It reorders
 * the array. Returns the load that was taken.
 */
double dcm_select(enum dcm_selection selection, struct dcm_candidate *candidates, size_t count,
		  double change_bps, dcm_take_fn *take, void *arg);

#endif /* DCM_SELECT_H */
