// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The draft's strategy: small steps onto the OFA and back, at jittered intervals (section 7).
 *
 * Traffic is not measured for each destination, so every route is stepped as if it carried all of
 * the link's demand. However the demand really divides, the routes that share a detour link then
 * move no more onto it together than one step. Where the steps show that only a part of the demand
 * can move, later ones are sized for that part (dcm_movable.h). Routers whose detours meet on a link
 * share its room (dcm_contenders.h).
 */
#include "lib/strategy/stepwise/dcm_stepwise.h"

#include "lib/strategy/stepwise/dcm_contenders.h"

/* A step is a few slots, and noise in the load must not cost it one. */
#define STEP_TOLERANCE 1.06

/* A smaller remainder says too little about the whole. */
#define LEAST_KEPT_SHARE 0.25

/* A congested port's share in a link of one of its detours. */
struct share {
	uint64_t link_key;
	uint32_t port;
	uint32_t sharers; /* of that link, once counted */
};

/* The other routers on each link, for one algorithm in one topology. */
struct census {
	uint8_t topology;
	uint8_t algorithm;
	struct dcm_contenders *by_link;
};

struct round {
	struct dcm_engine *engine;
	uint64_t now_ms;
	uint64_t wake_ms; /* when a wait that held up a step ends */
	struct share *shares;
	size_t share_count;
	struct census *censuses;
	size_t census_count;

	/* For the port whose turn it is. */
	double movable_bps; /* by its gauge, or 0 */
	double least_share; /* of the steps taken */
};

struct step {
	uint32_t slots;
	uint32_t intervals; /* that it takes up, if one slot is more than a step */
};

static bool needs_step(const struct dcm_engine *engine, const struct dcm_port *port,
		       uint64_t now_ms)
{
	double load_bps = dcm_monitor_lower_bps(&port->monitor);

	(void)now_ms;
	if (engine->config.dry_run)
		load_bps *= 1 - port->share;
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_port_percent(port, load_bps) > dcm_port_thresholds(engine, port)->non_congestion;
}

static double demand_bps(const struct dcm_engine *engine, const struct dcm_port *port)
{
	return dcm_port_demand_bps(engine, port, dcm_monitor_upper_bps(&port->monitor));
}

/*
 * A demand that rises as fast as the steps remove it looks just like traffic that does not move,
 * and the estimate takes it for that. This is the other reading.
 */
static double largest_demand_bps(const struct dcm_engine *engine, const struct dcm_port *port,
				 const struct dcm_member *member)
{
	double kept = engine->config.dry_run ? 1 : 1 - member->moved * member->slot_share;

	return DCM_MAX(demand_bps(engine, port),
		       dcm_monitor_upper_bps(&port->monitor) / DCM_MAX(kept, LEAST_KEPT_SHARE));
}

static int compare_share_links(const void *a, const void *b)
{
	return dcm_compare(((const struct share *)a)->link_key,
			   ((const struct share *)b)->link_key);
}

/* How many of our ports may step onto a link in this round. */
static uint32_t sharers(const struct round *round, const struct dcm_link *link)
{
	const struct share key = { .link_key = link->key };
	const struct share *found = dcm_array_find(&key, round->shares, round->share_count,
						   sizeof(key), compare_share_links);

	return found ? found->sharers : 1;
}

static const struct dcm_contenders *find_contenders(const struct round *round,
						    const struct dcm_destination *destination)
{
	DCM_EACH (round->censuses, round->census_count, census)
		if (census->topology == destination->topology &&
		    census->algorithm == destination->algorithm)
			return census->by_link;
	return NULL;
}

