// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How much of each route is moved, and the weights that follow from that.
 *
 * A route's traffic is DCM_SLOTS_* slots, shared equally by its primary next hops. An offload
 * takes whole slots from the hops on a congested port and gives them to its detours.
 */
#include "lib/link/dcm_signal.h"
#include "lib/verify/dcm_verify.h"

static uint32_t slot_count(const struct dcm_entry *entry)
{
	return entry->key.ip_version == 6 ? DCM_SLOTS_IPV6 : DCM_SLOTS_IPV4;
}

bool dcm_member_get(const struct dcm_entry *entry, uint32_t port, struct dcm_member *member)
{
	memset(member, 0, sizeof(*member));
	for (uint16_t i = entry->hop_count; i--;) {
		if (entry->hops[i].port != port)
			continue;
		member->index = i;
		member->hop_count++;
	}
	if (!member->hop_count)
		return false;
	member->moved = entry->offload ? entry->offload->slots[member->index] : 0;
	member->route_share = (double)member->hop_count / entry->hop_count;
	member->slot_share = (double)entry->hop_count / (slot_count(entry) * member->hop_count);
	return true;
}

double dcm_member_share(const struct dcm_engine *engine, const struct dcm_entry *entry,
			const struct dcm_member *member)
{
	uint32_t buckets[DCM_MAX_HOPS];
	uint32_t ports[DCM_MAX_HOPS] = { 0 };
	uint32_t total = 0;
	uint32_t own = 0;

	for (size_t i = 0; i < entry->hop_count; i++)
		ports[i] = entry->hops[i].port;
	if (!dcm_rebalance_buckets(engine, &entry->key, ports, entry->hop_count, buckets))
		return member->route_share;
	for (size_t i = 0; i < entry->hop_count; i++) {
		total += buckets[i];
		own += ports[i] == ports[member->index] ? buckets[i] : 0;
	}
	return (double)DCM_MAX(own, 1) / DCM_MAX(total, 1);
}

/* With ECMP a member's slots are no whole number, so moving all of them rounds up. */
uint32_t dcm_member_limit(const struct dcm_engine *engine, const struct dcm_member *member)
{
	double slots = engine->config.max_offload_percent / (100 * member->slot_share);
	bool all = engine->config.max_offload_percent == 100;
	uint32_t limit = (uint32_t)(slots + (all ? 0.999 : 0.001));

	/* A recursive route with labels, or of the other family, needs a plain next hop. */
	return limit - (all && dcm_config_uses_srv6(&engine->config));
}

bool dcm_offload_start(struct dcm_engine *engine, struct dcm_entry *entry,
		       const struct dcm_tunnel_check *check)
{
	struct dcm_offload *offload;

	if (entry->offload)
		return true;
	offload = calloc(1, sizeof(*offload) + entry->hop_count * sizeof(offload->slots[0]));
	if (!offload)
		return false;

	offload->ofa = engine->config.via[entry->key.algorithm];
	offload->path_signature = dcm_entry_destination(engine, entry)->detour.path.signature;
	offload->check = *check;
	entry->offload = offload;
	entry->tried = entry->ever_offloaded = true;
	return true;
}

uint32_t dcm_offload_slots(const struct dcm_entry *entry)
{
	uint32_t slots = 0;

	for (size_t i = 0; i < entry->hop_count; i++)
		slots += entry->offload->slots[i];
	return slots;
}

void dcm_offload_drop(struct dcm_entry *entry)
{
	free(entry->offload);
	entry->offload = NULL;
	entry->dirty = true;
}

void dcm_offload_set(struct dcm_entry *entry, const struct dcm_member *member, uint32_t slots)
{
	entry->offload->slots[member->index] = (uint16_t)slots;
	entry->dirty = true;
	if (!dcm_offload_slots(entry))
		dcm_offload_drop(entry);
}

void dcm_offload_end(struct dcm_engine *engine, struct dcm_entry *entry, enum dcm_reason reason)
{
	dcm_tally_add(&engine->terminated[reason], &entry->key);
	engine->generation++;
	dcm_offload_drop(entry);
}

