// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts into words the engine's findings about links and detours that cannot deliver.
 */
#ifndef IGP_DCM_REPORT_DOCTOR_DETOURS_H
#define IGP_DCM_REPORT_DOCTOR_DETOURS_H

#include "igp_dcm/report/finding.h"

/* Adds the finding for a closed link, a failed detour, or an exit whose probes are filtered. */
void igp_dcm_doctor_word_detour(const struct igp_dcm *dcm, const struct dcm_finding *found,
				struct json_object *findings);

#endif /* IGP_DCM_REPORT_DOCTOR_DETOURS_H */
