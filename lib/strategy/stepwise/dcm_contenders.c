// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/stepwise/dcm_contenders.h"

#include "lib/base/dcm_array.h"
#include "lib/topology/dcm_spf.h"

/*
 * Finding one router's detours costs two SPF runs. Once those have visited this many links in all,
 * we assume that the remaining routers may use every link.
 */
#define MOST_LINK_VISITS 40000

static bool is_congested(const struct dcm_config *config, const struct dcm_link *link)
{
	return link->capacity_bps && dcm_affinity_has(&link->affinity, config->congestion_bit);
}

static bool has_congestion(const struct dcm_config *config, const struct dcm_graph *graph,
			   uint32_t node)
{
	for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++)
		if (is_congested(config, &graph->links[i]))
			return true;
	return false;
}

/*
 * Lists the nodes that the root reaches through its congested links. `listed` is scratch space, by
 * node.
 */
static size_t list_beyond(const struct dcm_config *config, const struct dcm_spf *spf, bool *listed,
			  uint32_t *nodes)
{
	const struct dcm_graph *graph = spf->graph;
	size_t count = 0;

	for (size_t done = 0; done <= count; done++) {
		uint32_t node = done ? nodes[done - 1] : spf->root;

		for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++) {
			const struct dcm_link *link = &graph->links[i];

			if (listed[link->to_index] || !dcm_spf_uses(spf, i) ||
			    (!done && !is_congested(config, link)))
				continue;
			listed[link->to_index] = true;
			nodes[count++] = link->to_index;
		}
	}
	return count;
}

/* Finds every link that another router's detours cross. Returns false when out of memory. */
static bool find_detours(const struct dcm_config *config, const struct dcm_graph *graph,
			 uint32_t router, uint8_t algorithm, struct dcm_path *path)
{
	uint32_t *nodes = dcm_array_new(graph->node_count, sizeof(*nodes));
	bool *listed = dcm_array_new(graph->node_count, sizeof(*listed));
	struct dcm_spf base = { 0 };
	struct dcm_spf ofa = { 0 };
	bool ok = nodes && listed && dcm_spf_init(&base, graph, router, algorithm) &&
		  dcm_spf_run(&base) && dcm_spf_init(&ofa, graph, router, config->via[algorithm]) &&
		  dcm_spf_run(&ofa);
	size_t count = ok ? list_beyond(config, &base, listed, nodes) : 0;
	size_t reachable = 0;

	for (size_t i = 0; i < count; i++)
		if (ofa.distance[nodes[i]] != DCM_UNREACHABLE)
			nodes[reachable++] = nodes[i];
	ok = ok && dcm_spf_path(&ofa, nodes, reachable, path);
	dcm_spf_fini(&base);
	dcm_spf_fini(&ofa);
	free(nodes);
	free(listed);
	return ok;
}

struct dcm_contenders *dcm_contenders_count(const struct dcm_config *config,
					    const struct dcm_topology *topology, uint8_t algorithm)
{
	const struct dcm_graph *graph = topology->graph;
	const uint32_t self = topology->self;
	struct dcm_contenders *by_link = dcm_array_new(graph->link_count, sizeof(*by_link));
	size_t visits = 0;

	for (uint32_t node = 0; by_link && node < graph->node_count; node++) {
		struct dcm_path path = { 0 };
		bool known;

		if (node == self || !has_congestion(config, graph, node))
			continue;
		visits += graph->link_count;
		known = visits <= MOST_LINK_VISITS &&
			find_detours(config, graph, node, algorithm, &path);
		for (uint32_t i = 0; i < (known ? path.link_count : graph->link_count); i++) {
			struct dcm_contenders *contenders = &by_link[known ? path.links[i] : i];

			contenders->others++;
			contenders->ahead += node < self;
		}
		dcm_path_fini(&path);
	}
	return by_link;
}
