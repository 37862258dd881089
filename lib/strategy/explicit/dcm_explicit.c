// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides when each port is planned for.
 *
 * A port that is near congestion has its paths searched, so that they are ready. A congested port is
 * planned for at once. It is planned for again when our claim has been flooded and allows us more
 * room, and then whenever its samples show the last move and it still needs relief. A plan that moves
 * nothing is repeated at growing intervals.
 */
#include "lib/strategy/explicit/dcm_explicit.h"

#include "lib/strategy/explicit/dcm_paths.h"
#include "lib/strategy/explicit/dcm_plan_job.h"
#include "lib/strategy/explicit/dcm_plan_verify.h"
#include "lib/strategy/explicit/dcm_planner.h"
#include "lib/strategy/dcm_rules.h"

/* A dry run never relieves its port. So it plans again only when the load changes by this much. */
#define DRY_RUN_CHANGE_PERCENT 3

/* Paths are searched ahead of need no more often than this, however fast the topology changes. */
#define SEARCH_GAP_MS 125

/* A plan waits this long for its paths to be verified, and then goes ahead without the rest. */
#define HOLD_MS 1000

/* With more routers than this, our share before our claim is flooded is too small for a trial. */
#define MOST_ROUTERS_FOR_EARLY_TRIAL 3

static struct dcm_plan_schedule *schedule_of(const struct dcm_context *ctx,
					     const struct dcm_port *port)
{
	return &dcm_explicit_port(ctx, port)->schedule;
}

static bool needs_step(const struct dcm_context *ctx, const struct dcm_port *port, uint64_t now_ms)
{
	const struct dcm_plan_schedule *schedule = schedule_of(ctx, port);
	double level_bps = dcm_explicit_level_bps(ctx, port, now_ms);
	double change = dcm_port_percent(port, level_bps - schedule->load_bps);

	if (ctx->view.config->dry_run && port->offloaded_routes && !schedule->held_back &&
	    DCM_MAX(change, -change) < DRY_RUN_CHANGE_PERCENT)
		return false;
	return dcm_port_needs_relief(ctx->view.config, port, level_bps);
}

/* A failure shifts load everywhere, so the advertised loads mislead until this time. */
static uint64_t loads_valid_ms(const struct dcm_view *view)
{
	uint64_t changed_ms = 0;

	DCM_EACH (view->topologies, DCM_MAX_TOPOLOGIES, topology)
		changed_ms = DCM_MAX(changed_ms, topology->changed_ms);
	if (!changed_ms || !dcm_config_strategy(view->config)->reads_load)
		return 0;
	return changed_ms + dcm_ledger_report_ms(view->config);
}

static struct dcm_refusal await_trial(const struct dcm_view *view, uint64_t now_ms)
{
	uint64_t confirmed_ms = dcm_claims_confirmed_ms(view->config, view->topologies);

	if (now_ms >= confirmed_ms ||
	    dcm_claims_contention(view->claims, view->config, view->topologies, 0, now_ms)
			    .routers <= MOST_ROUTERS_FOR_EARLY_TRIAL)
		return dcm_allow();
	if (confirmed_ms == DCM_NEVER)
		return dcm_refuse(DCM_REASON_FLOODING);
	return dcm_refuse_until(DCM_REASON_CONVERGING, confirmed_ms);
}

/*
 * The linear program needs each destination's traffic. If the host does not measure it, the port
 * first gets a trial, which moves a little of everything. An estimate then works out the traffic from
 * how the loads have changed. This sets the task that comes next, and returns what it must wait for.
 */
