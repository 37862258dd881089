// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When probes are sent, and what their loss proves.
 *
 * A lane sends one probe at a time. If that does not return, it sends a run of them 25 ms apart,
 * beside references, until one returns or the evidence is enough. With the default of four probes a
 * second, a detour that breaks is blamed within 250 + 50 + 7 * 25 + 50 = 525 ms, plus two round trips.
 *
 * The budget is 1% of the narrowest link that any probe crosses. Routine probes take up to 0.9%. Where
 * that is short, small ones slow down first, and then full-size ones. A new detour needs full-size probes at once,
 * so those may draw on the budget of the next 30 s.
 */
#include "lib/dcm_verify.h"

#define INTERVAL_MS	 250
#define FULL_INTERVAL_MS 500
#define RETRY_MS	 25
#define PATIENCE_MS	 50

/* A probe that took longer than this is taken for a replay. */
#define MOST_ROUND_TRIP_MS 2000

/*
 * So many detours are each probed at least this often, even if that exceeds the budget. More detours
 * share that number of probes.
 */
#define PROMISED_DETOURS     50
#define PROMISED_INTERVAL_MS 600

#define BUDGET_SHARE  0.01
#define ROUTINE_SHARE 0.009
#define SMALL_SHARE   0.003 /* at least */
#define LEAST_SHARE   0.001 /* for routine full-size probes */
#define MOST_DEBT_S   30

/*
 * In a dry run a detour carries no traffic that probes could protect, and each probe may push a
 * user's packet off a full link. So routine probes are this many times further apart.
 */
#define DRY_RUN_TIMES 20

/* A detour that carries less than this share of its narrowest link gets fewer full-size probes. */
#define IDLE_SHARE 0.02
#define IDLE_TIMES 10

/* Unplanned full-size probes go no faster than this, and once a second when the debt is too high. */
#define BURST_SHARE 0.1
#define INDEBTED_MS 1000

#define ETHERNET_BYTES	 14
#define SMALL_IPV4_BYTES 44
#define SMALL_IPV6_BYTES 64

/* These two bound the processor time that probes take. */
#define TICK_MS		5
#define PROBES_PER_TICK 32

/* A detour is blamed after so many losses in a row, while so many references have returned. */
#define SMALL_LOSSES	 8
#define SMALL_REFERENCES 3
#define FULL_LOSSES	 5
#define FULL_REFERENCES	 2

/*
 * A full primary link may drop every large reference. After so many losses the detour is blamed all
 * the same, unless no large probe has ever come back from its exit: the way back may be too narrow.
 */
#define MOST_FULL_LOSSES 32

/* A run ends in silence after so many tries with no reference, or so many with too few. */
#define SILENT_TRIES 10
#define MOST_TRIES   32
#define SILENCES     3

/* An exit that has returned nothing for this long may have been given a filter since. */
#define FORGET_MS 600000

#define PART_TRIES 3

/* A detour that has failed must return so many probes, one in each interval, to be tried again. */
#define RECOVERY_PROBES	     3
#define RECOVERY_INTERVAL_MS 1000

/* One that failed after it had been verified also waits this long, and twice that the next time. */
#define HOLD_MS 10000

/* The engine hears of detours that were verified this close together all at once. */
#define GATHER_MS 200

struct tick {
	struct dcm_engine *engine;
	uint64_t now_ms;
	uint64_t next_ms;
	size_t probes_left;
	double narrowest_bps;
};

static uint64_t patience_ms(const struct dcm_check *check)
{
	return PATIENCE_MS + (uint64_t)check->round_trip_ms;
}

static double probe_bits(const struct dcm_check *check, bool full)
{
	uint32_t small_bytes = check->route.ip_version == 6 ? SMALL_IPV6_BYTES : SMALL_IPV4_BYTES;

	return 8.0 * (ETHERNET_BYTES + check->overhead + (full ? check->full_bytes : small_bytes));
}

/* How long one full-size probe takes at a rate. */
static uint64_t full_time_ms(const struct dcm_check *check, double bps)
{
	return (uint64_t)(1000 * probe_bits(check, true) / bps);
}

static bool sends_full_size(const struct dcm_check *check)
{
	return !check->leader && !check->covered;
}

static bool is_idle(const struct dcm_engine *engine, const struct dcm_check *check)
{
	DCM_EACH (check->path.hops, check->path.hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(engine, hop->port);

		if (!port || port->monitor.rates_bps[0] > IDLE_SHARE * (double)check->narrowest_bps)
			return false;
	}
	return true;
}

