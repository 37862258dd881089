// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan.h"

/* The solver may return 4.9999 slots for 5, and that must not be rounded down to 4. */
#define SLOT_TOLERANCE 0.01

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

/*
 * The smallest share that a path can be given. A label entry with a long stack has fewer slots than
 * the engine counts in, and the kernel cannot give a path less than one of those.
 */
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
