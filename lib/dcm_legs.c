// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A destination's explicit paths. One is withdrawn as soon as a link on it fails or congests, and
 * its slots go back to the primary path; the destination's other paths stay.
 */
#include "lib/dcm_explicit.h"
#include "lib/dcm_signal.h"
#include "lib/dcm_verify.h"

static bool is_open(const struct dcm_engine *engine, const struct dcm_plane *plane,
		    uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = plane->graph;
	const struct dcm_link *link = &graph->links[index];
	const struct dcm_node *from = &graph->nodes[link->from_index];

	if (!link->two_way || !dcm_spf_admits(graph, plane->self, link, algorithm,
					      dcm_graph_find_definition(graph, algorithm)))
		return false;
	if (dcm_signal_link_closure(engine, plane, index))
		return false;
	if (from->pseudonode)
		return true;
	if (!link->capacity_bps ||
	    dcm_affinity_has(&link->affinity, engine->config.congestion_bit) ||
	    dcm_affinity_intersects(&link->affinity, &engine->config.avoided_bits))
		return false;

	if (link->from_index == plane->self) {
		const struct dcm_port *port = dcm_port_find(engine, link->port);

		return port && port->signal.capacity_bps && !port->signal.congested;
	}
	return !from->avoided;
}

/* An SRv6 path leaves by the route to its first SID, so only the widest of parallel links serves. */
bool dcm_legs_may_cross(const struct dcm_engine *engine, const struct dcm_plane *plane,
			uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = plane->graph;
	const struct dcm_link *link = &graph->links[index];

	if (!is_open(engine, plane, algorithm, index))
		return false;
	if (!dcm_config_uses_srv6(&engine->config) || link->from_index != plane->self)
		return true;
	for (uint32_t i = graph->first_out[plane->self]; i < graph->first_out[plane->self + 1];
	     i++) {
		const struct dcm_link *other = &graph->links[i];
		bool better = other->capacity_bps > link->capacity_bps ||
			      (other->capacity_bps == link->capacity_bps && i < index);

		if (other->to == link->to && better && is_open(engine, plane, algorithm, i))
			return false;
	}
	return true;
}

bool dcm_legs_valid(const struct dcm_engine *engine, const struct dcm_destination *destination,
		    const struct dcm_trail *trail)
{
	const struct dcm_plane *plane = &engine->planes[destination->plane];
	struct dcm_target target;

	if (!dcm_config_allows_labels(&engine->config, trail->hop_count) ||
	    dcm_verify_trail(engine, destination->plane, trail))
		return false;
	for (size_t i = 0; i < trail->link_count; i++)
		if (!dcm_legs_may_cross(engine, plane, destination->algorithm, trail->links[i]))
			return false;
	return dcm_trail_target(plane->graph, trail, &target);
}

static void withdraw(struct dcm_engine *engine, struct dcm_destination *destination, uint32_t index)
{
	if (destination->legs[index].slots) {
		destination->changed = true;
		engine->generation++;
	}
	destination->legs[index] = destination->legs[--destination->leg_count];
	destination->searched = 0;
}

void dcm_legs_remap(struct dcm_engine *engine, uint8_t plane, const struct dcm_graph *old)
{
	DCM_EACH (engine->table.destinations, engine->table.destination_count, destination) {
		if (destination->plane != plane)
			continue;
		destination->ruling.link = DCM_NO_INDEX;
		for (uint32_t i = destination->leg_count; i--;)
			if (!dcm_trail_remap(&destination->legs[i].trail, old,
					     engine->planes[plane].graph))
				withdraw(engine, destination, i);
	}
}

static uint32_t slots_off(const struct dcm_destination *destination, uint32_t port)
{
	uint32_t slots = 0;

	DCM_EACH (destination->legs, destination->leg_count, leg)
		slots += leg->port == port ? leg->slots : 0;
	return slots;
}

