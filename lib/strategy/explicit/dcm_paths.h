// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A destination's explicit paths, and the slots that its routes have on them. A path is withdrawn as
 * soon as one of its links fails or becomes congested. Its slots then go back to the primary path,
 * while the destination's other paths stay.
 */
#ifndef DCM_PATHS_H
#define DCM_PATHS_H

#include "lib/strategy/explicit/dcm_explicit_state.h"

/* Ends the use of every path that is no longer valid. This is the first part of a review. */
void dcm_paths_refresh(const struct dcm_context *ctx, uint64_t now_ms);

/* Members of struct dcm_strategy_ops. */
enum dcm_reason dcm_paths_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
			       struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_paths_detours(const struct dcm_context *ctx, const struct dcm_entry *entry,
		       struct dcm_split *split);

/* Whether an explicit path may cross a link, whatever the link's load. */
bool dcm_paths_may_cross(const struct dcm_view *view, const struct dcm_topology *topology,
			 uint8_t algorithm, uint32_t index);

/* Whether a path may be used for a destination at all. */
bool dcm_paths_valid(const struct dcm_context *ctx, const struct dcm_destination *destination,
		     const struct dcm_explicit_path *path);

/* Calls dcm_verify_tunnel() for a route on one explicit path. */
enum dcm_reason dcm_paths_check_tunnel(const struct dcm_context *ctx, const struct dcm_entry *entry,
				       const struct dcm_explicit_path *path,
				       struct dcm_tunnel_check *check);

/* Translates the paths of a topology from its old graph to the current one. */
void dcm_paths_remap(const struct dcm_context *ctx, uint8_t topology, const struct dcm_graph *old);

/* Whether a route may be put on its destination's paths. */
bool dcm_paths_eligible(const struct dcm_context *ctx, const struct dcm_entry *entry,
			uint64_t now_ms);

/* Gives the routes of every replanned destination its new slots. */
void dcm_paths_apply(const struct dcm_context *ctx, uint64_t now_ms);

#endif /* DCM_PATHS_H */
