// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The strategies that use explicit paths: `local`, `proportional` and `optimal`. Their paths are
 * lists of adjacency segments, so they need no other router to converge, and cannot loop.
 *
 *   dcm_explicit.c  when a port is planned for
 *   dcm_planner.c   from the engine's state to a plan (dcm_plan.h), and back
 *   dcm_paths.c      the paths that a destination has, and its routes' slots on them
 *   dcm_plan_verify.c   has a plan's paths verified before it is applied
 */
#ifndef DCM_EXPLICIT_H
#define DCM_EXPLICIT_H

#include "lib/strategy/explicit/dcm_plan.h"
#include "lib/dcm_private.h"

/* dcm_paths.c: members of struct dcm_strategy. */
void dcm_paths_refresh(struct dcm_engine *engine, uint64_t now_ms);
enum dcm_reason dcm_paths_keep(struct dcm_engine *engine, struct dcm_entry *entry,
			       struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_paths_detours(const struct dcm_engine *engine, const struct dcm_entry *entry,
		       struct dcm_split *split);

/* Whether an explicit path may cross a link, whatever its load. */
bool dcm_paths_may_cross(const struct dcm_engine *engine, const struct dcm_topology *topology,
			 uint8_t algorithm, uint32_t link);
bool dcm_paths_valid(const struct dcm_engine *engine, const struct dcm_destination *destination,
		     const struct dcm_explicit_path *path);

/* As dcm_tunnel_check(), for a route on one explicit path. */
enum dcm_reason dcm_paths_check_tunnel(const struct dcm_engine *engine,
				       const struct dcm_entry *entry,
				       const struct dcm_explicit_path *path,
				       struct dcm_tunnel_check *check);

/* After a topology's graph was replaced. */
void dcm_paths_remap(struct dcm_engine *engine, uint8_t topology, const struct dcm_graph *old);

/* Whether a route may be put on its destination's paths. */
bool dcm_paths_eligible(const struct dcm_engine *engine, const struct dcm_entry *entry,
			uint64_t now_ms);

/* Gives the routes of every replanned destination its slots. */
void dcm_paths_apply(struct dcm_engine *engine, uint64_t now_ms);

/* dcm_planner.c */

/* An empty plan, to which dcm_planner_add() adds up to all ports. NULL when out of memory. */
struct dcm_plan *dcm_planner_new(const struct dcm_engine *engine, enum dcm_task task);
void dcm_planner_add(const struct dcm_engine *engine, struct dcm_plan *plan,
		     const struct dcm_port *port, bool relieve, bool hold, uint64_t now_ms);

/* Fills in the rest, for all routes or for one. False if that leaves nothing to do. */
bool dcm_planner_fill(const struct dcm_engine *engine, struct dcm_plan *plan,
		      const struct dcm_entry *only, uint64_t now_ms);

/* Takes over a finished plan's paths, slots and traffic figures, but for commodities with a verdict. */
void dcm_planner_apply(struct dcm_engine *engine, struct dcm_plan *plan,
		       const enum dcm_reason *verdicts, uint64_t now_ms);

/*
 * dcm_plan_verify.c: starts the checks that a plan needs. Returns for each commodity why its new paths
 * may not be used yet, in an array that the caller frees. NULL when out of memory.
 */
enum dcm_reason *dcm_plan_verify(struct dcm_engine *engine, const struct dcm_plan *plan,
				 uint64_t now_ms);

#endif /* DCM_EXPLICIT_H */
