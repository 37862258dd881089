// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The linear programs of `optimal`. They choose x(k,p), the share of commodity k that takes its
 * candidate path p. The rest of a commodity stays on its primary path.
 *
 *   d(k)      the traffic of commodity k
 *   s(k)      d(k) as a part of the capacity of its port
 *   m(k)      the largest share of it that may move
 *   a(k,p,l)  1 if p crosses link l and else 0, less the share of k's primary path that crosses l
 *   c(l)      the capacity of link l
 *   b(l)      its utilization if every x is 0
 *   U(l)      the most that it may have: its present utilization plus its allowance
 *
 * The utilization of a link is then
 *
 *   u(l) = b(l) + sum over k, p of x(k,p) d(k) a(k,p,l) / c(l)
 *
 * Both programs limit the shares in the same way, and have the same small cost M for moving.
 * y(k) is how far a commodity's moved share goes beyond 95%, and r(p) is 0.8 for a path that is in
 * use and 1 for any other.
 *
 *   0 <= x(k,p) <= m(k)
 *   0 <= y(k) <= max(m(k) - 0.95, 0)
 *   sum over p of x(k,p) <= min(m(k), 0.95) + y(k)
 *
 *   M = sum over k, p of 0.01 (s(k) + 0.0001) (1 + 0.1 hops(p)) r(p) x(k,p)
 *       + sum over k of 0.5 s(k) y(k)
 *
 * On a port whose traffic is being restored, x(k,p) also may not exceed its present value.
 *
 * `objective penalty`, the default, charges each link for its utilization above the target. That
 * range is cut into bands, and e(l,i) is how much of band i the link fills.
 *
 *   minimize    M + sum over l, i of w(i) e(l,i)
 *   subject to  u(l) <= min(target, U(l)) + sum over i of e(l,i)
 *               0 <= e(l,i) <= the width of the part of band i that is below U(l)
 *
 * With the default thresholds, the bands are:
 *
 *   band i  70-80%  80-88%  88-100%  100-115%  115-135%  above
 *   w(i)         1      10      100      1000      2000   4000
 *
 * A plan that only restores traffic uses this program under either objective. Its first band then
 * starts at 78%, just under the non-congestion threshold, so that all that fits comes back.
 *
 * `objective headroom` is that of the paper "Distributed Tactical TE with Segment Routing". It
 * maximizes z, the part of its room that the worst link has left. A link's room runs from g(l),
 * its utilization without the plan's commodities, up to T(l), which is the congestion threshold or
 * b(l) if that is higher. v(l) is an upper bound on u(l).
 *
 *   minimize    M - z
 *   subject to  u(l) <= v(l)
 *               v(l) + z (T(l) - g(l)) <= T(l)
 *               g(l) - 1 <= v(l) <= U(l)
 *               z <= 1
 *
 * Only the worst link counts there, so one link that this router cannot help blocks every move.
 */
#include "lib/strategy/explicit/dcm_plan_optimal.h"

#include <math.h>

#include "lib/strategy/explicit/dcm_plan_model.h"
#include "lib/strategy/explicit/dcm_plan_paths.h"

/*
 * Moving a port's whole capacity costs this much. That is far below the cheapest band of the
 * penalty, so it only decides between splits that relieve the links equally well.
 */
#define MOVE_COST 0.01
#define HOP_COST  0.1 /* Each hop makes a path this much dearer. */
#define STAY_COST 0.8 /* A path in use is cheaper, so that traffic stays on it. */

/*
 * The meter sees only the traffic that stays on the port. So moving more than this share of a
 * commodity has an extra cost, since its traffic could then no longer be measured.
 */
#define VISIBLE_SHARE 0.95
#define BLIND_COST    0.5

#define PRICING_ROUNDS	   4
#define MOST_COMMODITIES   200
#define MARGIN_PERCENT	   2
#define NEGLIGIBLE_PERCENT 0.5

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

