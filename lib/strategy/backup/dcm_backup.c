// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The backup strategy's rounds. An active route sends half its traffic by its backup.
 *
 * Where traffic is not measured, all of a port's routes are taken to carry the same. That is right
 * on average for routes drawn by lot, and later rounds make up the difference.
 */
#include "lib/strategy/backup/dcm_backup.h"
#include "lib/strategy/backup/dcm_select.h"

/* What this round has put on a link whose load we know something of. */
struct booking {
	uint64_t key;
	double bps;
};

struct round {
	struct dcm_engine *engine;
	uint64_t now_ms;
	uint64_t wake_ms;
	struct booking *bookings;
	size_t booking_count;
	bool awaits_signals; /* traffic went onto a link whose router must have time to object */

	/* For the port whose turn it is. */
	struct dcm_port *port;
	struct dcm_candidate *candidates;
	size_t candidate_count;
	double room_bps;
	uint32_t counts[DCM_REASON_COUNT];
};

static bool needs_step(const struct dcm_engine *engine, const struct dcm_port *port,
		       uint64_t now_ms)
{
	double load_bps = dcm_monitor_lower_bps(&port->monitor) - port->activation.pretended_bps;

	(void)now_ms;
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_port_percent(port, load_bps) > dcm_port_thresholds(engine, port)->non_congestion;
}

static double percent_bps(const struct dcm_port *port, uint32_t percent)
{
	return (double)port->config.capacity_bps * percent / 100;
}

static uint32_t active_slots(const struct dcm_engine *engine, const struct dcm_member *member)
{
	uint32_t limit = dcm_member_limit(engine, member);

	return DCM_MIN((uint32_t)(0.5 / member->slot_share), limit);
}

static double moved_share(const struct dcm_member *member)
{
	return member->moved * member->slot_share;
}

static double traffic_bps(const struct dcm_port *port, const struct dcm_entry *entry)
{
	return port->activation.measured ? entry->traffic_bps : port->activation.average_bps;
}

static void weigh_routes(const struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	struct dcm_activation *activation = &port->activation;
	struct dcm_member member;
	double routes = 0;

	DCM_EACH_ENTRY (&engine->table, entry)
		if (dcm_member_get(entry, port->config.id, &member))
			routes += member.route_share *
				  (engine->config.dry_run ? 1 : 1 - moved_share(&member));
	activation->measured = port->metering && dcm_traffic_is_metered(engine, port, now_ms);
	activation->average_bps = routes > 0 ? dcm_monitor_current_bps(&port->monitor) / routes : 0;

	activation->pretended_bps = 0;
	DCM_EACH_ENTRY (&engine->table, entry)
		if (engine->config.dry_run && dcm_member_get(entry, port->config.id, &member))
			activation->pretended_bps += traffic_bps(port, entry) *
						     moved_share(&member);
}

/* Why a port cannot act yet, in either direction. */
static struct dcm_refusal port_wait(const struct dcm_engine *engine, const struct dcm_port *port,
				    uint64_t now_ms)
{
	const struct dcm_config *config = &engine->config;
	uint64_t settled_ms = engine->moved_ms + dcm_config_detection_ms(config);
	uint64_t metered_ms = port->congested_ms + dcm_config_stale_ms(config);

	if (!port->activation.confirmed)
		return dcm_refuse(DCM_REASON_CONFIRMING);
	if (engine->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	if (engine->moved_ms && now_ms < settled_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, settled_ms);
	if (port->metering && port->metered_ms == DCM_NEVER && now_ms < metered_ms)
		return dcm_refuse_until(DCM_REASON_MEASURING, metered_ms);
	return dcm_refuse(DCM_REASON_NONE);
}

static struct dcm_refusal admit(const struct dcm_engine *engine, const struct dcm_entry *entry,
				const struct dcm_port *port, struct dcm_tunnel_check *check,
				uint64_t now_ms)
{
	struct dcm_refusal result;

	if (entry->offload)
		return dcm_refuse(DCM_REASON_ACTIVATED);
	result = dcm_backup_refusal(engine, entry, check, now_ms);
	return result.reason ? result : port_wait(engine, port, now_ms);
}

/*
 * What a link can take in one round, or less than 0 if nothing is known of it. One that only
 * signals takes a safe step, or a single route: an elephant cannot be moved in parts.
 */
static double link_room_bps(const struct dcm_engine *engine, const struct dcm_topology *topology,
			    const struct dcm_link *link, bool first)
{
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);
	double capacity_bps = (double)link->capacity_bps;

	if (port)
		return DCM_MAX(percent_bps(port,
					   dcm_port_thresholds(engine, port)->non_congestion) -
				       dcm_monitor_upper_bps(&port->monitor),
			       0);
	if (!link->capacity_bps)
		return -1;
	if (link->has_load || first)
		return DCM_MAX(capacity_bps * engine->config.thresholds.non_congestion / 100 -
				       (double)link->load_bps,
			       0);
	return capacity_bps * dcm_rules_headroom(engine, topology, link);
}

