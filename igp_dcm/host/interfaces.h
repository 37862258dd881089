// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps an instance's ports, and the engine's, in step with the IGP's interfaces. It also owns the
 * settings of interfaces, which are kept whether or not there is an instance.
 */
#ifndef IGP_DCM_HOST_INTERFACES_H
#define IGP_DCM_HOST_INTERFACES_H

#include "igp_dcm/core/instance.h"

/* Stores an interface's settings, for the next sync. NULL restores the defaults. */
void igp_dcm_interfaces_set(const struct interface *ifp,
			    const struct igp_dcm_interface_settings *settings);
void igp_dcm_interfaces_fini(void);

/* Has the IGP list its interfaces, and adds, updates and removes ports to match. */
void igp_dcm_interfaces_sync(struct igp_dcm *dcm);

/* The IGP calls this for each interface, from its list_interfaces(). */
void igp_dcm_list_interface(struct igp_dcm *dcm, struct interface *ifp, bool up);

/* Frees all ports. Call it after dcm_engine_stop(). */
void igp_dcm_interfaces_clear(struct igp_dcm *dcm);

/*
 * Gives one interface's sample to every instance that runs on it. Returns true if the ports need a
 * sync, because the interface's speed or one of its sysctls has changed.
 */
bool igp_dcm_interfaces_sample(const struct dcm_wire_link *link);

#endif /* IGP_DCM_HOST_INTERFACES_H */
