// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/engine/dcm_scheduler.h"

/*
 * zebra reports each refused route by itself, and ending one visits the whole table. So we wait this
 * long for the others, and end them together.
 */
#define GATHER_FAILURES_MS 10

void dcm_scheduler_init(struct dcm_scheduler *scheduler, const struct dcm_ports *ports,
			struct dcm_random *random)
{
	*scheduler = (struct dcm_scheduler){
		.ports = ports,
		.random = random,
		.round_ms = DCM_NEVER,
		.failures_ms = DCM_NEVER,
	};
}

uint64_t dcm_scheduler_deadline(const struct dcm_scheduler *scheduler,
				const struct dcm_fib_queue *fib,
				const struct dcm_verifier *verifier)
{
	uint64_t deadline_ms = dcm_verify_deadline(verifier);

	if (fib->backlog)
		return 0;
	deadline_ms = DCM_MIN(deadline_ms, DCM_MIN(scheduler->round_ms, scheduler->failures_ms));
	DCM_EACH_PORT (scheduler->ports, port)
		deadline_ms = DCM_MIN(deadline_ms, port->stale_ms);
	return deadline_ms;
}

bool dcm_scheduler_round_is_due(const struct dcm_scheduler *scheduler, uint64_t now_ms)
{
	return now_ms >= scheduler->round_ms;
}

void dcm_scheduler_set_round(struct dcm_scheduler *scheduler, struct dcm_next_round next,
			     uint64_t now_ms)
{
	if (next.settle_ms) {
		scheduler->settled_ms = now_ms + dcm_jitter(scheduler->random, next.settle_ms);
		next.at_ms = scheduler->settled_ms;
	}
	scheduler->round_ms = next.at_ms;
}

void dcm_scheduler_hasten(struct dcm_scheduler *scheduler, uint64_t now_ms)
{
	scheduler->round_ms = scheduler->ports->active ? DCM_MAX(now_ms, scheduler->settled_ms)
						       : DCM_NEVER;
}

void dcm_scheduler_metered(struct dcm_scheduler *scheduler, uint64_t now_ms)
{
	if (scheduler->ports->active)
		scheduler->round_ms = DCM_MIN(scheduler->round_ms, now_ms);
}

/* A step's effect can be judged only from the time at which it was really forwarding. */
void dcm_scheduler_installed(struct dcm_scheduler *scheduler, uint64_t since_ms)
{
	const struct dcm_config *config = scheduler->ports->config;
	uint64_t settled_ms = since_ms + dcm_config_interval_ms(config);

	if (dcm_config_strategy(config)->paced)
		scheduler->settled_ms = DCM_MAX(scheduler->settled_ms, settled_ms);
	dcm_scheduler_hasten(scheduler, since_ms);
}

void dcm_scheduler_configured(struct dcm_scheduler *scheduler, bool new_strategy, uint64_t now_ms)
{
	/* If the offload interval has been shortened, we do not wait out the old one. */
	uint64_t latest_ms = now_ms +
			     2 * (uint64_t)dcm_config_interval_ms(scheduler->ports->config);

	scheduler->settled_ms = new_strategy ? 0 : DCM_MIN(scheduler->settled_ms, latest_ms);
}

void dcm_scheduler_install_failed(struct dcm_scheduler *scheduler, uint64_t now_ms)
{
	scheduler->failures_ms = DCM_MIN(scheduler->failures_ms, now_ms + GATHER_FAILURES_MS);
}

bool dcm_scheduler_take_failures(struct dcm_scheduler *scheduler, uint64_t now_ms)
{
	if (now_ms < scheduler->failures_ms)
		return false;
	scheduler->failures_ms = DCM_NEVER;
	return true;
}
