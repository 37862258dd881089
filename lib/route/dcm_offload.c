// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/route/dcm_offload.h"

#include "lib/link/dcm_signal.h"

struct dcm_offloads {
	const struct dcm_config *config;
	struct dcm_ports *ports;
	struct dcm_table *table;
	struct dcm_fib_queue *fib;

	uint64_t generation;
	uint64_t ended_ms;

	/* The events that the next commit will report. */
	struct dcm_tally terminated[DCM_REASON_COUNT];
	struct dcm_tally suppressed;
	uint32_t longest_hold_ms; /* among the suppressed routes */
};

struct dcm_offloads *dcm_offloads_new(struct dcm_ports *ports, struct dcm_table *table,
				      struct dcm_fib_queue *fib)
{
	struct dcm_offloads *offloads = calloc(1, sizeof(*offloads));

	if (offloads)
		*offloads = (struct dcm_offloads){ ports->config, ports, table, fib };
	return offloads;
}

void dcm_offloads_free(struct dcm_offloads *offloads)
{
	free(offloads);
}

static struct dcm_entry *edit(struct dcm_offloads *offloads, const struct dcm_entry *entry)
{
	return &offloads->table->entries[entry - offloads->table->entries];
}

bool dcm_offload_start(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		       const struct dcm_tunnel_check *check, uint64_t path_signature)
{
	struct dcm_entry *writable = edit(offloads, entry);
	struct dcm_offload *offload;

	if (entry->offload)
		return true;
	offload = calloc(1, sizeof(*offload) + entry->hop_count * sizeof(offload->slots[0]));
	if (!offload)
		return false;

	offload->ofa = offloads->config->via[entry->key.algorithm];
	offload->path_signature = path_signature;
	offload->check = *check;
	writable->offload = offload;
	writable->counts_changes = true;
	writable->ever_offloaded = true;
	return true;
}

void dcm_offload_mark(struct dcm_offloads *offloads, const struct dcm_entry *entry)
{
	edit(offloads, entry)->dirty = true;
}

void dcm_offload_drop(struct dcm_offloads *offloads, const struct dcm_entry *entry)
{
	struct dcm_entry *writable = edit(offloads, entry);

	free(writable->offload);
	writable->offload = NULL;
	writable->dirty = true;
}

void dcm_offload_set(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		     const struct dcm_member *member, uint32_t slots)
{
	entry->offload->slots[member->index] = (uint16_t)slots;
	dcm_offload_mark(offloads, entry);
	if (!dcm_entry_moved_slots(entry))
		dcm_offload_drop(offloads, entry);
}

void dcm_offload_set_all(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			 const uint16_t *slots)
{
	memcpy(entry->offload->slots, slots, entry->hop_count * sizeof(*slots));
	dcm_offload_mark(offloads, entry);
}

void dcm_offload_step(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		      const struct dcm_member *member, uint32_t more_slots, uint64_t duration_ms,
		      uint64_t now_ms)
{
	dcm_damping_step(entry->damping, duration_ms);
	entry->offload->stepped_ms = now_ms;
	dcm_offload_set(offloads, entry, member, member->moved + more_slots);
}

void dcm_offload_set_check(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			   const struct dcm_tunnel_check *check)
{
	struct dcm_tunnel_check *kept = &entry->offload->check;

	if (check->labels_stay != kept->labels_stay || check->signature != kept->signature)
		dcm_offload_mark(offloads, entry);
	*kept = *check;
}

void dcm_offload_report_cut(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			    enum dcm_reason reason)
{
	dcm_tally_add(&offloads->terminated[reason], &entry->key);
}

/* The entry need not be in the current table. */
static void end(struct dcm_offloads *offloads, struct dcm_entry *entry, enum dcm_reason reason)
{
	dcm_tally_add(&offloads->terminated[reason], &entry->key);
	offloads->generation++;
	free(entry->offload);
	entry->offload = NULL;
	entry->dirty = true;
}

