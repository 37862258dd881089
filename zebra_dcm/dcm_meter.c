// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Samples are read on the main pthread, because they are looked up in the RIB. Their number is
 * bounded, so that this is brief.
 *
 * Starting and closing a tap waits on the kernel, so a meter is lent to another pthread for that.
 * It is not the sampler's pthread, which must keep its rounds on time.
 */
#include <zebra.h>

#include "lib/frr_pthread.h"
#include "lib/network.h"
#include "lib/privs.h"
#include "lib/zclient.h"
#include "zebra/interface.h"
#include "zebra/rib.h"
#include "zebra/zebra_ns.h"
#include "zebra/zebra_router.h"
#include "zebra/zserv.h"

#include "lib/base/dcm_array.h"
#include "zebra_dcm/dcm_meter.h"
#include "zebra_dcm/dcm_netlink.h"
#include "zebra_dcm/dcm_tap.h"

DEFINE_MTYPE_STATIC(ZEBRA, DCM_METER, "DCM meter");

/*
 * All meters together aim at this many samples a second. A meter's sampling rate is changed only
 * when it is off by a factor of 1.5 or more.
 */
#define SAMPLES_PER_S 8000

/*
 * Each meter takes at least this many samples a second, but no more in a round than half its ring.
 */
#define LEAST_SAMPLES_PER_S    1000
#define MOST_SAMPLES_PER_ROUND (DCM_TAP_FRAMES / 2.0)

/* This is enough for a service that resolves over BGP, then a static route, then the IGP. */
#define MAX_RECURSION 4

extern struct zebra_privs_t zserv_privs;

PREDECL_DLIST(meters);

struct meter {
	struct meters_item item;
	/* The daemon that asked for the meter, or NULL once it no longer wants it. */
	struct zserv *client;
	uint32_t ifindex;
	/* While the meter is lent, only the tap pthread touches the members below. */
	bool lent;
	struct dcm_tap tap;
	uint32_t first_one_in;
	int result;
	uint64_t since_us;
};

DECLARE_DLIST(meters, struct meter, item);

static struct meters_head meters = INIT_DLIST(meters);
static struct frr_pthread *tap_pthread;
static int logged_result;

static void release(struct meter *meter);

static void meter_free(struct meter *meter)
{
	dcm_tap_close(&meter->tap);
	meters_del(&meters, meter);
	XFREE(MTYPE_DCM_METER, meter);
}

static void log_result(const struct meter *meter)
{
	if (meter->result < 0 && meter->result != logged_result)
		zlog_warn("DCM: cannot sample the packets of %s, so its traffic is estimated: %s",
			  ifindex2ifname((ifindex_t)meter->ifindex, VRF_DEFAULT),
			  safe_strerror(-meter->result));
	logged_result = meter->result;
}

static void on_returned(struct event *event)
{
	struct meter *meter = EVENT_ARG(event);

	meter->lent = false;
	if (meter->client)
		log_result(meter);
	else
		release(meter);
}

/* This function and the next run on the tap pthread. */
static void start_tap(struct event *event)
{
	struct meter *meter = EVENT_ARG(event);

	meter->result = dcm_tap_start(&meter->tap, meter->ifindex, meter->first_one_in);
	meter->since_us = dcm_netlink_now_us();
	if (meter->result < 0)
		dcm_tap_close(&meter->tap);
	event_add_event(zrouter.master, on_returned, meter, 0, NULL);
}

static void close_tap(struct event *event)
{
	struct meter *meter = EVENT_ARG(event);

	dcm_tap_close(&meter->tap);
	event_add_event(zrouter.master, on_returned, meter, 0, NULL);
}

static void lend(struct meter *meter, void (*work)(struct event *event))
{
	meter->lent = true;
	event_add_event(tap_pthread->master, work, meter, 0, NULL);
}

static void release(struct meter *meter)
{
	meter->client = NULL;
	if (meter->lent)
		return;
	if (meter->tap.fd >= 0)
		lend(meter, close_tap);
	else
		meter_free(meter);
}

static int start_pthread(void)
{
	int error;

	if (tap_pthread)
		return 0;
	tap_pthread = frr_pthread_new(NULL, "DCM taps", "zebra_dcm_tap");
	error = frr_pthread_run(tap_pthread, NULL);
	if (error) {
		frr_pthread_destroy(tap_pthread);
		tap_pthread = NULL;
		return -error;
	}
	frr_pthread_wait_running(tap_pthread);
	return 0;
}

