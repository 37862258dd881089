// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each destination's path in its OFA.
 */
#include "lib/link/dcm_signal.h"
#include "lib/strategy/stepwise/dcm_stepwise.h"

/* The shortest paths in the OFA, without our congested ports and without `also_port`. */
static bool run_spf(const struct dcm_engine *engine, const struct dcm_destination *destination,
		    uint32_t also_port, struct dcm_spf *spf)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	const struct dcm_graph *graph = topology->graph;

	if (!dcm_spf_init(spf, graph, topology->self, engine->config.via[destination->algorithm]))
		return false;

	/* Our own ports count from the moment that we know, not from our next LSP. */
	for (uint32_t i = graph->first_out[topology->self];
	     i < graph->first_out[topology->self + 1]; i++) {
		uint32_t port = graph->links[i].port;

		if ((also_port && port == also_port) || dcm_port_is_congested(engine, port))
			spf->admitted[i] = false;
	}
	if (dcm_spf_run(spf))
		return true;
	dcm_spf_fini(spf);
	return false;
}

/*
 * The prefix's own SID leads to all the nearest of its exits. A node SID leads to one, so it
 * takes the nearest exit that has such a SID, and the lowest id among equals.
 */
static size_t choose_exits(const struct dcm_spf *spf, const struct dcm_destination *destination,
			   uint32_t *nodes)
{
	uint64_t best = DCM_UNREACHABLE;
	size_t count = 0;

	for (size_t i = 0; i < destination->exit_count; i++) {
		uint32_t node = dcm_graph_find_node(spf->graph, destination->exits[i].node);
		uint64_t cost;

		if (node == DCM_NO_INDEX || spf->distance[node] == DCM_UNREACHABLE)
			continue;
		cost = spf->distance[node] + destination->exits[i].metric;
		if (!destination->own_sid &&
		    !dcm_algorithm_has(&spf->graph->nodes[node].node_sids, spf->algorithm))
			cost += DCM_UNREACHABLE / 2;

		if (cost < best)
			count = 0;
		if (cost > best)
			continue;
		best = cost;
		if (destination->own_sid || !count)
			nodes[count++] = node;
		else
			nodes[0] = DCM_MIN(nodes[0], node);
	}
	return count;
}

static enum dcm_reason link_fault(const struct dcm_graph *graph, const struct dcm_link *link,
				  uint8_t base)
{
	const struct dcm_node *to = &graph->nodes[link->to_index];

	if (!link->two_way)
		return DCM_REASON_ONE_WAY_LINK;
	if (base && !to->pseudonode && !dcm_algorithm_has(&to->algorithms, base))
		return DCM_REASON_OUTSIDE_BASE;
	if (!link->capacity_bps && !graph->nodes[link->from_index].pseudonode)
		return DCM_REASON_UNKNOWN_CAPACITY;
	return DCM_REASON_NONE;
}

static void inspect(const struct dcm_graph *graph, uint8_t base, struct dcm_detour *detour)
{
	uint64_t narrowest_bps = UINT64_MAX;

	for (uint32_t i = 0; i < detour->path.link_count; i++) {
		uint32_t index = detour->path.links[i];
		const struct dcm_link *link = &graph->links[index];
		enum dcm_reason reason = link_fault(graph, link, base);

		/* A failure shows at one end first. That is one change of path, not two. */
		if (reason == DCM_REASON_ONE_WAY_LINK)
			detour->path.signature = 0;
		if (reason && !detour->reason) {
			detour->reason = reason;
			detour->culprit = index;
		}
		if (link->capacity_bps && link->capacity_bps <= narrowest_bps) {
			narrowest_bps = link->capacity_bps;
			detour->bottleneck = index;
		}
	}
	if (!detour->reason && (!detour->path.hop_count || detour->bottleneck == DCM_NO_INDEX))
		detour->reason = DCM_REASON_NO_PATH;
}

void dcm_detour_find(struct dcm_spf *spf, const struct dcm_destination *destination,
		     struct dcm_detour *detour)
{
	uint32_t *nodes = dcm_array_new(destination->exit_count, sizeof(*nodes));
	size_t count = nodes ? choose_exits(spf, destination, nodes) : 0;

	*detour = dcm_no_detour(DCM_REASON_NONE);
	if (nodes && dcm_spf_path(spf, nodes, count, &detour->path)) {
		detour->exit = count ? spf->graph->nodes[nodes[0]].id : 0;
		inspect(spf->graph, destination->algorithm, detour);
	} else {
		detour->reason = DCM_REASON_NO_MEMORY;
	}
	free(nodes);
}

/* The other areas by which a border router could reach one of a destination's exits. */
static uint64_t other_areas(const struct dcm_graph *graph,
			    const struct dcm_destination *destination)
{
	uint64_t areas = 0;

	DCM_EACH (destination->exits, destination->exit_count, exit) {
		uint32_t node = dcm_graph_find_node(graph, exit->node);

		areas |= node == DCM_NO_INDEX ? 0 : graph->nodes[node].other_areas;
	}
	return areas;
}

/* The OFA itself may cross a link that no detour may use, or a router that leaves its path. */
static void find_usable(const struct dcm_engine *engine, struct dcm_spf *spf,
			const struct dcm_destination *destination, struct dcm_detour *detour)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	uint64_t areas = other_areas(topology->graph, destination);

	dcm_detour_find(spf, destination, detour);
	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		enum dcm_reason reason = dcm_signal_link_closure(engine, topology, *index);

		if (!reason && link->from_index != topology->self && (link->diverts & areas))
			reason = DCM_REASON_OTHER_AREA;
		if (reason && !detour->reason) {
			detour->reason = reason;
			detour->culprit = *index;
		}
	}
}

