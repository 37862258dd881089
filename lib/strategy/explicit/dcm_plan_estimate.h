// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Estimates each commodity's traffic where it cannot be measured.
 */
#ifndef DCM_PLAN_ESTIMATE_H
#define DCM_PLAN_ESTIMATE_H

#include "lib/strategy/explicit/dcm_plan.h"

/*
 * Sets each commodity's `traffic_bps` from the result of a trial. If the solver fails, this spreads
 * each port's load evenly over its commodities, and returns false.
 */
bool dcm_plan_estimate(struct dcm_plan *plan);

#endif /* DCM_PLAN_ESTIMATE_H */
