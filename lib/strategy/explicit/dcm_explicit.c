// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When each port is planned for.
 *
 * A warm port has its paths searched. A congested one is planned for at once, again when our claim
 * has been flooded and allows more, and then whenever its samples show the last move and it still
 * needs relief. A plan that moves nothing is repeated at growing intervals.
 */
#include "lib/strategy/explicit/dcm_explicit.h"

/* Once its claim is confirmed, a dry run plans again only when the load changes by this much. */
#define DRY_RUN_CHANGE_PERCENT 3

/* Paths are searched ahead of need no more often than this, however fast the topology changes. */
#define SEARCH_GAP_MS 125

/* A plan waits this long for its paths to be verified, and then goes ahead without the rest. */
#define HOLD_MS 1000

static bool needs_step(const struct dcm_engine *engine, const struct dcm_port *port,
		       uint64_t now_ms)
{
	double level_bps = dcm_claims_port_level_bps(engine, port->config.id, now_ms);
	double change = dcm_port_percent(port, level_bps - port->pace.load_bps);

	if (engine->config.dry_run && port->offloaded_routes && !port->pace.held_back &&
	    DCM_MAX(change, -change) < DRY_RUN_CHANGE_PERCENT)
		return false;
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_port_percent(port, level_bps) >
		       dcm_port_thresholds(engine, port)->non_congestion;
}

/* A failure shifts load everywhere, and the loads that were advertised before it mislead. */
static uint64_t loads_valid_ms(const struct dcm_engine *engine)
{
	const struct dcm_config *config = &engine->config;
	uint64_t changed_ms = 0;

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		changed_ms = DCM_MAX(changed_ms, engine->topologies[i].changed_ms);
	if (!changed_ms || !dcm_config_strategy(config)->reads_load)
		return 0;
	return changed_ms + dcm_claims_report_ms(config);
}

/* What `optimal` must do to learn a port's traffic before it can split it. */
static struct dcm_refusal learn_traffic(const struct dcm_engine *engine,
					const struct dcm_port *port, uint64_t now_ms,
					enum dcm_task *task)
{
	const struct dcm_config *config = &engine->config;
	uint64_t patience_ms = port->congested_ms + 2ULL * config->sample_interval_ms;
	uint64_t seen_ms = engine->moved_ms + dcm_config_derived_interval_ms(config);
	uint64_t confirmed_ms = dcm_claims_confirmed_ms(engine);

	*task = DCM_TASK_SPLIT;
	if (!dcm_config_strategy(config)->optimizes || dcm_traffic_is_metered(engine, port, now_ms))
		return dcm_refuse(DCM_REASON_NONE);
	if (port->metering && now_ms < patience_ms)
		return dcm_refuse_until(DCM_REASON_MEASURING, patience_ms);

	/* A dry run cannot probe, and shows what the probe would move. */
	if (!port->offloaded_routes || config->dry_run) {
		*task = DCM_TASK_TRIAL;
		/* Before our claim has left, a large network allows too small a move to learn from. */
		if (now_ms < confirmed_ms && dcm_claims_contention(engine, 0, now_ms).routers > 3)
			return confirmed_ms == DCM_NEVER
				       ? dcm_refuse(DCM_REASON_FLOODING)
				       : dcm_refuse_until(DCM_REASON_CONVERGING, confirmed_ms);
	} else if (port->pace.in_trial) {
		*task = DCM_TASK_ESTIMATE;
		if (now_ms < seen_ms)
			return dcm_refuse_until(DCM_REASON_MEASURING, seen_ms);
	}
	return dcm_refuse(DCM_REASON_NONE);
}

