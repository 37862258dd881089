// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The optimum is the lowest utilization that any routing at all could leave on the busiest link.
 */
#ifndef SIM_OPTIMUM_H
#define SIM_OPTIMUM_H

#include "sim/scenario/scenario.h"

/*
 * Returns the optimum in percent, after the failures, for the demands at a time. Demands that have
 * no path are left out.
 */
double sim_optimum(const struct sim_scenario *scenario, uint64_t time_ms);

#endif /* SIM_OPTIMUM_H */
