// SPDX-License-Identifier: GPL-2.0-or-later
/* Which detour is taken, what ends an offload, and damping. */
#include "tests/world/scenario.h"

/* A second, longer detour: A-D-B. */
static struct link *add_spare(void)
{
	world_link(A, D, 10);
	return world_link(D, B, 20);
}

/* Input: the shortest detour is congested. Expected: the next one is taken. */
static void test_a_detour_avoids_congested_links(void **state)
{
	struct link *db = add_spare();

	t.cb->no_offload = true;
	load(t.cb, 95);
	surge();
	assert_near(t.ac->peak_percent, 0, 0);
	assert_between(link_percent(db), 40, 45);
}

/* Input: the detour changes beyond its first hop. Expected: an end, a wait, and a first step. */
static void test_a_path_change_starts_the_offload_over(void **state)
{
	world_link(C, D, 10);
	world_link(D, B, 10);
	surge();
	t.cb->metric = 30;
	assert_between(run_until(DCM_EVENT_TERMINATED, 5000), 0, 100);
	assert_ended(PATH_CHANGED);
	assert_verdict(t.prefix, RELIEVED);
	assert_between(run_until(DCM_EVENT_OFFLOADED, 5000), 1500, 2500);
	assert_between(share(t.prefix), 1, 5);
	assert_int_equal(route_status(t.prefix).detour.count, 4);
}

/* Input: a link elsewhere fails, and the detour's metric changes. Expected: the offload stays. */
static void test_other_changes_leave_the_offload_alone(void **state)
{
	struct link *db = add_spare();

	surge();
	db->up = db[1].up = false;
	t.cb->metric = 11;
	world_run(10000);
	assert_int_equal(world.events[DCM_EVENT_TERMINATED], 0);
	assert_between(link_percent(t.ab), 75, 80);
}

/* Input: the only detour congests, with a slow SPF at A. Expected: an end on the LSP itself. */
static void test_an_offload_ends_before_its_detour_vanishes(void **state)
{
	struct flow *other = load(t.cb, 0);

	t.config->spf_delay_ms = 3000;
	surge();
	other->gbps = 70;
	run_until(DCM_EVENT_TERMINATED, 5000);
	assert_between(world.now_ms - t.cb->marked_ms, 0, 100);
	assert_ended(PATH_CHANGED);
}

/* Input: the detour's first link fails, with LSPs throttled. Expected: an end at once. */
static void test_an_offload_ends_with_its_first_link(void **state)
{
	surge();
	t.config->flood_throttle_ms = 60000;
	world_run(100);
	t.ac->up = false;
	world_run(0);
	assert_ended(PATH_CHANGED);
}

/* Input: the primary link fails. Expected: an end at once. */
static void test_an_offload_ends_with_its_primary_link(void **state)
{
	surge();
	t.ab->up = false;
	world_run(0);
	assert_ended(LINK_DOWN);
}

/* Input: a second primary link comes up. Expected: the new route starts with no offload. */
static void test_an_offload_ends_with_its_route(void **state)
{
	struct link *second = world_link(A, B, 10);

	second->up = false;
	second->colours = BIT(CONGESTION_BIT);
	surge();
	second->up = true;
	run_until(DCM_EVENT_TERMINATED, 5000);
	assert_ended(ROUTE_CHANGED);
}

/* Input: the detour's labels change. Expected: an end, and a wait for the other routers. */
static void test_an_offload_ends_with_its_labels(void **state)
{
	surge();
	t.a->label_base = 20000;
	run_until(DCM_EVENT_TERMINATED, 3000);
	assert_ended(PATH_CHANGED);
	assert_between(run_until(DCM_EVENT_OFFLOADED, 5000), 1500, 2500);
}

/* Input: the prefix list starts to deny the prefix. Expected: an end within an interval. */
static void test_an_offload_ends_when_it_is_filtered(void **state)
{
	surge();
	t.a->denied = BIT(t.prefix->index);
	world_run(0);
	assert_ended(FILTERED);
}

/* Input: another OFA is configured. Expected: an end, and relief through the new one. */
static void test_an_offload_ends_with_its_ofa(void **state)
{
	surge();
	t.config->via[0] = algorithm_number(FLEX_OFA);
	world_run(0);
	assert_ended(RECONFIGURED);
	world_run(30000);
	assert_int_equal(world.routers[A].fib[t.prefix->index].ofa, FLEX_OFA);
}

/* Input: the engine is stopped. Expected: the plain route, and no signal. */
static void test_stopping_hands_everything_back(void **state)
{
	surge();
	t.a->runs_dcm = false;
	world_run(100);
	assert_near(link_percent(t.ab), 120, 1e-6);
	assert_false(t.ab->signal.congested || t.ab->signal.high_utilization);
}

