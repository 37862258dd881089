// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Hooks into isisd. The engine hears of a changed database at once, so that an offload ends
 * before SPF runs, and of new routes before they go to zebra.
 */
#include "isisd_dcm/isis_dcm.h"

#include "spf_backoff.h"

#include "isisd_dcm/isis_dcm_area.h"

#include "isisd/isis_route.h"
#include "isisd/isis_srv6_route.h"
#include "isisd/isis_tx_queue.h"
#include "isisd/isis_zebra.h"

#include "igp_dcm/core/sids.h"
#include "igp_dcm/host/daemon.h"
#include "igp_dcm/host/host.h"
#include "igp_dcm/host/interfaces.h"
#include "igp_dcm/host/leave.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/zebra/linger.h"
#include "igp_dcm/zebra/nexthop.h"
#include "isisd_dcm/isis_dcm_graph.h"
#include "isisd_dcm/isis_dcm_leave.h"
#include "isisd_dcm/isis_dcm_levels.h"
#include "isisd_dcm/isis_dcm_locators.h"
#include "isisd_dcm/isis_dcm_lsp.h"
#include "isisd_dcm/isis_dcm_routes.h"
#include "isisd_dcm/isis_dcm_sids.h"
#include "isisd_dcm/isis_dcm_spf.h"
#include "isisd_dcm/isis_dcm_srv6.h"
#include "isisd_dcm/isis_dcm_tunnel.h"
#include "isisd_dcm/isis_dcm_view.h"

#define FLOODED_POLL_MS 10

DEFINE_MTYPE_STATIC(DCM, DCM_ISIS, "DCM IS-IS state");

static struct isis_dcm *state_of(const struct isis_area *area)
{
	const struct igp_dcm *dcm = isis_dcm_instance(area);

	return dcm ? dcm->igp : NULL;
}

static bool is_queued(const struct isis_area *area, const struct isis_lsp *lsp)
{
	struct isis_circuit *circuit;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(area->circuit_list, node, circuit))
		if (circuit->upadjcount[lsp->level - 1] &&
		    isis_tx_queue_unsent(circuit->tx_queue, lsp))
			return true;
	return false;
}

static bool own_lsp_is_queued(struct isis_area *area, int level)
{
	const struct isis_lsp *own = (area->is_type & level)
					     ? isis_root_system_lsp(&area->lspdb[level - 1],
								    area->isis->sysid)
					     : NULL;
	const struct isis_lsp *fragment;
	struct listnode *node;

	if (!own)
		return false;
	for (ALL_LIST_ELEMENTS_RO(own->lspu.frags, node, fragment))
		if (is_queued(area, fragment))
			return true;
	return is_queued(area, own);
}

static void on_flooded_poll(struct event *event)
{
	struct isis_dcm *state = EVENT_ARG(event);

	if (state->outdated_levels)
		return;
	if (own_lsp_is_queued(state->area, ISIS_LEVEL1) ||
	    own_lsp_is_queued(state->area, ISIS_LEVEL2)) {
		event_add_timer_msec(master, on_flooded_poll, state, FLOODED_POLL_MS,
				     &state->t_flooded);
		return;
	}
	dcm_engine_flooded(state->dcm->engine, igp_dcm_now_ms());
	igp_dcm_reschedule(state->dcm);
}

static void forget_sids(struct isis_dcm *state, uint8_t topology)
{
	igp_dcm_sids_clear(&state->sids[topology]);
	isis_dcm_digests_clear(&state->digests[topology]);
	isis_dcm_locators_clear(&state->locators[topology]);
}

static void read_sids(struct isis_dcm *state, uint8_t topology, const struct isis_dcm_view *view)
{
	if (view->locators) {
		forget_sids(state, topology);
		isis_dcm_locators_read(&state->locators[topology], view);
		return;
	}
	isis_dcm_locators_clear(&state->locators[topology]);
	if (isis_dcm_digests_update(&state->digests[topology], view))
		isis_dcm_sids_read(&state->sids[topology], view);
}

static void read_topology(struct isis_dcm *state, uint8_t topology)
{
	struct dcm_graph *graph = NULL;
	struct isis_dcm_view view;
	bool outdated = false;

	if (isis_dcm_view_init(&view, state->dcm, state->area, topology,
			       &state->locators[topology])) {
		read_sids(state, topology, &view);
		graph = isis_dcm_graph(&view, &state->sids[topology], &outdated);
	} else {
		forget_sids(state, topology);
	}
	if (outdated)
		state->outdated_levels |= isis_dcm_topology_level(topology);
	dcm_engine_topology(state->dcm->engine, topology, graph,
			    isis_dcm_node_id(state->area->isis->sysid, 0), igp_dcm_now_ms());
	dcm_graph_release(graph);
}

