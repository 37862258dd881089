// SPDX-License-Identifier: GPL-2.0-or-later
/* ECMP rebalancing, on the engine of rebalance_rig.h. */
#include "lib/engine/dcm_parts.h"
#include "lib/strategy/dcm_rules.h"
#include "tests/rebalance_rig.h"

static uint32_t index_of(uint64_t backlog_bytes, uint64_t drops, uint64_t sent, int intervals)
{
	const struct dcm_rebalance_config config = { .interval_ms = 50, .queue_bytes = 100000 };
	struct dcm_sample sample = { .backlog_bytes = backlog_bytes };
	struct dcm_queue queue = { 0 };

	for (int i = 0; i <= intervals; i++) {
		assert_int_equal(dcm_queue_feed(&queue, &config, &sample, 0), i > 0);
		sample.time_us += 50000;
		sample.qdisc_drops += drops;
		sample.tx_packets += sent;
	}
	return queue.index;
}

static void the_index_is_tenths_of_the_queue_and_sixteenths_dropped(void **state)
{
	assert_int_equal(index_of(9999, 0, 100, 9), 0);
	assert_int_equal(index_of(10000, 0, 100, 9), 1);
	assert_int_equal(index_of(100000, 0, 100, 9), 10);
	assert_int_equal(index_of(0, 1, 1000, 9), 1);
	assert_int_equal(index_of(100000, 25, 75, 9), 14);
	assert_int_equal(index_of(100000, 100, 0, 9), 16);

	/* It rises no faster than its average. */
	assert_int_equal(index_of(100000, 100, 0, 1), 0);
	assert_int_equal(index_of(100000, 100, 0, 2), 8);
}

static void a_queue_shows_its_size_when_it_overflows(void **state)
{
	struct dcm_queue_status queue;

	set_port(2, 1000, true, false);
	bench.links[1].queue_bytes = 200000;
	dcm_rebalance_queue(bench.mock.engine, 2, bench.now_ms, &queue);
	assert_int_equal(queue.size_bytes, 6250000);
	bench.links[1].other_bps = 1100 * MBPS;
	run(1);
	dcm_rebalance_queue(bench.mock.engine, 2, bench.now_ms, &queue);
	assert_int_equal(queue.size_bytes, 200000);
}

static void a_surge_is_relieved_within_a_second_and_then_nothing_moves(void **state)
{
	const uint32_t intervals_ms[] = { 10, 50, 100 };

	for (size_t i = 0; i < 2 * COUNT_OF(intervals_ms); i++) {
		uint64_t moved;

		teardown(state);
		setup(state);
		set_port(1, 5, i % 2, false);
		set_port(2, 20, i % 2, false);
		bench.config.rebalance.interval_ms = intervals_ms[i / 2];
		configure();
		bench.bps = 16 * MBPS;
		assert_true(run(1) > 0);
		assert_true(run(1) == 0);
		moved = moved_off(1);
		assert_true(run(8) == 0);
		assert_int_equal(moved_off(1), moved);
		assert_int_equal(moved_off(2), 0);
		assert_in_range(held(1), 48, 80);
		assert_int_equal(bench.mock.events[DCM_EVENT_REBALANCED], 1);
	}
}

static void an_uneven_load_without_a_queue_moves_nothing(void **state)
{
	bench.bps = 9.6 * MBPS;
	run(30);
	assert_int_equal(held(1), 128);
}

static void buckets_go_to_the_least_congested_member(void **state)
{
	set_route("123");
	bench.links[1].other_bps = 10 * MBPS;
	bench.bps = 21 * MBPS;
	run(3);
	assert_int_equal(held(2), 85);
	assert_true(held(3) > 105);
}

static void the_groups_of_a_port_share_its_index(void **state)
{
	set_routes((const char *[]){ "12", "13", "21", "1" }, 4, false);
	assert_int_equal(group(0).routes, 2);
	bench.links[0].other_bps = 8 * MBPS;
	run(0.8);
	assert_true(moved_off(1) > 40);
	assert_near(group(0).table->buckets[0], group(1).table->buckets[0], 1);

	/* What stays congested is left with the one bucket that a member must have. */
	run(5);
	assert_int_equal(group(0).table->buckets[0], 1);
	assert_int_equal(group(1).table->buckets[0], 1);
}

static void the_rate_is_capped(void **state)
{
	bench.config.rebalance.max_rate = 5;
	configure();
	bench.bps = 16 * MBPS;
	run(6);
	assert_in_range(moved_off(1), 25, 30);
}

static void a_fib_that_lags_gets_one_move_a_second(void **state)
{
	bench.stalled = true;
	bench.bps = 16 * MBPS;
	run(2.2);
	assert_in_range(moved_off(1), 11, 20);
}

