// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The linear programs of `optimal`. Rows are in units of each link's capacity.
 *
 * The default objective sums a convex penalty over all the links that a move touches, those on
 * the rest of the primary path included. The paper's minimises the worst link instead, so that one
 * link which this router cannot help blocks every move. Under both, no link gains more than its
 * allowance.
 */
#include "lib/strategy/explicit/dcm_plan.h"

#include <math.h>

#include "lib/strategy/explicit/dcm_lp.h"

/* The cost of moving the port's whole capacity, where an overloaded link's costs 1 or more. */
#define MOVE_COST 0.01
#define HOP_COST  0.1 /* in parts of that */
#define STAY_COST 0.8 /* of a path that is in use */

/* A destination that is wholly moved can no longer be measured. */
#define VISIBLE_SHARE 0.95
#define BLIND_COST    0.5

#define PRICING_ROUNDS	   4
#define MOST_COMMODITIES   200
#define MARGIN_PERCENT	   2
#define NEGLIGIBLE_PERCENT 0.5
#define EVEN_SPREAD_COST   0.01

struct model {
	struct dcm_plan *plan;
	struct dcm_lp lp;
	uint32_t *rows; /* by resource, or DCM_NO_INDEX */
	bool *chosen;	/* by commodity */
	bool relieving;
};

static bool model_init(struct model *model, struct dcm_plan *plan)
{
	*model = (struct model){
		.plan = plan,
		.rows = dcm_array_new(plan->resource_count, sizeof(uint32_t)),
		.chosen = dcm_array_new(plan->commodity_count, sizeof(bool)),
	};
	DCM_EACH (plan->sources, plan->source_count, source)
		model->relieving |= source->relieve;
	return model->rows && model->chosen;
}

static void model_fini(struct model *model)
{
	dcm_lp_fini(&model->lp);
	free(model->rows);
	free(model->chosen);
}

static void mark_link(struct model *model, const struct dcm_commodity *commodity, uint32_t link)
{
	uint32_t resource = commodity->subgraph->resources[link];

	if (resource != DCM_NO_INDEX)
		model->rows[resource] = 0;
}

/* Leaves DCM_NO_INDEX in the rows of the links that no chosen commodity can change. */
static void mark_resources(struct model *model)
{
	const struct dcm_plan *plan = model->plan;

	memset(model->rows, 0xff, plan->resource_count * sizeof(*model->rows));
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (!model->chosen[commodity - plan->commodities])
			continue;
		DCM_EACH (commodity->flows, commodity->flow_count, flow)
			mark_link(model, commodity, flow->link);
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			for (size_t i = 0; i < candidate->weighted.path.link_count; i++)
				mark_link(model, commodity, candidate->weighted.path.links[i]);
	}
}

static void add_load(struct model *model, const struct dcm_commodity *commodity, uint32_t link,
		     double bps)
{
	uint32_t resource = commodity->subgraph->resources[link];

	if (resource != DCM_NO_INDEX && model->rows[resource] != DCM_NO_INDEX)
		dcm_lp_cell(&model->lp, model->rows[resource],
			    bps / model->plan->resources[resource].capacity_bps);
}

/* What moving so much from the primary path to another does, in the latest column. */
static void add_move(struct model *model, const struct dcm_commodity *commodity,
		     const struct dcm_explicit_path *path, double bps)
{
	for (size_t i = 0; i < path->link_count; i++)
		add_load(model, commodity, path->links[i], bps);
	DCM_EACH (commodity->flows, commodity->flow_count, flow)
		add_load(model, commodity, flow->link, -bps * flow->share);
}

static int compare_descending(const void *a, const void *b)
{
	return (*(const double *)a < *(const double *)b) -
	       (*(const double *)a > *(const double *)b);
}

static bool is_moved(const struct dcm_commodity *commodity)
{
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
		if (candidate->old_slots)
			return true;
	return false;
}