static struct dcm_refusal learn_traffic(const struct dcm_context *ctx, const struct dcm_port *port,
					uint64_t now_ms, enum dcm_task *task)
{
	const struct dcm_config *config = ctx->view.config;
	uint64_t patience_ms = port->congested_ms + 2ULL * config->sample_interval_ms;
	uint64_t seen_ms = ctx->view.fib->moved_ms + dcm_config_derived_interval_ms(config);

	*task = DCM_TASK_SPLIT;
	if (!dcm_config_strategy(config)->optimizes || dcm_port_is_metered(config, port, now_ms))
		return dcm_allow();
	if (port->metering && now_ms < patience_ms)
		return dcm_refuse_until(DCM_REASON_MEASURING, patience_ms);

	/* A dry run can learn nothing from a trial, so it goes on showing what the trial would move. */
	if (!port->offloaded_routes || config->dry_run) {
		*task = DCM_TASK_TRIAL;
		return await_trial(&ctx->view, now_ms);
	}
	if (schedule_of(ctx, port)->in_trial) {
		*task = DCM_TASK_ESTIMATE;
		if (now_ms < seen_ms)
			return dcm_refuse_until(DCM_REASON_MEASURING, seen_ms);
	}
	return dcm_allow();
}

/* Returns what a port's next plan must wait for, and sets what that plan is to do. */
static struct dcm_refusal wait_for(const struct dcm_context *ctx, const struct dcm_port *port,
				   uint64_t now_ms, enum dcm_task *task)
{
	const struct dcm_view *view = &ctx->view;
	const struct dcm_explicit *explicit = dcm_explicit(ctx);
	const struct dcm_plan_schedule *schedule = schedule_of(ctx, port);
	uint64_t confirmed_ms = schedule->held_back
					? dcm_claims_confirmed_ms(view->config, view->topologies)
					: DCM_NEVER;
	uint64_t ready_ms = DCM_MIN(schedule->next_ms, confirmed_ms);
	uint64_t valid_ms = loads_valid_ms(view);
	struct dcm_refusal refusal = learn_traffic(ctx, port, now_ms, task);

	ready_ms = DCM_MAX(ready_ms, valid_ms);
	if (explicit->planning)
		return dcm_refuse(explicit->held ? DCM_REASON_VERIFYING : DCM_REASON_SOLVING);
	if (view->fib->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	if (!refusal.reason && now_ms < ready_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, ready_ms);
	return refusal;
}

/* What a port needs in this round. If it must wait, `wake_ms` is brought forward to the wait's end. */
static enum dcm_task task_of(const struct dcm_context *ctx, const struct dcm_port *port,
			     uint64_t now_ms, uint64_t *wake_ms)
{
	struct dcm_refusal refusal;
	enum dcm_task task;

	if (!port->near_congestion)
		return DCM_TASK_NONE;
	refusal = dcm_rules_port(ctx, port, now_ms);
	if (refusal.reason) {
		bool restores = refusal.reason == DCM_REASON_RELIEVED && port->offloaded_routes &&
				port->state.phase == DCM_PHASE_RESTORING;

		dcm_offloads_set_reason(ctx->offloads, port, refusal.reason);
		if (!restores)
			return DCM_TASK_SEARCH;
	}

	refusal = wait_for(ctx, port, now_ms, &task);
	if (!refusal.reason)
		return task;
	if (refusal.until_ms)
		*wake_ms = DCM_MIN(*wake_ms, refusal.until_ms);
	/* After a plan that moved nothing, that plan's reason says more than the wait does. */
	if (!schedule_of(ctx, port)->idle_plans && port->state.phase == DCM_PHASE_OFFLOADING)
		dcm_offloads_set_reason(ctx->offloads, port, refusal.reason);
	return DCM_TASK_SEARCH;
}

/*
 * Whether a port that needs no plan should be in the linear program all the same. Its offloads may
 * be holding room that another port needs, and could take other paths.
 */
static bool may_yield_room(const struct dcm_context *ctx, const struct dcm_port *port,
			   uint64_t now_ms)
{
	const struct dcm_config *config = ctx->view.config;

	return dcm_config_strategy(config)->optimizes && port->offloaded_routes &&
	       dcm_port_is_metered(config, port, now_ms) && !config->dry_run &&
	       dcm_rules_port(ctx, port, now_ms).reason == DCM_REASON_RELIEVED;
}

/* Without loads to read, a plan learns only from a port's own offloads what they put on a link. */
static bool has_unseen_offloads(const struct dcm_context *ctx, const struct dcm_port *port)
{
	return !dcm_config_strategy(ctx->view.config)->reads_load && port->offloaded_routes &&
	       port->near_congestion && port->signal.congested;
}

static void schedule_next_plan(const struct dcm_context *ctx, const struct dcm_plan *plan,
			       const struct dcm_source *source, const struct dcm_port *port,
			       uint64_t now_ms)
{
	struct dcm_explicit_port *state = dcm_explicit_port(ctx, port);
	struct dcm_plan_schedule *schedule = &state->schedule;
	uint64_t wait_ms = dcm_config_detection_ms(ctx->view.config);
	uint64_t most_ms = dcm_config_interval_ms(ctx->view.config);

	schedule->has_estimate = false;
	if (port->stepped.prefixes) {
		schedule->idle_plans = 0;
	} else {
		wait_ms = (wait_ms / 4) << DCM_MIN(schedule->idle_plans, 8);
		wait_ms = DCM_MIN(wait_ms, most_ms);
		schedule->idle_plans++;
	}
	schedule->next_ms = now_ms + dcm_jitter(ctx->random, source->relieve ? wait_ms : most_ms);
	schedule->held_back = source->relieve && !plan->confirmed && plan->resources;
	if (!port->stepped.prefixes && !ctx->view.config->dry_run)
		return;

	schedule->load_bps = dcm_monitor_current_bps(&port->monitor);
	schedule->in_trial = plan->task == DCM_TASK_TRIAL;
	state->demand = (struct dcm_demand){ source->demand_bps,
					     dcm_explicit_level_bps(ctx, port, now_ms) };
	if (!source->relieve)
		dcm_offloads_note_restore(ctx->offloads, port, now_ms);
}

/* Why the last plan moved no more of a route. */
static struct dcm_refusal last_refusal(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	enum dcm_reason fault = dcm_explicit_entry(ctx, entry)->tunnel_fault;
	struct dcm_refusal refusal = dcm_explicit_destination_of(ctx, entry)->refusal;

	if (fault)
		return dcm_refuse(fault);
	return refusal.reason ? refusal : dcm_refuse(DCM_REASON_NO_PATH);
}

static void choose_reason(const struct dcm_context *ctx, const struct dcm_port *port,
			  uint64_t now_ms)
{
	uint32_t counts[DCM_REASON_COUNT] = { [DCM_REASON_NONE] = port->stepped.prefixes };
	struct dcm_member member;

	DCM_EACH_ENTRY (ctx->view.table, entry) {
		enum dcm_reason reason;

		if (port->stepped.prefixes || !dcm_member_get(entry, port->config.id, &member))
			continue;
		reason = dcm_rules_route(ctx, entry, port->config.id, now_ms).reason;
		counts[reason ? reason : last_refusal(ctx, entry).reason]++;
	}
	dcm_offloads_choose_reason(ctx->offloads, port, counts, now_ms);
}

/* Keeps the present loads, which the estimate will compare with those after the trial. */
static void begin_trial(const struct dcm_context *ctx)
{
	struct dcm_explicit *explicit = dcm_explicit(ctx);

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++) {
		dcm_graph_release(explicit->before_trial[i]);
		explicit->before_trial[i] = dcm_graph_hold(ctx->view.topologies[i].graph);
	}
	DCM_EACH_PORT (ctx->view.ports, port)
		dcm_explicit_port(ctx, port)->before_trial_bps =
			dcm_monitor_current_bps(&port->monitor);
}

