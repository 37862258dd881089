// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Takes the host's events. Each goes to the part that owns it, and is followed by a review if it
 * could make an offload unsafe. Ticks also run the strategy's rounds.
 */
#include "lib/engine/dcm_parts.h"

#include "lib/link/dcm_signal.h"
#include "lib/link/dcm_watch.h"

static struct dcm_port *find_port(struct dcm_engine *engine, uint32_t id)
{
	return dcm_port_edit(&engine->ports, dcm_port_find(&engine->ports, id));
}

static void check_own_links(struct dcm_engine *engine, struct dcm_topology *topology)
{
	if (topology->graph)
		dcm_topology_check_own_links(topology, &engine->config,
					     dcm_signal_is_unsent(&engine->ports, topology));
}

static void review_offload(struct dcm_engine *engine, const struct dcm_entry *entry,
			   uint64_t now_ms)
{
	const struct dcm_context *strategy = engine->strategy;
	struct dcm_tunnel_check check = { 0 };
	enum dcm_reason reason = DCM_REASON_FILTERED;

	dcm_offload_trim(engine->offloads, entry);
	if (!entry->offload)
		return;
	if (dcm_host_permits(&strategy->view.host, &entry->key))
		reason = strategy->ops->keep(strategy, entry, &check, now_ms);

	/* If labelled packets now fit the detour, they would all follow at once. So we start over. */
	if (!reason && entry->offload->check.labels_stay && !check.labels_stay)
		reason = DCM_REASON_RECONFIGURED;
	if (reason)
		dcm_offload_end(engine->offloads, entry, reason);
	else
		dcm_offload_set_check(engine->offloads, entry, &check);
}

static uint64_t path_signature(const void *arg, const struct dcm_entry *entry)
{
	const struct dcm_context *strategy = arg;

	return strategy->ops->path_signature ? strategy->ops->path_signature(strategy, entry) : 0;
}

/* Ends or reduces every offload that must not stay as it is, and commits that. */
static void review_offloads(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_verify_begin_pass(engine->verifier);
	DCM_EACH_ENTRY (&engine->table, entry)
		if (entry->offload)
			review_offload(engine, entry, now_ms);
	dcm_verify_end_pass(engine->verifier);
	dcm_verify_sweep(engine->verifier, path_signature, engine->strategy, now_ms);
	dcm_offloads_commit(engine->offloads, now_ms);
}

static void review(struct dcm_engine *engine, uint64_t now_ms)
{
	bool was_active = engine->ports.active;

	/* An idle router has no paths and no offloads, so it stops here. */
	dcm_ports_summarize(&engine->ports);
	if (!engine->ports.active && !was_active)
		return;

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		check_own_links(engine, &engine->topologies[i]);
	engine->strategy->ops->refresh(engine->strategy, now_ms);
	review_offloads(engine, now_ms);
	dcm_scheduler_hasten(&engine->scheduler, now_ms);
}

/* Tells the strategy what has happened to a port. Returns whether a review is due. */
static bool pass_on(struct dcm_engine *engine, const struct dcm_port *port,
		    struct dcm_port_change change, uint64_t now_ms)
{
	const struct dcm_context *strategy = engine->strategy;

	if (change.phase && strategy->ops->phase_changed)
		strategy->ops->phase_changed(strategy, port, now_ms);
	if (change.measured && strategy->ops->sampled)
		change.needs_review |= strategy->ops->sampled(strategy, port);
	return change.needs_review;
}

static void recheck_port(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	pass_on(engine, port, dcm_watch_recheck(&engine->ports, port, now_ms), now_ms);
}

static void end_offloads(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_offloads_end_all(engine->offloads, DCM_REASON_RECONFIGURED);
	dcm_offloads_commit(engine->offloads, now_ms);
}

