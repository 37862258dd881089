// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The policy rules that send control packets to DCM_CONTROL_TABLE. A family has them only while
 * that table has one of its routes. Whatever the table lacks goes on to the main one.
 *
 * The table holds the IGP's plain copies of offloaded routes. They arrive dormant, and a copy is
 * installed only while its original is the selected route of the main table. So a static, kernel
 * or BGP route that wins there also carries the control packets.
 */
#ifndef ZEBRA_DCM_DCM_CONTROL_H
#define ZEBRA_DCM_DCM_CONTROL_H

void dcm_control_init(void);
void dcm_control_fini(void);

#endif
