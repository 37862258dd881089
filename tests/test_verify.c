// SPDX-License-Identifier: GPL-2.0-or-later
/* Probes: what they find, how soon, and what they must not be blamed for. */
#include "tests/world/scenario.h"

static void use_optimal(void)
{
	world.strategy = &optimal;
	EACH_ROUTER (router)
		router->input.config.strategy = DCM_STRATEGY_OPTIMAL;
}

/* The time from now until A has ended its offload. */
static uint64_t time_to_leave_ms(void)
{
	uint64_t start_ms = world.now_ms;

	while (share(t.prefix) > 0 && world.now_ms < start_ms + 10000)
		world_run(TICK_MS);
	return world.now_ms - start_ms;
}

/* Input: a sound detour. Expected: it is verified, and probes end with the offload. */
static void test_probes_flow_only_while_a_detour_is_used(void **state)
{
	world_run(SETTLE_MS);
	assert_int_equal(world.routers[A].probe_bits, 0);
	surge();
	assert_true(route_status(t.prefix).verified);

	t.flow->gbps = 10;
	world_run(60000);
	world.routers[A].probe_bits = 0;
	world_run(10000);
	assert_int_equal(world.routers[A].probe_bits, 0);
}

/* Input: links of 1 Mbit/s. Expected: probes take no more than 1% of one. */
static void test_probes_keep_to_their_budget(void **state)
{
	EACH_LINK (link)
		link->capacity_bps = GBPS / 1000;
	world_run(SETTLE_MS);
	t.flow->gbps = 0.0012;
	world_run(30000);
	assert_true(route_status(t.prefix).verified);
	world.routers[A].probe_bits = 0;
	world_run(60000);
	assert_between(world.routers[A].probe_bits, 60 * 5000, 60 * 10000);
}

/* Input: the same in a dry run. Expected: probes take 0.05%, and still find a detour that breaks. */
static void test_a_dry_run_probes_rarely(void **state)
{
	EACH_LINK (link)
		link->capacity_bps = GBPS / 1000;
	EACH_ROUTER (router)
		router->input.config.dry_run = true;
	world_run(SETTLE_MS);
	t.flow->gbps = 0.0012;
	world_run(30000);
	assert_true(route_status(t.prefix).verified);
	world.routers[A].probe_bits = 0;
	world_run(120000);
	assert_between(world.routers[A].probe_bits, 1, 120 * 500);

	t.cb->broken = true;
	assert_between(run_until(DCM_EVENT_DETOUR_FAILED, 60000), 200, 6000);
}

/* Input: C-B drops all that is detoured. Expected: nothing ever moves, and the finding names it. */
static void test_a_broken_detour_is_never_used(void **state)
{
	const struct dcm_finding *found;

	t.cb->broken = true;
	surge();
	assert_int_equal(world.events[DCM_EVENT_OFFLOADED], 0);
	assert_refused(PROBE_FAILED);
	assert_int_equal(world.events[DCM_EVENT_DETOUR_FAILED], 1);
	found = finding(DCM_FINDING_DETOUR_FAILED);
	assert_non_null(found);
	assert_reason(found->reason, PROBE_FAILED);

	t.cb->broken = false;
	world_run(30000);
	assert_between(link_percent(t.ab), 70, 80);
	assert_null(finding(DCM_FINDING_DETOUR_FAILED));
}

/* Input: C-B has no room for a label. Expected: it is told from a link that drops everything. */
static void test_a_small_mtu_is_told_apart(void **state)
{
	t.cb->mtu = 1500;
	surge();
	assert_refused(PROBE_TOO_BIG);
	assert_int_equal(finding(DCM_FINDING_DETOUR_FAILED)->value, 1500);
}

/* Input: either fault, at each phase of the probes' interval. Expected: traffic leaves in 0.9 s. */
static void test_traffic_leaves_within_a_second(void **state)
{
	for (uint64_t phase_ms = 0; phase_ms < 1000; phase_ms += 50) {
		scenario_setup(state);
		surge();
		world_run(phase_ms / 2);
		t.cb->broken = phase_ms % 100;
		t.cb->mtu = t.cb->broken ? 1600 : 1400;
		assert_between(time_to_leave_ms(), 200, 900);
	}
}

