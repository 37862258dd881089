// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Names the commands of ospfd that take labels away. Each of them waits until the router has left
 * all detours: see igp_dcm/host/leave.h.
 */
#ifndef OSPF_DCM_LEAVE_H
#define OSPF_DCM_LEAVE_H

void ospf_dcm_leave_init(void);

#endif /* OSPF_DCM_LEAVE_H */
