// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's DCM module, which is the host of its engine. Every router is a single prefix, with
 * a SID of its own in algorithm 0 and in the OFA.
 *
 * To save time, a host starts out asleep. An engine whose links have never been near congestion
 * makes no use of the routes, and needs the topology at most for failures and for other routers'
 * congestion. In a large network that is true of nearly every engine. So a host gives its engine
 * no more than that until one of its links needs it, and then wakes for good. `--wake-all` wakes
 * every host at once, and the tests check that this changes no result.
 */
#ifndef SIM_HOST_H
#define SIM_HOST_H

#include "sim/model/counters.h"
#include "sim/model/igp.h"

struct sim_host;

/* The parts of a run that a host drives. All hosts share them. */
struct sim_host_parts {
	struct sim_counters *counters;
	struct sim_fib *fib;
	struct sim_igp *igp;
	sim_trace_fn *trace; /* or NULL */
};

struct sim_host *sim_host_new(const struct sim_world *world, const struct sim_host_parts *parts,
			      uint32_t router, uint64_t seed);
void sim_host_free(struct sim_host *host);

/* The engine, for calls that feed it samples. Follow such calls with sim_host_resume(). */
struct dcm_engine *sim_host_engine(const struct sim_host *host);

/* Wakes the host if it is now needed, and sets its timer for the engine's next deadline. */
void sim_host_resume(struct sim_host *host);

/* Call this before the engine gets a sample of `bytes`, from a link that could have sent `room`. */
void sim_host_wake_if_busy(struct sim_host *host, double bytes, double room);

/* One of the router's links has lost an adjacency. */
void sim_host_link_changed(struct sim_host *host, uint32_t link);

/* Installs the router's queue of routes. */
void sim_host_install(struct sim_host *host);

/* At the end of a run, records why each link that is still congested stays so. */
void sim_host_measure_reasons(const struct sim_host *host);

#endif /* SIM_HOST_H */
