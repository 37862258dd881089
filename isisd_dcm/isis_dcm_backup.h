// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads isisd's LFA, remote LFA and TI-LFA routes, for a strategy whose detours are backups.
 */
#ifndef ISIS_DCM_BACKUP_H
#define ISIS_DCM_BACKUP_H

#include "isisd_dcm/isis_dcm_view.h"

struct dcm_backup isis_dcm_backup(struct isis_spftree *tree, const struct prefix *prefix,
				  bool labelled);

/* Fills in the next hop for a DCM_TARGET_BACKUP. Returns 1, or 0 if it or its label is missing. */
size_t isis_dcm_backup_tunnel(struct isis_spftree *tree, const struct dcm_route_key *key,
			      const struct dcm_target *target, struct igp_dcm_nexthop *nexthop);

#endif /* ISIS_DCM_BACKUP_H */