static void samples_are_slow_while_idle(void **state)
{
	bench.rounds = 0;
	run(10);
	assert_int_equal(bench.rounds, 40);
	bench.bps = 8 * MBPS;
	run(1);
	assert_int_equal(dcm_rebalance_interval_ms(bench.mock.engine, bench.now_ms), 50);
	bench.bps = 0;
	run(2);
	assert_int_equal(dcm_rebalance_interval_ms(bench.mock.engine, bench.now_ms), 250);
}

static void between_full_links_buckets_come_to_rest(void **state)
{
	uint64_t moved;

	bench.bps = 30 * MBPS;
	run(5);
	assert_true(offered_bps(2) > 19.5 * MBPS);
	moved = moved_off(1) + moved_off(2);
	run(60);
	assert_int_equal(moved_off(1) + moved_off(2), moved);
}

static void a_flow_that_fits_no_member_is_damped(void **state)
{
	set_port(2, 5, true, false);
	bench.elephant_bps = 8 * MBPS;
	run(130);
	assert_int_equal(group(0).state, DCM_GROUP_DAMPED);
	bench.elephant_moves = 0;
	run(320);
	assert_in_range(bench.elephant_moves, 1, 11);
	assert_int_equal(dcm_engine_clear_damping(bench.mock.engine, NULL, bench.now_ms), 1);
	assert_int_not_equal(group(0).state, DCM_GROUP_DAMPED);
}

static void the_split_drifts_back_as_far_as_is_safe(void **state)
{
	int relieved;

	bench.bps = 16 * MBPS;
	run(5);
	relieved = held(1);
	run(120);
	assert_int_equal(held(1), relieved);

	/* 60% of 5 Mbit/s are 96 buckets of these. */
	bench.bps = 8 * MBPS;
	assert_true(run(30) == 0);
	assert_in_range(held(1), 94, 96);
	bench.bps = 4 * MBPS;
	run(1);
	assert_in_range(held(1), 97, 106);
	run(10);
	assert_int_equal(group(0).state, DCM_GROUP_EVEN);
}

static void a_lull_in_a_bursty_load_lets_nothing_drift(void **state)
{
	bench.bps = 14 * MBPS;
	bench.bursty = true;
	run(60);
	assert_between(offered_bps(1), 3.2 * MBPS, 5 * MBPS);
	assert_int_equal(mock_status(&bench.mock, bench.now_ms).counters.buckets_returned, 0);
}

static void the_drift_waits_and_backs_off_when_it_congests(void **state)
{
	set_port(1, 5, false, false);
	bench.bps = 16 * MBPS;
	run(9);
	assert_int_equal(mock_status(&bench.mock, bench.now_ms).counters.buckets_returned, 0);
	assert_true(run(1300) == 0);
	assert_in_range(bench.mock.events[DCM_EVENT_REBALANCED], 5, 8);
}

static void the_other_members_keep_their_proportions(void **state)
{
	int slow;

	set_route("123");
	bench.bps = 21 * MBPS;
	run(3);
	slow = held(1) * DCM_BUCKETS / (held(1) + held(2));
	/* As ospfd does between the loss of a neighbour and its SPF. */
	set_routes(NULL, 0, false);
	run(2);
	set_route("12");
	assert_int_equal(bench.tables, 1);
	assert_near(held(1), slow, 1);
	set_route("123");
	assert_near(held(3), 85, 1);
	assert_near(held(1), slow * 2 / 3.0, 2);
}

static void an_even_split_is_even_for_any_number_of_ports(void **state)
{
	struct dcm_flow_table table = { 0 };

	for (uint32_t port = DCM_MAX_HOPS; port; port--) {
		const struct dcm_flow_table old = table;

		assert_true(dcm_flow_table_add(&table, port));
		dcm_flow_table_deal(&table, &old);
		assert_true(dcm_flow_table_is_even(&table));
	}
	assert_false(dcm_flow_table_add(&table, 100));
}

static void next_hops_on_one_port_share_its_buckets(void **state)
{
	struct dcm_flow_table table = { 2, { 1, 2 } };
	const uint32_t ports[] = { 1, 2, 1, 2 };
	uint32_t last[4] = { 0 };

	for (uint16_t buckets = 2; buckets < DCM_BUCKETS - 1; buckets++) {
		uint32_t weights[] = { 30, 30, 10, 10 };

		table.buckets[0] = buckets;
		table.buckets[1] = DCM_BUCKETS - buckets;
		dcm_flow_table_weigh(&table, ports, 4, weights);
		assert_int_equal(weights[0] + weights[2], buckets);
		assert_near(weights[0], 0.75 * buckets, 1);
		assert_true(weights[0] >= last[0] && weights[2] >= last[2]);
		memcpy(last, weights, sizeof(last));
	}
}

