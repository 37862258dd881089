// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_share.h"

/* A trial moves at most this many steps' worth, which is enough to show in advertised loads. */
#define TRIAL_STEPS 4

/* Restored traffic must leave the port this far under the non-congestion threshold. */
#define RESTORE_MARGIN_PERCENT 2

/*
 * The share of a commodity that its offloads add to a link, less what they take off it on the
 * primary path. Without `all`, only this plan's changes count.
 */
static double share_on(const struct dcm_commodity *commodity, uint32_t link, bool all)
{
	double primary = dcm_plan_primary_share(commodity, link);
	double share = 0;

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		double added = candidate->share -
			       (all ? 0 : candidate->old_slots * commodity->slot_share);

		share += added *
			 (dcm_explicit_path_crosses(&candidate->weighted.path, link) - primary);
	}
	return share;
}

/*
 * How much more of a commodity a path can take. Under `local`, a link with no advertised load is
 * taken to be empty. Our earlier moves, from this port and from others, do not show in such a load,
 * so they count against the link's allowance too.
 */
static double room_bps(const struct dcm_plan *plan, const struct dcm_commodity *commodity,
		       const struct dcm_explicit_path *path)
{
	double least_bps = commodity->source->demand_bps;

	for (size_t i = 0; i < path->link_count; i++) {
		uint32_t link = path->links[i];
		const struct dcm_resource *resource = dcm_plan_resource(plan, commodity, link);
		double gained = 1 - dcm_plan_primary_share(commodity, link);
		bool blind = !dcm_config_strategy(&plan->config)->reads_load;
		double left_bps;

		/*
		 * With no load to go by, a link that has no allowance stops the path. That holds
		 * even if the primary path crosses the link too, so that it would gain nothing.
		 */
		if (resource && (blind || !resource->room.known) &&
		    resource->room.allowance_bps <= 0)
			return 0;
		if (!resource || gained <= 0)
			continue;
		left_bps = resource->room.allowance_bps - resource->change_bps -
			   commodity->source->demand_bps *
				   share_on(commodity, link, blind && !resource->room.known);
		if (blind && !resource->room.known)
			left_bps -= resource->others_bps;
		if (!resource->room.known)
			left_bps = DCM_MIN(left_bps,
					   resource->room.step_bps - resource->change_bps -
						   commodity->source->demand_bps *
							   share_on(commodity, link, false));
		least_bps = DCM_MIN(least_bps, left_bps / gained);
	}
	return DCM_MAX(least_bps, 0);
}

static double weight(const struct dcm_plan *plan, const struct dcm_commodity *commodity,
		     const struct dcm_explicit_path *path)
{
	const struct dcm_graph *graph = commodity->subgraph->graph;
	double free_bps = room_bps(plan, commodity, path);

	if (dcm_config_strategy(&plan->config)->reads_load || free_bps <= 0)
		return free_bps;
	return (double)graph->links[dcm_explicit_path_bottleneck(graph, path)].capacity_bps;
}

/* Rounds to slots, and returns the change in the commodity's offloaded share. */
static double settle(struct dcm_commodity *commodity)
{
	double change = 0;

	dcm_plan_round(commodity);
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
		change += candidate->share - candidate->old_slots * commodity->slot_share;
	return change;
}

/*
 * Offloads `share` more of a commodity, divided by weight. No path gets more than it has room for.
 */
static void move_away(const struct dcm_plan *plan, struct dcm_commodity *commodity, double share)
{
	double weights[DCM_MAX_HOPS] = { 0 };
	uint32_t count = DCM_MIN(commodity->candidate_count, DCM_MAX_HOPS);
	double left = commodity->slot_limit * commodity->slot_share;
	double total = 0;

	for (uint32_t i = 0; i < count; i++) {
		weights[i] = weight(plan, commodity, &commodity->candidates[i].weighted.path);
		total += weights[i];
		left -= commodity->candidates[i].share;
	}
	share = DCM_MIN(share, left);

	for (uint32_t i = 0; total > 0 && share > 0 && i < count; i++) {
		struct dcm_candidate_path *candidate = &commodity->candidates[i];
		double most = room_bps(plan, commodity, &candidate->weighted.path) /
			      commodity->source->demand_bps;
		double wanted = share * weights[i] / total + commodity->slot_share / 2;

		candidate->share += DCM_MIN(wanted, most);
	}
}

/*
 * Restores `share` of a commodity, one slot at a time, each from the path that then has the most.
 */
static void move_back(struct dcm_commodity *commodity, double share)
{
	double slots = DCM_MIN(share / commodity->slot_share, DCM_SLOTS_IPV4);

	for (int taken = 1; taken <= slots && commodity->candidate_count; taken++) {
		struct dcm_candidate_path *largest = commodity->candidates;

		for (uint32_t i = 1; i < commodity->candidate_count; i++)
			if (commodity->candidates[i].share > largest->share)
				largest = &commodity->candidates[i];
		largest->share = DCM_MAX(largest->share - commodity->slot_share, 0);
	}
}

/*
 * Raises each link's entry in `worst_bps` to what it gains if this commodity is the whole demand.
 * That is by this plan's moves, or with `earlier` by those before it.
 */
