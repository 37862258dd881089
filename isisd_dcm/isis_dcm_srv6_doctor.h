// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finds what this router lacks to offload over SRv6, or to be the exit of another router's offload.
 */
#ifndef ISIS_DCM_SRV6_DOCTOR_H
#define ISIS_DCM_SRV6_DOCTOR_H

#include "isisd_dcm/isis_dcm_area.h"

void isis_dcm_srv6_examine(const struct igp_dcm *dcm, struct json_object *findings);

#endif /* ISIS_DCM_SRV6_DOCTOR_H */
