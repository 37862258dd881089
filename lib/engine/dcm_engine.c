// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's events. See dcm_private.h for how the parts fit together.
 */
#include "lib/strategy/explicit/dcm_explicit.h"
#include "lib/link/dcm_signal.h"
#include "lib/verify/dcm_verify.h"

#define JITTER_PERCENT 25

/* zebra reports each refused route by itself, so wait this long for the others. */
#define REFUSALS_MS 10

struct dcm_engine *dcm_engine_new(const struct dcm_host *host, void *arg, uint64_t seed)
{
	struct dcm_engine *engine = calloc(1, sizeof(*engine));

	if (!engine)
		return NULL;
	engine->history = dcm_array_new(DCM_HISTORY_SIZE, sizeof(*engine->history));
	engine->verifier = dcm_verify_new(seed);
	if (!engine->history || !engine->verifier) {
		dcm_engine_free(engine);
		return NULL;
	}
	engine->strategy = &dcm_stepwise_strategy;
	engine->host = host;
	engine->arg = arg;
	engine->random = seed;
	engine->round_ms = DCM_NEVER;
	engine->refusals_ms = DCM_NEVER;
	dcm_config_defaults(&engine->config);
	return engine;
}

static void drop_held_plan(struct dcm_engine *engine)
{
	if (!engine->held)
		return;
	dcm_plan_free(engine->held);
	engine->held = NULL;
	engine->planning = false;
}

void dcm_engine_free(struct dcm_engine *engine)
{
	if (!engine)
		return;
	for (size_t i = 0; i < engine->port_count; i++)
		free(engine->ports[i]);
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		dcm_topology_fini(&engine->topologies[i]);
	dcm_table_fini(&engine->table);
	dcm_claims_fini(&engine->claims);
	dcm_groups_fini(&engine->rebalancer.all);
	drop_held_plan(engine);
	dcm_verify_free(engine->verifier);
	free(engine->rebalancer.retired);
	free(engine->removed);
	free(engine->ports);
	free(engine->history);
	free(engine);
}

uint64_t dcm_random(struct dcm_engine *engine)
{
	engine->random = dcm_mix(engine->random, 0);
	return engine->random;
}

uint64_t dcm_jitter(struct dcm_engine *engine, uint64_t duration_ms)
{
	return duration_ms + dcm_random(engine) % (duration_ms * JITTER_PERCENT / 100 + 1);
}

/* Something that held up a step may be gone. */
static void hasten_round(struct dcm_engine *engine, uint64_t now_ms)
{
	engine->round_ms = engine->active ? DCM_MAX(now_ms, engine->step_ms) : DCM_NEVER;
}

static void review(struct dcm_engine *engine, uint64_t now_ms)
{
	bool was_active = engine->active;

	engine->active = false;
	engine->largest_mtu = 0;
	for (size_t i = 0; i < engine->port_count; i++) {
		engine->active |= engine->ports[i]->signal.congested ||
				  engine->ports[i]->near_congestion;
		engine->largest_mtu = DCM_MAX(engine->largest_mtu, engine->ports[i]->config.mtu);
	}
	if (!engine->active && !was_active)
		return;
	if (!engine->active)
		drop_held_plan(engine);

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		dcm_topology_check_own_links(engine, &engine->topologies[i]);
	engine->strategy->refresh(engine, now_ms);
	dcm_offload_review(engine, now_ms);
	dcm_offload_commit(engine, now_ms);
	hasten_round(engine, now_ms);
}

static void end_offloads(struct dcm_engine *engine, uint64_t now_ms)
{
	DCM_EACH_ENTRY (&engine->table, entry)
		if (entry->offload)
			dcm_offload_end(engine, entry, DCM_REASON_RECONFIGURED);
	dcm_offload_commit(engine, now_ms);
}

static void change_strategy(struct dcm_engine *engine, const struct dcm_config *config)
{
	engine->strategy = dcm_config_strategy(config)->detours == DCM_DETOUR_EXPLICIT
				   ? &dcm_explicit_strategy
				   : &dcm_stepwise_strategy;
	if (dcm_config_strategy(config)->detours == DCM_DETOUR_BACKUP)
		engine->strategy = &dcm_backup_strategy;
	if (config->strategy != engine->config.strategy)
		engine->step_ms = 0;
	drop_held_plan(engine);
	for (size_t i = 0; i < engine->table.destination_count; i++) {
		struct dcm_destination *destination = &engine->table.destinations[i];

		dcm_path_fini(&destination->detour.path);
		destination->tracked = false;
		destination->path_count = 0;
	}
	for (size_t i = 0; i < engine->port_count; i++) {
		engine->ports[i]->pace = (struct dcm_pace){ 0 };
		engine->ports[i]->activation = (struct dcm_activation){ 0 };
	}
}