/* Input: next hops other than the planned ones, as after a fast reroute. Expected: no split. */
static void test_a_rerouted_route_is_not_split(void **state)
{
	const uint32_t ports[] = { t.ab->index + 1, t.ac->index + 1 };
	struct dcm_split split;
	struct dcm_engine *engine;

	surge();
	engine = world.routers[A].engine;
	assert_true(dcm_engine_split(engine, &t.prefix->key, false, ports, 1, &split));
	assert_int_equal(split.primary_weights[0] + split.detour_weights[0], DCM_SLOTS_IPV4);
	assert_false(dcm_engine_split(engine, &t.prefix->key, false, ports + 1, 1, &split));
	assert_false(dcm_engine_split(engine, &t.prefix->key, false, ports, 2, &split));
}

/* Input: a prefix with no SID in the OFA. Expected: it rides the node SID of its exit. */
static void test_a_prefix_without_a_sid_rides_its_exit(void **state)
{
	t.prefix->own_sid = t.prefix->labelled = false;
	surge();
	assert_int_equal(world.routers[A].fib[t.prefix->index].target, B);
	assert_between(link_percent(t.ab), 75, 80);
}

/* Input: an anycast SID at B and D, with D nearer in the OFA. Expected: D takes the overflow. */
static void test_an_anycast_detour_leads_to_the_nearest_exit(void **state)
{
	struct link *ad = world_link(A, D, 15);

	t.prefix->exits |= BIT(D);
	surge();
	assert_between(link_percent(ad), 40, 45);
	assert_string_equal(route_status(t.prefix).detour.routers[1], "D");
}

/* Input: a detour over a LAN. Expected: it is used, though the pseudonode has no capacity. */
static void test_a_detour_may_cross_a_lan(void **state)
{
	t.cb->metric = 100;
	world_lan(D, BIT(B) | BIT(C), 10);
	surge();
	assert_between(link_percent(t.ab), 75, 80);
	assert_int_equal(route_status(t.prefix).detour.count, 3);
}

/* Input: algorithm 0 and a Flex-Algo that avoids red C-B. Expected: each takes its own OFA. */
static void test_each_algorithm_has_its_own_ofa(void **state)
{
	struct link *db = add_spare();

	t.cb->colours = BIT(RED_BIT);
	t.config->via[algorithm_number(FLEX)] = algorithm_number(FLEX_OFA);
	world_flow(A, world_prefix(BIT(B), FLEX, 4), 80);
	t.flow->gbps = 40;
	world_run(40000);
	assert_between(link_percent(t.ab), 75, 80);
	assert_near(link_percent(db), 2 * link_percent(t.cb), 0.1);
}

/* Moves the detour, once it is in use. */
static void change_path(uint64_t after_ms)
{
	world_run(after_ms);
	t.cb->metric = t.cb->metric == 10 ? 30 : 10;
	world_run(200);
}

static uint32_t churn_until_suppressed(void)
{
	uint64_t before = world.events[DCM_EVENT_SUPPRESSED];

	run_until(DCM_EVENT_OFFLOADED, 1000000);
	for (int i = 0; i < 4; i++) {
		assert_int_equal(world.events[DCM_EVENT_SUPPRESSED], before);
		change_path(5000);
	}
	assert_int_equal(world.events[DCM_EVENT_SUPPRESSED], before + 1);
	assert_near(share(t.prefix), 0, 0);
	assert_verdict(t.prefix, DAMPED);
	return last_event(DCM_EVENT_SUPPRESSED)->hold_ms;
}

/* Input: four path changes a minute, again and again. Expected: holds that double to max-hold. */
static void test_damping_backs_off_exponentially(void **state)
{
	add_spare();
	t.config->damping.max_hold_s = 200;
	t.flow->gbps = 120;
	assert_int_equal(churn_until_suppressed(), 60000);
	assert_near(run_until(DCM_EVENT_OFFLOADED, 70000), 60000, 200);
	assert_int_equal(churn_until_suppressed(), 120000);
	assert_int_equal(churn_until_suppressed(), 200000);
	assert_int_equal(churn_until_suppressed(), 200000);

	world_run(600000);
	change_path(0);
	world_run(200000);
	change_path(0);
	for (int i = 0; i < 3; i++)
		change_path(5000);
	assert_verdict(t.prefix, DAMPED);
	assert_int_equal(last_event(DCM_EVENT_SUPPRESSED)->hold_ms, 60000);
}