static void end_trial(const struct dcm_context *ctx, const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, source->port);

		if (!port)
			continue;
		schedule_of(ctx, port)->in_trial = false;
		schedule_of(ctx, port)->has_estimate = true;
	}
	/* The trial was booked at its worst case, and the loads now show what it really moved. */
	dcm_ledger_clear(&dcm_explicit(ctx)->ledger);
}

static void conclude(const struct dcm_context *ctx, const struct dcm_plan *plan, uint64_t now_ms)
{
	if (plan->fell_back)
		dcm_history_add(ctx->history, NULL,
				(struct dcm_event){ .type = DCM_EVENT_FALLBACK }, now_ms);
	if (plan->task == DCM_TASK_ESTIMATE)
		end_trial(ctx, plan);
	if (plan->task == DCM_TASK_TRIAL && plan->worthwhile)
		begin_trial(ctx);
	if (plan->task != DCM_TASK_SPLIT && plan->task != DCM_TASK_TRIAL)
		return;

	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, source->port);

		if (port && source->relieve)
			choose_reason(ctx, port, now_ms);
		if (port && !source->hold)
			schedule_next_plan(ctx, plan, source, port, now_ms);
	}
	dcm_offloads_commit_round(ctx->offloads, now_ms);
}

/* Whether a finished plan still fits the router that it was copied from. */
static bool is_current(const struct dcm_context *ctx, const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, source->port);

		if (!port || !port->near_congestion ||
		    (plan->task != DCM_TASK_SEARCH && !port->signal.congested))
			return false;
	}
	return plan->generation == dcm_explicit_generation(ctx);
}