static uint32_t choose_one_in(double packets_per_s, double round_s)
{
	double samples_per_s = (double)SAMPLES_PER_S / (double)meters_count(&meters);

	samples_per_s = MIN(MAX(samples_per_s, LEAST_SAMPLES_PER_S),
			    MOST_SAMPLES_PER_ROUND / round_s);
	return (uint32_t)MIN(packets_per_s / samples_per_s + 1, INT32_MAX);
}

void dcm_meter_request(struct zserv *client, const struct dcm_wire_meter *request)
{
	struct meter *meter;

	frr_each (meters, &meters, meter)
		if (meter->client == client && meter->ifindex == request->ifindex)
			break;
	if (meter && !request->packets_per_s)
		release(meter);
	if (meter || !request->packets_per_s)
		return;

	meter = XCALLOC(MTYPE_DCM_METER, sizeof(*meter));
	meter->client = client;
	meter->ifindex = request->ifindex;
	meter->tap.fd = -1;
	meters_add_tail(&meters, meter);
	meter->first_one_in = choose_one_in(request->packets_per_s,
					    MOST_SAMPLES_PER_ROUND / SAMPLES_PER_S);

	meter->result = start_pthread();
	if (meter->result == 0)
		frr_with_privs (&zserv_privs)
			meter->result = dcm_tap_open(&meter->tap);
	if (meter->result == 0)
		lend(meter, start_tap);
	else
		log_result(meter);
}

void dcm_meter_forget(struct zserv *client)
{
	struct meter *meter;

	frr_each_safe (meters, &meters, meter)
		if (meter->client == client)
			release(meter);
}

/*
 * Picks at random, by weight, one of a route's next hops that leave by an interface. For a
 * recursive route it returns the route's own next hop, and not what that resolves to.
 */
static const struct nexthop *pick_nexthop(const struct route_entry *route, ifindex_t ifindex)
{
	const struct nexthop *picked = NULL;
	const struct nexthop *nexthop;
	long total = 0;

	for (ALL_NEXTHOPS(route->nhe->nhg, nexthop)) {
		long weight = MAX(nexthop->weight, 1);

		if (nexthop->resolved || nexthop->ifindex != ifindex ||
		    !CHECK_FLAG(nexthop->flags, NEXTHOP_FLAG_ACTIVE))
			continue;
		total += weight;
		if (frr_weak_random() % total < weight)
			picked = nexthop;
	}
	while (picked && picked->rparent)
		picked = picked->rparent;
	return picked;
}

/* Whether one of our End.X SIDs chose this packet's link, in which case no route could move it. */
static bool is_cross_connected(const struct dcm_wire_flow *flow)
{
	const struct route_entry *route = NULL;
	const struct nexthop_srv6 *srv6;
	union g_addr sid;

	memcpy(&sid, flow->previous_sid, sizeof(flow->previous_sid));
	if (!IN6_IS_ADDR_UNSPECIFIED(&sid.ipv6))
		route = rib_match(AFI_IP6, SAFI_UNICAST, VRF_DEFAULT, &sid, NULL);
	srv6 = route && route->nhe->nhg.nexthop ? route->nhe->nhg.nexthop->nh_srv6 : NULL;
	return srv6 && srv6->seg6local_action == ZEBRA_SEG6_LOCAL_ACTION_END_X;
}

/* Finds the client's route that a packet follows, directly or through recursive routes. */
static void resolve(const struct zserv *client, const struct interface *ifp,
		    struct dcm_wire_flow *flow)
{
	afi_t afi = flow->kind == DCM_FLOW_IPV4 ? AFI_IP : AFI_IP6;
	struct dcm_wire_flow result = { .kind = DCM_FLOW_OTHER, .bytes = flow->bytes };
	union g_addr address;

	memcpy(&address, flow->address, sizeof(flow->address));
	if (is_cross_connected(flow)) {
		*flow = result;
		return;
	}
	for (int depth = 0; depth < MAX_RECURSION; depth++) {
		struct route_node *node = NULL;
		const struct route_entry *route = rib_match(afi, SAFI_UNICAST, ifp->vrf->vrf_id,
							    &address, &node);
		const struct nexthop *nexthop = route ? pick_nexthop(route, ifp->ifindex) : NULL;
		bool own = route && route->type == client->proto &&
			   route->instance == client->instance;

		/*
		 * If no route sends the packet this way, its label was popped here. The exception
		 * is a destination that the IGP routes elsewhere: that packet is on a detour, and
		 * does not count.
		 */
		if (!nexthop && depth == 0 && !(own && node->p.prefixlen))
			result.kind = afi == AFI_IP ? DCM_FLOW_POPPED_IPV4 : DCM_FLOW_POPPED_IPV6;
		if (nexthop && own) {
			result.kind = afi == AFI_IP ? DCM_FLOW_IPV4 : DCM_FLOW_IPV6;
			result.length = (uint8_t)node->p.prefixlen;
			memcpy(result.address, &node->p.u, prefix_blen(&node->p));
		}
		if (!nexthop || !nexthop->resolved || result.kind != DCM_FLOW_OTHER)
			break;

		address = nexthop->gate;
		afi = nexthop->type == NEXTHOP_TYPE_IPV4 ||
				      nexthop->type == NEXTHOP_TYPE_IPV4_IFINDEX
			      ? AFI_IP
			      : AFI_IP6;
		if (afi == AFI_IP6 && IS_MAPPED_IPV6(&nexthop->gate.ipv6)) {
			ipv4_mapped_ipv6_to_ipv4(&nexthop->gate.ipv6, &address.ipv4);
			afi = AFI_IP;
		}
	}
	*flow = result;
}

