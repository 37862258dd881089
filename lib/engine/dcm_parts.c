// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/engine/dcm_parts.h"

#define DECLARE_OPS(constant, name, ops, ...) extern const struct dcm_strategy_ops ops;
#define OPS(constant, name, ops, ...)	      &(ops),

DCM_STRATEGIES(DECLARE_OPS)

static const struct dcm_strategy_ops *const all_ops[] = { DCM_STRATEGIES(OPS) };

const struct dcm_context *dcm_parts_context(const struct dcm_engine *engine,
					    enum dcm_strategy_type strategy)
{
	for (size_t i = 0; i < engine->context_count; i++)
		if (engine->contexts[i].ops == all_ops[strategy])
			return &engine->contexts[i];
	return NULL;
}

/* Every strategy has its state from the start, so that a change of strategy cannot fail. */
static bool add_context(struct dcm_engine *engine, const struct dcm_strategy_ops *ops)
{
	struct dcm_context *ctx = &engine->contexts[engine->context_count];

	*ctx = (struct dcm_context){
		.ops = ops,
		.view = {
			.config = &engine->config,
			.host = engine->ports.host,
			.topologies = engine->topologies,
			.claims = &engine->claims,
			.ports = &engine->ports,
			.table = &engine->table,
			.fib = &engine->fib,
			.rebalancer = engine->rebalancer,
		},
		.offloads = engine->offloads,
		.verifier = engine->verifier,
		.history = &engine->history,
		.random = &engine->random,
		.state = dcm_array_new(ops->state_size, 1),
	};
	if (!ctx->state)
		return false;
	engine->context_count++;
	dcm_extensions_add(&engine->ports.extensions, &ctx->port_state, ops->port_size, NULL);
	dcm_extensions_add(&engine->table.destination_extensions, &ctx->destination_state,
			   ops->destination_size, ops->destination_fini);
	dcm_extensions_add(&engine->table.entry_extensions, &ctx->entry_state, ops->entry_size,
			   NULL);
	return true;
}

static bool make_parts(struct dcm_engine *engine, struct dcm_host_ref host, uint64_t seed)
{
	dcm_config_defaults(&engine->config);
	engine->random.state = seed;
	engine->history.config = &engine->config;
	engine->history.host = host;
	engine->ports = (struct dcm_ports){ &engine->config, host, &engine->history,
					    &engine->claims };
	engine->fib = (struct dcm_fib_queue){ host, &engine->table, &engine->history.counters };

	engine->offloads = dcm_offloads_new(&engine->ports, &engine->table, &engine->fib);
	engine->rebalancer = dcm_rebalancer_new(&engine->ports, &engine->table, &engine->fib);
	engine->verifier = dcm_verify_new(&engine->ports, engine->topologies, &engine->table,
					  &engine->history, seed);
	if (!engine->offloads || !engine->rebalancer || !engine->verifier)
		return false;
	dcm_scheduler_init(&engine->scheduler, &engine->ports, &engine->random);

	for (enum dcm_strategy_type strategy = 0; strategy < DCM_STRATEGY_COUNT; strategy++)
		if (!dcm_parts_context(engine, strategy) && !add_context(engine, all_ops[strategy]))
			return false;
	engine->strategy = dcm_parts_context(engine, engine->config.strategy);
	return true;
}

struct dcm_engine *dcm_engine_new(const struct dcm_host *host, void *arg, uint64_t seed)
{
	struct dcm_engine *engine = calloc(1, sizeof(*engine));

	if (engine && make_parts(engine, (struct dcm_host_ref){ host, arg }, seed))
		return engine;
	dcm_engine_free(engine);
	return NULL;
}

void dcm_engine_free(struct dcm_engine *engine)
{
	if (!engine)
		return;

	/* The ports and the table go first, since the other parts keep extensions with them. */
	dcm_ports_fini(&engine->ports);
	dcm_table_fini(&engine->table);
	for (size_t i = 0; i < engine->context_count; i++) {
		const struct dcm_context *ctx = &engine->contexts[i];

		if (ctx->ops->state_fini)
			ctx->ops->state_fini(ctx->state);
		free(ctx->state);
	}
	dcm_verify_free(engine->verifier);
	dcm_rebalancer_free(engine->rebalancer);
	dcm_offloads_free(engine->offloads);
	dcm_fib_queue_fini(&engine->fib);
	dcm_claims_fini(&engine->claims);
	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++)
		dcm_topology_fini(&engine->topologies[i]);
	free(engine);
}
