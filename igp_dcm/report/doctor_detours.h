// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The findings about links and detours that cannot deliver, in words.
 */
#ifndef IGP_DCM_REPORT_DOCTOR_DETOURS_H
#define IGP_DCM_REPORT_DOCTOR_DETOURS_H

#include "igp_dcm/report/finding.h"

/* For a closed link, a failed detour, or an exit router whose probes are filtered. */
void igp_dcm_doctor_word_detour(const struct igp_dcm *dcm, const struct dcm_finding *found,
				struct json_object *findings);

#endif /* IGP_DCM_REPORT_DOCTOR_DETOURS_H */
