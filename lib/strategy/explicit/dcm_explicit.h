// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/strategy/explicit/ holds `local`, `proportional` and `optimal`. They send traffic along lists
 * of adjacency segments, so they need no other router to converge, and cannot loop. They share all
 * of their state and code, and differ only in how a plan divides the traffic among the paths.
 *
 * The folder owns each destination's explicit paths, the plan that is under way, and the ledger.
 *
 *   dcm_explicit     decides when each port is planned for
 *   dcm_planner      copies the router's state into a plan, and a finished plan's decisions back
 *   dcm_plan         the plan itself, which another thread may work on: see dcm_plan.h
 *   dcm_plan_verify  has a finished plan's paths probed before it is applied
 *   dcm_paths        keeps a destination's paths valid, and puts its routes on them
 *   dcm_room         how much of a link this router may take
 *   dcm_ledger       our own moves, for as long as the advertised loads cannot show them
 */
#ifndef DCM_EXPLICIT_H
#define DCM_EXPLICIT_H

#include "lib/strategy/dcm_strategy.h"

extern const struct dcm_strategy_ops dcm_explicit_ops;

#endif /* DCM_EXPLICIT_H */
