// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_paths.h"

#include "lib/link/dcm_signal.h"

static bool is_open(const struct dcm_view *view, const struct dcm_topology *topology,
		    uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];
	const struct dcm_node *from = &graph->nodes[link->from_index];

	if (!link->two_way || !dcm_spf_admits(graph, topology->self, link, algorithm,
					      dcm_graph_find_definition(graph, algorithm)))
		return false;
	if (dcm_signal_link_closure(view->ports, topology, index))
		return false;
	if (from->pseudonode)
		return true;
	if (!link->capacity_bps ||
	    dcm_affinity_has(&link->affinity, view->config->congestion_bit) ||
	    dcm_affinity_intersects(&link->affinity, &view->config->avoided_bits))
		return false;

	if (link->from_index == topology->self) {
		const struct dcm_port *port = dcm_port_find(view->ports, link->port);

		return port && port->signal.capacity_bps && !port->signal.congested;
	}
	return !from->avoided;
}

/*
 * An SRv6 packet leaves by the route to its first SID, so we cannot choose among our parallel links
 * to one neighbour. Only the widest of them is offered to the search.
 */
bool dcm_paths_may_cross(const struct dcm_view *view, const struct dcm_topology *topology,
			 uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];
	uint32_t self = topology->self;

	if (!is_open(view, topology, algorithm, index))
		return false;
	if (!dcm_config_uses_srv6(view->config) || link->from_index != self)
		return true;
	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++) {
		const struct dcm_link *other = &graph->links[i];
		bool better = other->capacity_bps > link->capacity_bps ||
			      (other->capacity_bps == link->capacity_bps && i < index);

		if (other->to == link->to && better && is_open(view, topology, algorithm, i))
			return false;
	}
	return true;
}

bool dcm_paths_valid(const struct dcm_context *ctx, const struct dcm_destination *destination,
		     const struct dcm_explicit_path *path)
{
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);
	struct dcm_target target;

	if (!dcm_config_allows_labels(ctx->view.config, path->hop_count) ||
	    dcm_verify_path(ctx->verifier, destination->topology, path))
		return false;
	for (size_t i = 0; i < path->link_count; i++)
		if (!dcm_paths_may_cross(&ctx->view, topology, destination->algorithm,
					 path->links[i]))
			return false;
	return dcm_explicit_path_target(topology->graph, path, &target);
}

static void withdraw(const struct dcm_context *ctx, struct dcm_explicit_destination *state,
		     uint32_t index)
{
	if (state->paths[index].slots) {
		state->lost_path = true;
		dcm_explicit(ctx)->withdrawals++;
	}
	state->paths[index] = state->paths[--state->path_count];
	state->searched = 0;
}

void dcm_paths_remap(const struct dcm_context *ctx, uint8_t topology, const struct dcm_graph *old)
{
	const struct dcm_graph *graph = ctx->view.topologies[topology].graph;

	DCM_EACH_DESTINATION (ctx->view.table, destination) {
		struct dcm_explicit_destination *state = dcm_explicit_destination(ctx, destination);

		if (destination->topology != topology)
			continue;
		state->refusal.link = DCM_NO_INDEX;
		for (uint32_t i = state->path_count; i--;)
			if (!dcm_explicit_path_remap(&state->paths[i].path, old, graph))
				withdraw(ctx, state, i);
	}
}

static uint32_t slots_off(const struct dcm_explicit_destination *state, uint32_t port)
{
	uint32_t slots = 0;

	DCM_EACH (state->paths, state->path_count, weighted)
		slots += weighted->port == port ? weighted->slots : 0;
	return slots;
}

static void check_paths(const struct dcm_context *ctx, const struct dcm_destination *destination)
{
	struct dcm_explicit_destination *state = dcm_explicit_destination(ctx, destination);
	bool faulty = state->path_count && dcm_view_fault(&ctx->view, destination);

	for (uint32_t i = state->path_count; i--;) {
		struct dcm_weighted_path *weighted = &state->paths[i];
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, weighted->port);
		bool needless = faulty || !port || !port->near_congestion;

		/*
		 * These offloads end for a reason that is not the path's. Clearing the slots first
		 * keeps the withdrawal from counting as a change of path, which would damp routes.
		 */
		if (needless || !state->has_offload || !port->signal.congested)
			weighted->slots = 0;
		if (needless || !dcm_paths_valid(ctx, destination, &weighted->path))
			withdraw(ctx, state, i);
	}
}

