// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_paths.h"

#include <math.h>

/*
 * A link's price is 1 / capacity up to the knee, and grows as exp(PRICE_SLOPE * (utilization -
 * PRICE_KNEE)) above it. So a link at 70% costs as much as 11 idle ones.
 */
#define PRICE_SLOPE	 12
#define PRICE_KNEE	 0.5
#define MOST_UTILIZATION 2

/* A path of n hops needs n labels: one for each hop but the first, and one for the prefix. */
static uint32_t most_hops(const struct dcm_config *config)
{
	uint32_t limit = config->segment_limit ? config->segment_limit : DCM_MAX_SEGMENTS;

	return DCM_MIN(config->paths.max_labels, limit);
}

static uint32_t hop_limit(const struct dcm_plan *plan, const struct dcm_commodity *commodity)
{
	uint32_t hops = commodity->primary_hops + plan->config.paths.extra_hops;
	uint32_t most = most_hops(&plan->config);

	return DCM_MIN(hops, most);
}

static bool wants_search(const struct dcm_commodity *commodity, const struct dcm_subgraph *subgraph)
{
	return commodity->subgraph == subgraph && commodity->search && commodity->flow_count;
}

static uint32_t first_port(const struct dcm_mesh *mesh, uint32_t arc)
{
	return mesh->graph->links[mesh->arcs[arc].link].port;
}

static uint64_t width_bps(const struct dcm_graph *graph, const struct dcm_explicit_path *path)
{
	return graph->links[dcm_explicit_path_bottleneck(graph, path)].capacity_bps;
}

/*
 * If a commodity has too many paths, this drops the narrowest, and of equally narrow ones the
 * longest. A path that is in use is never dropped.
 */
static void drop_narrowest(const struct dcm_plan *plan, struct dcm_commodity *commodity)
{
	const struct dcm_graph *graph = commodity->subgraph->graph;
	struct dcm_candidate_path *worst = NULL;
	uint64_t worst_bps = 0;

	if (commodity->candidate_count <= plan->config.paths.count)
		return;
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		uint64_t bps = width_bps(graph, &candidate->weighted.path);

		if (candidate->old_slots)
			continue;
		if (!worst || bps < worst_bps ||
		    (bps == worst_bps &&
		     candidate->weighted.path.hop_count >= worst->weighted.path.hop_count)) {
			worst = candidate;
			worst_bps = bps;
		}
	}
	if (worst)
		*worst = commodity->candidates[--commodity->candidate_count];
}

/*
 * Adds the shortest path through each neighbour. One search from a neighbour serves all
 * destinations, so the work does not grow with their number.
 */
static void deviate(struct dcm_plan *plan, struct dcm_subgraph *subgraph)
{
	struct dcm_mesh *mesh = &subgraph->mesh;
	uint32_t hops = 0;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (wants_search(commodity, subgraph) && hop_limit(plan, commodity) > hops)
			hops = hop_limit(plan, commodity);

	for (uint32_t arc = mesh->first_arc[mesh->root];
	     hops && !plan->cancelled && arc < mesh->first_arc[mesh->root + 1]; arc++) {
		dcm_mesh_search(mesh, mesh->arcs[arc].to, hops - 1);
		DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
			struct dcm_walk walk = { .count = 1, .arcs = { arc } };
			struct dcm_explicit_path path;

			if (!wants_search(commodity, subgraph) ||
			    first_port(mesh, arc) == commodity->source->port ||
			    !dcm_mesh_extend(mesh, commodity->exits, commodity->exit_count,
					     hop_limit(plan, commodity), &walk))
				continue;
			path = dcm_mesh_path(mesh, &walk);
			dcm_plan_add_candidate(plan, commodity, &path);
			drop_narrowest(plan, commodity);
		}
	}
}

static void find_k_shortest(struct dcm_plan *plan, struct dcm_commodity *commodity)
{
	struct dcm_mesh *mesh = &commodity->subgraph->mesh;
	struct dcm_walk walks[DCM_MAX_SEGMENTS];
	size_t count;

	dcm_mesh_price_by_metric(mesh);
	for (uint32_t arc = mesh->first_arc[mesh->root]; arc < mesh->first_arc[mesh->root + 1];
	     arc++)
		if (first_port(mesh, arc) == commodity->source->port)
			mesh->arcs[arc].cost = INFINITY;
	count = dcm_mesh_k_shortest(mesh, commodity->exits, commodity->exit_count,
				    hop_limit(plan, commodity), walks, plan->config.paths.count);
	for (size_t i = 0; i < count; i++) {
		struct dcm_explicit_path path = dcm_mesh_path(mesh, &walks[i]);

		dcm_plan_add_candidate(plan, commodity, &path);
	}
}

void dcm_plan_search(struct dcm_plan *plan)
{
	bool k_shortest = dcm_config_path_source(&plan->config) == DCM_PATHS_K_SHORTEST;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph) {
		dcm_mesh_price_by_metric(&subgraph->mesh);
		if (!k_shortest)
			deviate(plan, subgraph);
		DCM_EACH (plan->commodities, plan->commodity_count, commodity)
			if (k_shortest && !plan->cancelled && wants_search(commodity, subgraph))
				find_k_shortest(plan, commodity);
	}
}

/*
 * A link with a small allowance is priced as if it were so full that only that much room were left.
 */
static double price(const struct dcm_resource *resource)
{
	double left_bps = resource->room.allowance_bps - resource->change_bps;
	double by_room = resource->thresholds.non_congestion / 100.0 -
			 left_bps / resource->capacity_bps;
	double by_load = (resource->room.level_bps + resource->change_bps) / resource->capacity_bps;
	double utilization = DCM_MAX(by_room, by_load);

	utilization = DCM_MIN(utilization, MOST_UTILIZATION);
	return exp(PRICE_SLOPE * DCM_MAX(utilization - PRICE_KNEE, 0)) / resource->capacity_bps;
}

bool dcm_plan_price(struct dcm_plan *plan)
{
	uint32_t hops = most_hops(&plan->config);
	bool added = false;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph) {
		struct dcm_mesh *mesh = &subgraph->mesh;

		DCM_EACH (mesh->arcs, mesh->arc_count, arc)
			arc->cost = price(&plan->resources[subgraph->resources[arc->link]]);
		dcm_mesh_search(mesh, mesh->root, hops);

		DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
			struct dcm_walk walk = { 0 };
			struct dcm_candidate_path *candidate;
			struct dcm_explicit_path path;

			if (commodity->subgraph != subgraph || !commodity->source->relieve ||
			    !commodity->flow_count ||
			    !dcm_mesh_extend(mesh, commodity->exits, commodity->exit_count, hops,
					     &walk))
				continue;
			path = dcm_mesh_path(mesh, &walk);
			candidate = dcm_plan_add_candidate(plan, commodity, &path);
			if (candidate)
				candidate->priced = added = true;
		}
	}
	return added;
}
