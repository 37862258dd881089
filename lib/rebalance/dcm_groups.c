// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides which routes share a flow table, and tells the host. The groups are built anew from the
 * engine's routes each time, and each takes over the state of the old group with the same ports.
 */
#include "lib/rebalance/dcm_groups.h"

/* The groups are built again this often, because a prefix list can change with no event. */
#define REGROUP_MS 1000

/* A route that has left the engine's table stays in its group for this long. */
#define MISSING_MS 10000

void dcm_groups_fini(struct dcm_groups *all)
{
	free(all->groups);
	free(all->routes);
	*all = (struct dcm_groups){ 0 };
}

/* A struct dcm_group_route begins with its key, so this also compares one with a bare key. */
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

/*
 * When a member fails or returns, its routes move to a new group. The other members are no wider
 * than they were, so they keep their proportions.
 */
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

/* Puts a route in the group that has the ports of `table`. Returns false when out of memory. */
static bool join(const struct dcm_rebalancer *rebalancer, struct dcm_groups *all,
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
		start_group(group, &rebalancer->all, &route.key, now_ms);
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

static bool add_routes(const struct dcm_rebalancer *rebalancer, struct dcm_groups *all,
		       uint64_t now_ms)
{
	DCM_EACH_ENTRY (rebalancer->table, entry) {
		const struct dcm_group_route route = { entry->key, entry->labelled,
						       .kept_until_ms = DCM_NEVER };
		struct dcm_flow_table table = { 0 };

		if (entry->key.algorithm || entry->hop_count > DCM_MAX_HOPS)
			continue;
		for (size_t i = 0; i < entry->hop_count; i++)
			dcm_flow_table_add(&table, entry->hops[i].port);
		if (table.count > 1 && dcm_host_permits(&rebalancer->host, &entry->key) &&
		    !join(rebalancer, all, route, &table, now_ms))
			return false;
	}
	return true;
}

/*
 * From the loss of a neighbour until its next SPF, an IGP may leave a route out of those that it
 * gives us, while the FIB still forwards by it. So a missing route keeps its group for a while.
 */
static bool keep_missing_routes(const struct dcm_rebalancer *rebalancer, struct dcm_groups *all,
				uint64_t now_ms)
{
	const struct dcm_groups *old = &rebalancer->all;
	size_t present = all->route_count;

	for (size_t i = 0; i < old->route_count; i++) {
		struct dcm_group_route route = old->routes[i];

		route.kept_until_ms = DCM_MIN(route.kept_until_ms, now_ms + MISSING_MS);
		if (now_ms < route.kept_until_ms &&
		    !dcm_table_find(rebalancer->table, &route.key) &&
		    !join(rebalancer, all, route, &old->groups[route.group].table, now_ms))
			return false;
	}
	if (all->route_count > present)
		dcm_array_sort(all->routes, all->route_count, sizeof(*all->routes), compare_routes);
	return true;
}

static void retire_table(struct dcm_rebalancer *rebalancer, const struct dcm_flow_table *table)
{
	struct dcm_flow_table *retired = dcm_array_grow(rebalancer->retired,
							rebalancer->retired_count, sizeof(*table));

	if (!retired) {
		rebalancer->host.calls->distribute(rebalancer->host.arg, table, false);
		return;
	}
	rebalancer->retired = retired;
	retired[rebalancer->retired_count++] = *table;
	dcm_fib_queue_request_drain(rebalancer->fib);
}

void dcm_groups_release_tables(void *arg)
{
	struct dcm_rebalancer *rebalancer = arg;

	DCM_EACH (rebalancer->retired, rebalancer->retired_count, table)
		if (!rebalancer->all.live || !find_group(&rebalancer->all, table))
			rebalancer->host.calls->distribute(rebalancer->host.arg, table, false);
	rebalancer->retired_count = 0;
}

static bool hand_over(struct dcm_rebalancer *rebalancer)
{
	const struct dcm_groups *all = &rebalancer->all;
	bool changed = false;

	for (size_t i = 0; all->live && i < all->count; i++) {
		if (all->groups[i].changed)
			rebalancer->host.calls->distribute(rebalancer->host.arg,
							   &all->groups[i].table, true);
		changed |= all->groups[i].changed;
	}
	for (size_t i = 0; changed && i < all->route_count; i++)
		if (all->routes[i].labelled && all->groups[all->routes[i].group].changed)
			dcm_fib_queue_add(rebalancer->fib, &all->routes[i].key);
	for (size_t i = 0; i < all->count; i++)
		all->groups[i].changed = false;
	return changed;
}

/*
 * The host must have a flow table before the routes that use it, and must keep it until they have
 * left.
 */
static void replace_groups(struct dcm_rebalancer *rebalancer, const struct dcm_groups *new)
{
	struct dcm_groups old = rebalancer->all;
	bool idle = !rebalancer->fib->backlog;
	bool live = new->live;

	rebalancer->all = *new;
	hand_over(rebalancer);
	for (size_t i = 0; live && i < new->route_count; i++) {
		const struct dcm_group_route *route = &new->routes[i];
		const struct dcm_group *before = group_of(&old, &route->key);

		/* The IGP may already have sent the route's label with the old group's buckets. */
		if (!before ||
		    (route->labelled &&
		     !dcm_flow_table_same_ports(&before->table, &new->groups[route->group].table)))
			dcm_fib_queue_add(rebalancer->fib, &route->key);
	}

	for (size_t i = 0; old.live && i < old.route_count; i++)
		if (!group_of(new, &old.routes[i].key))
			dcm_fib_queue_add(rebalancer->fib, &old.routes[i].key);
	for (size_t i = 0; old.live && i < old.count; i++)
		if (!find_group(new, &old.groups[i].table))
			retire_table(rebalancer, &old.groups[i].table);
	dcm_groups_fini(&old);
	if (idle)
		dcm_fib_queue_send(rebalancer->fib);
}

void dcm_rebalancer_regroup(struct dcm_rebalancer *rebalancer, uint64_t now_ms)
{
	struct dcm_groups new = { .live = !rebalancer->config->dry_run };
	bool wanted = rebalancer->config->rebalance.enabled && rebalancer->supported;

	/* A dry run's moves were never tested against the network, so they are not kept. */
	if (!wanted || new.live != rebalancer->all.live)
		replace_groups(rebalancer, &(struct dcm_groups){ 0 });
	if (!wanted)
		return;

	if (!add_routes(rebalancer, &new, now_ms) || !keep_missing_routes(rebalancer, &new, now_ms))
		dcm_groups_fini(&new);
	replace_groups(rebalancer, &new);
	rebalancer->regroup_ms = now_ms + REGROUP_MS;
}

bool dcm_groups_commit(struct dcm_rebalancer *rebalancer)
{
	bool changed = hand_over(rebalancer);

	if (changed)
		dcm_fib_queue_send(rebalancer->fib);
	return changed;
}

size_t dcm_rebalancer_clear_damping(struct dcm_rebalancer *rebalancer,
				    const struct dcm_route_key *key, uint64_t now_ms)
{
	const struct dcm_groups *all = &rebalancer->all;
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

void dcm_rebalancer_supported(struct dcm_rebalancer *rebalancer, bool supported, uint64_t now_ms)
{
	if (supported == rebalancer->supported)
		return;
	rebalancer->supported = supported;
	dcm_rebalancer_regroup(rebalancer, now_ms);
}

bool dcm_rebalancer_buckets(const struct dcm_rebalancer *rebalancer,
			    const struct dcm_route_key *key, const uint32_t *ports, size_t count,
			    uint32_t *buckets)
{
	const struct dcm_groups *all = &rebalancer->all;
	const struct dcm_group *group = all->live ? group_of(all, key) : NULL;

	if (!group || count < 2 || count > DCM_MAX_HOPS)
		return false;
	memset(buckets, 0, count * sizeof(*buckets));
	dcm_flow_table_weigh(&group->table, ports, count, buckets);
	return true;
}

double dcm_rebalancer_share(const struct dcm_rebalancer *rebalancer, const struct dcm_entry *entry,
			    const struct dcm_member *member)
{
	uint32_t buckets[DCM_MAX_HOPS];
	uint32_t ports[DCM_MAX_HOPS] = { 0 };
	uint32_t total = 0;
	uint32_t own = 0;

	for (size_t i = 0; i < entry->hop_count; i++)
		ports[i] = entry->hops[i].port;
	if (!dcm_rebalancer_buckets(rebalancer, &entry->key, ports, entry->hop_count, buckets))
		return member->route_share;
	for (size_t i = 0; i < entry->hop_count; i++) {
		total += buckets[i];
		own += ports[i] == ports[member->index] ? buckets[i] : 0;
	}
	return (double)DCM_MAX(own, 1) / DCM_MAX(total, 1);
}

void dcm_rebalancer_scale(const struct dcm_rebalancer *rebalancer, const struct dcm_entry *entry,
			  const uint32_t *ports, struct dcm_split *split)
{
	uint32_t buckets[DCM_MAX_HOPS];
	uint64_t scaled = 0;
	uint64_t taken = 0;

	if (!dcm_rebalancer_buckets(rebalancer, &entry->key, ports, entry->hop_count, buckets))
		return;
	for (size_t i = 0; i < entry->hop_count; i++) {
		uint64_t lost = dcm_entry_slots(entry) - split->primary_weights[i];

		taken += lost;
		scaled += lost * buckets[i];
		split->primary_weights[i] *= buckets[i];
	}
	for (size_t i = 0; taken && i < split->detour_count; i++)
		split->detour_weights[i] = (uint32_t)(split->detour_weights[i] * scaled / taken);
}
