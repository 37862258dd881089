// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frr-dcm-state model: operational state and notifications, through FRR's
 * northbound.
 */
#ifndef IGP_DCM_REPORT_STATE_H
#define IGP_DCM_REPORT_STATE_H

#include "json.h"
#include "northbound.h"

/* The IGP's module registers this with the northbound, before nb_init(). */
extern const struct frr_yang_module_info frr_dcm_state_info;

void igp_dcm_state_init(void);
void igp_dcm_state_fini(void);

/* Sends the notification that has the event's name, if the model has one. */
void igp_dcm_state_notify(struct json_object *event);

#endif /* IGP_DCM_REPORT_STATE_H */
