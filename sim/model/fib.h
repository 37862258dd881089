// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every router's forwarding tables, as zebra installs them and the kernel uses them.
 *
 * A route that changes is queued. Every 10 ms, the queues of all routers are installed as one
 * batch, so that the loads are computed once for all those changes.
 */
#ifndef SIM_FIB_H
#define SIM_FIB_H

#include "sim/model/lsdb.h"

struct sim_fib;

/* When a batch is due, `batch_due` must install every router's queue and compute the new loads. */
struct sim_fib *sim_fib_new(const struct sim_world *world, void (*batch_due)(void *arg), void *arg);
void sim_fib_free(struct sim_fib *fib);

/* Gives a router its first routes and labels, which are installed at once. */
void sim_fib_start(struct sim_fib *fib, uint32_t router, struct sim_lsdb *lsdb);

/* Takes in a router's SPF run over `lsdb`, and queues the routes that it changes. */
void sim_fib_update(struct sim_fib *fib, uint32_t router, struct sim_lsdb *lsdb);

/* The next hops from the router's last SPF run: in algorithm 0, and in the OFA. */
void sim_fib_route_hops(const struct sim_fib *fib, uint32_t router, uint32_t destination,
			struct sim_hops *hops);
void sim_fib_ofa_hops(struct sim_fib *fib, uint32_t router, uint32_t destination,
		      struct sim_hops *hops);

void sim_fib_queue(struct sim_fib *fib, uint32_t router, uint32_t destination);

/*
 * Installs a router's queue, with the splits that `engine` asks for. If that is NULL, no route is
 * offloaded. Returns false if the queue was empty.
 */
bool sim_fib_install(struct sim_fib *fib, uint32_t router, struct dcm_engine *engine);

/* Its argument is the FIB. */
sim_forward_fn sim_fib_forward;

#endif /* SIM_FIB_H */