void dcm_engine_stop(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_ports *ports = &engine->ports;

	dcm_fib_queue_lift_limit(&engine->fib);
	dcm_rebalancer_supported(engine->rebalancer, false, now_ms);
	end_offloads(engine, now_ms);
	while (ports->count)
		dcm_engine_port_remove(engine, ports->all[ports->count - 1].config.id, now_ms);
}

void dcm_engine_retire(struct dcm_engine *engine, bool retiring, uint64_t now_ms)
{
	if (retiring == engine->ports.retiring)
		return;
	dcm_fib_queue_begin_batch(&engine->fib);
	engine->ports.retiring = retiring;
	dcm_offloads_invalidate(engine->offloads);
	dcm_signal_follow_fib(&engine->ports, engine->fib.installing);
	review(engine, now_ms);
}

bool dcm_engine_retired(const struct dcm_engine *engine)
{
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		if (engine->topologies[i].graph && dcm_config_can_signal(&engine->config) &&
		    !dcm_signal_all_closed(&engine->ports, &engine->topologies[i]))
			return false;
	return engine->ports.retiring && !dcm_engine_has_offloads(engine);
}

bool dcm_engine_has_offloads(const struct dcm_engine *engine)
{
	DCM_EACH_PORT (&engine->ports, port)
		if (port->in_fib)
			return true;
	return false;
}

bool dcm_engine_sees_congestion(const struct dcm_engine *engine)
{
	struct dcm_affinity marks = { 0 };

	dcm_affinity_add(&marks, engine->config.congestion_bit);
	dcm_affinity_add(&marks, engine->config.high_utilization_bit);
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++) {
		const struct dcm_graph *graph = engine->topologies[i].graph;

		for (uint32_t link = 0; graph && link < graph->link_count; link++)
			if (dcm_affinity_intersects(&graph->links[link].affinity, &marks))
				return true;
	}
	return false;
}

bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t topology, uint8_t algorithm)
{
	return topology < DCM_MAX_TOPOLOGIES &&
	       dcm_topology_is_ofa(&engine->topologies[topology], &engine->config, algorithm);
}

void dcm_engine_configure(struct dcm_engine *engine, const struct dcm_config *config,
			  uint64_t now_ms)
{
	bool resampled = config->sample_interval_ms != engine->config.sample_interval_ms;
	bool new_strategy = config->strategy != engine->config.strategy;

	dcm_fib_queue_begin_batch(&engine->fib);

	/* The end of a dry run starts over too, as its offloads were never tried on the network. */
	if (new_strategy || config->dry_run != engine->config.dry_run ||
	    config->dataplane != engine->config.dataplane) {
		end_offloads(engine, now_ms);
		engine->strategy->ops->reset(engine->strategy);
		engine->strategy = dcm_parts_context(engine, config->strategy);
	}
	engine->config = *config;
	dcm_offloads_invalidate(engine->offloads);
	dcm_scheduler_configured(&engine->scheduler, new_strategy, now_ms);
	if (engine->strategy->ops->configured)
		engine->strategy->ops->configured(engine->strategy);

	if (resampled)
		dcm_watch_await_samples(&engine->ports, now_ms);
	DCM_EACH (engine->ports.all, engine->ports.count, port)
		recheck_port(engine, port, now_ms);
	review(engine, now_ms);
	dcm_rebalancer_regroup(engine->rebalancer, now_ms);
}

static bool same_port_config(const struct dcm_port_config *a, const struct dcm_port_config *b)
{
	return a->up == b->up && a->capacity_bps == b->capacity_bps && a->mtu == b->mtu &&
	       a->no_offload == b->no_offload && a->no_detour == b->no_detour &&
	       a->drops_labels == b->drops_labels && a->checks_sources == b->checks_sources &&
	       a->has_thresholds == b->has_thresholds &&
	       !memcmp(&a->thresholds, &b->thresholds, sizeof(a->thresholds));
}

