// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides when probes are sent, and what their loss proves.
 *
 * A flow sends one probe at a time. If that does not return within 50 ms, the flow sends more of
 * them 25 ms apart, together with references, until one returns or the evidence is enough. At the
 * default of four probes a second, a detour that breaks is therefore blamed within 250 + 50 + 7 *
 * 25 + 50 = 525 ms, plus two round trips.
 *
 * All probes together have a budget of 1% of the narrowest link that any of them crosses. Routine
 * probes take up to 0.9%. If that is not enough, small probes slow down first, and then full-size
 * ones. A new detour needs its full-size probes at once, so those unplanned probes may run up a
 * debt against the budget of the next 30 s.
 */
#include "lib/verify/dcm_session.h"

#define INTERVAL_MS	 250
#define FULL_INTERVAL_MS 500
#define RETRY_MS	 25
#define PATIENCE_MS	 50

/* A probe that took longer than this is taken for a replay. */
#define MOST_ROUND_TRIP_MS 2000

/*
 * Up to 50 detours are each probed at least every 600 ms, even if that exceeds the budget. If there
 * are more, they share that number of probes.
 */
#define PROMISED_DETOURS     50
#define PROMISED_INTERVAL_MS 600

#define BUDGET_SHARE  0.01
#define ROUTINE_SHARE 0.009
#define SMALL_SHARE   0.003 /* the least that routine small probes get */
#define LEAST_SHARE   0.001 /* the least that routine full-size probes get */
#define MOST_DEBT_S   30

/*
 * In a dry run a detour carries no traffic that probes could protect, and each probe may push a
 * user's packet off a full link. So routine probes are this many times further apart.
 */
#define DRY_RUN_TIMES 20

/* A detour that carries less than this share of its narrowest link gets fewer full-size probes. */
#define IDLE_SHARE 0.02
#define IDLE_TIMES 10

/*
 * Unplanned full-size probes use at most this share of the narrowest link. Once the debt is at its
 * limit, only one is sent each second.
 */
#define BURST_SHARE 0.1
#define INDEBTED_MS 1000

#define ETHERNET_BYTES	 14
#define SMALL_IPV4_BYTES 44
#define SMALL_IPV6_BYTES 64

/* These two bound the processor time that probes take. */
#define TICK_MS		5
#define PROBES_PER_TICK 32

/* A detour is blamed after this many losses in a row, if this many references have returned. */
#define SMALL_LOSSES	 8
#define SMALL_REFERENCES 3
#define FULL_LOSSES	 5
#define FULL_REFERENCES	 2

/*
 * A full primary link may drop every full-size reference. After this many losses we blame the
 * detour without them. The exception is an exit from which no full-size probe has ever returned,
 * since the small MTU may then be on the way back.
 */
#define MOST_FULL_LOSSES 32

/*
 * A run ends in silence after 10 tries if no reference has returned, or after 32 if too few have.
 * After three such runs, the flow counts as silent.
 */
#define SILENT_TRIES 10
#define MOST_TRIES   32
#define SILENCES     3

/* An exit that has returned nothing for this long may have been given a filter since. */
#define FORGET_MS 600000

#define PART_TRIES 3

/* A detour that has failed is tried again once this many probes in a row have returned. */
#define RECOVERY_PROBES	     3
#define RECOVERY_INTERVAL_MS 1000

/* A detour that failed after it had been verified is also held, for twice as long each time. */
#define HOLD_MS 10000

/* Results that come this close together are given to the engine as one, to save reviews. */
#define GATHER_MS 200

struct tick {
	struct dcm_verifier *verifier;
	uint64_t now_ms;
	uint64_t next_ms;
	size_t probes_left;
	double narrowest_bps;
};

static uint64_t patience_ms(const struct dcm_session *session)
{
	return PATIENCE_MS + (uint64_t)session->round_trip_ms;
}

static double probe_bits(const struct dcm_session *session, bool full)
{
	uint32_t small_bytes = session->route.ip_version == 6 ? SMALL_IPV6_BYTES : SMALL_IPV4_BYTES;

	return 8.0 *
	       (ETHERNET_BYTES + session->overhead + (full ? session->full_bytes : small_bytes));
}

