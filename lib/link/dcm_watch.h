// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Watches a port: follows it from each sample to a phase and a signal, and reports the changes.
 */
#ifndef DCM_WATCH_H
#define DCM_WATCH_H

#include "lib/link/dcm_port.h"

/* What a call has done to a port, for the engine to act on. */
struct dcm_port_change {
	bool measured;	   /* the sample has given a new load */
	bool phase;	   /* the port has entered another phase */
	bool needs_review; /* offloads may have to end, or may now start */
};

struct dcm_port_change dcm_watch_sample(struct dcm_ports *ports, struct dcm_port *port,
					const struct dcm_sample *sample, uint64_t now_ms);

/* Stops trusting a port's load if its samples have stopped coming. */
struct dcm_port_change dcm_watch_expire(struct dcm_ports *ports, struct dcm_port *port,
					uint64_t now_ms);

/* Call after a change to the port's settings, or to the router's. */
struct dcm_port_change dcm_watch_recheck(struct dcm_ports *ports, struct dcm_port *port,
					 uint64_t now_ms);

/* Call after a change of `sample-interval`, so that no port goes stale before its next sample. */
void dcm_watch_await_samples(struct dcm_ports *ports, uint64_t now_ms);

#endif /* DCM_WATCH_H */
