// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * With a large table, no call into the engine sends the host more than one batch of routes.
 * Router 1 has port 1 to router 2, where all prefixes are, and port 2 to router 3.
 */
#include <stdlib.h>

#include "tests/mock.h"

#define ROUTES	     5000
#define BATCH	     128
#define CAPACITY_BPS 1000000000ULL

static struct {
	struct mock mock;
	struct dcm_config config;
	uint64_t now_ms;
	int tables;
	size_t programs_at_removal; /* of the last flow table */
} rig;

static void on_distribute(void *arg, const struct dcm_flow_table *table, bool present)
{
	rig.tables += present ? 1 : -1;
	if (!present)
		rig.programs_at_removal = rig.mock.programs;
}

static struct dcm_route_key key_of(size_t number)
{
	return (struct dcm_route_key){ 0, 4, { 10, number / 256, number % 256 }, 24 };
}

static void set_routes(size_t count, uint16_t hop_count)
{
	static const struct dcm_hop hops[] = { { 1, 2 }, { 2, 3 } };
	static const struct dcm_exit exit = { 2 };
	static struct dcm_route routes[ROUTES];

	for (size_t i = 0; i < count; i++)
		routes[i] = (struct dcm_route){ .key = key_of(i),
						.exit_count = 1,
						.exits = &exit,
						.hop_count = hop_count,
						.hops = hops };
	rig.mock.burst = 0;
	dcm_engine_routes(rig.mock.engine, routes, count, rig.now_ms);
}

static void tick_while_due(void)
{
	while (dcm_engine_deadline(rig.mock.engine) <= rig.now_ms) {
		rig.mock.burst = 0;
		dcm_engine_tick(rig.mock.engine, rig.now_ms);
	}
	rig.mock.burst = 0;
}

static void set_triangle(void)
{
	struct dcm_graph *graph = dcm_graph_new();

	for (uint64_t from = 1; from <= 3; from++) {
		dcm_graph_add_node(graph, &(struct dcm_node){ .id = from });
		for (uint64_t to = 1; to <= 3; to++)
			dcm_graph_add_link(graph, &(struct dcm_link){ .from = from,
								      .to = to,
								      .port = (uint32_t)to - 1,
								      .metric = 10,
								      .capacity_bps = CAPACITY_BPS,
								      .has_segment = true });
	}
	mock_flood(&rig.mock, graph, 1, rig.now_ms);
}

static int setup(void **state)
{
	memset(&rig, 0, sizeof(rig));
	mock_start(&rig.mock, (struct dcm_host){ .distribute = on_distribute, .batch = BATCH }, 1);
	rig.now_ms = 1000;
	dcm_config_defaults(&rig.config);
	rig.config.congestion_bit = 30;
	rig.config.high_utilization_bit = 31;
	rig.config.strategy = DCM_STRATEGY_LOCAL;
	dcm_engine_configure(rig.mock.engine, &rig.config, rig.now_ms);
	for (uint32_t id = 1; id <= 2; id++)
		dcm_engine_port(rig.mock.engine,
				&(struct dcm_port_config){ id, "", true, CAPACITY_BPS, 1600 },
				rig.now_ms);
	set_triangle();
	return 0;
}

static int teardown(void **state)
{
	mock_stop(&rig.mock, rig.now_ms);
	return 0;
}

static size_t offloaded_routes(void)
{
	return mock_status(&rig.mock, rig.now_ms).offloaded_routes;
}

/* Offers port 1 99% until every route is offloaded. */
static void offload_all(size_t count)
{
	set_routes(count, 1);
	while (!offloaded_routes()) {
		assert_true((rig.now_ms += 250) < 10000);
		for (uint32_t id = 1; id <= 2; id++) {
			uint64_t bytes = id == 1 ? rig.now_ms * (CAPACITY_BPS / 8000) * 99 / 100
						 : 0;

			dcm_engine_sample(rig.mock.engine, id,
					  &(struct dcm_sample){ .time_us = rig.now_ms * 1000,
								.tx_bytes = bytes,
								.tx_packets = bytes / 1000 },
					  rig.now_ms);
		}
		tick_while_due();
	}
	assert_int_equal(offloaded_routes(), count);
	assert_int_equal(rig.mock.programs, count);
}

