// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/host/worker.h"

#include "frr_pthread.h"
#include "libfrr.h"

DEFINE_MTYPE_STATIC(DCM, DCM_WORKER, "DCM worker");

PREDECL_DLIST(orphans);

/* From the event on_work() until the event on_done(), only the thread touches the plan. */
struct igp_dcm_worker {
	struct orphans_item item;
	struct igp_dcm *dcm; /* NULL for an orphan, whose instance is gone */
	struct event_loop *loop;
	struct frr_pthread *thread;
	struct dcm_plan *plan;
};

DECLARE_DLIST(orphans, struct igp_dcm_worker, item);

static struct orphans_head orphans = INIT_DLIST(orphans);

static void free_worker(struct igp_dcm_worker *worker)
{
	if (worker->thread) {
		frr_pthread_stop(worker->thread, NULL);
		frr_pthread_destroy(worker->thread);
	}
	event_cancel_event(worker->loop, worker);
	dcm_plan_free(worker->plan);
	XFREE(MTYPE_DCM_WORKER, worker);
}

static void on_done(struct event *event)
{
	struct igp_dcm_worker *worker = EVENT_ARG(event);
	struct dcm_plan *plan = worker->plan;

	if (!worker->dcm) {
		orphans_del(&orphans, worker);
		free_worker(worker);
		return;
	}
	worker->plan = NULL;
	dcm_engine_planned(worker->dcm->engine, plan, igp_dcm_now_ms());
	igp_dcm_reschedule(worker->dcm);
}

static void on_work(struct event *event)
{
	struct igp_dcm_worker *worker = EVENT_ARG(event);

	dcm_plan_run(worker->plan);
	event_add_event(worker->loop, on_done, worker, 0, NULL);
}

static struct frr_pthread *start_thread(void)
{
	struct frr_pthread *thread = frr_pthread_new(NULL, "DCM planner", "dcm_planner");

	if (frr_pthread_run(thread, NULL) != 0) {
		frr_pthread_destroy(thread);
		return NULL;
	}
	frr_pthread_wait_running(thread);
	return thread;
}

void igp_dcm_worker_submit(struct igp_dcm *dcm, struct dcm_plan *plan)
{
	struct igp_dcm_worker *worker = dcm->worker;

	if (!worker) {
		worker = dcm->worker = XCALLOC(MTYPE_DCM_WORKER, sizeof(*worker));
		worker->dcm = dcm;
		worker->loop = dcm->loop;
		worker->thread = start_thread();
		if (!worker->thread)
			zlog_warn(
				"DCM %s: cannot start a thread, so plans are computed in the daemon's own",
				dcm->name);
	}
	worker->plan = plan;
	event_add_event(worker->thread ? worker->thread->master : dcm->loop, on_work, worker, 0,
			NULL);
}

void igp_dcm_worker_stop(struct igp_dcm *dcm)
{
	struct igp_dcm_worker *worker = dcm->worker;

	if (!worker)
		return;
	dcm->worker = NULL;
	if (!worker->plan) {
		free_worker(worker);
		return;
	}
	worker->dcm = NULL;
	dcm_plan_cancel(worker->plan);
	orphans_add_tail(&orphans, worker);
}

void igp_dcm_worker_stop_if_idle(struct igp_dcm *dcm)
{
	if (dcm->worker && !dcm->worker->plan)
		igp_dcm_worker_stop(dcm);
}

/* The daemon is about to exit. A cancelled plan ends with the solver's next iteration. */
static int join_orphans(void)
{
	struct igp_dcm_worker *worker;

	while ((worker = orphans_pop(&orphans)))
		free_worker(worker);
	return 0;
}

void igp_dcm_worker_init(void)
{
	hook_register(frr_fini, join_orphans);
}
