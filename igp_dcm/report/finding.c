// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/report/finding.h"

static const char *const severity_names[] = {
	[IGP_DCM_ERROR] = "error",
	[IGP_DCM_WARNING] = "warning",
	[IGP_DCM_NOTE] = "note",
};

struct json_object *igp_dcm_finding_add(struct json_object *findings,
					enum igp_dcm_severity severity, const char *id,
					const char *format, ...)
{
	struct json_object *finding = json_object_new_object();
	va_list args;

	json_object_string_add(finding, "id", id);
	json_object_string_add(finding, "severity", severity_names[severity]);
	va_start(args, format);
	igp_dcm_add_textv(finding, "message", format, args);
	va_end(args);
	json_object_array_add(findings, finding);
	return finding;
}

void igp_dcm_findings_select(struct json_object *to, struct json_object *findings,
			     enum igp_dcm_severity severity)
{
	for (size_t i = 0; i < json_object_array_length(findings); i++) {
		struct json_object *finding = json_object_array_get_idx(findings, i);

		if (strmatch(igp_dcm_text_of(finding, "severity"), severity_names[severity]))
			json_object_array_add(to, json_object_get(finding));
	}
}
