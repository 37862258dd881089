// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A daemon marks a route as rebalanced by giving all its next hops the same weight. Such a route
 * forwards just as one without weights does. But zebra sees the mark as a change, and tells the
 * owners of recursive routes when it comes or goes, so those routes are resolved again too.
 *
 * The weights in the RIB never change. A table's buckets replace them only on the way to the
 * kernel, so a move costs one message for each group, however many routes use it. The groups have
 * no idle timer, so the kernel at once moves the buckets by which a member exceeds its weight, and
 * no others.
 */
#include <zebra.h>

#include "lib/hash.h"
#include "zebra/rib.h"
#include "zebra/rt.h"
#include "zebra/zebra_dplane.h"
#include "zebra/zebra_nhg_hooks.h"
#include "zebra/zebra_router.h"
#include "zebra/zebra_vrf.h"
#include "zebra/zserv.h"

#include "zebra_dcm/dcm_buckets.h"

DEFINE_MTYPE_STATIC(ZEBRA, DCM_FLOW_TABLE, "DCM flow table");

static_assert(MULTIPATH_NUM <= DCM_BUCKETS, "every member of a group must have a bucket");

PREDECL_DLIST(tables);

struct table {
	struct tables_item item;
	struct zserv *client;
	struct dcm_flow_table flows;
	bool changed; /* Its groups have yet to be sent again. */
};

DECLARE_DLIST(tables, struct table, item);

static struct tables_head tables = INIT_DLIST(tables);
static struct event *t_update;

bool dcm_buckets_supported(void)
{
	return zrouter.supports_nhgs && zebra_nhg_kernel_nexthops_enabled() &&
	       !zebra_nhg_proto_nexthops_only() && !vrf_is_backend_netns();
}

static bool is_ours(const struct nhg_hash_entry *nhe)
{
	return nhe->nhg.nhgr.buckets == DCM_BUCKETS && !nhe->nhg.nhgr.idle_timer &&
	       !PROTO_OWNED(nhe) && ZEBRA_NHG_CREATED(nhe);
}

static bool is_marked(const struct route_entry *route, const struct nexthop *first)
{
	const struct table *table;

	for (const struct nexthop *nexthop = first; nexthop; nexthop = nexthop->next)
		if (nexthop->resolved || nexthop->weight < 2 || nexthop->weight != first->weight)
			return false;
	frr_each (tables_const, &tables, table)
		if (table->client->proto == route->type &&
		    table->client->instance == route->instance)
			return first->next != NULL;
	return false;
}

/* Unlike rib_match(), this also finds a route that is on its way to the kernel again. */
static const struct route_entry *resolving_route(const struct nexthop *nexthop)
{
	struct prefix host = { .family = AF_INET, .prefixlen = IPV4_MAX_BITLEN };
	struct route_table *table;
	struct route_node *node;

	if (nexthop->type == NEXTHOP_TYPE_IPV4 || nexthop->type == NEXTHOP_TYPE_IPV4_IFINDEX) {
		host.u.prefix4 = nexthop->gate.ipv4;
	} else if (IS_MAPPED_IPV6(&nexthop->gate.ipv6)) {
		ipv4_mapped_ipv6_to_ipv4(&nexthop->gate.ipv6, &host.u.prefix4);
	} else {
		host = (struct prefix){ .family = AF_INET6, .prefixlen = IPV6_MAX_BITLEN };
		host.u.prefix6 = nexthop->gate.ipv6;
	}

	table = zebra_vrf_table(family2afi(host.family), SAFI_UNICAST, nexthop->vrf_id);
	node = table ? route_node_match(table, &host) : NULL;
	if (node)
		route_unlock_node(node);
	for (; node; node = node->parent)
		if (node->info && rib_dest_from_rnode(node)->selected_fib)
			return rib_dest_from_rnode(node)->selected_fib;
	return NULL;
}

/*
 * Whether a recursive route can use a flow table. All its next hops must resolve over the same
 * ports, so that moving a bucket between ports does not change the shares of those next hops.
 */
static bool resolves_over_table(const struct nexthop *first)
{
	struct dcm_flow_table shared = { 0 };

	for (const struct nexthop *nexthop = first; nexthop; nexthop = nexthop->next) {
		struct dcm_flow_table own = { 0 };
		const struct route_entry *route;

		if (!CHECK_FLAG(nexthop->flags, NEXTHOP_FLAG_ACTIVE))
			continue;
		for (const struct nexthop *hop = nexthop->resolved; hop; hop = hop->next)
			dcm_flow_table_add(&own, (uint32_t)hop->ifindex);
		if (own.count < 2 || nexthop->srte_color ||
		    (shared.count && !dcm_flow_table_same_ports(&own, &shared)))
			return false;
		route = resolving_route(nexthop);
		if (!route || !is_ours(route->nhe))
			return false;
		shared = own;
	}
	return shared.count > 0;
}