static void check_legs(struct dcm_engine *engine, struct dcm_destination *destination)
{
	bool faulty = destination->leg_count &&
		      dcm_plane_fault(engine, destination->plane, destination->algorithm);

	for (uint32_t i = destination->leg_count; i--;) {
		struct dcm_leg *leg = &destination->legs[i];
		const struct dcm_port *port = dcm_port_find(engine, leg->port);

		/* The port's own state has ended its offloads, and that is no change of path. */
		if (!destination->wanted || faulty || !port || !port->warm ||
		    !port->signal.congested)
			leg->slots = 0;
		if (faulty || !port || !port->warm ||
		    !dcm_legs_valid(engine, destination, &leg->trail))
			withdraw(engine, destination, i);
	}
}

void dcm_legs_refresh(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_table *table = &engine->table;

	DCM_EACH (table->destinations, table->destination_count, destination)
		destination->wanted = false;
	DCM_EACH_ENTRY (table, entry)
		dcm_entry_destination(engine, entry)->wanted |= entry->offload != NULL;
	DCM_EACH (table->destinations, table->destination_count, destination)
		check_legs(engine, destination);

	DCM_EACH_ENTRY (table, entry) {
		if (!entry->offload || !dcm_entry_destination(engine, entry)->changed)
			continue;
		entry->dirty = true;
		dcm_offload_count_change(engine, entry, now_ms);
	}
	DCM_EACH (table->destinations, table->destination_count, destination)
		destination->changed = false;
}

enum dcm_reason dcm_legs_check_tunnel(const struct dcm_engine *engine,
				      const struct dcm_entry *entry, const struct dcm_trail *trail,
				      struct dcm_fit *fit)
{
	struct dcm_target target = { .plane = dcm_entry_destination(engine, entry)->plane };
	const struct dcm_path path = {
		.links = (uint32_t *)trail->links,
		.link_count = trail->link_count,
		.hops = &target.hop,
		.hop_count = 1,
	};

	if (!dcm_trail_target(engine->planes[target.plane].graph, trail, &target))
		return DCM_REASON_NO_LABEL;
	return dcm_verdict_tunnel(engine, entry, &target, &path, fit);
}

static enum dcm_reason check_tunnels(const struct dcm_engine *engine, const struct dcm_entry *entry,
				     struct dcm_fit *fit)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	enum dcm_reason reason = DCM_REASON_PATH_CHANGED;

	DCM_EACH (destination->legs, destination->leg_count, leg) {
		if (!leg->slots)
			continue;
		reason = dcm_legs_check_tunnel(engine, entry, &leg->trail, fit);
		if (reason)
			break;
	}
	return reason;
}

/* The destination has at least one slot moved, so the offload survives this. */
static void follow_destination(const struct dcm_destination *destination, struct dcm_entry *entry)
{
	for (size_t i = 0; i < entry->hop_count; i++) {
		bool first_on_port = !i || entry->hops[i].port != entry->hops[i - 1].port;

		entry->offload->slots[i] =
			first_on_port ? (uint16_t)slots_off(destination, entry->hops[i].port) : 0;
	}
	entry->dirty = true;
}

/* max-offload may have been lowered. */
static void trim_to_limit(const struct dcm_engine *engine, struct dcm_destination *destination,
			  const struct dcm_entry *entry)
{
	DCM_EACH (destination->legs, destination->leg_count, leg) {
		uint32_t slots = slots_off(destination, leg->port);
		struct dcm_member member;
		uint32_t limit;

		dcm_member_get(entry, leg->port, &member);
		limit = dcm_member_limit(engine, &member);
		if (slots <= limit)
			continue;
		leg->slots -= DCM_MIN(leg->slots, slots - limit);
		destination->checked_pass = 0;
	}
}

enum dcm_reason dcm_legs_keep(struct dcm_engine *engine, struct dcm_entry *entry,
			      struct dcm_fit *fit, uint64_t now_ms)
{
	struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	enum dcm_reason reason = dcm_plane_fault(engine, destination->plane,
						 destination->algorithm);
	uint32_t before = dcm_offload_slots(entry);

