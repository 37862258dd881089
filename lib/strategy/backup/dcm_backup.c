// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where traffic is not measured, we take all of a port's routes to carry the same. That is right on
 * average for routes that are drawn by lot, and later rounds make up the difference.
 */
#include "lib/strategy/backup/dcm_backup.h"

#include "lib/strategy/backup/dcm_backup_path.h"
#include "lib/strategy/backup/dcm_select.h"
#include "lib/strategy/dcm_rules.h"

struct port_state {
	uint32_t high_samples; /* in a row, at or above the congestion threshold */
	uint32_t low_samples;  /* in a row, at or below the restore threshold */
	bool confirmed;	       /* there have been enough of those to act in the port's phase */

	/* What the latest round knew of the port's traffic. */
	bool measured; /* if not, each route is taken to carry the average */
	double average_bps;
	double pretended_bps; /* what a dry run would have moved */
};

/* What this round has put on one link. */
struct booking {
	uint64_t key;
	double bps;
};

struct round {
	const struct dcm_context *ctx;
	const struct dcm_view *view;
	uint64_t now_ms;
	uint64_t wake_ms; /* the earliest end of a wait that has held up a route */
	struct booking *bookings;
	size_t booking_count;
	bool awaits_signals; /* traffic went onto a link whose router must have time to object */

	/* For the port whose turn it is. */
	const struct dcm_port *port;
	struct port_state *state;
	struct dcm_candidate *candidates;
	size_t candidate_count;
	double room_bps; /* for traffic that comes back */
	uint32_t counts[DCM_REASON_COUNT];
};

static struct port_state *state_of(const struct dcm_context *ctx, const struct dcm_port *port)
{
	return dcm_port_state(ctx, port);
}

static bool needs_step(const struct dcm_context *ctx, const struct dcm_port *port, uint64_t now_ms)
{
	double load_bps = dcm_monitor_lower_bps(&port->monitor) -
			  state_of(ctx, port)->pretended_bps;

	return dcm_port_needs_relief(ctx->view.config, port, load_bps);
}

static double percent_bps(const struct dcm_port *port, uint32_t percent)
{
	return (double)port->config.capacity_bps * percent / 100;
}

/* An active route moves half of a member's slots, unless `max-offload` allows fewer. */
static uint32_t active_slots(const struct dcm_config *config, const struct dcm_member *member)
{
	uint32_t limit = dcm_member_limit(config, member);

	return DCM_MIN((uint32_t)(0.5 / member->slot_share), limit);
}

static double traffic_bps(const struct port_state *state, const struct dcm_entry *entry)
{
	return state->measured ? entry->traffic_bps : state->average_bps;
}

static void weigh_routes(const struct round *round)
{
	const struct dcm_config *config = round->view->config;
	const struct dcm_port *port = round->port;
	struct port_state *state = round->state;
	struct dcm_member member;
	double routes = 0;

	DCM_EACH_ENTRY (round->view->table, entry)
		if (dcm_member_get(entry, port->config.id, &member))
			routes += member.route_share * dcm_member_kept_share(config, &member);
	state->measured = port->metering && dcm_port_is_metered(config, port, round->now_ms);
	state->average_bps = routes > 0 ? dcm_monitor_current_bps(&port->monitor) / routes : 0;

	state->pretended_bps = 0;
	DCM_EACH_ENTRY (round->view->table, entry)
		if (config->dry_run && dcm_member_get(entry, port->config.id, &member))
			state->pretended_bps += traffic_bps(state, entry) *
						dcm_member_moved_share(&member);
}

