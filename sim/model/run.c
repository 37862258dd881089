// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/dcm_status.h"
#include "sim/model/world.h"

/* Converged routing without DCM. */
struct plain {
	const struct sim_network *network;
	struct sim_table *tables;
};

/* Totals up to `time_ms`, since when the loads have been those of the last point. */
struct meter {
	uint64_t time_ms;
	uint32_t peak_link;
	double demand_bits;
	double lost_bits;
	double detour_lost_bits;
	uint64_t congested_until_ms;
};

static double percent(const struct sim_network *network, const struct sim_loads *loads,
		      uint32_t link)
{
	return 100 * loads->offered_bps[link] / network->links[link].capacity_bps;
}

static double percent_of(double part, double whole)
{
	return whole > 0 && part > 0 ? 100 * part / whole : 0;
}

static uint32_t busiest(const struct sim_network *network, const struct sim_loads *loads)
{
	uint32_t best = 0;

	for (uint32_t l = 1; l < network->link_count; l++)
		if (percent(network, loads, l) > percent(network, loads, best))
			best = l;
	return best;
}

static void plain_forward(void *arg, uint32_t router, uint32_t destination, enum sim_class class,
			  struct sim_shares *shares)
{
	const struct plain *plain = arg;
	struct sim_hops hops;

	sim_table_hops(&plain->tables[router], plain->network, router, destination, &hops);
	sim_fib_ecmp(&hops, SIM_LABELLED, shares);
}

static void keep_if_busiest(const struct sim_network *network, const struct sim_loads *loads,
			    uint64_t time_ms, struct sim_result *result)
{
	uint32_t link = busiest(network, loads);

	if (time_ms && percent(network, loads, link) <= result->offered_peak)
		return;
	result->offered_peak = percent(network, loads, link);
	result->offered_link = link;
	result->offered_ms = time_ms;
	result->unreachable_percent = percent_of(loads->stranded_bps, loads->demand_bps);
	for (uint32_t l = 0; l < network->link_count; l++)
		result->links[l].offered = percent(network, loads, l);
}

static void measure_plain(const struct sim_scenario *scenario, struct sim_spf *spf,
			  struct sim_result *result)
{
	const struct sim_network *network = scenario->network;
	struct plain plain = { network, sim_alloc(network->node_count, sizeof(*plain.tables)) };
	struct sim_flow *flow = sim_flow_new(network, plain_forward, &plain);
	bool *failed = sim_scenario_failed(scenario);
	struct sim_demands matrix = { 0 };

	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		spf->costs[a] = network->links[network->adjacencies[a].link].metric;
		if (failed[a])
			spf->costs[a] = INFINITY;
	}
	for (uint32_t n = 0; n < network->node_count; n++)
		plain.tables[n] = sim_spf_table(spf, n);
	for (uint64_t time_ms = 0; time_ms < scenario->duration_ms;
	     time_ms = sim_scenario_next_change(scenario, time_ms)) {
		sim_scenario_matrix(scenario, time_ms, true, &matrix);
		sim_flow_demands(flow, matrix.items, matrix.count);
		keep_if_busiest(network, sim_flow_solve(flow, false), time_ms, result);
	}

	for (uint32_t n = 0; n < network->node_count; n++)
		free(plain.tables[n].bits);
	free(plain.tables);
	free(matrix.items);
	free(failed);
	sim_flow_free(flow);
}

/* Accounts for the time since the loads last changed. */
static void meter_advance(const struct sim_world *world, struct meter *meter)
{
	const struct sim_loads *loads = world->loads;
	const uint64_t from_ms = DCM_MAX(meter->time_ms, world->zero_ms);
	const double peak = percent(world->network, loads, meter->peak_link);
	struct sim_result *result = world->result;
	double seconds;

	meter->time_ms = world->now_ms;
	if (world->now_ms <= from_ms)
		return;
	seconds = (double)(world->now_ms - from_ms) / 1000;
	meter->demand_bits += seconds * loads->demand_bps;
	meter->lost_bits += seconds * (loads->demand_bps - loads->delivered_bps);
	meter->detour_lost_bits += seconds * loads->detour_stranded_bps;
	if (peak >= world->config.thresholds.congestion)
		meter->congested_until_ms = world->now_ms - world->zero_ms;
	if (world->now_ms + SIM_FINAL_WINDOW_MS > world->zero_ms + world->scenario->duration_ms &&
	    peak > result->final_peak) {
		result->final_peak = peak;
		result->final_link = meter->peak_link;
	}
}

