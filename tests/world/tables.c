// SPDX-License-Identifier: GPL-2.0-or-later
/* The flow tables that `ecmp-rebalance` gives a router's FIB, and the rules for them. */
#include "tests/world/world.h"

static struct dcm_flow_table *find_table(struct router *router, const struct dcm_flow_table *ports)
{
	for (struct dcm_flow_table *table = router->tables;
	     table < router->tables + router->table_count; table++)
		if (table->count == ports->count &&
		    !memcmp(table->ports, ports->ports, ports->count * sizeof(ports->ports[0])))
			return table;
	return NULL;
}

/* The buckets that an entry gives each of its ports. Its hops are in the order of their links. */
static struct dcm_flow_table table_of(const struct entry *entry)
{
	struct dcm_flow_table table = { 0 };

	for (int i = 0; i < entry->primary_count; i++) {
		table.count += !i || entry->hops[i].link != entry->hops[i - 1].link;
		table.ports[table.count - 1] = entry->hops[i].link + 1;
		table.buckets[table.count - 1] += entry->hops[i].buckets;
	}
	return table;
}

static void check_move(const struct router *router, const struct dcm_flow_table *old,
		       const struct dcm_flow_table *table)
{
	for (int i = 0; i < table->count; i++) {
		const struct link *link = &world.links[table->ports[i] - 1];

		if (table->buckets[i] == old->buckets[i] || is_excused(router))
			continue;
		REQUIRE(!router->applied.paused && !link->paused, router,
			"a pause must stop the buckets");
		REQUIRE(!is_offloaded(link), router,
			"a table must stand still while a member's traffic is on a detour");
		world.moved_buckets += table->buckets[i] > old->buckets[i]
					       ? table->buckets[i] - old->buckets[i]
					       : 0;
	}
}

static void check_unused(const struct router *router, const struct dcm_flow_table *table)
{
	EACH_PREFIX (prefix) {
		const struct entry *entry = &router->programmed[prefix->index];
		const struct entry *route = &router->routes[prefix->index];
		const struct dcm_flow_table used = table_of(entry);

		/* The IGP itself sends a route whose next hops have changed. */
		if (!is_rebalanced(entry) || HAS(router->asked, prefix->index) ||
		    route->count != entry->primary_count ||
		    !same_hops(route->hops, entry->hops, route->count))
			continue;
		REQUIRE(memcmp(used.ports, table->ports, sizeof(used.ports)) != 0, router,
			"a flow table must stay until its routes have left");
	}
}

void tables_distribute(void *arg, const struct dcm_flow_table *table, bool present)
{
	struct router *router = arg;
	struct dcm_flow_table *old = find_table(router, table);
	int total = 0;

	if (!present) {
		if (!world.short_of_memory)
			check_unused(router, table);
		if (old)
			*old = router->tables[--router->table_count];
		return;
	}
	REQUIRE(!router->applied.config.dry_run, router, "a dry run must set no flow table");
	for (int i = 0; i < table->count; i++) {
		REQUIRE(table->buckets[i] && world.links[table->ports[i] - 1].from == router->index,
			router, "each member must be our own link, and keep a bucket");
		total += table->buckets[i];
	}
	REQUIRE(total == DCM_BUCKETS, router, "a flow table must deal all of its buckets");
	if (old) {
		check_move(router, old, table);
	} else {
		assert_true(router->table_count < MAX_TABLES);
		old = &router->tables[router->table_count++];
	}
	*old = *table;
}

void tables_check_entry(struct router *router, const struct prefix *prefix,
			const struct entry *entry)
{
	const struct dcm_flow_table wanted = table_of(entry);
	const struct dcm_flow_table *table = find_table(router, &wanted);

	REQUIRE(!prefix->key.algorithm, router, "only algorithm 0 may be rebalanced");
	REQUIRE(table, router, "a flow table must be there before the routes that use it");

	/* Next hops on one LAN share its buckets, and each is rounded up to one. */
	for (int i = 0; i < table->count && entry->primary_count == table->count; i++)
		REQUIRE(table->buckets[i] == wanted.buckets[i], router,
			"a route's weights must be those of its flow table");
}

static bool is_even(const struct dcm_flow_table *table)
{
	for (int i = 0; i < table->count; i++)
		if (table->buckets[i] < DCM_BUCKETS / table->count ||
		    table->buckets[i] > DCM_BUCKETS / table->count + 1)
			return false;
	return true;
}

bool tables_are_even(const struct router *router)
{
	for (int i = 0; i < router->table_count; i++)
		if (!is_even(&router->tables[i]))
			return false;
	return true;
}

bool tables_are_contended(const struct router *router)
{
	for (int i = 0; i < router->table_count; i++) {
		const struct dcm_flow_table *table = &router->tables[i];
		int congested = 0;

		for (int j = 0; j < table->count; j++)
			congested += world.links[table->ports[j] - 1].signal.congested;
		if (congested > 1 && !is_even(table))
			return true;
	}
	return false;
}
