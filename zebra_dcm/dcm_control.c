// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>

#include "lib/libfrr.h"
#include "lib/privs.h"
#include "zebra/rib.h"
#include "zebra/zebra_router.h"

#include "zebra_dcm/dcm_control.h"
#include "zebra_dcm/dcm_sweep.h"
#include "zebra_dcm/dcm_wire.h"

/* FRA_DSCP of Linux 6.12, which FRR's copy of the header lacks. */
#define RULE_DSCP 25

/* This is just ahead of the main table's rule, so that the operator's own rules come first. */
#define RULE_PRIORITY 32765

#define DSCP_CS6 48
#define DSCP_CS7 56

/*
 * This selects the router's own TCP, whatever its class. IPv6 needs it, because Linux ignores the
 * traffic class when it looks up an established socket's route again.
 */
#define OWN_TCP 0

#define CHECK_MS 1000

extern struct zebra_privs_t zserv_privs;

static struct family {
	afi_t afi;
	size_t rule_count;
	bool has_rules;
	struct event *t_check;
} families[] = { { AFI_IP, 2 }, { AFI_IP6, 3 } };

static const uint8_t selectors[] = { DSCP_CS6, DSCP_CS7, OWN_TCP };
static bool stopped;

/* Returns 0 or an errno. */
static int change_rule(struct mnl_socket *sock, uint16_t type, afi_t afi, uint8_t selector)
{
	_Alignas(struct nlmsghdr) char buf[512] = { 0 };
	struct nlmsghdr *request = mnl_nlmsg_put_header(buf);
	struct fib_rule_hdr *rule = mnl_nlmsg_put_extra_header(request, sizeof(*rule));
	ssize_t size;

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | (type == RTM_NEWRULE ? NLM_F_EXCL : 0);
	rule->family = (uint8_t)afi2family(afi);
	rule->action = FR_ACT_TO_TBL;
	mnl_attr_put_u32(request, FRA_PRIORITY, RULE_PRIORITY);
	mnl_attr_put_u32(request, FRA_TABLE, DCM_CONTROL_TABLE);
	if (selector == OWN_TCP) {
		mnl_attr_put_strz(request, FRA_IIFNAME, "lo");
		mnl_attr_put_u8(request, FRA_IP_PROTO, IPPROTO_TCP);
	} else {
		mnl_attr_put_u8(request, RULE_DSCP, selector);
	}

	if (mnl_socket_sendto(sock, request, request->nlmsg_len) < 0)
		return errno;
	size = mnl_socket_recvfrom(sock, buf, sizeof(buf));
	return size < 0 || mnl_cb_run(buf, (size_t)size, 0, 0, NULL, NULL) < 0 ? errno : 0;
}

static int change_rules(const struct family *family, uint16_t type)
{
	struct mnl_socket *sock = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	int error = 0;

	if (!sock)
		return errno;
	for (size_t i = 0; i < family->rule_count && i < array_size(selectors); i++) {
		int result = change_rule(sock, type, family->afi, selectors[i]);

		error = error ? error : result;
	}
	mnl_socket_close(sock);
	return error;
}

/*
 * A kernel before 6.12 ignores the DSCP, so our first rule would match every packet. Such a kernel
 * refuses the second rule as a duplicate of the first, and we then remove them all.
 */
static void set_rules(struct family *family, bool wanted)
{
	static bool warned;
	int error = 0;

	family->has_rules = wanted;
	frr_with_privs (&zserv_privs) {
		error = wanted ? change_rules(family, RTM_NEWRULE) : 0;
		if (error || !wanted)
			change_rules(family, RTM_DELRULE);
	}
	if (error && !warned)
		zlog_warn(
			"DCM: control traffic may be detoured: cannot add a rule by DSCP (%s), which needs Linux 6.12",
			safe_strerror(error));
	warned |= error != 0;
}

static struct route_table *control_table(afi_t afi)
{
	return zebra_router_find_table(zebra_vrf_lookup_by_id(VRF_DEFAULT), DCM_CONTROL_TABLE, afi,
				       SAFI_UNICAST);
}

static bool has_routes(afi_t afi)
{
	struct route_table *table = control_table(afi);

	for (struct route_node *node = table ? route_top(table) : NULL; node;
	     node = route_next(node)) {
		if (node->info && rib_dest_from_rnode(node)->selected_fib) {
			route_unlock_node(node);
			return true;
		}
	}
	return false;
}

/* Removes the rules when the table is empty. It is polled, since a copy may still be queued. */
static void on_check(struct event *event)
{
	struct family *family = EVENT_ARG(event);

	if (has_routes(family->afi) || zrouter.mq->size)
		event_add_timer_msec(zrouter.master, on_check, family, CHECK_MS, &family->t_check);
	else
		set_rules(family, false);
}

/* A copy that zebra read from the kernel at its start belongs to no offload. */
static bool original_is_selected(struct route_node *main_node, const struct route_entry *copy)
{
	struct route_entry *route;

	if (CHECK_FLAG(copy->flags, ZEBRA_FLAG_SELFROUTE))
		return false;
	RNODE_FOREACH_RE(main_node, route)
	if (CHECK_FLAG(route->flags, ZEBRA_FLAG_SELECTED))
		return route->type == copy->type && route->instance == copy->instance;
	return false;
}

/*
 * Wakes a prefix's copies, or makes them dormant, and returns whether any is awake. An operator's
 * own route in the table is left alone.
 */
static bool review_copies(struct route_node *main_node, struct route_node *control_node)
{
	struct route_entry *copy;
	bool any = false;

	RNODE_FOREACH_RE(control_node, copy)
	{
		bool wanted = original_is_selected(main_node, copy);

		if (!dcm_sweep_is_igp_route(copy))
			continue;
		any |= wanted;
		if (wanted == (copy->distance != DCM_CONTROL_DORMANT))
			continue;
		copy->distance = wanted ? route_distance(copy->type) : DCM_CONTROL_DORMANT;
		SET_FLAG(copy->status, ROUTE_ENTRY_CHANGED);
		rib_queue_add(control_node);
	}
	return any;
}

/* The IGP sends a copy just before its original, so the original's update also covers the copy. */
static int on_rib_update(struct route_node *node, const char *reason)
{
	const struct rib_table_info *info = srcdest_rnode_table_info(node);
	struct family *family = &families[info->afi == AFI_IP6];
	struct route_node *control_node;
	struct route_table *table;

	if (stopped || node->table != zebra_vrf_table(info->afi, SAFI_UNICAST, VRF_DEFAULT) ||
	    !is_host_route(&node->p))
		return 0;
	table = control_table(info->afi);
	control_node = table ? route_node_lookup(table, &node->p) : NULL;
	if (!control_node)
		return 0;

	if (review_copies(node, control_node)) {
		if (!family->has_rules)
			set_rules(family, true);
		event_add_timer_msec(zrouter.master, on_check, family, CHECK_MS, &family->t_check);
	}
	route_unlock_node(control_node);
	return 0;
}

/* A zebra that crashed has left its rules. */
static int remove_rules(struct event_loop *loop)
{
	for (size_t i = 0; i < array_size(families); i++) {
		event_cancel(&families[i].t_check);
		set_rules(&families[i], false);
	}
	return 0;
}

void dcm_control_init(void)
{
	hook_register(frr_late_init, remove_rules);
	hook_register(rib_update, on_rib_update);
}

void dcm_control_fini(void)
{
	stopped = true;
	remove_rules(NULL);
}