void dcm_paths_refresh(const struct dcm_context *ctx, uint64_t now_ms)
{
	const struct dcm_table *table = ctx->view.table;

	DCM_EACH_DESTINATION (table, destination)
		dcm_explicit_destination(ctx, destination)->has_offload = false;
	DCM_EACH_ENTRY (table, entry)
		if (entry->offload)
			dcm_explicit_destination_of(ctx, entry)->has_offload = true;
	DCM_EACH_DESTINATION (table, destination)
		check_paths(ctx, destination);

	DCM_EACH_ENTRY (table, entry) {
		if (!entry->offload || !dcm_explicit_destination_of(ctx, entry)->lost_path)
			continue;
		dcm_offload_mark(ctx->offloads, entry);
		dcm_offload_count_change(ctx->offloads, entry, now_ms);
	}
	DCM_EACH_DESTINATION (table, destination)
		dcm_explicit_destination(ctx, destination)->lost_path = false;
}

enum dcm_reason dcm_paths_check_tunnel(const struct dcm_context *ctx, const struct dcm_entry *entry,
				       const struct dcm_explicit_path *path,
				       struct dcm_tunnel_check *check)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	struct dcm_target target = { .topology = destination->topology };
	const struct dcm_path links = {
		.links = (uint32_t *)path->links,
		.link_count = path->link_count,
		.hops = &target.hop,
		.hop_count = 1,
	};

	if (!dcm_explicit_path_target(dcm_view_topology(&ctx->view, destination)->graph, path,
				      &target))
		return DCM_REASON_NO_LABEL;
	return dcm_verify_tunnel(ctx->verifier, entry, &target, &links, check);
}

/* Returns PATH_CHANGED if no path of the route's destination has a slot. */
static enum dcm_reason check_tunnels(const void *arg, const struct dcm_entry *entry,
				     struct dcm_tunnel_check *check)
{
	const struct dcm_context *ctx = arg;
	const struct dcm_explicit_destination *state = dcm_explicit_destination_of(ctx, entry);
	enum dcm_reason reason = DCM_REASON_PATH_CHANGED;

	DCM_EACH (state->paths, state->path_count, weighted) {
		if (!weighted->slots)
			continue;
		reason = dcm_paths_check_tunnel(ctx, entry, &weighted->path, check);
		if (reason)
			break;
	}
	return reason;
}

/* Gives an offloaded route the slots of its destination, which must have at least one. */
static void follow_destination(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	const struct dcm_explicit_destination *state = dcm_explicit_destination_of(ctx, entry);
	uint16_t slots[DCM_MAX_HOPS];

	for (size_t i = 0; i < entry->hop_count; i++) {
		bool first_on_port = !i || entry->hops[i].port != entry->hops[i - 1].port;

		slots[i] = first_on_port ? (uint16_t)slots_off(state, entry->hops[i].port) : 0;
	}
	dcm_offload_set_all(ctx->offloads, entry, slots);
}

/* Takes slots off a destination's paths if `max-offload` has been lowered. */
static void trim_to_limit(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	struct dcm_explicit_destination *state = dcm_explicit_destination_of(ctx, entry);

	DCM_EACH (state->paths, state->path_count, weighted) {
		uint32_t slots = slots_off(state, weighted->port);
		struct dcm_member member;
		uint32_t limit;

		dcm_member_get(entry, weighted->port, &member);
		limit = dcm_member_limit(ctx->view.config, &member);
		if (slots <= limit)
			continue;
		weighted->slots -= DCM_MIN(weighted->slots, slots - limit);
		dcm_verify_forget(ctx->verifier, dcm_view_destination(&ctx->view, entry));
	}
}

enum dcm_reason dcm_paths_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
			       struct dcm_tunnel_check *check, uint64_t now_ms)
{
	enum dcm_reason reason = dcm_view_fault(&ctx->view,
						dcm_view_destination(&ctx->view, entry));
	uint32_t before = dcm_entry_moved_slots(entry);

	if (!reason && entry->dirty)
		trim_to_limit(ctx, entry);
	if (!reason)
		reason = dcm_verify_route(ctx->verifier, entry, check_tunnels, ctx, check);
	if (!reason && dcm_damping_holds(entry->damping, now_ms))
		reason = DCM_REASON_DAMPED;
	if (reason || !entry->dirty)
		return reason;

