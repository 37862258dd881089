// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The doctor names what is missing or risky, each with its fix. Its findings
 * come from the engine, the host and the IGP.
 */
#ifndef IGP_DCM_DOCTOR_H
#define IGP_DCM_DOCTOR_H

#include "igp_dcm/report/words.h"

enum igp_dcm_severity {
	IGP_DCM_ERROR,	 /* something that was asked for cannot work */
	IGP_DCM_WARNING, /* it works, but worse than it could */
	IGP_DCM_NOTE,
};

/* Returns the finding, which `findings` owns, for the caller to add its "fix". */
struct json_object *igp_dcm_finding_add(struct json_object *findings,
					enum igp_dcm_severity severity, const char *id,
					const char *format, ...) PRINTFRR(4, 5);

/* Adds "findings", errors first, and "ready": whether there is no error among them. */
void igp_dcm_doctor(struct igp_dcm *dcm, struct json_object *to);

#endif /* IGP_DCM_DOCTOR_H */