void dcm_offload_end(struct dcm_offloads *offloads, const struct dcm_entry *entry,
		     enum dcm_reason reason)
{
	end(offloads, edit(offloads, entry), reason);
}

void dcm_offload_trim(struct dcm_offloads *offloads, const struct dcm_entry *entry)
{
	for (size_t i = 0; entry->offload && i < entry->hop_count; i++) {
		uint32_t id = entry->hops[i].port;
		const struct dcm_port *port;
		enum dcm_reason reason;
		struct dcm_member member;
		uint32_t limit;

		if (!entry->offload->slots[i] || !dcm_member_get(entry, id, &member))
			continue;
		port = dcm_port_find(offloads->ports, id);
		reason = dcm_port_fault(offloads->ports, port);
		if (!reason && !port->signal.congested)
			reason = DCM_REASON_NOT_CONGESTED;
		if (reason)
			dcm_offload_report_cut(offloads, entry, reason);

		limit = reason ? 0 : dcm_member_limit(offloads->config, &member);
		if (member.moved > limit)
			dcm_offload_set(offloads, entry, &member, limit);
	}
}

void dcm_offload_count_change(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			      uint64_t now_ms)
{
	uint32_t hold_ms;

	if (!entry->damping)
		edit(offloads, entry)->damping = calloc(1, sizeof(*entry->damping));
	if (!entry->damping)
		return;
	hold_ms = dcm_damping_change(entry->damping, &offloads->config->damping, now_ms);
	if (!hold_ms)
		return;
	dcm_tally_add(&offloads->suppressed, &entry->key);
	offloads->longest_hold_ms = DCM_MAX(offloads->longest_hold_ms, hold_ms);
}

void dcm_offload_stop_counting(struct dcm_offloads *offloads, const struct dcm_entry *entry)
{
	edit(offloads, entry)->counts_changes = false;
}

void dcm_offload_set_traffic(struct dcm_offloads *offloads, const struct dcm_entry *entry,
			     double bps)
{
	edit(offloads, entry)->traffic_bps = bps;
}

void dcm_offloads_note_step(struct dcm_offloads *offloads, const struct dcm_port *port,
			    const struct dcm_entry *entry)
{
	dcm_tally_add(&dcm_port_edit(offloads->ports, port)->stepped, &entry->key);
}

void dcm_offloads_note_restore(struct dcm_offloads *offloads, const struct dcm_port *port,
			       uint64_t now_ms)
{
	dcm_port_edit(offloads->ports, port)->restored_ms = now_ms;
}

void dcm_offloads_set_reason(struct dcm_offloads *offloads, const struct dcm_port *port,
			     enum dcm_reason reason)
{
	dcm_port_edit(offloads->ports, port)->reason = reason;
}

/*
 * A port is not stuck if any of its routes has moved, or is only waiting. Otherwise its reason is
 * the one that has stopped the most routes.
 */
static enum dcm_reason main_reason(const uint32_t *counts)
{
	enum dcm_reason best = DCM_REASON_NO_PATH;

	for (enum dcm_reason reason = DCM_REASON_NONE; reason < DCM_REASON_COUNT; reason++) {
		if (counts[reason] && (reason == DCM_REASON_NONE || dcm_reason_waits(reason)))
			return reason;
		if (counts[reason] > counts[best])
			best = reason;
	}
	return best;
}

void dcm_offloads_choose_reason(struct dcm_offloads *offloads, const struct dcm_port *port,
				const uint32_t counts[DCM_REASON_COUNT], uint64_t now_ms)
{
	struct dcm_event event = { .type = DCM_EVENT_BLOCKED, .reason = main_reason(counts) };
	bool is_new = event.reason != port->reason;

	dcm_offloads_set_reason(offloads, port, event.reason);
	if (is_new && dcm_reason_blocks(event.reason))
		dcm_port_report(offloads->ports, dcm_port_edit(offloads->ports, port), NULL, event,
				now_ms);
}

