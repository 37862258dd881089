// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/host/leave.h"

#include "igp_dcm/host/worker.h"
#include "igp_dcm/zebra/connection.h"
#include "igp_dcm/zebra/sampler.h"

#define POLL_MS 20

/*
 * The longest wait for other routers. They end their offloads as soon as the signal arrives,
 * without waiting for SPF, so this is ample.
 */
#define MOST_GRACE_MS 1000

/* The whole withdrawal must end before zebra gives up waiting for it. */
#define MOST_WAIT_MS (DCM_HOLD_LIMIT_MS - 1000)

/* A zebra that is still waiting asks again sooner than this, so the links stay closed for it. */
#define LEAST_ABSENCE_MS 2000

DEFINE_MTYPE_STATIC(DCM, DCM_LEAVE, "DCM withdrawal");

enum phase {
	PRESENT,
	CLOSING, /* until our offloads are gone, and the signal has been flooded */
	WAITING, /* until the other routers have moved their traffic */
	ABSENT,	 /* until the change that we left for has been flooded too */
};

/* An instance has this structure for as long as its engine is retired. */
struct igp_dcm_leave {
	enum phase phase;
	uint64_t until_ms; /* when the phase ends; CLOSING usually ends sooner */
	void (*drained)(struct igp_dcm *dcm);
	struct event *t_poll;
	struct event *t_flood;
};

static const struct igp_dcm_leave_host *host;
static bool zebra_waits;
static struct event *t_announce;

static bool is_leaving(const struct igp_dcm *dcm)
{
	return dcm->leave && (dcm->leave->phase == CLOSING || dcm->leave->phase == WAITING);
}

static bool any_is_leaving(void)
{
	const struct igp_dcm *dcm;

	frr_each (igp_dcm_instances_const, &igp_dcm_all, dcm)
		if (is_leaving(dcm))
			return true;
	return false;
}

static void announce(struct event *event)
{
	const uint8_t version = DCM_WIRE_VERSION;

	if (any_is_leaving())
		return;
	if (zebra_waits)
		igp_dcm_zebra_send(DCM_OPAQUE_LEFT, &version, sizeof(version));
	zebra_waits = false;
	dcm_hold_release();
}

/* This uses an event of its own, because a held command may delete an instance when it runs. */
static void announce_soon(void)
{
	event_add_event(igp_dcm_zclient()->master, announce, NULL, 0, &t_announce);
}

static void set_phase(struct igp_dcm *dcm, enum phase phase, uint32_t duration_ms)
{
	dcm->leave->phase = phase;
	dcm->leave->until_ms = igp_dcm_now_ms() + duration_ms;
}

static void stay_absent(struct igp_dcm *dcm)
{
	const struct dcm_config *config = &dcm->settings.engine;
	uint32_t absence_ms = config->flood_throttle_ms + dcm_config_convergence_ms(config);

	set_phase(dcm, ABSENT, DCM_MAX(absence_ms, LEAST_ABSENCE_MS));
}

/* A zebra that has stopped has taken our labels with it, and a new one needs a moment. */
static bool zebra_is_back(void)
{
	struct igp_dcm_sampler_status status;

	igp_dcm_sampler_get_status(&status);
	return status.state != IGP_DCM_SAMPLER_NO_ZEBRA && status.state != IGP_DCM_SAMPLER_STARTING;
}

static void advance(struct igp_dcm *dcm)
{
	uint32_t convergence_ms = dcm_config_convergence_ms(&dcm->settings.engine);
	bool due = igp_dcm_now_ms() >= dcm->leave->until_ms;

	switch (dcm->leave->phase) {
	case CLOSING:
		if (dcm_engine_retired(dcm->engine)) {
			set_phase(dcm, WAITING, DCM_MIN(convergence_ms, MOST_GRACE_MS));
		} else if (due) {
			zlog_warn(
				"DCM %s: going ahead, though zebra or a neighbour has not confirmed the withdrawal",
				dcm->name);
			set_phase(dcm, WAITING, 0);
		}
		break;
	case WAITING:
		if (due) {
			stay_absent(dcm);
			announce_soon();
		}
		break;
	case ABSENT:
		if (any_is_leaving() || !zebra_is_back())
			stay_absent(dcm);
		else if (due)
			set_phase(dcm, PRESENT, 0);
		break;
	case PRESENT:
		break;
	}
}

static void on_poll(struct event *event)
{
	struct igp_dcm *dcm = EVENT_ARG(event);
	struct igp_dcm_leave *leave = dcm->leave;
	void (*drained)(struct igp_dcm *dcm) = leave->drained;

	advance(dcm);
	if (leave->phase == PRESENT && !drained) {
		igp_dcm_leave_stop(dcm);
		dcm_engine_retire(dcm->engine, false, igp_dcm_now_ms());
		igp_dcm_reschedule(dcm);
		return;
	}
	event_add_timer_msec(dcm->loop, on_poll, dcm, POLL_MS, &leave->t_poll);
	if (drained)
		igp_dcm_worker_stop_if_idle(dcm);

	/* This comes last, as it may free the instance. */
	if (drained && !is_leaving(dcm) && !dcm_engine_has_offloads(dcm->engine)) {
		leave->drained = NULL;
		drained(dcm);
	}
}