/* Counts the crowds on the detours that are ready for a step. False when out of memory. */
static bool take_censuses(struct round *round)
{
	const struct dcm_engine *engine = round->engine;

	DCM_EACH (engine->table.destinations, engine->table.destination_count, destination) {
		struct census *censuses;

		if (!destination->tracked || find_contenders(round, destination) ||
		    dcm_ofa_path_refusal(engine, destination, round->now_ms).reason)
			continue;
		censuses = dcm_array_grow(round->censuses, round->census_count, sizeof(*censuses));
		if (!censuses)
			return false;
		round->censuses = censuses;
		censuses[round->census_count++] = (struct census){
			destination->topology,
			destination->algorithm,
			dcm_contenders_count(engine, destination->topology, destination->algorithm),
		};
		if (!find_contenders(round, destination))
			return false;
	}
	return true;
}

static struct dcm_refusal size_step(const struct round *round, const struct dcm_entry *entry,
				    const struct dcm_port *port, const struct dcm_member *member,
				    struct step *step)
{
	const struct dcm_engine *engine = round->engine;
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	const struct dcm_path *path = &destination->detour.path;
	double fraction = engine->config.step_percent / 100.0;
	double slot_bps = demand_bps(engine, port) * member->slot_share;
	double step_bps = fraction * (double)port->config.capacity_bps;
	double largest_bps = largest_demand_bps(engine, port, member);
	double safe_bps = largest_bps;
	const struct dcm_contenders *by_link = find_contenders(round, destination);
	uint64_t interval_ms = dcm_config_interval_ms(&engine->config);
	struct dcm_refusal result = { .link = DCM_NO_INDEX };
	uint64_t turn = 0;
	double share;

	for (uint32_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *link = &topology->graph->links[path->links[i]];
		double part_bps = (double)link->capacity_bps / sharers(round, link);
		double room = dcm_rules_headroom(engine, topology, link);
		struct dcm_contenders contenders = by_link ? by_link[path->links[i]]
							   : (struct dcm_contenders){ 0 };

		if (!link->capacity_bps)
			continue;
		if (slot_bps > room * part_bps)
			return (struct dcm_refusal){ DCM_REASON_TOO_NARROW, path->links[i], 0 };
		/* If the link cannot take one slot from each router at once, they take turns. */
		turn = DCM_MAX(turn,
			       (uint64_t)((contenders.ahead + 1) * slot_bps / (room * part_bps)));
		room /= contenders.others + 1;
		step_bps = DCM_MIN(step_bps, DCM_MIN(fraction, room) * part_bps);
		safe_bps = DCM_MIN(safe_bps, room * part_bps);
	}

	/* Should the gauge be wrong, the step must still fit under the congestion threshold. */
	share = step_bps / largest_bps;
	if (round->movable_bps > 0)
		share = DCM_MIN(step_bps / round->movable_bps, safe_bps / largest_bps);
	step->slots = (uint32_t)(STEP_TOLERANCE * share / member->slot_share);
	step->intervals = (uint32_t)(slot_bps / step_bps) + 1;
	step->slots = DCM_MIN(DCM_MAX(step->slots, 1),
			      dcm_member_limit(engine, member) - member->moved);

	if (entry->offload && step->intervals > 1)
		result.until_ms = entry->offload->stepped_ms + step->intervals * interval_ms;
	else if (!entry->offload && turn)
		result.until_ms = dcm_ofa_path_ready_ms(engine, destination) + turn * interval_ms;
	if (round->now_ms < result.until_ms)
		result.reason = DCM_REASON_CONVERGING;
	return result;
}

static struct dcm_refusal plan_step(const struct round *round, const struct dcm_entry *entry,
				    const struct dcm_port *port, struct dcm_tunnel_check *check,
				    struct step *step)
{
	const struct dcm_engine *engine = round->engine;
	struct dcm_refusal result =
		dcm_ofa_path_refusal(engine, dcm_entry_destination(engine, entry), round->now_ms);
	struct dcm_member member;

