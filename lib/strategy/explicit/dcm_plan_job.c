// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_job.h"

#include "lib/strategy/explicit/dcm_plan_estimate.h"
#include "lib/strategy/explicit/dcm_plan_optimal.h"
#include "lib/strategy/explicit/dcm_plan_paths.h"
#include "lib/strategy/explicit/dcm_plan_primary.h"
#include "lib/strategy/explicit/dcm_plan_share.h"

/* A smaller change in a port's utilization is noise, and is not worth a change to the FIB. */
#define LEAST_GAIN_PERCENT 1.5

/*
 * Whether the plan is worth applying for this port's sake. It must take enough traffic off a port
 * that is being relieved. To a port that is being restored, it must bring back enough, or all that
 * is left.
 */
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

/*
 * Says why no more of a commodity moves. This takes the path that has the most room left, and
 * blames the tightest link on it.
 */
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
	/* If that path has room for several more slots, the split just had no use for it. */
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

/*
 * Whether every port has figures for its traffic. An estimate is used for one plan only, since it
 * cannot follow changes. The plans after that one use dcm_plan_share(), which needs no figures.
 */
static bool knows_traffic(const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source)
		if (source->estimated && !source->has_estimate)
			return false;
	return true;
}

/*
 * Whether the plan would push one of our own ports over its non-congestion threshold. That can
 * happen because rounding down to slots leaves more on the port than the solver meant to.
 */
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

static bool prepare_subgraph(struct dcm_plan *plan, struct dcm_subgraph *subgraph)
{
	return dcm_mesh_init(&subgraph->mesh, subgraph->graph, subgraph->root, subgraph->usable) &&
	       dcm_plan_trace_primaries(plan, subgraph);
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

void dcm_plan_cancel(struct dcm_plan *plan)
{
	plan->cancelled = true;
}

const char *dcm_plan_task_name(const struct dcm_plan *plan)
{
	static const char *const names[] = {
		[DCM_TASK_NONE] = "none",    [DCM_TASK_SEARCH] = "search",
		[DCM_TASK_SPLIT] = "split",  [DCM_TASK_TRIAL] = "probe",
		[DCM_TASK_ESTIMATE] = "fit",
	};

	return names[plan->task];
}

uint32_t dcm_plan_size(const struct dcm_plan *plan)
{
	return plan->commodity_count;
}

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
