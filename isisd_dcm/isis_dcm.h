// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for isisd, which `isisd -M dcm` loads.
 *
 * This folder adapts isisd to igp_dcm/, and decides nothing itself. It owns one instance for each
 * area that has a `dcm` node, what has been read from that area's database, and the layout of our
 * own LSP. Its files are named isis_dcm_*.c, and each group uses only the groups before it:
 *
 *   view, locators, sids  the database of one topology, and its locators and prefix-SIDs
 *   area                  the state that is kept for an area
 *   link, graph           a link's sub-TLVs, and the database as the engine's graph
 *   fragments, lsp        our signals in our own LSP
 *   spf, backup, srv6     isisd's routes and backups, and SRv6 next hops
 *   routes, tunnel        the routes that the engine is given, and the tunnels that it asks for
 *   levels, leave         detours that level 1 diverts, and commands that must wait
 *   isis_dcm.c            hooks into isisd, and sets the order in which the engine hears of things
 *   config, show          the commands, and with srv6_doctor the findings
 *   module                the entry point
 */
#ifndef ISIS_DCM_H
#define ISIS_DCM_H

#include "igp_dcm/core/instance.h"

struct isis_area;

/*
 * Call the first from the hook frr_late_init, and the second from frr_fini, once all areas are
 * gone. They also start and stop igp_dcm/.
 */
void isis_dcm_init(struct event_loop *loop);
void isis_dcm_fini(void);

/* Creates the area's instance if need be. Returns false when out of memory. */
bool isis_dcm_configure(struct isis_area *area, const struct igp_dcm_settings *settings);

/*
 * Removes the area's instance, if it has one. The instance lives on until its offloads have left
 * the kernel, unless the area is destroyed first.
 */
void isis_dcm_unconfigure(struct isis_area *area);

#endif /* ISIS_DCM_H */