static int on_resolved(const struct route_entry *route, struct nexthop_group *nhg)
{
	if (RIB_SYSTEM_ROUTE(route) || !nhg->nexthop)
		return 0;
	if (tables_count(&tables) &&
	    (is_marked(route, nhg->nexthop) || resolves_over_table(nhg->nexthop)))
		nhg->nhgr = (struct nhg_resilience){ .buckets = DCM_BUCKETS };
	else if (is_ours(route->nhe))
		nhg->nhgr = (struct nhg_resilience){ 0 };
	return 0;
}

/*
 * Returns the table that best suits a group's members, or NULL. Also fills in the members' ports.
 */
static const struct table *table_of(const struct nh_grp *members, uint16_t count, uint32_t *ports)
{
	const struct table *best = NULL;
	const struct table *table;
	int least = INT_MAX;

	for (size_t i = 0; i < count; i++) {
		const struct nhg_hash_entry *member = zebra_nhg_lookup_id(members[i].id);

		if (!member)
			return NULL;
		ports[i] = (uint32_t)member->nhg.nexthop->ifindex;
	}
	frr_each (tables_const, &tables, table) {
		int misfit = dcm_flow_table_misfit(&table->flows, ports, count);

		if (misfit < 0 || misfit >= least)
			continue;
		best = table;
		least = misfit;
	}
	return best;
}

static int on_members(const struct nhg_hash_entry *nhe, struct nh_grp *members, uint16_t count)
{
	uint32_t weights[MULTIPATH_NUM];
	uint32_t ports[MULTIPATH_NUM];
	const struct table *table = is_ours(nhe) ? table_of(members, count, ports) : NULL;

	if (!table)
		return 0;
	for (size_t i = 0; i < count; i++)
		weights[i] = members[i].weight;
	dcm_flow_table_weigh(&table->flows, ports, count, weights);
	for (size_t i = 0; i < count; i++)
		members[i].weight = (uint8_t)weights[i];
	return 0;
}

/*
 * Sends a group to the kernel with its table's new weights. This does not use
 * zebra_nhg_install_kernel(), which would skip a group that is still queued with older ones.
 */
static void update_group(struct hash_bucket *bucket, void *arg)
{
	struct nhg_hash_entry *nhe = bucket->data;
	struct nh_grp members[MULTIPATH_NUM];
	uint32_t ports[MULTIPATH_NUM];
	const struct table *table;

	if (!is_ours(nhe) || CHECK_FLAG(nhe->flags, NEXTHOP_GROUP_RECURSIVE) ||
	    !CHECK_FLAG(nhe->flags, NEXTHOP_GROUP_VALID) ||
	    !CHECK_FLAG(nhe->flags, NEXTHOP_GROUP_INSTALLED | NEXTHOP_GROUP_QUEUED))
		return;
	table = table_of(members, zebra_nhg_nhe2grp(members, nhe, MULTIPATH_NUM), ports);
	if (!table || !table->changed)
		return;

	if (CHECK_FLAG(nhe->flags, NEXTHOP_GROUP_KEEP_AROUND) &&
	    !CHECK_FLAG(nhe->flags, NEXTHOP_GROUP_QUEUED))
		SET_FLAG(nhe->flags, NEXTHOP_GROUP_REINSTALL);
	else if (dplane_nexthop_add(nhe) == ZEBRA_DPLANE_REQUEST_QUEUED)
		SET_FLAG(nhe->flags, NEXTHOP_GROUP_QUEUED);
}

static void update_groups(struct event *event)
{
	struct table *table;

	hash_iterate(zrouter.nhgs_id, update_group, NULL);
	frr_each (tables, &tables, table)
		table->changed = false;
}

static void table_free(struct table *table)
{
	tables_del(&tables, table);
	XFREE(MTYPE_DCM_FLOW_TABLE, table);
}

void dcm_buckets_request(struct zserv *client, const struct dcm_flow_table *flows, bool present)
{
	struct table *table;

	frr_each (tables, &tables, table)
		if (table->client == client && dcm_flow_table_same_ports(&table->flows, flows))
			break;
	if (!present) {
		if (table)
			table_free(table);
		return;
	}

	if (!table) {
		table = XCALLOC(MTYPE_DCM_FLOW_TABLE, sizeof(*table));
		table->client = client;
		tables_add_tail(&tables, table);
	}
	table->flows = *flows;
	table->changed = true;
	event_add_event(zrouter.master, update_groups, NULL, 0, &t_update);
}

void dcm_buckets_forget(struct zserv *client)
{
	struct table *table;

	frr_each_safe (tables, &tables, table)
		if (table->client == client)
			table_free(table);
}

void dcm_buckets_init(void)
{
	hook_register(zebra_nhg_resolved, on_resolved);
	hook_register(zebra_nhg_members, on_members);
}

void dcm_buckets_fini(void)
{
	struct table *table;

	event_cancel(&t_update);
	frr_each_safe (tables, &tables, table)
		table_free(table);
}