static bool awaits_probes(const struct dcm_plan *plan, const enum dcm_reason *objections)
{
	DCM_EACH (objections, plan->commodity_count, objection)
		if (*objection == DCM_REASON_VERIFYING)
			return true;
	return false;
}

/*
 * Applies the plan that is held, or drops it if it is out of date, unless it must go on waiting for
 * probes. Returns when the next round should be, or DCM_NEVER if this makes no difference.
 */
static uint64_t finish(const struct dcm_context *ctx, uint64_t now_ms)
{
	struct dcm_explicit *explicit = dcm_explicit(ctx);
	struct dcm_plan *plan = explicit->held;
	bool current = is_current(ctx, plan);
	/* A mere search asks for no new round. If its result is dropped, that would repeat for ever. */
	bool again = plan->task != DCM_TASK_SEARCH || explicit->round_missed;
	enum dcm_reason *objections = NULL;

	if (current && !plan->failed)
		objections = dcm_plan_verify(ctx, plan, now_ms);
	if (now_ms < explicit->held_ms && awaits_probes(plan, objections)) {
		free(objections);
		return explicit->held_ms;
	}
	explicit->held = NULL;
	explicit->planning = false;
	if (objections)
		dcm_planner_apply(ctx, plan, objections, now_ms);
	if (current)
		conclude(ctx, plan, now_ms);
	free(objections);
	dcm_plan_free(plan);
	return ctx->view.ports->active && again ? now_ms : DCM_NEVER;
}

static uint64_t planned(const struct dcm_context *ctx, struct dcm_plan *plan, uint64_t now_ms)
{
	ctx->history->counters.plans++;
	dcm_explicit(ctx)->held = plan;
	dcm_explicit(ctx)->held_ms = now_ms + HOLD_MS;
	return finish(ctx, now_ms);
}

/* Gives a plan to the host, or runs it in place. Returns the same as finish(). */
static uint64_t launch(const struct dcm_context *ctx, struct dcm_plan *plan, uint64_t now_ms)
{
	const struct dcm_host_ref *host = &ctx->view.host;

	if (!dcm_planner_fill(ctx, plan, NULL, now_ms)) {
		conclude(ctx, plan, now_ms);
		dcm_plan_free(plan);
		return DCM_NEVER;
	}
	dcm_explicit(ctx)->planning = true;
	dcm_explicit(ctx)->search_ms = now_ms + SEARCH_GAP_MS;
	if (host->calls->plan) {
		host->calls->plan(host->arg, plan);
		return DCM_NEVER;
	}
	dcm_plan_run(plan);
	return planned(ctx, plan, now_ms);
}

