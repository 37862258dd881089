// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The thread that searches for paths and solves linear programs for an instance, so that the IGP's
 * event loop never waits for either. It starts when the engine submits its first plan, so a
 * strategy that makes no plans has no thread.
 */
#ifndef IGP_DCM_HOST_WORKER_H
#define IGP_DCM_HOST_WORKER_H

#include "igp_dcm/core/instance.h"

void igp_dcm_worker_init(void);

/* Runs a plan on the thread. It comes back to the engine in an event on the instance's loop. */
void igp_dcm_worker_submit(struct igp_dcm *dcm, struct dcm_plan *plan);

/* Ends the thread unless it has a plan. The next plan starts it again. */
void igp_dcm_worker_stop_if_idle(struct igp_dcm *dcm);

/* Call this after dcm_engine_stop(). A plan that is running is cancelled, but not waited for. */
void igp_dcm_worker_stop(struct igp_dcm *dcm);

#endif /* IGP_DCM_HOST_WORKER_H */
