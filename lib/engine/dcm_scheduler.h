// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides when the engine next acts. The engine has no timer of its own: the host asks for one
 * deadline, and calls dcm_engine_tick() when it has come.
 *
 * Strategies only say when they would like their next round. Events can bring that round forward,
 * but a review never brings it to a time at which the last step has not yet shown its effect.
 */
#ifndef DCM_SCHEDULER_H
#define DCM_SCHEDULER_H

#include "lib/strategy/dcm_strategy.h"

/* Only dcm_scheduler.c reads or writes these. */
struct dcm_scheduler {
	const struct dcm_ports *ports;
	struct dcm_random *random;

	uint64_t round_ms;    /* the next round, or DCM_NEVER */
	uint64_t settled_ms;  /* when the last step will have shown its effect */
	uint64_t failures_ms; /* when the offloads that the FIB refused are ended, or DCM_NEVER */
};

void dcm_scheduler_init(struct dcm_scheduler *scheduler, const struct dcm_ports *ports,
			struct dcm_random *random);

/* The earliest time at which any part of the engine has work to do, or DCM_NEVER. */
uint64_t dcm_scheduler_deadline(const struct dcm_scheduler *scheduler,
				const struct dcm_fib_queue *fib,
				const struct dcm_verifier *verifier);

bool dcm_scheduler_round_is_due(const struct dcm_scheduler *scheduler, uint64_t now_ms);

/* Sets the next round as a strategy has asked. */
void dcm_scheduler_set_round(struct dcm_scheduler *scheduler, struct dcm_next_round next,
			     uint64_t now_ms);

/* Something that held up a step may be gone, so the next round comes as soon as it may. */
void dcm_scheduler_hasten(struct dcm_scheduler *scheduler, uint64_t now_ms);

/* A port's traffic has been measured for the first time, which a strategy may be waiting for. */
void dcm_scheduler_metered(struct dcm_scheduler *scheduler, uint64_t now_ms);

/* The last move has been in the FIB since `since_ms`. */
void dcm_scheduler_installed(struct dcm_scheduler *scheduler, uint64_t since_ms);

/* The settings have changed. A new strategy does not wait for the last step of the old one. */
void dcm_scheduler_configured(struct dcm_scheduler *scheduler, bool new_strategy, uint64_t now_ms);

/* The FIB has refused an offload. */
void dcm_scheduler_install_failed(struct dcm_scheduler *scheduler, uint64_t now_ms);

/* Returns true, once, when it is time to end the offloads that the FIB has refused. */
bool dcm_scheduler_take_failures(struct dcm_scheduler *scheduler, uint64_t now_ms);

#endif /* DCM_SCHEDULER_H */
