// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Races the planner's thread under ThreadSanitizer, on the real clock. The worker, FRR's event
 * loops and threads, the engine and HiGHS are the real ones. The test stands in for the IGP.
 *
 * Three instances, each with a thread, keep one link overloaded so that they plan again and again.
 * Whenever a plan is out, the main thread disturbs that instance, as the IGP or an operator might.
 * It does so before it returns to its event loop, whose lock would order the two threads and so
 * hide a race from ThreadSanitizer.
 */
#include "igp_dcm/host/worker.h"

#include "frr_pthread.h"
#include "libfrr.h"

#include "tests/mock.h"

#define INSTANCES      3
#define NODES	       24
#define PORTS	       4 /* Port N leads to node N, and every route leaves by port 1. */
#define ROUTES	       (NODES - PORTS - 1)
#define CAPACITY_BPS   1000000000
#define CONGESTION_BIT 30
#define SAMPLE_MS      10

/* The run lasts until each disturbance has met enough plans. It fails if that takes too long. */
#define LEAST_OVERLAPS 15
#define SHORTEST_MS    5000
#define LONGEST_MS     90000

DEFINE_MGROUP(DCM, "DCM");

struct instance {
	struct mock mock;
	struct igp_dcm dcm;
	struct dcm_config config;
	double demand_bps;
	uint32_t metric_seed;
	struct dcm_sample counters[PORTS + 1];
	uint64_t sampled_ms;
	bool submitted; /* a plan, in the current event of the main thread */
};

static struct instance instances[INSTANCES];
static struct event_loop *loop;
static struct event *step_timer;
static uint64_t random_state;
static unsigned int plans_returned;
static unsigned int steps_away;

static uint32_t below(uint32_t limit)
{
	random_state = dcm_mix(random_state, 1);
	return random_state % limit;
}

static void disturb(struct instance *instance);

/* The worker calls these two, which core/ has in a daemon. */
uint64_t igp_dcm_now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return now.tv_sec * 1000ULL + now.tv_usec / 1000;
}

void igp_dcm_reschedule(struct igp_dcm *dcm)
{
	plans_returned++;
	disturb(container_of(dcm, struct instance, dcm));
}

static void on_plan(void *arg, struct dcm_plan *plan)
{
	struct instance *instance = container_of((struct mock *)arg, struct instance, mock);

	instance->submitted = true;
	igp_dcm_worker_submit(&instance->dcm, plan);
}

static struct dcm_route_key key_of(int route)
{
	return (struct dcm_route_key){ 0, 4, { 10, route }, 16 };
}

static void add_links(struct dcm_graph *graph, struct dcm_link link)
{
	link.capacity_bps = CAPACITY_BPS;
	link.has_load = link.has_segment = true;
	link.load_bps = below(CAPACITY_BPS / 4);
	dcm_graph_add_link(graph, &link);
	dcm_graph_add_link(graph,
			   &(struct dcm_link){ link.to, link.from, 0, link.metric, CAPACITY_BPS });
}

/* This router is node 0. The others form a ring with chords. */
static void flood(struct instance *instance)
{
	struct dcm_graph *graph = dcm_graph_new();

	for (uint32_t node = 0; node < NODES; node++)
		dcm_graph_add_node(graph, &(struct dcm_node){ .id = node, .name = "" });
	for (uint32_t port = 1; port <= PORTS; port++) {
		struct dcm_link link = { 0, port, port, port == 1 ? 1 : 1000 };

		if (instance->mock.signals[port].congested)
			dcm_affinity_add(&link.affinity, CONGESTION_BIT);
		add_links(graph, link);
	}
	for (uint32_t node = 1; node < NODES; node++)
		for (uint32_t ahead = 1; ahead < 9; ahead += 3)
			add_links(graph, (struct dcm_link){
						 node, 1 + (node - 1 + ahead) % (NODES - 1), 0,
						 10 + dcm_mix(instance->metric_seed, node) % 3 });
	instance->mock.advertisements = 0;
	mock_flood(&instance->mock, graph, 0, igp_dcm_now_ms());
}

static void give_routes(struct instance *instance, int count)
{
	static const struct dcm_hop hop = { 1, 1 };
	struct dcm_route routes[ROUTES];
	struct dcm_exit exits[ROUTES];

	for (int i = 0; i < count; i++) {
		exits[i] = (struct dcm_exit){ PORTS + 1 + i };
		routes[i] = (struct dcm_route){ key_of(i), .exit_count = 1, .hop_count = 1,
						.exits = &exits[i], .hops = &hop };
	}
	dcm_engine_routes(instance->mock.engine, routes, count, igp_dcm_now_ms());
}

