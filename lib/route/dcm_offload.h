// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Starts, changes and ends offloads. This is the only way in which a strategy can change a route or
 * a port: it reads both through constant pointers, and hands those back to the functions here.
 *
 * A change only marks its route. A commit then puts all marked routes in the FIB queue, and reports
 * one event for each kind of change. So the host is never called while the state is half changed.
 */
#ifndef DCM_OFFLOAD_H
#define DCM_OFFLOAD_H

#include "lib/link/dcm_port.h"
#include "lib/route/dcm_fib_queue.h"
#include "lib/route/dcm_member.h"

struct dcm_offloads;

/* Returns NULL when out of memory. */
struct dcm_offloads *dcm_offloads_new(struct dcm_ports *ports, struct dcm_table *table,
				      struct dcm_fib_queue *fib);
void dcm_offloads_free(struct dcm_offloads *offloads);

/* Changing one route. */

/*
 * Gives a route an offload with no slots yet, unless it has one. The caller must set some slots
 * next. Returns false when out of memory.
 */
bool dcm_offload_start(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		       const struct dcm_tunnel_check *check, uint64_t path_signature);

/* Sets how many of a member's slots are moved. An offload that has none left is dropped. */
void dcm_offload_set(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		     const struct dcm_member *member, uint32_t slots);

/* The same for all members at once. `slots` is as in struct dcm_offload, and is not all zeroes. */
void dcm_offload_set_all(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			 const uint16_t *slots);

/* Moves more of a member's slots. The route's damping window stands still for `duration_ms`. */
void dcm_offload_step(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		      const struct dcm_member *member, uint32_t more_slots, uint64_t duration_ms,
		      uint64_t now_ms);

/* Keeps the latest check of an offload's tunnels, and marks the route if they have changed. */
void dcm_offload_set_check(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			   const struct dcm_tunnel_check *check);

/* Marks a route whose detours have changed. */
void dcm_offload_mark(struct dcm_offloads *offloads, const struct dcm_entry *entry);

/* Moves all of a route's traffic back, as a normal part of restoring. */
void dcm_offload_drop(struct dcm_offloads *offloads, const struct dcm_entry *entry);

/* Moves all of a route's traffic back because it must not stay, and reports why. */
void dcm_offload_end(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		     enum dcm_reason reason);

/* Reports that only a part of a route's traffic had to move back. */
void dcm_offload_report_cut(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			    enum dcm_reason reason);

/* Takes back the slots that the state of a route's ports, or `max-offload`, no longer allows. */
void dcm_offload_trim(struct dcm_offloads *offloads, const struct dcm_entry *entry);

/* Counts a change of path against a route, which is damped after too many. */
void dcm_offload_count_change(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			      uint64_t now_ms);

/* Clears the route's `counts_changes`, as its congestion is over. */
void dcm_offload_stop_counting(struct dcm_offloads *offloads, const struct dcm_entry *entry);

void dcm_offload_set_traffic(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			     double bps);

/* Recording what a round has done on one port. */

/* Notes that a route has moved off the port, or back, for the event that ends the round. */
void dcm_offloads_note_step(struct dcm_offloads *offloads, const struct dcm_port *port,
			    const struct dcm_entry *entry);

/* Notes that traffic has moved back, so that congestion right after it counts as a relapse. */
void dcm_offloads_note_restore(struct dcm_offloads *offloads, const struct dcm_port *port,
			       uint64_t now_ms);

/* Sets the reason that `show` gives for the port. */
void dcm_offloads_set_reason(struct dcm_offloads *offloads, const struct dcm_port *port,
			     enum dcm_reason reason);

/*
 * Chooses that reason from `counts`, which says how many routes each reason applied to. If the port
 * is blocked, and for a new reason, that is reported.
 */
void dcm_offloads_choose_reason(struct dcm_offloads *offloads, const struct dcm_port *port,
				const uint32_t counts[DCM_REASON_COUNT], uint64_t now_ms);

/* All routes together. */

void dcm_offloads_commit(struct dcm_offloads *offloads, uint64_t now_ms);

/* Commits, and then reports each port's step. Returns whether any port took one. */
bool dcm_offloads_commit_round(struct dcm_offloads *offloads, uint64_t now_ms);

void dcm_offloads_end_all(struct dcm_offloads *offloads, enum dcm_reason reason);

/* Notes that the FIB has refused a route's offload. Returns false if the route has none there. */
bool dcm_offloads_note_failure(struct dcm_offloads *offloads, const struct dcm_route_key *key);

/* Ends the offloads that the FIB has refused. */
void dcm_offloads_end_failed(struct dcm_offloads *offloads, uint64_t now_ms);

/* Replaces the table. A route keeps its offload only if it keeps its destination. */
void dcm_offloads_set_routes(struct dcm_offloads *offloads, const struct dcm_route *routes,
			     size_t count, uint64_t now_ms);

/* Does the part of dcm_engine_clear_damping() that concerns routes and ports. */
size_t dcm_offloads_clear_damping(struct dcm_offloads *offloads, const struct dcm_route_key *prefix,
				  uint64_t now_ms);

/* A decision that was prepared earlier may be applied only if this number has not changed. */
uint64_t dcm_offloads_generation(const struct dcm_offloads *offloads);

/* Changes that number. Ending an offload does so too. */
void dcm_offloads_invalidate(struct dcm_offloads *offloads);

/* Traffic that was moved before this time may have been taken off its detour since. */
uint64_t dcm_offloads_ended_ms(const struct dcm_offloads *offloads);

#endif /* DCM_OFFLOAD_H */
