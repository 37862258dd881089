// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What `ecmp-rebalance` adds to a snapshot.
 */
#ifndef IGP_DCM_REPORT_GROUPS_H
#define IGP_DCM_REPORT_GROUPS_H

#include "igp_dcm/report/words.h"

/* Adds "rebalance", with its settings and totals, if `ecmp-rebalance` is configured. */
void igp_dcm_snapshot_rebalance(const struct igp_dcm *dcm, struct json_object *snapshot);

/* Adds "groups", with each flow table and its members. */
void igp_dcm_snapshot_groups(const struct igp_dcm *dcm, struct json_object *snapshot);

/* Adds an interface's "congestionIndex" and "queueSizeBytes", if they are known. */
void igp_dcm_snapshot_queue(const struct igp_dcm *dcm, uint32_t port, struct json_object *to);

#endif /* IGP_DCM_REPORT_GROUPS_H */
