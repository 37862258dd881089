// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The split of `optimal`, which a linear program chooses from each commodity's traffic.
 */
#ifndef DCM_PLAN_OPTIMAL_H
#define DCM_PLAN_OPTIMAL_H

#include "lib/strategy/explicit/dcm_plan.h"

/* Sets the shares, and the change on each link. Returns false if the solver failed. */
bool dcm_plan_optimize(struct dcm_plan *plan);

#endif /* DCM_PLAN_OPTIMAL_H */