/* The largest commodities, and those that are moved already. The rest stay on the primary path. */
static bool choose_commodities(struct model *model)
{
	const struct dcm_plan *plan = model->plan;
	double *sizes_bps = dcm_array_new(plan->commodity_count, sizeof(double));
	double least_bps;

	if (!sizes_bps)
		return false;
	for (uint32_t i = 0; i < plan->commodity_count; i++)
		sizes_bps[i] = plan->commodities[i].traffic_bps;
	dcm_array_sort(sizes_bps, plan->commodity_count, sizeof(double), compare_descending);
	least_bps = plan->commodity_count > MOST_COMMODITIES ? sizes_bps[MOST_COMMODITIES - 1] : 0;
	free(sizes_bps);

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		model->chosen[commodity - plan->commodities] =
			commodity->flow_count &&
			(is_moved(commodity) ||
			 (commodity->traffic_bps > 0 && commodity->traffic_bps >= least_bps));
	return true;
}

/* The load that a link would have if none of the chosen traffic were moved, and the most it may have. */
static double plain_utilization(const struct dcm_resource *resource)
{
	return (resource->room.level_bps + resource->change_bps) / resource->capacity_bps;
}

static double most_utilization(const struct model *model, const struct dcm_resource *resource)
{
	double most_bps = resource->room.level_bps + resource->room.allowance_bps;

	/* Traffic that only comes home is no claim, and a trickle must not be kept away for ever. */
	if (!model->relieving)
		most_bps = DCM_MAX(most_bps, resource->room.level_bps + resource->capacity_bps *
										NEGLIGIBLE_PERCENT /
										100);
	return most_bps / resource->capacity_bps;
}

static uint32_t add_penalty_row(struct model *model, const struct dcm_resource *resource)
{
	const struct dcm_thresholds *thresholds = &resource->thresholds;
	double first = model->relieving ? dcm_config_target(&model->plan->config, thresholds)
					: thresholds->non_congestion - MARGIN_PERCENT;
	double ends[] = { thresholds->non_congestion,
			  thresholds->congestion - MARGIN_PERCENT,
			  100,
			  115,
			  135,
			  INFINITY };
	double most = most_utilization(model, resource);
	double start = DCM_MIN(first / 100, most);
	uint32_t row = dcm_lp_row(&model->lp, -INFINITY, start - plain_utilization(resource));
	double cost = 1;

	for (size_t i = 0; i < sizeof(ends) / sizeof(ends[0]); i++) {
		double end = DCM_MIN(ends[i] / 100, most);

		if (end > start) {
			dcm_lp_column(&model->lp, cost, 0, end - start);
			dcm_lp_cell(&model->lp, row, -1);
			start = end;
		}
		/* It stays convex in overload, so that two such links are helped alike. */
		cost *= ends[i] <= 100 ? 10 : 2;
	}
	return row;
}

static double background_of(const struct dcm_resource *resource, double plain_bps)
{
	return plain_utilization(resource) - plain_bps / resource->capacity_bps;
}

static double top_of(const struct dcm_resource *resource)
{
	return DCM_MAX(resource->thresholds.congestion / 100.0, plain_utilization(resource));
}

/*
 * The paper's: each link keeps at least the part z of the capacity that these destinations may
 * use there, and z is maximised. A slack that is bounded by the allowance stands for the load.
 */
static void add_headroom_rows(struct model *model, const double *plain_bps)
{
	const struct dcm_plan *plan = model->plan;
	struct dcm_lp *lp = &model->lp;

	for (uint32_t i = 0; i < plan->resource_count; i++) {
		const struct dcm_resource *resource = &plan->resources[i];
		double background = background_of(resource, plain_bps[i]);
		uint32_t headroom_row;

		if (model->rows[i] == DCM_NO_INDEX)
			continue;
		model->rows[i] = dcm_lp_row(lp, -INFINITY, -plain_utilization(resource));
		headroom_row = dcm_lp_row(lp, -INFINITY, top_of(resource));
		dcm_lp_column(lp, 0, background - 1, most_utilization(model, resource));
		dcm_lp_cell(lp, model->rows[i], -1);
		dcm_lp_cell(lp, headroom_row, 1);
	}

	dcm_lp_column(lp, -1, -INFINITY, 1);
	for (uint32_t i = 0; i < plan->resource_count; i++) {
		const struct dcm_resource *resource = &plan->resources[i];
		double background = background_of(resource, plain_bps[i]);

		if (model->rows[i] != DCM_NO_INDEX)
			dcm_lp_cell(lp, model->rows[i] + 1, top_of(resource) - background);
	}
}

