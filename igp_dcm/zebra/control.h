// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps control packets off detours.
 *
 * For an offloaded route that must spare them, a plain copy is sent to DCM_CONTROL_TABLE. zebra's
 * module has the kernel look up control packets in that table first, so they stay on the primary
 * path. A copy arrives dormant, with a distance that is never installed. zebra's module wakes it
 * only while the original is zebra's selected route for the prefix.
 */
#ifndef IGP_DCM_ZEBRA_CONTROL_H
#define IGP_DCM_ZEBRA_CONTROL_H

#include "igp_dcm/core/instance.h"

/*
 * Call this on each connection to zebra. The copies then follow as the IGP sends its routes again.
 */
void igp_dcm_control_connected(void);

/* Call this with each route as the IGP computed it. It sends or withdraws the route's copy. */
void igp_dcm_control_update(const struct igp_dcm *dcm, const struct zapi_route *api);

/*
 * Call this when the engine has changed a route. It withdraws a copy that is no longer needed, even
 * if the IGP has lost the route.
 */
void igp_dcm_control_review(const struct igp_dcm *dcm, const struct dcm_route_key *key);

#endif /* IGP_DCM_ZEBRA_CONTROL_H */
