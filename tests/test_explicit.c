// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Explicit paths in one engine, against inputs that the test dictates. How many such engines act
 * together is tested through dcm-sim, in sim/test_strategies.py.
 *
 *     A ---- B     Every link has 100 Gbit/s. A has two prefixes at B.
 *     |\    /|
 *     | `C-' |
 *      `-D--'
 */
#include <math.h>

#include "lib/strategy/explicit/dcm_plan.h"
#include "lib/strategy/explicit/dcm_lp.h"
#include "tests/mock.h"

#define GBPS	       1000000000ULL
#define CONGESTION_BIT 30
#define RED_BIT	       1
#define SAMPLE_MS      250
#define PREFIXES       2

/* A's ports have their neighbours' numbers. */
enum {
	A,
	B,
	C,
	D,
	NODES
};

static struct fixture {
	struct mock mock;
	struct dcm_config config;
	struct dcm_link links[NODES][NODES];
	struct dcm_sample counters[NODES];
	double gbps[PREFIXES];
	bool hold_plans;
	uint64_t now_ms;
} f;

static struct dcm_route_key key_of(int prefix)
{
	return (struct dcm_route_key){ .ip_version = 4,
				       .address = { (uint8_t)prefix },
				       .length = 8 };
}

static void flood(void)
{
	struct dcm_graph *graph = dcm_graph_new();

	for (int port = B; port < NODES; port++)
		f.links[A][port].affinity.words[0] = (uint32_t)f.mock.signals[port].congested
						     << CONGESTION_BIT;
	for (int a = A; a < NODES; a++) {
		dcm_graph_add_node(graph, &(struct dcm_node){ .id = a, .name = "" });
		for (int b = A; b < NODES; b++)
			if (f.links[a][b].metric)
				dcm_graph_add_link(graph, &f.links[a][b]);
	}
	f.mock.advertisements = 0;
	mock_flood(&f.mock, graph, A, f.now_ms);
}

/* The part of a prefix's traffic that leaves by a port. */
static double share(int prefix, uint32_t port)
{
	const struct dcm_route_key key = key_of(prefix);
	double weight, total;
	struct dcm_split split;

	if (!dcm_engine_split(f.mock.engine, &key, false, (uint32_t[]){ B }, 1, &split))
		return port == B;
	total = split.primary_weights[0];
	weight = port == B ? total : 0;
	for (int i = 0; i < split.detour_count; i++) {
		const struct dcm_target *target = &split.detour_targets[i];

		/* Out to the neighbour, and then by its adjacency segment for B. */
		assert_int_equal(target->segment_count, 1);
		assert_int_equal(target->segments[0]->words[0], 10 * target->hop.port + B);
		weight += split.detour_hops[i].port == port ? split.detour_weights[i] : 0;
		total += split.detour_weights[i];
	}
	return weight / total;
}

static double gbps(uint32_t port)
{
	return f.gbps[0] * share(0, port) + f.gbps[1] * share(1, port);
}

static void sample(void)
{
	struct dcm_traffic traffic[PREFIXES];

	for (int i = 0; i < PREFIXES; i++)
		traffic[i] = (struct dcm_traffic){ key_of(i), f.gbps[i] * share(i, B) * GBPS };
	for (uint32_t port = B; port < NODES; port++) {
		f.counters[port].time_us = 1000 * f.now_ms;
		f.counters[port].tx_bytes += (uint64_t)(gbps(port) * GBPS / 8000 * SAMPLE_MS);
		dcm_engine_sample(f.mock.engine, port, &f.counters[port], f.now_ms);
	}
	if (f.mock.metered[B])
		dcm_engine_traffic(f.mock.engine, B, traffic, PREFIXES, f.now_ms - SAMPLE_MS,
				   f.now_ms);
}

/* Other routers advertise only what the test says, so their loads never show A's moves. */
static void run(uint64_t duration_ms)
{
	for (uint64_t end_ms = f.now_ms + duration_ms; f.now_ms < end_ms;) {
		f.now_ms += 50;
		if (f.now_ms % SAMPLE_MS == 0)
			sample();
		if (f.mock.advertisements)
			flood();
		if (dcm_engine_deadline(f.mock.engine) <= f.now_ms)
			dcm_engine_tick(f.mock.engine, f.now_ms);
		if (f.mock.plan && !(f.hold_plans && f.mock.plan->task == DCM_TASK_SPLIT))
			mock_deliver_plan(&f.mock, f.now_ms);
		dcm_engine_installed(f.mock.engine, f.now_ms);
	}
}

