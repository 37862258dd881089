// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An instance: the engine's host, its timers, and its settings.
 */
#include "igp_dcm/core/instance.h"

#include "affinitymap.h"
#include "monotime.h"
#include "network.h"
#include "plist.h"

#include "igp_dcm/zebra/control.h"
#include "igp_dcm/host/leave.h"
#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/nexthop.h"
#include "igp_dcm/zebra/pins.h"
#include "igp_dcm/core/port.h"
#include "igp_dcm/probe/probe.h"
#include "igp_dcm/zebra/rebalance.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/zebra/sampler.h"
#include "igp_dcm/host/worker.h"

/* Affinity-maps, timers and bandwidths change with no hook for us. */
#define REFRESH_MS 1000

/* One idle round can fall between zebra's notice to bgpd and the routes that bgpd sends back. */
#define IDLE_ROUNDS 2

/* A new zebra is idle until the IGP sends it all routes again, 100 ms after it has the addresses. */
#define REPLAY_MS 500

/* A zebra without the module cannot say when it is idle, and is given this long. */
#define UNSEEN_INSTALL_MS 2000

/* So many routes take a few milliseconds to send, and then the daemon's other events get a turn. */
#define BATCH_ROUTES 128

/*
 * In a storm of LSPs, reading the database takes a quarter of the time at most, unless that would
 * put off the end of an offload for half as long as an OFA label keeps its old next hops.
 */
#define READ_GAP_TIMES	  3
#define LEAST_READ_GAP_MS 20
#define MOST_READ_GAP_MS  100

/* The IGP takes one packet for each event, and a link's two ends speak at once. */
#define BURST_MS 2

/* See zebra-notify-failures.patch. */
#define NOTIFY_FAILURES 2

DEFINE_MGROUP(DCM, "Distributed Congestion Mitigation");
DEFINE_MTYPE_STATIC(DCM, DCM_INSTANCE, "DCM instance");

/* libfrr exports this, but declares it in no header. */
extern struct affinity_maps affinity_map_master;

struct igp_dcm_instances_head igp_dcm_all = INIT_DLIST(igp_dcm_all);

static struct event_loop *event_loop;
static struct zclient *zebra;

uint64_t igp_dcm_now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
}

static long ms_until(uint64_t time_ms)
{
	uint64_t now_ms = igp_dcm_now_ms();

	return (long)(time_ms - MIN(time_ms, now_ms));
}

long igp_dcm_read_delay_ms(uint64_t next_read_ms)
{
	return DCM_MAX(ms_until(next_read_ms), BURST_MS);
}

uint64_t igp_dcm_next_read_ms(uint64_t began_ms)
{
	uint64_t now_ms = igp_dcm_now_ms();
	uint64_t gap_ms = READ_GAP_TIMES * (now_ms - began_ms);

	return now_ms + DCM_MIN(DCM_MAX(gap_ms, LEAST_READ_GAP_MS), MOST_READ_GAP_MS);
}

void igp_dcm_key_from_prefix(struct dcm_route_key *key, const struct prefix *prefix,
			     uint8_t algorithm)
{
	struct prefix masked;

	prefix_copy(&masked, prefix);
	apply_mask(&masked);
	*key = (struct dcm_route_key){
		.algorithm = algorithm,
		.ip_version = prefix->family == AF_INET6 ? 6 : 4,
		.length = prefix->prefixlen,
	};
	memcpy(key->address, masked.u.val,
	       key->ip_version == 6 ? IPV6_MAX_BYTELEN : IPV4_MAX_BYTELEN);
}

void igp_dcm_key_to_prefix(const struct dcm_route_key *key, struct prefix *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	prefix->family = key->ip_version == 6 ? AF_INET6 : AF_INET;
	prefix->prefixlen = key->length;
	memcpy(prefix->u.val, key->address, sizeof(key->address));
}

void igp_dcm_affinity_read(const struct admin_group *group, struct dcm_affinity *affinity)
{
	size_t words = admin_group_nb_words(group);

	for (size_t i = 0; i < MIN(words, (size_t)DCM_AFFINITY_WORDS); i++)
		affinity->words[i] = admin_group_get_offset(group, i);
}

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

static void await_installation(struct igp_dcm *dcm, uint64_t from_ms)
{
	dcm->installing = true;
	dcm->busy_ms = MAX(dcm->busy_ms, from_ms);
	dcm->idle_rounds = 0;
}

static void host_program(void *arg, const struct dcm_route_key *key)
{
	struct igp_dcm *dcm = arg;
	struct prefix prefix;

	igp_dcm_key_to_prefix(key, &prefix);
	igp_dcm_pins_release(dcm, key);
	dcm->ops->resend(dcm, &prefix, key->algorithm);
	igp_dcm_control_review(dcm, key);
	await_installation(dcm, igp_dcm_now_ms());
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
	igp_dcm_describe_tunnel(arg, key, target, tunnel);
}