bool dcm_engine_port(struct dcm_engine *engine, const struct dcm_port_config *config,
		     uint64_t now_ms)
{
	struct dcm_port *port = find_port(engine, config->id);
	bool changed;

	if (!port)
		port = dcm_port_add(&engine->ports, config->id);
	if (!port)
		return false;
	dcm_fib_queue_begin_batch(&engine->fib);
	changed = !same_port_config(&port->config, config);
	port->config = *config;
	if (changed) {
		recheck_port(engine, port, now_ms);
		review(engine, now_ms);
	}
	return true;
}

void dcm_engine_port_remove(struct dcm_engine *engine, uint32_t id, uint64_t now_ms)
{
	struct dcm_port *port = find_port(engine, id);

	if (!port)
		return;
	dcm_fib_queue_begin_batch(&engine->fib);
	port->config.up = false;
	recheck_port(engine, port, now_ms);
	dcm_port_del(&engine->ports, port);
	review(engine, now_ms);
}

void dcm_engine_sample(struct dcm_engine *engine, uint32_t id, const struct dcm_sample *sample,
		       uint64_t now_ms)
{
	struct dcm_port *port = find_port(engine, id);

	dcm_fib_queue_begin_batch(&engine->fib);
	if (port &&
	    pass_on(engine, port, dcm_watch_sample(&engine->ports, port, sample, now_ms), now_ms))
		review(engine, now_ms);
}

void dcm_engine_topology(struct dcm_engine *engine, uint8_t topology, struct dcm_graph *graph,
			 uint64_t self, uint64_t now_ms)
{
	const struct dcm_config *config = &engine->config;
	struct dcm_graph *old;

	if (topology >= DCM_MAX_TOPOLOGIES || (!graph && !engine->topologies[topology].graph))
		return;
	dcm_fib_queue_begin_batch(&engine->fib);
	old = dcm_topology_set(&engine->topologies[topology], config, graph, self, now_ms);
	check_own_links(engine, &engine->topologies[topology]);
	for (size_t i = 0; i < engine->context_count; i++) {
		const struct dcm_context *ctx = &engine->contexts[i];

		if (ctx->ops->topology_changed)
			ctx->ops->topology_changed(ctx, topology, old, graph, now_ms);
	}
	dcm_verify_remap(engine->verifier, topology, old);
	dcm_graph_release(old);

	/* Claims serve to advertise loads in time, and to share the room on explicit paths. */
	if (dcm_config_advertises_load(config) ||
	    dcm_config_strategy(config)->detours == DCM_DETOUR_EXPLICIT)
		dcm_claims_update(&engine->claims, config, engine->topologies, now_ms);
	review(engine, now_ms);
}

void dcm_engine_flooded(struct dcm_engine *engine, uint64_t now_ms)
{
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		if (dcm_topology_flooded(&engine->topologies[i], now_ms))
			dcm_scheduler_hasten(&engine->scheduler, now_ms);
}

void dcm_engine_routes(struct dcm_engine *engine, const struct dcm_route *routes, size_t count,
		       uint64_t now_ms)
{
	dcm_fib_queue_begin_batch(&engine->fib);
	dcm_offloads_set_routes(engine->offloads, routes, count, now_ms);
	review(engine, now_ms);
	dcm_rebalancer_regroup(engine->rebalancer, now_ms);
}

void dcm_engine_installed(struct dcm_engine *engine, uint64_t since_ms)
{
	if (!dcm_fib_queue_confirm(&engine->fib, since_ms))
		return;
	dcm_signal_follow_fib(&engine->ports, false);
	dcm_scheduler_installed(&engine->scheduler, since_ms);
}

void dcm_engine_install_failed(struct dcm_engine *engine, const struct dcm_route_key *key,
			       uint64_t now_ms)
{
	if (dcm_offloads_note_failure(engine->offloads, key))
		dcm_scheduler_install_failed(&engine->scheduler, now_ms);
}

void dcm_engine_probe_returned(struct dcm_engine *engine, const struct dcm_probe_id *id,
			       uint64_t now_ms)
{
	dcm_verify_returned(engine->verifier, id, now_ms);
}