static void give_port(struct instance *instance, uint32_t id)
{
	const struct dcm_port_config port = { id, "", true, CAPACITY_BPS, 9000 };

	dcm_engine_port(instance->mock.engine, &port, igp_dcm_now_ms());
}

/* Chooses among the settings that change what the thread does. */
static void configure(struct instance *instance)
{
	struct dcm_config *config = &instance->config;

	config->strategy = below(4)   ? DCM_STRATEGY_OPTIMAL
			   : below(2) ? DCM_STRATEGY_LOCAL
				      : DCM_STRATEGY_PROPORTIONAL;
	config->paths.source = below(DCM_PATHS_COUNT);
	config->objective = below(DCM_OBJECTIVE_COUNT);
	config->estimate_traffic = !below(3);
	dcm_engine_configure(instance->mock.engine, config, igp_dcm_now_ms());
}

static void start(struct instance *instance)
{
	static char name[] = "race";
	struct dcm_config *config = &instance->config;

	*instance = (struct instance){ .demand_bps = 1.3 * CAPACITY_BPS,
				       .sampled_ms = igp_dcm_now_ms() };
	mock_start(&instance->mock, (struct dcm_host){ .meter = mock_meter, .plan = on_plan },
		   below(UINT32_MAX));
	instance->dcm.engine = instance->mock.engine;
	instance->dcm.loop = loop;
	instance->dcm.name = name;

	dcm_config_defaults(config);
	config->congestion_bit = CONGESTION_BIT;
	config->high_utilization_bit = CONGESTION_BIT + 1;
	config->named_bits.words[0] = UINT32_MAX;
	config->sample_interval_ms = SAMPLE_MS;
	config->offload_interval_ms = config->convergence_ms = 100;
	configure(instance);
	for (uint32_t id = 1; id <= PORTS; id++)
		give_port(instance, id);
	flood(instance);
	give_routes(instance, ROUTES);
}

/* In the order in which a daemon removes an instance. A plan that is out becomes an orphan. */
static void stop(struct instance *instance)
{
	dcm_engine_stop(instance->mock.engine, igp_dcm_now_ms());
	igp_dcm_worker_stop(&instance->dcm);
	steps_away += instance->mock.events[DCM_EVENT_OFFLOADED];
	mock_stop(&instance->mock, igp_dcm_now_ms());
}

/* The part of a route's traffic that stays on port 1. */
static double primary_share(const struct instance *instance, int route)
{
	const struct dcm_route_key key = key_of(route);
	struct dcm_split split;
	double total;

	if (!dcm_engine_split(instance->mock.engine, &key, false, (uint32_t[]){ 1 }, 1, &split))
		return 1;
	total = split.primary_weights[0];
	for (int i = 0; i < split.detour_count; i++)
		total += split.detour_weights[i];
	return split.primary_weights[0] / total;
}

static void sample(struct instance *instance)
{
	struct dcm_engine *engine = instance->mock.engine;
	uint64_t since_ms = instance->sampled_ms;
	uint64_t now_ms = igp_dcm_now_ms();
	struct dcm_traffic traffic[ROUTES];

	for (int i = 0; i < ROUTES; i++) {
		traffic[i] = (struct dcm_traffic){ key_of(i), instance->demand_bps / ROUTES *
								      primary_share(instance, i) };
		instance->counters[1].tx_bytes +=
			(uint64_t)(traffic[i].bps * (double)(now_ms - since_ms) / 8000);
	}
	for (uint32_t id = 1; id <= PORTS; id++) {
		instance->counters[id].time_us = now_ms * 1000;
		dcm_engine_sample(engine, id, &instance->counters[id], now_ms);
	}
	if (instance->mock.metered[1])
		dcm_engine_traffic(engine, 1, traffic, ROUTES, since_ms, now_ms);
	instance->sampled_ms = now_ms;
}

static void change_loads(struct instance *instance)
{
	instance->demand_bps = CAPACITY_BPS * (1.1 + below(100) / 100.0);
	flood(instance);
}

static void change_metrics(struct instance *instance)
{
	instance->metric_seed++;
	flood(instance);
}

static void lose_topology(struct instance *instance)
{
	dcm_engine_topology(instance->mock.engine, 0, NULL, 0, igp_dcm_now_ms());
	flood(instance);
}

