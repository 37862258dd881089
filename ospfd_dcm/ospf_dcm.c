// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Hooks into ospfd. The engine hears of a changed database at once, so that an offload ends
 * before any OFA label changes.
 */
#include "ospfd_dcm/ospf_dcm.h"

#include "hash.h"

#include "igp_dcm/host/daemon.h"
#include "igp_dcm/host/host.h"
#include "igp_dcm/host/interfaces.h"
#include "igp_dcm/host/leave.h"
#include "igp_dcm/zebra/linger.h"
#include "igp_dcm/zebra/nexthop.h"
#include "ospfd_dcm/ospf_dcm_flooding.h"
#include "ospfd_dcm/ospf_dcm_labels.h"
#include "ospfd_dcm/ospf_dcm_leave.h"
#include "ospfd_dcm/ospf_dcm_routes.h"
#include "ospfd_dcm/ospf_flex.h"
#include "ospfd_dcm/ospf_flex_advertise.h"
#include "ospfd_dcm/ospf_flex_route.h"

static struct {
	struct igp_dcm *dcm; /* NULL without a dcm node */
	struct igp_dcm_linger linger;
} state;

static void flex_updated(void)
{
	for (size_t topology = 0;
	     topology < MIN(darr_len(ospf_flex.areas), (size_t)DCM_MAX_TOPOLOGIES); topology++)
		if (ospf_flex.areas[topology].changed)
			dcm_engine_topology(state.dcm->engine, topology,
					    ospf_flex.areas[topology].graph, ospf_flex_self(),
					    igp_dcm_now_ms());
	ospf_dcm_feed_routes(state.dcm);
	ospf_dcm_flooding_watch(state.dcm);
	igp_dcm_reschedule(state.dcm);
}

static bool flex_link(const struct ospf_interface *oi, struct ospf_flex_attributes *attributes)
{
	const struct igp_dcm_port *port = igp_dcm_port_find(state.dcm, oi->ifp->ifindex);
	const struct dcm_config *config = &state.dcm->settings.engine;
	int bits[DCM_SIGNAL_MAX_BITS];
	size_t count = port ? dcm_signal_bits(&port->signal, config, bits) : 0;

	if (!count && (!port || !port->signal.capacity_bps || !dcm_config_can_signal(config)))
		return false;
	for (size_t i = 0; i < count; i++)
		dcm_affinity_add(&attributes->affinity, bits[i]);
	attributes->capacity_bps = port->signal.capacity_bps;
	attributes->has_load = port->signal.has_load;
	attributes->load_bps = port->signal.load_bps;
	return true;
}

static void flex_built(struct ospf_area *area, const struct lsa_header *lsa, size_t size)
{
	ospf_dcm_flooding_built(state.dcm, area, lsa, size);
}

static uint8_t flex_load_application(void)
{
	return dcm_config_load_application(&state.dcm->settings.engine);
}

static bool flex_avoids(const char *router_id)
{
	return igp_dcm_avoids(state.dcm, router_id, router_id);
}

static bool flex_holds(const struct prefix *prefix, uint8_t algorithm, int cmd,
		       struct zapi_labels *zl)
{
	if (cmd != ZEBRA_MPLS_LABELS_DELETE)
		igp_dcm_offload_label(state.dcm, prefix, algorithm, zl);
	return igp_dcm_linger_holds(&state.linger, prefix, algorithm, cmd, zl);
}

static const struct ospf_flex_client client = {
	.link = flex_link,
	.built = flex_built,
	.load_application = flex_load_application,
	.avoids = flex_avoids,
	.updated = flex_updated,
	.holds = flex_holds,
};

static void list_interfaces(struct igp_dcm *dcm)
{
	struct ospf *ospf = dcm->igp;
	struct ospf_interface *oi;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ospf->oiflist, node, oi))
		if (oi->type != OSPF_IFTYPE_LOOPBACK && oi->type != OSPF_IFTYPE_VIRTUALLINK &&
		    OSPF_IF_PASSIVE_STATUS(oi) == OSPF_IF_ACTIVE)
			igp_dcm_list_interface(dcm, oi->ifp, oi->state != ISM_Down);
}

/* Our Flex-Algo SPF is not throttled, but another make of router may follow these timers. */
static void get_limits(const struct igp_dcm *dcm, struct dcm_config *config)
{
	const struct ospf *ospf = dcm->igp;

	config->segment_limit = ospf_sr_db_get()->msd;
	config->flood_throttle_ms = ospf_flex_throttle_ms(ospf);
	config->spf_delay_ms = MAX(ospf->spf_delay, ospf->spf_holdtime);
}

static void reload(struct igp_dcm *dcm)
{
	(void)dcm;
	ospf_flex_reread_soon();
}

static void readvertise(struct igp_dcm *dcm)
{
	(void)dcm;
	ospf_flex_advertise_soon();
}

static void resend(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm)
{
	const struct ospf_flex_route *route;
	struct dcm_route_key key;

	if (algorithm == 0) {
		ospf_dcm_route_resend(prefix);
		ospf_dcm_label_resend(dcm, prefix);
		return;
	}
	igp_dcm_key_from_prefix(&key, prefix, algorithm);
	route = ospf_flex_route_find(&key);
	if (route)
		ospf_flex_route_send(route);
}

