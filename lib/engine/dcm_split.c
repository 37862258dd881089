// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/engine/dcm_split.h"

void dcm_split_weigh(const struct dcm_engine *engine, const struct dcm_entry *entry,
		     const uint32_t *ports, struct dcm_split *split)
{
	engine->strategy->ops->detours(engine->strategy, entry, split);
	dcm_entry_weigh(entry, ports, split);
	dcm_rebalancer_scale(engine->rebalancer, entry, ports, split);
}

/* Whether `ports` are those of the route's next hops, in any order. */
static bool leaves_by(const struct dcm_entry *entry, const uint32_t *ports, size_t count)
{
	uint64_t difference = 0;

	if (count != entry->hop_count)
		return false;
	for (size_t i = 0; i < count; i++)
		difference += dcm_mix(0, ports[i]) - dcm_mix(0, entry->hops[i].port);
	return difference == 0;
}

bool dcm_engine_split(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      bool label_entry, const uint32_t *ports, size_t port_count,
		      struct dcm_split *split)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, key);

	if (!entry || !entry->offload || engine->config.dry_run)
		return false;
	if (label_entry && (!entry->labelled || entry->offload->check.labels_stay))
		return false;
	if (!leaves_by(entry, ports, port_count))
		return false;
	dcm_split_weigh(engine, entry, ports, split);
	return true;
}

bool dcm_engine_spares_control(const struct dcm_engine *engine, const struct dcm_route_key *key)
{
	const struct dcm_entry *entry;

	if (!dcm_config_strategy(&engine->config)->spares_control || engine->config.dry_run ||
	    key->length != (key->ip_version == 6 ? 128 : 32))
		return false;
	entry = dcm_table_find(&engine->table, key);
	return entry && entry->offload;
}
