// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/stepwise/dcm_stepwise.h"

#include "lib/strategy/dcm_demand.h"
#include "lib/strategy/dcm_rules.h"
#include "lib/strategy/stepwise/dcm_contenders.h"
#include "lib/strategy/stepwise/dcm_movable.h"
#include "lib/strategy/stepwise/dcm_ofa_path.h"

/* A step is only a few slots. It may be 6% too large, so that noise does not round one of them away. */
#define STEP_TOLERANCE 1.06

/* A port that keeps less than this share of a route says too little about the route's whole demand. */
#define LEAST_KEPT_SHARE 0.25

struct port_state {
	struct dcm_demand demand;
	struct dcm_movable movable;

	/* The latest step back: the load before it, and the share of the demand that it returned. */
	double restored_load_bps;
	double restored_share;
};

/* One of our congested ports has a detour over this link. */
struct link_use {
	uint64_t link_key;
	uint32_t port;
	uint32_t port_count; /* how many of our ports do, once they have been counted */
};

/* The other routers that may step onto each link, for one algorithm in one topology. */
struct contention {
	uint8_t topology;
	uint8_t algorithm;
	struct dcm_contenders *by_link;
};

struct round {
	const struct dcm_context *ctx;
	const struct dcm_view *view;
	uint64_t now_ms;
	uint64_t wake_ms; /* the earliest end of a wait that has held up a step */
	struct link_use *uses;
	size_t use_count;
	struct contention *contentions;
	size_t contention_count;

	/* For the port whose turn it is. */
	double movable_bps; /* see dcm_movable_bps() */
	double least_share; /* the smallest share that any of its routes has stepped by */
};

struct step {
	uint32_t slots;
	uint32_t intervals; /* how long to wait after it: more than 1 if a slot exceeds a step */
};

static struct port_state *state_of(const struct dcm_context *ctx, const struct dcm_port *port)
{
	return dcm_port_state(ctx, port);
}

static bool needs_step(const struct dcm_context *ctx, const struct dcm_port *port, uint64_t now_ms)
{
	double load_bps = dcm_monitor_lower_bps(&port->monitor);

	if (ctx->view.config->dry_run)
		load_bps *= 1 - port->share;
	return dcm_port_needs_relief(ctx->view.config, port, load_bps);
}

static double demand_bps(const struct dcm_context *ctx, const struct dcm_port *port)
{
	return dcm_demand_bound_bps(&ctx->view, port, &state_of(ctx, port)->demand,
				    dcm_monitor_upper_bps(&port->monitor));
}

/*
 * If a port's load stays level while we step, either the moved routes carry nothing, or the demand
 * is rising as fast as we remove it. demand_bps() assumes the first. A step has to be safe in the
 * second case too, in which the load is only the share of the demand that the port has kept.
 */
static double largest_demand_bps(const struct dcm_context *ctx, const struct dcm_port *port,
				 const struct dcm_member *member)
{
	double kept = dcm_member_kept_share(ctx->view.config, member);
	double rising_bps = dcm_monitor_upper_bps(&port->monitor) / DCM_MAX(kept, LEAST_KEPT_SHARE);
	double level_bps = demand_bps(ctx, port);

	return DCM_MAX(level_bps, rising_bps);
}

static int compare_links(const void *a, const void *b)
{
	return dcm_compare(((const struct link_use *)a)->link_key,
			   ((const struct link_use *)b)->link_key);
}

/* How many of our ports may step onto a link in this round. */
static uint32_t ports_using(const struct round *round, const struct dcm_link *link)
{
	const struct link_use key = { .link_key = link->key };
	const struct link_use *found = dcm_array_find(&key, round->uses, round->use_count,
						      sizeof(key), compare_links);

	return found ? found->port_count : 1;
}

static const struct dcm_contenders *find_contenders(const struct round *round,
						    const struct dcm_destination *destination)
{
	DCM_EACH (round->contentions, round->contention_count, contention)
		if (contention->topology == destination->topology &&
		    contention->algorithm == destination->algorithm)
			return contention->by_link;
	return NULL;
}