/* What must pass before a port's next plan, and what that plan is for. */
static struct dcm_refusal wait_for(const struct dcm_engine *engine, const struct dcm_port *port,
				   uint64_t now_ms, enum dcm_task *task)
{
	uint64_t confirmed_ms = port->pace.held_back ? dcm_claims_confirmed_ms(engine) : DCM_NEVER;
	uint64_t ready_ms = DCM_MIN(port->pace.next_ms, confirmed_ms);
	uint64_t valid_ms = loads_valid_ms(engine);
	struct dcm_refusal refusal = learn_traffic(engine, port, now_ms, task);

	ready_ms = DCM_MAX(ready_ms, valid_ms);
	if (engine->planning)
		return dcm_refuse(engine->held ? DCM_REASON_VERIFYING : DCM_REASON_SOLVING);
	if (engine->installing)
		return dcm_refuse(DCM_REASON_INSTALLING);
	if (!refusal.reason && now_ms < ready_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, ready_ms);
	return refusal;
}

static bool wants_restoring(const struct dcm_engine *engine, const struct dcm_port *port,
			    uint64_t now_ms)
{
	return port->state.phase == DCM_PHASE_RESTORING && port->offloaded_routes &&
	       dcm_rules_port(engine, port, now_ms).reason == DCM_REASON_RELIEVED;
}

static enum dcm_task task_of(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	struct dcm_refusal refusal;
	enum dcm_task task;

	if (!port->near_congestion)
		return DCM_TASK_NONE;
	refusal = dcm_rules_port(engine, port, now_ms);
	if (refusal.reason) {
		port->reason = refusal.reason;
		if (!wants_restoring(engine, port, now_ms))
			return DCM_TASK_SEARCH;
	}

	refusal = wait_for(engine, port, now_ms, &task);
	if (!refusal.reason)
		return task;
	if (refusal.until_ms)
		engine->round_ms = DCM_MIN(engine->round_ms, refusal.until_ms);
	if (!port->pace.idle_plans && port->state.phase == DCM_PHASE_OFFLOADING)
		port->reason = refusal.reason;
	return DCM_TASK_SEARCH;
}

/* The program also takes in the ports that are content, in case they hold room that others need. */
static bool holds(const struct dcm_engine *engine, const struct dcm_port *port, uint64_t now_ms)
{
	return dcm_config_strategy(&engine->config)->optimizes && port->offloaded_routes &&
	       dcm_traffic_is_metered(engine, port, now_ms) && !engine->config.dry_run &&
	       dcm_rules_port(engine, port, now_ms).reason == DCM_REASON_RELIEVED;
}

static void pace_source(struct dcm_engine *engine, const struct dcm_plan *plan,
			const struct dcm_source *source, uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, source->port);
	uint64_t wait_ms = dcm_config_detection_ms(&engine->config);
	uint64_t most_ms = dcm_config_interval_ms(&engine->config);

	if (!port || source->hold)
		return;
	port->pace.has_estimate = false;
	if (port->stepped.prefixes) {
		port->pace.idle_plans = 0;
	} else {
		wait_ms = (wait_ms / 4) << DCM_MIN(port->pace.idle_plans, 8);
		wait_ms = DCM_MIN(wait_ms, most_ms);
		port->pace.idle_plans++;
	}
	port->pace.next_ms = now_ms + dcm_jitter(engine, source->relieve ? wait_ms : most_ms);
	port->pace.held_back = source->relieve && !plan->confirmed && plan->resources;
	if (!port->stepped.prefixes && !engine->config.dry_run)
		return;

	port->pace.load_bps = dcm_monitor_current_bps(&port->monitor);
	port->demand_bps = source->demand_bps;
	port->demand_load_bps = dcm_claims_port_level_bps(engine, source->port, now_ms);
	port->pace.in_trial = plan->task == DCM_TASK_TRIAL;
	if (!source->relieve)
		port->restored_ms = now_ms;
}

static struct dcm_refusal last_refusal(const struct dcm_engine *engine,
				       const struct dcm_entry *entry)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);

	if (entry->refused)
		return dcm_refuse(entry->refused);
	return destination->refusal.reason ? destination->refusal : dcm_refuse(DCM_REASON_NO_PATH);
}