/* How long one full-size probe takes at a rate. */
static uint64_t full_time_ms(const struct dcm_session *session, double bps)
{
	return (uint64_t)(1000 * probe_bits(session, true) / bps);
}

static bool sends_full_size(const struct dcm_session *session)
{
	return !session->leader && !session->covered;
}

static bool is_idle(const struct dcm_verifier *verifier, const struct dcm_session *session)
{
	DCM_EACH (session->path.hops, session->path.hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(verifier->ports, hop->port);

		if (!port ||
		    port->monitor.rates_bps[0] > IDLE_SHARE * (double)session->narrowest_bps)
			return false;
	}
	return true;
}

/* When a flow's next routine full-size probe is due. */
static uint64_t full_due_ms(const struct dcm_verifier *verifier, const struct dcm_session *session,
			    const struct dcm_probe_flow *flow)
{
	if (!flow->passed || !sends_full_size(session))
		return DCM_NEVER;
	/* Full-size probes are being lost, so each one costs a whole run and must be rarer. */
	if (session->size_unknown)
		return flow->full_ms + verifier->full_interval_ms * 2 * SILENT_TRIES;
	return flow->full_ms + verifier->full_interval_ms * (session->idle ? IDLE_TIMES : 1);
}

/* What one probe on every flow amounts to. */
struct demand {
	size_t detours;
	size_t flows;
	double small_bits;
	double full_bits;
};

static struct demand add_up(struct tick *tick)
{
	const struct dcm_verifier *verifier = tick->verifier;
	struct demand demand = { 0 };

	tick->narrowest_bps = (double)UINT64_MAX;
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (session->state == DCM_SESSION_DORMANT)
			continue;
		tick->narrowest_bps = DCM_MIN(tick->narrowest_bps, (double)session->narrowest_bps);
		demand.detours += !dcm_session_failure(session);
		demand.flows += session->flow_count;
		demand.small_bits += session->flow_count * probe_bits(session, false);
		session->idle = is_idle(tick->verifier, session);
		if (sends_full_size(session))
			demand.full_bits += session->flow_count * probe_bits(session, true) /
					    (session->idle ? IDLE_TIMES : 1);
	}
	return demand;
}

static void share_budget(struct tick *tick)
{
	struct dcm_verifier *verifier = tick->verifier;
	const struct demand demand = add_up(tick);
	double routine_bps = ROUTINE_SHARE * tick->narrowest_bps;
	double small_bps = DCM_MAX(routine_bps - 1000 * demand.full_bits / FULL_INTERVAL_MS,
				   SMALL_SHARE * tick->narrowest_bps);
	double interval_ms = DCM_MAX(1000 * demand.small_bits / small_bps, (double)demand.flows);
	double full_bps;
	double paid_bits = BUDGET_SHARE * tick->narrowest_bps *
			   (double)(tick->now_ms - verifier->settled_ms) / 1000;

	interval_ms = DCM_MIN(interval_ms, (double)DCM_MAX(demand.detours, PROMISED_DETOURS) *
						   PROMISED_INTERVAL_MS / PROMISED_DETOURS);
	interval_ms = DCM_MAX(interval_ms, INTERVAL_MS);
	full_bps = DCM_MAX(routine_bps - 1000 * demand.small_bits / interval_ms,
			   LEAST_SHARE * tick->narrowest_bps);
	verifier->interval_ms = (uint64_t)interval_ms;
	verifier->full_interval_ms = (uint64_t)DCM_MAX(1000 * demand.full_bits / full_bps,
						       FULL_INTERVAL_MS);
	if (tick->verifier->config->dry_run) {
		verifier->interval_ms *= DRY_RUN_TIMES;
		verifier->full_interval_ms *= DRY_RUN_TIMES;
	}
	verifier->debt_bits = DCM_MAX(verifier->debt_bits - paid_bits, 0);
	verifier->settled_ms = tick->now_ms;
}

static double most_debt_bits(const struct tick *tick)
{
	return MOST_DEBT_S * BUDGET_SHARE * tick->narrowest_bps;
}