static bool block_has(const struct sr_block *block, mpls_label_t label)
{
	return label >= block->lower_bound && label - block->lower_bound < block->range_size;
}

static bool neighbors_have(const struct ospf_interface *oi, mpls_label_t label)
{
	bool found = false;

	for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
		struct ospf_neighbor *neighbor = node->info;
		const struct sr_node *router = neighbor && neighbor != oi->nbr_self
						       ? hash_lookup(ospf_sr_db_get()->neighbors,
								     &neighbor->router_id)
						       : NULL;

		found |= router &&
			 (block_has(&router->srgb, label) || block_has(&router->srlb, label));
	}
	return found;
}

static bool is_segment(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label)
{
	const struct ospf *ospf = dcm->igp;
	const struct ospf_interface *oi;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ospf->oiflist, node, oi))
		if (oi->ifp->ifindex == ifindex && neighbors_have(oi, label))
			return true;
	return false;
}

/* The name stays valid until the same topology's name is asked for again. */
static const char *topology_name(uint8_t topology)
{
	static char names[DCM_MAX_TOPOLOGIES][sizeof("area ") + INET_ADDRSTRLEN];

	if (topology >= DCM_MAX_TOPOLOGIES || topology >= darr_len(ospf_flex.areas))
		return "";
	snprintfrr(names[topology], sizeof(names[topology]), "area %pI4",
		   &ospf_flex.areas[topology].id);
	return names[topology];
}

static const struct igp_dcm_ops ops = {
	.list_interfaces = list_interfaces,
	.get_limits = get_limits,
	.reload = reload,
	.readvertise = readvertise,
	.resend = resend,
	.tunnel = ospf_dcm_tunnel,
	.is_segment = is_segment,
	.topology_name = topology_name,
};

bool ospf_dcm_configure(struct ospf *ospf, const struct igp_dcm_settings *settings)
{
	if (!state.dcm) {
		state.dcm = igp_dcm_new(master, &ops, ospf, ospf_get_name(ospf), ospf->vrf_id);
		if (!state.dcm)
			return false;
		igp_dcm_linger_init(&state.linger, state.dcm);
		ospf_flex_attach(ospf, &client);
		/* This makes ospfd send its labels again, so that we get a copy of them. */
		if (ospf->new_table)
			ospf_sr_update_task(ospf);
	}
	igp_dcm_configure(state.dcm, settings);
	return true;
}

static void destroy(struct igp_dcm *dcm)
{
	if (!dcm)
		return;
	/* Without its client, Flex-Algo sends its labels at once, and as it computed them. */
	ospf_flex_attach(ospf_flex.ospf, NULL);
	igp_dcm_linger_fini(&state.linger);
	igp_dcm_del(dcm);
	state.dcm = NULL;
	ospf_dcm_labels_forget();
	ospf_dcm_flooding_forget();
}

void ospf_dcm_unconfigure(void)
{
	if (state.dcm && !igp_dcm_drain(state.dcm, destroy))
		destroy(state.dcm);
}

static bool runs_in(const struct ospf *ospf)
{
	return state.dcm && state.dcm->igp == ospf;
}

/* ospfd is about to free its own instance, so ours cannot wait for zebra as after `no dcm`. */
static int on_finish(struct ospf *ospf)
{
	if (runs_in(ospf))
		destroy(state.dcm);
	return 0;
}

static int on_routes_done(struct ospf *ospf)
{
	if (runs_in(ospf))
		ospf_flex_update();
	return 0;
}

static int on_route_send(struct ospf *ospf, struct zapi_route *api)
{
	if (runs_in(ospf)) {
		ospf_dcm_label_route(api);
		igp_dcm_offload_route(state.dcm, api);
	}
	return 0;
}

static int on_label_send(int cmd, struct zapi_labels *zl)
{
	if (!state.dcm)
		return 0;
	/* If this label was an OFA's a moment ago, its delayed deletion must be cancelled. */
	(void)igp_dcm_linger_holds(&state.linger, &zl->route.prefix, 0, cmd, zl);
	ospf_dcm_label_edit(state.dcm, cmd, zl);
	return 0;
}

static int on_interface_change(struct ospf_interface *oi, int new_state, int old_state)
{
	if (runs_in(oi->ospf) && (new_state == ISM_Down || old_state == ISM_Down))
		igp_dcm_refresh_soon();
	return 0;
}

void ospf_dcm_init(struct event_loop *loop)
{
	igp_dcm_init(loop, zclient);
	ospf_dcm_leave_init();
	/* DCM must stop before Flex-Algo does. */
	hook_register_prio(ospf_finish_hook, HOOK_DEFAULT_PRIORITY - 1, on_finish);
	hook_register(ospf_ism_change, on_interface_change);
	hook_register(ospf_routes_done_hook, on_routes_done);
	hook_register(ospf_route_send_hook, on_route_send);
	hook_register(ospf_prefix_sid_send_hook, on_label_send);
	hook_register(ospf_route_notify_hook, igp_dcm_route_notified);
	hook_register(ospf_zebra_opaque_hook, igp_dcm_opaque_received);
	hook_register(ospf_zebra_connected_hook, igp_dcm_zebra_connected);
}

void ospf_dcm_fini(void)
{
	destroy(state.dcm);
	igp_dcm_fini();
}