void dcm_engine_stop(struct dcm_engine *engine, uint64_t now_ms)
{
	dcm_rebalance_supported(engine, false, now_ms);
	end_offloads(engine, now_ms);
	dcm_fib_queue_send(engine, 0);
	while (engine->port_count)
		dcm_engine_port_remove(engine, engine->ports[engine->port_count - 1]->config.id,
				       now_ms);
}

void dcm_engine_retire(struct dcm_engine *engine, bool retiring, uint64_t now_ms)
{
	if (retiring == engine->retiring)
		return;
	engine->retiring = retiring;
	engine->generation++;
	dcm_signal_follow_fib(engine);
	review(engine, now_ms);
}

void dcm_engine_configure(struct dcm_engine *engine, const struct dcm_config *config,
			  uint64_t now_ms)
{
	bool resampled = config->sample_interval_ms != engine->config.sample_interval_ms;

	/* What a dry run has counted up was never tested against the network. */
	if (config->dry_run != engine->config.dry_run ||
	    config->dataplane != engine->config.dataplane ||
	    config->strategy != engine->config.strategy) {
		end_offloads(engine, now_ms);
		change_strategy(engine, config);
	}
	engine->generation++;
	for (size_t i = 0; i < engine->table.destination_count; i++)
		engine->table.destinations[i].searched = 0;
	DCM_EACH_ENTRY (&engine->table, entry)
		entry->refused = DCM_REASON_NONE;
	engine->config = *config;
	engine->step_ms = DCM_MIN(engine->step_ms,
				  now_ms + 2 * (uint64_t)dcm_config_interval_ms(config));

	for (size_t i = 0; i < engine->port_count; i++) {
		struct dcm_port *port = engine->ports[i];

		if (resampled && port->stale_ms != DCM_NEVER)
			port->stale_ms = DCM_MAX(port->stale_ms,
						 now_ms + dcm_config_stale_ms(config));
		/* A new limit or filter can take back what the gauge has seen move. */
		port->movable.share = 0;
		dcm_port_recheck(engine, port, now_ms);
	}
	review(engine, now_ms);
	dcm_groups_update(engine, now_ms);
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
	struct dcm_port *port = dcm_port_find(engine, config->id);
	bool changed;

	if (!port)
		port = dcm_port_add(engine, config->id);
	if (!port)
		return false;
	changed = !same_port_config(&port->config, config);
	port->config = *config;
	if (changed) {
		dcm_port_recheck(engine, port, now_ms);
		review(engine, now_ms);
	}
	return true;
}

void dcm_engine_port_remove(struct dcm_engine *engine, uint32_t id, uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, id);

	if (!port)
		return;
	port->config.up = false;
	dcm_port_recheck(engine, port, now_ms);
	dcm_port_del(engine, port);
	review(engine, now_ms);
}

void dcm_engine_sample(struct dcm_engine *engine, uint32_t id, const struct dcm_sample *sample,
		       uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, id);

	if (port && dcm_port_sample(engine, port, sample, now_ms))
		review(engine, now_ms);
}

void dcm_engine_topology(struct dcm_engine *engine, uint8_t topology, struct dcm_graph *graph,
			 uint64_t self, uint64_t now_ms)
{
	if (topology >= DCM_MAX_TOPOLOGIES || (!graph && !engine->topologies[topology].graph))
		return;
	dcm_topology_set(engine, &engine->topologies[topology], graph, self, now_ms);
	if (dcm_config_advertises_load(&engine->config) ||
	    dcm_config_strategy(&engine->config)->detours == DCM_DETOUR_EXPLICIT)
		dcm_claims_update(engine, now_ms);
	review(engine, now_ms);
}

void dcm_engine_flooded(struct dcm_engine *engine, uint64_t now_ms)
{
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++) {
		if (dcm_topology_flooded(&engine->topologies[i], now_ms))
			hasten_round(engine, now_ms);
	}
}

void dcm_engine_routes(struct dcm_engine *engine, const struct dcm_route *routes, size_t count,
		       uint64_t now_ms)
{
	struct dcm_table table;

	if (!dcm_table_build(&table, routes, count)) {
		DCM_EACH_ENTRY (&engine->table, entry)
			if (entry->offload)
				dcm_offload_end(engine, entry, DCM_REASON_NO_MEMORY);
	}
	dcm_table_replace(engine, &table, now_ms);
	review(engine, now_ms);
	dcm_groups_update(engine, now_ms);
}

