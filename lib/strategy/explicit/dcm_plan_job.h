// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a host may do with a plan that it was handed through its plan() callback. A plan is a copy
 * of all that one decision needs, so the host can have another thread work on it.
 */
#ifndef DCM_PLAN_JOB_H
#define DCM_PLAN_JOB_H

#include <stdint.h>

struct dcm_plan;

/* Does the plan's work. It touches nothing but the plan. */
void dcm_plan_run(struct dcm_plan *plan);

/* Makes a run end soon, with no usable result. This may be called while another thread runs it. */
void dcm_plan_cancel(struct dcm_plan *plan);

/*
 * These describe a plan in reports of CPU time. Its task is "search", "split", "probe" (a trial) or
 * "fit" (an estimate), and its size is the number of destinations, counted once for each port.
 */
const char *dcm_plan_task_name(const struct dcm_plan *plan);
uint32_t dcm_plan_size(const struct dcm_plan *plan);

/* Frees a plan that will not be given back to the engine. NULL is allowed. */
void dcm_plan_free(struct dcm_plan *plan);

#endif /* DCM_PLAN_JOB_H */
