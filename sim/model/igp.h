// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * isisd on every router, as far as its timing matters: the LSP throttle, flooding from hop to hop,
 * and the SPF throttle. A router forwards by the database that it held at its last SPF run.
 */
#ifndef SIM_IGP_H
#define SIM_IGP_H

#include "sim/model/fib.h"

struct sim_igp;

/* How the DCM module follows a router's isisd. */
struct sim_igp_hooks {
	/*
	 * The database has a new LSP, which is the router's own if `own` is set. An LSP is
	 * `notable` if one of its links came or went, gained or lost its capacity, or is or was
	 * congested.
	 */
	void (*lsp_installed)(void *arg, bool own, bool notable);
	void (*spf_done)(void *arg);
};

struct sim_igp *sim_igp_new(const struct sim_world *world, struct sim_fib *fib);
void sim_igp_free(struct sim_igp *igp);

/* isisd's throttles count the whole seconds of the router's own clock, which is ahead by this. */
void sim_igp_set_clock_offset(struct sim_igp *igp, uint32_t router, uint32_t offset_ms);
void sim_igp_set_hooks(struct sim_igp *igp, uint32_t router, const struct sim_igp_hooks *hooks,
		       void *arg);

/* Starts the network converged. What was advertised before this call is in the first LSPs. */
void sim_igp_start(struct sim_igp *igp);

/* Each of these makes the router generate an LSP, as soon as its throttle allows. */
void sim_igp_advertise(struct sim_igp *igp, uint32_t link, const struct dcm_signal *signal);
void sim_igp_adjacency_lost(struct sim_igp *igp, uint32_t router);

/* The database is valid until the router installs another LSP. */
struct sim_lsdb *sim_igp_lsdb(const struct sim_igp *igp, uint32_t router);

#endif /* SIM_IGP_H */
