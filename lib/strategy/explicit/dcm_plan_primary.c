// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_primary.h"

#include "lib/topology/dcm_spf.h"

/* A link of a primary path. Traffic reaches the links in the order of their ranks. */
struct stage {
	uint64_t rank;
	uint32_t link;
};

/*
 * What arrives at a node: its share of the commodity, by how few hops, and over how many links it
 * goes on.
 */
struct reach {
	double share;
	uint32_t hops;
	uint32_t branches;
};

static int compare_stages(const void *left, const void *right)
{
	const struct stage *a = left;
	const struct stage *b = right;

	return a->rank != b->rank ? dcm_compare(a->rank, b->rank) : dcm_compare(a->link, b->link);
}

/* Passes the commodity down the sorted links. Each node divides what it gets equally. */
static void spread(const struct dcm_spf *spf, const struct stage *stages, uint32_t count,
		   struct reach *reach, struct dcm_commodity *commodity)
{
	const struct dcm_graph *graph = spf->graph;

	reach[spf->root].share = 1;
	for (uint32_t i = 0; i < count; i++)
		reach[graph->links[stages[i].link].from_index].branches++;
	for (uint32_t i = 0; i < count; i++) {
		const struct dcm_link *link = &graph->links[stages[i].link];
		const struct reach *from = &reach[link->from_index];
		struct reach *to = &reach[link->to_index];
		uint32_t hops = from->hops + !graph->nodes[link->from_index].pseudonode;

		if (from->share <= 0)
			continue;
		to->hops = to->share > 0 ? DCM_MIN(to->hops, hops) : hops;
		to->share += from->share / from->branches;
		commodity->flows[commodity->flow_count++] =
			(struct dcm_flow){ stages[i].link, from->share / from->branches };
	}
	DCM_EACH (commodity->exits, commodity->exit_count, exit)
		commodity->primary_hops = DCM_MAX(commodity->primary_hops, reach[*exit].hops);
}

static bool follow_primary(struct dcm_spf *spf, struct reach *reach,
			   struct dcm_commodity *commodity)
{
	const struct dcm_graph *graph = spf->graph;
	struct stage *stages;
	struct dcm_path path;
	uint32_t count = 0;

	if (!dcm_spf_path(spf, commodity->exits, commodity->exit_count, &path))
		return false;
	stages = dcm_array_new(path.link_count, sizeof(*stages));
	commodity->flows = dcm_array_new(path.link_count, sizeof(*commodity->flows));

	for (uint32_t i = 0; stages && commodity->flows && i < path.link_count; i++) {
		const struct dcm_link *link = &graph->links[path.links[i]];
		/* A pseudonode is as far away as the routers behind it, but must come first. */
		uint64_t rank = 2 * spf->distance[link->from_index] +
				!graph->nodes[link->from_index].pseudonode;

		reach[link->from_index] = reach[link->to_index] = (struct reach){ 0 };
		if (link->from_index != spf->root || link->port == commodity->source->port)
			stages[count++] = (struct stage){ rank, path.links[i] };
	}
	dcm_path_fini(&path);
	dcm_array_sort(stages, count, sizeof(*stages), compare_stages);
	if (count)
		spread(spf, stages, count, reach, commodity);
	free(stages);
	return stages && commodity->flows;
}

bool dcm_plan_trace_primaries(struct dcm_plan *plan, struct dcm_subgraph *subgraph)
{
	struct reach *reach = dcm_array_new(subgraph->graph->node_count, sizeof(*reach));
	struct dcm_spf spf = { 0 };
	bool ok = reach &&
		  dcm_spf_init(&spf, subgraph->graph, subgraph->root, subgraph->algorithm) &&
		  dcm_spf_run(&spf);

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (ok && commodity->subgraph == subgraph)
			ok = !plan->cancelled && follow_primary(&spf, reach, commodity);
	dcm_spf_fini(&spf);
	free(reach);
	return ok;
}