static struct booking *find_booking(const struct round *round, uint64_t key)
{
	DCM_EACH (round->bookings, round->booking_count, booking)
		if (booking->key == key)
			return booking;
	return NULL;
}

/* Each link of a backup with equal-cost paths must have room for all that moves. */
static struct dcm_refusal check_room(const struct round *round, const struct dcm_entry *entry,
				     double bps)
{
	const struct dcm_destination *destination = dcm_entry_destination(round->engine, entry);
	const struct dcm_topology *topology = &round->engine->topologies[destination->topology];

	DCM_EACH (destination->detour.path.links, destination->detour.path.link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		const struct booking *booking = find_booking(round, dcm_claims_key(topology, link));
		double room_bps = link_room_bps(round->engine, topology, link, !booking);

		if (room_bps >= 0 && bps + (booking ? booking->bps : 0) > room_bps)
			return (struct dcm_refusal){ DCM_REASON_NO_ROOM, *index, 0 };
	}
	return dcm_refuse(DCM_REASON_NONE);
}

static bool book(struct round *round, const struct dcm_entry *entry, double bps)
{
	const struct dcm_destination *destination = dcm_entry_destination(round->engine, entry);
	const struct dcm_topology *topology = &round->engine->topologies[destination->topology];

	DCM_EACH (destination->detour.path.links, destination->detour.path.link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		struct booking *booking = find_booking(round, dcm_claims_key(topology, link));

		if (link_room_bps(round->engine, topology, link, true) < 0)
			continue;
		if (!booking) {
			booking = dcm_array_grow(round->bookings, round->booking_count,
						 sizeof(*booking));
			if (!booking)
				return false;
			round->bookings = booking;
			booking += round->booking_count++;
			*booking = (struct booking){ dcm_claims_key(topology, link), 0 };
		}
		booking->bps += bps;
		round->awaits_signals |= link->from_index != topology->self;
	}
	return true;
}

static double activation_bps(const struct dcm_engine *engine, const struct dcm_entry *entry,
			     const struct dcm_port *port)
{
	struct dcm_member member;

	dcm_member_get(entry, port->config.id, &member);
	return traffic_bps(port, entry) * active_slots(engine, &member) * member.slot_share;
}

static struct dcm_refusal explain(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	const struct round round = { .engine = (struct dcm_engine *)engine };
	struct dcm_tunnel_check check = { 0 };
	struct dcm_refusal result = admit(engine, entry, port, &check, now_ms);

	if (!result.reason)
		result = check_room(&round, entry, activation_bps(engine, entry, port));
	return result.reason ? result : dcm_refuse(DCM_REASON_NOT_CHOSEN);
}

static void add_candidate(struct round *round, struct dcm_entry *entry, double bps)
{
	round->candidates[round->candidate_count++] = (struct dcm_candidate){
		.bps = bps,
		.lot = dcm_random(round->engine),
		.flow = entry,
	};
}

static void choose(struct round *round, double change_bps, dcm_take_fn *take)
{
	enum dcm_selection selection = round->port->activation.measured
					       ? round->engine->config.selection
					       : DCM_SELECTION_RANDOM;

	dcm_select(selection, round->candidates, round->candidate_count, change_bps, take, round);
}

static bool activate(void *arg, const struct dcm_candidate *candidate)
{
	struct round *round = arg;
	struct dcm_engine *engine = round->engine;
	struct dcm_entry *entry = candidate->flow;
	enum dcm_reason reason = check_room(round, entry, candidate->bps).reason;
	struct dcm_tunnel_check check = { 0 };
	struct dcm_member member;

	if (!reason)
		reason = dcm_backup_refusal(engine, entry, &check, round->now_ms).reason;
	if (!reason &&
	    (!book(round, entry, candidate->bps) || !dcm_offload_start(engine, entry, &check)))
		reason = DCM_REASON_NO_MEMORY;
	round->counts[DCM_REASON_NOT_CHOSEN]--;
	round->counts[reason]++;
	if (reason)
		return false;

	dcm_member_get(entry, round->port->config.id, &member);
	dcm_damping_step(entry->damping, dcm_config_detection_ms(&engine->config));
	dcm_offload_set(entry, &member, active_slots(engine, &member));
	dcm_tally_add(&round->port->stepped, &entry->key);
	return true;
}

