// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for zebra, which `zebra -M dcm` loads. It does for the IGP modules what only zebra can: it
 * reads the kernel, and reaches into the RIB. It has no configuration, and decides nothing.
 *
 *   dcm_wire.h     the messages to and from the IGP modules, which link the codec too
 *   dcm_sampler.h  reads the interfaces' counters, through dcm_netlink.h
 *   dcm_meter.h    measures the traffic of each route, through dcm_tap.h
 *   dcm_buckets.h  keeps the flow tables of `ecmp-rebalance`
 *   dcm_control.h  keeps the policy rules for control traffic
 *   dcm_sweep.h    removes the routes that an earlier zebra left in the kernel
 *   dcm_hold.h     holds back a stop or a command; the IGP modules link it too
 *
 * This file owns the subscribers, and takes no samples while there are none. Each subscriber is
 * served at the multiples of its interval, so that daemons with the same interval share a round.
 *
 * Subscribers belong to the main pthread. For a round, it lends the sampler to a pthread of the
 * module's own, which hands it back with an event. If the kernel holds that pthread up, rounds are
 * missed but zebra is not delayed.
 *
 * Before zebra stops, or drops an SRv6 locator, it asks its subscribers to take the router out of
 * all detours, and waits until each has answered or gone.
 */
#include <zebra.h>

#include <sys/ioctl.h>

#include "lib/frr_pthread.h"
#include "lib/libfrr.h"
#include "lib/stream.h"
#include "lib/workqueue.h"
#include "lib/zclient.h"
#include "zebra/debug.h"
#include "zebra/zapi_msg.h"
#include "zebra/zebra_dplane.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_router.h"
#include "zebra/zebra_srv6.h"
#include "zebra/zserv.h"

#include "loader/dcm_host.h"
#include "zebra_dcm/dcm_buckets.h"
#include "zebra_dcm/dcm_control.h"
#include "zebra_dcm/dcm_hold.h"
#include "zebra_dcm/dcm_meter.h"
#include "zebra_dcm/dcm_netlink.h"
#include "zebra_dcm/dcm_sampler.h"
#include "zebra_dcm/dcm_sweep.h"
#include "zebra_dcm/dcm_wire.h"

DEFINE_MTYPE_STATIC(ZEBRA, DCM_SUBSCRIBER, "DCM subscriber");

/*
 * An opaque message starts with its type, flags, and the sender's protocol, instance and session.
 */
#define OPAQUE_HEADER_SIZE 13

/* This bounds zebra's memory if a daemon stops reading its reports. */
#define MAX_QUEUED_MESSAGES 256

/* A daemon that has left all detours opens its links again unless it is asked this often. */
#define ASK_AGAIN_MS 500

extern struct frr_signal_t zebra_signals[];

static_assert(ZEBRA_HEADER_SIZE + OPAQUE_HEADER_SIZE + DCM_WIRE_MAX_SIZE <= ZEBRA_MAX_PACKET_SIZ,
	      "a full report must fit a ZAPI message");

PREDECL_DLIST(subscribers);

struct subscriber {
	struct subscribers_item item;
	struct zserv *client;
	uint64_t interval_us;
	/* The message type of its reports. A client can subscribe once to each type. */
	uint32_t type;
	uint64_t due_us;
	/* The subscriber gets the round that is under way. */
	bool in_round;
	/* The subscriber has been asked to leave all detours, and has not answered. */
	bool leaving;
};

DECLARE_DLIST(subscribers, struct subscriber, item);

static struct subscribers_head subscribers = INIT_DLIST(subscribers);
static struct frr_pthread *sampler_pthread;
static struct dcm_sampler *sampler;
static struct event *t_start;
static struct event *t_finish;
static struct event *t_ask;
static struct event *t_left;
static bool stopping;

static struct {
	bool under_way;
	uint64_t start_us;
	bool idle_at_start;
	int result;
	int logged_result;
} this_round;

static void schedule_round(void);

static bool client_has_input(struct zserv *client)
{
	int unread = 0;

	return stream_fifo_count_safe(client->ibuf_fifo) > 0 ||
	       (ioctl(client->sock, FIONREAD, &unread) == 0 && unread > 0);
}

/*
 * Whether every route and label that zebra was sent has gone to the kernel. This cannot see the one
 * batch that the dataplane pthread may be writing, which is in no queue.
 */