/* Input: a path change every 45 s. Expected: never more than three in a window, so no hold. */
static void test_rare_path_changes_are_not_damped(void **state)
{
	add_spare();
	t.flow->gbps = 120;
	for (int i = 0; i < 10; i++)
		change_path(45000);
	assert_int_equal(world.events[DCM_EVENT_TERMINATED], 10);
	assert_int_equal(world.events[DCM_EVENT_SUPPRESSED], 0);
}

/* Input: one prefix's path churns; then its damping is cleared. Expected: only it is held. */
static void test_damping_is_per_prefix_and_can_be_cleared(void **state)
{
	struct prefix *steady = world_prefix(BIT(E), SHORTEST, 4);
	struct dcm_engine *engine;

	add_spare();
	world_link(B, E, 10)[1].metric = 100;
	world_link(A, E, 21);
	t.flow->gbps = 120;
	churn_until_suppressed();
	assert_between(share(steady), 20, 100);

	engine = world.routers[A].engine;
	assert_int_equal(dcm_engine_clear_damping(engine, &steady->key, world.now_ms), 0);
	assert_int_equal(dcm_engine_clear_damping(engine, &t.prefix->key, world.now_ms), 1);
	world.routers[A].offloads[t.prefix->index].suppressed_until_ms = 0;
	world_run(5000);
	assert_between(share(t.prefix), 1, 10);
}

/* Input: one flow of 120%, wherever it hashes. Expected: ever longer holds, so few moves. */
static void test_an_elephant_ends_in_damping(void **state)
{
	static const double hashes[] = { 0.99, 0.5, 0.01 };

	for (size_t i = 0; i < COUNT_OF(hashes); i++) {
		scenario_setup(state);
		*t.flow = (struct flow){ A, t.prefix, 120, true, hashes[i] };
		for (uint32_t hold_ms = 60000; hold_ms <= 240000; hold_ms *= 2) {
			run_until(DCM_EVENT_SUPPRESSED, 500000);
			assert_int_equal(last_event(DCM_EVENT_SUPPRESSED)->hold_ms, hold_ms);
		}
		assert_between(world.events[DCM_EVENT_TERMINATED], 3, 9);
	}
}

/* Input: an elephant that fits the detour, but congests the link on each return. Expected: held. */
static void test_an_elephant_that_fits_stays_on_the_detour(void **state)
{
	t.ac->capacity_bps = t.cb->capacity_bps = 400 * GBPS;
	*t.flow = (struct flow){ A, t.prefix, 120, true, 0.9 };
	run_until(DCM_EVENT_RESTORE_HELD, 200000);
	world_run(20000);
	assert_verdict(t.prefix, RESTORE_DAMPED);
	assert_near(link_percent(t.ab), 0, 0);
	run_until(DCM_EVENT_RESTORE_HELD, 200000);
	assert_int_equal(last_event(DCM_EVENT_RESTORE_HELD)->hold_ms, 120000);
}

/* Input: the kernel refuses every split. Expected: an end each time, and then a hold. */
static void test_failed_installs_are_damped(void **state)
{
	t.flow->gbps = 120;
	for (int i = 0; i < 4; i++) {
		run_until(DCM_EVENT_OFFLOADED, 10000);
		world_run(100);
		host_install_failed(&world.routers[A], t.prefix);
		assert_ended(INSTALL_FAILED);
	}
	assert_refused(DAMPED);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_a_detour_avoids_congested_links),
		SCENARIO(test_a_path_change_starts_the_offload_over),
		SCENARIO(test_other_changes_leave_the_offload_alone),
		SCENARIO(test_an_offload_ends_before_its_detour_vanishes),
		SCENARIO(test_an_offload_ends_with_its_first_link),
		SCENARIO(test_an_offload_ends_with_its_primary_link),
		SCENARIO(test_an_offload_ends_with_its_route),
		SCENARIO(test_an_offload_ends_with_its_labels),
		SCENARIO(test_an_offload_ends_when_it_is_filtered),
		SCENARIO(test_an_offload_ends_with_its_ofa),
		SCENARIO(test_stopping_hands_everything_back),
		SCENARIO(test_a_rerouted_route_is_not_split),
		SCENARIO(test_a_prefix_without_a_sid_rides_its_exit),
		SCENARIO(test_an_anycast_detour_leads_to_the_nearest_exit),
		SCENARIO(test_a_detour_may_cross_a_lan),
		SCENARIO(test_each_algorithm_has_its_own_ofa),
		SCENARIO(test_damping_backs_off_exponentially),
		SCENARIO(test_rare_path_changes_are_not_damped),
		SCENARIO(test_damping_is_per_prefix_and_can_be_cleared),
		SCENARIO(test_an_elephant_ends_in_damping),
		SCENARIO(test_an_elephant_that_fits_stays_on_the_detour),
		SCENARIO(test_failed_installs_are_damped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
