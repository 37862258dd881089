// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Splits that need no figures for each destination's traffic. Every commodity on a port moves the
 * same share. Under `local`, its paths divide that share by their capacities. Under `proportional`,
 * and in a trial, they divide it by their free bandwidth.
 *
 * Any one commodity might carry all of the port's demand, so each is limited as if it did. Say that
 * a port is offered 10G, and a path has room for 2G. Then at most 20% of each commodity may move to
 * that path. A link's change is that of the commodity that would load it most.
 */
#ifndef DCM_PLAN_SHARE_H
#define DCM_PLAN_SHARE_H

#include "lib/strategy/explicit/dcm_plan.h"

/* Sets the shares of all commodities, and the change on each link. */
void dcm_plan_share(struct dcm_plan *plan);

/*
 * Applies the same limit to the shares that a linear program chose from estimated traffic, so that
 * they are safe however wrong the estimate is.
 */
void dcm_plan_restrain(struct dcm_plan *plan);

#endif /* DCM_PLAN_SHARE_H */
