// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A destination's explicit paths. One is withdrawn as soon as a link on it fails or congests, and
 * its slots go back to the primary path; the destination's other paths stay.
 */
#include "lib/strategy/explicit/dcm_explicit.h"
#include "lib/link/dcm_signal.h"
#include "lib/verify/dcm_verify.h"

static bool is_open(const struct dcm_engine *engine, const struct dcm_topology *topology,
		    uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];
	const struct dcm_node *from = &graph->nodes[link->from_index];

	if (!link->two_way || !dcm_spf_admits(graph, topology->self, link, algorithm,
					      dcm_graph_find_definition(graph, algorithm)))
		return false;
	if (dcm_signal_link_closure(engine, topology, index))
		return false;
	if (from->pseudonode)
		return true;
	if (!link->capacity_bps ||
	    dcm_affinity_has(&link->affinity, engine->config.congestion_bit) ||
	    dcm_affinity_intersects(&link->affinity, &engine->config.avoided_bits))
		return false;

	if (link->from_index == topology->self) {
		const struct dcm_port *port = dcm_port_find(engine, link->port);

		return port && port->signal.capacity_bps && !port->signal.congested;
	}
	return !from->avoided;
}

/* An SRv6 path leaves by the route to its first SID, so only the widest of parallel links serves. */
bool dcm_paths_may_cross(const struct dcm_engine *engine, const struct dcm_topology *topology,
			 uint8_t algorithm, uint32_t index)
{
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];

	if (!is_open(engine, topology, algorithm, index))
		return false;
	if (!dcm_config_uses_srv6(&engine->config) || link->from_index != topology->self)
		return true;
	for (uint32_t i = graph->first_out[topology->self];
	     i < graph->first_out[topology->self + 1]; i++) {
		const struct dcm_link *other = &graph->links[i];
		bool better = other->capacity_bps > link->capacity_bps ||
			      (other->capacity_bps == link->capacity_bps && i < index);

		if (other->to == link->to && better && is_open(engine, topology, algorithm, i))
			return false;
	}
	return true;
}

bool dcm_paths_valid(const struct dcm_engine *engine, const struct dcm_destination *destination,
		     const struct dcm_explicit_path *path)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	struct dcm_target target;

	if (!dcm_config_allows_labels(&engine->config, path->hop_count) ||
	    dcm_verify_path(engine, destination->topology, path))
		return false;
	for (size_t i = 0; i < path->link_count; i++)
		if (!dcm_paths_may_cross(engine, topology, destination->algorithm, path->links[i]))
			return false;
	return dcm_explicit_path_target(topology->graph, path, &target);
}

static void withdraw(struct dcm_engine *engine, struct dcm_destination *destination, uint32_t index)
{
	if (destination->paths[index].slots) {
		destination->changed = true;
		engine->generation++;
	}
	destination->paths[index] = destination->paths[--destination->path_count];
	destination->searched = 0;
}

void dcm_paths_remap(struct dcm_engine *engine, uint8_t topology, const struct dcm_graph *old)
{
	DCM_EACH (engine->table.destinations, engine->table.destination_count, destination) {
		if (destination->topology != topology)
			continue;
		destination->refusal.link = DCM_NO_INDEX;
		for (uint32_t i = destination->path_count; i--;)
			if (!dcm_explicit_path_remap(&destination->paths[i].path, old,
						     engine->topologies[topology].graph))
				withdraw(engine, destination, i);
	}
}

static uint32_t slots_off(const struct dcm_destination *destination, uint32_t port)
{
	uint32_t slots = 0;

	DCM_EACH (destination->paths, destination->path_count, weighted)
		slots += weighted->port == port ? weighted->slots : 0;
	return slots;
}

static void check_paths(struct dcm_engine *engine, struct dcm_destination *destination)
{
	bool faulty = destination->path_count &&
		      dcm_topology_fault(engine, destination->topology, destination->algorithm);

	for (uint32_t i = destination->path_count; i--;) {
		struct dcm_weighted_path *weighted = &destination->paths[i];
		const struct dcm_port *port = dcm_port_find(engine, weighted->port);

		/* The port's own state has ended its offloads, and that is no change of path. */
		if (!destination->wanted || faulty || !port || !port->near_congestion ||
		    !port->signal.congested)
			weighted->slots = 0;
		if (faulty || !port || !port->near_congestion ||
		    !dcm_paths_valid(engine, destination, &weighted->path))
			withdraw(engine, destination, i);
	}
}

