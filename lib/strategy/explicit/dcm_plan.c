// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan.h"

#include "lib/topology/dcm_spf.h"

/* Less than this, in percent of the port, is noise and not worth a change to the FIB. */
#define LEAST_GAIN_PERCENT 1.5

/* The solver's rounding must not cost a slot. */
#define SLOT_TOLERANCE 0.01

void dcm_plan_free(struct dcm_plan *plan)
{
	if (!plan)
		return;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		free(commodity->exits);
		free(commodity->candidates);
		free(commodity->flows);
	}
	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph) {
		dcm_mesh_fini(&subgraph->mesh);
		dcm_graph_release(subgraph->graph);
		free(subgraph->usable);
		free(subgraph->resources);
	}
	free(plan->commodities);
	free(plan->subgraphs);
	free(plan->resources);
	free(plan->sources);
	free(plan);
}

struct dcm_candidate_path *dcm_plan_add_candidate(struct dcm_plan *plan,
						  struct dcm_commodity *commodity,
						  const struct dcm_explicit_path *path)
{
	struct dcm_candidate_path *candidates;

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
		if (dcm_explicit_path_equal(&candidate->weighted.path, path))
			return NULL;
	candidates = dcm_array_grow(commodity->candidates, commodity->candidate_count,
				    sizeof(*candidates));
	if (!candidates) {
		plan->failed = true;
		return NULL;
	}
	commodity->candidates = candidates;
	candidates[commodity->candidate_count] = (struct dcm_candidate_path){
		.weighted = { .port = commodity->source->port, .path = *path },
	};
	return &candidates[commodity->candidate_count++];
}

struct dcm_resource *dcm_plan_resource(const struct dcm_plan *plan,
				       const struct dcm_commodity *commodity, uint32_t link)
{
	uint32_t index = commodity->subgraph->resources[link];

	return index == DCM_NO_INDEX ? NULL : &plan->resources[index];
}

double dcm_plan_primary_share(const struct dcm_commodity *commodity, uint32_t link)
{
	DCM_EACH (commodity->flows, commodity->flow_count, flow)
		if (flow->link == link)
			return flow->share;
	return 0;
}

/* A link of a primary path, with its place in the order that traffic reaches it. */
struct stage {
	uint64_t rank;
	uint32_t link;
};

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
		/* A pseudonode is as far as the routers behind it, but comes first. */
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

static bool prepare_subgraph(struct dcm_plan *plan, struct dcm_subgraph *subgraph)
{
	struct reach *reach = dcm_array_new(subgraph->graph->node_count, sizeof(*reach));
	struct dcm_spf spf = { 0 };
	bool ok = reach &&
		  dcm_spf_init(&spf, subgraph->graph, subgraph->root, subgraph->algorithm) &&
		  dcm_spf_run(&spf) &&
		  dcm_mesh_init(&subgraph->mesh, subgraph->graph, subgraph->root, subgraph->usable);

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (ok && commodity->subgraph == subgraph)
			ok = !plan->cancelled && follow_primary(&spf, reach, commodity);
	dcm_spf_fini(&spf);
	free(reach);
	return ok;
}

/* Longer label stacks leave the LFIB fewer slots, and it cannot give a path less than one. */
static double least_share(const struct dcm_commodity *commodity,
			  const struct dcm_explicit_path *path)
{
	uint32_t fewest = dcm_lfib_slots(path->hop_count, commodity->ipv6);
	uint32_t slots = commodity->ipv6 ? DCM_SLOTS_IPV6 : DCM_SLOTS_IPV4;

	return commodity->labelled ? commodity->slot_share * DCM_MAX(slots, fewest) / fewest : 0;
}

void dcm_plan_round(struct dcm_commodity *commodity)
{
	uint32_t left = commodity->slot_limit;

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		uint32_t slots = (uint32_t)(DCM_MAX(candidate->share, 0) / commodity->slot_share +
					    SLOT_TOLERANCE);

		if (slots > candidate->old_slots &&
		    candidate->share < least_share(commodity, &candidate->weighted.path))
			slots = candidate->old_slots;
		candidate->weighted.slots = DCM_MIN(slots, left);
		candidate->share = candidate->weighted.slots * commodity->slot_share;
		left -= candidate->weighted.slots;
	}
}

static void add_change(const struct dcm_plan *plan, const struct dcm_commodity *commodity,
		       uint32_t link, double change_bps)
{
	struct dcm_resource *resource = dcm_plan_resource(plan, commodity, link);

	if (resource)
		resource->change_bps += change_bps;
}