static void host_meter(void *arg, uint32_t id, bool on)
{
	struct igp_dcm_port *port = igp_dcm_port_find(arg, (ifindex_t)id);

	if (port)
		igp_dcm_meter_set(port, on);
}

static void host_plan(void *arg, struct dcm_plan *plan)
{
	igp_dcm_worker_submit(arg, event_loop, plan);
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

static void on_tick(struct event *event)
{
	struct igp_dcm *dcm = EVENT_ARG(event);

	dcm_engine_tick(dcm->engine, igp_dcm_now_ms());
	igp_dcm_reschedule(dcm);
}

void igp_dcm_reschedule(struct igp_dcm *dcm)
{
	uint64_t deadline_ms = dcm_engine_deadline(dcm->engine);

	event_cancel(&dcm->t_tick);
	if (deadline_ms != DCM_NEVER)
		event_add_timer_msec(event_loop, on_tick, dcm, ms_until(deadline_ms), &dcm->t_tick);
}

static int affinity_bit(const char *name)
{
	const struct affinity_map *map = name[0] ? affinity_map_get(name) : NULL;

	if (!name[0])
		return DCM_BIT_UNSET;
	return map ? map->bit_position : DCM_BIT_UNMAPPED;
}

/* Fills in what comes from outside the dcm node. */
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

bool igp_dcm_avoids(const struct igp_dcm *dcm, const char *name, const char *id)
{
	for (size_t i = 0; i < IGP_DCM_MAX_AVOIDED && dcm->settings.avoided_routers[i][0]; i++)
		if (strmatch(dcm->settings.avoided_routers[i], name) ||
		    strmatch(dcm->settings.avoided_routers[i], id))
			return true;
	return false;
}

bool igp_dcm_is_ofa(const struct igp_dcm *dcm, uint8_t algorithm)
{
	for (uint8_t topology = 0; algorithm && topology < DCM_MAX_TOPOLOGIES; topology++)
		if (dcm_engine_is_ofa(dcm->engine, topology, algorithm))
			return true;
	return false;
}

static bool same_bits(const struct dcm_config *a, const struct dcm_config *b)
{
	return a->congestion_bit == b->congestion_bit &&
	       a->high_utilization_bit == b->high_utilization_bit;
}

static void apply_config(struct igp_dcm *dcm, const struct dcm_config *old)
{
	const struct dcm_config *new = &dcm->settings.engine;

	dcm_engine_configure(dcm->engine, new, igp_dcm_now_ms());
	if (!same_bits(old, new) || old->load.application_bit != new->load.application_bit ||
	    (dcm_config_strategy(old)->detours == DCM_DETOUR_BACKUP) !=
		    (dcm_config_strategy(new)->detours == DCM_DETOUR_BACKUP))
		dcm->ops->readvertise(dcm);
	dcm->ops->reload(dcm);
}

/* Otherwise the signals of an offload that an earlier zebra installed would stand for good. */
static void assume_installation(struct igp_dcm *dcm)
{
	struct igp_dcm_sampler_status status;

	igp_dcm_sampler_get_status(&status);
	if (!dcm->installing || zebra->t_write ||
	    igp_dcm_now_ms() < dcm->busy_ms + UNSEEN_INSTALL_MS ||
	    (status.state != IGP_DCM_SAMPLER_NO_MODULE &&
	     status.state != IGP_DCM_SAMPLER_OTHER_VERSION))
		return;
	dcm->installing = false;
	dcm_engine_installed(dcm->engine, igp_dcm_now_ms());
}

static void on_refresh(struct event *event)
{
	igp_dcm_refresh(EVENT_ARG(event));
}

static void schedule_refresh(struct igp_dcm *dcm, long delay_ms)
{
	event_cancel(&dcm->t_refresh);
	event_add_timer_msec(event_loop, on_refresh, dcm, delay_ms, &dcm->t_refresh);
}

void igp_dcm_refresh(struct igp_dcm *dcm)
{
	const struct dcm_config old = dcm->settings.engine;
	const struct dcm_config *new = &dcm->settings.engine;

	complete_config(dcm);
	if (!same_bits(&old, new) || old.flood_throttle_ms != new->flood_throttle_ms ||
	    old.spf_delay_ms != new->spf_delay_ms || old.segment_limit != new->segment_limit ||
	    memcmp(&old.avoided_bits, &new->avoided_bits, sizeof(old.avoided_bits)) != 0 ||
	    memcmp(&old.named_bits, &new->named_bits, sizeof(old.named_bits)) != 0)
		apply_config(dcm, &old);
	igp_dcm_ports_sync(dcm);
	assume_installation(dcm);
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
	igp_dcm_refresh(dcm);
}

struct igp_dcm *igp_dcm_new(const struct igp_dcm_ops *ops, void *igp, const char *name,
			    vrf_id_t vrf_id)
{
	struct igp_dcm *dcm = XCALLOC(MTYPE_DCM_INSTANCE, sizeof(*dcm));

	dcm->engine = dcm_engine_new(&host, dcm, dcm_mix(frr_weak_random(), getpid()));
	if (!dcm->engine) {
		XFREE(MTYPE_DCM_INSTANCE, dcm);
		return NULL;
	}
	dcm->ops = ops;
	dcm->igp = igp;
	dcm->name = XSTRDUP(MTYPE_DCM_INSTANCE, name);
	dcm->vrf_id = vrf_id;
	dcm_config_defaults(&dcm->settings.engine);
	igp_dcm_ports_start(dcm);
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
	igp_dcm_ports_stop(dcm);
	igp_dcm_meter_clear_labels(dcm);
	dcm_engine_free(dcm->engine);
	XFREE(MTYPE_DCM_INSTANCE, dcm->name);
	XFREE(MTYPE_DCM_INSTANCE, dcm);
}

/* Routes that resolve over ours reach the FIB later than ours do, so wait for all of zebra. */
static void follow_installation(struct igp_dcm *dcm, uint64_t time_ms, bool idle)
{
	if (!dcm->installing || time_ms <= dcm->busy_ms)
		return;
	if (!idle) {
		dcm->busy_ms = time_ms;
		dcm->idle_rounds = 0;
	} else if (++dcm->idle_rounds >= IDLE_ROUNDS) {
		dcm->installing = false;
		dcm_engine_installed(dcm->engine, dcm->busy_ms);
	}
}

void igp_dcm_sample_round(uint64_t time_us, bool zebra_idle)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		follow_installation(dcm, time_us / 1000, zebra_idle && !zebra->t_write);
		igp_dcm_meter_round(dcm);
		igp_dcm_reschedule(dcm);
	}
}