static struct dcm_target target_of(const struct dcm_engine *engine,
				   const struct dcm_destination *destination)
{
	return (struct dcm_target){
		.topology = destination->topology,
		.ofa = engine->config.via[destination->algorithm],
		.own_sid = destination->own_sid,
		.exit = destination->detour.exit,
	};
}

/* One SPF serves every wanted destination with the topology and algorithm of the first. */
static void refresh_alike(struct dcm_engine *engine, struct dcm_destination *first, uint64_t now_ms)
{
	struct dcm_destination *end = engine->table.destinations + engine->table.destination_count;
	enum dcm_reason fault = dcm_topology_fault(engine, first->topology, first->algorithm);
	struct dcm_spf spf = { 0 };

	if (!fault && !run_spf(engine, first, 0, &spf))
		fault = DCM_REASON_NO_MEMORY;

	for (struct dcm_destination *destination = first; destination < end; destination++) {
		struct dcm_detour detour = dcm_no_detour(fault);

		if (!destination->wanted || destination->topology != first->topology ||
		    destination->algorithm != first->algorithm)
			continue;
		if (!fault)
			find_usable(engine, &spf, destination, &detour);
		dcm_track_set(destination, &detour, now_ms);
	}
	dcm_spf_fini(&spf);
}

void dcm_ofa_path_refresh(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_track_refresh(engine, refresh_alike, now_ms);
}

uint64_t dcm_ofa_path_ready_ms(const struct dcm_engine *engine,
			       const struct dcm_destination *destination)
{
	return DCM_MAX(engine->topologies[destination->topology].flooded_ms,
		       destination->changed_ms) +
	       dcm_config_convergence_ms(&engine->config);
}

struct dcm_refusal dcm_ofa_path_refusal(const struct dcm_engine *engine,
					const struct dcm_destination *destination, uint64_t now_ms)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	struct dcm_refusal result = dcm_track_refusal(engine, destination);
	uint64_t ready_ms;

	if (result.reason)
		return result;

	/* Until every router on it has this path too, it may lead back to us. */
	if (topology->unsent || topology->flooded_ms == DCM_NEVER)
		return dcm_refuse(DCM_REASON_FLOODING);
	ready_ms = dcm_ofa_path_ready_ms(engine, destination);
	if (now_ms < ready_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, ready_ms);
	return dcm_refuse(DCM_REASON_NONE);
}

static enum dcm_reason check_tunnel(const struct dcm_engine *engine, const struct dcm_entry *entry,
				    struct dcm_tunnel_check *check)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_path *path = &destination->detour.path;
	const struct dcm_target target = target_of(engine, destination);

	return dcm_tunnel_check(engine, entry, &target, path, check);
}

enum dcm_reason dcm_ofa_path_check(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   struct dcm_tunnel_check *check)
{
	return dcm_tunnel_check_all(engine, entry, check_tunnel, check);
}

enum dcm_reason dcm_ofa_path_keep(struct dcm_engine *engine, struct dcm_entry *entry,
				  struct dcm_tunnel_check *check, uint64_t now_ms)
{
	struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_offload *offload = entry->offload;
	enum dcm_reason reason = destination->detour.reason;

	if (reason == DCM_REASON_NO_PATH || reason == DCM_REASON_ONE_WAY_LINK)
		return DCM_REASON_PATH_CHANGED;
	if (reason)
		return reason;
	if (offload->path_signature != destination->detour.path.signature)
		return DCM_REASON_PATH_CHANGED;

	if (offload->ofa != engine->config.via[entry->key.algorithm])
		reason = DCM_REASON_RECONFIGURED;
	else
		reason = dcm_ofa_path_check(engine, entry, check);
	if (!reason && check->signature != offload->check.signature)
		reason = DCM_REASON_PATH_CHANGED;

	/* Other routers need time for new labels as they do for a new path. */
	if (reason && !dcm_reason_is_probe_failure(reason))
		destination->changed_ms = now_ms;
	return reason;
}

/* The moved slots are dealt to the OFA's first hops in turn. */
void dcm_ofa_path_split(const struct dcm_engine *engine, const struct dcm_entry *entry,
			struct dcm_split *split)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_path *path = &destination->detour.path;
	uint32_t moved = dcm_offload_slots(entry);

	split->detour_count = (uint16_t)DCM_MIN(path->hop_count, moved);
	for (uint32_t i = 0; i < split->detour_count; i++) {
		split->detour_targets[i] = target_of(engine, destination);
		split->detour_hops[i] = path->hops[i];
		split->detour_weights[i] = moved / path->hop_count + (i < moved % path->hop_count);
	}
}

bool dcm_ofa_path_describe(const struct dcm_engine *engine, const struct dcm_entry *entry,
			   uint32_t port, bool search, struct dcm_detour *detour)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	struct dcm_spf spf;

	if (destination->tracked) {
		*detour = destination->detour;
		return dcm_path_copy(&detour->path, &destination->detour.path);
	}
	if (!search || dcm_topology_fault(engine, destination->topology, destination->algorithm) ||
	    !run_spf(engine, destination, port, &spf))
		return false;
	find_usable(engine, &spf, destination, detour);
	dcm_spf_fini(&spf);
	return true;
}
