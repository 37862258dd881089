// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every route that the engine changes waits here for its batch, so that no event sends the host
 * more routes than it has asked for at a time.
 */
#include "lib/dcm_private.h"

static void program(struct dcm_engine *engine, const struct dcm_route_key *key)
{
	engine->counters.route_updates++;
	engine->host->program(engine->arg, key);
}

void dcm_fib_queue_add(struct dcm_engine *engine, const struct dcm_route_key *key)
{
	struct dcm_entry *entry = dcm_table_find(&engine->table, key);
	struct dcm_route_key *removed;

	engine->backlog = true;
	if (entry) {
		entry->unsent = true;
		return;
	}
	removed = dcm_array_grow(engine->removed, engine->removed_count, sizeof(*removed));
	if (!removed) {
		program(engine, key);
		return;
	}
	engine->removed = removed;
	removed[engine->removed_count++] = *key;
}

bool dcm_fib_queue_send(struct dcm_engine *engine, size_t most)
{
	size_t left = most ? most : SIZE_MAX;
	bool any = engine->backlog;

	for (; left && engine->removed_count; left--)
		program(engine, &engine->removed[--engine->removed_count]);
	DCM_EACH_ENTRY (&engine->table, entry) {
		if (!any || !left)
			break;
		if (!entry->unsent)
			continue;
		entry->unsent = false;
		program(engine, &entry->key);
		left--;
	}
	if (any && left) {
		engine->backlog = false;
		dcm_groups_release_tables(engine);
	}
	return any;
}