static void surge(enum dcm_strategy_type strategy, double total_gbps)
{
	const struct dcm_hop hop = { B, B };
	const struct dcm_exit exit = { B, 0 };
	struct dcm_route routes[PREFIXES];

	f.config.strategy = strategy;
	dcm_engine_configure(f.mock.engine, &f.config, f.now_ms);
	for (uint32_t port = B; port < NODES; port++)
		dcm_engine_port(f.mock.engine,
				&(struct dcm_port_config){ port, "", true, 100 * GBPS, 9000 },
				f.now_ms);
	flood();
	for (int i = 0; i < PREFIXES; i++)
		routes[i] = (struct dcm_route){ key_of(i), 0, true, false, 1, 1, &exit, &hop };
	dcm_engine_routes(f.mock.engine, routes, PREFIXES, f.now_ms);
	run(5000);
	assert_false(f.mock.metered[B]);
	f.gbps[0] = f.gbps[1] = total_gbps / 2;
	run(1500);
}

static int setup(void **state)
{
	static const int pairs[][2] = { { A, B }, { A, C }, { C, B }, { A, D }, { D, B } };

	f = (struct fixture){ .now_ms = 1000 };
	mock_start(&f.mock, (struct dcm_host){ .meter = mock_meter, .plan = mock_plan }, 1);
	dcm_config_defaults(&f.config);
	f.config.congestion_bit = CONGESTION_BIT;
	f.config.high_utilization_bit = CONGESTION_BIT + 1;
	f.config.named_bits.words[0] = UINT32_MAX;
	f.config.flood_throttle_ms = f.config.spf_delay_ms = 1000;
	f.config.time_limit_ms = 10000;
	for (size_t i = 0; i < 2 * COUNT_OF(pairs); i++) {
		uint32_t a = pairs[i / 2][i % 2], b = pairs[i / 2][1 - i % 2];

		f.links[a][b] = (struct dcm_link){
			.from = a,
			.to = b,
			.port = a == A ? b : 0,
			.metric = 10,
			.capacity_bps = 100 * GBPS,
			.has_load = true,
			.has_segment = true,
			.segment = { { 10 * a + b } },
		};
	}
	return 0;
}

static int teardown(void **state)
{
	mock_stop(&f.mock, f.now_ms);
	assert_int_equal(f.mock.events[DCM_EVENT_FALLBACK], 0);
	return 0;
}

static void test_local_splits_by_capacity(void **state)
{
	f.links[D][B].capacity_bps = 50 * GBPS;
	f.links[C][B].has_load = f.links[D][B].has_load = false;
	surge(DCM_STRATEGY_LOCAL, 100);
	assert_near(gbps(C), 20, 1);
	assert_near(gbps(D), 10, 1);
}

static void test_local_keeps_to_a_load_that_is_advertised(void **state)
{
	f.links[C][B].load_bps = 65 * GBPS;
	surge(DCM_STRATEGY_LOCAL, 140);
	assert_between(gbps(C), 5, 15);
	assert_between(gbps(D), 30, 70);
}

/* Input: far more room by C than by D. Expected: most of the 30 above the target go by C. */
static void test_proportional_splits_by_free_bandwidth(void **state)
{
	f.links[C][B].load_bps = 9 * GBPS;
	f.links[D][B].load_bps = 59 * GBPS;
	surge(DCM_STRATEGY_PROPORTIONAL, 100);
	assert_between(gbps(B), 69, 72);
	assert_between(gbps(C) / gbps(D), 2, 4.5);
}

/* Input: too little room, and loads that never follow. Expected: the room is taken only once. */
static void test_room_is_not_taken_twice(void **state)
{
	f.links[C][B].load_bps = f.links[D][B].load_bps = 60 * GBPS;
	surge(DCM_STRATEGY_OPTIMAL, 150);
	run(8000);
	assert_between(gbps(C), 16, 20);
	assert_between(gbps(D), 16, 20);
}

/* Input: a surge that ends before any load shows it. Expected: the next one finds the room. */
static void test_room_is_given_back_with_the_last_offload(void **state)
{
	double first_gbps;

	f.links[C][B].load_bps = f.links[D][B].load_bps = 60 * GBPS;
	surge(DCM_STRATEGY_OPTIMAL, 110);
	run(1000);
	first_gbps = gbps(B);
	assert_between(first_gbps, 69, 89);
	f.gbps[0] = f.gbps[1] = 0;
	run(6000);
	f.gbps[0] = f.gbps[1] = 55;
	run(2500);
	assert_near(gbps(B), first_gbps, 1);
}