static void book_worst_case(const struct dcm_plan *plan, const struct dcm_commodity *commodity,
			    bool earlier, double *worst_bps)
{
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		for (size_t i = 0; i < candidate->weighted.path.link_count; i++) {
			uint32_t link = candidate->weighted.path.links[i];
			const struct dcm_resource *resource = dcm_plan_resource(plan, commodity,
										link);
			double share = share_on(commodity, link, false);
			double bps;

			if (earlier)
				share = share_on(commodity, link, true) - share;
			bps = commodity->source->demand_bps * share;
			if (resource && bps > worst_bps[resource - plan->resources])
				worst_bps[resource - plan->resources] = bps;
		}
	}
}

static void add_worst_case(struct dcm_plan *plan, double *worst_bps)
{
	for (uint32_t i = 0; i < plan->resource_count; i++) {
		plan->resources[i].change_bps += worst_bps[i];
		worst_bps[i] = 0;
	}
}

/* Adds a port's earlier moves to each link's `others_bps`, or with a sign of -1 takes them out. */
static void count_earlier_moves(struct dcm_plan *plan, const struct dcm_source *source, int sign,
				double *worst_bps)
{
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		if (commodity->source == source)
			book_worst_case(plan, commodity, true, worst_bps);
	for (uint32_t i = 0; i < plan->resource_count; i++) {
		plan->resources[i].others_bps += sign * worst_bps[i];
		worst_bps[i] = 0;
	}
}

static void share_source(struct dcm_plan *plan, struct dcm_source *source, double *worst_bps)
{
	struct dcm_resource *own = &plan->resources[source->resource];
	double percent_bps = own->capacity_bps / 100;
	double excess_bps = own->room.level_bps -
			    dcm_config_target(&plan->config, &own->thresholds) * percent_bps;
	double room_bps = (own->thresholds.non_congestion - RESTORE_MARGIN_PERCENT) * percent_bps -
			  own->room.level_bps;

	if (plan->task == DCM_TASK_TRIAL)
		excess_bps = DCM_MIN(excess_bps,
				     TRIAL_STEPS * plan->config.step_percent * percent_bps);

	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		double change;

		if (commodity->source != source)
			continue;
		if (source->relieve)
			move_away(plan, commodity, excess_bps / source->demand_bps);
		else if (!source->hold)
			move_back(commodity, room_bps / source->demand_bps);
		change = settle(commodity);
		source->moved_share = DCM_MAX(source->moved_share,
					      source->relieve ? change : -change);
		book_worst_case(plan, commodity, false, worst_bps);
	}

	add_worst_case(plan, worst_bps);
	own->change_bps = (source->relieve ? -1 : 1) * source->moved_share * source->demand_bps;
}

void dcm_plan_share(struct dcm_plan *plan)
{
	double *worst_bps = dcm_array_new(plan->resource_count, sizeof(*worst_bps));

	plan->failed |= !worst_bps;
	if (!worst_bps)
		return;
	DCM_EACH (plan->sources, plan->source_count, source)
		count_earlier_moves(plan, source, 1, worst_bps);
	DCM_EACH (plan->sources, plan->source_count, source) {
		count_earlier_moves(plan, source, -1, worst_bps);
		share_source(plan, source, worst_bps);
		count_earlier_moves(plan, source, 1, worst_bps);
	}
	free(worst_bps);
}

static void restrain_commodity(const struct dcm_plan *plan, struct dcm_commodity *commodity)
{
	double wanted[DCM_MAX_HOPS] = { 0 };
	uint32_t count = DCM_MIN(commodity->candidate_count, DCM_MAX_HOPS);

	/*
	 * Start from the old shares, and allow only increases. A commodity that the estimate takes
	 * to be small might really be all the traffic that the trial moved, so it is not safe to
	 * restore.
	 */
	for (uint32_t i = 0; i < commodity->candidate_count; i++) {
		struct dcm_candidate_path *candidate = &commodity->candidates[i];
		double old_share = candidate->old_slots * commodity->slot_share;

		if (i < count)
			wanted[i] = candidate->share - old_share;
		candidate->share = old_share;
	}
	for (uint32_t i = 0; i < count; i++) {
		struct dcm_candidate_path *candidate = &commodity->candidates[i];
		double most = room_bps(plan, commodity, &candidate->weighted.path) /
			      commodity->source->demand_bps;

		if (wanted[i] > 0)
			candidate->share += DCM_MIN(wanted[i], most);
	}
}

void dcm_plan_restrain(struct dcm_plan *plan)
{
	double *worst_bps = dcm_array_new(plan->resource_count, sizeof(*worst_bps));
	bool first = true;

	plan->failed |= !worst_bps;
	DCM_EACH (plan->sources, plan->source_count, source) {
		double own_bps = 0;

		if (!source->estimated || !worst_bps)
			continue;
		if (first)
			dcm_plan_sum_changes(plan, true);
		first = false;
		DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
			if (commodity->source != source)
				continue;
			restrain_commodity(plan, commodity);
			own_bps -= settle(commodity) * commodity->traffic_bps;
			book_worst_case(plan, commodity, false, worst_bps);
		}
		add_worst_case(plan, worst_bps);
		plan->resources[source->resource].change_bps += own_bps;
	}
	free(worst_bps);
}