static int compare_flows(const void *left, const void *right)
{
	const struct dcm_wire_flow *a = left;
	const struct dcm_wire_flow *b = right;

	if (a->kind != b->kind)
		return numcmp(a->kind, b->kind);
	if (a->length != b->length)
		return numcmp(a->length, b->length);
	if (a->label != b->label)
		return numcmp(a->label, b->label);
	return memcmp(a->address, b->address, sizeof(a->address));
}

/* Merges the samples of each flow into one, and returns the number of flows. */
static size_t merge(struct dcm_wire_flow *samples, size_t count)
{
	size_t kept = 0;

	dcm_array_sort(samples, count, sizeof(*samples), compare_flows);
	for (size_t i = 0; i < count; i++) {
		if (kept && !compare_flows(&samples[kept - 1], &samples[i]))
			samples[kept - 1].bytes += samples[i].bytes;
		else
			samples[kept++] = samples[i];
	}
	return kept;
}

static size_t take_samples(struct meter *meter, const struct interface *ifp,
			   struct dcm_wire_flow *samples)
{
	uint64_t now_us = dcm_netlink_now_us();
	double round_s = (double)MAX(now_us - meter->since_us, 1000) / 1e6;
	uint64_t picked;
	size_t count = dcm_tap_read(&meter->tap, samples, &picked);
	uint64_t old = meter->tap.one_in;
	uint64_t new = choose_one_in((double)(picked * old) / round_s, round_s);

	/* On failure the old rate stays, and the ring still bounds the work. */
	if (2 * new >= 3 * old || 2 * old >= 3 * new)
		(void)dcm_tap_set_rate(&meter->tap, (uint32_t)new);
	meter->since_us = now_us;

	for (size_t i = 0; i < count; i++)
		if (samples[i].kind == DCM_FLOW_IPV4 || samples[i].kind == DCM_FLOW_IPV6)
			resolve(meter->client, ifp, &samples[i]);
	return merge(samples, count);
}

static void report(struct meter *meter,
		   void (*fn)(struct zserv *client, const struct dcm_wire_traffic *traffic))
{
	const struct interface *ifp = if_lookup_by_index_per_ns(zebra_ns_lookup(NS_DEFAULT),
								meter->ifindex);
	struct dcm_wire_traffic traffic = {
		.ifindex = meter->ifindex,
		.error = (uint16_t)-meter->result,
		.since_us = meter->since_us,
	};
	struct dcm_wire_flow *samples;
	size_t count;

	if (traffic.error)
		fn(meter->client, &traffic);
	if (traffic.error || !ifp)
		return;

	samples = XMALLOC(MTYPE_DCM_METER, DCM_TAP_FRAMES * sizeof(*samples));
	count = take_samples(meter, ifp, samples);
	for (size_t sent = 0; sent < count; sent += traffic.flow_count) {
		traffic.flow_count = MIN(count - sent, DCM_WIRE_MAX_FLOWS);
		memcpy(traffic.flows, samples + sent, traffic.flow_count * sizeof(*samples));
		fn(meter->client, &traffic);
	}
	XFREE(MTYPE_DCM_METER, samples);
}

void dcm_meter_report(struct zserv *client,
		      void (*fn)(struct zserv *client, const struct dcm_wire_traffic *traffic))
{
	struct meter *meter;

	frr_each (meters, &meters, meter)
		if (meter->client == client && !meter->lent)
			report(meter, fn);
}

void dcm_meter_fini(void)
{
	struct meter *meter;

	if (tap_pthread) {
		frr_pthread_stop(tap_pthread, NULL);
		frr_pthread_destroy(tap_pthread);
		tap_pthread = NULL;
	}
	while ((meter = meters_first(&meters))) {
		event_cancel_event(zrouter.master, meter);
		meter_free(meter);
	}
}
