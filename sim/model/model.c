// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/model.h"

#include "sim/base/random.h"
#include "sim/model/plain.h"
#include "sim/model/sampler.h"

/* Both are NULL on a router without DCM. */
struct router {
	struct sim_host *host;
	struct sim_sampler *sampler;
};

struct run {
	const struct sim_scenario *scenario;
	struct sim_clock clock;
	struct sim_world world;
	struct sim_host_parts parts;
	struct router *routers;
};

/* Installs the queued routes, and computes the new loads. A `matrix`, if given, starts now. */
static void settle(struct run *run, const struct sim_demands *matrix)
{
	const struct sim_world *world = &run->world;

	sim_counters_advance(run->parts.counters);
	sim_measure_old_loads(world->measure, sim_flow_loads(world->flow));
	for (uint32_t n = 0; n < world->network->node_count; n++) {
		if (run->routers[n].host)
			sim_host_install(run->routers[n].host);
		else
			sim_fib_install(run->parts.fib, n, NULL);
	}
	if (matrix)
		sim_flow_demands(world->flow, matrix->items, matrix->count);
	sim_flow_solve(world->flow, true);
	sim_measure_new_loads(world->measure, sim_flow_loads(world->flow));
}

static void on_batch_due(void *arg)
{
	settle(arg, NULL);
}

static void update_links(struct sim_world *world)
{
	const struct sim_network *network = world->network;

	memset(world->link_up, 0, network->link_count * sizeof(*world->link_up));
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		world->link_up[network->adjacencies[a].link] |= !world->adjacency_down[a];
}

/* Both ends of a link see its failure at once. */
static void fail_links(struct run *run)
{
	struct sim_world *world = &run->world;

	free(world->adjacency_down);
	world->adjacency_down = sim_scenario_failed(run->scenario);
	update_links(world);
	for (uint32_t a = 0; a < world->network->adjacency_count; a++) {
		const struct sim_adjacency *hop = &world->network->adjacencies[a];

		if (!world->adjacency_down[a])
			continue;
		sim_igp_adjacency_lost(run->parts.igp, hop->from);
		if (run->routers[hop->from].host)
			sim_host_link_changed(run->routers[hop->from].host, hop->link);
	}
}

/* Each router draws from random numbers of its own, so that it does not disturb the others'. */
static void start_router(struct run *run, uint32_t n)
{
	const struct sim_world *world = &run->world;
	uint64_t random = dcm_mix(dcm_mix(0, world->settings->seed), n);
	struct router *router = &run->routers[n];

	sim_igp_set_clock_offset(run->parts.igp, n, (uint32_t)sim_random_below(&random, 1000));
	if (world->settings->plain)
		return;
	router->host = sim_host_new(world, &run->parts, n, sim_random_below(&random, UINT64_MAX));
	router->sampler = sim_sampler_new(world, run->parts.counters, router->host, n, random);
}

static void start(struct run *run, struct sim_result *result)
{
	const struct sim_scenario *scenario = run->scenario;
	const struct sim_network *network = scenario->network;
	struct sim_world *world = &run->world;

	*world = (struct sim_world){
		.settings = &scenario->settings,
		.network = network,
		.config = sim_settings_config(&scenario->settings),
		.adjacency_down = sim_alloc(network->adjacency_count, sizeof(bool)),
		.link_up = sim_alloc(network->link_count, sizeof(bool)),
		.clock = &run->clock,
		.measure = sim_measure_new(scenario, &run->clock, result),
	};
	update_links(world);

	/* Start on a whole second, after the samplers' history, and when no throttle still runs. */
	run->clock.now_ms = 1000 *
			    (sim_sampler_history_ms(&world->config) / 1000 + SIM_MAX_TIMER_S + 1);
	run->clock.zero_ms = run->clock.now_ms + scenario->warm_up_ms;

	run->parts.fib = sim_fib_new(world, on_batch_due, run);
	world->flow = sim_flow_new(network, sim_fib_forward, run->parts.fib);
	run->parts.counters = sim_counters_new(world);
	run->parts.igp = sim_igp_new(world, run->parts.fib);
	run->routers = sim_alloc(network->node_count, sizeof(*run->routers));
	for (uint32_t n = 0; n < network->node_count; n++)
		start_router(run, n);
	sim_igp_start(run->parts.igp);
}

static void play(struct run *run)
{
	const struct sim_scenario *scenario = run->scenario;
	const struct sim_world *world = &run->world;
	struct sim_demands matrix = { 0 };

	/* If nothing fails or changes, the warm-up is idle and the traffic arrives at time 0. */
	if (sim_scenario_onset(scenario) != DCM_NEVER)
		sim_scenario_matrix(scenario, 0, false, &matrix);
	settle(run, matrix.items ? &matrix : NULL);
	sim_clock_run_until(&run->clock, run->clock.zero_ms);
	sim_measure_end_of_warm_up(world->measure, sim_flow_loads(world->flow));

	fail_links(run);
	for (uint64_t time_ms = 0; time_ms < scenario->duration_ms;) {
		sim_scenario_matrix(scenario, time_ms, true, &matrix);
		settle(run, &matrix);
		time_ms = sim_scenario_next_change(scenario, time_ms);
		sim_clock_run_until(&run->clock,
				    run->clock.zero_ms + DCM_MIN(time_ms, scenario->duration_ms));
	}

	sim_measure_end_of_run(world->measure, sim_flow_loads(world->flow), world->link_up);
	for (uint32_t n = 0; n < world->network->node_count; n++)
		if (run->routers[n].host)
			sim_host_measure_reasons(run->routers[n].host);
	free(matrix.items);
}

static void stop(struct run *run)
{
	struct sim_world *world = &run->world;

	for (uint32_t n = 0; n < world->network->node_count; n++) {
		if (!run->routers[n].host)
			continue;
		sim_sampler_free(run->routers[n].sampler);
		sim_host_free(run->routers[n].host);
	}
	free(run->routers);

	/* The FIB goes first, since it holds databases from the IGP's pool. */
	sim_fib_free(run->parts.fib);
	sim_igp_free(run->parts.igp);
	sim_counters_free(run->parts.counters);
	sim_flow_free(world->flow);
	sim_measure_free(world->measure);
	sim_clock_free(&run->clock);
	free(world->adjacency_down);
	free(world->link_up);
}

void sim_run(const struct sim_scenario *scenario, sim_trace_fn *trace, struct sim_result *result)
{
	struct run run = { .scenario = scenario, .parts.trace = trace };

	sim_result_init(result, scenario->network);
	sim_plain_measure(scenario, result);
	start(&run, result);
	play(&run);
	stop(&run);
}