	if (!reason && entry->dirty)
		trim_to_limit(engine, destination, entry);
	if (!reason)
		reason = dcm_verdict_tunnels(engine, entry, check_tunnels, fit);
	if (!reason && dcm_damping_holds(entry->damping, now_ms))
		reason = DCM_REASON_DAMPED;
	if (reason || !entry->dirty)
		return reason;

	follow_destination(destination, entry);
	if (dcm_offload_slots(entry) < before)
		dcm_tally_add(&engine->terminated[DCM_REASON_PATH_CHANGED], &entry->key);
	return DCM_REASON_NONE;
}

void dcm_legs_detours(const struct dcm_engine *engine, const struct dcm_entry *entry,
		      struct dcm_split *split)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);

	split->detour_count = 0;
	DCM_EACH (destination->legs, destination->leg_count, leg) {
		struct dcm_target target = { .plane = destination->plane };

		if (!leg->slots || split->detour_count == DCM_MAX_HOPS)
			continue;
		dcm_trail_target(engine->planes[destination->plane].graph, &leg->trail, &target);
		split->detour_targets[split->detour_count] = target;
		split->detour_hops[split->detour_count] = target.hop;
		split->detour_weights[split->detour_count++] = leg->slots;
	}
}

bool dcm_legs_eligible(const struct dcm_engine *engine, const struct dcm_entry *entry,
		       uint64_t now_ms)
{
	return !entry->refused && !dcm_damping_holds(entry->damping, now_ms) &&
	       engine->host->permits(engine->arg, &entry->key);
}

static void note_step(struct dcm_engine *engine, const struct dcm_entry *entry)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);

	for (size_t i = 0; i < entry->hop_count; i++) {
		struct dcm_port *port = dcm_port_find(engine, entry->hops[i].port);
		struct dcm_member member;

		dcm_member_get(entry, entry->hops[i].port, &member);
		if (port && member.index == i &&
		    member.moved != slots_off(destination, port->config.id))
			dcm_tally_add(&port->stepped, &entry->key);
	}
}

/* A route joins its destination's paths only when those gain traffic, which the plan has counted. */
static bool grows(const struct dcm_engine *engine, const struct dcm_entry *entry)
{
	for (size_t i = 0; i < entry->hop_count; i++) {
		const struct dcm_port *port = dcm_port_find(engine, entry->hops[i].port);

		if (port && port->state.phase == DCM_PHASE_OFFLOADING)
			return true;
	}
	return false;
}

static void apply_entry(struct dcm_engine *engine, struct dcm_entry *entry, uint64_t now_ms)
{
	struct dcm_fit fit = { 0 };
	enum dcm_reason reason;

	if (!entry->offload && (!grows(engine, entry) || !dcm_legs_eligible(engine, entry, now_ms)))
		return;
	reason = dcm_verdict_tunnels(engine, entry, check_tunnels, &fit);

	if (reason == DCM_REASON_PATH_CHANGED) {
		/* No path has a slot left. */
		if (entry->offload) {
			note_step(engine, entry);
			dcm_offload_drop(entry);
		}
	} else if (reason) {
		entry->refused = dcm_reason_is_probe_failure(reason) ? DCM_REASON_NONE : reason;
		if (entry->offload)
			dcm_offload_end(engine, entry, reason);
	} else if ((entry->offload || !fit.doubt) && dcm_offload_start(engine, entry, &fit)) {
		note_step(engine, entry);
		entry->offload->fit = fit;
		follow_destination(dcm_entry_destination(engine, entry), entry);
	}
}

void dcm_legs_apply(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_pass_begin(engine);
	DCM_EACH_ENTRY (&engine->table, entry)
		if (dcm_entry_destination(engine, entry)->replanned)
			apply_entry(engine, entry, now_ms);
	dcm_pass_end(engine);
	DCM_EACH (engine->table.destinations, engine->table.destination_count, destination)
		destination->replanned = false;
}
