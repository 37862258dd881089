// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Has the paths of a finished plan verified before the plan is applied.
 *
 * Only the paths that a plan uses are probed, and only once it has chosen them. That costs one round
 * trip. A result from before the congestion would be no proof, as the path may have broken since.
 */
#include "lib/strategy/explicit/dcm_explicit.h"

/* A wait outranks a failure, because the plan is kept until nothing is left to wait for. */
static enum dcm_reason verify_route(const struct dcm_engine *engine, const struct dcm_entry *entry,
				    const struct dcm_commodity *commodity)
{
	const struct dcm_subgraph *subgraph = commodity->subgraph;
	enum dcm_reason verdict = DCM_REASON_NONE;

	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		struct dcm_explicit_path path = candidate->weighted.path;
		struct dcm_tunnel_check check = { 0 };
		enum dcm_reason reason;

		if (!candidate->weighted.slots ||
		    !dcm_explicit_path_remap(&path, subgraph->graph,
					     engine->topologies[subgraph->topology].graph))
			continue;
		reason = dcm_paths_check_tunnel(engine, entry, &path, &check);
		if (check.freeze_reason || !dcm_reason_is_probe_failure(reason))
			reason = check.freeze_reason;
		if (reason && verdict != DCM_REASON_VERIFYING &&
		    (candidate->weighted.slots > candidate->old_slots || !entry->offload))
			verdict = reason;
	}
	return verdict;
}

/* `places` has each destination's commodity for one source. Routes with no SID share a tunnel. */
static void verify_source(const struct dcm_engine *engine, const struct dcm_plan *plan,
			  const uint32_t *places, bool *verified, enum dcm_reason *verdicts,
			  uint64_t now_ms)
{
	DCM_EACH_ENTRY (&engine->table, entry) {
		uint32_t place = places[entry->destination];
		bool shared = !entry->labelled && !dcm_entry_destination(engine, entry)->own_sid;
		enum dcm_reason reason;

		if (place == DCM_NO_INDEX || (shared && verified[place]) ||
		    (!entry->offload && (!plan->commodities[place].source->relieve ||
					 !dcm_paths_eligible(engine, entry, now_ms))))
			continue;
		verified[place] |= shared;
		reason = verify_route(engine, entry, &plan->commodities[place]);
		if (reason && verdicts[place] != DCM_REASON_VERIFYING)
			verdicts[place] = reason;
	}
}

enum dcm_reason *dcm_plan_verify(struct dcm_engine *engine, const struct dcm_plan *plan,
				 uint64_t now_ms)
{
	const struct dcm_table *table = &engine->table;
	enum dcm_reason *verdicts = dcm_array_new(plan->commodity_count, sizeof(*verdicts));
	uint32_t *places = dcm_array_new(table->destination_count, sizeof(*places));
	bool *verified = dcm_array_new(plan->commodity_count, sizeof(*verified));
	bool ok = verdicts && places && verified;

	dcm_pass_begin(engine);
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
		verify_source(engine, plan, places, verified, verdicts, now_ms);
	}
	dcm_pass_end(engine);
	free(places);
	free(verified);
	if (ok)
		return verdicts;
	free(verdicts);
	return NULL;
}