/* Counts the other routers, wherever a detour is ready for a step. False when out of memory. */
static bool count_contenders(struct round *round)
{
	DCM_EACH_DESTINATION (round->view->table, destination) {
		struct contention *all;

		if (!dcm_track_of(round->ctx, destination)->tracked ||
		    find_contenders(round, destination) ||
		    dcm_ofa_path_refusal(round->ctx, destination, round->now_ms).reason)
			continue;
		all = dcm_array_grow(round->contentions, round->contention_count, sizeof(*all));
		if (!all)
			return false;
		round->contentions = all;
		all[round->contention_count++] = (struct contention){
			destination->topology,
			destination->algorithm,
			dcm_contenders_count(round->view->config,
					     dcm_view_topology(round->view, destination),
					     destination->algorithm),
		};
		if (!find_contenders(round, destination))
			return false;
	}
	return true;
}

/* What the links of a detour allow one port to put on them in one round. */
struct limits {
	double step_bps; /* `step` percent of the narrowest link, or less if it must be shared */
	double safe_bps; /* the most that cannot congest any link */
	uint64_t turn;	 /* how many intervals other routers go before us */
};

/* Narrows `limits` by each link. Refuses if a single slot, of `slot_bps`, is too much for one. */
static struct dcm_refusal limit_by_links(const struct round *round,
					 const struct dcm_destination *destination, double slot_bps,
					 struct limits *limits)
{
	const struct dcm_topology *topology = dcm_view_topology(round->view, destination);
	const struct dcm_path *path = &dcm_track_detour(round->ctx, destination)->path;
	const struct dcm_contenders *by_link = find_contenders(round, destination);
	double fraction = round->view->config->step_percent / 100.0;

	DCM_EACH (path->links, path->link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		double part_bps = (double)link->capacity_bps / ports_using(round, link);
		double room = dcm_rules_headroom(round->view, topology, link);
		struct dcm_contenders contenders = { 0 };
		uint64_t turn;

		if (!link->capacity_bps)
			continue;
		if (slot_bps > room * part_bps)
			return dcm_refuse_link(DCM_REASON_TOO_NARROW, *index);
		if (by_link)
			contenders = by_link[*index];

		/* If the link cannot take one slot from every router at once, they take turns. */
		turn = (uint64_t)((contenders.ahead + 1) * slot_bps / (room * part_bps));
		limits->turn = DCM_MAX(limits->turn, turn);
		room /= contenders.others + 1;
		limits->step_bps = DCM_MIN(limits->step_bps, DCM_MIN(fraction, room) * part_bps);
		limits->safe_bps = DCM_MIN(limits->safe_bps, room * part_bps);
	}
	return dcm_allow();
}

static struct dcm_refusal size_step(const struct round *round, const struct dcm_entry *entry,
				    const struct dcm_port *port, const struct dcm_member *member,
				    struct step *step)
{
	const struct dcm_config *config = round->view->config;
	const struct dcm_destination *destination = dcm_view_destination(round->view, entry);
	double slot_bps = demand_bps(round->ctx, port) * member->slot_share;
	double largest_bps = largest_demand_bps(round->ctx, port, member);
	uint64_t interval_ms = dcm_config_interval_ms(config);
	struct limits limits = {
		.step_bps = config->step_percent / 100.0 * (double)port->config.capacity_bps,
		.safe_bps = largest_bps,
	};
	struct dcm_refusal refusal = limit_by_links(round, destination, slot_bps, &limits);
	double share;

	if (refusal.reason)
		return refusal;

	/*
	 * If only a part of the demand can move, the step is a larger share of that part. It must
	 * still be safe if we are wrong, and all of the demand moves.
	 */
	share = limits.step_bps / largest_bps;
	if (round->movable_bps > 0)
		share = DCM_MIN(limits.step_bps / round->movable_bps,
				limits.safe_bps / largest_bps);
	step->slots = (uint32_t)(STEP_TOLERANCE * share / member->slot_share);
	step->intervals = (uint32_t)(slot_bps / limits.step_bps) + 1;
	step->slots = DCM_MIN(DCM_MAX(step->slots, 1),
			      dcm_member_limit(config, member) - member->moved);

	if (entry->offload && step->intervals > 1)
		refusal.until_ms = entry->offload->stepped_ms + step->intervals * interval_ms;
	else if (!entry->offload && limits.turn)
		refusal.until_ms = dcm_ofa_path_ready_ms(round->ctx, destination) +
				   limits.turn * interval_ms;
	if (round->now_ms < refusal.until_ms)
		refusal.reason = DCM_REASON_CONVERGING;
	return refusal;
}

