// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The sample client. It shares the daemon's own connection to zebra: when a
 * second one closed, zebra would remove the daemon's routes.
 */
#include <zebra.h>

#include "log.h"
#include "stream.h"

#include "igp_dcm/host/leave.h"
#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/sampler.h"

/* zebra counts as silent after this many intervals, but no sooner than this. */
#define SILENT_INTERVALS 8
#define SILENT_MIN_MS	 2000

/* A little more than the default interval, so that this timer seldom runs. */
#define OVERDUE_MS 300

static struct {
	struct event_loop *loop;
	struct zclient *zclient;
	uint32_t interval_ms;
	struct igp_dcm_sampler_status status;
	struct event *t_silent;
	struct event *t_overdue;
} sampler;

static void set_state(enum igp_dcm_sampler_state state)
{
	enum igp_dcm_sampler_state old = sampler.status.state;

	if (state == old)
		return;

	sampler.status.state = state;
	if (state == IGP_DCM_SAMPLER_NO_MODULE)
		zlog_warn(
			"DCM: zebra sends no samples, so nothing is offloaded; start it with -M dcm");
	else if (state == IGP_DCM_SAMPLER_OTHER_VERSION)
		zlog_warn(
			"DCM: zebra runs another version of frr-dcm, so nothing is offloaded; restart FRR");
	else if (state == IGP_DCM_SAMPLER_STALLED)
		zlog_warn("DCM: zebra's samples have stopped, so nothing is offloaded");
	else if (state == IGP_DCM_SAMPLER_RECEIVING && old != IGP_DCM_SAMPLER_STARTING)
		zlog_info("DCM: receiving samples from zebra");
}

static bool connected(void)
{
	return sampler.zclient && sampler.zclient->sock >= 0;
}

static void on_silence(struct event *event)
{
	if (!connected())
		set_state(IGP_DCM_SAMPLER_NO_ZEBRA);
	else if (sampler.status.has_host)
		set_state(IGP_DCM_SAMPLER_STALLED);
	else
		set_state(IGP_DCM_SAMPLER_NO_MODULE);
}

/* No hook says that the connection has closed. A zebra that hangs may also be killed later. */
static void on_overdue(struct event *event)
{
	if (!sampler.interval_ms)
		return;
	if (connected())
		event_add_timer_msec(sampler.loop, on_overdue, NULL, OVERDUE_MS,
				     &sampler.t_overdue);
	else
		igp_dcm_leave_zebra_lost();
}

static void expect_round(void)
{
	event_cancel(&sampler.t_overdue);
	event_add_timer_msec(sampler.loop, on_overdue, NULL, OVERDUE_MS, &sampler.t_overdue);
	event_cancel(&sampler.t_silent);
	event_add_timer_msec(sampler.loop, on_silence, NULL,
			     MAX(SILENT_MIN_MS, (long)SILENT_INTERVALS * sampler.interval_ms),
			     &sampler.t_silent);
}

static void subscribe(void)
{
	uint8_t payload[DCM_WIRE_SUBSCRIBE_SIZE];

	/* A failure closes the connection, and the next one subscribes again. */
	dcm_wire_put_subscribe(payload, sampler.interval_ms);
	if (connected())
		zclient_send_opaque(sampler.zclient, DCM_OPAQUE_SUBSCRIBE, payload,
				    sizeof(payload));

	if (sampler.interval_ms) {
		expect_round();
		if (sampler.status.state != IGP_DCM_SAMPLER_RECEIVING)
			set_state(IGP_DCM_SAMPLER_STARTING);
	} else {
		event_cancel(&sampler.t_silent);
		set_state(IGP_DCM_SAMPLER_OFF);
	}
}

void igp_dcm_sampler_set_interval(uint32_t interval_ms)
{
	if (interval_ms == sampler.interval_ms || !sampler.loop)
		return;

	sampler.interval_ms = interval_ms;
	subscribe();
}

