// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The policy rules that make the kernel look up control packets in DCM_CONTROL_TABLE first. An
 * address family has the rules only while that table has a route of the family. A packet that
 * matches nothing there goes on to the main table.
 *
 * The table holds the IGP's plain copies of offloaded routes. They arrive dormant, with a distance
 * that zebra never installs. A copy is woken only while its original is the selected route of the
 * main table. So if a static, kernel or BGP route wins there, it also carries the control packets.
 */
#ifndef ZEBRA_DCM_DCM_CONTROL_H
#define ZEBRA_DCM_DCM_CONTROL_H

void dcm_control_init(void);
void dcm_control_fini(void);

#endif
