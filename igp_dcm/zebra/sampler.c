// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/sampler.h"

#include "log.h"
#include "stream.h"

#include "igp_dcm/zebra/connection.h"

/* zebra counts as silent after this many intervals, but no sooner than this. */
#define SILENT_INTERVALS 8
#define SILENT_MIN_MS	 2000

/* This is a little more than the default sample interval, so the timer seldom fires. */
#define OVERDUE_MS 300

static struct {
	struct event_loop *loop;
	void (*lost)(void);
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

static void on_silence(struct event *event)
{
	if (!igp_dcm_zebra_is_connected())
		set_state(IGP_DCM_SAMPLER_NO_ZEBRA);
	else if (sampler.status.has_host)
		set_state(IGP_DCM_SAMPLER_STALLED);
	else
		set_state(IGP_DCM_SAMPLER_NO_MODULE);
}

/*
 * FRR has no hook for a closed connection, so we look whenever a round is late. We keep looking,
 * because a zebra that hangs may be killed later.
 */
static void on_overdue(struct event *event)
{
	if (!sampler.interval_ms)
		return;
	if (igp_dcm_zebra_is_connected())
		event_add_timer_msec(sampler.loop, on_overdue, NULL, OVERDUE_MS,
				     &sampler.t_overdue);
	else
		sampler.lost();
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

	dcm_wire_put_subscribe(payload, sampler.interval_ms);
	igp_dcm_zebra_send(DCM_OPAQUE_SUBSCRIBE, payload, sizeof(payload));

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

bool igp_dcm_sampler_read(struct stream *s, struct dcm_report *report)
{
	if (!sampler.interval_ms)
		return false;
	if (dcm_wire_get_report(stream_pnt(s), STREAM_READABLE(s), report) == DCM_WIRE_OK)
		return true;
	event_cancel(&sampler.t_silent);
	set_state(IGP_DCM_SAMPLER_OTHER_VERSION);
	return false;
}

bool igp_dcm_sampler_end_round(const struct dcm_report *report)
{
	sampler.status.rounds++;
	sampler.status.has_host = true;
	sampler.status.host = report->host;
	sampler.status.zebra_idle = report->zebra_idle && !igp_dcm_zebra_has_backlog();
	set_state(IGP_DCM_SAMPLER_RECEIVING);
	expect_round();
	return sampler.status.zebra_idle;
}

void igp_dcm_sampler_get_status(struct igp_dcm_sampler_status *status)
{
	*status = sampler.status;
	if (sampler.interval_ms && !igp_dcm_zebra_is_connected()) {
		status->state = IGP_DCM_SAMPLER_NO_ZEBRA;
		status->has_host = false;
	}
}

void igp_dcm_sampler_init(struct event_loop *loop, void (*lost)(void))
{
	sampler.loop = loop;
	sampler.lost = lost;
}

void igp_dcm_sampler_fini(void)
{
	event_cancel(&sampler.t_silent);
	event_cancel(&sampler.t_overdue);
	memset(&sampler, 0, sizeof(sampler));
}