static void a_table_serves_a_group_that_has_lost_or_regained_a_member(void **state)
{
	const struct dcm_flow_table table = { 3, { 1, 2, 3 }, { 56, 100, 100 } };
	const uint32_t ports[] = { 2, 1, 3, 4 };
	uint32_t weights[] = { 254, 254, 254, 254 };

	assert_int_equal(dcm_flow_table_misfit(&table, ports, 3), 0);
	assert_int_equal(dcm_flow_table_misfit(&table, ports, 2), 1);
	assert_true(dcm_flow_table_misfit(&table, ports, 4) > DCM_MAX_HOPS);
	assert_int_equal(dcm_flow_table_misfit(&table, ports + 1, 3), -1);
	dcm_flow_table_weigh(&table, ports, 4, weights);
	assert_memory_equal(weights, ((uint32_t[]){ 100, 56, 100, 1 }), sizeof(weights));
}

static bool is_rebalanced(uint32_t buckets[2])
{
	const struct dcm_route_key key = key_of(0);

	return dcm_rebalance_buckets(bench.mock.engine, &key, (uint32_t[]){ 1, 2 }, 2, buckets);
}

static void only_a_labelled_route_is_sent_again_for_a_move(void **state)
{
	uint32_t buckets[2];

	bench.mock.programs = 0;
	bench.bps = 12 * MBPS;
	run(3);
	assert_int_equal(bench.mock.programs, 0);
	set_routes((const char *[]){ "12" }, 1, true);
	bench.bps = 20 * MBPS;
	run(3);
	assert_true(bench.mock.programs > 0);
	assert_true(is_rebalanced(buckets));
	assert_int_equal(buckets[0], held(1));
}

/* ospfd sends its routes before the engine has them. */
static void a_route_that_gains_a_member_stays_rebalanced(void **state)
{
	const struct dcm_route_key key = key_of(0);
	uint32_t buckets[3];

	set_routes((const char *[]){ "12", "123" }, 2, true);
	assert_true(dcm_rebalance_buckets(bench.mock.engine, &key, (uint32_t[]){ 1, 2, 3 }, 3,
					  buckets));
	assert_int_equal(buckets[2], 1);
	bench.mock.programs = 0;
	set_routes((const char *[]){ "123", "123" }, 2, true);
	assert_int_equal(bench.mock.programs, 1);
}

static void each_way_of_ending_hands_the_route_back(void **state)
{
	const struct dcm_route_key key = key_of(0);

	for (int way = 0; way < 6; way++) {
		uint32_t buckets[2];

		teardown(state);
		setup(state);
		assert_true(is_rebalanced(buckets));
		bench.mock.programs = 0;
		bench.config.rebalance.enabled = way != 0;
		bench.config.dry_run = way == 1;
		configure();
		bench.mock.denied = way == 2 ? &key : NULL;
		run(1.5);
		if (way == 3)
			dcm_rebalance_supported(bench.mock.engine, false, bench.now_ms);
		if (way == 4)
			dcm_engine_stop(bench.mock.engine, bench.now_ms);
		if (way == 5) {
			set_routes(NULL, 0, false);
			run(11.5);
		}
		assert_false(is_rebalanced(buckets));
		assert_int_equal(bench.mock.programs, 1);
		assert_int_equal(bench.tables, 0);
	}
}

static void a_dry_run_finds_a_split_and_installs_none(void **state)
{
	bench.config.dry_run = true;
	configure();
	bench.bps = 16 * MBPS;
	run(20);
	assert_int_equal(bench.tables, 0);
	assert_in_range(group(0).table->buckets[0], 60, 64);

	bench.config.dry_run = false;
	configure();
	assert_int_equal(bench.tables, 1);
	assert_int_equal(group(0).state, DCM_GROUP_EVEN);
}

static void a_pause_and_no_offload_keep_buckets_where_they_are(void **state)
{
	bench.bps = 16 * MBPS;
	for (uint32_t port = 0; port <= 2; port++) {
		dcm_engine_pause(bench.mock.engine, port, true, bench.now_ms);
		run(2);
		dcm_engine_pause(bench.mock.engine, port, false, bench.now_ms);
	}
	set_port(1, 5, true, true);
	run(2);
	assert_int_equal(held(1), 128);
	set_port(1, 5, true, false);
	run(2);
	assert_true(held(1) <= 80);
}

static void count_finding(void *arg, const struct dcm_finding *finding)
{
	(*(int *)arg)++;
}