/* Brings the kernels and the loads up to date. A new `matrix`, if given, starts now. */
static void settle(struct sim_world *world, struct meter *meter, const struct sim_demands *matrix)
{
	struct sim_result *result = world->result;
	const struct sim_loads *loads = world->loads;
	struct sim_point point = { ((double)world->now_ms - (double)world->zero_ms) / 1000 };

	sim_sampler_count(world);
	meter_advance(world, meter);
	for (uint32_t n = 0; n < world->network->node_count; n++)
		sim_fib_install(&world->routers[n]);
	if (matrix)
		sim_flow_demands(world->flow, matrix->items, matrix->count);
	sim_flow_solve(world->flow, true);

	meter->peak_link = busiest(world->network, loads);
	point.peak = percent(world->network, loads, meter->peak_link);
	point.loss_percent = percent_of(loads->demand_bps - loads->delivered_bps,
					loads->demand_bps);
	SIM_APPEND(result->points, result->point_count, point);
	for (uint32_t l = 0; point.time_s >= 0 && l < world->network->link_count; l++)
		result->links[l].highest = fmax(result->links[l].highest,
						percent(world->network, loads, l));
}

void sim_schedule(struct sim_world *world, uint64_t time_ms, enum sim_event event, uint32_t router,
		  void *data)
{
	sim_heap_push(&world->events,
		      (struct sim_heap_entry){ (double)time_ms, world->event_count++, router, event,
					       data });
}

static void run_until(struct sim_world *world, struct meter *meter, uint64_t end_ms)
{
	while (world->events.count && world->events.entries[0].key < (double)end_ms) {
		struct sim_heap_entry event = sim_heap_pop(&world->events);
		struct sim_router *router = &world->routers[event.item];

		world->now_ms = (uint64_t)event.key;
		switch ((enum sim_event)event.kind) {
		case SIM_EVENT_SAMPLE:
			sim_sampler_read(router);
			break;
		case SIM_EVENT_TICK:
			sim_host_tick(router);
			break;
		case SIM_EVENT_PLANNED:
			sim_host_planned(router);
			break;
		case SIM_EVENT_LSP_DUE:
			sim_igp_generate(router);
			break;
		case SIM_EVENT_LSP_ARRIVES:
			sim_igp_receive(router, event.data);
			break;
		case SIM_EVENT_SPF_DUE:
			sim_igp_run_spf(router);
			break;
		case SIM_EVENT_LABELS_AGE:
			if (sim_flow_detours_changed(world->flow, router->index))
				sim_fib_schedule(world);
			break;
		case SIM_EVENT_INSTALL:
			world->install_pending = false;
			settle(world, meter, NULL);
			break;
		}
	}
	world->now_ms = end_ms;
}

/* Both ends lose the carrier at once. A link to a LAN stays up while it has a neighbour. */
static void fail_links(struct sim_world *world)
{
	const struct sim_network *network = world->network;

	free(world->down);
	world->down = sim_scenario_failed(world->scenario);
	for (uint32_t l = 0; l < network->link_count; l++)
		world->ports[l].up = false;
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		world->ports[network->adjacencies[a].link].up |= !world->down[a];
	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		struct sim_router *router = &world->routers[network->adjacencies[a].from];

		if (!world->down[a])
			continue;
		router->changed_ms = world->now_ms;
		sim_igp_changed(router);
		sim_host_port(router, network->adjacencies[a].link);
		sim_host_resume(router);
	}
}

static void boot(struct sim_world *world)
{
	const struct sim_settings *settings = &world->scenario->settings;
	const struct sim_network *network = world->network;

	/* Late enough that every throttle has run out, and on a whole second. */
	world->now_ms = 1000 * (sim_sampler_boot_ms(&world->config) / 1000 + SIM_MAX_TIMER_S + 1);
	world->counted_ms = world->now_ms;
	world->zero_ms = world->now_ms + world->scenario->warm_up_ms;
	world->routers = sim_alloc(network->node_count, sizeof(*world->routers));
	world->ports = sim_alloc(network->link_count, sizeof(*world->ports));
	world->down = sim_alloc(network->adjacency_count, sizeof(*world->down));
	world->flow = sim_flow_new(network, sim_fib_forward, world);
	world->loads = sim_flow_solve(world->flow, true);
	for (uint32_t l = 0; l < network->link_count; l++)
		world->ports[l].up = true;

	for (uint32_t n = 0; n < network->node_count; n++) {
		struct sim_router *router = &world->routers[n];

		*router = (struct sim_router){ world, n, .tick_ms = DCM_NEVER };
		router->random = dcm_mix(dcm_mix(0, settings->seed), n);
		router->clock_offset_ms = (uint32_t)sim_random_below(&router->random, 1000);
		if (settings->plain)
			continue;
		sim_host_new(router);
		sim_sampler_boot(router);
	}
	sim_igp_boot(world);
	for (uint32_t n = 0; n < network->node_count; n++)
		sim_host_topology(&world->routers[n], true, true);
}