static bool zebra_is_idle(void)
{
	struct listnode *node;
	struct zserv *client;

	for (ALL_LIST_ELEMENTS_RO(zrouter.client_list, node, client))
		if (client_has_input(client))
			return false;

	return zrouter.mq->size == 0 &&
	       (!zrouter.lsp_process_q || work_queue_empty(zrouter.lsp_process_q)) &&
	       dplane_get_in_queue_len() == 0 && zebra_rib_dplane_results_count() == 0;
}

static void send_message(struct zserv *client, uint32_t type, const uint8_t *payload, size_t size)
{
	struct stream *s = stream_new(ZEBRA_HEADER_SIZE + OPAQUE_HEADER_SIZE + size);

	zclient_create_header(s, ZEBRA_OPAQUE_MESSAGE, VRF_DEFAULT);
	stream_putl(s, type);
	stream_putw(s, 0);
	stream_putc(s, ZEBRA_ROUTE_SYSTEM);
	stream_putw(s, 0);
	stream_putl(s, 0);
	stream_put(s, payload, size);
	stream_putw_at(s, 0, (uint16_t)stream_get_endp(s));
	zserv_send_message(client, s);
}

/* zebra keeps a closed client for a while, without its pthread, if another pthread is using it. */
static bool gets_round(const struct subscriber *subscriber)
{
	return subscriber->in_round && subscriber->client->pthread;
}

static void send_traffic(struct zserv *client, const struct dcm_wire_traffic *traffic)
{
	uint8_t payload[DCM_WIRE_MAX_SIZE];

	send_message(client, DCM_OPAQUE_TRAFFIC, payload, dcm_wire_put_traffic(payload, traffic));
}

static void publish_traffic(void)
{
	struct subscriber *subscriber;

	frr_each (subscribers, &subscribers, subscriber)
		if (gets_round(subscriber) && subscriber->type == DCM_OPAQUE_REPORT)
			dcm_meter_report(subscriber->client, send_traffic);
}

static void publish(const struct dcm_report *report)
{
	uint8_t payload[DCM_WIRE_MAX_SIZE];
	size_t size = dcm_wire_put_report(payload, report);
	struct subscriber *subscriber;

	frr_each (subscribers, &subscribers, subscriber)
		if (gets_round(subscriber))
			send_message(subscriber->client, subscriber->type, payload, size);
}

static void log_result(void)
{
	if (this_round.result == this_round.logged_result)
		return;

	this_round.logged_result = this_round.result;
	if (this_round.result < 0)
		zlog_warn("DCM: cannot read interface counters from the kernel: %s",
			  safe_strerror(-this_round.result));
	else
		zlog_info("DCM: reading interface counters again");
}

static void finish_round(struct event *event)
{
	struct dcm_report report = {
		.time_us = this_round.start_us,
		.zebra_idle = this_round.idle_at_start && zebra_is_idle(),
		.stale_offloads = dcm_sweep_has_offloads(),
		.host.zebra_mpls = mpls_enabled,
		.host.nexthop_groups = dcm_buckets_supported(),
		.host.srv6_source =
			!IN6_IS_ADDR_UNSPECIFIED(&zebra_srv6_get_default()->encap_src_addr),
	};

	this_round.under_way = false;
	log_result();
	if (this_round.result == 0) {
		publish_traffic();
		dcm_sampler_report(sampler, &report, publish);
	}
	schedule_round();
}

/* The only function that runs on the sampler's pthread. */
static void take_round(struct event *event)
{
	this_round.result = dcm_sampler_read(sampler);
	event_add_event(zrouter.master, finish_round, NULL, 0, &t_finish);
}

static void start_round(struct event *event)
{
	uint64_t now_us = dcm_netlink_now_us();
	struct subscriber *subscriber;

	frr_each (subscribers, &subscribers, subscriber) {
		bool due = subscriber->due_us <= now_us;

		subscriber->in_round = due &&
				       stream_fifo_count_safe(subscriber->client->obuf_fifo) <
					       MAX_QUEUED_MESSAGES;
		if (due)
			subscriber->due_us = now_us - now_us % subscriber->interval_us +
					     subscriber->interval_us;
	}

	if (!sampler)
		sampler = dcm_sampler_new();
	if (!sampler_pthread) {
		sampler_pthread = frr_pthread_new(NULL, "DCM sampler", "zebra_dcm");
		frr_pthread_run(sampler_pthread, NULL);
		frr_pthread_wait_running(sampler_pthread);
	}

	this_round.under_way = true;
	this_round.start_us = now_us;
	this_round.idle_at_start = zebra_is_idle();
	event_add_event(sampler_pthread->master, take_round, NULL, 0, NULL);
}

