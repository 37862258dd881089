// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Snapshots as text. Each function prints what the snapshot function of the same name has added,
 * and reads nothing else.
 */
#ifndef IGP_DCM_REPORT_TEXT_H
#define IGP_DCM_REPORT_TEXT_H

#include "json.h"
#include "vty.h"

void igp_dcm_text_summary(struct vty *vty, struct json_object *snapshot);
void igp_dcm_text_interfaces(struct vty *vty, struct json_object *snapshot, bool detail);
void igp_dcm_text_offloads(struct vty *vty, struct json_object *snapshot);
void igp_dcm_text_prefix(struct vty *vty, struct json_object *snapshot);
void igp_dcm_text_groups(struct vty *vty, struct json_object *snapshot);
void igp_dcm_text_history(struct vty *vty, struct json_object *snapshot);

#endif /* IGP_DCM_REPORT_TEXT_H */