/* When a lane's next routine full-size probe is due. */
static uint64_t full_due_ms(const struct dcm_verifier *verifier, const struct dcm_check *check,
			    const struct dcm_lane *lane)
{
	if (!lane->passed || !sends_full_size(check))
		return DCM_NEVER;
	/* Each try of an unknown size costs a whole run. */
	if (check->size_unknown)
		return lane->full_ms + verifier->full_interval_ms * 2 * SILENT_TRIES;
	return lane->full_ms + verifier->full_interval_ms * (check->idle ? IDLE_TIMES : 1);
}

/* What one probe on every lane amounts to. */
struct demand {
	size_t detours;
	size_t lanes;
	double small_bits;
	double full_bits;
};

static struct demand add_up(struct tick *tick)
{
	const struct dcm_verifier *verifier = tick->engine->verifier;
	struct demand demand = { 0 };

	tick->narrowest_bps = (double)UINT64_MAX;
	DCM_EACH (verifier->checks, verifier->check_count, check) {
		if (check->state == DCM_CHECK_DORMANT)
			continue;
		tick->narrowest_bps = DCM_MIN(tick->narrowest_bps, (double)check->narrowest_bps);
		demand.detours += !dcm_check_failure(check);
		demand.lanes += check->lane_count;
		demand.small_bits += check->lane_count * probe_bits(check, false);
		check->idle = is_idle(tick->engine, check);
		if (sends_full_size(check))
			demand.full_bits += check->lane_count * probe_bits(check, true) /
					    (check->idle ? IDLE_TIMES : 1);
	}
	return demand;
}

