// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The IGP's backup is free of loops only while the routers along it forward normally. Two routers
 * that each activate a backup could send traffic to each other. So a backup is used in one of two
 * forms, and otherwise not at all.
 *
 * A strict backup leaves by the backup's first hop, and follows adjacency segments along the
 * post-convergence path all the way to the exit. No router on the way has a choice, so nothing is
 * detoured twice.
 *
 * A loose backup is for networks without such segments, and is the backup as the IGP computed it.
 * From its release point on, packets follow their own route again, and another router could put them
 * on its backup. To rule out a loop, every router that may activate backups says so in its LSP. These
 * routers are ranked by their distance to the prefix, and then by id, and a loose backup may meet
 * only routers of a lower rank than ours. Primary paths also lead to lower ranks, so no packet can
 * come back. This holds only once the network has converged.
 */
#ifndef DCM_BACKUP_PATH_H
#define DCM_BACKUP_PATH_H

#include "lib/strategy/dcm_track.h"

/* Members of struct dcm_strategy_ops. */
void dcm_backup_refresh(const struct dcm_context *ctx, uint64_t now_ms);
enum dcm_reason dcm_backup_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
				struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_backup_split(const struct dcm_context *ctx, const struct dcm_entry *entry,
		      struct dcm_split *split);
bool dcm_backup_describe(const struct dcm_context *ctx, const struct dcm_entry *entry,
			 uint32_t port, bool search, struct dcm_detour *detour);

/* Why a route of a tracked destination cannot be activated, whatever its traffic. */
struct dcm_refusal dcm_backup_refusal(const struct dcm_context *ctx, const struct dcm_entry *entry,
				      struct dcm_tunnel_check *check, uint64_t now_ms);

#endif /* DCM_BACKUP_PATH_H */
