// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The draft's strategy: small steps onto the OFA and back, at jittered intervals (section 7).
 *
 * Traffic is not measured for each destination, so every route is stepped as if it carried all of
 * the link's demand. However the demand really divides, the routes that share a detour link then
 * move no more onto it together than one step.
 */
#include "lib/dcm_private.h"

#define JITTER_PERCENT 25

/* The part of the room between the High Utilization and congestion thresholds that one slot may take. */
#define SLOT_HEADROOM 0.75

/* A rise in load counts as at most this much demand, however little of it the link still sees. */
#define MAX_RISE_FACTOR 4

/* A congested port's claim on a link of one of its detours. */
struct claim {
	uint64_t link_key;
	uint32_t port;
	uint32_t claimants; /* of that link, once counted */
};

struct round {
	struct dcm_engine *engine;
	uint64_t now_ms;
	uint64_t wake_ms; /* when a wait that held up a step ends */
	struct claim *claims;
	size_t claim_count;
};

struct step {
	uint32_t slots;
	uint32_t intervals; /* that it takes up, if one slot is more than a step */
};

bool dcm_stepwise_needs_step(const struct dcm_engine *engine, const struct dcm_port *port)
{
	double load_bps = dcm_monitor_lower_bps(&port->monitor);

	if (engine->config.dry_run)
		load_bps *= 1 - port->share;
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_port_percent(port, load_bps) > dcm_port_thresholds(engine, port)->non_congestion;
}

/* The link's own load plus the most that can have been moved away. */
static double demand_bps(const struct dcm_engine *engine, const struct dcm_port *port)
{
	double load_bps = dcm_monitor_upper_bps(&port->monitor);
	double kept = engine->config.dry_run ? 1 : 1 - port->share;
	double rise_bps = DCM_MAX(load_bps - port->demand_load_bps, 0);
	double bound_bps = port->demand_bps + rise_bps / DCM_MAX(kept, 1.0 / MAX_RISE_FACTOR);

	if (kept > 0)
		bound_bps = DCM_MIN(bound_bps, load_bps / kept);
	return DCM_MAX(bound_bps, load_bps);
}

static int compare_claim_links(const void *a, const void *b)
{
	return dcm_compare(((const struct claim *)a)->link_key, ((const struct claim *)b)->link_key);
}

/* How many of our ports may step onto a link in this round. */
static uint32_t claimants(const struct round *round, const struct dcm_link *link)
{
	const struct claim key = { .link_key = link->key };
	const struct claim *found = dcm_array_find(&key, round->claims, round->claim_count,
						   sizeof(key), compare_claim_links);

	return found ? found->claimants : 1;
}

/*
 * A link without High Utilization has at least the room between that threshold and congestion.
 * Other routers' thresholds are not advertised, and are taken to be ours.
 */
static double headroom(const struct dcm_engine *engine, const struct dcm_plane *plane,
		       const struct dcm_link *link)
{
	const struct dcm_port *port = link->from_index == plane->self
					      ? dcm_port_find(engine, link->port)
					      : NULL;
	const struct dcm_thresholds *thresholds = port ? dcm_port_thresholds(engine, port)
						       : &engine->config.thresholds;

	if (thresholds->congestion == thresholds->high_utilization)
		return engine->config.step_percent / 100.0;
	return SLOT_HEADROOM * (thresholds->congestion - thresholds->high_utilization) / 100;
}

static struct dcm_ruling size_step(const struct round *round, const struct dcm_entry *entry,
				   const struct dcm_port *port, const struct dcm_member *member,
				   struct step *step)
{
	const struct dcm_engine *engine = round->engine;
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_plane *plane = &engine->planes[destination->plane];
	const struct dcm_path *path = &destination->detour.path;
	double fraction = engine->config.step_percent / 100.0;
	double slot_bps = demand_bps(engine, port) * member->slot_share;
	double step_bps = fraction * (double)port->config.capacity_bps;
	struct dcm_ruling result = { .link = DCM_NO_INDEX };