/* Input: the kernel refuses every route. Expected: one pass over the table ends them all. */
static void test_refusals_end_together(void **state)
{
	offload_all(ROUTES);
	for (size_t i = 0; i < ROUTES; i++) {
		const struct dcm_route_key key = key_of(i);

		dcm_engine_install_failed(rig.mock.engine, &key, rig.now_ms);
		tick_while_due();
	}
	rig.now_ms += 10;
	tick_while_due();
	assert_int_equal(offloaded_routes(), 0);
	assert_int_equal(rig.mock.events[DCM_EVENT_TERMINATED], 1);
	assert_int_equal(rig.mock.programs, 2 * ROUTES);
}

/* Input: all offloaded routes leave the table. Expected: each is sent again, a batch at a time. */
static void test_a_new_table_keeps_to_the_batch(void **state)
{
	offload_all(ROUTES);
	set_routes(0, 1);
	tick_while_due();
	assert_int_equal(rig.mock.programs, 2 * ROUTES);
}

/* Input: rebalancing is turned on and off. Expected: the flow table outlasts its routes' batches. */
static void test_rebalancing_keeps_to_the_batch(void **state)
{
	dcm_rebalance_supported(rig.mock.engine, true, rig.now_ms);
	set_routes(ROUTES, 2);
	for (size_t round = 1; round <= 2; round++) {
		rig.config.rebalance.enabled = round == 1;
		dcm_engine_configure(rig.mock.engine, &rig.config, rig.now_ms);
		assert_int_equal(rig.tables, 1);
		tick_while_due();
		assert_int_equal(rig.mock.programs, round * ROUTES);
	}
	assert_int_equal(rig.tables, 0);
	assert_int_equal(rig.programs_at_removal, 2 * ROUTES);
}

/*
 * Input: one SPF ends 100 offloads, and gives every route a second next hop to be rebalanced over.
 * Expected: the ended offloads and the routes of the new group share one batch.
 */
static void test_rebalancing_shares_the_batch_with_offloads(void **state)
{
	const size_t offloads = 100;

	rig.config.rebalance.enabled = true;
	dcm_engine_configure(rig.mock.engine, &rig.config, rig.now_ms);
	dcm_rebalance_supported(rig.mock.engine, true, rig.now_ms);
	offload_all(offloads);
	set_routes(ROUTES, 2);
	assert_int_equal(rig.mock.burst, BATCH);
	tick_while_due();
	assert_int_equal(rig.mock.programs, 2 * offloads + ROUTES);
}

/*
 * Input: exactly one batch of offloads ends, and the host confirms it before the next tick.
 * Expected: the engine takes the confirmation, since the host will not give another.
 */
static void test_a_full_last_batch_can_be_confirmed(void **state)
{
	offload_all(BATCH);
	set_routes(0, 1);
	assert_int_equal(rig.mock.burst, BATCH);
	dcm_engine_installed(rig.mock.engine, rig.now_ms);
	tick_while_due();
	assert_false(dcm_engine_has_offloads(rig.mock.engine));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_refusals_end_together, setup, teardown),
		cmocka_unit_test_setup_teardown(test_a_new_table_keeps_to_the_batch, setup,
						teardown),
		cmocka_unit_test_setup_teardown(test_rebalancing_keeps_to_the_batch, setup,
						teardown),
		cmocka_unit_test_setup_teardown(test_rebalancing_shares_the_batch_with_offloads,
						setup, teardown),
		cmocka_unit_test_setup_teardown(test_a_full_last_batch_can_be_confirmed, setup,
						teardown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