	follow_destination(ctx, entry);
	if (dcm_entry_moved_slots(entry) < before)
		dcm_offload_report_cut(ctx->offloads, entry, DCM_REASON_PATH_CHANGED);
	return DCM_REASON_NONE;
}

void dcm_paths_detours(const struct dcm_context *ctx, const struct dcm_entry *entry,
		       struct dcm_split *split)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_explicit_destination *state = dcm_explicit_destination(ctx, destination);
	const struct dcm_graph *graph = dcm_view_topology(&ctx->view, destination)->graph;

	split->detour_count = 0;
	DCM_EACH (state->paths, state->path_count, weighted) {
		struct dcm_target target = { .topology = destination->topology };

		if (!weighted->slots || split->detour_count == DCM_MAX_HOPS)
			continue;
		dcm_explicit_path_target(graph, &weighted->path, &target);
		split->detour_targets[split->detour_count] = target;
		split->detour_hops[split->detour_count] = target.hop;
		split->detour_weights[split->detour_count++] = weighted->slots;
	}
}

bool dcm_paths_eligible(const struct dcm_context *ctx, const struct dcm_entry *entry,
			uint64_t now_ms)
{
	return !dcm_explicit_entry(ctx, entry)->tunnel_fault &&
	       !dcm_damping_holds(entry->damping, now_ms) &&
	       dcm_host_permits(&ctx->view.host, &entry->key);
}

/* Notes a step on each port where the route's slots are about to change. */
static void note_step(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	const struct dcm_explicit_destination *state = dcm_explicit_destination_of(ctx, entry);

	for (size_t i = 0; i < entry->hop_count; i++) {
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, entry->hops[i].port);
		struct dcm_member member;

		dcm_member_get(entry, entry->hops[i].port, &member);
		if (port && member.index == i && member.moved != slots_off(state, port->config.id))
			dcm_offloads_note_step(ctx->offloads, port, entry);
	}
}

static bool has_offloading_port(const struct dcm_view *view, const struct dcm_entry *entry)
{
	DCM_EACH (entry->hops, entry->hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(view->ports, hop->port);

		if (port && port->state.phase == DCM_PHASE_OFFLOADING)
			return true;
	}
	return false;
}

static void apply_entry(const struct dcm_context *ctx, const struct dcm_entry *entry,
			uint64_t now_ms)
{
	struct dcm_tunnel_check check = { 0 };
	enum dcm_reason reason;

	/* A plan that only moves traffic back has not counted on any new route joining the paths. */
	if (!entry->offload &&
	    (!has_offloading_port(&ctx->view, entry) || !dcm_paths_eligible(ctx, entry, now_ms)))
		return;
	reason = dcm_verify_route(ctx->verifier, entry, check_tunnels, ctx, &check);

	if (reason == DCM_REASON_PATH_CHANGED) {
		/* The plan has moved the last slot back. */
		if (entry->offload) {
			note_step(ctx, entry);
			dcm_offload_drop(ctx->offloads, entry);
		}
	} else if (reason) {
		/* A failed probe is the path's fault, so the route may try another path. */
		if (dcm_reason_is_probe_failure(reason))
			dcm_explicit_entry(ctx, entry)->tunnel_fault = DCM_REASON_NONE;
		else
			dcm_explicit_entry(ctx, entry)->tunnel_fault = reason;
		if (entry->offload)
			dcm_offload_end(ctx->offloads, entry, reason);
	} else if ((entry->offload || !check.freeze_reason) &&
		   dcm_offload_start(ctx->offloads, entry, &check, 0)) {
		note_step(ctx, entry);
		dcm_offload_set_check(ctx->offloads, entry, &check);
		follow_destination(ctx, entry);
	}
}

void dcm_paths_apply(const struct dcm_context *ctx, uint64_t now_ms)
{
	dcm_verify_begin_pass(ctx->verifier);
	DCM_EACH_ENTRY (ctx->view.table, entry)
		if (dcm_explicit_destination_of(ctx, entry)->replanned)
			apply_entry(ctx, entry, now_ms);
	dcm_verify_end_pass(ctx->verifier);
	DCM_EACH_DESTINATION (ctx->view.table, destination)
		dcm_explicit_destination(ctx, destination)->replanned = false;
}