	for (uint32_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *link = &plane->graph->links[path->links[i]];
		double part_bps = (double)link->capacity_bps / claimants(round, link);
		double room = headroom(engine, plane, link);

		if (!link->capacity_bps)
			continue;
		if (slot_bps > room * part_bps)
			return (struct dcm_ruling){ DCM_REASON_TOO_NARROW, path->links[i], 0 };
		step_bps = DCM_MIN(step_bps, DCM_MIN(fraction, room) * part_bps);
	}

	*step = (struct step){ .slots = (uint32_t)(step_bps / slot_bps), .intervals = 1 };
	if (!step->slots)
		*step = (struct step){ .slots = 1, .intervals = (uint32_t)(slot_bps / step_bps) + 1 };
	step->slots = DCM_MIN(step->slots, dcm_member_limit(engine, member) - member->moved);

	if (entry->offload && step->intervals > 1) {
		result.until_ms = entry->offload->stepped_ms +
				  (uint64_t)step->intervals * dcm_config_interval_ms(&engine->config);
		if (round->now_ms < result.until_ms)
			result.reason = DCM_REASON_CONVERGING;
	}
	return result;
}

struct dcm_ruling dcm_stepwise_explain(const struct dcm_engine *engine,
				       const struct dcm_entry *entry, uint32_t port,
				       uint64_t now_ms)
{
	const struct round round = { .engine = (struct dcm_engine *)engine, .now_ms = now_ms };
	struct dcm_fit fit;
	struct dcm_ruling result = dcm_verdict_grow(engine, entry, port, now_ms, &fit);
	struct dcm_member member;
	struct step step;

	if (result.reason || !dcm_member_get(entry, port, &member))
		return result;
	return size_step(&round, entry, dcm_port_find(engine, port), &member, &step);
}

static int compare_claims(const void *left, const void *right)
{
	const struct claim *a = left;
	const struct claim *b = right;
	int order = compare_claim_links(a, b);

	return order ? order : dcm_compare(a->port, b->port);
}

static bool claim_detour(struct round *round, const struct dcm_destination *destination,
			 uint32_t port)
{
	const struct dcm_graph *graph = round->engine->planes[destination->plane].graph;
	const struct dcm_path *path = &destination->detour.path;

	if (dcm_verdict_detour(round->engine, destination, round->now_ms).reason)
		return true;
	for (uint32_t i = 0; i < path->link_count; i++) {
		struct claim *claims = dcm_array_grow(round->claims, round->claim_count,
						      sizeof(*claims));

		if (!claims)
			return false;
		round->claims = claims;
		claims[round->claim_count++] = (struct claim){ graph->links[path->links[i]].key, port, 1 };
	}
	return true;
}

/* Leaves one claim for each link. */
static void count_claims(struct round *round)
{
	struct claim previous = { 0 };
	size_t count = 0;

	dcm_array_sort(round->claims, round->claim_count, sizeof(previous), compare_claims);
	for (size_t i = 0; i < round->claim_count; i++) {
		struct claim claim = round->claims[i];

		if (!count || claim.link_key != previous.link_key)
			round->claims[count++] = claim;
		else if (claim.port != previous.port)
			round->claims[count - 1].claimants++;
		previous = claim;
	}
	round->claim_count = count;
}

