// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Names the commands of isisd that take labels or SIDs away. Each of them waits until the router
 * has left all detours: see igp_dcm/host/leave.h.
 */
#ifndef ISIS_DCM_LEAVE_H
#define ISIS_DCM_LEAVE_H

void isis_dcm_leave_init(void);

#endif /* ISIS_DCM_LEAVE_H */