/*
 * Keeps the program small. It has the largest commodities and those that are offloaded already, and
 * the others stay on their primary paths.
 */
static bool choose_commodities(struct dcm_model *model)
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

/* A link's utilization under the present shares. While the rows are built, this is b(l). */
static double plain_utilization(const struct dcm_resource *resource)
{
	return (resource->room.level_bps + resource->change_bps) / resource->capacity_bps;
}

/* Returns U(l). */
static double most_utilization(const struct dcm_model *model, const struct dcm_resource *resource)
{
	double most_bps = resource->room.level_bps + resource->room.allowance_bps;

	/*
	 * When traffic is only being restored, every link may gain a little. Otherwise a full link
	 * on the primary path would keep even a trickle of traffic on its detour for ever.
	 */
	if (!model->relieving)
		most_bps = DCM_MAX(most_bps, resource->room.level_bps + resource->capacity_bps *
										NEGLIGIBLE_PERCENT /
										100);
	return most_bps / resource->capacity_bps;
}

/* Adds a link's row, and a column e(l,i) for each band. Returns the row. */
static uint32_t add_penalty_row(struct dcm_model *model, const struct dcm_resource *resource)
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
		/*
		 * The cost still rises above 100%, so that two overloaded links are helped alike.
		 */
		cost *= ends[i] <= 100 ? 10 : 2;
	}
	return row;
}

/* Returns g(l). `plain_bps` is what the commodities' primary paths put on the link. */
static double background_of(const struct dcm_resource *resource, double plain_bps)
{
	return plain_utilization(resource) - plain_bps / resource->capacity_bps;
}

/* Returns T(l). */
static double top_of(const struct dcm_resource *resource)
{
	return DCM_MAX(resource->thresholds.congestion / 100.0, plain_utilization(resource));
}

/* Adds two rows and the column v(l) for each link, and then the column z. */
static void add_headroom_rows(struct dcm_model *model, const double *plain_bps)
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

static bool add_link_rows(struct dcm_model *model)
{
	struct dcm_plan *plan = model->plan;
	double *plain_bps;

	/* Set the chosen shares to 0, so that each link's level plus its change gives b(l). */
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			if (model->chosen[commodity - plan->commodities])
				candidate->share = 0;
	dcm_plan_sum_changes(plan, false);
	dcm_model_mark_resources(model);

	/*
	 * The paper ends an offload all at once, at a threshold. Here the penalty brings back what
	 * fits.
	 */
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

/* Adds a commodity's row, a column x(k,p) for each of its paths, and then the column y(k). */
static void add_commodity(struct dcm_model *model, const struct dcm_commodity *commodity)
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
		/* The 1e-4 gives an offload with no traffic a cost, so that the solver ends it. */
		double cost = MOVE_COST * (size + 1e-4) *
			      (1 + HOP_COST * candidate->weighted.path.hop_count);

		dcm_lp_column(lp, candidate->old_slots ? STAY_COST * cost : cost, 0,
			      source->relieve || source->hold ? most : old_share);
		dcm_lp_cell(lp, row, 1);
		dcm_model_add_move(model, commodity, &candidate->weighted.path,
				   commodity->traffic_bps);
	}
	dcm_lp_column(lp, BLIND_COST * size, 0, DCM_MAX(most - VISIBLE_SHARE, 0));
	dcm_lp_cell(lp, row, -1);
}

/* Solves the program over the present candidate paths, and rounds the shares to slots. */
static bool solve_once(struct dcm_model *model)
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
		column++; /* Skip y(k). */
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
	struct dcm_model model;
	bool solved = dcm_model_init(&model, plan) && choose_commodities(&model) &&
		      solve_once(&model);

	/* A solution changes the links' prices, so a search may then find a better path. */
	for (int round = 1; solved && priced && round < PRICING_ROUNDS && !is_relieved(plan) &&
			    dcm_plan_price(plan);
	     round++)
		solved = solve_once(&model);
	dcm_model_fini(&model);
	return solved;
}
