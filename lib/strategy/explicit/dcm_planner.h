// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Copies the router's state into a plan, and a finished plan's decisions back.
 */
#ifndef DCM_PLANNER_H
#define DCM_PLANNER_H

#include "lib/strategy/explicit/dcm_explicit_state.h"

/* Makes an empty plan. Returns NULL when out of memory. */
struct dcm_plan *dcm_planner_new(const struct dcm_context *ctx, enum dcm_task task);

/* Adds a port as a source. struct dcm_source explains `relieve` and `hold`. */
void dcm_planner_add(const struct dcm_context *ctx, struct dcm_plan *plan,
		     const struct dcm_port *port, bool relieve, bool hold, uint64_t now_ms);

/* Fills in the rest, for all routes or for `only` one. Returns false if there is nothing to do. */
bool dcm_planner_fill(const struct dcm_context *ctx, struct dcm_plan *plan,
		      const struct dcm_entry *only, uint64_t now_ms);

/*
 * Takes over a finished plan's paths and slots, or its estimate of the traffic. `objections` is from
 * dcm_plan_verify(), and a commodity that has one is left as it was.
 */
void dcm_planner_apply(const struct dcm_context *ctx, struct dcm_plan *plan,
		       const enum dcm_reason *objections, uint64_t now_ms);

#endif /* DCM_PLANNER_H */
