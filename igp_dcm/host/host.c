// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/host/host.h"

#include "affinitymap.h"
#include "network.h"
#include "plist.h"

#include "igp_dcm/host/interfaces.h"
#include "igp_dcm/host/leave.h"
#include "igp_dcm/host/worker.h"
#include "igp_dcm/probe/probe.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/zebra/control.h"
#include "igp_dcm/zebra/install.h"
#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/pins.h"
#include "igp_dcm/zebra/rebalance.h"
#include "igp_dcm/zebra/sampler.h"

/* FRR has no hook for a change to an affinity-map, a timer or a bandwidth, so they are polled. */
#define REFRESH_MS 1000

/* This many routes take a few milliseconds to send. Then the daemon's other events get a turn. */
#define BATCH_ROUTES 128

DEFINE_MTYPE_STATIC(DCM, DCM_INSTANCE, "DCM instance");

/* libfrr exports this, but declares it in no header. */
extern struct affinity_maps affinity_map_master;

static void host_advertise(void *arg, uint32_t id, const struct dcm_signal *signal)
{
	struct igp_dcm *dcm = arg;
	struct igp_dcm_port *port = igp_dcm_port_find(dcm, (ifindex_t)id);
	bool had_former_bit = port && port->signal.has_former_bit;

	if (port)
		port->signal = *signal;
	if (dcm_config_can_signal(&dcm->settings.engine) || had_former_bit ||
	    signal->has_former_bit)
		dcm->ops->readvertise(dcm);
}

static void host_program(void *arg, const struct dcm_route_key *key)
{
	struct igp_dcm *dcm = arg;
	struct prefix prefix;

	igp_dcm_key_to_prefix(key, &prefix);
	igp_dcm_pins_release(dcm, key);
	dcm->ops->resend(dcm, &prefix, key->algorithm);
	igp_dcm_control_review(dcm, key);
	igp_dcm_install_sent(dcm);
}

static void host_report(void *arg, const struct dcm_event *event)
{
	igp_dcm_report(arg, event);
}

static bool host_permits(void *arg, const struct dcm_route_key *key)
{
	const struct igp_dcm *dcm = arg;
	bool ipv6 = key->ip_version == 6;
	const char *name = ipv6 ? dcm->settings.ipv6_prefix_list : dcm->settings.ipv4_prefix_list;
	struct prefix_list *list;
	struct prefix prefix;

	if (!name[0])
		return true;
	list = prefix_list_lookup(ipv6 ? AFI_IP6 : AFI_IP, name);
	igp_dcm_key_to_prefix(key, &prefix);
	return list && prefix_list_apply(list, &prefix) == PREFIX_PERMIT;
}

static void host_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
			struct dcm_tunnel *tunnel)
{
	struct igp_dcm_nexthop nexthops[DCM_MAX_HOPS];
	struct igp_dcm *dcm = arg;

	igp_dcm_tunnel_describe(nexthops, dcm->ops->tunnel(dcm, key, target, nexthops), tunnel);
}

static void host_meter(void *arg, uint32_t id, bool on)
{
	struct igp_dcm_port *port = igp_dcm_port_find(arg, (ifindex_t)id);

	if (port)
		igp_dcm_meter_set(port, on);
}

static void host_plan(void *arg, struct dcm_plan *plan)
{
	igp_dcm_worker_submit(arg, plan);
}

static const struct dcm_host host = {
	.advertise = host_advertise,
	.program = host_program,
	.report = host_report,
	.permits = host_permits,
	.tunnel = host_tunnel,
	.meter = host_meter,
	.plan = host_plan,
	.probe = igp_dcm_probe_send,
	.distribute = igp_dcm_rebalance_distribute,
	.batch = BATCH_ROUTES,
};

static int affinity_bit(const char *name)
{
	const struct affinity_map *map = name[0] ? affinity_map_get(name) : NULL;

	if (!name[0])
		return DCM_BIT_UNSET;
	return map ? map->bit_position : DCM_BIT_UNMAPPED;
}

/* Adds to the engine's settings what is configured outside the `dcm` node. */
static void complete_config(struct igp_dcm *dcm)
{
	struct dcm_config *config = &dcm->settings.engine;
	struct affinity_map *map;
	struct listnode *node;

	config->congestion_bit = affinity_bit(dcm->settings.congestion_affinity);
	config->high_utilization_bit = affinity_bit(dcm->settings.high_utilization_affinity);
	memset(&config->named_bits, 0, sizeof(config->named_bits));
	for (ALL_LIST_ELEMENTS_RO(affinity_map_master.maps, node, map))
		dcm_affinity_add(&config->named_bits, map->bit_position);
	memset(&config->avoided_bits, 0, sizeof(config->avoided_bits));
	for (size_t i = 0; i < IGP_DCM_MAX_AVOIDED; i++)
		dcm_affinity_add(&config->avoided_bits,
				 affinity_bit(dcm->settings.avoided_affinities[i]));
	dcm->ops->get_limits(dcm, config);
}