/* The effect of a step can be judged only from the time that it was really forwarding. */
void dcm_engine_installed(struct dcm_engine *engine, uint64_t since_ms)
{
	if (!engine->installing || engine->backlog)
		return;
	engine->installing = false;
	dcm_signal_follow_fib(engine);
	engine->moved_ms = DCM_MAX(engine->moved_ms, since_ms);
	if (engine->strategy->paced)
		engine->step_ms = DCM_MAX(engine->step_ms,
					  since_ms + dcm_config_interval_ms(&engine->config));
	hasten_round(engine, since_ms);
}

void dcm_engine_install_failed(struct dcm_engine *engine, const struct dcm_route_key *key,
			       uint64_t now_ms)
{
	struct dcm_entry *entry = dcm_table_find(&engine->table, key);

	if (!entry || !entry->offload || engine->config.dry_run)
		return;
	entry->install_failed = true;
	engine->refusals_ms = DCM_MIN(engine->refusals_ms, now_ms + REFUSALS_MS);
}

/* All refusals since the last tick share one commit, since a commit visits every route. */
static void end_refused(struct dcm_engine *engine, uint64_t now_ms)
{
	engine->refusals_ms = DCM_NEVER;
	DCM_EACH_ENTRY (&engine->table, entry) {
		if (entry->install_failed && entry->offload) {
			dcm_offload_end(engine, entry, DCM_REASON_INSTALL_FAILED);
			dcm_offload_count_change(engine, entry, now_ms);
		}
		entry->install_failed = false;
	}
	dcm_offload_commit(engine, now_ms);
}

uint64_t dcm_engine_deadline(const struct dcm_engine *engine)
{
	uint64_t deadline_ms = engine->backlog ? 0 : DCM_MIN(engine->round_ms, engine->refusals_ms);

	for (size_t i = 0; i < engine->port_count; i++)
		deadline_ms = DCM_MIN(deadline_ms, engine->ports[i]->stale_ms);
	deadline_ms = DCM_MIN(deadline_ms, engine->verifier->next_ms);
	deadline_ms = DCM_MIN(deadline_ms, engine->verifier->news_ms);
	return deadline_ms;
}

void dcm_engine_tick(struct dcm_engine *engine, uint64_t now_ms)
{
	bool due = dcm_verify_tick(engine, now_ms);

	for (size_t i = 0; i < engine->port_count; i++)
		due |= dcm_port_expire(engine, engine->ports[i], now_ms);
	if (due)
		review(engine, now_ms);
	if (now_ms >= engine->refusals_ms) {
		end_refused(engine, now_ms);
		return;
	}
	if (dcm_fib_queue_send(engine, engine->host->batch))
		return;
	if (now_ms < engine->round_ms)
		return;

	/* The host's answers, such as a prefix list's, can change with no event. */
	dcm_offload_review(engine, now_ms);
	dcm_offload_commit(engine, now_ms);
	engine->strategy->round(engine, now_ms);

	/* The round may have asked for new detours to be verified. */
	if (dcm_verify_tick(engine, now_ms))
		review(engine, now_ms);
}

bool dcm_engine_pause(struct dcm_engine *engine, uint32_t id, bool paused, uint64_t now_ms)
{
	struct dcm_port *port = id ? dcm_port_find(engine, id) : NULL;
	bool *state = port ? &port->paused : &engine->paused;
	struct dcm_event event = { .type = paused ? DCM_EVENT_PAUSED : DCM_EVENT_RESUMED };

	if (id && !port)
		return false;
	if (*state == paused)
		return true;
	*state = paused;
	engine->generation++;
	dcm_history_add(engine, port, NULL, event, now_ms);
	hasten_round(engine, now_ms);
	return true;
}

static size_t clear_damping(struct dcm_damping *damping, uint64_t now_ms)
{
	bool held = dcm_damping_holds(damping, now_ms);

	memset(damping, 0, sizeof(*damping));
	return held;
}

size_t dcm_engine_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *prefix,
				uint64_t now_ms)
{
	size_t count = dcm_groups_clear_damping(engine, prefix, now_ms);

	DCM_EACH_ENTRY (&engine->table, entry) {
		struct dcm_route_key key = entry->key;

		key.algorithm = prefix ? prefix->algorithm : 0;
		if (entry->damping && (!prefix || !memcmp(&key, prefix, sizeof(key))))
			count += clear_damping(entry->damping, now_ms);
	}
	for (size_t i = 0; !prefix && i < engine->port_count; i++)
		count += clear_damping(&engine->ports[i]->restore_damping, now_ms);
	for (size_t i = 0; !prefix && i < DCM_MAX_TOPOLOGIES; i++)
		dcm_topology_forget_suspects(&engine->topologies[i]);
	if (!prefix)
		dcm_verify_forgive(engine);
	hasten_round(engine, now_ms);
	return count;
}
