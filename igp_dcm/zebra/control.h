// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Plain copies of offloaded routes, in DCM_CONTROL_TABLE. zebra's module sends control packets to
 * that table first, so they stay on the primary path. It installs a copy only while zebra prefers
 * the original to every other route for the prefix.
 */
#ifndef IGP_DCM_ZEBRA_CONTROL_H
#define IGP_DCM_ZEBRA_CONTROL_H

#include "igp_dcm/core/instance.h"

/* A new zebra has no copies, and gets them as the IGP sends its routes again. */
void igp_dcm_control_connected(void);

/* Call with each route as the IGP computed it. Sends or withdraws its copy. */
void igp_dcm_control_update(const struct igp_dcm *dcm, const struct zapi_route *api);

/* Call when the engine has changed a route, which the IGP may no longer have. */
void igp_dcm_control_review(const struct igp_dcm *dcm, const struct dcm_route_key *key);

#endif /* IGP_DCM_ZEBRA_CONTROL_H */
