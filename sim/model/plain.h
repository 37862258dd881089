// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The loads under plain routing: no DCM, the IGP converged after the failures, and no loss.
 */
#ifndef SIM_PLAIN_H
#define SIM_PLAIN_H

#include "sim/model/result.h"
#include "sim/scenario/scenario.h"

/* Finds the matrix with the highest peak, and sets the result's offered figures from it. */
void sim_plain_measure(const struct sim_scenario *scenario, struct sim_result *result);

#endif /* SIM_PLAIN_H */
