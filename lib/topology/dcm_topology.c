// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/topology/dcm_topology.h"

#include "lib/base/dcm_array.h"

void dcm_topology_fini(struct dcm_topology *topology)
{
	dcm_graph_release(topology->graph);
	free(topology->raised_bits);
	free(topology->odd_nodes);
	memset(topology, 0, sizeof(*topology));
}

void dcm_topology_forget_suspects(struct dcm_topology *topology)
{
	if (!topology->graph)
		return;
	memset(topology->raised_bits, 0xff, topology->graph->link_count * sizeof(int16_t));
	memset(topology->odd_nodes, 0, topology->graph->node_count * sizeof(bool));
}

static int16_t first_raised_bit(const struct dcm_affinity *old, const struct dcm_affinity *new,
				const struct dcm_affinity *named)
{
	for (int i = 0; i < DCM_AFFINITY_WORDS; i++) {
		uint32_t raised = new->words[i] & ~old->words[i] & ~named->words[i];

		if (raised)
			return (int16_t)(32 * i + __builtin_ctz(raised));
	}
	return -1;
}

/*
 * Routers do not advertise which bits they signal with, but two kinds of change give it away. If a
 * link sets a bit that has no name here, that bit may be its router's High Utilization. And a link
 * is always highly utilized before it is congested. So if it sets our congestion bit without our
 * High Utilization bit, its router must be using another bit for the latter.
 */
static void compare_link(const struct dcm_config *config, struct dcm_topology *topology,
			 uint32_t index, const struct dcm_link *old)
{
	const struct dcm_link *new = &topology->graph->links[index];

	if (new->from_index == topology->self || !old->capacity_bps || !new->capacity_bps ||
	    !memcmp(&old->affinity, &new->affinity, sizeof(new->affinity)))
		return;
	if (topology->raised_bits[index] < 0)
		topology->raised_bits[index] = first_raised_bit(&old->affinity, &new->affinity,
								&config->named_bits);
	if (dcm_affinity_has(&new->affinity, config->congestion_bit) &&
	    !dcm_affinity_has(&old->affinity, config->congestion_bit))
		topology->odd_nodes[new->from_index] =
			!dcm_affinity_has(&new->affinity, config->high_utilization_bit);
}

static void inherit_suspects(const struct dcm_config *config, struct dcm_topology *topology,
			     const struct dcm_topology *old)
{
	for (uint32_t i = 0; i < old->graph->node_count; i++) {
		uint32_t node = DCM_NO_INDEX;

		if (old->odd_nodes[i])
			node = dcm_graph_find_node(topology->graph, old->graph->nodes[i].id);
		if (node != DCM_NO_INDEX)
			topology->odd_nodes[node] = true;
	}
	for (uint32_t i = 0; i < topology->graph->link_count; i++) {
		const struct dcm_link *link = &topology->graph->links[i];
		const struct dcm_link *before = dcm_graph_find_link(old->graph, link);
		int16_t raised;

		if (!before)
			continue;
		raised = old->raised_bits[before - old->graph->links];
		if (dcm_affinity_has(&link->affinity, raised))
			topology->raised_bits[i] = raised;
		compare_link(config, topology, i, before);
	}
}

bool dcm_topology_link_suspect(const struct dcm_topology *topology, const struct dcm_config *config,
			       uint32_t link)
{
	return topology->raised_bits[link] >= 0 &&
	       !dcm_affinity_has(&config->named_bits, topology->raised_bits[link]);
}

struct dcm_graph *dcm_topology_set(struct dcm_topology *topology, const struct dcm_config *config,
				   struct dcm_graph *graph, uint64_t self, uint64_t now_ms)
{
	const struct dcm_topology old = *topology;

