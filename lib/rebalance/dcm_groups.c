// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Groups are built anew from the engine's routes, and take over the state of those before them.
 */
#include "lib/dcm_private.h"

/* A prefix list can change with no event. */
#define REGROUP_MS 1000

#define MISSING_MS 10000

void dcm_groups_fini(struct dcm_groups *all)
{
	free(all->groups);
	free(all->routes);
	*all = (struct dcm_groups){ 0 };
}

/* Either can also be a key alone, with which a route begins. */
static int compare_routes(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct dcm_route_key));
}

/* The group of a route, or NULL. */
static const struct dcm_group *group_of(const struct dcm_groups *all,
					const struct dcm_route_key *key)
{
	const struct dcm_group_route *route = dcm_array_find(key, all->routes, all->route_count,
							     sizeof(*route), compare_routes);

	return route ? &all->groups[route->group] : NULL;
}

static struct dcm_group *find_group(const struct dcm_groups *all,
				    const struct dcm_flow_table *table)
{
	for (size_t i = 0; i < all->count; i++)
		if (dcm_flow_table_same_ports(&all->groups[i].table, table))
			return &all->groups[i];
	return NULL;
}

/* When a member fails or returns, the others are no wider than they were. */
static void start_group(struct dcm_group *group, const struct dcm_groups *old,
			const struct dcm_route_key *key, uint64_t now_ms)
{
	const struct dcm_group *same = find_group(old, &group->table);
	const struct dcm_group *before = group_of(old, key);

	if (same) {
		*group = *same;
	} else {
		dcm_flow_table_deal(&group->table, before ? &before->table : NULL);
		group->congested_ms = now_ms;
		group->changed = true;
	}
	group->routes = 0;
	group->first = *key;
}

/* Puts a route in the group of a table's ports. False when out of memory. */
static bool join(const struct dcm_engine *engine, struct dcm_groups *all,
		 struct dcm_group_route route, const struct dcm_flow_table *table, uint64_t now_ms)
{
	struct dcm_group *group = find_group(all, table);
	struct dcm_group_route *routes;

	if (!group) {
		group = dcm_array_grow(all->groups, all->count, sizeof(*group));
		if (!group)
			return false;
		all->groups = group;
		group += all->count++;
		*group = (struct dcm_group){ .table = *table };
		start_group(group, &engine->rebalancer.all, &route.key, now_ms);
	}

	routes = dcm_array_grow(all->routes, all->route_count, sizeof(*routes));
	if (!routes)
		return false;
	all->routes = routes;
	route.group = (uint32_t)(group - all->groups);
	routes[all->route_count++] = route;
	group->routes++;
	return true;
}

static bool add_routes(const struct dcm_engine *engine, struct dcm_groups *all, uint64_t now_ms)
{
	DCM_EACH_ENTRY (&engine->table, entry) {
		const struct dcm_group_route route = { entry->key, entry->labelled,
						       .kept_until_ms = DCM_NEVER };
		struct dcm_flow_table table = { 0 };

		if (entry->key.algorithm || entry->hop_count > DCM_MAX_HOPS)
			continue;
		for (size_t i = 0; i < entry->hop_count; i++)
			dcm_flow_table_add(&table, entry->hops[i].port);
		if (table.count > 1 && engine->host->permits(engine->arg, &entry->key) &&
		    !join(engine, all, route, &table, now_ms))
			return false;
	}
	return true;
}

/* An IGP may leave a route out from the loss of a neighbour until its SPF, while it forwards on. */
static bool keep_missing_routes(const struct dcm_engine *engine, struct dcm_groups *all,
				uint64_t now_ms)
{
	const struct dcm_groups *old = &engine->rebalancer.all;
	size_t present = all->route_count;

	for (size_t i = 0; i < old->route_count; i++) {
		struct dcm_group_route route = old->routes[i];

		route.kept_until_ms = DCM_MIN(route.kept_until_ms, now_ms + MISSING_MS);
		if (now_ms < route.kept_until_ms && !dcm_table_find(&engine->table, &route.key) &&
		    !join(engine, all, route, &old->groups[route.group].table, now_ms))
			return false;
	}
	if (all->route_count > present)
		dcm_array_sort(all->routes, all->route_count, sizeof(*all->routes), compare_routes);
	return true;
}

static void retire_table(struct dcm_engine *engine, const struct dcm_flow_table *table)
{
	struct dcm_rebalancer *rebalancer = &engine->rebalancer;
	struct dcm_flow_table *retired = dcm_array_grow(rebalancer->retired,
							rebalancer->retired_count, sizeof(*table));

	if (!retired) {
		engine->host->distribute(engine->arg, table, false);
		return;
	}
	rebalancer->retired = retired;
	retired[rebalancer->retired_count++] = *table;
	engine->backlog = true;
}

void dcm_groups_release_tables(struct dcm_engine *engine)
{
	struct dcm_rebalancer *rebalancer = &engine->rebalancer;

	DCM_EACH (rebalancer->retired, rebalancer->retired_count, table)
		if (!rebalancer->all.live || !find_group(&rebalancer->all, table))
			engine->host->distribute(engine->arg, table, false);
	rebalancer->retired_count = 0;
}

