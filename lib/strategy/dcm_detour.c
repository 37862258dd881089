// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/dcm_detour.h"

/*
 * A prefix's own SID leads to all of its nearest exits at once. A node SID leads to only one, so we
 * take the nearest exit that has such a SID, and the one with the lowest id among equals.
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

void dcm_detour_find_bottleneck(struct dcm_detour *detour, const struct dcm_graph *graph)
{
	uint64_t narrowest_bps = UINT64_MAX;

	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		uint64_t capacity_bps = graph->links[*index].capacity_bps;

		if (capacity_bps && capacity_bps <= narrowest_bps) {
			narrowest_bps = capacity_bps;
			detour->bottleneck = *index;
		}
	}
}

static void inspect(const struct dcm_graph *graph, uint8_t base, struct dcm_detour *detour)
{
	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		enum dcm_reason reason = link_fault(graph, &graph->links[*index], base);

		/*
		 * One end of a failed link reports it before the other. Treating the path as gone
		 * already makes that one change of path for damping, and not two.
		 */
		if (reason == DCM_REASON_ONE_WAY_LINK)
			detour->path.signature = 0;
		dcm_detour_blame(detour, reason, *index);
	}
	dcm_detour_find_bottleneck(detour, graph);
	if (!detour->reason && (!detour->path.hop_count || detour->bottleneck == DCM_NO_INDEX))
		detour->reason = DCM_REASON_NO_PATH;
}

void dcm_detour_shortest(struct dcm_spf *spf, const struct dcm_destination *destination,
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