void dcm_paths_refresh(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_table *table = &engine->table;

	DCM_EACH (table->destinations, table->destination_count, destination)
		destination->wanted = false;
	DCM_EACH_ENTRY (table, entry)
		dcm_entry_destination(engine, entry)->wanted |= entry->offload != NULL;
	DCM_EACH (table->destinations, table->destination_count, destination)
		check_paths(engine, destination);

	DCM_EACH_ENTRY (table, entry) {
		if (!entry->offload || !dcm_entry_destination(engine, entry)->changed)
			continue;
		entry->dirty = true;
		dcm_offload_count_change(engine, entry, now_ms);
	}
	DCM_EACH (table->destinations, table->destination_count, destination)
		destination->changed = false;
}

enum dcm_reason dcm_paths_check_tunnel(const struct dcm_engine *engine,
				       const struct dcm_entry *entry,
				       const struct dcm_explicit_path *path,
				       struct dcm_tunnel_check *check)
{
	struct dcm_target target = { .topology = dcm_entry_destination(engine, entry)->topology };
	const struct dcm_path links = {
		.links = (uint32_t *)path->links,
		.link_count = path->link_count,
		.hops = &target.hop,
		.hop_count = 1,
	};

	if (!dcm_explicit_path_target(engine->topologies[target.topology].graph, path, &target))
		return DCM_REASON_NO_LABEL;
	return dcm_tunnel_check(engine, entry, &target, &links, check);
}

static enum dcm_reason check_tunnels(const struct dcm_engine *engine, const struct dcm_entry *entry,
				     struct dcm_tunnel_check *check)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	enum dcm_reason reason = DCM_REASON_PATH_CHANGED;

	DCM_EACH (destination->paths, destination->path_count, weighted) {
		if (!weighted->slots)
			continue;
		reason = dcm_paths_check_tunnel(engine, entry, &weighted->path, check);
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
	DCM_EACH (destination->paths, destination->path_count, weighted) {
		uint32_t slots = slots_off(destination, weighted->port);
		struct dcm_member member;
		uint32_t limit;

		dcm_member_get(entry, weighted->port, &member);
		limit = dcm_member_limit(engine, &member);
		if (slots <= limit)
			continue;
		weighted->slots -= DCM_MIN(weighted->slots, slots - limit);
		destination->checked_pass = 0;
	}
}

enum dcm_reason dcm_paths_keep(struct dcm_engine *engine, struct dcm_entry *entry,
			       struct dcm_tunnel_check *check, uint64_t now_ms)
{
	struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	enum dcm_reason reason = dcm_topology_fault(engine, destination->topology,
						    destination->algorithm);
	uint32_t before = dcm_offload_slots(entry);

	if (!reason && entry->dirty)
		trim_to_limit(engine, destination, entry);
	if (!reason)
		reason = dcm_tunnel_check_all(engine, entry, check_tunnels, check);
	if (!reason && dcm_damping_holds(entry->damping, now_ms))
		reason = DCM_REASON_DAMPED;
	if (reason || !entry->dirty)
		return reason;

	follow_destination(destination, entry);
	if (dcm_offload_slots(entry) < before)
		dcm_tally_add(&engine->terminated[DCM_REASON_PATH_CHANGED], &entry->key);
	return DCM_REASON_NONE;
}

void dcm_paths_detours(const struct dcm_engine *engine, const struct dcm_entry *entry,
		       struct dcm_split *split)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);

	split->detour_count = 0;
	DCM_EACH (destination->paths, destination->path_count, weighted) {
		struct dcm_target target = { .topology = destination->topology };

		if (!weighted->slots || split->detour_count == DCM_MAX_HOPS)
			continue;
		dcm_explicit_path_target(engine->topologies[destination->topology].graph,
					 &weighted->path, &target);
		split->detour_targets[split->detour_count] = target;
		split->detour_hops[split->detour_count] = target.hop;
		split->detour_weights[split->detour_count++] = weighted->slots;
	}
}

bool dcm_paths_eligible(const struct dcm_engine *engine, const struct dcm_entry *entry,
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
	struct dcm_tunnel_check check = { 0 };
	enum dcm_reason reason;

	if (!entry->offload &&
	    (!grows(engine, entry) || !dcm_paths_eligible(engine, entry, now_ms)))
		return;
	reason = dcm_tunnel_check_all(engine, entry, check_tunnels, &check);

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
	} else if ((entry->offload || !check.freeze_reason) &&
		   dcm_offload_start(engine, entry, &check)) {
		note_step(engine, entry);
		entry->offload->check = check;
		follow_destination(dcm_entry_destination(engine, entry), entry);
	}
}

void dcm_paths_apply(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_pass_begin(engine);
	DCM_EACH_ENTRY (&engine->table, entry)
		if (dcm_entry_destination(engine, entry)->replanned)
			apply_entry(engine, entry, now_ms);
	dcm_pass_end(engine);
	DCM_EACH (engine->table.destinations, engine->table.destination_count, destination)
		destination->replanned = false;
}