int igp_dcm_zebra_connected(struct zclient *zclient)
{
	struct igp_dcm *dcm;

	if (zclient->sock < 0)
		return 0;
	igp_dcm_sampler_connected();
	igp_dcm_rebalance_connected();
	igp_dcm_control_connected();
	igp_dcm_pins_resend();
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		igp_dcm_meter_connected(dcm);
		await_installation(dcm, igp_dcm_now_ms() + REPLAY_MS);
	}

	stream_reset(zebra->obuf);
	zclient_create_header(zebra->obuf, ZEBRA_ROUTE_NOTIFY_REQUEST, VRF_DEFAULT);
	stream_putc(zebra->obuf, NOTIFY_FAILURES);
	stream_putw_at(zebra->obuf, 0, stream_get_endp(zebra->obuf));
	zclient_send_message(zebra);
	return 0;
}

int igp_dcm_opaque_received(const struct zapi_opaque_msg *info, struct stream *s)
{
	igp_dcm_sampler_receive(info, s);
	if (info->type == DCM_OPAQUE_QUEUES)
		igp_dcm_rebalance_receive(s);
	if (info->type == DCM_OPAQUE_LEAVE)
		igp_dcm_leave_for_zebra();
	return 0;
}

int igp_dcm_route_notified(vrf_id_t vrf_id, const struct prefix *prefix,
			   enum zapi_route_notify_owner note)
{
	struct dcm_route_key key;
	struct igp_dcm *dcm;

	if (note != ZAPI_ROUTE_FAIL_INSTALL)
		return 0;
	igp_dcm_key_from_prefix(&key, prefix, 0);
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		if (dcm->vrf_id != vrf_id)
			continue;
		dcm_engine_install_failed(dcm->engine, &key, igp_dcm_now_ms());
		igp_dcm_reschedule(dcm);
	}
	return 0;
}

void igp_dcm_init(struct event_loop *loop, struct zclient *zclient)
{
	event_loop = loop;
	zebra = zclient;
	igp_dcm_port_init();
	igp_dcm_worker_init();
	igp_dcm_probe_init(loop);
	igp_dcm_control_init(zclient);
	igp_dcm_nexthop_init(zclient);
	igp_dcm_pins_init(zclient);
	igp_dcm_rebalance_init(zclient);
	igp_dcm_sampler_init(loop, zclient);
	igp_dcm_zebra_connected(zclient);
}

void igp_dcm_fini(void)
{
	igp_dcm_sampler_fini();
	igp_dcm_port_fini();
	igp_dcm_probe_fini();
}