void dcm_offload_count_change(struct dcm_engine *engine, struct dcm_entry *entry, uint64_t now_ms)
{
	uint32_t hold_ms;

	if (!entry->damping)
		entry->damping = calloc(1, sizeof(*entry->damping));
	if (!entry->damping)
		return;
	hold_ms = dcm_damping_change(entry->damping, &engine->config.damping, now_ms);
	if (!hold_ms)
		return;
	dcm_tally_add(&engine->suppressed, &entry->key);
	engine->suppressed_ms = DCM_MAX(engine->suppressed_ms, hold_ms);
}

static void review_members(struct dcm_engine *engine, struct dcm_entry *entry)
{
	for (size_t i = 0; entry->offload && i < entry->hop_count; i++) {
		uint32_t id = entry->hops[i].port;
		enum dcm_reason reason;
		struct dcm_member member;
		uint32_t limit;

		if (!entry->offload->slots[i] || !dcm_member_get(entry, id, &member))
			continue;
		reason = dcm_port_fault(engine, dcm_port_find(engine, id));
		if (!reason && !dcm_port_is_congested(engine, id))
			reason = DCM_REASON_NOT_CONGESTED;
		if (reason)
			dcm_tally_add(&engine->terminated[reason], &entry->key);

		limit = reason ? 0 : dcm_member_limit(engine, &member);
		if (member.moved > limit)
			dcm_offload_set(entry, &member, limit);
	}
}

void dcm_offload_review(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_pass_begin(engine);
	DCM_EACH_ENTRY (&engine->table, entry) {
		struct dcm_tunnel_check check = { 0 };
		enum dcm_reason reason;

		review_members(engine, entry);
		if (!entry->offload)
			continue;
		reason = engine->host->permits(engine->arg, &entry->key)
				 ? engine->strategy->keep(engine, entry, &check, now_ms)
				 : DCM_REASON_FILTERED;
		/* Labelled traffic that was left behind must not follow all at once. */
		if (!reason && entry->offload->check.labels_stay && !check.labels_stay)
			reason = DCM_REASON_RECONFIGURED;
		if (reason) {
			dcm_offload_end(engine, entry, reason);
			continue;
		}
		entry->dirty |= check.labels_stay != entry->offload->check.labels_stay ||
				check.signature != entry->offload->check.signature;
		entry->offload->check = check;
	}
	dcm_pass_end(engine);
	dcm_verify_sweep(engine, now_ms);
}

static void tally_ports(struct dcm_engine *engine)
{
	for (size_t i = 0; i < engine->port_count; i++) {
		engine->ports[i]->offloaded_routes = 0;
		engine->ports[i]->share = 0;
	}
	DCM_EACH_ENTRY (&engine->table, entry) {
		for (size_t i = 0; entry->offload && i < entry->hop_count; i++) {
			struct dcm_port *port = dcm_port_find(engine, entry->hops[i].port);
			struct dcm_member member;
			double share;

			if (!port || !entry->offload->slots[i])
				continue;
			dcm_member_get(entry, port->config.id, &member);
			share = DCM_MIN(member.moved * member.slot_share, 1);
			port->offloaded_routes++;
			port->share = DCM_MAX(port->share, share);
		}
	}
}

static bool is_offloading(const struct dcm_engine *engine)
{
	for (size_t i = 0; i < engine->port_count; i++)
		if (engine->ports[i]->offloaded_routes)
			return true;
	return false;
}