static bool add_link_rows(struct model *model)
{
	struct dcm_plan *plan = model->plan;
	double *plain_bps;

	/* With every chosen share at 0, the changes lead to the loads without our offloads. */
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			if (model->chosen[commodity - plan->commodities])
				candidate->share = 0;
	dcm_plan_sum_changes(plan, false);
	mark_resources(model);

	/* The paper switches off at a threshold, where we bring back what fits. */
	if (plan->config.objective == DCM_OBJECTIVE_PENALTY || !model->relieving) {
		for (uint32_t i = 0; i < plan->resource_count; i++)
			if (model->rows[i] != DCM_NO_INDEX)
				model->rows[i] = add_penalty_row(model, &plan->resources[i]);
		return true;
	}

	plain_bps = dcm_array_new(plan->resource_count, sizeof(*plain_bps));
	if (!plain_bps)
		return false;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		DCM_EACH (commodity->flows, commodity->flow_count, flow)
			if (commodity->subgraph->resources[flow->link] != DCM_NO_INDEX)
				plain_bps[commodity->subgraph->resources[flow->link]] +=
					flow->share * commodity->traffic_bps;
	add_headroom_rows(model, plain_bps);
	free(plain_bps);
	return true;
}

static void add_commodity(struct model *model, const struct dcm_commodity *commodity)
{
	struct dcm_lp *lp = &model->lp;
	const struct dcm_source *source = commodity->source;
	double size = commodity->traffic_bps /
		      model->plan->resources[source->resource].capacity_bps;
	double most = DCM_MIN(commodity->slot_limit * commodity->slot_share,
			      1 + commodity->slot_share);
	uint32_t row = dcm_lp_row(lp, -INFINITY, DCM_MIN(most, VISIBLE_SHARE));

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		double old_share = candidate->old_slots * commodity->slot_share;
		/* The constant brings home what carries no traffic. */
		double cost = MOVE_COST * (size + 1e-4) *
			      (1 + HOP_COST * candidate->weighted.path.hop_count);

		dcm_lp_column(lp, candidate->old_slots ? STAY_COST * cost : cost, 0,
			      source->relieve || source->hold ? most : old_share);
		dcm_lp_cell(lp, row, 1);
		add_move(model, commodity, &candidate->weighted.path, commodity->traffic_bps);
	}
	dcm_lp_column(lp, BLIND_COST * size, 0, DCM_MAX(most - VISIBLE_SHARE, 0));
	dcm_lp_cell(lp, row, -1);
}

static bool solve_once(struct model *model)
{
	struct dcm_plan *plan = model->plan;
	uint32_t column;

	dcm_lp_fini(&model->lp);
	if (!add_link_rows(model))
		return false;
	column = model->lp.column_count;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (model->chosen[commodity - plan->commodities])
			add_commodity(model, commodity);
	if (!model->lp.column_count)
		return true;
	if (!dcm_lp_solve(&model->lp, plan->config.time_limit_ms, &plan->cancelled))
		return false;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (!model->chosen[commodity - plan->commodities])
			continue;
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			candidate->share = model->lp.solution[column++];
		column++;
		dcm_plan_round(commodity);
	}
	dcm_plan_sum_changes(plan, false);
	return true;
}