static void read_changes(struct isis_dcm *state)
{
	int levels = state->changed_levels;

	event_cancel(&state->t_read);
	state->changed_levels = 0;
	state->outdated_levels &= ~levels;
	for (uint8_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++)
		if (levels & isis_dcm_topology_level(topology))
			read_topology(state, topology);

	event_add_timer_msec(master, on_flooded_poll, state, 0, &state->t_flooded);
	igp_dcm_reschedule(state->dcm);
}

static void read_routes(struct isis_dcm *state)
{
	event_cancel(&state->t_routes);
	if (state->changed_levels)
		read_changes(state);
	isis_dcm_feed_routes(state);
	isis_dcm_levels_compare(state);
	state->reload = false;
	igp_dcm_reschedule(state->dcm);
}

static void on_routes(struct event *event)
{
	read_routes(EVENT_ARG(event));
}

static void on_read(struct event *event)
{
	struct isis_dcm *state = EVENT_ARG(event);
	uint64_t began_ms = igp_dcm_now_ms();

	read_changes(state);
	state->next_read_ms = igp_dcm_next_read_ms(began_ms);
	/*
	 * The routes get an event of their own, since reading both would block a large router too
	 * long.
	 */
	if (state->reload)
		event_add_event(master, on_routes, state, 0, &state->t_routes);
}

static void schedule_read(struct isis_dcm *state, int levels)
{
	state->changed_levels |= levels;
	event_add_timer_msec(master, on_read, state, igp_dcm_read_delay_ms(state->next_read_ms),
			     &state->t_read);
}

static void resend(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm)
{
	isis_route_resend(isis_dcm_area(dcm), prefix, algorithm);
	if (algorithm && prefix->family == AF_INET6)
		isis_srv6_route_resend(isis_dcm_area(dcm), prefix);
}

static void list_interfaces(struct igp_dcm *dcm)
{
	struct isis_area *area = isis_dcm_area(dcm);
	struct isis_circuit *circuit;
	struct listnode *node;

	/* The id can change, because a VRF gets one only when the kernel creates it. */
	dcm->vrf_id = area->isis->vrf_id;
	for (ALL_LIST_ELEMENTS_RO(area->circuit_list, node, circuit))
		if (circuit->interface && !circuit->is_passive &&
		    !if_is_loopback(circuit->interface))
			igp_dcm_list_interface(dcm, circuit->interface,
					       circuit->state == C_STATE_UP);
}

static void get_limits(const struct igp_dcm *dcm, struct dcm_config *config)
{
	const struct isis_area *area = isis_dcm_area(dcm);

	config->segment_limit = area->srdb.config.msd;
	/* The limit is at least 1, because a path of one hop needs no SID. */
	if (dcm_config_uses_srv6(config))
		config->segment_limit = MAX(isis_dcm_srv6_segment_limit(dcm->igp), 1U);
	config->flood_throttle_ms = 0;
	config->spf_delay_ms = 0;
	for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
		struct spf_backoff *backoff = area->spf_delay_ietf[level - 1];
		long delay_ms = area->min_spf_interval[level - 1] * 1000L;

		if (!(area->is_type & level))
			continue;
		if (backoff)
			delay_ms = MAX(spf_backoff_long_delay(backoff),
				       MAX(spf_backoff_init_delay(backoff),
					   spf_backoff_short_delay(backoff)));
		config->spf_delay_ms = MAX(config->spf_delay_ms, (uint32_t)delay_ms);
		config->flood_throttle_ms = MAX(config->flood_throttle_ms,
						area->lsp_gen_interval[level - 1] * 1000U);
	}
}

static void reload(struct igp_dcm *dcm)
{
	struct isis_dcm *state = dcm->igp;

	state->reload = true;
	schedule_read(state, IS_LEVEL_1_AND_2);
}

static void readvertise(struct igp_dcm *dcm)
{
	isis_dcm_lsp_update_soon(isis_dcm_area(dcm));
}

static const char *topology_name(uint8_t topology)
{
	static const char *const names[ISIS_DCM_TOPOLOGIES] = { "level-1 IPv4", "level-1 IPv6",
								"level-2 IPv4", "level-2 IPv6" };

	return topology < ISIS_DCM_TOPOLOGIES ? names[topology] : "";
}

static const struct igp_dcm_ops ops = {
	.list_interfaces = list_interfaces,
	.get_limits = get_limits,
	.reload = reload,
	.readvertise = readvertise,
	.resend = resend,
	.tunnel = isis_dcm_tunnel,
	.is_segment = isis_dcm_is_segment,
	.topology_name = topology_name,
};

