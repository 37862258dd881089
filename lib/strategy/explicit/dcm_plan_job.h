// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a host may do with a plan that it was handed through its plan() callback. A plan is a copy
 * of all that one decision needs, so the host can have another thread work on it.
 */
#ifndef DCM_PLAN_JOB_H
#define DCM_PLAN_JOB_H

struct dcm_plan;

/* Searches paths and solves. It touches nothing but the plan. */
void dcm_plan_run(struct dcm_plan *plan);

/* For a plan that will not be given back to the engine. NULL is allowed. */
void dcm_plan_free(struct dcm_plan *plan);

#endif /* DCM_PLAN_JOB_H */