static void send(struct tick *tick, const struct dcm_session *session, uint16_t flow,
		 unsigned int kind)
{
	struct dcm_verifier *verifier = tick->verifier;
	bool full = kind == DCM_PROBE_FULL || kind == DCM_PROBE_FULL_REFERENCE;

	verifier->debt_bits = DCM_MIN(verifier->debt_bits + probe_bits(session, full),
				      2 * most_debt_bits(tick));
	tick->probes_left -= tick->probes_left > 0;
	dcm_session_send(tick->verifier, session, flow, kind, tick->now_ms);
}

static void tell_engine(struct dcm_verifier *verifier, bool urgent, uint64_t now_ms)
{
	bool others_pending = false;

	DCM_EACH (verifier->sessions, verifier->session_count, session)
		others_pending |= session->state == DCM_SESSION_PENDING;
	verifier->news_ms = DCM_MIN(verifier->news_ms,
				    urgent || !others_pending ? now_ms : now_ms + GATHER_MS);
}

/*
 * Derives a session's state from its flows. A silent flow may only have addresses with no way back,
 * so it does not hold up the flows that work.
 */
static void assess(struct dcm_verifier *verifier, struct dcm_session *session, uint64_t now_ms)
{
	struct dcm_exit_record *record = dcm_session_exit(verifier, session);
	enum dcm_session_state state;
	bool answered = false;
	bool waiting = false;

	DCM_EACH (session->flows, session->flow_count, flow)
		answered |= flow->passed && flow->silences < SILENCES;
	DCM_EACH (session->flows, session->flow_count, flow)
		waiting |= !flow->passed && flow->silences < (answered ? 1 : SILENCES);
	state = waiting	   ? DCM_SESSION_PENDING
		: answered ? DCM_SESSION_VERIFIED
			   : DCM_SESSION_UNANSWERED;

	if (state == DCM_SESSION_UNANSWERED &&
	    (record->returned_ms == DCM_NEVER || now_ms > record->returned_ms + FORGET_MS))
		record->filtered_ms = now_ms;
	if (state == session->state)
		return;
	session->state = state;
	tell_engine(verifier, false, now_ms);
}

static void fail(struct tick *tick, struct dcm_session *session, uint16_t flow, bool too_big)
{
	struct dcm_verifier *verifier = tick->verifier;
	const struct dcm_tally tally = { 1, session->route };
	uint64_t hold_ms = 0;

	if (session->flows[flow].passed)
		hold_ms = DCM_MIN((uint64_t)HOLD_MS << DCM_MIN(session->failures, 16),
				  verifier->config->damping.max_hold_s * 1000ULL);
	session->failures += session->flows[flow].passed;
	session->failure = (struct dcm_failure){
		.too_big = too_big,
		.flow = flow,
		.culprit = DCM_NO_INDEX,
		.next_ms = tick->now_ms,
		.until_ms = tick->now_ms + hold_ms,
	};
	session->state = session->target.type == DCM_TARGET_EXPLICIT ? DCM_SESSION_LOCATING
								     : DCM_SESSION_FAILED;
	tell_engine(verifier, true, tick->now_ms);
	dcm_history_add(verifier->history, &tally,
			(struct dcm_event){ .type = DCM_EVENT_DETOUR_FAILED,
					    .reason = dcm_session_failure(session) },
			tick->now_ms);
}

static uint64_t unplanned_ready_ms(const struct tick *tick, const struct dcm_session *session)
{
	const struct dcm_verifier *verifier = tick->verifier;
	uint64_t gap_ms = full_time_ms(session, BURST_SHARE * tick->narrowest_bps);

	if (verifier->debt_bits > most_debt_bits(tick))
		gap_ms = DCM_MAX(gap_ms, INDEBTED_MS);
	return verifier->unplanned_ms + gap_ms;
}

/*
 * Has every path that shares a link with this one send a full-size probe now. On a slow link their
 * routine ones are rare, and one small MTU is likely to break them all.
 */
static void alert_others(struct tick *tick, const struct dcm_session *session)
{
	struct dcm_verifier *verifier = tick->verifier;

	DCM_EACH (verifier->sessions, verifier->session_count, other) {
		if (other == session || other->leader ||
		    !dcm_session_common_links(tick->verifier, session, other))
			continue;
		DCM_EACH (other->flows, other->flow_count, flow) {
			if (!flow->passed || flow->asked_ms != DCM_NEVER)
				continue;
			flow->alerted = true;
			flow->next_ms = tick->now_ms;
		}
		tick->next_ms = tick->now_ms;
	}
}