	if (result.reason)
		return result;
	if (engine->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	result = dcm_refuse(dcm_ofa_path_check(engine, entry, check));
	if (result.reason)
		return result;
	dcm_member_get(entry, port->config.id, &member);
	result = size_step(round, entry, port, &member, step);
	return result.reason ? result : dcm_refuse(check->freeze_reason);
}

static struct dcm_refusal explain(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	const struct round round = { .engine = (struct dcm_engine *)engine, .now_ms = now_ms };
	struct dcm_tunnel_check check = { 0 };
	struct step step;

	return plan_step(&round, entry, port, &check, &step);
}

static int compare_shares(const void *left, const void *right)
{
	const struct share *a = left;
	const struct share *b = right;
	int order = compare_share_links(a, b);

	return order ? order : dcm_compare(a->port, b->port);
}

static bool share_detour(struct round *round, const struct dcm_destination *destination,
			 uint32_t port)
{
	const struct dcm_graph *graph = round->engine->topologies[destination->topology].graph;
	const struct dcm_path *path = &destination->detour.path;

	if (dcm_ofa_path_refusal(round->engine, destination, round->now_ms).reason)
		return true;
	for (uint32_t i = 0; i < path->link_count; i++) {
		struct share *shares = dcm_array_grow(round->shares, round->share_count,
						      sizeof(*shares));

		if (!shares)
			return false;
		round->shares = shares;
		shares[round->share_count++] = (struct share){ graph->links[path->links[i]].key,
							       port, 1 };
	}
	return true;
}

/* Leaves one share for each link. */
static void count_sharers(struct round *round)
{
	struct share previous = { 0 };
	size_t count = 0;

	dcm_array_sort(round->shares, round->share_count, sizeof(previous), compare_shares);
	for (size_t i = 0; i < round->share_count; i++) {
		struct share share = round->shares[i];

		if (!count || share.link_key != previous.link_key)
			round->shares[count++] = share;
		else if (share.port != previous.port)
			round->shares[count - 1].sharers++;
		previous = share;
	}
	round->share_count = count;
}

/* Ports and routers whose detours meet on a link share its step. False when out of memory. */
static bool collect_shares(struct round *round)
{
	const struct dcm_engine *engine = round->engine;
	uint32_t *shared_by;
	size_t stepping = 0;
	bool ok;

	for (size_t i = 0; i < engine->port_count; i++)
		stepping += needs_step(engine, engine->ports[i], round->now_ms);
	if (stepping && !take_censuses(round))
		return false;
	if (stepping < 2)
		return true;

	shared_by = dcm_array_new(engine->table.destination_count, sizeof(*shared_by));
	ok = shared_by != NULL;
	for (size_t i = 0; ok && i < engine->port_count; i++) {
		uint32_t port = engine->ports[i]->config.id;
		struct dcm_member member;

		if (!needs_step(engine, engine->ports[i], round->now_ms))
			continue;
		DCM_EACH_ENTRY (&engine->table, entry) {
			if (!ok || shared_by[entry->destination] == port ||
			    !dcm_member_get(entry, port, &member))
				continue;
			shared_by[entry->destination] = port;
			ok = share_detour(round, dcm_entry_destination(engine, entry), port);
		}
	}
	free(shared_by);
	count_sharers(round);
	return ok;
}

static struct dcm_refusal plan_entry(const struct round *round, const struct dcm_entry *entry,
				     const struct dcm_port *port, struct dcm_tunnel_check *check,
				     struct step *step)
{
	struct dcm_refusal result = dcm_rules_route(round->engine, entry, port->config.id,
						    round->now_ms);