static bool hand_over(struct dcm_engine *engine)
{
	const struct dcm_groups *all = &engine->rebalancer.all;
	bool changed = false;

	for (size_t i = 0; all->live && i < all->count; i++) {
		if (all->groups[i].changed)
			engine->host->distribute(engine->arg, &all->groups[i].table, true);
		changed |= all->groups[i].changed;
	}
	for (size_t i = 0; changed && i < all->route_count; i++)
		if (all->routes[i].labelled && all->groups[all->routes[i].group].changed)
			dcm_fib_queue_add(engine, &all->routes[i].key);
	for (size_t i = 0; i < all->count; i++)
		all->groups[i].changed = false;
	return changed;
}

/* A table is there before the routes that use it, and stays until they have left. */
static void replace_groups(struct dcm_engine *engine, const struct dcm_groups *new)
{
	struct dcm_groups old = engine->rebalancer.all;
	bool idle = !engine->backlog;

	engine->rebalancer.all = *new;
	hand_over(engine);
	for (size_t i = 0; new->live &&i < new->route_count; i++) {
		const struct dcm_group_route *route = &new->routes[i];
		const struct dcm_group *before = group_of(&old, &route->key);

		/* The IGP may have sent its label already, with the buckets of the old group. */
		if (!before ||
		    (route->labelled &&
		     !dcm_flow_table_same_ports(&before->table, &new->groups[route->group].table)))
			dcm_fib_queue_add(engine, &route->key);
	}

	for (size_t i = 0; old.live && i < old.route_count; i++)
		if (!group_of(new, &old.routes[i].key))
			dcm_fib_queue_add(engine, &old.routes[i].key);
	for (size_t i = 0; old.live && i < old.count; i++)
		if (!find_group(new, &old.groups[i].table))
			retire_table(engine, &old.groups[i].table);
	dcm_groups_fini(&old);
	if (idle)
		dcm_fib_queue_send(engine, engine->host->batch);
}

void dcm_groups_update(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_rebalancer *rebalancer = &engine->rebalancer;
	struct dcm_groups new = { .live = !engine->config.dry_run };
	bool wanted = engine->config.rebalance.enabled && rebalancer->supported;

	/* What a dry run has moved was never tested against the network. */
	if (!wanted || new.live != rebalancer->all.live)
		replace_groups(engine, &(struct dcm_groups){ 0 });
	if (!wanted)
		return;

	if (!add_routes(engine, &new, now_ms) || !keep_missing_routes(engine, &new, now_ms))
		dcm_groups_fini(&new);
	replace_groups(engine, &new);
	rebalancer->regroup_ms = now_ms + REGROUP_MS;
}

bool dcm_groups_commit(struct dcm_engine *engine)
{
	bool changed = hand_over(engine);

	if (changed)
		dcm_fib_queue_send(engine, engine->host->batch);
	return changed;
}

size_t dcm_groups_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *key,
				uint64_t now_ms)
{
	const struct dcm_groups *all = &engine->rebalancer.all;
	const struct dcm_group *only = key ? group_of(all, key) : NULL;
	size_t routes = 0;

	if (key && !only)
		return 0;
	for (size_t i = 0; i < all->count; i++) {
		struct dcm_group *group = &all->groups[i];

		if (only && only != group)
			continue;
		routes += now_ms < group->damped_until_ms ? group->routes : 0;
		group->damped_until_ms = 0;
		group->swings = 0;
		group->relapses = 0;
	}
	return routes;
}

void dcm_rebalance_supported(struct dcm_engine *engine, bool supported, uint64_t now_ms)
{
	if (supported == engine->rebalancer.supported)
		return;
	engine->rebalancer.supported = supported;
	dcm_groups_update(engine, now_ms);
}

bool dcm_rebalance_buckets(const struct dcm_engine *engine, const struct dcm_route_key *key,
			   const uint32_t *ports, size_t count, uint32_t *buckets)
{
	const struct dcm_groups *all = &engine->rebalancer.all;
	const struct dcm_group *group = all->live ? group_of(all, key) : NULL;

	if (!group || count < 2 || count > DCM_MAX_HOPS)
		return false;
	memset(buckets, 0, count * sizeof(*buckets));
	dcm_flow_table_weigh(&group->table, ports, count, buckets);
	return true;
}

void dcm_groups_scale(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      const uint32_t *ports, size_t count, uint32_t slots, struct dcm_split *split)
{
	uint32_t buckets[DCM_MAX_HOPS];
	uint64_t scaled = 0;
	uint64_t taken = 0;

	if (!dcm_rebalance_buckets(engine, key, ports, count, buckets))
		return;
	for (size_t i = 0; i < count; i++) {
		uint64_t lost = slots - split->primary_weights[i];

		taken += lost;
		scaled += lost * buckets[i];
		split->primary_weights[i] *= buckets[i];
	}
	for (size_t i = 0; taken && i < split->detour_count; i++)
		split->detour_weights[i] = (uint32_t)(split->detour_weights[i] * scaled / taken);
}