/* One plan has one task, and is for all the ports that need that task. */
static uint64_t start_plan(const struct dcm_context *ctx, enum dcm_task task, uint64_t now_ms)
{
	struct dcm_plan *plan = dcm_planner_new(ctx, task);

	if (!plan)
		return DCM_NEVER;
	DCM_EACH_PORT (ctx->view.ports, port) {
		if (schedule_of(ctx, port)->task == task)
			dcm_planner_add(ctx, plan, port, port->state.phase == DCM_PHASE_OFFLOADING,
					false, now_ms);
		else if (task == DCM_TASK_SPLIT &&
			 (may_yield_room(ctx, port, now_ms) || has_unseen_offloads(ctx, port)))
			dcm_planner_add(ctx, plan, port, false, true, now_ms);
	}
	return launch(ctx, plan, now_ms);
}

static struct dcm_next_round run_round(const struct dcm_context *ctx, uint64_t now_ms)
{
	struct dcm_explicit *explicit = dcm_explicit(ctx);
	/* Rounds are frequent, because no event marks the moment at which a booking runs out. */
	uint64_t wake_ms = now_ms + dcm_config_detection_ms(ctx->view.config) / 2;
	enum dcm_task task = DCM_TASK_NONE;

	if (explicit->held)
		finish(ctx, now_ms);
	if (explicit->held)
		return (struct dcm_next_round){ .at_ms = explicit->held_ms };

	explicit->round_missed = explicit->planning;
	DCM_EACH_PORT (ctx->view.ports, port) {
		struct dcm_plan_schedule *schedule = schedule_of(ctx, port);

		schedule->task = task_of(ctx, port, now_ms, &wake_ms);
		task = DCM_MAX(task, schedule->task);
	}
	if (task == DCM_TASK_SEARCH && now_ms < explicit->search_ms) {
		wake_ms = DCM_MIN(wake_ms, explicit->search_ms);
	} else if (task && !explicit->planning) {
		uint64_t asked_ms = start_plan(ctx, task, now_ms);

		wake_ms = asked_ms == DCM_NEVER ? wake_ms : asked_ms;
	}
	return (struct dcm_next_round){ .at_ms = wake_ms };
}

static struct dcm_refusal explain(const struct dcm_context *ctx, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	enum dcm_task task;

	if (schedule_of(ctx, port)->idle_plans || dcm_explicit_entry(ctx, entry)->tunnel_fault)
		return last_refusal(ctx, entry);
	return wait_for(ctx, port, now_ms, &task);
}

static bool describe_path(const struct dcm_graph *graph, struct dcm_explicit_path path,
			  struct dcm_detour *detour)
{
	struct dcm_target target;
	const struct dcm_path links = {
		.links = path.links,
		.link_count = path.link_count,
		.hops = &target.hop,
		.hop_count = 1,
	};

	dcm_explicit_path_target(graph, &path, &target);
	*detour = (struct dcm_detour){ .bottleneck = dcm_explicit_path_bottleneck(graph, &path) };
	return dcm_path_copy(&detour->path, &links);
}

static bool find_detour(const struct dcm_context *ctx, const struct dcm_entry *entry,
			uint32_t port_id, bool search, struct dcm_detour *detour)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_explicit_destination *state = dcm_explicit_destination(ctx, destination);
	const struct dcm_graph *graph = dcm_view_topology(&ctx->view, destination)->graph;
	const struct dcm_port *port = dcm_port_find(ctx->view.ports, port_id);
	const struct dcm_weighted_path *best = NULL;
	struct dcm_plan *plan;
	bool found = false;

	DCM_EACH (state->paths, state->path_count, weighted)
		if (!best || weighted->slots > best->slots)
			best = weighted;
	if (best)
		return describe_path(graph, best->path, detour);

	plan = search && port ? dcm_planner_new(ctx, DCM_TASK_SEARCH) : NULL;
	if (!plan)
		return false;
	dcm_planner_add(ctx, plan, port, false, false, 0);
	if (dcm_planner_fill(ctx, plan, entry, 0)) {
		struct dcm_commodity *commodity = &plan->commodities[0];

		commodity->search = true;
		dcm_plan_run(plan);
		found = commodity->candidate_count &&
			describe_path(graph, commodity->candidates[0].weighted.path, detour);
	}
	dcm_plan_free(plan);
	return found;
}