static struct dcm_refusal plan_step(const struct round *round, const struct dcm_entry *entry,
				    const struct dcm_port *port, struct dcm_tunnel_check *check,
				    struct step *step)
{
	const struct dcm_destination *destination = dcm_view_destination(round->view, entry);
	struct dcm_refusal refusal = dcm_ofa_path_refusal(round->ctx, destination, round->now_ms);
	struct dcm_member member;

	if (refusal.reason)
		return refusal;
	if (round->view->fib->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	refusal = dcm_refuse(dcm_ofa_path_check(round->ctx, entry, check));
	if (refusal.reason)
		return refusal;
	dcm_member_get(entry, port->config.id, &member);
	refusal = size_step(round, entry, port, &member, step);
	return refusal.reason ? refusal : dcm_refuse(check->freeze_reason);
}

static struct dcm_refusal explain(const struct dcm_context *ctx, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	const struct round round = { .ctx = ctx, .view = &ctx->view, .now_ms = now_ms };
	struct dcm_tunnel_check check = { 0 };
	struct step step;

	return plan_step(&round, entry, port, &check, &step);
}

static int compare_uses(const void *left, const void *right)
{
	const struct link_use *a = left;
	const struct link_use *b = right;
	int order = compare_links(a, b);

	return order ? order : dcm_compare(a->port, b->port);
}

static bool add_uses(struct round *round, const struct dcm_destination *destination, uint32_t port)
{
	const struct dcm_graph *graph = dcm_view_topology(round->view, destination)->graph;
	const struct dcm_path *path = &dcm_track_detour(round->ctx, destination)->path;

	if (dcm_ofa_path_refusal(round->ctx, destination, round->now_ms).reason)
		return true;
	DCM_EACH (path->links, path->link_count, index) {
		struct link_use *uses = dcm_array_grow(round->uses, round->use_count,
						       sizeof(*uses));

		if (!uses)
			return false;
		round->uses = uses;
		uses[round->use_count++] = (struct link_use){ graph->links[*index].key, port, 1 };
	}
	return true;
}

/* Leaves one use for each link, which has the number of different ports that use it. */
static void merge_uses(struct round *round)
{
	struct link_use previous = { 0 };
	size_t count = 0;

	dcm_array_sort(round->uses, round->use_count, sizeof(previous), compare_uses);
	for (size_t i = 0; i < round->use_count; i++) {
		struct link_use use = round->uses[i];

		if (!count || use.link_key != previous.link_key)
			round->uses[count++] = use;
		else if (use.port != previous.port)
			round->uses[count - 1].port_count++;
		previous = use;
	}
	round->use_count = count;
}

/*
 * Ports and routers whose detours meet on a link must share that link's step, so this counts both.
 * Returns false when out of memory.
 */
static bool count_sharers(struct round *round)
{
	const struct dcm_view *view = round->view;
	uint32_t *added_for; /* by destination: the last port for which its links were added */
	size_t stepping = 0;
	bool ok;

	DCM_EACH_PORT (view->ports, port)
		stepping += needs_step(round->ctx, port, round->now_ms);
	if (stepping && !count_contenders(round))
		return false;
	if (stepping < 2)
		return true;

	added_for = dcm_array_new(view->table->destination_count, sizeof(*added_for));
	ok = added_for != NULL;
	DCM_EACH_PORT (view->ports, port) {
		uint32_t id = port->config.id;
		struct dcm_member member;

		if (!needs_step(round->ctx, port, round->now_ms))
			continue;
		DCM_EACH_ENTRY (view->table, entry) {
			if (!ok || added_for[entry->destination] == id ||
			    !dcm_member_get(entry, id, &member))
				continue;
			added_for[entry->destination] = id;
			ok = add_uses(round, dcm_view_destination(view, entry), id);
		}
	}
	free(added_for);
	merge_uses(round);
	return ok;
}

static struct dcm_refusal plan_entry(const struct round *round, const struct dcm_entry *entry,
				     const struct dcm_port *port, struct dcm_tunnel_check *check,
				     struct step *step)
{
	struct dcm_refusal refusal = dcm_rules_route(round->ctx, entry, port->config.id,
						     round->now_ms);