/* Ports whose detours meet on a link share that link's step. False when out of memory. */
static bool collect_claims(struct round *round)
{
	const struct dcm_engine *engine = round->engine;
	uint32_t *claimed_by;
	size_t stepping = 0;
	bool ok;

	for (size_t i = 0; i < engine->port_count; i++)
		stepping += dcm_stepwise_needs_step(engine, engine->ports[i]);
	if (stepping < 2)
		return true;

	claimed_by = dcm_array_new(engine->table.destination_count, sizeof(*claimed_by));
	ok = claimed_by != NULL;
	for (size_t i = 0; ok && i < engine->port_count; i++) {
		uint32_t port = engine->ports[i]->config.id;
		struct dcm_member member;

		if (!dcm_stepwise_needs_step(engine, engine->ports[i]))
			continue;
		DCM_EACH_ENTRY (&engine->table, entry) {
			if (!ok || claimed_by[entry->destination] == port ||
			    !dcm_member_get(entry, port, &member))
				continue;
			claimed_by[entry->destination] = port;
			ok = claim_detour(round, dcm_entry_destination(engine, entry), port);
		}
	}
	free(claimed_by);
	count_claims(round);
	return ok;
}

/* A wait, since the port is then not stuck; otherwise what stopped the most routes. */
static enum dcm_reason main_reason(const uint32_t *counts)
{
	enum dcm_reason best = DCM_REASON_NO_PATH;

	for (enum dcm_reason reason = DCM_REASON_NONE; reason < DCM_REASON_COUNT; reason++) {
		if (counts[reason] && (reason == DCM_REASON_NONE || dcm_reason_waits(reason)))
			return reason;
		if (counts[reason] > counts[best])
			best = reason;
	}
	return best;
}

static void set_reason(const struct round *round, struct dcm_port *port, enum dcm_reason reason)
{
	struct dcm_event event = { .type = DCM_EVENT_BLOCKED, .reason = reason };
	bool is_new = reason != port->reason;

	port->reason = reason;
	if (is_new && dcm_reason_blocks(reason))
		dcm_history_add(round->engine, port, NULL, event, round->now_ms);
}

static enum dcm_reason offload_entry(struct round *round, struct dcm_entry *entry,
				     const struct dcm_port *port, const struct dcm_member *member)
{
	struct dcm_engine *engine = round->engine;
	struct step step = { 0 };
	struct dcm_ruling result;
	struct dcm_fit fit;

	result = dcm_verdict_grow(engine, entry, port->config.id, round->now_ms, &fit);
	if (!result.reason)
		result = size_step(round, entry, port, member, &step);
	if (result.reason) {
		if (result.until_ms)
			round->wake_ms = DCM_MIN(round->wake_ms, result.until_ms);
		return result.reason;
	}
	if (!dcm_offload_start(engine, entry, &fit))
		return DCM_REASON_NO_MEMORY;

	if (!entry->dirty)
		dcm_damping_step(entry->damping,
				 (uint64_t)step.intervals * dcm_config_interval_ms(&engine->config));
	entry->offload->stepped_ms = round->now_ms;
	dcm_offload_set(entry, member, member->moved + step.slots);
	return DCM_REASON_NONE;
}

static void offload_port(struct round *round, struct dcm_port *port)
{
	uint32_t counts[DCM_REASON_COUNT] = { 0 };
	struct dcm_member member;

	DCM_EACH_ENTRY (&round->engine->table, entry) {
		enum dcm_reason reason;

		if (!dcm_member_get(entry, port->config.id, &member))
			continue;
		reason = offload_entry(round, entry, port, &member);
		counts[reason]++;
		if (!reason)
			dcm_tally_add(&port->stepped, &entry->key);
	}
	set_reason(round, port, main_reason(counts));
	if (!port->stepped.prefixes)
		return;
	port->demand_bps = demand_bps(round->engine, port);
	port->demand_load_bps = dcm_monitor_upper_bps(&port->monitor);
	port->restored_share = 0;
}

/*
 * The demand that the last step back points to. Large flows can make that more than the bound.
 * So can a surge, which is why it counts for half as much in each round that it stops.
 */
static double observed_demand_bps(struct dcm_port *port, double load_bps)
{
	double share = port->restored_share;

	port->restored_share *= 2;
	return share > 0 ? (load_bps - port->restored_load_bps) / share : 0;
}