void dcm_offload_commit(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_event suppressed = { .type = DCM_EVENT_SUPPRESSED,
					.hold_ms = engine->suppressed_ms };
	bool was_offloading = is_offloading(engine);

	tally_ports(engine);
	/* This comes after the bookings of the last step back. */
	if (was_offloading && !is_offloading(engine))
		engine->claims.ended_ms = now_ms + 1;
	DCM_EACH_ENTRY (&engine->table, entry) {
		if (entry->dirty && !engine->config.dry_run) {
			entry->unsent = engine->backlog = engine->installing = true;
			engine->moved_ms = now_ms;
		}
		entry->dirty = false;
	}
	dcm_fib_queue_send(engine, engine->host->batch);
	dcm_signal_follow_fib(engine);

	for (enum dcm_reason reason = DCM_REASON_NONE; reason < DCM_REASON_COUNT; reason++) {
		struct dcm_event event = { .type = DCM_EVENT_TERMINATED, .reason = reason };

		if (!engine->terminated[reason].prefixes)
			continue;
		dcm_history_add(engine, NULL, &engine->terminated[reason], event, now_ms);
		engine->claims.ended_ms = DCM_MAX(engine->claims.ended_ms, now_ms);
		engine->terminated[reason].prefixes = 0;
	}
	if (engine->suppressed.prefixes)
		dcm_history_add(engine, NULL, &engine->suppressed, suppressed, now_ms);
	engine->suppressed.prefixes = 0;
	engine->suppressed_ms = 0;
}

bool dcm_offload_commit_round(struct dcm_engine *engine, uint64_t now_ms)
{
	bool moved = false;

	dcm_offload_commit(engine, now_ms);
	for (size_t i = 0; i < engine->port_count; i++) {
		struct dcm_port *port = engine->ports[i];
		struct dcm_event event = {
			.type = port->state.phase == DCM_PHASE_RESTORING ? DCM_EVENT_RESTORED
									 : DCM_EVENT_OFFLOADED,
		};

		if (!port->stepped.prefixes)
			continue;
		dcm_history_add(engine, port, &port->stepped, event, now_ms);
		dcm_damping_step(&port->restore_damping, dcm_config_interval_ms(&engine->config));
		port->stepped.prefixes = 0;
		moved = true;
	}
	return moved;
}

void dcm_offload_end_round(struct dcm_engine *engine, uint64_t interval_ms, uint64_t wake_ms,
			   uint64_t now_ms)
{
	if (dcm_offload_commit_round(engine, now_ms)) {
		engine->step_ms = now_ms + dcm_jitter(engine, interval_ms);
		wake_ms = engine->step_ms;
	}
	engine->round_ms = wake_ms;
}

/* A slot weighs as much as the route has next hops, which keeps all weights whole. */
void dcm_offload_weights(const struct dcm_engine *engine, const struct dcm_entry *entry,
			 const uint32_t *ports, struct dcm_split *split)
{
	for (size_t i = 0; i < entry->hop_count; i++) {
		struct dcm_member member;
		uint32_t taken;

		split->primary_weights[i] = slot_count(entry);
		if (!dcm_member_get(entry, ports[i], &member))
			continue;
		taken = (member.moved * entry->hop_count + member.hop_count / 2) / member.hop_count;
		split->primary_weights[i] -= DCM_MIN(taken, slot_count(entry));
	}

	engine->strategy->detours(engine, entry, split);
	for (uint32_t i = 0; i < split->detour_count; i++)
		split->detour_weights[i] *= entry->hop_count;
	dcm_groups_scale(engine, &entry->key, ports, entry->hop_count, slot_count(entry), split);
}

static bool leaves_by(const struct dcm_entry *entry, const uint32_t *ports, size_t count)
{
	uint64_t difference = 0;

	if (count != entry->hop_count)
		return false;
	for (size_t i = 0; i < count; i++)
		difference += dcm_mix(0, ports[i]) - dcm_mix(0, entry->hops[i].port);
	return difference == 0;
}

bool dcm_engine_split(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      bool label_entry, const uint32_t *ports, size_t port_count,
		      struct dcm_split *split)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, key);

	if (!entry || !entry->offload || engine->config.dry_run)
		return false;
	if (label_entry && (!entry->labelled || entry->offload->check.labels_stay))
		return false;
	if (!leaves_by(entry, ports, port_count))
		return false;
	dcm_offload_weights(engine, entry, ports, split);
	return true;
}

bool dcm_engine_spares_control(const struct dcm_engine *engine, const struct dcm_route_key *key)
{
	const struct dcm_entry *entry;

	if (!dcm_config_strategy(&engine->config)->spares_control || engine->config.dry_run ||
	    key->length != (key->ip_version == 6 ? 128 : 32))
		return false;
	entry = dcm_table_find(&engine->table, key);
	return entry && entry->offload;
}