bool isis_dcm_configure(struct isis_area *area, const struct igp_dcm_settings *settings)
{
	struct isis_dcm *state = state_of(area);

	if (!state) {
		state = XCALLOC(MTYPE_DCM_ISIS, sizeof(*state));
		state->area = area;
		state->dcm = igp_dcm_new(master, &ops, state, area->area_tag, area->isis->vrf_id);
		if (!state->dcm) {
			XFREE(MTYPE_DCM_ISIS, state);
			return false;
		}
		igp_dcm_linger_init(&state->linger, state->dcm);
	}
	igp_dcm_configure(state->dcm, settings);
	return true;
}

static void destroy(struct igp_dcm *dcm)
{
	struct isis_dcm *state = dcm->igp;

	readvertise(state->dcm);
	igp_dcm_linger_fini(&state->linger);
	igp_dcm_del(state->dcm);

	event_cancel(&state->t_read);
	event_cancel(&state->t_routes);
	event_cancel(&state->t_flooded);
	event_cancel(&state->levels.t_change);
	for (uint8_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++)
		forget_sids(state, topology);
	XFREE(MTYPE_DCM_ISIS, state);
}

void isis_dcm_unconfigure(struct isis_area *area)
{
	struct igp_dcm *dcm = isis_dcm_instance(area);

	if (dcm && !igp_dcm_drain(dcm, destroy))
		destroy(dcm);
}

static int on_area_destroy(struct isis_area *area)
{
	struct igp_dcm *dcm = isis_dcm_instance(area);

	if (dcm)
		destroy(dcm);
	return 0;
}

static int on_lsdb_changed(struct isis_area *area, int level)
{
	struct isis_dcm *state = state_of(area);

	if (state)
		schedule_read(state, level);
	return 0;
}

static int on_adjacency_change(struct isis_adjacency *adjacency)
{
	igp_dcm_refresh_soon();
	return on_lsdb_changed(adjacency->circuit->area, IS_LEVEL_1_AND_2);
}

static int on_spf_done(struct isis_area *area, int level)
{
	struct isis_dcm *state = state_of(area);
	unsigned long cpu_us;
	RUSAGE_T before;
	RUSAGE_T after;

	(void)level;
	if (!state)
		return 0;
	GETRUSAGE(&before);
	read_routes(state);

	/* This is logged because `show event cpu` counts our time as SPF's. */
	GETRUSAGE(&after);
	event_consumed_time(&after, &before, &cpu_us);
	DEBUGD(&igp_dcm_debug, "DCM: %lu us of CPU after SPF", cpu_us);
	return 0;
}

static int on_route_send(struct isis_area *area, struct zapi_route *api)
{
	struct igp_dcm *dcm = isis_dcm_instance(area);

	if (dcm)
		igp_dcm_offload_route(dcm, api);
	return 0;
}

static int on_label_send(struct isis_area *area, const struct prefix *prefix, uint8_t algorithm,
			 int cmd, struct zapi_labels *zl)
{
	struct isis_dcm *state = state_of(area);

	if (!state)
		return 0;
	if (cmd != ZEBRA_MPLS_LABELS_DELETE)
		igp_dcm_offload_label(state->dcm, prefix, algorithm, zl);
	/* Fast reroute cannot wait: the label's old next hop is dead. */
	if (cmd != ZEBRA_MPLS_LABELS_DELETE && isis_dcm_is_rerouted(area, prefix, algorithm))
		return 0;
	return igp_dcm_linger_holds(&state->linger, prefix, algorithm, cmd, zl);
}

static int on_locator_change(struct isis_area *area, const struct prefix *locator,
			     uint8_t algorithm, bool forwards)
{
	struct isis_dcm *state = state_of(area);

	return state && igp_dcm_linger_holds_locator(&state->linger, locator, algorithm, forwards);
}

void isis_dcm_init(struct event_loop *loop)
{
	igp_dcm_init(loop, zclient);
	isis_dcm_lsp_init();
	isis_dcm_leave_init();
	hook_register(isis_area_destroy_hook, on_area_destroy);
	hook_register(isis_lsdb_changed_hook, on_lsdb_changed);
	hook_register(isis_adj_state_change_hook, on_adjacency_change);
	hook_register(isis_spf_done_hook, on_spf_done);
	hook_register(isis_route_send_hook, on_route_send);
	hook_register(isis_prefix_sid_send_hook, on_label_send);
	hook_register(isis_srv6_route_change_hook, on_locator_change);
	hook_register(isis_route_notify_hook, igp_dcm_route_notified);
	hook_register(isis_zebra_opaque_hook, igp_dcm_opaque_received);
	hook_register(isis_zebra_connected_hook, igp_dcm_zebra_connected);
}

void isis_dcm_fini(void)
{
	isis_dcm_lsp_fini();
	igp_dcm_fini();
}