static void sum_up_ports(struct dcm_offloads *offloads)
{
	struct dcm_ports *ports = offloads->ports;

	DCM_EACH (ports->all, ports->count, port) {
		port->offloaded_routes = 0;
		port->share = 0;
	}
	DCM_EACH_ENTRY (offloads->table, entry) {
		for (size_t i = 0; entry->offload && i < entry->hop_count; i++) {
			struct dcm_port *port =
				dcm_port_edit(ports, dcm_port_find(ports, entry->hops[i].port));
			struct dcm_member member;
			double share;

			if (!port || !entry->offload->slots[i])
				continue;
			dcm_member_get(entry, port->config.id, &member);
			share = DCM_MIN(dcm_member_moved_share(&member), 1);
			port->offloaded_routes++;
			port->share = DCM_MAX(port->share, share);
		}
	}
}

static bool is_offloading(const struct dcm_ports *ports)
{
	DCM_EACH_PORT (ports, port)
		if (port->offloaded_routes)
			return true;
	return false;
}

static void report_tallies(struct dcm_offloads *offloads, uint64_t now_ms)
{
	struct dcm_history *history = offloads->ports->history;
	const struct dcm_event suppressed = { .type = DCM_EVENT_SUPPRESSED,
					      .hold_ms = offloads->longest_hold_ms };

	for (enum dcm_reason reason = DCM_REASON_NONE; reason < DCM_REASON_COUNT; reason++) {
		struct dcm_event event = { .type = DCM_EVENT_TERMINATED, .reason = reason };

		if (!offloads->terminated[reason].prefixes)
			continue;
		dcm_history_add(history, &offloads->terminated[reason], event, now_ms);
		offloads->ended_ms = DCM_MAX(offloads->ended_ms, now_ms);
		offloads->terminated[reason].prefixes = 0;
	}
	if (offloads->suppressed.prefixes)
		dcm_history_add(history, &offloads->suppressed, suppressed, now_ms);
	offloads->suppressed.prefixes = 0;
	offloads->longest_hold_ms = 0;
}

void dcm_offloads_commit(struct dcm_offloads *offloads, uint64_t now_ms)
{
	bool was_offloading = is_offloading(offloads->ports);

	sum_up_ports(offloads);
	/* With nothing left on a detour, even the moves of this very millisecond are over. */
	if (was_offloading && !is_offloading(offloads->ports))
		offloads->ended_ms = now_ms + 1;

	DCM_EACH (offloads->table->entries, offloads->table->entry_count, entry) {
		if (entry->dirty && !offloads->config->dry_run)
			dcm_fib_queue_add_move(offloads->fib, entry, now_ms);
		entry->dirty = false;
	}
	dcm_fib_queue_send(offloads->fib);
	dcm_signal_follow_fib(offloads->ports, offloads->fib->installing);
	report_tallies(offloads, now_ms);
}

bool dcm_offloads_commit_round(struct dcm_offloads *offloads, uint64_t now_ms)
{
	bool moved = false;

	dcm_offloads_commit(offloads, now_ms);
	DCM_EACH (offloads->ports->all, offloads->ports->count, port) {
		struct dcm_event event = {
			.type = port->state.phase == DCM_PHASE_RESTORING ? DCM_EVENT_RESTORED
									 : DCM_EVENT_OFFLOADED,
		};

		if (!port->stepped.prefixes)
			continue;
		dcm_port_report(offloads->ports, port, &port->stepped, event, now_ms);
		dcm_damping_step(&port->restore_damping, dcm_config_interval_ms(offloads->config));
		port->stepped.prefixes = 0;
		moved = true;
	}
	return moved;
}

void dcm_offloads_end_all(struct dcm_offloads *offloads, enum dcm_reason reason)
{
	DCM_EACH (offloads->table->entries, offloads->table->entry_count, entry)
		if (entry->offload)
			end(offloads, entry, reason);
}

