// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_verify.h"

#include "lib/strategy/explicit/dcm_paths.h"

/*
 * Why a route may not use the plan's new paths. VERIFYING outranks any other reason, because the
 * plan is held until nothing is left to wait for.
 */
static enum dcm_reason verify_route(const struct dcm_context *ctx, const struct dcm_entry *entry,
				    const struct dcm_commodity *commodity)
{
	const struct dcm_subgraph *subgraph = commodity->subgraph;
	enum dcm_reason objection = DCM_REASON_NONE;

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		struct dcm_explicit_path path = candidate->weighted.path;
		struct dcm_tunnel_check check = { 0 };
		enum dcm_reason reason;

		if (!candidate->weighted.slots ||
		    !dcm_explicit_path_remap(&path, subgraph->graph,
					     ctx->view.topologies[subgraph->topology].graph))
			continue;
		reason = dcm_paths_check_tunnel(ctx, entry, &path, &check);
		if (check.freeze_reason || !dcm_reason_is_probe_failure(reason))
			reason = check.freeze_reason;
		if (reason && objection != DCM_REASON_VERIFYING &&
		    (candidate->weighted.slots > candidate->old_slots || !entry->offload))
			objection = reason;
	}
	return objection;
}

/*
 * `places` has, by destination, the index of its commodity from one source. Routes with no SID of
 * their own share their tunnels, so only the first of them is checked.
 */
static void verify_source(const struct dcm_context *ctx, const struct dcm_plan *plan,
			  const uint32_t *places, bool *verified, enum dcm_reason *objections,
			  uint64_t now_ms)
{
	DCM_EACH_ENTRY (ctx->view.table, entry) {
		uint32_t place = places[entry->destination];
		bool shared = !entry->labelled && !dcm_view_destination(&ctx->view, entry)->own_sid;
		enum dcm_reason reason;

		if (place == DCM_NO_INDEX || (shared && verified[place]) ||
		    (!entry->offload && (!plan->commodities[place].source->relieve ||
					 !dcm_paths_eligible(ctx, entry, now_ms))))
			continue;
		verified[place] |= shared;
		reason = verify_route(ctx, entry, &plan->commodities[place]);
		if (reason && objections[place] != DCM_REASON_VERIFYING)
			objections[place] = reason;
	}
}

enum dcm_reason *dcm_plan_verify(const struct dcm_context *ctx, const struct dcm_plan *plan,
				 uint64_t now_ms)
{
	const struct dcm_table *table = ctx->view.table;
	enum dcm_reason *objections = dcm_array_new(plan->commodity_count, sizeof(*objections));
	uint32_t *places = dcm_array_new(table->destination_count, sizeof(*places));
	bool *verified = dcm_array_new(plan->commodity_count, sizeof(*verified));
	bool ok = objections && places && verified;

	dcm_verify_begin_pass(ctx->verifier);
	DCM_EACH (plan->sources, plan->source_count, source) {
		if (!ok || (!source->relieve && !source->hold) || plan->task == DCM_TASK_SEARCH ||
		    plan->task == DCM_TASK_ESTIMATE)
			continue;
		memset(places, 0xff, table->destination_count * sizeof(*places));
		DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
			const struct dcm_destination *destination =
				dcm_table_find_destination(table, commodity->destination);

			if (destination && commodity->source == source)
				places[destination - table->destinations] =
					(uint32_t)(commodity - plan->commodities);
		}
		verify_source(ctx, plan, places, verified, objections, now_ms);
	}
	dcm_verify_end_pass(ctx->verifier);
	free(places);
	free(verified);
	if (ok)
		return objections;
	free(objections);
	return NULL;
}
