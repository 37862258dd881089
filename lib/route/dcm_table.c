// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/route/dcm_table.h"

#include "lib/topology/dcm_spf.h"

struct sortable {
	uint64_t destination; /* its key at first, and its index once the destinations are built */
	const struct dcm_route *route;
};

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct dcm_route_key));
}

static int compare_routes(const void *left, const void *right)
{
	const struct sortable *a = left;
	const struct sortable *b = right;
	int order = compare_keys(&a->route->key, &b->route->key);

	return order ? order : (a->route > b->route) - (a->route < b->route);
}

/* This compares sortables or destinations, as both begin with the destination's key. */
static int compare_destinations(const void *a, const void *b)
{
	return dcm_compare(*(const uint64_t *)a, *(const uint64_t *)b);
}

/*
 * The metrics of a prefix at its exits matter only if it has its own SID, and then only their
 * differences do. Making them relative lets more routes share a destination.
 */
static struct dcm_exit relative_exit(const struct dcm_route *route, size_t index)
{
	struct dcm_exit exit = route->exits[index];
	uint32_t least = exit.metric;

	for (size_t i = 0; route->own_sid && i < route->exit_count; i++)
		least = DCM_MIN(least, route->exits[i].metric);
	exit.metric -= least;
	return exit;
}

static uint64_t destination_key(const struct dcm_route *route)
{
	uint64_t key = dcm_mix(dcm_mix(route->topology, route->key.algorithm), route->own_sid);

	for (size_t i = 0; i < route->exit_count; i++) {
		struct dcm_exit exit = relative_exit(route, i);

		key += dcm_mix(dcm_mix(0, exit.node), exit.metric);
	}
	for (size_t i = 0; i < route->hop_count; i++)
		key += dcm_mix(dcm_mix(1, route->hops[i].port), route->hops[i].neighbor);
	return route->backup.hop.port ? key + dcm_backup_signature(&route->backup) : key;
}

static bool is_usable(const struct dcm_route *route)
{
	return route->topology < DCM_MAX_TOPOLOGIES && route->hop_count && route->exit_count &&
	       route->hop_count <= DCM_MAX_HOPS && (route->labelled || !route->key.algorithm);
}

static bool build_destinations(struct dcm_table *table, struct sortable *routes, size_t count)
{
	size_t block_size = table->destination_extensions.size;
	size_t exit_count = 0;
	size_t distinct = 0;

	dcm_array_sort(routes, count, sizeof(*routes), compare_destinations);
	for (size_t i = 0; i < count; i++) {
		if (i && routes[i].destination == routes[i - 1].destination)
			continue;
		distinct++;
		exit_count += routes[i].route->exit_count;
	}
	table->destinations = dcm_array_new(distinct, sizeof(*table->destinations));
	table->exits = dcm_array_new(exit_count, sizeof(*table->exits));
	table->destination_blocks = dcm_array_new(distinct * block_size, 1);
	if (!table->destinations || !table->exits || !table->destination_blocks)
		return false;

	exit_count = 0;
	for (size_t i = 0; i < count; i++) {
		const struct dcm_route *route = routes[i].route;

		if (i && routes[i].destination == routes[i - 1].destination)
			continue;
		table->destinations[table->destination_count] = (struct dcm_destination){
			.key = routes[i].destination,
			.topology = route->topology,
			.algorithm = route->key.algorithm,
			.own_sid = route->own_sid,
			.exit_count = route->exit_count,
			.exits = &table->exits[exit_count],
			.backup = route->backup,
			.extensions =
				&table->destination_blocks[table->destination_count * block_size],
		};
		table->destination_count++;
		for (size_t j = 0; j < route->exit_count; j++)
			table->exits[exit_count++] = relative_exit(route, j);
	}
	return true;
}

const struct dcm_destination *dcm_table_find_destination(const struct dcm_table *table,
							 uint64_t key)
{
	return dcm_array_find(&key, table->destinations, table->destination_count,
			      sizeof(*table->destinations), compare_destinations);
}