/* The plan may come back after a change of strategy, so it goes to the one that makes plans. */
void dcm_engine_planned(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms)
{
	const struct dcm_context *ctx = engine->contexts;
	struct dcm_next_round next = { 0 };

	dcm_fib_queue_begin_batch(&engine->fib);
	while (!ctx->ops->planned)
		ctx++;
	next.at_ms = ctx->ops->planned(ctx, plan, now_ms);
	if (next.at_ms != DCM_NEVER)
		dcm_scheduler_set_round(&engine->scheduler, next, now_ms);
}

uint64_t dcm_engine_deadline(const struct dcm_engine *engine)
{
	return dcm_scheduler_deadline(&engine->scheduler, &engine->fib, engine->verifier);
}

static void run_round(struct dcm_engine *engine, uint64_t now_ms)
{
	const struct dcm_context *strategy = engine->strategy;

	/* The host's answers, such as that of a prefix list, can change with no event. */
	review_offloads(engine, now_ms);
	dcm_scheduler_set_round(&engine->scheduler, strategy->ops->round(strategy, now_ms), now_ms);

	/* The round may have asked for new detours to be verified. */
	if (dcm_verify_tick(engine->verifier, now_ms))
		review(engine, now_ms);
}

void dcm_engine_tick(struct dcm_engine *engine, uint64_t now_ms)
{
	bool needs_review;

	dcm_fib_queue_begin_batch(&engine->fib);
	needs_review = dcm_verify_tick(engine->verifier, now_ms);
	DCM_EACH (engine->ports.all, engine->ports.count, port)
		needs_review |= pass_on(engine, port,
					dcm_watch_expire(&engine->ports, port, now_ms), now_ms);
	if (needs_review)
		review(engine, now_ms);

	/* Only the first of these that is due is done, so that no round begins behind a backlog. */
	if (dcm_scheduler_take_failures(&engine->scheduler, now_ms)) {
		dcm_offloads_end_failed(engine->offloads, now_ms);
		dcm_offloads_commit(engine->offloads, now_ms);
	} else if (engine->fib.backlog) {
		dcm_fib_queue_send(&engine->fib);
	} else if (dcm_scheduler_round_is_due(&engine->scheduler, now_ms)) {
		run_round(engine, now_ms);
	}
}

bool dcm_engine_pause(struct dcm_engine *engine, uint32_t id, bool paused, uint64_t now_ms)
{
	struct dcm_port *port = id ? find_port(engine, id) : NULL;
	bool *state = port ? &port->paused : &engine->ports.paused;
	struct dcm_event event = { .type = paused ? DCM_EVENT_PAUSED : DCM_EVENT_RESUMED };

	if (id && !port)
		return false;
	if (*state == paused)
		return true;
	*state = paused;
	dcm_offloads_invalidate(engine->offloads);
	if (port)
		dcm_port_report(&engine->ports, port, NULL, event, now_ms);
	else
		dcm_history_add(&engine->history, NULL, event, now_ms);
	dcm_scheduler_hasten(&engine->scheduler, now_ms);
	return true;
}

size_t dcm_engine_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *prefix,
				uint64_t now_ms)
{
	size_t count = dcm_rebalancer_clear_damping(engine->rebalancer, prefix, now_ms) +
		       dcm_offloads_clear_damping(engine->offloads, prefix, now_ms);

	if (!prefix) {
		for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
			dcm_topology_forget_suspects(&engine->topologies[i]);
		dcm_verify_forgive(engine->verifier);
	}
	dcm_scheduler_hasten(&engine->scheduler, now_ms);
	return count;
}

void dcm_engine_clear_counters(struct dcm_engine *engine)
{
	engine->history.counters = (struct dcm_counters){ 0 };
	dcm_ports_clear_counters(&engine->ports);
}

void dcm_engine_clear_history(struct dcm_engine *engine)
{
	dcm_history_clear(&engine->history);
}