static void begin_run(struct tick *tick, struct dcm_session *session, uint16_t index)
{
	struct dcm_verifier *verifier = tick->verifier;
	struct dcm_probe_flow *flow = &session->flows[index];
	bool unplanned = !session->leader && (flow->passed ? flow->alerted : !flow->silences);
	uint64_t ready_ms = unplanned_ready_ms(tick, session);

	/* An unplanned probe waits for the budget, but a flow in use must not pause for long. */
	if (unplanned && tick->now_ms < ready_ms &&
	    (!flow->passed || ready_ms < flow->sent_ms + 2 * verifier->interval_ms)) {
		flow->next_ms = ready_ms;
		return;
	}
	flow->full = unplanned && tick->now_ms >= ready_ms;
	if (flow->full)
		verifier->unplanned_ms = tick->now_ms;
	else
		flow->full = tick->now_ms >= full_due_ms(verifier, session, flow);
	if (flow->full)
		flow->full_ms = tick->now_ms;
	/* Each run has new addresses, so that no branch of a fork is missed for ever. */
	if (flow->passed && !flow->settled && session->flow_count > session->path.hop_count)
		flow->variant += session->flow_count + 1;
	flow->asked_ms = flow->sent_ms = tick->now_ms;
	flow->next_ms = tick->now_ms + patience_ms(session);
	flow->tries = 1;
	flow->references = 0;
	flow->small_returned = false;
	send(tick, session, index, flow->full ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
}

/*
 * After a full-size probe is lost, the run tries small ones. If those return, it tries full-size
 * ones again, to tell a small MTU from a broken path.
 */
static void continue_run(struct tick *tick, struct dcm_session *session, uint16_t index)
{
	struct dcm_probe_flow *flow = &session->flows[index];
	bool full = flow->full && flow->small_returned;
	bool referenced = flow->references >= (full ? FULL_REFERENCES : SMALL_REFERENCES);
	bool spent = full &&
		     flow->tries >= (session->size_unknown ? SILENT_TRIES : MOST_FULL_LOSSES);
	bool size_known = dcm_session_exit(tick->verifier, session)->full_returned;
	/*
	 * A full-size reference can push a user's packet off the full link. A dry run is in no
	 * hurry, and does without.
	 */
	bool spared = full && size_known && tick->verifier->config->dry_run;
	bool blamed = (referenced && flow->tries >= (full ? FULL_LOSSES : SMALL_LOSSES)) ||
		      (spent && size_known);
	bool silent = spent ||
		      (!full && flow->tries >= (flow->references ? MOST_TRIES : SILENT_TRIES));

	if (!blamed && !silent) {
		flow->sent_ms = tick->now_ms;
		flow->next_ms = tick->now_ms + RETRY_MS;
		send(tick, session, index, full ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
		if (full && flow->tries == 1 && !flow->alerted)
			alert_others(tick, session);
		if (++flow->tries > 2 && !referenced && !spared)
			send(tick, session, index,
			     full ? DCM_PROBE_FULL_REFERENCE : DCM_PROBE_SMALL_REFERENCE);
	} else if (tick->now_ms < flow->sent_ms + patience_ms(session)) {
		flow->next_ms = flow->sent_ms + patience_ms(session);
	} else if (!dcm_session_has_tunnel(tick->verifier, session)) {
		/*
		 * The probes were never sent. The next review ends the session, or finds it a
		 * route.
		 */
		session->state = DCM_SESSION_DORMANT;
		tell_engine(tick->verifier, true, tick->now_ms);
	} else if (blamed) {
		fail(tick, session, index, full);
	} else if (full) {
		flow->passed = session->size_unknown = true;
		flow->alerted = false;
		flow->asked_ms = DCM_NEVER;
		assess(tick->verifier, session, tick->now_ms);
	} else {
		flow->silences++;
		flow->settled = true;
		flow->variant += session->flow_count;
		flow->asked_ms = DCM_NEVER;
		assess(tick->verifier, session, tick->now_ms);
	}
}

/* A flow that has fallen silent only asks now and then whether anything returns again. */
static void listen(struct tick *tick, struct dcm_session *session, uint16_t index)
{
	struct dcm_verifier *verifier = tick->verifier;

	session->flows[index].next_ms = tick->now_ms + 4 * verifier->interval_ms;
	session->flows[index].variant += session->flow_count;
	send(tick, session, index, DCM_PROBE_SMALL);
	send(tick, session, index, DCM_PROBE_SMALL_REFERENCE);
	assess(verifier, session, tick->now_ms);
}

/*
 * Probes the first hop of an explicit path, the first two, and so on. The fault is at the hop after
 * the longest part that returns.
 */
static void locate(struct tick *tick, struct dcm_session *session)
{
	struct dcm_failure *failure = &session->failure;
	unsigned int hops = dcm_session_path(tick->verifier, session, DCM_MAX_SEGMENTS).hop_count;

	if (failure->tries < PART_TRIES && failure->hops_passed + 1U < hops) {
		for (unsigned int part = failure->hops_passed + 1; part < hops; part++)
			send(tick, session, failure->flow, DCM_PROBE_PART + part);
		failure->tries++;
		failure->next_ms = tick->now_ms +
				   (failure->tries < PART_TRIES ? RETRY_MS : patience_ms(session));
		return;
	}
	failure->culprit =
		dcm_session_path(tick->verifier, session, failure->hops_passed).link_count;
	failure->tries = 0;
	failure->next_ms = tick->now_ms + RECOVERY_INTERVAL_MS;
	session->state = DCM_SESSION_FAILED;
	tick->verifier->faults_located++;
	tell_engine(tick->verifier, true, tick->now_ms);
}

static void await_recovery(struct tick *tick, struct dcm_session *session)
{
	struct dcm_verifier *verifier = tick->verifier;
	struct dcm_failure *failure = &session->failure;
	struct dcm_probe_flow *flow = &session->flows[failure->flow];
	uint64_t interval_ms = failure->too_big ? verifier->full_interval_ms
						: verifier->interval_ms;

	if (flow->asked_ms != DCM_NEVER)
		failure->tries = 0;
	if (failure->tries >= RECOVERY_PROBES && tick->now_ms >= failure->until_ms) {
		session->wanted = true;
		dcm_session_restart(verifier, session);
		tell_engine(verifier, false, tick->now_ms);
		return;
	}
	flow->asked_ms = tick->now_ms;
	failure->next_ms = tick->now_ms + DCM_MAX(RECOVERY_INTERVAL_MS, interval_ms);
	send(tick, session, failure->flow, failure->too_big ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
}

static bool is_probed(const struct dcm_session *session)
{
	return session->state != DCM_SESSION_DORMANT && !dcm_session_failure(session);
}

/* Returns when the session is next due. */
static uint64_t step_session(struct tick *tick, struct dcm_session *session)
{
	uint64_t next_ms = DCM_NEVER;

	if (dcm_session_failure(session) && tick->probes_left &&
	    tick->now_ms >= session->failure.next_ms) {
		if (session->state == DCM_SESSION_LOCATING)
			locate(tick, session);
		else
			await_recovery(tick, session);
	}
	for (uint16_t i = 0; i < session->flow_count && is_probed(session); i++) {
		const struct dcm_probe_flow *flow = &session->flows[i];

		if (tick->probes_left && tick->now_ms >= flow->next_ms) {
			if (flow->silences >= SILENCES)
				listen(tick, session, i);
			else if (flow->asked_ms == DCM_NEVER)
				begin_run(tick, session, i);
			else
				continue_run(tick, session, i);
		}
		next_ms = DCM_MIN(next_ms, flow->next_ms);
	}
	return dcm_session_failure(session) ? session->failure.next_ms : next_ms;
}

uint64_t dcm_verify_deadline(const struct dcm_verifier *verifier)
{
	return DCM_MIN(verifier->next_ms, verifier->news_ms);
}

bool dcm_verify_tick(struct dcm_verifier *verifier, uint64_t now_ms)
{
	struct tick tick = { verifier, now_ms, DCM_NEVER, PROBES_PER_TICK };
	size_t first = verifier->turn;

	if (now_ms >= verifier->next_ms) {
		share_budget(&tick);
		for (size_t i = 0; i < verifier->session_count; i++) {
			size_t place = (first + i) % verifier->session_count;
			uint64_t due_ms;

			if (tick.probes_left)
				verifier->turn = place;
			due_ms = step_session(&tick, &verifier->sessions[place]);
			tick.next_ms = DCM_MIN(tick.next_ms, due_ms);
		}
		verifier->next_ms = DCM_MAX(tick.next_ms, now_ms + TICK_MS);
	}
	if (now_ms < verifier->news_ms)
		return false;
	verifier->news_ms = DCM_NEVER;
	return true;
}

static void take_return(const struct dcm_verifier *verifier, const struct dcm_session *session,
			struct dcm_probe_flow *flow, unsigned int kind, uint64_t sent_ms,
			uint64_t now_ms)
{
	if (flow->silences >= SILENCES) {
		flow->silences = 0;
		flow->passed = false;
		flow->next_ms = now_ms;
	}
	if (sent_ms < flow->asked_ms)
		return;
	if (kind == DCM_PROBE_SMALL_REFERENCE || kind == DCM_PROBE_FULL_REFERENCE) {
		flow->references += (kind == DCM_PROBE_FULL_REFERENCE) ==
					    (flow->full && flow->small_returned) &&
				    flow->references < UINT8_MAX;
	} else if (kind == DCM_PROBE_SMALL && flow->full) {
		if (flow->small_returned)
			return;
		flow->small_returned = true;
		flow->tries = 1;
		flow->references = 0;
	} else {
		flow->passed |= kind == DCM_PROBE_FULL || session->leader;
		flow->silences = 0;
		flow->alerted = false;
		flow->asked_ms = DCM_NEVER;
		flow->next_ms = flow->passed ? sent_ms + verifier->interval_ms : now_ms;
		flow->next_ms = DCM_MIN(flow->next_ms, full_due_ms(verifier, session, flow));
	}
}

void dcm_verify_returned(struct dcm_verifier *verifier, const struct dcm_probe_id *id,
			 uint64_t now_ms)
{
	struct dcm_session *session = dcm_session_find(verifier, id->session);
	uint32_t took_ms = (uint32_t)now_ms - id->sent_ms;
	struct dcm_exit_record *record;
	struct dcm_failure *failure;
	struct dcm_probe_flow *flow;

	if (!session || id->flow >= session->flow_count || took_ms > MOST_ROUND_TRIP_MS)
		return;
	failure = &session->failure;
	flow = &session->flows[id->flow];
	if (id->kind >= DCM_PROBE_PART) {
		if (session->state == DCM_SESSION_LOCATING &&
		    dcm_session_path(verifier, session, id->kind - DCM_PROBE_PART).link_count <
			    session->path.link_count)
			failure->hops_passed = DCM_MAX(failure->hops_passed,
						       id->kind - DCM_PROBE_PART);
		return;
	}

	record = dcm_session_exit(verifier, session);
	record->returned_ms = now_ms;
	record->filtered_ms = DCM_NEVER;
	record->full_returned |= id->kind == DCM_PROBE_FULL || id->kind == DCM_PROBE_FULL_REFERENCE;
	session->size_unknown &= id->kind != DCM_PROBE_FULL;
	if (id->kind == DCM_PROBE_SMALL || id->kind == DCM_PROBE_FULL)
		session->round_trip_ms = DCM_MAX(took_ms,
						 (3 * session->round_trip_ms + took_ms) / 4);

	if (is_probed(session)) {
		take_return(verifier, session, flow, id->kind, now_ms - took_ms, now_ms);
		verifier->next_ms = DCM_MIN(verifier->next_ms, flow->next_ms);
		assess(verifier, session, now_ms);
	} else if (session->state == DCM_SESSION_FAILED && id->flow == failure->flow &&
		   id->kind == (failure->too_big ? DCM_PROBE_FULL : DCM_PROBE_SMALL) &&
		   flow->asked_ms != DCM_NEVER) {
		flow->asked_ms = DCM_NEVER;
		failure->tries += failure->tries < RECOVERY_PROBES;
	}
}