/* Input: the detour breaks whenever it is in use. Expected: the holds double, from 10 s. */
static void test_a_detour_that_keeps_failing_is_held_ever_longer(void **state)
{
	surge();
	for (uint64_t hold_ms = 10000; hold_ms <= 80000; hold_ms *= 2) {
		t.cb->broken = true;
		time_to_leave_ms();
		t.cb->broken = false;
		assert_between(run_until(DCM_EVENT_OFFLOADED, 200000), hold_ms, hold_ms + 4000);
	}
}

/* Input: a fifth of all probes is lost on the way back. Expected: the offload stays for 5 min. */
static void test_a_lossy_way_back_is_not_blamed(void **state)
{
	t.a->return_loss_percent = 20;
	surge();
	world_run(300000);
	assert_int_equal(world.events[DCM_EVENT_DETOUR_FAILED], 0);
	assert_between(link_percent(t.ab), 70, 80);
}

/* Input: a detour with a round trip of 700 ms. Expected: it is used in the end, and then stays. */
static void test_a_slow_detour_is_not_taken_for_a_broken_one(void **state)
{
	t.cb->delay_ms = 700;
	surge();
	world_run(60000);
	assert_between(link_percent(t.ab), 70, 80);
	assert_int_equal(world.events[DCM_EVENT_TERMINATED], 0);
}

/* Input: B has never returned a probe. Expected: relief all the same, with a finding. */
static void test_filtered_probes_do_not_stop_relief(void **state)
{
	world.routers[B].input.filters_probes = true;
	surge();
	assert_between(link_percent(t.ab), 70, 80);
	assert_false(route_status(t.prefix).verified);
	assert_string_equal(finding(DCM_FINDING_PROBES_FILTERED)->name, "B");

	world.routers[B].input.filters_probes = false;
	world_run(5000);
	assert_true(route_status(t.prefix).verified);
	assert_null(finding(DCM_FINDING_PROBES_FILTERED));
}

/* Input: B stops returning probes. Expected: the offload stays, and grows no further. */
static void test_an_exit_that_falls_silent_keeps_what_it_has(void **state)
{
	double before;

	surge();
	before = share(t.prefix);
	world.routers[B].input.filters_probes = true;
	world_run(5000);
	t.flow->gbps = 150;
	world_run(20000);
	assert_near(share(t.prefix), before, 0);
	assert_verdict(t.prefix, UNVERIFIED);
	assert_null(finding(DCM_FINDING_PROBES_FILTERED));
}

/* Input: C has two equal links to B, of which either is broken. Expected: it is found. */
static void test_each_branch_is_probed(void **state)
{
	for (int second = 0; second < 2; second++) {
		struct link *parallel;

		scenario_setup(state);
		parallel = world_link(C, B, 10);
		(second ? parallel : t.cb)->broken = true;
		surge();
		assert_int_equal(world.events[DCM_EVENT_OFFLOADED], 0);
		assert_refused(PROBE_FAILED);
	}
}

/* Input: C has eight equal links to B, and each in turn is broken. Expected: it is always found. */
static void test_no_branch_of_a_wide_fork_is_missed(void **state)
{
	for (int broken = 0; broken < 8; broken++) {
		scenario_setup(state);
		t.cb->broken = !broken;
		for (int i = 1; i < 8; i++)
			world_link(C, B, 10)->broken = i == broken;
		surge();
		assert_refused(PROBE_FAILED);
	}
}

/* Input: no large packet comes back by any path. Expected: relief all the same, with a finding. */
static void test_a_narrow_way_back_is_not_blamed(void **state)
{
	t.a->return_mtu = 1400;
	surge();
	assert_between(link_percent(t.ab), 70, 80);
	assert_int_equal(world.events[DCM_EVENT_DETOUR_FAILED], 0);
	assert_false(route_status(t.prefix).verified);
	assert_int_equal(finding(DCM_FINDING_PROBES_FILTERED)->value, 1500);
}