static void test_an_absent_load_is_not_zero(void **state)
{
	f.links[C][B].has_load = f.links[D][B].has_load = false;
	dcm_affinity_add(&f.links[D][B].affinity, f.config.high_utilization_bit);
	surge(DCM_STRATEGY_OPTIMAL, 120);
	assert_between(gbps(C), 1, 10);
	assert_near(gbps(D), 0, 0);
}

/* Input: B-C was at 130% before A congested. Expected: its 60 Gbit/s are set aside. */
static void test_a_senior_claim_goes_first(void **state)
{
	f.links[D][B].metric = f.links[B][D].metric = 0;
	surge(DCM_STRATEGY_OPTIMAL, 0);
	f.links[B][C].load_bps = 130 * GBPS;
	dcm_affinity_add(&f.links[B][C].affinity, CONGESTION_BIT);
	flood();
	f.gbps[0] = 150;
	run(1500);
	assert_between(gbps(C), 10, 19);
}

/* Input: B-C congests with A, and falls to 85% before C may flood what B moved onto C-B. */
static void test_a_claim_shrinks_only_when_the_loads_can_show_why(void **state)
{
	f.links[D][B].metric = f.links[B][D].metric = 0;
	surge(DCM_STRATEGY_OPTIMAL, 0);
	f.gbps[0] = 150;
	while (!dcm_affinity_has(&f.links[A][B].affinity, CONGESTION_BIT))
		run(SAMPLE_MS);
	f.links[B][C].load_bps = 130 * GBPS;
	dcm_affinity_add(&f.links[B][C].affinity, CONGESTION_BIT);
	flood();
	run(1000);
	assert_between(gbps(C), 30, 40);

	f.links[B][C].load_bps = 85 * GBPS;
	flood();
	run(f.config.flood_throttle_ms);
	assert_between(gbps(C), 30, 40);
	run(3000);
	assert_between(gbps(C), 50, 79);
}

static void test_a_link_without_a_segment_is_not_crossed(void **state)
{
	f.links[C][B].has_segment = false;
	surge(DCM_STRATEGY_OPTIMAL, 120);
	assert_near(gbps(C), 0, 0);
	assert_between(gbps(D), 40, 51);
}

static void test_an_avoided_affinity_is_not_crossed(void **state)
{
	dcm_affinity_add(&f.links[D][B].affinity, RED_BIT);
	dcm_affinity_add(&f.config.avoided_bits, RED_BIT);
	surge(DCM_STRATEGY_PROPORTIONAL, 120);
	assert_between(gbps(C), 40, 51);
	assert_near(gbps(D), 0, 0);
}

static void test_a_filtered_prefix_stays(void **state)
{
	static struct dcm_route_key denied;

	denied = key_of(0);
	f.mock.denied = &denied;
	surge(DCM_STRATEGY_OPTIMAL, 120);
	assert_int_equal(f.mock.denied_programs, 0);
	assert_near(share(0, B), 1, 0);
	assert_between(gbps(B), 69, 80);
}

static void test_a_congested_path_is_withdrawn_at_once_and_alone(void **state)
{
	double by_d;

	surge(DCM_STRATEGY_LOCAL, 120);
	by_d = gbps(D);
	assert_between(gbps(C), 20, 30);
	dcm_affinity_add(&f.links[C][B].affinity, CONGESTION_BIT);
	flood();
	assert_near(gbps(C), 0, 0);
	assert_near(gbps(D), by_d, 0);
}

static void test_a_plan_is_dropped_if_its_paths_fail_meanwhile(void **state)
{
	f.hold_plans = true;
	surge(DCM_STRATEGY_OPTIMAL, 120);
	assert_true(f.mock.plan->worthwhile);
	f.links[C][B].metric = f.links[D][B].metric = 0;
	flood();
	mock_deliver_plan(&f.mock, f.now_ms);
	assert_near(gbps(B), 120, 0);
}

/* Input: one of a plan's two paths fails meanwhile. Expected: the other's room is still free. */
static void test_a_skipped_destination_is_not_booked(void **state)
{
	f.links[C][B].load_bps = f.links[D][B].load_bps = 60 * GBPS;
	f.hold_plans = true;
	surge(DCM_STRATEGY_OPTIMAL, 150);
	f.links[D][B].metric = 0;
	flood();
	mock_deliver_plan(&f.mock, f.now_ms);
	assert_near(gbps(B), 150, 0);
	f.hold_plans = false;
	run(2000);
	assert_between(gbps(C), 16, 20);
}

