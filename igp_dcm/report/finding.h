// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A finding is one thing that is missing or risky, as a JSON object with an id, a severity, a
 * message and a fix. Alerts refer to the ids, so they never change. docs/troubleshooting.md lists
 * them all.
 */
#ifndef IGP_DCM_REPORT_FINDING_H
#define IGP_DCM_REPORT_FINDING_H

#include "igp_dcm/report/words.h"

enum igp_dcm_severity {
	IGP_DCM_ERROR,	 /* Something that was asked for cannot work. */
	IGP_DCM_WARNING, /* It works, but worse than it could. */
	IGP_DCM_NOTE,
};

/* Appends a finding to the array `findings`, and returns it for the caller to add its "fix". */
struct json_object *igp_dcm_finding_add(struct json_object *findings,
					enum igp_dcm_severity severity, const char *id,
					const char *format, ...) PRINTFRR(4, 5);

/* Appends to the array `to` those findings that have the given severity, in their order. */
void igp_dcm_findings_select(struct json_object *to, struct json_object *findings,
			     enum igp_dcm_severity severity);

#endif /* IGP_DCM_REPORT_FINDING_H */