static void set_reason(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	uint32_t counts[DCM_REASON_COUNT] = { [DCM_REASON_NONE] = port->stepped.prefixes };
	struct dcm_member member;

	DCM_EACH_ENTRY (&engine->table, entry) {
		enum dcm_reason reason;

		if (port->stepped.prefixes || !dcm_member_get(entry, port->config.id, &member))
			continue;
		reason = dcm_rules_route(engine, entry, port->config.id, now_ms).reason;
		counts[reason ? reason : last_refusal(engine, entry).reason]++;
	}
	dcm_port_set_reason(engine, port, counts, now_ms);
}

/* The fit compares later loads with these. */
static void begin_trial(struct dcm_engine *engine)
{
	DCM_EACH (engine->topologies, DCM_MAX_TOPOLOGIES, topology) {
		dcm_graph_release(topology->before_trial);
		topology->before_trial = dcm_graph_hold(topology->graph);
	}
	for (size_t i = 0; i < engine->port_count; i++)
		engine->ports[i]->before_trial_bps =
			dcm_monitor_current_bps(&engine->ports[i]->monitor);
}

static void end_trial(struct dcm_engine *engine, const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		struct dcm_port *port = dcm_port_find(engine, source->port);

		if (!port)
			continue;
		port->pace.in_trial = false;
		port->pace.has_estimate = true;
	}
	/* The probe was booked at its worst, and the loads now show what it really did. */
	engine->claims.booking_count = 0;
}

static void conclude(struct dcm_engine *engine, const struct dcm_plan *plan, uint64_t now_ms)
{
	if (plan->fell_back)
		dcm_history_add(engine, NULL, NULL,
				(struct dcm_event){ .type = DCM_EVENT_FALLBACK }, now_ms);
	if (plan->task == DCM_TASK_ESTIMATE)
		end_trial(engine, plan);
	if (plan->task == DCM_TASK_TRIAL && plan->worthwhile)
		begin_trial(engine);
	if (plan->task != DCM_TASK_SPLIT && plan->task != DCM_TASK_TRIAL)
		return;

	DCM_EACH (plan->sources, plan->source_count, source) {
		struct dcm_port *port = dcm_port_find(engine, source->port);

		if (port && source->relieve)
			set_reason(engine, port, now_ms);
		pace_source(engine, plan, source, now_ms);
	}
	dcm_offload_commit_round(engine, now_ms);
}

static bool ports_unchanged(const struct dcm_engine *engine, const struct dcm_plan *plan)
{
	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(engine, source->port);

		if (!port || !port->near_congestion ||
		    (plan->task != DCM_TASK_SEARCH && !port->signal.congested))
			return false;
	}
	return true;
}

static bool awaits_probes(const struct dcm_plan *plan, const enum dcm_reason *verdicts)
{
	for (uint32_t i = 0; verdicts && i < plan->commodity_count; i++)
		if (verdicts[i] == DCM_REASON_VERIFYING)
			return true;
	return false;
}

/* Applies the plan that is held, or drops it, unless it must wait for probes. */
static void finish(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_plan *plan = engine->held;
	bool current = plan->generation == engine->generation && ports_unchanged(engine, plan);
	/* A search that was not taken over would be started again, and again. */
	bool again = plan->task != DCM_TASK_SEARCH || engine->plan_waiting;
	enum dcm_reason *verdicts = current && !plan->failed ? dcm_plan_verify(engine, plan, now_ms)
							     : NULL;

	if (now_ms < engine->held_ms && awaits_probes(plan, verdicts)) {
		engine->round_ms = engine->held_ms;
		free(verdicts);
		return;
	}
	engine->held = NULL;
	engine->planning = false;
	if (verdicts)
		dcm_planner_apply(engine, plan, verdicts, now_ms);
	if (current)
		conclude(engine, plan, now_ms);
	if (engine->active && again)
		engine->round_ms = now_ms;
	free(verdicts);
	dcm_plan_free(plan);
}

void dcm_engine_planned(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms)
{
	engine->counters.plans++;
	engine->held = plan;
	engine->held_ms = now_ms + HOLD_MS;
	finish(engine, now_ms);
}