static void share_budget(struct tick *tick)
{
	struct dcm_verifier *verifier = tick->engine->verifier;
	const struct demand demand = add_up(tick);
	double routine_bps = ROUTINE_SHARE * tick->narrowest_bps;
	double small_bps = DCM_MAX(routine_bps - 1000 * demand.full_bits / FULL_INTERVAL_MS,
				   SMALL_SHARE * tick->narrowest_bps);
	double interval_ms = DCM_MAX(1000 * demand.small_bits / small_bps, (double)demand.lanes);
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
	if (tick->engine->config.dry_run) {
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

static void send(struct tick *tick, const struct dcm_check *check, uint16_t lane, unsigned int kind)
{
	struct dcm_verifier *verifier = tick->engine->verifier;
	bool full = kind == DCM_PROBE_FULL || kind == DCM_PROBE_FULL_REFERENCE;

	verifier->debt_bits = DCM_MIN(verifier->debt_bits + probe_bits(check, full),
				      2 * most_debt_bits(tick));
	tick->probes_left -= tick->probes_left > 0;
	dcm_verify_send(tick->engine, check, lane, kind, tick->now_ms);
}

static void tell_engine(struct dcm_verifier *verifier, bool urgent, uint64_t now_ms)
{
	bool others_pending = false;

	DCM_EACH (verifier->checks, verifier->check_count, check)
		others_pending |= check->state == DCM_CHECK_PENDING;
	verifier->news_ms = DCM_MIN(verifier->news_ms,
				    urgent || !others_pending ? now_ms : now_ms + GATHER_MS);
}

/* A silent lane's addresses may have no way back, so it does not hold up the lanes that work. */
static void assess(struct dcm_verifier *verifier, struct dcm_check *check, uint64_t now_ms)
{
	struct dcm_exit_record *record = dcm_check_exit(verifier, check);
	enum dcm_check_state state;
	bool answered = false;
	bool waiting = false;

	DCM_EACH (check->lanes, check->lane_count, lane)
		answered |= lane->passed && lane->silences < SILENCES;
	DCM_EACH (check->lanes, check->lane_count, lane)
		waiting |= !lane->passed && lane->silences < (answered ? 1 : SILENCES);
	state = waiting ? DCM_CHECK_PENDING : answered ? DCM_CHECK_VERIFIED : DCM_CHECK_UNANSWERED;

	if (state == DCM_CHECK_UNANSWERED &&
	    (record->returned_ms == DCM_NEVER || now_ms > record->returned_ms + FORGET_MS))
		record->filtered_ms = now_ms;
	if (state == check->state)
		return;
	check->state = state;
	tell_engine(verifier, false, now_ms);
}

static void fail(struct tick *tick, struct dcm_check *check, uint16_t lane, bool too_big)
{
	struct dcm_engine *engine = tick->engine;
	const struct dcm_tally tally = { 1, check->route };
	uint64_t hold_ms = 0;

	if (check->lanes[lane].passed)
		hold_ms = DCM_MIN((uint64_t)HOLD_MS << DCM_MIN(check->failures, 16),
				  engine->config.damping.max_hold_s * 1000ULL);
	check->failures += check->lanes[lane].passed;
	check->failure = (struct dcm_failure){
		.too_big = too_big,
		.lane = lane,
		.culprit = DCM_NO_INDEX,
		.next_ms = tick->now_ms,
		.until_ms = tick->now_ms + hold_ms,
	};
	check->state = check->target.type == DCM_TARGET_EXPLICIT ? DCM_CHECK_LOCATING
								 : DCM_CHECK_FAILED;
	tell_engine(engine->verifier, true, tick->now_ms);
	dcm_history_add(engine, NULL, &tally,
			(struct dcm_event){ .type = DCM_EVENT_DETOUR_FAILED,
					    .reason = dcm_check_failure(check) },
			tick->now_ms);
}

static uint64_t unplanned_ready_ms(const struct tick *tick, const struct dcm_check *check)
{
	const struct dcm_verifier *verifier = tick->engine->verifier;
	uint64_t gap_ms = full_time_ms(check, BURST_SHARE * tick->narrowest_bps);

	if (verifier->debt_bits > most_debt_bits(tick))
		gap_ms = DCM_MAX(gap_ms, INDEBTED_MS);
	return verifier->unplanned_ms + gap_ms;
}

/* On a slow link each path's routine full-size probes are rare, but one small MTU hits many. */
static void alert_others(struct tick *tick, const struct dcm_check *check)
{
	struct dcm_verifier *verifier = tick->engine->verifier;

	DCM_EACH (verifier->checks, verifier->check_count, other) {
		if (other == check || other->leader ||
		    !dcm_check_common_links(tick->engine, check, other))
			continue;
		DCM_EACH (other->lanes, other->lane_count, lane) {
			if (!lane->passed || lane->asked_ms != DCM_NEVER)
				continue;
			lane->alerted = true;
			lane->next_ms = tick->now_ms;
		}
		tick->next_ms = tick->now_ms;
	}
}

static void begin_run(struct tick *tick, struct dcm_check *check, uint16_t index)
{
	struct dcm_verifier *verifier = tick->engine->verifier;
	struct dcm_lane *lane = &check->lanes[index];
	bool unplanned = !check->leader && (lane->passed ? lane->alerted : !lane->silences);
	uint64_t ready_ms = unplanned_ready_ms(tick, check);

	/* A lane in use must not stop its small probes for long. */
	if (unplanned && tick->now_ms < ready_ms &&
	    (!lane->passed || ready_ms < lane->sent_ms + 2 * verifier->interval_ms)) {
		lane->next_ms = ready_ms;
		return;
	}
	lane->full = unplanned && tick->now_ms >= ready_ms;
	if (lane->full)
		verifier->unplanned_ms = tick->now_ms;
	else
		lane->full = tick->now_ms >= full_due_ms(verifier, check, lane);
	if (lane->full)
		lane->full_ms = tick->now_ms;
	/* New addresses each time, so that no branch of a fork is missed for good. */
	if (lane->passed && !lane->settled && check->lane_count > check->path.hop_count)
		lane->variant += check->lane_count + 1;
	lane->asked_ms = lane->sent_ms = tick->now_ms;
	lane->next_ms = tick->now_ms + patience_ms(check);
	lane->tries = 1;
	lane->references = 0;
	lane->small_returned = false;
	send(tick, check, index, lane->full ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
}

/* After a lost full-size probe the run tries small ones, and large ones only if those return. */
static void continue_run(struct tick *tick, struct dcm_check *check, uint16_t index)
{
	struct dcm_lane *lane = &check->lanes[index];
	bool full = lane->full && lane->small_returned;
	bool referenced = lane->references >= (full ? FULL_REFERENCES : SMALL_REFERENCES);
	bool spent = full && lane->tries >= (check->size_unknown ? SILENT_TRIES : MOST_FULL_LOSSES);
	bool size_known = dcm_check_exit(tick->engine->verifier, check)->full_returned;
	/* A large reference can push a user's packet off the full link. A dry run has time to do without. */
	bool spared = full && size_known && tick->engine->config.dry_run;
	bool blamed = (referenced && lane->tries >= (full ? FULL_LOSSES : SMALL_LOSSES)) ||
		      (spent && size_known);
	bool silent = spent ||
		      (!full && lane->tries >= (lane->references ? MOST_TRIES : SILENT_TRIES));

	if (!blamed && !silent) {
		lane->sent_ms = tick->now_ms;
		lane->next_ms = tick->now_ms + RETRY_MS;
		send(tick, check, index, full ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
		if (full && lane->tries == 1 && !lane->alerted)
			alert_others(tick, check);
		if (++lane->tries > 2 && !referenced && !spared)
			send(tick, check, index,
			     full ? DCM_PROBE_FULL_REFERENCE : DCM_PROBE_SMALL_REFERENCE);
	} else if (tick->now_ms < lane->sent_ms + patience_ms(check)) {
		lane->next_ms = lane->sent_ms + patience_ms(check);
	} else if (!dcm_check_has_tunnel(tick->engine, check)) {
		/* Its probes were never sent. The next review drops it, or gives it another route. */
		check->state = DCM_CHECK_DORMANT;
		tell_engine(tick->engine->verifier, true, tick->now_ms);
	} else if (blamed) {
		fail(tick, check, index, full);
	} else if (full) {
		lane->passed = check->size_unknown = true;
		lane->alerted = false;
		lane->asked_ms = DCM_NEVER;
		assess(tick->engine->verifier, check, tick->now_ms);
	} else {
		lane->silences++;
		lane->settled = true;
		lane->variant += check->lane_count;
		lane->asked_ms = DCM_NEVER;
		assess(tick->engine->verifier, check, tick->now_ms);
	}
}

/* A lane that has fallen silent only asks now and then whether anything returns again. */
static void listen(struct tick *tick, struct dcm_check *check, uint16_t index)
{
	struct dcm_verifier *verifier = tick->engine->verifier;

	check->lanes[index].next_ms = tick->now_ms + 4 * verifier->interval_ms;
	check->lanes[index].variant += check->lane_count;
	send(tick, check, index, DCM_PROBE_SMALL);
	send(tick, check, index, DCM_PROBE_SMALL_REFERENCE);
	assess(verifier, check, tick->now_ms);
}

/* Probes each shorter part of an explicit path. The fault is at the hop after the longest good one. */
static void locate(struct tick *tick, struct dcm_check *check)
{
	struct dcm_failure *failure = &check->failure;
	unsigned int hops = dcm_check_trail(tick->engine, check, DCM_MAX_SEGMENTS).hop_count;

	if (failure->tries < PART_TRIES && failure->hops_passed + 1U < hops) {
		for (unsigned int part = failure->hops_passed + 1; part < hops; part++)
			send(tick, check, failure->lane, DCM_PROBE_PART + part);
		failure->tries++;
		failure->next_ms = tick->now_ms +
				   (failure->tries < PART_TRIES ? RETRY_MS : patience_ms(check));
		return;
	}
	failure->culprit = dcm_check_trail(tick->engine, check, failure->hops_passed).link_count;
	failure->tries = 0;
	failure->next_ms = tick->now_ms + RECOVERY_INTERVAL_MS;
	check->state = DCM_CHECK_FAILED;
	tick->engine->generation++;
	tell_engine(tick->engine->verifier, true, tick->now_ms);
}

static void await_recovery(struct tick *tick, struct dcm_check *check)
{
	struct dcm_verifier *verifier = tick->engine->verifier;
	struct dcm_failure *failure = &check->failure;
	struct dcm_lane *lane = &check->lanes[failure->lane];
	uint64_t interval_ms = failure->too_big ? verifier->full_interval_ms
						: verifier->interval_ms;

	if (lane->asked_ms != DCM_NEVER)
		failure->tries = 0;
	if (failure->tries >= RECOVERY_PROBES && tick->now_ms >= failure->until_ms) {
		check->wanted = true;
		dcm_check_restart(verifier, check);
		tell_engine(verifier, false, tick->now_ms);
		return;
	}
	lane->asked_ms = tick->now_ms;
	failure->next_ms = tick->now_ms + DCM_MAX(RECOVERY_INTERVAL_MS, interval_ms);
	send(tick, check, failure->lane, failure->too_big ? DCM_PROBE_FULL : DCM_PROBE_SMALL);
}

static bool is_probed(const struct dcm_check *check)
{
	return check->state != DCM_CHECK_DORMANT && !dcm_check_failure(check);
}

/* Returns when the check is next due. */
static uint64_t step_check(struct tick *tick, struct dcm_check *check)
{
	uint64_t next_ms = DCM_NEVER;

	if (dcm_check_failure(check) && tick->probes_left &&
	    tick->now_ms >= check->failure.next_ms) {
		if (check->state == DCM_CHECK_LOCATING)
			locate(tick, check);
		else
			await_recovery(tick, check);
	}
	for (uint16_t i = 0; i < check->lane_count && is_probed(check); i++) {
		const struct dcm_lane *lane = &check->lanes[i];

		if (tick->probes_left && tick->now_ms >= lane->next_ms) {
			if (lane->silences >= SILENCES)
				listen(tick, check, i);
			else if (lane->asked_ms == DCM_NEVER)
				begin_run(tick, check, i);
			else
				continue_run(tick, check, i);
		}
		next_ms = DCM_MIN(next_ms, lane->next_ms);
	}
	return dcm_check_failure(check) ? check->failure.next_ms : next_ms;
}

bool dcm_verify_tick(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct tick tick = { engine, now_ms, DCM_NEVER, PROBES_PER_TICK };
	size_t first = verifier->turn;

	if (now_ms >= verifier->next_ms) {
		share_budget(&tick);
		for (size_t i = 0; i < verifier->check_count; i++) {
			size_t place = (first + i) % verifier->check_count;
			uint64_t due_ms;

			if (tick.probes_left)
				verifier->turn = place;
			due_ms = step_check(&tick, &verifier->checks[place]);
			tick.next_ms = DCM_MIN(tick.next_ms, due_ms);
		}
		verifier->next_ms = DCM_MAX(tick.next_ms, now_ms + TICK_MS);
	}
	if (now_ms < verifier->news_ms)
		return false;
	verifier->news_ms = DCM_NEVER;
	return true;
}

static void take_return(const struct dcm_verifier *verifier, const struct dcm_check *check,
			struct dcm_lane *lane, unsigned int kind, uint64_t sent_ms, uint64_t now_ms)
{
	if (lane->silences >= SILENCES) {
		lane->silences = 0;
		lane->passed = false;
		lane->next_ms = now_ms;
	}
	if (sent_ms < lane->asked_ms)
		return;
	if (kind == DCM_PROBE_SMALL_REFERENCE || kind == DCM_PROBE_FULL_REFERENCE) {
		lane->references += (kind == DCM_PROBE_FULL_REFERENCE) ==
					    (lane->full && lane->small_returned) &&
				    lane->references < UINT8_MAX;
	} else if (kind == DCM_PROBE_SMALL && lane->full) {
		if (lane->small_returned)
			return;
		lane->small_returned = true;
		lane->tries = 1;
		lane->references = 0;
	} else {
		lane->passed |= kind == DCM_PROBE_FULL || check->leader;
		lane->silences = 0;
		lane->alerted = false;
		lane->asked_ms = DCM_NEVER;
		lane->next_ms = lane->passed ? sent_ms + verifier->interval_ms : now_ms;
		lane->next_ms = DCM_MIN(lane->next_ms, full_due_ms(verifier, check, lane));
	}
}

void dcm_engine_probe_returned(struct dcm_engine *engine, const struct dcm_probe_id *id,
			       uint64_t now_ms)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct dcm_check *check = dcm_check_find(verifier, id->check);
	uint32_t took_ms = (uint32_t)now_ms - id->sent_ms;
	struct dcm_exit_record *record;
	struct dcm_failure *failure;
	struct dcm_lane *lane;

	if (!check || id->lane >= check->lane_count || took_ms > MOST_ROUND_TRIP_MS)
		return;
	failure = &check->failure;
	lane = &check->lanes[id->lane];
	if (id->kind >= DCM_PROBE_PART) {
		if (check->state == DCM_CHECK_LOCATING &&
		    dcm_check_trail(engine, check, id->kind - DCM_PROBE_PART).link_count <
			    check->path.link_count)
			failure->hops_passed = DCM_MAX(failure->hops_passed,
						       id->kind - DCM_PROBE_PART);
		return;
	}

	record = dcm_check_exit(verifier, check);
	record->returned_ms = now_ms;
	record->filtered_ms = DCM_NEVER;
	record->full_returned |= id->kind == DCM_PROBE_FULL || id->kind == DCM_PROBE_FULL_REFERENCE;
	check->size_unknown &= id->kind != DCM_PROBE_FULL;
	if (id->kind == DCM_PROBE_SMALL || id->kind == DCM_PROBE_FULL)
		check->round_trip_ms = DCM_MAX(took_ms, (3 * check->round_trip_ms + took_ms) / 4);

	if (is_probed(check)) {
		take_return(verifier, check, lane, id->kind, now_ms - took_ms, now_ms);
		verifier->next_ms = DCM_MIN(verifier->next_ms, lane->next_ms);
		assess(verifier, check, now_ms);
	} else if (check->state == DCM_CHECK_FAILED && id->lane == failure->lane &&
		   id->kind == (failure->too_big ? DCM_PROBE_FULL : DCM_PROBE_SMALL) &&
		   lane->asked_ms != DCM_NEVER) {
		lane->asked_ms = DCM_NEVER;
		failure->tries += failure->tries < RECOVERY_PROBES;
	}
}
