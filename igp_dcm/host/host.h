// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's host: creates, configures and deletes instances, and answers their engines'
 * callbacks.
 *
 * This folder is where the lower layers meet. They know nothing of it, and report to it through
 * return values. It owns each instance's lifetime, and decides the order in which things happen:
 *
 *   host.h        an instance's life and settings, and the callbacks of struct dcm_host
 *   daemon.h      what exists once in a daemon: start, stop, and the messages from zebra
 *   interfaces.h  the ports, and the settings of interfaces
 *   leave.h       withdrawing from all detours before a stop or a risky command
 *   worker.h      the thread on which the engine's planner runs
 */
#ifndef IGP_DCM_HOST_HOST_H
#define IGP_DCM_HOST_HOST_H

#include "igp_dcm/core/instance.h"

/*
 * Creates an instance, which does nothing until it is configured. Returns NULL when out of memory.
 */
struct igp_dcm *igp_dcm_new(struct event_loop *loop, const struct igp_dcm_ops *ops, void *igp,
			    const char *name, vrf_id_t vrf_id);

/*
 * Ends the instance's offloads, withdraws its signals and frees it. To wait for zebra first, see
 * igp_dcm_drain().
 */
void igp_dcm_del(struct igp_dcm *dcm);

/* `settings->engine` must pass dcm_config_check(). */
void igp_dcm_configure(struct igp_dcm *dcm, const struct igp_dcm_settings *settings);

/* An interface keeps its settings even without an instance. NULL restores the defaults. */
void igp_dcm_configure_interface(struct interface *ifp,
				 const struct igp_dcm_interface_settings *settings);

/*
 * Makes every instance read the interfaces, the affinity-maps and the IGP's timers again, in the
 * next event. That also happens by itself every second.
 */
void igp_dcm_refresh_soon(void);

#endif /* IGP_DCM_HOST_HOST_H */