/* The routes are still sorted by destination, so this needs no search. */
static void number_destinations(const struct dcm_table *table, struct sortable *routes,
				size_t count)
{
	size_t index = 0;

	for (size_t i = 0; i < count; i++) {
		if (routes[i].destination != table->destinations[index].key)
			index++;
		routes[i].destination = index;
	}
}

static bool build_entries(struct dcm_table *table, struct sortable *routes, size_t count)
{
	size_t hop_count = 0;

	number_destinations(table, routes, count);
	dcm_array_sort(routes, count, sizeof(*routes), compare_routes);
	for (size_t i = 0; i < count; i++)
		hop_count += routes[i].route->hop_count;
	table->entries = dcm_array_new(count, sizeof(*table->entries));
	table->hops = dcm_array_new(hop_count, sizeof(*table->hops));
	table->entry_blocks = dcm_array_new(count * table->entry_extensions.size, 1);
	if (!table->entries || !table->hops || !table->entry_blocks)
		return false;

	hop_count = 0;
	for (size_t i = 0; i < count; i++) {
		const struct dcm_route *route = routes[i].route;
		struct dcm_hop *hops = &table->hops[hop_count];
		size_t destination = routes[i].destination;

		if (i && !compare_keys(&route->key, &routes[i - 1].route->key))
			continue;
		memcpy(hops, route->hops, route->hop_count * sizeof(*hops));
		dcm_array_sort(hops, route->hop_count, sizeof(*hops), dcm_hop_compare);
		hop_count += route->hop_count;
		table->destinations[destination].hops = hops;
		table->destinations[destination].hop_count = route->hop_count;
		table->entries[table->entry_count++] = (struct dcm_entry){
			.key = route->key,
			.labelled = route->labelled,
			.hop_count = route->hop_count,
			.hops = hops,
			.destination = (uint32_t)destination,
		};
	}
	return true;
}

static void move_extensions(struct dcm_table *old, struct dcm_table *new)
{
	DCM_EACH_DESTINATION (old, from) {
		const struct dcm_destination *to = dcm_table_find_destination(new, from->key);

		if (!to)
			continue;
		memcpy(to->extensions, from->extensions, new->destination_extensions.size);
		memset(from->extensions, 0, old->destination_extensions.size);
	}
}

/* A table with no routes, and with the same extensions as another. */
static struct dcm_table empty_like(const struct dcm_table *table)
{
	return (struct dcm_table){
		.entry_extensions = table->entry_extensions,
		.destination_extensions = table->destination_extensions,
	};
}

bool dcm_table_build(struct dcm_table *table, struct dcm_table *old, const struct dcm_route *routes,
		     size_t count)
{
	struct sortable *sorted = dcm_array_new(count, sizeof(*sorted));
	size_t usable = 0;
	bool built;

	*table = empty_like(old);
	if (!sorted)
		return false;
	for (size_t i = 0; i < count; i++)
		if (is_usable(&routes[i]))
			sorted[usable++] = (struct sortable){ destination_key(&routes[i]),
							      &routes[i] };

	built = build_destinations(table, sorted, usable) && build_entries(table, sorted, usable);
	if (built)
		move_extensions(old, table);
	else
		dcm_table_fini(table);
	free(sorted);
	return built;
}

void dcm_table_fini(struct dcm_table *table)
{
	DCM_EACH_ENTRY (table, entry) {
		free(entry->offload);
		free(entry->damping);
		dcm_extensions_fini(&table->entry_extensions, dcm_entry_extensions(table, entry));
	}
	DCM_EACH_DESTINATION (table, destination)
		dcm_extensions_fini(&table->destination_extensions, destination->extensions);
	free(table->entries);
	free(table->destinations);
	free(table->hops);
	free(table->exits);
	free(table->entry_blocks);
	free(table->destination_blocks);
	*table = empty_like(table);
}

const struct dcm_entry *dcm_table_find(const struct dcm_table *table,
				       const struct dcm_route_key *key)
{
	return dcm_array_find(key, table->entries, table->entry_count, sizeof(*table->entries),
			      compare_keys);
}
