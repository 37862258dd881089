// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tactical Traffic Engineering: a route's fast-reroute backup, made active beside its primary.
 * dcm_backup_path.c is the path source: where a backup leads, and how it is kept free of loops.
 * dcm_backup.c is the splitter: which routes are activated, and deactivated.
 */
#ifndef DCM_BACKUP_H
#define DCM_BACKUP_H

#include "lib/dcm_private.h"

/* Members of struct dcm_strategy. */
void dcm_backup_refresh(struct dcm_engine *engine, uint64_t now_ms);
enum dcm_reason dcm_backup_keep(struct dcm_engine *engine, struct dcm_entry *entry,
				struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_backup_split(const struct dcm_engine *engine, const struct dcm_entry *entry,
		      struct dcm_split *split);
bool dcm_backup_describe(const struct dcm_engine *engine, const struct dcm_entry *entry,
			 uint32_t port, bool search, struct dcm_detour *detour);

/* Why a route of a tracked destination cannot be activated, whatever its traffic. */
struct dcm_refusal dcm_backup_refusal(const struct dcm_engine *engine,
				      const struct dcm_entry *entry, struct dcm_tunnel_check *check,
				      uint64_t now_ms);

#endif /* DCM_BACKUP_H */
