// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which flows to move, for a wanted change in load (draft-li-rtgwg-tte, section 3.8).
 * An elephant is a flow that would move more than that change.
 */
#ifndef DCM_SELECT_H
#define DCM_SELECT_H

#include "lib/base/dcm_config.h"

struct dcm_candidate {
	double bps;   /* that it would move */
	uint64_t lot; /* random, and different for each */
	void *flow;
	bool offered; /* starts false */
};

/* Moves a flow, or returns false to pass it over. */
typedef bool dcm_take_fn(void *arg, const struct dcm_candidate *candidate);

/* Offers each candidate at most once, and reorders them. Returns the load that was taken. */
double dcm_select(enum dcm_selection selection, struct dcm_candidate *candidates, size_t count,
		  double change_bps, dcm_take_fn *take, void *arg);

#endif /* DCM_SELECT_H */
