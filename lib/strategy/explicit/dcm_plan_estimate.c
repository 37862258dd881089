// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * This is the Remote method of the paper "Distributed Tactical TE with Segment Routing". A trial
 * has moved a known share of every commodity, and the links' loads have changed. The linear program
 * finds q(k), the part of its port's load that commodity k must be in order to explain that change.
 *
 *   L(k)      the load on k's port before the trial
 *   n(k)      the number of commodities on that port
 *   x(k,p)    the share of k that is on its candidate path p
 *   a(k,p,l)  1 if p crosses link l and else 0, less the share of k's primary path that crosses l
 *   c(l)      the capacity of link l
 *   r(l)      the change in its load, for each link whose load is known before and after
 *
 *   minimize    sum over l of |r(l) - sum over k, p of q(k) L(k) x(k,p) a(k,p,l)| / c(l)
 *               + sum over k of 0.01 |q(k) - 1 / n(k)|
 *   subject to  0 <= q(k) <= 1
 *               sum of q(k) over the commodities of each port <= 1
 *
 * The second term spreads the traffic evenly wherever the loads leave the answer open.
 */
#include "lib/strategy/explicit/dcm_plan_estimate.h"

#include <math.h>

#include "lib/strategy/explicit/dcm_plan_model.h"

#define EVEN_SPREAD_COST 0.01

/* Charges for the absolute error in a row, with one column for each sign of the error. */
static void add_slacks(struct dcm_lp *lp, uint32_t row, double cost)
{
	dcm_lp_column(lp, cost, 0, INFINITY);
	dcm_lp_cell(lp, row, 1);
	dcm_lp_column(lp, cost, 0, INFINITY);
	dcm_lp_cell(lp, row, -1);
}

/* Adds three columns for a commodity: two for its distance from an even spread, and then q(k). */
static void add_unknown(struct dcm_model *model, const struct dcm_commodity *commodity,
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
			dcm_model_add_move(model, commodity, &candidate->weighted.path,
					   candidate->share * commodity->source->before_bps);
}

static double even_share(const struct dcm_plan *plan, const struct dcm_source *source)
{
	uint32_t count = 0;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		count += commodity->source == source;
	return 1.0 / DCM_MAX(count, 1);
}

bool dcm_plan_estimate(struct dcm_plan *plan)
{
	struct dcm_model model;
	bool solved = dcm_model_init(&model, plan);
	uint32_t first_sum_row;
	uint32_t column;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		commodity->traffic_bps = commodity->source->before_bps *
					 even_share(plan, commodity->source);
		if (solved)
			model.chosen[commodity - plan->commodities] = true;
	}
	if (solved)
		dcm_model_mark_resources(&model);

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
	dcm_model_fini(&model);
	return solved;
}