/* Moves back no more than keeps the link under the non-congestion threshold. */
static void restore_port(struct round *round, struct dcm_port *port)
{
	struct dcm_engine *engine = round->engine;
	double capacity_bps = (double)port->config.capacity_bps;
	double load_bps = dcm_monitor_upper_bps(&port->monitor);
	double bound_bps = demand_bps(engine, port);
	double observed_bps = observed_demand_bps(port, load_bps);
	double expected_bps = DCM_MAX(bound_bps, observed_bps);
	double room_bps = capacity_bps * dcm_port_thresholds(engine, port)->non_congestion / 100 -
			  load_bps;
	double step_share = engine->config.step_percent / 100.0 * capacity_bps /
			    DCM_MAX(expected_bps, capacity_bps);
	double room_share = DCM_MIN(room_bps / DCM_MAX(expected_bps, 1), 2);
	double largest_share = 0;
	struct dcm_member member;

	DCM_EACH_ENTRY (&engine->table, entry) {
		uint32_t slots;

		if (room_share <= 0 || !entry->offload ||
		    !dcm_member_get(entry, port->config.id, &member))
			continue;
		slots = DCM_MAX((uint32_t)(step_share / member.slot_share), 1);
		slots = DCM_MIN(slots, (uint32_t)(room_share / member.slot_share));
		slots = DCM_MIN(slots, member.moved);
		if (!slots)
			continue;
		dcm_offload_set(entry, &member, member.moved - slots);
		dcm_tally_add(&port->stepped, &entry->key);
		largest_share = DCM_MAX(largest_share, slots * member.slot_share);
	}
	if (!port->stepped.prefixes)
		return;
	port->restored_ms = round->now_ms;
	port->restored_load_bps = load_bps;
	port->restored_share = largest_share;
	port->demand_bps = bound_bps;
	port->demand_load_bps = load_bps + largest_share * bound_bps;
}

static void step_port(struct round *round, struct dcm_port *port)
{
	const struct dcm_engine *engine = round->engine;

	if (port->state.phase == DCM_PHASE_OFFLOADING) {
		offload_port(round, port);
	} else if (port->state.phase == DCM_PHASE_RESTORING) {
		port->reason = dcm_verdict_port(engine, port, round->now_ms).reason;
		if (port->reason == DCM_REASON_RELIEVED && !engine->installing)
			restore_port(round, port);
	}
}

/* Returns whether anything moved. */
static bool report_steps(struct dcm_engine *engine, uint64_t now_ms)
{
	bool moved = false;

	for (size_t i = 0; i < engine->port_count; i++) {
		struct dcm_port *port = engine->ports[i];
		struct dcm_event event = {
			.type = port->state.phase == DCM_PHASE_RESTORING ? DCM_EVENT_RESTORED
									 : DCM_EVENT_OFFLOADED,
		};

		if (!port->stepped.prefixes)
			continue;
		dcm_history_add(engine, port, &port->stepped, event, now_ms);
		dcm_damping_step(&port->restore_damping, dcm_config_interval_ms(&engine->config));
		port->stepped.prefixes = 0;
		moved = true;
	}
	return moved;
}

void dcm_stepwise_round(struct dcm_engine *engine, uint64_t now_ms)
{
	uint64_t interval_ms = dcm_config_interval_ms(&engine->config);
	struct round round = { .engine = engine, .now_ms = now_ms, .wake_ms = now_ms + interval_ms };

	if (collect_claims(&round))
		for (size_t i = 0; i < engine->port_count; i++)
			step_port(&round, engine->ports[i]);
	free(round.claims);
	dcm_offload_commit(engine, now_ms);

	if (report_steps(engine, now_ms)) {
		engine->random = dcm_mix(engine->random, 0);
		engine->step_ms = now_ms + interval_ms +
				  engine->random % (interval_ms * JITTER_PERCENT / 100 + 1);
		round.wake_ms = engine->step_ms;
	}
	engine->round_ms = round.wake_ms;
}