static void shut_down(struct sim_world *world)
{
	for (size_t i = 0; i < world->events.count; i++)
		sim_lsp_release(world->events.entries[i].data);
	for (uint32_t n = 0; n < world->network->node_count; n++) {
		sim_host_free(&world->routers[n]);
		sim_igp_free(&world->routers[n]);
		sim_fib_free(&world->routers[n]);
	}
	for (uint32_t l = 0; l < world->network->link_count; l++)
		free(world->ports[l].metered_bits);
	sim_flow_free(world->flow);
	sim_spf_free(&world->spf);
	free(world->events.entries);
	free(world->routers);
	free(world->ports);
	free(world->down);
}

static void conclude(const struct sim_world *world, struct meter *meter)
{
	const struct sim_network *network = world->network;
	uint64_t onset_ms = sim_scenario_onset(world->scenario);
	struct sim_result *result = world->result;
	struct dcm_port_status status;

	meter_advance(world, meter);
	result->lost_percent = percent_of(meter->lost_bits, meter->demand_bits);
	result->detour_lost_percent = percent_of(meter->detour_lost_bits, meter->demand_bits);
	if (onset_ms >= world->scenario->duration_ms)
		onset_ms = 0;
	result->relief_ms = DCM_MAX(meter->congested_until_ms, onset_ms) - onset_ms;
	if (meter->congested_until_ms == world->scenario->duration_ms)
		result->relief_ms = DCM_NEVER;

	for (uint32_t l = 0; l < network->link_count; l++) {
		result->links[l].final = percent(network, world->loads, l);
		result->links[l].down = !world->ports[l].up;
	}
	for (uint32_t n = 0; n < network->node_count; n++) {
		const struct dcm_engine *engine = world->routers[n].engine;

		for (size_t i = 0; engine && dcm_status_port(engine, i, &status); i++)
			if (status.phase == DCM_PHASE_OFFLOADING)
				result->links[status.config->id - 1].reason = status.reason;
	}
}

void sim_run(const struct sim_scenario *scenario, FILE *trace, struct sim_result *result)
{
	const struct sim_network *network = scenario->network;
	struct sim_world world = { scenario, network, sim_settings_config(&scenario->settings),
				   result, trace };
	struct sim_demands matrix = { 0 };
	struct meter meter = { 0 };

	*result = (struct sim_result){ .last_update_ms = DCM_NEVER };
	result->links = sim_alloc(network->link_count, sizeof(*result->links));
	sim_spf_init(&world.spf, network);
	measure_plain(scenario, &world.spf, result);
	boot(&world);

	/* If nothing else is to happen, the arrival of the traffic at time 0 is the event. */
	if (sim_scenario_onset(scenario) != DCM_NEVER)
		sim_scenario_matrix(scenario, 0, false, &matrix);
	settle(&world, &meter, matrix.items ? &matrix : NULL);
	run_until(&world, &meter, world.zero_ms);
	for (uint32_t l = 0; l < network->link_count; l++)
		result->links[l].before = percent(network, world.loads, l);

	fail_links(&world);
	for (uint64_t time_ms = 0; time_ms < scenario->duration_ms;) {
		sim_scenario_matrix(scenario, time_ms, true, &matrix);
		settle(&world, &meter, &matrix);
		time_ms = sim_scenario_next_change(scenario, time_ms);
		run_until(&world, &meter, world.zero_ms + DCM_MIN(time_ms, scenario->duration_ms));
	}
	conclude(&world, &meter);
	shut_down(&world);
	free(matrix.items);
}

void sim_result_free(struct sim_result *result)
{
	free(result->links);
	free(result->points);
	free(result->plans);
	result->plans = NULL;
	result->plan_count = 0;
	result->links = NULL;
	result->points = NULL;
	result->point_count = 0;
}