void dcm_plan_sum_changes(struct dcm_plan *plan, bool measured_only)
{
	DCM_EACH (plan->resources, plan->resource_count, resource)
		resource->change_bps = 0;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		double total_bps = 0;

		if (measured_only && commodity->source->estimated)
			continue;
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
			double change_bps = candidate->share * commodity->traffic_bps -
					    candidate->old_slots * commodity->slot_share *
						    commodity->following_bps;

			for (size_t i = 0; i < candidate->weighted.path.link_count; i++)
				add_change(plan, commodity, candidate->weighted.path.links[i],
					   change_bps);
			total_bps += change_bps;
		}
		DCM_EACH (commodity->flows, commodity->flow_count, flow)
			add_change(plan, commodity, flow->link, -total_bps * flow->share);
	}
}

/* Hysteresis: a plan must gain something on one of our ports, or finish with one. */
static bool gains(const struct dcm_plan *plan, const struct dcm_source *source)
{
	const struct dcm_resource *resource = &plan->resources[source->resource];
	double change_percent = 100 * resource->change_bps / resource->capacity_bps;
	uint32_t old_slots = 0;
	uint32_t slots = 0;

	if (source->relieve)
		return change_percent <= -LEAST_GAIN_PERCENT;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
			old_slots += commodity->source == source ? candidate->old_slots : 0;
			slots += commodity->source == source ? candidate->weighted.slots : 0;
		}
	}
	return !source->hold && (change_percent >= LEAST_GAIN_PERCENT || (old_slots && !slots));
}

/* Finds the link that leaves the commodity's best path the least room. */
static void explain(const struct dcm_plan *plan, struct dcm_commodity *commodity)
{
	double best_bps = -1;

	commodity->reason = DCM_REASON_NO_PATH;
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		const struct dcm_explicit_path *path = &candidate->weighted.path;
		uint32_t tightest = DCM_NO_INDEX;
		double least_bps = 0;

		for (size_t i = 0; i < path->link_count; i++) {
			const struct dcm_resource *resource = dcm_plan_resource(plan, commodity,
										path->links[i]);
			double left_bps;

			if (!resource || dcm_plan_primary_share(commodity, path->links[i]) >= 1)
				continue;
			left_bps = DCM_MAX(resource->room.allowance_bps - resource->change_bps, 0);
			if (tightest == DCM_NO_INDEX || left_bps < least_bps) {
				tightest = path->links[i];
				least_bps = left_bps;
			}
		}
		if (least_bps > best_bps) {
			best_bps = least_bps;
			commodity->culprit = tightest;
			commodity->reason = DCM_REASON_NO_ROOM;
		}
	}
	if (best_bps > 4 * commodity->slot_share * commodity->source->demand_bps) {
		commodity->reason = DCM_REASON_NOT_CHOSEN;
		commodity->culprit = DCM_NO_INDEX;
	}
}

static void keep_old_slots(struct dcm_plan *plan)
{
	DCM_EACH (plan->resources, plan->resource_count, resource)
		resource->change_bps = 0;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
			candidate->weighted.slots = candidate->old_slots;
			candidate->share = candidate->old_slots * commodity->slot_share;
		}
	}
}

/* An estimate serves once, since it cannot follow changes. Later moves need no figures. */
static bool knows_traffic(const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source)
		if (source->estimated && !source->has_estimate)
			return false;
	return true;
}

/* Rounding down to slots sends traffic back, for which a port of ours may have no room. */
static bool overfills(const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_resource *own = &plan->resources[source->resource];

		if (own->change_bps > 0 &&
		    100 * (own->room.level_bps + own->change_bps) >
			    own->thresholds.non_congestion * own->capacity_bps)
			return true;
	}
	return false;
}

static void split(struct dcm_plan *plan)
{
	bool optimal = plan->task == DCM_TASK_SPLIT &&
		       dcm_config_strategy(&plan->config)->optimizes && knows_traffic(plan);

	if (dcm_config_path_source(&plan->config) == DCM_PATHS_PRICED)
		dcm_plan_price(plan);
	plan->fell_back = optimal && !dcm_plan_optimize(plan);
	if (plan->cancelled)
		return;
	if (optimal && !plan->fell_back && !overfills(plan)) {
		dcm_plan_restrain(plan);
	} else {
		keep_old_slots(plan);
		dcm_plan_share(plan);
	}

	DCM_EACH (plan->sources, plan->source_count, source)
		plan->worthwhile |= gains(plan, source);
	if (!plan->worthwhile)
		keep_old_slots(plan);
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		explain(plan, commodity);
}

void dcm_plan_run(struct dcm_plan *plan)
{
	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph)
		plan->failed = plan->failed || !prepare_subgraph(plan, subgraph);
	if (plan->failed)
		return;
	keep_old_slots(plan);

	if (plan->task == DCM_TASK_ESTIMATE) {
		plan->fell_back = !dcm_plan_estimate(plan);
		return;
	}
	dcm_plan_search(plan);
	if (plan->task != DCM_TASK_SEARCH && !plan->cancelled)
		split(plan);
}