static bool same_bits(const struct dcm_config *a, const struct dcm_config *b)
{
	return a->congestion_bit == b->congestion_bit &&
	       a->high_utilization_bit == b->high_utilization_bit;
}

/* A router that may activate backups says so on its links, so that the others can avoid a loop. */
static bool announces_backups(const struct dcm_config *config)
{
	return dcm_config_strategy(config)->detours == DCM_DETOUR_BACKUP;
}

static void apply_config(struct igp_dcm *dcm, const struct dcm_config *old)
{
	const struct dcm_config *new = &dcm->settings.engine;

	dcm_engine_configure(dcm->engine, new, igp_dcm_now_ms());
	if (!same_bits(old, new) || old->load.application_bit != new->load.application_bit ||
	    announces_backups(old) != announces_backups(new))
		dcm->ops->readvertise(dcm);
	dcm->ops->reload(dcm);
}

static void refresh(struct igp_dcm *dcm);

static void on_refresh(struct event *event)
{
	refresh(EVENT_ARG(event));
}

static void schedule_refresh(struct igp_dcm *dcm, long delay_ms)
{
	event_cancel(&dcm->t_refresh);
	event_add_timer_msec(dcm->loop, on_refresh, dcm, delay_ms, &dcm->t_refresh);
}

static void refresh(struct igp_dcm *dcm)
{
	const struct dcm_config old = dcm->settings.engine;
	const struct dcm_config *new = &dcm->settings.engine;

	complete_config(dcm);
	if (!same_bits(&old, new) || old.flood_throttle_ms != new->flood_throttle_ms ||
	    old.spf_delay_ms != new->spf_delay_ms || old.segment_limit != new->segment_limit ||
	    memcmp(&old.avoided_bits, &new->avoided_bits, sizeof(old.avoided_bits)) != 0 ||
	    memcmp(&old.named_bits, &new->named_bits, sizeof(old.named_bits)) != 0)
		apply_config(dcm, &old);
	igp_dcm_interfaces_sync(dcm);
	igp_dcm_install_poll(dcm);
	igp_dcm_reschedule(dcm);
	schedule_refresh(dcm, REFRESH_MS);
}

void igp_dcm_refresh_soon(void)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		schedule_refresh(dcm, 0);
}

static void subscribe(void)
{
	uint32_t interval_ms = UINT32_MAX;
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		interval_ms = MIN(interval_ms, dcm->settings.engine.sample_interval_ms);
	igp_dcm_sampler_set_interval(interval_ms == UINT32_MAX ? 0 : interval_ms);
	igp_dcm_rebalance_subscribe();
}

void igp_dcm_configure(struct igp_dcm *dcm, const struct igp_dcm_settings *settings)
{
	const struct dcm_config old = dcm->settings.engine;

	igp_dcm_drain_cancel(dcm);
	dcm->settings = *settings;
	complete_config(dcm);
	apply_config(dcm, &old);
	subscribe();
	refresh(dcm);
}

void igp_dcm_configure_interface(struct interface *ifp,
				 const struct igp_dcm_interface_settings *settings)
{
	igp_dcm_interfaces_set(ifp, settings);
	igp_dcm_refresh_soon();
}

struct igp_dcm *igp_dcm_new(struct event_loop *loop, const struct igp_dcm_ops *ops, void *igp,
			    const char *name, vrf_id_t vrf_id)
{
	struct igp_dcm *dcm = XCALLOC(MTYPE_DCM_INSTANCE, sizeof(*dcm));

	dcm->engine = dcm_engine_new(&host, dcm, dcm_mix(frr_weak_random(), getpid()));
	if (!dcm->engine) {
		XFREE(MTYPE_DCM_INSTANCE, dcm);
		return NULL;
	}
	dcm->loop = loop;
	dcm->ops = ops;
	dcm->igp = igp;
	dcm->name = XSTRDUP(MTYPE_DCM_INSTANCE, name);
	dcm->vrf_id = vrf_id;
	dcm_config_defaults(&dcm->settings.engine);
	igp_dcm_ports_init(&dcm->ports);
	igp_dcm_install_start(dcm);
	igp_dcm_instances_add_tail(&igp_dcm_all, dcm);
	return dcm;
}

void igp_dcm_del(struct igp_dcm *dcm)
{
	dcm_engine_stop(dcm->engine, igp_dcm_now_ms());
	igp_dcm_leave_stop(dcm);
	igp_dcm_worker_stop(dcm);
	igp_dcm_pins_stop(dcm);
	igp_dcm_instances_del(&igp_dcm_all, dcm);
	subscribe();

	event_cancel(&dcm->t_tick);
	event_cancel(&dcm->t_refresh);
	igp_dcm_interfaces_clear(dcm);
	igp_dcm_install_stop(dcm);
	igp_dcm_meter_clear_labels(dcm);
	dcm_engine_free(dcm->engine);
	XFREE(MTYPE_DCM_INSTANCE, dcm->name);
	XFREE(MTYPE_DCM_INSTANCE, dcm);
}
