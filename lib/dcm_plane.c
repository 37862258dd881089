// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Topologies: whether their definitions allow offloading, whether our own signals are in them,
 * and whether other routers seem to use our affinity bits (section 13).
 */
#include "lib/dcm_explicit.h"
#include "lib/dcm_verify.h"

void dcm_plane_fini(struct dcm_plane *plane)
{
	dcm_graph_release(plane->graph);
	dcm_graph_release(plane->probed);
	free(plane->raised_bits);
	free(plane->odd_nodes);
	memset(plane, 0, sizeof(*plane));
}

struct dcm_port *dcm_plane_port(const struct dcm_engine *engine, const struct dcm_plane *plane,
				const struct dcm_link *link)
{
	return link->from_index == plane->self ? dcm_port_find(engine, link->port) : NULL;
}

uint64_t dcm_plane_capacity_bps(const struct dcm_engine *engine, const struct dcm_plane *plane,
				const struct dcm_link *link)
{
	const struct dcm_port *port = dcm_plane_port(engine, plane, link);

	return port && !port->advertised.capacity_bps ? port->signal.capacity_bps
						      : link->capacity_bps;
}

void dcm_plane_forget_suspects(struct dcm_plane *plane)
{
	if (!plane->graph)
		return;
	memset(plane->raised_bits, 0xff, plane->graph->link_count * sizeof(int16_t));
	memset(plane->odd_nodes, 0, plane->graph->node_count * sizeof(bool));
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
static void compare_link(const struct dcm_config *config, struct dcm_plane *plane, uint32_t index,
			 const struct dcm_link *old)
{
	const struct dcm_link *new = &plane->graph->links[index];

	if (new->from_index == plane->self || !old->capacity_bps || !new->capacity_bps ||
	    !memcmp(&old->affinity, &new->affinity, sizeof(new->affinity)))
		return;
	if (plane->raised_bits[index] < 0)
		plane->raised_bits[index] = first_raised_bit(&old->affinity, &new->affinity,
							     &config->named_bits);
	if (dcm_affinity_has(&new->affinity, config->congestion_bit) &&
	    !dcm_affinity_has(&old->affinity, config->congestion_bit))
		plane->odd_nodes[new->from_index] = !dcm_affinity_has(&new->affinity,
								      config->high_utilization_bit);
}

static void inherit_suspects(const struct dcm_config *config, struct dcm_plane *plane,
			     const struct dcm_plane *old)
{
	for (uint32_t i = 0; i < old->graph->node_count; i++) {
		uint32_t node = old->odd_nodes[i]
					? dcm_graph_find_node(plane->graph, old->graph->nodes[i].id)
					: DCM_NO_INDEX;

		if (node != DCM_NO_INDEX)
			plane->odd_nodes[node] = true;
	}
	for (uint32_t i = 0; i < plane->graph->link_count; i++) {
		const struct dcm_link *link = &plane->graph->links[i];
		const struct dcm_link *before = dcm_graph_find_link(old->graph, link);
		int16_t raised;

		if (!before)
			continue;
		raised = old->raised_bits[before - old->graph->links];
		if (dcm_affinity_has(&link->affinity, raised))
			plane->raised_bits[i] = raised;
		compare_link(config, plane, i, before);
	}
}

bool dcm_plane_link_suspect(const struct dcm_engine *engine, const struct dcm_plane *plane,
			    uint32_t link)
{
	return plane->raised_bits[link] >= 0 &&
	       !dcm_affinity_has(&engine->config.named_bits, plane->raised_bits[link]);
}

void dcm_plane_set(struct dcm_engine *engine, struct dcm_plane *plane, struct dcm_graph *graph,
		   uint64_t self, uint64_t now_ms)
{
	struct dcm_plane old = *plane;

	*plane = (struct dcm_plane){
		.self = graph ? dcm_graph_find_node(graph, self) : DCM_NO_INDEX,
		.own_signature = old.own_signature,
		.flooded_ms = old.graph ? old.flooded_ms : DCM_NEVER,
		.announced_ms = old.graph ? old.announced_ms : DCM_NEVER,
		.changed_ms = old.changed_ms,
		.probed = dcm_graph_hold(old.probed),
	};
	if (graph && old.graph && graph->signature != old.graph->signature) {
		plane->changed_ms = now_ms;
		if (dcm_config_reads_load(&engine->config))
			dcm_claims_doubt(engine, old.graph, graph, now_ms);
	}
	if (graph && plane->self != DCM_NO_INDEX) {
		plane->graph = dcm_graph_hold(graph);
		plane->raised_bits = dcm_array_new(graph->link_count, sizeof(int16_t));
		plane->odd_nodes = dcm_array_new(graph->node_count, sizeof(bool));
	}
	if (plane->graph && plane->raised_bits && plane->odd_nodes) {
		dcm_plane_forget_suspects(plane);
		if (old.graph && dcm_config_can_signal(&engine->config))
			inherit_suspects(&engine->config, plane, &old);
		dcm_plane_check_own_links(engine, plane);
	} else {
		dcm_plane_fini(plane);
	}
	dcm_legs_remap(engine, (uint8_t)(plane - engine->planes), old.graph);
	dcm_verify_remap(engine, (uint8_t)(plane - engine->planes), old.graph);
	dcm_plane_fini(&old);
}

void dcm_plane_check_own_links(const struct dcm_engine *engine, struct dcm_plane *plane)
{
	const struct dcm_graph *graph = plane->graph;
	uint64_t signature = 0;

	if (!graph)
		return;
	plane->unsent = false;
	for (uint32_t i = graph->first_out[plane->self]; i < graph->first_out[plane->self + 1];
	     i++) {
		const struct dcm_link *link = &graph->links[i];
		bool marked = dcm_affinity_has(&link->affinity, engine->config.congestion_bit);

		signature += dcm_mix(link->key, 4 * (uint64_t)link->metric + marked +
							(marked && !link->capacity_bps ? 2 : 0));
		if (!marked && dcm_port_is_congested(engine, link->port))
			plane->unsent = true;
	}
	if (signature != plane->own_signature)
		plane->flooded_ms = DCM_NEVER;
	plane->own_signature = signature;
	if (!dcm_graph_activates(graph, plane->self))
		plane->announced_ms = DCM_NEVER;
}

bool dcm_plane_flooded(struct dcm_plane *plane, uint64_t now_ms)
{
	bool announced = plane->announced_ms == DCM_NEVER && plane->graph &&
			 dcm_graph_activates(plane->graph, plane->self);
	bool flooded = plane->flooded_ms == DCM_NEVER;

	if (announced)
		plane->announced_ms = now_ms;
	if (flooded)
		plane->flooded_ms = now_ms;
	return announced || flooded;
}

bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t plane, uint8_t algorithm)
{
	const struct dcm_graph *graph = plane < DCM_MAX_PLANES ? engine->planes[plane].graph : NULL;
	const struct dcm_definition *definition =
		graph ? dcm_graph_find_definition(graph, algorithm) : NULL;

	return definition &&
	       dcm_affinity_has(&definition->exclude_any, engine->config.congestion_bit);
}

enum dcm_reason dcm_plane_fault(const struct dcm_engine *engine, uint8_t plane, uint8_t algorithm)
{
	static const struct dcm_definition unconstrained;
	const struct dcm_graph *graph = engine->planes[plane].graph;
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
	if (ofa && !dcm_engine_is_ofa(engine, plane, ofa))
		return DCM_REASON_NO_EXCLUDE_RULE;
	if (dcm_engine_is_ofa(engine, plane, algorithm))
		return DCM_REASON_BASE_IS_OFA;
	if (!ofa)
		return DCM_REASON_NONE;
	if (algorithm && !dcm_definition_inherits(definition, base))
		return DCM_REASON_NOT_INHERITED;
	if (!dcm_algorithm_has(&graph->nodes[engine->planes[plane].self].algorithms, ofa))
		return DCM_REASON_NOT_PARTICIPATING;
	return DCM_REASON_NONE;
}