static void schedule_round(void)
{
	uint64_t now_us = dcm_netlink_now_us();
	uint64_t due_us = UINT64_MAX;
	struct subscriber *subscriber;
	struct timeval wait = { 0 };

	if (this_round.under_way)
		return;

	event_cancel(&t_start);
	if (!subscribers_count(&subscribers)) {
		dcm_sampler_free(&sampler);
		return;
	}

	frr_each (subscribers, &subscribers, subscriber)
		due_us = MIN(due_us, subscriber->due_us);
	if (due_us > now_us) {
		wait.tv_sec = (time_t)((due_us - now_us) / 1000000);
		wait.tv_usec = (suseconds_t)((due_us - now_us) % 1000000);
	}
	event_add_timer_tv(zrouter.master, start_round, NULL, &wait, &t_start);
}

static void ask_to_leave(struct event *event)
{
	const uint8_t version = DCM_WIRE_VERSION;
	struct subscriber *subscriber;

	if (!dcm_hold_is_holding())
		return;
	frr_each (subscribers, &subscribers, subscriber)
		if (subscriber->type == DCM_OPAQUE_REPORT && subscriber->client->pthread)
			send_message(subscriber->client, DCM_OPAQUE_LEAVE, &version,
				     sizeof(version));
	event_add_timer_msec(zrouter.master, ask_to_leave, NULL, ASK_AGAIN_MS, &t_ask);
}

static bool withdraw(const struct dcm_hold_command *command)
{
	struct subscriber *subscriber;
	bool any = false;

	frr_each (subscribers, &subscribers, subscriber) {
		subscriber->leaving = subscriber->type == DCM_OPAQUE_REPORT;
		any |= subscriber->leaving;
	}
	event_cancel(&t_ask);
	event_add_event(zrouter.master, ask_to_leave, NULL, 0, &t_ask);
	return any;
}

static void release_if_all_left(struct event *event)
{
	struct subscriber *subscriber;

	frr_each (subscribers, &subscribers, subscriber)
		if (subscriber->leaving)
			return;
	dcm_hold_release();
}

static void on_left(const struct zserv *client)
{
	struct subscriber *subscriber;

	frr_each (subscribers, &subscribers, subscriber)
		if (subscriber->client == client)
			subscriber->leaving = false;
	if (dcm_hold_is_holding())
		event_add_event(zrouter.master, release_if_all_left, NULL, 0, &t_left);
}

static void unsubscribe(struct zserv *client, uint32_t type)
{
	struct subscriber *subscriber;

	if (type == DCM_OPAQUE_REPORT) {
		dcm_meter_forget(client);
		on_left(client);
	}
	frr_each_safe (subscribers, &subscribers, subscriber) {
		if (subscriber->client != client || subscriber->type != type)
			continue;
		subscribers_del(&subscribers, subscriber);
		XFREE(MTYPE_DCM_SUBSCRIBER, subscriber);
		schedule_round();
	}
}

static int on_client_close(struct zserv *client)
{
	unsubscribe(client, DCM_OPAQUE_REPORT);
	unsubscribe(client, DCM_OPAQUE_QUEUES);
	dcm_buckets_forget(client);
	return 0;
}

static void subscribe(struct zserv *client, uint32_t type, uint32_t interval_ms)
{
	struct subscriber *subscriber;
	uint64_t now_us = dcm_netlink_now_us();

	frr_each (subscribers, &subscribers, subscriber)
		if (subscriber->client == client && subscriber->type == type)
			break;
	if (!subscriber) {
		subscriber = XCALLOC(MTYPE_DCM_SUBSCRIBER, sizeof(*subscriber));
		subscriber->client = client;
		subscriber->type = type;
		subscribers_add_tail(&subscribers, subscriber);
	}

	subscriber->interval_us = (uint64_t)interval_ms * 1000;
	subscriber->due_us = now_us - now_us % subscriber->interval_us + subscriber->interval_us;
	schedule_round();
}

