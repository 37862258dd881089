// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The doctor examines zebra, the kernel, the IGP and the engine, and lists what is missing or risky
 * as findings.
 */
#ifndef IGP_DCM_REPORT_DOCTOR_H
#define IGP_DCM_REPORT_DOCTOR_H

#include "igp_dcm/report/words.h"

/* Adds two members to `to`: "findings", errors first, and "ready", true if there is no error. */
void igp_dcm_doctor(struct igp_dcm *dcm, struct json_object *to);

#endif /* IGP_DCM_REPORT_DOCTOR_H */