/* Input: the labels of a detour that has failed change. Expected: the old check bars nothing. */
static void test_a_check_ends_with_its_tunnel(void **state)
{
	use_optimal();
	t.cb->broken = true;
	surge();
	assert_non_null(finding(DCM_FINDING_DETOUR_FAILED));
	t.cb->broken = false;
	t.a->label_base = 100;
	world_run(1000);
	assert_null(finding(DCM_FINDING_DETOUR_FAILED));
	world_run(5000);
	assert_true(share(t.prefix) > 0);
}

/* Input: `verify off`, and a broken detour. Expected: no probe, and the detour is used. */
static void test_verification_can_be_turned_off(void **state)
{
	t.config->skip_verification = true;
	t.cb->broken = true;
	surge();
	assert_int_equal(world.routers[A].probe_bits, 0);
	assert_true(share(t.prefix) > 0);
	assert_false(route_status(t.prefix).verified);
}

/* Input: C-B is broken, and C has a longer way by D. Expected: the link is named, and avoided. */
static void test_optimal_goes_round_the_link_that_loses_probes(void **state)
{
	const struct link *db;
	const struct dcm_finding *found;

	world_link(C, D, 10);
	db = world_link(D, B, 10);
	use_optimal();
	t.cb->broken = true;
	surge();
	assert_near(t.cb->peak_percent, 0, 0);
	assert_between(link_percent(db), 40, 60);
	found = finding(DCM_FINDING_DETOUR_FAILED);
	assert_string_equal(found->link.from, "C");
	assert_string_equal(found->link.to, "B");
}

/* Input: one of two paths in use breaks. Expected: the other is never left, and takes it all. */
static void test_optimal_keeps_its_other_paths(void **state)
{
	const struct link *db;

	world_link(A, D, 10);
	db = world_link(D, B, 10);
	use_optimal();
	world_run(SETTLE_MS);
	t.flow->gbps = 145;
	world_run(10000);
	assert_true(link_percent(t.cb) > 0 && link_percent(db) > 0);
	t.cb->broken = true;
	for (int i = 0; i < 500; i++) {
		world_run(TICK_MS);
		assert_true(link_percent(db) > 0 && (i < 90 || link_percent(t.cb) == 0));
	}
	assert_between(link_percent(t.ab), 60, 80);
}

/*
 * Input: no probe returns, so the first plans cannot be applied.
 * Expected: the link is not called relieved until traffic has moved.
 */
static void test_a_plan_that_waits_for_probes_is_no_relief(void **state)
{
	use_optimal();
	t.cb->delay_ms = 5000;
	world.routers[B].input.filters_probes = true;
	world_run(SETTLE_MS);
	t.flow->gbps = 120;
	run_until(DCM_EVENT_CONGESTED, 5000);
	while (share(t.prefix) == 0 && world.now_ms < 20000) {
		assert_true(port_status(t.ab).reason != DCM_REASON_RELIEVED);
		assert_true(route_status(t.prefix).verdict.reason != DCM_REASON_RELIEVED);
		world_run(TICK_MS);
	}
	assert_true(share(t.prefix) > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_probes_flow_only_while_a_detour_is_used),
		SCENARIO(test_probes_keep_to_their_budget),
		SCENARIO(test_a_dry_run_probes_rarely),
		SCENARIO(test_a_broken_detour_is_never_used),
		SCENARIO(test_a_small_mtu_is_told_apart),
		SCENARIO(test_traffic_leaves_within_a_second),
		SCENARIO(test_a_detour_that_keeps_failing_is_held_ever_longer),
		SCENARIO(test_a_lossy_way_back_is_not_blamed),
		SCENARIO(test_a_slow_detour_is_not_taken_for_a_broken_one),
		SCENARIO(test_filtered_probes_do_not_stop_relief),
		SCENARIO(test_an_exit_that_falls_silent_keeps_what_it_has),
		SCENARIO(test_each_branch_is_probed),
		SCENARIO(test_no_branch_of_a_wide_fork_is_missed),
		SCENARIO(test_a_narrow_way_back_is_not_blamed),
		SCENARIO(test_a_check_ends_with_its_tunnel),
		SCENARIO(test_verification_can_be_turned_off),
		SCENARIO(test_optimal_goes_round_the_link_that_loses_probes),
		SCENARIO(test_optimal_keeps_its_other_paths),
		SCENARIO(test_a_plan_that_waits_for_probes_is_no_relief),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