static void drop_held_plan(struct dcm_explicit *explicit)
{
	if (!explicit->held)
		return;
	dcm_plan_free(explicit->held);
	explicit->held = NULL;
	explicit->planning = false;
}

static void refresh(const struct dcm_context *ctx, uint64_t now_ms)
{
	/* With no port near congestion, no round will come to finish a plan. */
	if (!ctx->view.ports->active)
		drop_held_plan(dcm_explicit(ctx));
	dcm_paths_refresh(ctx, now_ms);
}

/* The ledger stays, since the other routers' loads lag behind our moves under any strategy. */
static void reset(const struct dcm_context *ctx)
{
	drop_held_plan(dcm_explicit(ctx));
	DCM_EACH_DESTINATION (ctx->view.table, destination)
		dcm_explicit_destination(ctx, destination)->path_count = 0;
	DCM_EACH_PORT (ctx->view.ports, port)
		*schedule_of(ctx, port) = (struct dcm_plan_schedule){ 0 };
}

/* New settings may allow other paths, and tunnels that the IGP could not build before. */
static void configured(const struct dcm_context *ctx)
{
	DCM_EACH_DESTINATION (ctx->view.table, destination)
		dcm_explicit_destination(ctx, destination)->searched = 0;
	DCM_EACH_ENTRY (ctx->view.table, entry)
		dcm_explicit_entry(ctx, entry)->tunnel_fault = DCM_REASON_NONE;
}

static void phase_changed(const struct dcm_context *ctx, const struct dcm_port *port,
			  uint64_t now_ms)
{
	struct dcm_plan_schedule *schedule = schedule_of(ctx, port);

	if (port->state.phase == DCM_PHASE_OFFLOADING) {
		schedule->next_ms = now_ms;
		schedule->idle_plans = 0;
	} else if (port->state.phase == DCM_PHASE_NORMAL) {
		*schedule = (struct dcm_plan_schedule){ 0 };
	}
}

static void topology_changed(const struct dcm_context *ctx, uint8_t topology,
			     const struct dcm_graph *old, const struct dcm_graph *new,
			     uint64_t now_ms)
{
	struct dcm_explicit *explicit = dcm_explicit(ctx);

	if (old && new && old->signature != new->signature &&
	    dcm_config_strategy(ctx->view.config)->reads_load)
		dcm_ledger_mark_stale(&explicit->ledger, ctx->view.config, old, new, now_ms);
	if (!ctx->view.topologies[topology].graph) {
		dcm_graph_release(explicit->before_trial[topology]);
		explicit->before_trial[topology] = NULL;
	}
	dcm_paths_remap(ctx, topology, old);
}

static void state_fini(void *state)
{
	struct dcm_explicit *explicit = state;

	drop_held_plan(explicit);
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		dcm_graph_release(explicit->before_trial[i]);
	dcm_ledger_fini(&explicit->ledger);
}

static void destination_fini(void *state)
{
	free(((struct dcm_explicit_destination *)state)->paths);
}

const struct dcm_strategy_ops dcm_explicit_ops = {
	.state_size = sizeof(struct dcm_explicit),
	.port_size = sizeof(struct dcm_explicit_port),
	.destination_size = sizeof(struct dcm_explicit_destination),
	.entry_size = sizeof(struct dcm_explicit_entry),
	.state_fini = state_fini,
	.destination_fini = destination_fini,
	.refresh = refresh,
	.keep = dcm_paths_keep,
	.round = run_round,
	.reset = reset,
	.needs_step = needs_step,
	.detours = dcm_paths_detours,
	.explain = explain,
	.find_detour = find_detour,
	.configured = configured,
	.phase_changed = phase_changed,
	.topology_changed = topology_changed,
	.planned = planned,
};