static void launch(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms)
{
	if (!dcm_planner_fill(engine, plan, NULL, now_ms)) {
		conclude(engine, plan, now_ms);
		dcm_plan_free(plan);
		return;
	}
	engine->planning = true;
	engine->search_ms = now_ms + SEARCH_GAP_MS;
	if (engine->host->plan) {
		engine->host->plan(engine->arg, plan);
	} else {
		dcm_plan_run(plan);
		dcm_engine_planned(engine, plan, now_ms);
	}
}

static void run_round(struct dcm_engine *engine, uint64_t now_ms)
{
	enum dcm_task task = DCM_TASK_NONE;
	struct dcm_plan *plan;

	if (engine->held)
		finish(engine, now_ms);
	if (engine->held)
		return;

	/* A port's modelled load gives way to its measured one with no event. */
	engine->round_ms = now_ms + dcm_config_detection_ms(&engine->config) / 2;
	engine->plan_waiting = engine->planning;
	for (size_t i = 0; i < engine->port_count; i++) {
		engine->ports[i]->pace.task = task_of(engine, engine->ports[i], now_ms);
		task = DCM_MAX(task, engine->ports[i]->pace.task);
	}
	if (task == DCM_TASK_SEARCH && now_ms < engine->search_ms) {
		engine->round_ms = DCM_MIN(engine->round_ms, engine->search_ms);
		return;
	}
	plan = task && !engine->planning ? dcm_planner_new(engine, task) : NULL;
	if (!plan)
		return;

	for (size_t i = 0; i < engine->port_count; i++) {
		const struct dcm_port *port = engine->ports[i];

		if (port->pace.task == task)
			dcm_planner_add(engine, plan, port,
					port->state.phase == DCM_PHASE_OFFLOADING, false, now_ms);
		else if (task == DCM_TASK_SPLIT && holds(engine, port, now_ms))
			dcm_planner_add(engine, plan, port, false, true, now_ms);
	}
	launch(engine, plan, now_ms);
}

static struct dcm_refusal explain(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_port *port, uint64_t now_ms)
{
	enum dcm_task task;
	struct dcm_refusal refusal = wait_for(engine, port, now_ms, &task);

	return port->pace.idle_plans || entry->refused ? last_refusal(engine, entry) : refusal;
}

static bool describe_path(const struct dcm_graph *graph, const struct dcm_explicit_path *path,
			  struct dcm_detour *detour)
{
	struct dcm_target target;
	struct dcm_path links = {
		.links = (uint32_t *)path->links,
		.link_count = path->link_count,
		.hops = &target.hop,
		.hop_count = 1,
	};

	dcm_explicit_path_target(graph, path, &target);
	*detour = (struct dcm_detour){ .bottleneck = dcm_explicit_path_bottleneck(graph, path) };
	return dcm_path_copy(&detour->path, &links);
}

static bool find_detour(const struct dcm_engine *engine, const struct dcm_entry *entry,
			uint32_t port_id, bool search, struct dcm_detour *detour)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_graph *graph = engine->topologies[destination->topology].graph;
	const struct dcm_port *port = dcm_port_find(engine, port_id);
	const struct dcm_weighted_path *best = NULL;
	struct dcm_plan *plan;
	bool found = false;

	DCM_EACH (destination->paths, destination->path_count, weighted)
		if (!best || weighted->slots > best->slots)
			best = weighted;
	if (best)
		return describe_path(graph, &best->path, detour);

	plan = search && port ? dcm_planner_new(engine, DCM_TASK_SEARCH) : NULL;
	if (!plan)
		return false;
	dcm_planner_add(engine, plan, port, false, false, 0);
	if (dcm_planner_fill(engine, plan, entry, 0)) {
		plan->commodities[0].search = true;
		dcm_plan_run(plan);
		found = plan->commodities[0].candidate_count &&
			describe_path(graph, &plan->commodities[0].candidates[0].weighted.path,
				      detour);
	}
	dcm_plan_free(plan);
	return found;
}

const struct dcm_strategy_ops dcm_explicit_strategy = {
	.refresh = dcm_paths_refresh,
	.keep = dcm_paths_keep,
	.round = run_round,
	.needs_step = needs_step,
	.explain = explain,
	.detours = dcm_paths_detours,
	.find_detour = find_detour,
};