static bool is_relieved(const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_resource *own = &plan->resources[source->resource];

		if (source->relieve &&
		    100 * plain_utilization(own) > own->thresholds.non_congestion - MARGIN_PERCENT)
			return false;
	}
	return true;
}

bool dcm_plan_optimize(struct dcm_plan *plan)
{
	bool priced = dcm_config_path_source(&plan->config) == DCM_PATHS_PRICED;
	struct model model;
	bool solved = model_init(&model, plan) && choose_commodities(&model) && solve_once(&model);

	/* Each solution changes the prices, and may show a better path. */
	for (int round = 1; solved && priced && round < PRICING_ROUNDS && !is_relieved(plan) &&
			    dcm_plan_price(plan);
	     round++)
		solved = solve_once(&model);
	model_fini(&model);
	return solved;
}

static void add_slacks(struct dcm_lp *lp, uint32_t row, double cost)
{
	dcm_lp_column(lp, cost, 0, INFINITY);
	dcm_lp_cell(lp, row, 1);
	dcm_lp_column(lp, cost, 0, INFINITY);
	dcm_lp_cell(lp, row, -1);
}

/* Its unknown is in units of the port's load before the probe. */
static void add_unknown(struct model *model, const struct dcm_commodity *commodity,
			uint32_t sum_row, double even_share)
{
	struct dcm_lp *lp = &model->lp;
	uint32_t prior_row = dcm_lp_row(lp, even_share, even_share);

	add_slacks(lp, prior_row, EVEN_SPREAD_COST);
	dcm_lp_column(lp, 0, 0, 1);
	dcm_lp_cell(lp, prior_row, 1);
	dcm_lp_cell(lp, sum_row, 1);
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
		if (candidate->old_slots)
			add_move(model, commodity, &candidate->weighted.path,
				 candidate->share * commodity->source->before_bps);
}

static double even_share(const struct dcm_plan *plan, const struct dcm_source *source)
{
	uint32_t count = 0;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		count += commodity->source == source;
	return 1.0 / DCM_MAX(count, 1);
}

/*
 * The paper's Remote method: the traffic to each destination that best explains how the probe
 * changed the links' loads. Where those leave it open, or the solver fails, it is spread evenly.
 */
bool dcm_plan_estimate(struct dcm_plan *plan)
{
	struct model model;
	bool solved = model_init(&model, plan);
	uint32_t first_sum_row;
	uint32_t column;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		commodity->traffic_bps = commodity->source->before_bps *
					 even_share(plan, commodity->source);
		if (solved)
			model.chosen[commodity - plan->commodities] = true;
	}
	if (solved)
		mark_resources(&model);

	for (uint32_t i = 0; solved && i < plan->resource_count; i++) {
		const struct dcm_resource *resource = &plan->resources[i];
		double change = (resource->room.reported_bps - resource->before_bps) /
				resource->capacity_bps;

		if (model.rows[i] == DCM_NO_INDEX || resource->before_bps < 0 ||
		    !resource->room.known) {
			model.rows[i] = DCM_NO_INDEX;
			continue;
		}
		model.rows[i] = dcm_lp_row(&model.lp, change, change);
		add_slacks(&model.lp, model.rows[i], 1);
	}
	first_sum_row = model.lp.row_count;
	for (uint32_t i = 0; i < plan->source_count; i++)
		dcm_lp_row(&model.lp, 0, 1);
	column = model.lp.column_count;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (solved)
			add_unknown(&model, commodity,
				    first_sum_row + (uint32_t)(commodity->source - plan->sources),
				    commodity->traffic_bps /
					    DCM_MAX(commodity->source->before_bps, 1));

	solved = solved && dcm_lp_solve(&model.lp, plan->config.time_limit_ms, &plan->cancelled);
	for (uint32_t i = 0; solved && i < plan->commodity_count; i++)
		plan->commodities[i].traffic_bps = plan->commodities[i].source->before_bps *
						   model.lp.solution[column + 3 * i + 2];
	model_fini(&model);
	return solved;
}