/* Why a port cannot act yet, in either direction. */
static struct dcm_refusal port_wait(const struct dcm_context *ctx, const struct dcm_port *port,
				    uint64_t now_ms)
{
	const struct dcm_view *view = &ctx->view;
	uint64_t settled_ms = view->fib->moved_ms + dcm_config_detection_ms(view->config);
	uint64_t metered_ms = port->congested_ms + dcm_config_stale_ms(view->config);

	if (!state_of(ctx, port)->confirmed)
		return dcm_refuse(DCM_REASON_CONFIRMING);
	if (view->fib->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	if (view->fib->moved_ms && now_ms < settled_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, settled_ms);
	if (port->metering && port->metered_ms == DCM_NEVER && now_ms < metered_ms)
		return dcm_refuse_until(DCM_REASON_MEASURING, metered_ms);
	return dcm_allow();
}

static struct dcm_refusal admit(const struct dcm_context *ctx, const struct dcm_entry *entry,
				const struct dcm_port *port, uint64_t now_ms)
{
	struct dcm_tunnel_check check = { 0 };
	struct dcm_refusal refusal;

	if (entry->offload)
		return dcm_refuse(DCM_REASON_ACTIVATED);
	refusal = dcm_backup_refusal(ctx, entry, &check, now_ms);
	return refusal.reason ? refusal : port_wait(ctx, port, now_ms);
}

/*
 * What a link can take in one round, or a negative number if its router does not run DCM.
 *
 * A link that signals affinities but no load normally takes only a safe step. The `first` route of
 * a round may be as large as an empty link could take, because an elephant cannot be moved in parts.
 */
static double link_room_bps(const struct dcm_view *view, const struct dcm_topology *topology,
			    const struct dcm_link *link, bool first)
{
	const struct dcm_port *port = dcm_port_of_link(view->ports, topology, link);
	uint32_t limit = dcm_port_thresholds(view->config, port)->non_congestion;
	double capacity_bps = (double)link->capacity_bps;

	if (port)
		return DCM_MAX(percent_bps(port, limit) - dcm_monitor_upper_bps(&port->monitor), 0);
	if (!link->capacity_bps)
		return -1;
	if (link->has_load || first)
		return DCM_MAX(capacity_bps * limit / 100 - (double)link->load_bps, 0);
	return capacity_bps * dcm_rules_headroom(view, topology, link);
}

static struct booking *find_booking(const struct round *round, uint64_t key)
{
	DCM_EACH (round->bookings, round->booking_count, booking)
		if (booking->key == key)
			return booking;
	return NULL;
}

/* We cannot know how a backup's equal-cost paths will divide the traffic, so each needs room for all. */
static struct dcm_refusal check_room(const struct round *round, const struct dcm_entry *entry,
				     double bps)
{
	const struct dcm_destination *destination = dcm_view_destination(round->view, entry);
	const struct dcm_topology *topology = dcm_view_topology(round->view, destination);
	const struct dcm_path *path = &dcm_track_detour(round->ctx, destination)->path;

	DCM_EACH (path->links, path->link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		const struct booking *booking = find_booking(round,
							     dcm_topology_link_key(topology, link));
		double room_bps = link_room_bps(round->view, topology, link, !booking);

		if (room_bps >= 0 && bps + (booking ? booking->bps : 0) > room_bps)
			return dcm_refuse_link(DCM_REASON_NO_ROOM, *index);
	}
	return dcm_allow();
}

static bool book(struct round *round, const struct dcm_entry *entry, double bps)
{
	const struct dcm_destination *destination = dcm_view_destination(round->view, entry);
	const struct dcm_topology *topology = dcm_view_topology(round->view, destination);
	const struct dcm_path *path = &dcm_track_detour(round->ctx, destination)->path;

	DCM_EACH (path->links, path->link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		uint64_t key = dcm_topology_link_key(topology, link);
		struct booking *booking = find_booking(round, key);

		if (link_room_bps(round->view, topology, link, true) < 0)
			continue;
		if (!booking) {
			booking = dcm_array_grow(round->bookings, round->booking_count,
						 sizeof(*booking));
			if (!booking)
				return false;
			round->bookings = booking;
			booking += round->booking_count++;
			*booking = (struct booking){ key, 0 };
		}
		booking->bps += bps;
		round->awaits_signals |= link->from_index != topology->self;
	}
	return true;
}

/* The traffic that activating a route would move. */
static double activation_bps(const struct dcm_context *ctx, const struct dcm_entry *entry,
			     const struct dcm_port *port)
{
	struct dcm_member member;

	dcm_member_get(entry, port->config.id, &member);
	return traffic_bps(state_of(ctx, port), entry) * active_slots(ctx->view.config, &member) *
	       member.slot_share;
}

static struct dcm_refusal explain(const struct dcm_context *ctx, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	const struct round round = { .ctx = ctx, .view = &ctx->view };
	struct dcm_refusal refusal = admit(ctx, entry, port, now_ms);

	if (!refusal.reason)
		refusal = check_room(&round, entry, activation_bps(ctx, entry, port));
	return refusal.reason ? refusal : dcm_refuse(DCM_REASON_NOT_CHOSEN);
}

static void add_candidate(struct round *round, const struct dcm_entry *entry, double bps)
{
	round->candidates[round->candidate_count++] = (struct dcm_candidate){
		.bps = bps,
		.lot = dcm_random(round->ctx->random),
		.flow = entry,
	};
}

static void choose(struct round *round, double change_bps, dcm_take_fn *take)
{
	enum dcm_selection selection = round->state->measured ? round->view->config->selection
							      : DCM_SELECTION_RANDOM;

	dcm_select(selection, round->candidates, round->candidate_count, change_bps, take, round);
}

static bool activate(void *arg, const struct dcm_candidate *candidate)
{
	struct round *round = arg;
	const struct dcm_context *ctx = round->ctx;
	const struct dcm_config *config = round->view->config;
	const struct dcm_entry *entry = candidate->flow;
	enum dcm_reason reason = check_room(round, entry, candidate->bps).reason;
	struct dcm_tunnel_check check = { 0 };
	struct dcm_member member;

	if (!reason)
		reason = dcm_backup_refusal(ctx, entry, &check, round->now_ms).reason;
	if (!reason &&
	    (!book(round, entry, candidate->bps) ||
	     !dcm_offload_start(ctx->offloads, entry, &check, dcm_track_signature(ctx, entry))))
		reason = DCM_REASON_NO_MEMORY;
	round->counts[DCM_REASON_NOT_CHOSEN]--;
	round->counts[reason]++;
	if (reason)
		return false;

	dcm_member_get(entry, round->port->config.id, &member);
	dcm_offload_step(ctx->offloads, entry, &member, active_slots(config, &member),
			 dcm_config_detection_ms(config), round->now_ms);
	dcm_offloads_note_step(ctx->offloads, round->port, entry);
	return true;
}

static uint32_t target_percent(const struct round *round)
{
	const struct dcm_config *config = round->view->config;

	return dcm_config_target(config, dcm_port_thresholds(config, round->port));
}

static void activate_routes(struct round *round)
{
	const struct dcm_context *ctx = round->ctx;
	const struct dcm_port *port = round->port;
	double excess_bps = dcm_monitor_current_bps(&port->monitor) - round->state->pretended_bps -
			    percent_bps(port, target_percent(round));
	struct dcm_member member;

	memset(round->counts, 0, sizeof(round->counts));
	DCM_EACH_ENTRY (round->view->table, entry) {
		bool has_traffic = traffic_bps(round->state, entry) > 0;
		struct dcm_refusal refusal;

		if (!dcm_member_get(entry, port->config.id, &member))
			continue;
		refusal = dcm_rules_route(ctx, entry, port->config.id, round->now_ms);
		if (!refusal.reason)
			refusal = admit(ctx, entry, port, round->now_ms);
		if (refusal.until_ms)
			round->wake_ms = DCM_MIN(round->wake_ms, refusal.until_ms);

		/* A route with no traffic cannot be why the port is blocked. */
		if (refusal.reason && (has_traffic || !dcm_reason_blocks(refusal.reason))) {
			round->counts[refusal.reason]++;
		} else if (!refusal.reason && has_traffic) {
			round->counts[DCM_REASON_NOT_CHOSEN]++;
			add_candidate(round, entry, activation_bps(ctx, entry, port));
		}
	}
	choose(round, excess_bps, activate);
	dcm_offloads_choose_reason(ctx->offloads, port, round->counts, round->now_ms);
}

static bool deactivate(void *arg, const struct dcm_candidate *candidate)
{
	struct round *round = arg;
	struct dcm_offloads *offloads = round->ctx->offloads;

	if (candidate->bps > round->room_bps)
		return false;
	round->room_bps -= candidate->bps;
	dcm_offload_drop(offloads, candidate->flow);
	dcm_offloads_note_step(offloads, round->port, candidate->flow);
	dcm_offloads_note_restore(offloads, round->port, round->now_ms);
	return true;
}

/* The traffic that comes back must fit under the target, so that the port is not congested again. */
static void deactivate_routes(struct round *round)
{
	const struct dcm_port *port = round->port;
	uint32_t percent = target_percent(round);
	struct dcm_member member;

	percent = DCM_MAX(percent, dcm_port_thresholds(round->view->config, port)->restore);
	round->room_bps = percent_bps(port, percent) - dcm_monitor_upper_bps(&port->monitor);
	DCM_EACH_ENTRY (round->view->table, entry)
		if (entry->offload && dcm_member_get(entry, port->config.id, &member))
			add_candidate(round, entry,
				      traffic_bps(round->state, entry) *
					      dcm_member_moved_share(&member));
	choose(round, round->room_bps, deactivate);
}

static void step_port(struct round *round, const struct dcm_port *port)
{
	const struct dcm_context *ctx = round->ctx;
	enum dcm_reason reason;

	if (port->state.phase != DCM_PHASE_OFFLOADING && port->state.phase != DCM_PHASE_RESTORING)
		return;
	round->port = port;
	round->state = state_of(ctx, port);
	round->candidate_count = 0;
	weigh_routes(round);
	if (port->state.phase == DCM_PHASE_OFFLOADING) {
		activate_routes(round);
		return;
	}
	reason = dcm_rules_port(ctx, port, round->now_ms).reason;
	dcm_offloads_set_reason(ctx->offloads, port, reason);
	if (reason == DCM_REASON_RELIEVED && !port_wait(ctx, port, round->now_ms).reason)
		deactivate_routes(round);
}

static struct dcm_next_round run_round(const struct dcm_context *ctx, uint64_t now_ms)
{
	const struct dcm_view *view = &ctx->view;
	uint64_t detection_ms = dcm_config_detection_ms(view->config);
	struct round round = {
		.ctx = ctx,
		.view = view,
		.now_ms = now_ms,
		.wake_ms = now_ms + detection_ms,
		.candidates = dcm_array_new(view->table->entry_count, sizeof(*round.candidates)),
	};

	dcm_verify_begin_pass(ctx->verifier);
	if (round.candidates)
		DCM_EACH_PORT (view->ports, port)
			step_port(&round, port);
	dcm_verify_end_pass(ctx->verifier);
	free(round.candidates);
	free(round.bookings);

	if (!dcm_offloads_commit_round(ctx->offloads, now_ms))
		return (struct dcm_next_round){ .at_ms = round.wake_ms };
	/* Our own samples soon show a move. Another router needs a whole interval to signal it. */
	if (round.awaits_signals || view->config->offload_interval_ms)
		return (struct dcm_next_round){ .settle_ms = dcm_config_interval_ms(view->config) };
	return (struct dcm_next_round){ .settle_ms = detection_ms };
}

static void reset(const struct dcm_context *ctx)
{
	dcm_track_reset(ctx);
	DCM_EACH_PORT (ctx->view.ports, port)
		*state_of(ctx, port) = (struct port_state){ 0 };
}

static void phase_changed(const struct dcm_context *ctx, const struct dcm_port *port,
			  uint64_t now_ms)
{
	state_of(ctx, port)->confirmed = false;
}

/* Returns true for the one sample that completes the run which the port's phase needs. */
static bool sampled(const struct dcm_context *ctx, const struct dcm_port *port)
{
	const struct dcm_config *config = ctx->view.config;
	const struct dcm_thresholds *thresholds = dcm_port_thresholds(config, port);
	double percent = dcm_port_percent(port, port->monitor.rates_bps[0]);
	struct port_state *state = state_of(ctx, port);
	bool high = percent >= dcm_config_steer(config, thresholds);
	uint32_t samples = 0;

	state->high_samples = high ? state->high_samples + 1 : 0;
	state->low_samples = percent <= thresholds->restore ? state->low_samples + 1 : 0;
	if (port->state.phase == DCM_PHASE_OFFLOADING)
		samples = state->high_samples;
	else if (port->state.phase == DCM_PHASE_RESTORING)
		samples = state->low_samples;

	if (state->confirmed || samples < config->backup_samples)
		return false;
	state->confirmed = true;
	return true;
}

const struct dcm_strategy_ops dcm_backup_ops = {
	.port_size = sizeof(struct port_state),
	.destination_size = sizeof(struct dcm_track),
	.destination_fini = dcm_track_fini,
	.refresh = dcm_backup_refresh,
	.keep = dcm_backup_keep,
	.round = run_round,
	.reset = reset,
	.needs_step = needs_step,
	.detours = dcm_backup_split,
	.explain = explain,
	.find_detour = dcm_backup_describe,
	.path_signature = dcm_track_signature,
	.phase_changed = phase_changed,
	.sampled = sampled,
};