	return refusal.reason ? refusal : plan_step(round, entry, port, check, step);
}

/*
 * Whether a route can step now that took no part in the port's last step. What the earlier steps
 * moved says nothing about that route, which could carry all the rest of the load.
 */
static bool has_newcomer(const struct round *round, const struct dcm_port *port)
{
	uint64_t last_step_ms = state_of(round->ctx, port)->movable.stepped_ms;

	DCM_EACH_ENTRY (round->view->table, entry) {
		struct dcm_tunnel_check check = { 0 };
		struct dcm_member member;
		struct step step;

		if (dcm_member_get(entry, port->config.id, &member) &&
		    (!member.moved || entry->offload->stepped_ms < last_step_ms) &&
		    !plan_entry(round, entry, port, &check, &step).reason)
			return true;
	}
	return false;
}

static enum dcm_reason offload_entry(struct round *round, const struct dcm_entry *entry,
				     const struct dcm_port *port, const struct dcm_member *member)
{
	const struct dcm_context *ctx = round->ctx;
	struct dcm_tunnel_check check = { 0 };
	struct step step = { 0 };
	struct dcm_refusal refusal = plan_entry(round, entry, port, &check, &step);
	uint64_t duration_ms = (uint64_t)step.intervals * dcm_config_interval_ms(ctx->view.config);

	if (refusal.reason) {
		if (refusal.until_ms)
			round->wake_ms = DCM_MIN(round->wake_ms, refusal.until_ms);
		return refusal.reason;
	}
	if (!dcm_offload_start(ctx->offloads, entry, &check, dcm_track_signature(ctx, entry)))
		return DCM_REASON_NO_MEMORY;
	round->least_share = DCM_MIN(round->least_share, step.slots * member->slot_share);

	/* If another port has changed the route in this round, the time has been counted already. */
	dcm_offload_step(ctx->offloads, entry, member, step.slots, entry->dirty ? 0 : duration_ms,
			 round->now_ms);
	dcm_offloads_note_step(ctx->offloads, port, entry);
	return DCM_REASON_NONE;
}

static struct dcm_movable_loads current_loads(const struct dcm_ports *ports,
					      const struct dcm_port *port)
{
	struct dcm_movable_loads loads = { .own_bps = port->monitor.filtered_bps };

	DCM_EACH_PORT (ports, other)
		if (!other->signal.congested)
			loads.others_bps += other->monitor.filtered_bps;
	return loads;
}

static void offload_port(struct round *round, const struct dcm_port *port)
{
	const struct dcm_context *ctx = round->ctx;
	const struct dcm_movable_loads loads = current_loads(round->view->ports, port);
	struct port_state *state = state_of(ctx, port);
	uint32_t counts[DCM_REASON_COUNT] = { 0 };
	struct dcm_member member;

	dcm_verify_begin_pass(ctx->verifier);
	round->movable_bps = 0;
	if (state->movable.share > 0 && has_newcomer(round, port))
		dcm_movable_forget(&state->movable);
	/* A dry run moves nothing, so its loads cannot show what is movable. */
	if (!round->view->config->dry_run)
		round->movable_bps = dcm_movable_bps(&state->movable, &loads,
						     demand_bps(ctx, port));
	round->least_share = 1;
	DCM_EACH_ENTRY (round->view->table, entry)
		if (dcm_member_get(entry, port->config.id, &member))
			counts[offload_entry(round, entry, port, &member)]++;
	dcm_verify_end_pass(ctx->verifier);

	dcm_offloads_choose_reason(ctx->offloads, port, counts, round->now_ms);
	if (!port->stepped.prefixes)
		return;
	dcm_movable_step(&state->movable, &loads, round->least_share, round->now_ms);
	state->demand = (struct dcm_demand){ demand_bps(ctx, port),
					     dcm_monitor_upper_bps(&port->monitor) };
	state->restored_share = 0;
}

/*
 * The demand that the last step back points to: if returning 5% raised the load by 1G, it is 20G.
 * Large flows hash unevenly, so this can exceed the bound from demand_bps(), and it must then be
 * believed. But the rise may also have been a passing surge, so the figure is halved in each round
 * until we step again.
 */
static double observed_demand_bps(struct port_state *state, double load_bps)
{
	double share = state->restored_share;

	state->restored_share *= 2;
	return share > 0 ? (load_bps - state->restored_load_bps) / share : 0;
}

/* Moves back one step, but no more than keeps the port under the non-congestion threshold. */
static void restore_port(struct round *round, const struct dcm_port *port)
{
	const struct dcm_context *ctx = round->ctx;
	const struct dcm_config *config = round->view->config;
	struct port_state *state = state_of(ctx, port);
	double capacity_bps = (double)port->config.capacity_bps;
	double load_bps = dcm_monitor_upper_bps(&port->monitor);
	double bound_bps = demand_bps(ctx, port);
	double observed_bps = observed_demand_bps(state, load_bps);
	double expected_bps = DCM_MAX(bound_bps, observed_bps);
	double room_bps = capacity_bps * dcm_port_thresholds(config, port)->non_congestion / 100 -
			  load_bps;
	double step_share = config->step_percent / 100.0 * capacity_bps /
			    DCM_MAX(expected_bps, capacity_bps);
	double room_share = DCM_MIN(room_bps / DCM_MAX(expected_bps, 1), 2);
	double largest_share = 0;
	struct dcm_member member;

	DCM_EACH_ENTRY (round->view->table, entry) {
		uint32_t slots;

		if (room_share <= 0 || !entry->offload ||
		    !dcm_member_get(entry, port->config.id, &member))
			continue;
		slots = DCM_MAX((uint32_t)(step_share / member.slot_share), 1);
		slots = DCM_MIN(slots, (uint32_t)(room_share / member.slot_share));
		slots = DCM_MIN(slots, member.moved);
		if (!slots)
			continue;
		dcm_offload_set(ctx->offloads, entry, &member, member.moved - slots);
		dcm_offloads_note_step(ctx->offloads, port, entry);
		largest_share = DCM_MAX(largest_share, slots * member.slot_share);
	}
	if (!port->stepped.prefixes)
		return;
	dcm_offloads_note_restore(ctx->offloads, port, round->now_ms);
	state->restored_load_bps = load_bps;
	state->restored_share = largest_share;
	state->demand = (struct dcm_demand){ bound_bps, load_bps + largest_share * bound_bps };
}

static void step_port(struct round *round, const struct dcm_port *port)
{
	if (port->state.phase == DCM_PHASE_OFFLOADING) {
		offload_port(round, port);
	} else if (port->state.phase == DCM_PHASE_RESTORING) {
		enum dcm_reason reason = dcm_rules_port(round->ctx, port, round->now_ms).reason;

		dcm_offloads_set_reason(round->ctx->offloads, port, reason);
		if (reason == DCM_REASON_RELIEVED && !round->view->fib->installing)
			restore_port(round, port);
	}
}

static struct dcm_next_round run_round(const struct dcm_context *ctx, uint64_t now_ms)
{
	uint64_t interval_ms = dcm_config_interval_ms(ctx->view.config);
	struct round round = { ctx, &ctx->view, now_ms, .wake_ms = now_ms + interval_ms };