static void retire(struct igp_dcm *dcm)
{
	if (dcm->leave)
		return;
	dcm->leave = XCALLOC(MTYPE_DCM_LEAVE, sizeof(*dcm->leave));
	event_add_timer_msec(dcm->loop, on_poll, dcm, POLL_MS, &dcm->leave->t_poll);
	dcm_engine_retire(dcm->engine, true, igp_dcm_now_ms());
	igp_dcm_reschedule(dcm);
}

static void on_flood(struct event *event)
{
	struct igp_dcm *dcm = EVENT_ARG(event);
	uint32_t again_ms = host->flood_now(dcm);

	if (again_ms)
		event_add_timer_msec(dcm->loop, on_flood, dcm, again_ms, &dcm->leave->t_flood);
}

static void close_links(struct igp_dcm *dcm)
{
	zlog_info("DCM %s: withdrawing this router from all detours", dcm->name);
	retire(dcm);
	event_add_event(dcm->loop, on_flood, dcm, 0, &dcm->leave->t_flood);
}

static bool is_present(const struct igp_dcm *dcm)
{
	return !dcm->leave || dcm->leave->phase == PRESENT;
}

/* If no link in the network is marked, there is no detour to leave, so nothing is held back. */
static void leave(struct igp_dcm *dcm)
{
	if (is_leaving(dcm))
		return;
	if (!is_present(dcm)) {
		stay_absent(dcm);
	} else if (dcm_config_can_signal(&dcm->settings.engine) &&
		   dcm_engine_sees_congestion(dcm->engine)) {
		close_links(dcm);
		set_phase(dcm, CLOSING, MOST_WAIT_MS - MOST_GRACE_MS);
	}
}

/* Closes the links when the damage may already be done, so that there is nothing to hold back. */
static void leave_at_once(struct igp_dcm *dcm)
{
	if (is_leaving(dcm) || !dcm_config_can_signal(&dcm->settings.engine))
		return;
	if (is_present(dcm))
		close_links(dcm);
	stay_absent(dcm);
}

/* A command for one algorithm matters only if that algorithm carries detours. */
static bool concerns(const struct igp_dcm *dcm, const struct dcm_hold_command *command)
{
	const char *algorithm = dcm_hold_argument(command, "(128-255)");

	return (!algorithm || igp_dcm_is_ofa(dcm, (uint8_t)strtoul(algorithm, NULL, 10))) &&
	       host->concerns(dcm, command);
}

static bool withdraw(const struct dcm_hold_command *command)
{
	struct igp_dcm *dcm;
	bool waits = false;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		if (command && !concerns(dcm, command))
			continue;
		leave(dcm);
		waits |= is_leaving(dcm);
	}
	return waits;
}

void igp_dcm_leave_for_zebra(void)
{
	zebra_waits = true;
	if (!withdraw(NULL))
		announce_soon();
}

void igp_dcm_leave_zebra_lost(void)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		if (dcm_engine_sees_congestion(dcm->engine))
			leave_at_once(dcm);
}

void igp_dcm_leave_stale_offloads(void)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		leave_at_once(dcm);
}

bool igp_dcm_leave_keeps_blocks(const struct dcm_hold_command *command, const uint32_t bounds[4])
{
	const struct cmd_token *token;
	struct listnode *node;
	size_t count = 0;

	if (!strmatch(command->rule->definition, "segment-routing global-block"))
		return false;
	for (ALL_LIST_ELEMENTS_RO(command->tokens, node, token)) {
		if (token->type != RANGE_TKN || count == 4)
			continue;
		if (strtoul(token->arg, NULL, 10) != bounds[count++])
			return false;
	}
	return true;
}

bool igp_dcm_drain(struct igp_dcm *dcm, void (*then)(struct igp_dcm *dcm))
{
	/* Once the instance is gone, nothing would hold back a command that removes labels. */
	leave(dcm);
	if (!is_leaving(dcm) && !dcm_engine_has_offloads(dcm->engine))
		return false;
	retire(dcm);
	dcm->leave->drained = then;
	return true;
}

void igp_dcm_drain_cancel(struct igp_dcm *dcm)
{
	if (dcm->leave)
		dcm->leave->drained = NULL;
}

void igp_dcm_leave_stop(struct igp_dcm *dcm)
{
	if (!dcm->leave)
		return;
	if (is_leaving(dcm))
		announce_soon();
	event_cancel(&dcm->leave->t_poll);
	event_cancel(&dcm->leave->t_flood);
	XFREE(MTYPE_DCM_LEAVE, dcm->leave);
}

void igp_dcm_leave_init(const struct igp_dcm_leave_host *leave_host)
{
	static struct dcm_hold_client client = { .withdraw = withdraw };

	host = leave_host;
	client.signals = host->signals;
	client.rules = host->rules;
	dcm_hold_init(igp_dcm_zclient()->master, &client);
}