static void on_meter_request(struct zserv *client, struct stream *s)
{
	struct dcm_wire_meter request;

	if (dcm_wire_get_meter(stream_pnt(s), STREAM_READABLE(s), &request) == DCM_WIRE_OK)
		dcm_meter_request(client, &request);
	else
		zlog_warn("DCM: ignoring a malformed request for traffic from %s",
			  zebra_route_string(client->proto));
}

static void on_table(struct zserv *client, struct stream *s)
{
	struct dcm_flow_table table;
	bool present;

	if (dcm_wire_get_table(stream_pnt(s), STREAM_READABLE(s), &table, &present) == DCM_WIRE_OK)
		dcm_buckets_request(client, &table, present);
	else
		zlog_warn("DCM: ignoring a malformed flow table from %s",
			  zebra_route_string(client->proto));
}

static int on_opaque_message(struct zserv *client, const struct zapi_opaque_msg *info,
			     struct stream *s)
{
	const char *daemon_name = zebra_route_string(client->proto);
	const uint8_t version = DCM_WIRE_VERSION;
	uint32_t type = info->type == DCM_OPAQUE_SUBSCRIBE ? DCM_OPAQUE_REPORT : DCM_OPAQUE_QUEUES;
	uint32_t interval_ms;

	if (info->type == DCM_OPAQUE_LEFT)
		on_left(client);
	if (info->type == DCM_OPAQUE_METER && !stopping)
		on_meter_request(client, s);
	if (info->type == DCM_OPAQUE_TABLE && !stopping)
		on_table(client, s);
	if ((info->type != DCM_OPAQUE_SUBSCRIBE && info->type != DCM_OPAQUE_WATCH_QUEUES) ||
	    stopping)
		return 0;

	switch (dcm_wire_get_subscribe(stream_pnt(s), STREAM_READABLE(s), &interval_ms)) {
	case DCM_WIRE_OK:
		if (IS_ZEBRA_DEBUG_EVENT)
			zlog_debug("DCM: %s asks for a sample interval of %u ms", daemon_name,
				   interval_ms);
		if (interval_ms)
			subscribe(client, type, interval_ms);
		else
			unsubscribe(client, type);
		break;
	case DCM_WIRE_OTHER_VERSION:
		zlog_warn("DCM: %s runs another version of frr-dcm; restart it and zebra",
			  daemon_name);
		/* A report of our version lets the daemon's show command name the mismatch too. */
		send_message(client, DCM_OPAQUE_REPORT, &version, sizeof(version));
		break;
	case DCM_WIRE_MALFORMED:
		zlog_warn("DCM: ignoring a malformed subscription from %s", daemon_name);
		break;
	}
	return 0;
}

static int zebra_dcm_early_fini(void)
{
	struct subscriber *subscriber;

	stopping = true;
	if (sampler_pthread) {
		frr_pthread_stop(sampler_pthread, NULL);
		frr_pthread_destroy(sampler_pthread);
		sampler_pthread = NULL;
	}
	event_cancel(&t_start);
	event_cancel(&t_finish);
	event_cancel(&t_ask);
	event_cancel(&t_left);
	dcm_meter_fini();
	dcm_buckets_fini();
	dcm_control_fini();
	dcm_sweep_fini();

	while ((subscriber = subscribers_pop(&subscribers)))
		XFREE(MTYPE_DCM_SUBSCRIBER, subscriber);
	dcm_sampler_free(&sampler);
	return 0;
}

static int zebra_dcm_late_init(struct event_loop *loop)
{
	static const struct dcm_hold_rule rules[] = {
		{ SEGMENT_ROUTING_NODE, "no srv6" },
		{ SRV6_LOCS_NODE, "no locator" },
		{ 0 },
	};
	static const struct dcm_hold_client client = { zebra_signals, rules, withdraw };

	dcm_hold_init(loop, &client);
	return 0;
}

static int zebra_dcm_init(void)
{
	if (!dcm_host_is_compatible())
		return 0;

	dcm_control_init();
	dcm_sweep_init();
	dcm_buckets_init();
	hook_register(zserv_opaque_message, on_opaque_message);
	hook_register(zserv_client_close, on_client_close);
	hook_register(frr_late_init, zebra_dcm_late_init);
	hook_register(frr_early_fini, zebra_dcm_early_fini);
	return 0;
}

FRR_MODULE_SETUP(.name = "zebra_dcm", .version = DCM_VERSION,
		 .description = "Interface samples for Distributed Congestion Mitigation",
		 .init = zebra_dcm_init);
