// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each destination's shortest path in its offloading Flex-Algo (OFA). Every router on that path
 * computes it for itself, so it is safe only once they all have the same database.
 */
#ifndef DCM_OFA_PATH_H
#define DCM_OFA_PATH_H

#include "lib/strategy/dcm_track.h"

/* Members of struct dcm_strategy_ops. */
void dcm_ofa_path_refresh(const struct dcm_context *ctx, uint64_t now_ms);
enum dcm_reason dcm_ofa_path_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
				  struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_ofa_path_split(const struct dcm_context *ctx, const struct dcm_entry *entry,
			struct dcm_split *split);
bool dcm_ofa_path_describe(const struct dcm_context *ctx, const struct dcm_entry *entry,
			   uint32_t port, bool search, struct dcm_detour *detour);

/* When all routers will have a tracked destination's path. Our own LSP must have been flooded. */
uint64_t dcm_ofa_path_ready_ms(const struct dcm_context *ctx,
			       const struct dcm_destination *destination);

/* Why no more traffic may go onto a tracked destination's path. */
struct dcm_refusal dcm_ofa_path_refusal(const struct dcm_context *ctx,
					const struct dcm_destination *destination, uint64_t now_ms);

/* Why the IGP cannot put a route on that path. */
enum dcm_reason dcm_ofa_path_check(const struct dcm_context *ctx, const struct dcm_entry *entry,
				   struct dcm_tunnel_check *check);

#endif /* DCM_OFA_PATH_H */
