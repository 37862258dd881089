// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/engine/dcm_names.h"

const char *dcm_names_port(const struct dcm_engine *engine, uint32_t id)
{
	const struct dcm_port *port = dcm_port_find(&engine->ports, id);

	return port ? port->config.name : "";
}

const char *dcm_names_node(const struct dcm_topology *topology, uint64_t id)
{
	uint32_t node = topology->graph ? dcm_graph_find_node(topology->graph, id) : DCM_NO_INDEX;

	return node == DCM_NO_INDEX ? "" : topology->graph->nodes[node].name;
}

struct dcm_link_status dcm_names_link(const struct dcm_engine *engine,
				      const struct dcm_topology *topology, uint32_t index)
{
	const struct dcm_link *link;

	if (index == DCM_NO_INDEX)
		return (struct dcm_link_status){ 0 };
	link = &topology->graph->links[index];
	return (struct dcm_link_status){
		.from = topology->graph->nodes[link->from_index].name,
		.to = topology->graph->nodes[link->to_index].name,
		.port_name = link->from_index == topology->self ? dcm_names_port(engine, link->port)
								: NULL,
		.capacity_bps = link->capacity_bps,
		.congested = dcm_affinity_has(&link->affinity, engine->config.congestion_bit),
		.high_utilization = dcm_affinity_has(&link->affinity,
						     engine->config.high_utilization_bit),
	};
}

void dcm_names_routers(const struct dcm_topology *topology, const struct dcm_path *path,
		       uint32_t port, struct dcm_path_status *status)
{
	const struct dcm_graph *graph = topology->graph;
	uint32_t node = topology->self;

	for (uint32_t steps = 0; path->link_count && steps <= path->link_count; steps++) {
		const struct dcm_link *next = NULL;

		if (!graph->nodes[node].pseudonode) {
			status->count = DCM_MIN(status->count + 1, DCM_MAX_PATH_NAMES);
			status->routers[status->count - 1] = graph->nodes[node].name;
		}
		for (uint32_t i = 0; i < path->link_count; i++) {
			const struct dcm_link *link = &graph->links[path->links[i]];

			if (link->from_index == node && (!next || (!steps && link->port == port)))
				next = link;
		}
		if (!next)
			return;
		node = next->to_index;
	}
}
