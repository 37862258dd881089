// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One detour for each destination, and when that last changed.
 *
 * Only destinations behind a congested port are tracked, so an idle router runs no SPF here.
 */
#include "lib/dcm_private.h"

static void mark_wanted(struct dcm_engine *engine)
{
	struct dcm_table *table = &engine->table;

	for (size_t i = 0; i < table->destination_count; i++) {
		table->destinations[i].wanted = false;
		table->destinations[i].changed = false;
	}
	DCM_EACH_ENTRY (table, entry) {
		bool wanted = false;

		for (size_t i = 0; i < entry->hop_count; i++)
			wanted |= dcm_port_is_congested(engine, entry->hops[i].port);
		dcm_entry_destination(engine, entry)->wanted |= wanted;
		entry->tried &= wanted;
	}
}

void dcm_track_set(struct dcm_destination *destination, const struct dcm_detour *detour,
		   uint64_t now_ms)
{
	/* A link that is offered and withdrawn in turn must be damped as one that comes and goes. */
	bool unwatched = !destination->detour.reason &&
			 (detour->reason == DCM_REASON_UNKNOWN_CAPACITY ||
			  detour->reason == DCM_REASON_CLOSED ||
			  detour->reason == DCM_REASON_OTHER_AREA);

	destination->changed = destination->tracked &&
			       (unwatched ||
				detour->path.signature != destination->detour.path.signature);
	if (destination->changed || !destination->tracked)
		destination->changed_ms = now_ms;
	dcm_path_fini(&destination->detour.path);
	destination->detour = *detour;
	destination->tracked = destination->wanted;
	destination->wanted = false;
}

void dcm_track_refresh(struct dcm_engine *engine, dcm_track_fn *find, uint64_t now_ms)
{
	struct dcm_table *table = &engine->table;
	const struct dcm_detour untracked = dcm_no_detour(DCM_REASON_NOT_CONGESTED);

	mark_wanted(engine);
	for (size_t i = 0; i < table->destination_count; i++)
		if (!table->destinations[i].wanted)
			dcm_track_set(&table->destinations[i], &untracked, now_ms);
	for (size_t i = 0; i < table->destination_count; i++)
		if (table->destinations[i].wanted)
			find(engine, &table->destinations[i], now_ms);

	DCM_EACH_ENTRY (table, entry)
		if (entry->tried && dcm_entry_destination(engine, entry)->changed)
			dcm_offload_count_change(engine, entry, now_ms);
}

struct dcm_refusal dcm_track_refusal(const struct dcm_engine *engine,
				     const struct dcm_destination *destination)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	const struct dcm_detour *detour = &destination->detour;

	if (detour->reason)
		return (struct dcm_refusal){ .reason = detour->reason, .link = detour->culprit };
	for (uint32_t i = 0; i < detour->path.link_count; i++) {
		enum dcm_reason reason = dcm_rules_link(engine, topology, detour->path.links[i]);

		if (reason)
			return (struct dcm_refusal){ .reason = reason,
						     .link = detour->path.links[i] };
	}
	return dcm_refuse(DCM_REASON_NONE);
}
