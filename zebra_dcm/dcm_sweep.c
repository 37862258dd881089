// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/libfrr.h"
#include "lib/linklist.h"
#include "zebra/rib.h"
#include "zebra/rt.h"
#include "zebra/zebra_router.h"

#include "zebra_dcm/dcm_sweep.h"
#include "zebra_dcm/dcm_wire.h"

/* How often the first sweep looks whether zebra has taken in the kernel's routes. */
#define QUEUE_POLL_MS 100

/* The IGP has this long to send its routes again, as it has for labels in zebra-lsp-sweep.patch. */
#define GRACE_S 60

static struct event *t_sweep;

/*
 * The nodes of the main tables whose selected route was stale and may be an offload. Each is
 * locked.
 */
static struct list *suspects;

bool dcm_sweep_is_igp_route(const struct route_entry *route)
{
	return (route->type == ZEBRA_ROUTE_ISIS || route->type == ZEBRA_ROUTE_OSPF) &&
	       !CHECK_FLAG(route->status, ROUTE_ENTRY_REMOVED);
}

static bool is_stale(const struct route_entry *route)
{
	return dcm_sweep_is_igp_route(route) && CHECK_FLAG(route->flags, ZEBRA_FLAG_SELFROUTE) &&
	       route->uptime <= zrouter.startup_time;
}

/* An offload has several next hops, or a single one with labels or SIDs. */
static bool has_stale_offload(struct route_node *node)
{
	struct route_entry *route;

	RNODE_FOREACH_RE(node, route)
	{
		const struct nexthop *first = route->nhe->nhg.nexthop;

		if (first && is_stale(route) && CHECK_FLAG(route->flags, ZEBRA_FLAG_SELECTED))
			return first->next || first->nh_label ||
			       (first->nh_srv6 && first->nh_srv6->seg6_segs);
	}
	return false;
}

static int on_rib_update(struct route_node *node, const char *reason)
{
	if (suspects && has_stale_offload(node) &&
	    node->table == zebra_vrf_table(family2afi(node->p.family), SAFI_UNICAST, VRF_DEFAULT))
		listnode_add(suspects, route_lock_node(node));
	return 0;
}

static void drop_first_suspect(void)
{
	route_unlock_node(listnode_head(suspects));
	list_delete_node(suspects, listhead(suspects));
}

bool dcm_sweep_has_offloads(void)
{
	while (!list_isempty(suspects) && !has_stale_offload(listnode_head(suspects)))
		drop_first_suspect();
	return !list_isempty(suspects);
}

/*
 * zebra deletes a route from the kernel only if it had selected that route. So we delete it
 * ourselves, unless zebra has installed another in its place.
 */
static void remove_route(struct route_node *node, struct route_entry *route)
{
	const struct route_entry *selected = rib_dest_from_rnode(node)->selected_fib;

	if (!selected || RIB_SYSTEM_ROUTE(selected))
		rib_uninstall_kernel(node, route);
	rib_delnode(node, route);
}

static void sweep_table(struct route_table *table)
{
	struct route_entry *route;

	for (struct route_node *node = route_top(table); node; node = srcdest_route_next(node))
		RNODE_FOREACH_RE(node, route)
	if (is_stale(route))
		remove_route(node, route);
}

static void sweep_all(struct event *event)
{
	struct zebra_router_table *each;

	/* In a graceful restart the operator has set the time, and zebra's own sweep works. */
	if (zrouter.graceful_restart)
		return;
	RB_FOREACH (each, zebra_router_table_head, &zrouter.tables)
		sweep_table(each->table);
	zebra_router_sweep_nhgs();
}

/*
 * The control table is swept without waiting for the IGP, as the main table covers what it lacks.
 */
static void sweep_control(struct event *event)
{
	struct zebra_router_table *each;

	if (zrouter.mq->size) {
		event_add_timer_msec(zrouter.master, sweep_control, NULL, QUEUE_POLL_MS, &t_sweep);
		return;
	}
	RB_FOREACH (each, zebra_router_table_head, &zrouter.tables)
		if (each->tableid == DCM_CONTROL_TABLE)
			sweep_table(each->table);
	event_add_timer(zrouter.master, sweep_all, NULL, GRACE_S, &t_sweep);
}

static int start(struct event_loop *loop)
{
	event_add_timer_msec(loop, sweep_control, NULL, QUEUE_POLL_MS, &t_sweep);
	return 0;
}

void dcm_sweep_init(void)
{
	suspects = list_new();
	hook_register(rib_update, on_rib_update);
	hook_register(frr_late_init, start);
}

void dcm_sweep_fini(void)
{
	event_cancel(&t_sweep);
	while (!list_isempty(suspects))
		drop_first_suspect();
	list_delete(&suspects);
}
