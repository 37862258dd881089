// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Topologies: whether their definitions allow offloading, whether our own signals are in them,
 * and whether other routers seem to use our affinity bits (section 13).
 */
#include "lib/strategy/explicit/dcm_explicit.h"
#include "lib/verify/dcm_verify.h"

void dcm_topology_fini(struct dcm_topology *topology)
{
	dcm_graph_release(topology->graph);
	dcm_graph_release(topology->before_trial);
	free(topology->raised_bits);
	free(topology->odd_nodes);
	memset(topology, 0, sizeof(*topology));
}

struct dcm_port *dcm_topology_port(const struct dcm_engine *engine,
				   const struct dcm_topology *topology, const struct dcm_link *link)
{
	return link->from_index == topology->self ? dcm_port_find(engine, link->port) : NULL;
}

uint64_t dcm_topology_capacity_bps(const struct dcm_engine *engine,
				   const struct dcm_topology *topology, const struct dcm_link *link)
{
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);

	return port && !port->advertised.capacity_bps ? port->signal.capacity_bps
						      : link->capacity_bps;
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
 * Routers do not advertise which bits they use, but their changes tell. A bit that we have no
 * name for may be another router's High Utilization. And since a link is highly utilized before
 * it is congested, congestion alone means that its High Utilization bit is not ours.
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
		uint32_t node = old->odd_nodes[i] ? dcm_graph_find_node(topology->graph,
									old->graph->nodes[i].id)
						  : DCM_NO_INDEX;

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

bool dcm_topology_link_suspect(const struct dcm_engine *engine, const struct dcm_topology *topology,
			       uint32_t link)
{
	return topology->raised_bits[link] >= 0 &&
	       !dcm_affinity_has(&engine->config.named_bits, topology->raised_bits[link]);
}

void dcm_topology_set(struct dcm_engine *engine, struct dcm_topology *topology,
		      struct dcm_graph *graph, uint64_t self, uint64_t now_ms)
{
	struct dcm_topology old = *topology;

	*topology = (struct dcm_topology){
		.self = graph ? dcm_graph_find_node(graph, self) : DCM_NO_INDEX,
		.own_signature = old.own_signature,
		.flooded_ms = old.graph ? old.flooded_ms : DCM_NEVER,
		.announced_ms = old.graph ? old.announced_ms : DCM_NEVER,
		.changed_ms = old.changed_ms,
		.before_trial = dcm_graph_hold(old.before_trial),
	};
	if (graph && old.graph && graph->signature != old.graph->signature) {
		topology->changed_ms = now_ms;
		if (dcm_config_strategy(&engine->config)->reads_load)
			dcm_claims_mark_stale(engine, old.graph, graph, now_ms);
	}
	if (graph && topology->self != DCM_NO_INDEX) {
		topology->graph = dcm_graph_hold(graph);
		topology->raised_bits = dcm_array_new(graph->link_count, sizeof(int16_t));
		topology->odd_nodes = dcm_array_new(graph->node_count, sizeof(bool));
	}
	if (topology->graph && topology->raised_bits && topology->odd_nodes) {
		dcm_topology_forget_suspects(topology);
		if (old.graph && dcm_config_can_signal(&engine->config))
			inherit_suspects(&engine->config, topology, &old);
		dcm_topology_check_own_links(engine, topology);
	} else {
		dcm_topology_fini(topology);
	}
	dcm_paths_remap(engine, (uint8_t)(topology - engine->topologies), old.graph);
	dcm_verify_remap(engine, (uint8_t)(topology - engine->topologies), old.graph);
	dcm_topology_fini(&old);
}

void dcm_topology_check_own_links(const struct dcm_engine *engine, struct dcm_topology *topology)
{
	const struct dcm_graph *graph = topology->graph;
	uint64_t signature = 0;

	if (!graph)
		return;
	topology->unsent = false;
	for (uint32_t i = graph->first_out[topology->self];
	     i < graph->first_out[topology->self + 1]; i++) {
		const struct dcm_link *link = &graph->links[i];
		bool marked = dcm_affinity_has(&link->affinity, engine->config.congestion_bit);

		signature += dcm_mix(link->key, 4 * (uint64_t)link->metric + marked +
							(marked && !link->capacity_bps ? 2 : 0));
		if (!marked && dcm_port_is_congested(engine, link->port))
			topology->unsent = true;
	}
	if (signature != topology->own_signature)
		topology->flooded_ms = DCM_NEVER;
	topology->own_signature = signature;
	if (!dcm_graph_activates(graph, topology->self))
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

bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t topology, uint8_t algorithm)
{
	const struct dcm_graph *graph = topology < DCM_MAX_TOPOLOGIES
						? engine->topologies[topology].graph
						: NULL;
	const struct dcm_definition *definition =
		graph ? dcm_graph_find_definition(graph, algorithm) : NULL;

	return definition &&
	       dcm_affinity_has(&definition->exclude_any, engine->config.congestion_bit);
}

enum dcm_reason dcm_topology_fault(const struct dcm_engine *engine, uint8_t topology,
				   uint8_t algorithm)
{
	static const struct dcm_definition unconstrained;
	const struct dcm_graph *graph = engine->topologies[topology].graph;
	uint8_t ofa = dcm_config_ofa(&engine->config, algorithm);
	const struct dcm_definition *base = &unconstrained;
	const struct dcm_definition *definition;

	if (!dcm_config_offloads(&engine->config, algorithm))
		return DCM_REASON_NOT_CONFIGURED;
	if (dcm_config_lacks_affinities(&engine->config))
		return DCM_REASON_NO_AFFINITY;
	if (!graph)
		return DCM_REASON_NO_DEFINITION;

	definition = ofa ? dcm_graph_find_definition(graph, ofa) : &unconstrained;
	if (algorithm)
		base = dcm_graph_find_definition(graph, algorithm);
	if (!definition || !base)
		return DCM_REASON_NO_DEFINITION;
	if (ofa && !dcm_engine_is_ofa(engine, topology, ofa))
		return DCM_REASON_NO_EXCLUDE_RULE;
	if (dcm_engine_is_ofa(engine, topology, algorithm))
		return DCM_REASON_BASE_IS_OFA;
	if (!ofa)
		return DCM_REASON_NONE;
	if (algorithm && !dcm_definition_inherits(definition, base))
		return DCM_REASON_NOT_INHERITED;
	if (!dcm_algorithm_has(&graph->nodes[engine->topologies[topology].self].algorithms, ofa))
		return DCM_REASON_NOT_PARTICIPATING;
	return DCM_REASON_NONE;
}
