// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The thread that searches paths and solves for an instance, so that the IGP's event loop never
 * waits for either. It starts with the first plan; `stepwise` never needs it.
 */
#ifndef IGP_DCM_HOST_WORKER_H
#define IGP_DCM_HOST_WORKER_H

#include "igp_dcm/core/instance.h"

void igp_dcm_worker_init(void);

/* The plan comes back to the engine through an event on `loop`. */
void igp_dcm_worker_submit(struct igp_dcm *dcm, struct dcm_plan *plan);

/* Ends the thread unless it has a plan. The next plan starts it again. */
void igp_dcm_worker_stop_if_idle(struct igp_dcm *dcm);

/* After dcm_engine_stop(). A plan that is being worked on is cancelled, and not waited for. */
void igp_dcm_worker_stop(struct igp_dcm *dcm);

#endif /* IGP_DCM_HOST_WORKER_H */
