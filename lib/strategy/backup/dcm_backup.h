// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/strategy/backup/ is Tactical Traffic Engineering (draft-li-rtgwg-tte). It relieves a link by
 * activating the fast-reroute backups of some of its routes. An active route sends half of its
 * traffic by its backup. No other router has to run DCM.
 *
 * It owns each destination's backup path, and each port's count of samples beyond a threshold.
 *
 *   dcm_backup_path  finds where a backup leads, and keeps it free of loops
 *   dcm_backup       activates and deactivates routes
 *   dcm_select       chooses among them
 */
#ifndef DCM_BACKUP_H
#define DCM_BACKUP_H

#include "lib/strategy/dcm_strategy.h"

extern const struct dcm_strategy_ops dcm_backup_ops;

#endif /* DCM_BACKUP_H */
