// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for ospfd, which `ospfd -M dcm` loads.
 *
 * This folder adapts ospfd to igp_dcm/, and decides nothing itself. ospfd has no Flex-Algo, so the
 * files named ospf_flex* add it: see ospf_flex.h. DCM attaches to that as its client, and takes the
 * graphs and the OFA's routes from it. Each area is one of the engine's topologies, numbered by its
 * place in ospf_flex.areas.
 *
 * The files named ospf_dcm* own the daemon's one instance, a copy of the labels of algorithm 0, and
 * a list of the LSAs that await acknowledgement:
 *
 *   labels, routes  the labels of algorithm 0, the engine's routes, and its tunnels
 *   flooding        tells the engine when the neighbours have our signals
 *   leave           the commands that wait until the router has left all detours
 *   ospf_dcm.c      hooks into ospfd, and sets the order in which the engine hears of things
 *   config, show    the commands and the findings
 *   module          the entry point
 */
#ifndef OSPF_DCM_H
#define OSPF_DCM_H

#include "ospfd_dcm/ospf_flex_state.h"

/*
 * Call the first from the hook frr_late_init, and the second from frr_early_fini. They also start
 * and stop igp_dcm/.
 */
void ospf_dcm_init(struct event_loop *loop);
void ospf_dcm_fini(void);

/* Creates the instance if need be. Returns false when out of memory. */
bool ospf_dcm_configure(struct ospf *ospf, const struct igp_dcm_settings *settings);

/* Removes the instance, which lives on until its offloads have left the kernel. */
void ospf_dcm_unconfigure(void);

#endif /* OSPF_DCM_H */
