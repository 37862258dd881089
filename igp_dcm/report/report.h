// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Passes the engine's events to the log and to the northbound.
 */
#ifndef IGP_DCM_REPORT_REPORT_H
#define IGP_DCM_REPORT_REPORT_H

#include "debug.h"

#include "igp_dcm/core/instance.h"

/* The debug switch. The IGP's module names and installs it, and has the command that sets it. */
extern struct debug igp_dcm_debug;

void igp_dcm_report_init(struct event_loop *loop);
void igp_dcm_report_fini(void);

void igp_dcm_report(struct igp_dcm *dcm, const struct dcm_event *event);

#endif /* IGP_DCM_REPORT_REPORT_H */