	return result.reason ? result : plan_step(round, entry, port, check, step);
}

/* Whether a route can step that the gauge's steps left out, and of which it thus says nothing. */
static bool has_newcomer(const struct round *round, const struct dcm_port *port)
{
	DCM_EACH_ENTRY (&round->engine->table, entry) {
		struct dcm_tunnel_check check = { 0 };
		struct dcm_member member;
		struct step step;

		if (dcm_member_get(entry, port->config.id, &member) &&
		    (!member.moved || entry->offload->stepped_ms < port->movable.stepped_ms) &&
		    !plan_entry(round, entry, port, &check, &step).reason)
			return true;
	}
	return false;
}

static enum dcm_reason offload_entry(struct round *round, struct dcm_entry *entry,
				     const struct dcm_port *port, const struct dcm_member *member)
{
	struct dcm_engine *engine = round->engine;
	struct step step = { 0 };
	struct dcm_tunnel_check check = { 0 };
	struct dcm_refusal result = plan_entry(round, entry, port, &check, &step);

	if (result.reason) {
		if (result.until_ms)
			round->wake_ms = DCM_MIN(round->wake_ms, result.until_ms);
		return result.reason;
	}
	if (!dcm_offload_start(engine, entry, &check))
		return DCM_REASON_NO_MEMORY;
	round->least_share = DCM_MIN(round->least_share, step.slots * member->slot_share);

	if (!entry->dirty)
		dcm_damping_step(entry->damping, (uint64_t)step.intervals *
							 dcm_config_interval_ms(&engine->config));
	entry->offload->stepped_ms = round->now_ms;
	dcm_offload_set(entry, member, member->moved + step.slots);
	return DCM_REASON_NONE;
}

static struct dcm_movable_loads current_loads(const struct dcm_engine *engine,
					      const struct dcm_port *port)
{
	struct dcm_movable_loads loads = { .own_bps = port->monitor.filtered_bps };

	for (size_t i = 0; i < engine->port_count; i++)
		if (!engine->ports[i]->signal.congested)
			loads.others_bps += engine->ports[i]->monitor.filtered_bps;
	return loads;
}

static void offload_port(struct round *round, struct dcm_port *port)
{
	const struct dcm_movable_loads loads = current_loads(round->engine, port);
	uint32_t counts[DCM_REASON_COUNT] = { 0 };
	struct dcm_member member;

	dcm_pass_begin(round->engine);
	round->movable_bps = 0;
	if (port->movable.share > 0 && has_newcomer(round, port))
		port->movable.share = 0;
	/* A dry run moves nothing that could be seen. */
	round->movable_bps = round->engine->config.dry_run
				     ? 0
				     : dcm_movable_bps(&port->movable, &loads,
						       demand_bps(round->engine, port));
	round->least_share = 1;
	DCM_EACH_ENTRY (&round->engine->table, entry) {
		enum dcm_reason reason;

		if (!dcm_member_get(entry, port->config.id, &member))
			continue;
		reason = offload_entry(round, entry, port, &member);
		counts[reason]++;
		if (!reason)
			dcm_tally_add(&port->stepped, &entry->key);
	}
	dcm_pass_end(round->engine);
	dcm_port_set_reason(round->engine, port, counts, round->now_ms);
	if (!port->stepped.prefixes)
		return;
	dcm_movable_step(&port->movable, &loads, round->least_share, round->now_ms);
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
		port->reason = dcm_rules_port(engine, port, round->now_ms).reason;
		if (port->reason == DCM_REASON_RELIEVED && !engine->installing)
			restore_port(round, port);
	}
}

static void run_round(struct dcm_engine *engine, uint64_t now_ms)
{
	uint64_t interval_ms = dcm_config_interval_ms(&engine->config);
	struct round round = { .engine = engine,
			       .now_ms = now_ms,
			       .wake_ms = now_ms + interval_ms };

	if (collect_shares(&round))
		for (size_t i = 0; i < engine->port_count; i++)
			step_port(&round, engine->ports[i]);
	free(round.shares);
	DCM_EACH (round.censuses, round.census_count, census)
		free(census->by_link);
	free(round.censuses);
	dcm_offload_end_round(engine, interval_ms, round.wake_ms, now_ms);
}

const struct dcm_strategy_ops dcm_stepwise_strategy = {
	.refresh = dcm_ofa_path_refresh,
	.keep = dcm_ofa_path_keep,
	.round = run_round,
	.needs_step = needs_step,
	.explain = explain,
	.detours = dcm_ofa_path_split,
	.find_detour = dcm_ofa_path_describe,
	.paced = true,
};