static void test_a_plan_is_dropped_if_the_operator_pauses_meanwhile(void **state)
{
	f.hold_plans = true;
	surge(DCM_STRATEGY_OPTIMAL, 120);
	dcm_engine_pause(f.mock.engine, 0, true, f.now_ms);
	f.hold_plans = false;
	run(3000);
	assert_near(gbps(B), 120, 0);
	dcm_engine_pause(f.mock.engine, 0, false, f.now_ms);
	run(1000);
	assert_between(gbps(B), 69, 80);
}

/* Input: a flapping link on the only detour. Expected: the fourth loss suppresses the prefixes. */
static void test_a_flapping_path_is_damped(void **state)
{
	struct dcm_status status;

	f.links[D][B].has_segment = false;
	surge(DCM_STRATEGY_LOCAL, 120);
	for (int i = 0; i < 4; i++) {
		assert_between(gbps(C), 20, 60);
		f.links[C][B].metric = 0;
		flood();
		run(1000);
		f.links[C][B].metric = 10;
		flood();
		run(5000);
	}
	dcm_status_get(f.mock.engine, f.now_ms, &status);
	assert_int_equal(status.damped_routes, PREFIXES);
	assert_near(gbps(C), 0, 0);
}

/* From A to B in a full mesh of four: one path of one hop, two of two and two of three. */
static void test_k_shortest_paths_are_in_order_and_bounded_in_hops(void **state)
{
	static const uint32_t expected[] = { 1, 2, 2, 3, 3 };
	struct dcm_graph *graph = dcm_graph_new();
	bool usable[NODES * NODES];
	struct dcm_walk walks[8];
	struct dcm_mesh mesh;

	for (uint32_t i = 0; i < NODES * NODES; i++) {
		struct dcm_link link = { i / NODES, i % NODES, .metric = 10, .has_segment = true };

		if (link.from == link.to)
			dcm_graph_add_node(graph,
					   &(struct dcm_node){ .id = link.from, .name = "" });
		else
			dcm_graph_add_link(graph, &link);
		usable[i] = true;
	}
	assert_true(dcm_graph_seal(graph) && dcm_mesh_init(&mesh, graph, A, usable));
	dcm_mesh_price_by_metric(&mesh);
	assert_int_equal(dcm_mesh_k_shortest(&mesh, (uint32_t[]){ B }, 1, 2, walks, 8), 3);
	assert_int_equal(dcm_mesh_k_shortest(&mesh, (uint32_t[]){ B }, 1, 9, walks, 8), 5);
	for (size_t i = 0; i < COUNT_OF(expected); i++)
		assert_int_equal(walks[i].count, expected[i]);
	dcm_mesh_fini(&mesh);
	dcm_graph_release(graph);
}

/* The least x with coefficient * x >= 3, for x up to 2. */
static double solve(double coefficient, atomic_bool cancelled)
{
	struct dcm_lp program = { 0 };
	uint32_t row = dcm_lp_row(&program, 3, INFINITY);
	double x;

	dcm_lp_column(&program, 1, 0, 2);
	dcm_lp_cell(&program, row, coefficient);
	x = dcm_lp_solve(&program, 10000, &cancelled) ? program.solution[0] : -1;
	dcm_lp_fini(&program);
	return x;
}

static void test_a_program_that_is_cancelled_or_has_no_solution_fails(void **state)
{
	assert_near(solve(2, false), 1.5, 1e-9);
	assert_near(solve(2, true), -1, 0);
	assert_near(solve(1, false), -1, 0);
	assert_near(solve(NAN, false), -1, 0);
}

#define CASE(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(test_local_splits_by_capacity),
		CASE(test_local_keeps_to_a_load_that_is_advertised),
		CASE(test_proportional_splits_by_free_bandwidth),
		CASE(test_room_is_not_taken_twice),
		CASE(test_room_is_given_back_with_the_last_offload),
		CASE(test_an_absent_load_is_not_zero),
		CASE(test_a_senior_claim_goes_first),
		CASE(test_a_claim_shrinks_only_when_the_loads_can_show_why),
		CASE(test_a_link_without_a_segment_is_not_crossed),
		CASE(test_an_avoided_affinity_is_not_crossed),
		CASE(test_a_filtered_prefix_stays),
		CASE(test_a_congested_path_is_withdrawn_at_once_and_alone),
		CASE(test_a_plan_is_dropped_if_its_paths_fail_meanwhile),
		CASE(test_a_skipped_destination_is_not_booked),
		CASE(test_a_plan_is_dropped_if_the_operator_pauses_meanwhile),
		CASE(test_a_flapping_path_is_damped),
		cmocka_unit_test(test_k_shortest_paths_are_in_order_and_bounded_in_hops),
		cmocka_unit_test(test_a_program_that_is_cancelled_or_has_no_solution_fails),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