static uint32_t target_percent(const struct round *round)
{
	return dcm_config_target(&round->engine->config,
				 dcm_port_thresholds(round->engine, round->port));
}

static void activate_routes(struct round *round)
{
	struct dcm_engine *engine = round->engine;
	struct dcm_port *port = round->port;
	struct dcm_member member;

	memset(round->counts, 0, sizeof(round->counts));
	DCM_EACH_ENTRY (&engine->table, entry) {
		struct dcm_tunnel_check check = { 0 };
		struct dcm_refusal result;

		if (!dcm_member_get(entry, port->config.id, &member))
			continue;
		result = dcm_rules_route(engine, entry, port->config.id, round->now_ms);
		if (!result.reason)
			result = admit(engine, entry, port, &check, round->now_ms);
		if (result.until_ms)
			round->wake_ms = DCM_MIN(round->wake_ms, result.until_ms);
		if (result.reason && !dcm_reason_blocks(result.reason))
			round->counts[result.reason]++;
		else if (traffic_bps(port, entry) > 0)
			round->counts[result.reason ? result.reason : DCM_REASON_NOT_CHOSEN]++;
		if (!result.reason && traffic_bps(port, entry) > 0)
			add_candidate(round, entry, activation_bps(engine, entry, port));
	}
	choose(round,
	       dcm_monitor_current_bps(&port->monitor) - port->activation.pretended_bps -
		       percent_bps(port, target_percent(round)),
	       activate);
	dcm_port_set_reason(engine, port, round->counts, round->now_ms);
}

static bool deactivate(void *arg, const struct dcm_candidate *candidate)
{
	struct round *round = arg;
	struct dcm_entry *entry = candidate->flow;

	if (candidate->bps > round->room_bps)
		return false;
	round->room_bps -= candidate->bps;
	dcm_offload_drop(entry);
	dcm_tally_add(&round->port->stepped, &entry->key);
	round->port->restored_ms = round->now_ms;
	return true;
}

/* What comes back counts: it must fit under the target, so the link is not congested again. */
static void deactivate_routes(struct round *round)
{
	const struct dcm_engine *engine = round->engine;
	struct dcm_port *port = round->port;
	uint32_t percent = target_percent(round);
	struct dcm_member member;

	percent = DCM_MAX(percent, dcm_port_thresholds(engine, port)->restore);
	round->room_bps = percent_bps(port, percent) - dcm_monitor_upper_bps(&port->monitor);
	DCM_EACH_ENTRY (&engine->table, entry)
		if (entry->offload && dcm_member_get(entry, port->config.id, &member))
			add_candidate(round, entry,
				      traffic_bps(port, entry) * moved_share(&member));
	choose(round, round->room_bps, deactivate);
}

static void step_port(struct round *round, struct dcm_port *port)
{
	const struct dcm_engine *engine = round->engine;

	if (port->state.phase != DCM_PHASE_OFFLOADING && port->state.phase != DCM_PHASE_RESTORING)
		return;
	round->port = port;
	round->candidate_count = 0;
	weigh_routes(engine, port, round->now_ms);
	if (port->state.phase == DCM_PHASE_OFFLOADING) {
		activate_routes(round);
		return;
	}
	port->reason = dcm_rules_port(engine, port, round->now_ms).reason;
	if (port->reason == DCM_REASON_RELIEVED && !port_wait(engine, port, round->now_ms).reason)
		deactivate_routes(round);
}

static void run_round(struct dcm_engine *engine, uint64_t now_ms)
{
	uint64_t interval_ms = dcm_config_detection_ms(&engine->config);
	struct round round = {
		.engine = engine,
		.now_ms = now_ms,
		.wake_ms = now_ms + interval_ms,
		.candidates = dcm_array_new(engine->table.entry_count, sizeof(*round.candidates)),
	};

	dcm_pass_begin(engine);
	for (size_t i = 0; round.candidates && i < engine->port_count; i++)
		step_port(&round, engine->ports[i]);
	dcm_pass_end(engine);
	free(round.candidates);
	free(round.bookings);

	if (round.awaits_signals || engine->config.offload_interval_ms)
		interval_ms = dcm_config_interval_ms(&engine->config);
	dcm_offload_end_round(engine, interval_ms, round.wake_ms, now_ms);
}

const struct dcm_strategy_ops dcm_backup_strategy = {
	.refresh = dcm_backup_refresh,
	.keep = dcm_backup_keep,
	.round = run_round,
	.needs_step = needs_step,
	.explain = explain,
	.detours = dcm_backup_split,
	.find_detour = dcm_backup_describe,
};