static void rebalancing_alone_lacks_nothing(void **state)
{
	int findings = 0;

	set_port(1, 5, false, false);
	dcm_status_findings(bench.mock.engine, count_finding, &findings);
	assert_int_equal(findings, 0);
	bench.config.via[0] = 128;
	configure();
	dcm_status_findings(bench.mock.engine, count_finding, &findings);
	assert_true(findings > 0);
}

static struct dcm_port *engine_port(uint32_t id)
{
	struct dcm_ports *ports = &bench.mock.engine->ports;

	return dcm_port_edit(ports, dcm_port_find(ports, id));
}

/* Runs with a detour strategy, and returns for how long that was free to act on port 1. */
static double seconds_of_detour(double seconds)
{
	double free_s = 0;

	bench.config.congestion_bit = 30;
	bench.config.high_utilization_bit = 31;
	bench.config.via[0] = 128;
	configure();
	for (int i = 0; i < seconds * 20; i++) {
		run(0.05);
		if (!dcm_rules_port(bench.mock.engine->strategy, engine_port(1), bench.now_ms)
			     .reason)
			free_s += 0.05;
	}
	return free_s;
}

static void no_detour_starts_while_another_member_has_room(void **state)
{
	bench.bps = 9.6 * MBPS;
	assert_true(seconds_of_detour(15) == 0);
	assert_true(offered_bps(1) <= 4 * MBPS);
	bench.bps = 16 * MBPS;
	assert_true(seconds_of_detour(15) == 0);
	assert_true(offered_bps(1) < 4.5 * MBPS);
}

static void a_detour_starts_when_rebalancing_is_done_or_slow(void **state)
{
	bench.bps = 30 * MBPS;
	assert_between(seconds_of_detour(10), 6, 8);

	teardown(state);
	setup(state);
	bench.config.rebalance.max_rate = 1;
	bench.bps = 16 * MBPS;
	assert_between(seconds_of_detour(15), 3.5, 4.5);
}

static void a_detour_takes_its_share_of_a_table_that_stands_still(void **state)
{
	struct dcm_split split = { { 77, 127 }, .detour_count = 1, .detour_weights = { 50 } };
	const struct dcm_route_key key = key_of(0);
	int slow;

	bench.bps = 16 * MBPS;
	run(3);
	slow = held(1);
	dcm_rebalancer_scale(bench.mock.engine->rebalancer,
			     dcm_table_find(&bench.mock.engine->table, &key), (uint32_t[]){ 1, 2 },
			     &split);
	assert_int_equal(split.primary_weights[0], 77 * slow);
	assert_int_equal(split.primary_weights[1], 127 * (DCM_BUCKETS - slow));
	assert_int_equal(split.detour_weights[0], 50 * slow);

	engine_port(2)->offloaded_routes = 1;
	bench.bps = 22 * MBPS;
	run(5);
	bench.bps = 0;
	run(30);
	assert_int_equal(held(1), slow);
	assert_int_equal(group(0).state, DCM_GROUP_DETOURED);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_index_is_tenths_of_the_queue_and_sixteenths_dropped),
		TEST(a_queue_shows_its_size_when_it_overflows),
		TEST(a_surge_is_relieved_within_a_second_and_then_nothing_moves),
		TEST(an_uneven_load_without_a_queue_moves_nothing),
		TEST(buckets_go_to_the_least_congested_member),
		TEST(the_groups_of_a_port_share_its_index),
		TEST(the_rate_is_capped),
		TEST(a_fib_that_lags_gets_one_move_a_second),
		TEST(samples_are_slow_while_idle),
		TEST(between_full_links_buckets_come_to_rest),
		TEST(a_flow_that_fits_no_member_is_damped),
		TEST(the_split_drifts_back_as_far_as_is_safe),
		TEST(a_lull_in_a_bursty_load_lets_nothing_drift),
		TEST(the_drift_waits_and_backs_off_when_it_congests),
		TEST(the_other_members_keep_their_proportions),
		TEST(an_even_split_is_even_for_any_number_of_ports),
		TEST(next_hops_on_one_port_share_its_buckets),
		TEST(a_table_serves_a_group_that_has_lost_or_regained_a_member),
		TEST(only_a_labelled_route_is_sent_again_for_a_move),
		TEST(a_route_that_gains_a_member_stays_rebalanced),
		TEST(each_way_of_ending_hands_the_route_back),
		TEST(a_dry_run_finds_a_split_and_installs_none),
		TEST(a_pause_and_no_offload_keep_buckets_where_they_are),
		TEST(rebalancing_alone_lacks_nothing),
		TEST(no_detour_starts_while_another_member_has_room),
		TEST(a_detour_starts_when_rebalancing_is_done_or_slow),
		TEST(a_detour_takes_its_share_of_a_table_that_stands_still),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