	if (count_sharers(&round))
		DCM_EACH_PORT (ctx->view.ports, port)
			step_port(&round, port);
	free(round.uses);
	DCM_EACH (round.contentions, round.contention_count, contention)
		free(contention->by_link);
	free(round.contentions);

	if (dcm_offloads_commit_round(ctx->offloads, now_ms))
		return (struct dcm_next_round){ .settle_ms = interval_ms };
	return (struct dcm_next_round){ .at_ms = round.wake_ms };
}

/* A new limit or filter can take back traffic that the steps were seen to move. */
static void configured(const struct dcm_context *ctx)
{
	DCM_EACH_PORT (ctx->view.ports, port)
		dcm_movable_forget(&state_of(ctx, port)->movable);
}

static void phase_changed(const struct dcm_context *ctx, const struct dcm_port *port,
			  uint64_t now_ms)
{
	if (port->state.phase == DCM_PHASE_OFFLOADING)
		dcm_movable_forget(&state_of(ctx, port)->movable);
}

const struct dcm_strategy_ops dcm_stepwise_ops = {
	.port_size = sizeof(struct port_state),
	.destination_size = sizeof(struct dcm_track),
	.destination_fini = dcm_track_fini,
	.refresh = dcm_ofa_path_refresh,
	.keep = dcm_ofa_path_keep,
	.round = run_round,
	.reset = dcm_track_reset,
	.needs_step = needs_step,
	.detours = dcm_ofa_path_split,
	.explain = explain,
	.find_detour = dcm_ofa_path_describe,
	.path_signature = dcm_track_signature,
	.configured = configured,
	.phase_changed = phase_changed,
};