	*topology = (struct dcm_topology){
		.self = graph ? dcm_graph_find_node(graph, self) : DCM_NO_INDEX,
		.own_signature = old.own_signature,
		.flooded_ms = old.graph ? old.flooded_ms : DCM_NEVER,
		.announced_ms = old.graph ? old.announced_ms : DCM_NEVER,
		.changed_ms = old.changed_ms,
	};
	if (graph && old.graph && graph->signature != old.graph->signature)
		topology->changed_ms = now_ms;
	if (graph && topology->self != DCM_NO_INDEX) {
		topology->graph = dcm_graph_hold(graph);
		topology->raised_bits = dcm_array_new(graph->link_count, sizeof(int16_t));
		topology->odd_nodes = dcm_array_new(graph->node_count, sizeof(bool));
	}
	if (topology->graph && topology->raised_bits && topology->odd_nodes) {
		dcm_topology_forget_suspects(topology);
		if (old.graph && dcm_config_can_signal(config))
			inherit_suspects(config, topology, &old);
	} else {
		dcm_topology_fini(topology);
	}
	free(old.raised_bits);
	free(old.odd_nodes);
	return old.graph;
}

void dcm_topology_check_own_links(struct dcm_topology *topology, const struct dcm_config *config,
				  bool signal_unsent)
{
	const struct dcm_graph *graph = topology->graph;
	uint32_t self = topology->self;
	uint64_t signature = 0;

	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++) {
		const struct dcm_link *link = &graph->links[i];
		bool congested = dcm_affinity_has(&link->affinity, config->congestion_bit);
		bool closed = congested && !link->capacity_bps;

		signature += dcm_mix(link->key,
				     4 * (uint64_t)link->metric + (closed ? 2 : 0) + congested);
	}
	if (signature != topology->own_signature)
		topology->flooded_ms = DCM_NEVER;
	topology->own_signature = signature;
	topology->signal_unsent = signal_unsent;
	if (!dcm_graph_activates(graph, self))
		topology->announced_ms = DCM_NEVER;
}

bool dcm_topology_flooded(struct dcm_topology *topology, uint64_t now_ms)
{
	bool announced = topology->announced_ms == DCM_NEVER && topology->graph &&
			 dcm_graph_activates(topology->graph, topology->self);
	bool flooded = topology->flooded_ms == DCM_NEVER;

	if (announced)
		topology->announced_ms = now_ms;
	if (flooded)
		topology->flooded_ms = now_ms;
	return announced || flooded;
}

bool dcm_topology_is_ofa(const struct dcm_topology *topology, const struct dcm_config *config,
			 uint8_t algorithm)
{
	const struct dcm_definition *definition =
		topology->graph ? dcm_graph_find_definition(topology->graph, algorithm) : NULL;

	return definition && dcm_affinity_has(&definition->exclude_any, config->congestion_bit);
}

enum dcm_reason dcm_topology_fault(const struct dcm_topology *topology,
				   const struct dcm_config *config, uint8_t algorithm)
{
	static const struct dcm_definition unconstrained;
	const struct dcm_graph *graph = topology->graph;
	uint8_t ofa = dcm_config_ofa(config, algorithm);
	const struct dcm_definition *base = &unconstrained;
	const struct dcm_definition *definition;

	if (!dcm_config_offloads(config, algorithm))
		return DCM_REASON_NOT_CONFIGURED;
	if (dcm_config_lacks_affinities(config))
		return DCM_REASON_NO_AFFINITY;
	if (!graph)
		return DCM_REASON_NO_DEFINITION;

	definition = ofa ? dcm_graph_find_definition(graph, ofa) : &unconstrained;
	if (algorithm)
		base = dcm_graph_find_definition(graph, algorithm);
	if (!definition || !base)
		return DCM_REASON_NO_DEFINITION;
	if (ofa && !dcm_topology_is_ofa(topology, config, ofa))
		return DCM_REASON_NO_EXCLUDE_RULE;
	if (dcm_topology_is_ofa(topology, config, algorithm))
		return DCM_REASON_BASE_IS_OFA;
	if (!ofa)
		return DCM_REASON_NONE;
	if (algorithm && !dcm_definition_inherits(definition, base))
		return DCM_REASON_NOT_INHERITED;
	if (!dcm_algorithm_has(&graph->nodes[topology->self].algorithms, ofa))
		return DCM_REASON_NOT_PARTICIPATING;
	return DCM_REASON_NONE;
}