static void change_routes(struct instance *instance)
{
	give_routes(instance, (int)below(ROUTES));
	give_routes(instance, ROUTES);
}

static void replace_port(struct instance *instance)
{
	uint32_t id = 1 + below(PORTS);

	dcm_engine_port_remove(instance->mock.engine, id, igp_dcm_now_ms());
	give_port(instance, id);
}

static void ignore_finding(void *arg, const struct dcm_finding *finding)
{
}

static void show(struct instance *instance)
{
	const struct dcm_route_key key = key_of((int)below(ROUTES));
	struct dcm_route_status status;

	assert_true(dcm_status_route(instance->mock.engine, &key, igp_dcm_now_ms(), &status));
	dcm_status_findings(instance->mock.engine, ignore_finding, NULL);
	igp_dcm_worker_stop_if_idle(&instance->dcm);
	assert_non_null(instance->dcm.worker);
}

static void restart(struct instance *instance)
{
	stop(instance);
	start(instance);
}

static void (*const disturbances[])(struct instance *instance) = {
	change_loads, change_metrics, lose_topology, change_routes,
	replace_port, show,	      configure,     restart,
};
static unsigned int overlaps;

/* The disturbances take turns. Half of the plans are left alone, so that some are applied. */
static void disturb(struct instance *instance)
{
	bool wanted = instance->submitted && below(2);

	instance->submitted = false;
	if (wanted)
		disturbances[overlaps++ % COUNT_OF(disturbances)](instance);
	instance->submitted = false;
}

static void on_step(struct event *event)
{
	for (struct instance *instance = instances; instance < instances + INSTANCES; instance++) {
		struct dcm_engine *engine = instance->mock.engine;

		if (!below(20))
			igp_dcm_worker_stop_if_idle(&instance->dcm);
		dcm_engine_installed(engine, igp_dcm_now_ms());
		sample(instance);
		if (instance->mock.advertisements || !below(20))
			change_loads(instance);
		if (dcm_engine_deadline(engine) <= igp_dcm_now_ms())
			dcm_engine_tick(engine, igp_dcm_now_ms());
		if (!below(100) && !instance->submitted)
			restart(instance);
		disturb(instance);
	}
	event_add_timer_msec(loop, on_step, NULL, SAMPLE_MS, &step_timer);
}

/* What frr_fini() does for the modules as a daemon exits. */
static void run_exit_hooks(void)
{
	for (const struct hookent *entry = _hook_frr_fini.entries; entry; entry = entry->next)
		((int (*)(void))entry->hookfn)();
}

/*
 * Expected: no report from ThreadSanitizer, plans that move traffic, and no worker left at the end.
 */
static void test_the_planners_thread_shares_nothing_with_the_engine(void **state)
{
	const uint64_t start_ms = igp_dcm_now_ms();
	struct event event;

	frr_pthread_init();
	igp_dcm_worker_init();
	loop = event_master_create("race");
	for (int i = 0; i < INSTANCES; i++)
		start(&instances[i]);
	event_add_timer_msec(loop, on_step, NULL, SAMPLE_MS, &step_timer);

	while (overlaps < LEAST_OVERLAPS * COUNT_OF(disturbances) ||
	       igp_dcm_now_ms() < start_ms + SHORTEST_MS) {
		assert_true(igp_dcm_now_ms() < start_ms + LONGEST_MS);
		assert_non_null(event_fetch(loop, &event));
		event_call(&event);
	}

	/* The daemon exits while the first instance has a plan out. */
	event_cancel(&step_timer);
	restart(&instances[0]);
	while (!instances[0].submitted) {
		assert_true(igp_dcm_now_ms() < start_ms + LONGEST_MS);
		usleep(SAMPLE_MS * 1000);
		sample(&instances[0]);
		dcm_engine_tick(instances[0].mock.engine, igp_dcm_now_ms());
	}
	for (int i = 0; i < INSTANCES; i++)
		stop(&instances[i]);
	run_exit_hooks();

	print_message("%u plans returned, %u were disturbed, and %u steps moved traffic\n",
		      plans_returned, overlaps, steps_away);
	assert_true(steps_away >= LEAST_OVERLAPS);
	for (const struct memtype *type = _mg_DCM.types; type; type = type->next)
		assert_int_equal(type->n_alloc, 0);
	event_master_free(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_the_planners_thread_shares_nothing_with_the_engine),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