bool dcm_offloads_note_failure(struct dcm_offloads *offloads, const struct dcm_route_key *key)
{
	const struct dcm_entry *entry = dcm_table_find(offloads->table, key);

	if (!entry || !entry->offload || offloads->config->dry_run)
		return false;
	edit(offloads, entry)->install_failed = true;
	return true;
}

void dcm_offloads_end_failed(struct dcm_offloads *offloads, uint64_t now_ms)
{
	DCM_EACH (offloads->table->entries, offloads->table->entry_count, entry) {
		if (entry->install_failed && entry->offload) {
			end(offloads, entry, DCM_REASON_INSTALL_FAILED);
			dcm_offload_count_change(offloads, entry, now_ms);
		}
		entry->install_failed = false;
	}
}

/* Hands the state of a route in the old table to its entry in the current one, if it has one. */
static void carry_over(struct dcm_offloads *offloads, const struct dcm_table *old,
		       struct dcm_entry *from, uint64_t now_ms)
{
	struct dcm_table *table = offloads->table;
	bool has_state = from->ever_offloaded || from->traffic_bps > 0;
	struct dcm_entry *to = has_state ? dcm_entry_edit(table, dcm_table_find(table, &from->key))
					 : NULL;
	bool same = to && from->labelled == to->labelled &&
		    dcm_entry_destination(old, from)->key == dcm_entry_destination(table, to)->key;

	if (from->offload && !same)
		end(offloads, from, DCM_REASON_ROUTE_CHANGED);
	if (!to) {
		/* The IGP may still have the route, in a form that we cannot offload. */
		if (from->dirty && !offloads->config->dry_run)
			dcm_fib_queue_add_removal(offloads->fib, &from->key);
		else if (from->unsent)
			dcm_fib_queue_add(offloads->fib, &from->key);
		return;
	}
	to->dirty = from->dirty;
	to->unsent = from->unsent;
	to->install_failed = from->install_failed;
	to->traffic_bps = from->traffic_bps;
	to->rerouted_ms = same ? from->rerouted_ms : now_ms;
	to->counts_changes = from->counts_changes;
	to->ever_offloaded = from->ever_offloaded;
	to->offload = from->offload;
	to->damping = from->damping;
	from->offload = NULL;
	from->damping = NULL;
}

void dcm_offloads_set_routes(struct dcm_offloads *offloads, const struct dcm_route *routes,
			     size_t count, uint64_t now_ms)
{
	struct dcm_table old = *offloads->table;
	struct dcm_table new;

	if (!dcm_table_build(&new, &old, routes, count))
		dcm_offloads_end_all(offloads, DCM_REASON_NO_MEMORY);
	*offloads->table = new;
	DCM_EACH (old.entries, old.entry_count, entry)
		carry_over(offloads, &old, entry, now_ms);
	dcm_table_fini(&old);
}

static size_t clear_damping(struct dcm_damping *damping, uint64_t now_ms)
{
	bool held = dcm_damping_holds(damping, now_ms);

	memset(damping, 0, sizeof(*damping));
	return held;
}

size_t dcm_offloads_clear_damping(struct dcm_offloads *offloads, const struct dcm_route_key *prefix,
				  uint64_t now_ms)
{
	size_t count = 0;

	DCM_EACH_ENTRY (offloads->table, entry) {
		struct dcm_route_key key = entry->key;

		key.algorithm = prefix ? prefix->algorithm : 0;
		if (entry->damping && (!prefix || !memcmp(&key, prefix, sizeof(key))))
			count += clear_damping(entry->damping, now_ms);
	}
	if (!prefix)
		DCM_EACH (offloads->ports->all, offloads->ports->count, port)
			count += clear_damping(&port->restore_damping, now_ms);
	return count;
}

uint64_t dcm_offloads_generation(const struct dcm_offloads *offloads)
{
	return offloads->generation;
}

void dcm_offloads_invalidate(struct dcm_offloads *offloads)
{
	offloads->generation++;
}

uint64_t dcm_offloads_ended_ms(const struct dcm_offloads *offloads)
{
	return offloads->ended_ms;
}
