// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/verify/ owns the proof that a detour delivers, before it takes traffic and while it carries
 * some. It keeps the probe sessions and their budget. It never moves traffic: a strategy asks it
 * about a tunnel, and acts on the answer.
 *
 *   dcm_verify_tunnel  checks the IGP's first hops, labels and MTU
 *   dcm_session        starts and ends sessions, and says what they mean for a strategy
 *   dcm_verify_flows   decides when probes are sent, and what their loss proves
 *   dcm_verify_probe   chooses the path that each probe takes
 *   dcm_verify_status  lists the problems that an operator should see
 *
 * The IGP cannot show that a remote router lacks a label, or that a remote link has a small MTU. So
 * this router sends a probe to itself through the detour, as LSP Self-Ping (RFC 7746) does. A probe
 * can also be lost on its way back. We therefore blame a detour only while a reference probe does
 * return, which goes to the same exit router by the primary path.
 */
#ifndef DCM_VERIFY_H
#define DCM_VERIFY_H

#include "lib/link/dcm_port.h"
#include "lib/route/dcm_table.h"
#include "lib/topology/dcm_mesh.h"
#include "lib/topology/dcm_spf.h"

struct dcm_verifier;

/*
 * Call this before the table has any route. `topologies` has DCM_MAX_TOPOLOGIES elements. Returns
 * NULL when out of memory.
 */
struct dcm_verifier *dcm_verify_new(const struct dcm_ports *ports,
				    const struct dcm_topology *topologies, struct dcm_table *table,
				    struct dcm_history *history, uint64_t seed);

/* Call this after the table has gone. */
void dcm_verify_free(struct dcm_verifier *verifier);

/* For strategies. */

/*
 * A pass is one loop over the routes, made in order to decide about them. No path may change during
 * it. Within a pass, asking about a tunnel starts its probes, or keeps them going. Outside one, as
 * for `show`, asking changes nothing.
 */
void dcm_verify_begin_pass(struct dcm_verifier *verifier);
void dcm_verify_end_pass(struct dcm_verifier *verifier);

/*
 * Why the IGP's tunnel to `target` must carry none of a route's traffic. `path` is the way that the
 * strategy expects it to take. Whatever else is found is added to `check`.
 */
enum dcm_reason dcm_verify_tunnel(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				  const struct dcm_target *target, const struct dcm_path *path,
				  struct dcm_tunnel_check *check);

/* Calls dcm_verify_tunnel() for each tunnel that a route uses. */
typedef enum dcm_reason dcm_tunnels_fn(const void *arg, const struct dcm_entry *entry,
				       struct dcm_tunnel_check *check);

/*
 * Calls `check_tunnels` for a route. Routes with no SID of their own share the tunnels of their
 * destination, so within a pass it is called for the first of them, and the rest get its answer.
 */
enum dcm_reason dcm_verify_route(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				 dcm_tunnels_fn *check_tunnels, const void *arg,
				 struct dcm_tunnel_check *check);

/* Forgets that shared answer, for a strategy that has to change a destination's paths in a pass. */
void dcm_verify_forget(struct dcm_verifier *verifier, const struct dcm_destination *destination);

/* Why probes have failed on an explicit path, or on any detour of a destination. */
enum dcm_reason dcm_verify_path(const struct dcm_verifier *verifier, uint8_t topology,
				const struct dcm_explicit_path *path);
enum dcm_reason dcm_verify_destination(const struct dcm_verifier *verifier, uint64_t destination);

/* Clears `usable`, which is by link, for each link of a topology at which probes are being lost. */
void dcm_verify_bar_faults(const struct dcm_verifier *verifier, uint8_t topology, bool *usable);

/* The first changes whenever the set of such faults does. The second counts all that were found. */
uint64_t dcm_verify_fault_signature(const struct dcm_verifier *verifier);
uint64_t dcm_verify_fault_count(const struct dcm_verifier *verifier);

/* For the engine. */

/* The signature of the path that a strategy now has for a route, or 0 if it keeps none. */
typedef uint64_t dcm_signature_fn(const void *arg, const struct dcm_entry *entry);

/* Ends the sessions that nothing needs any more. Call it after a pass over all offloads. */
void dcm_verify_sweep(struct dcm_verifier *verifier, dcm_signature_fn *path_signature,
		      const void *arg, uint64_t now_ms);

/* Call after a topology's graph has been replaced. */
void dcm_verify_remap(struct dcm_verifier *verifier, uint8_t topology, const struct dcm_graph *old);

/* Lifts the holds on detours that have failed, and forgets which exits filter probes. */
void dcm_verify_forgive(struct dcm_verifier *verifier);

/* When dcm_verify_tick() is next due, or DCM_NEVER. */
uint64_t dcm_verify_deadline(const struct dcm_verifier *verifier);

/* Sends the probes that are due. Returns whether a result has come that calls for a review. */
bool dcm_verify_tick(struct dcm_verifier *verifier, uint64_t now_ms);

void dcm_verify_returned(struct dcm_verifier *verifier, const struct dcm_probe_id *id,
			 uint64_t now_ms);

/* For display. */

/* The time between a flow's probes, and between its full-size ones. Both are 0 while none is sent. */
void dcm_verify_intervals(const struct dcm_verifier *verifier, uint64_t *interval_ms,
			  uint64_t *full_interval_ms);

/* A detour that loses its probes, or an exit router that seems to filter them. */
struct dcm_probe_problem {
	enum dcm_reason failure; /* NONE if the probes are filtered */
	uint8_t topology;
	uint64_t exit;
	const struct dcm_path *path;
	uint32_t port;	  /* by which the lost probes leave */
	uint32_t culprit; /* the link at which they are lost, or DCM_NO_INDEX */
	uint32_t full_bytes;
	bool only_full_size; /* small probes pass the filter */
};

/* Visits each failed path and each filtering exit once. */
void dcm_verify_problems(const struct dcm_verifier *verifier,
			 void (*visit)(const void *arg, const struct dcm_probe_problem *problem),
			 const void *arg);

#endif /* DCM_VERIFY_H */