void igp_dcm_sampler_connected(void)
{
	sampler.status.has_host = false;
	if (!sampler.interval_ms)
		return;

	set_state(IGP_DCM_SAMPLER_STARTING);
	subscribe();
}

void igp_dcm_sampler_meter(const struct dcm_wire_meter *meter)
{
	uint8_t payload[DCM_WIRE_METER_SIZE];

	dcm_wire_put_meter(payload, meter);
	if (connected())
		zclient_send_opaque(sampler.zclient, DCM_OPAQUE_METER, payload, sizeof(payload));
}

/* The report that follows will name a mismatch of versions. */
static void receive_traffic(struct stream *s)
{
	struct dcm_wire_traffic traffic;

	if (dcm_wire_get_traffic(stream_pnt(s), STREAM_READABLE(s), &traffic) == DCM_WIRE_OK)
		igp_dcm_meter_receive(&traffic);
}

struct dcm_sample igp_dcm_sample_of(const struct dcm_wire_link *link)
{
	return (struct dcm_sample){
		.time_us = link->time_us,
		.tx_bytes = link->tx_bytes,
		.tx_packets = link->tx_packets,
		.tx_drops = link->tx_drops,
		.qdisc_drops = link->qdisc_drops,
		.backlog_bytes = link->backlog_bytes,
	};
}

static void deliver(const struct dcm_wire_link *link)
{
	const struct dcm_sample sample = igp_dcm_sample_of(link);
	/* This finds it in any VRF of zebra's own namespace, and in no other namespace. */
	const struct interface *ifp = if_lookup_by_index((ifindex_t)link->ifindex, VRF_DEFAULT);
	struct igp_dcm *dcm;

	if (!ifp)
		return;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		struct igp_dcm_port *port = igp_dcm_port_find(dcm, ifp->ifindex);

		if (port && dcm->vrf_id == ifp->vrf->vrf_id)
			port->reading = *link;
	}
	igp_dcm_sample(ifp->vrf->vrf_id, ifp->ifindex, &sample, link->speed_mbps);
}

void igp_dcm_sampler_receive(const struct zapi_opaque_msg *info, struct stream *s)
{
	struct dcm_report report;

	if (info->type == DCM_OPAQUE_TRAFFIC)
		receive_traffic(s);
	if (info->type != DCM_OPAQUE_REPORT || !sampler.interval_ms)
		return;

	if (dcm_wire_get_report(stream_pnt(s), STREAM_READABLE(s), &report) != DCM_WIRE_OK) {
		event_cancel(&sampler.t_silent);
		set_state(IGP_DCM_SAMPLER_OTHER_VERSION);
		return;
	}

	for (size_t i = 0; i < report.link_count; i++)
		deliver(&report.links[i]);
	if (!report.last)
		return;

	if (report.stale_offloads)
		igp_dcm_leave_stale_offloads();
	sampler.status.rounds++;
	sampler.status.has_host = true;
	sampler.status.host = report.host;
	/* zebra cannot know of routes that are still in this daemon's buffer. */
	sampler.status.zebra_idle = report.zebra_idle && !sampler.zclient->t_write;
	set_state(IGP_DCM_SAMPLER_RECEIVING);
	expect_round();
	igp_dcm_sample_round(report.time_us, sampler.status.zebra_idle);
}

void igp_dcm_sampler_get_status(struct igp_dcm_sampler_status *status)
{
	*status = sampler.status;
	if (sampler.interval_ms && !connected()) {
		status->state = IGP_DCM_SAMPLER_NO_ZEBRA;
		status->has_host = false;
	}
}

void igp_dcm_sampler_init(struct event_loop *loop, struct zclient *zclient)
{
	sampler.loop = loop;
	sampler.zclient = zclient;
}

void igp_dcm_sampler_fini(void)
{
	event_cancel(&sampler.t_silent);
	event_cancel(&sampler.t_overdue);
	memset(&sampler, 0, sizeof(sampler));
}
