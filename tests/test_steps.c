// SPDX-License-Identifier: GPL-2.0-or-later
/* When traffic moves, how much of it, and how it comes back. */
#include "tests/world/scenario.h"

/* Input: 120% on one side of the triangle. Expected: under 90% in 20 s, and then under 80%. */
static void test_a_congested_link_is_relieved(void **state)
{
	world_run(SETTLE_MS);
	t.flow->gbps = 120;
	world_run(20000);
	assert_between(link_percent(t.ab), 75, 90);
	world_run(60000);
	assert_between(link_percent(t.ab), 75, 80);
	assert_between(t.cb->peak_percent, 40, 45);
	assert_verdict(t.prefix, RELIEVED);
}

/* Input: 140%. Expected: steps of 4 to 5% of the link, 2 s apart plus a jitter of up to 25%. */
static void test_steps_are_small_and_jittered(void **state)
{
	uint64_t shortest_ms = UINT64_MAX;
	uint64_t longest_ms = 0;

	t.flow->gbps = 140;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	for (int i = 0; i < 12; i++) {
		double before = share(t.prefix);
		uint64_t gap_ms = run_until(DCM_EVENT_OFFLOADED, 5000);

		assert_between((share(t.prefix) - before) * 1.4, 4, 5);
		shortest_ms = DCM_MIN(shortest_ms, gap_ms);
		longest_ms = DCM_MAX(longest_ms, gap_ms);
	}
	assert_between(shortest_ms, 2000, longest_ms - 200);
	assert_between(longest_ms, 2200, 2510);
}

/* Input: a dry run of 300 ms, right after a step. Expected: the next step is no sooner for it. */
static void test_a_brief_dry_run_does_not_hasten_a_step(void **state)
{
	t.flow->gbps = 140;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	t.config->dry_run = true;
	world_run(300);
	t.config->dry_run = false;
	world_run(1650);
	assert_near(share(t.prefix), 0, 0);
	world_run(4000);
	assert_between(share(t.prefix), 1, 10);
}

/* Input: 120%, of which a filter holds half. Expected: the steps grow to their full size. */
static void test_steps_are_sized_for_what_can_move(void **state)
{
	t.a->denied = BIT(load(t.ab, 60)->prefix->index);
	world_run(SETTLE_MS);
	t.flow->gbps = 60;
	world_run(22000);
	assert_between(link_percent(t.ab), 75, 90);
	world_run(10000);
	assert_between(link_percent(t.ab), 75, 80);
}

/* Input: stock IS-IS, with 30 s between LSPs. Expected: no step until the affinity has left. */
static void test_the_first_step_waits_for_the_lsp(void **state)
{
	t.config->flood_throttle_ms = 30000;
	world_run(65000);
	t.flow->gbps = 120;
	world_run(2000);
	assert_verdict(t.prefix, CONVERGING);
	assert_int_equal(route_status(t.prefix).verdict.until_ms, t.ab->marked_ms + 1500);
	t.flow->gbps = 10;
	run_until(DCM_EVENT_CLEARED, 100000);
	while (t.ab->marked_ms)
		world_run(100);

	t.flow->gbps = 120;
	world_run(25000);
	assert_refused(FLOODING);
	run_until(DCM_EVENT_OFFLOADED, 10000);
	assert_near(world.now_ms - t.ab->marked_ms, 1500, TICK_MS);
	assert_int_equal(finding(DCM_FINDING_SLOW_TIMERS)->value, 32500);
}

/* Input: C's own way to B leads through A. Expected: no loop, as C has turned before A steps. */
static void test_a_detour_may_start_upstream(void **state)
{
	t.cb->metric = 50;
	t.ac[1].capacity_bps = 400 * GBPS;
	t.flow->source = C;
	surge();
	assert_between(link_percent(t.ab), 70, 80);
	assert_between(link_percent(t.cb), 40, 50);
}

/* Input: a FIB that takes 10 s. Expected: the next step an interval after the last one is in. */
static void test_a_step_waits_for_the_fib(void **state)
{
	world_run(SETTLE_MS);
	t.a->install_ms = 10000;
	t.flow->gbps = 120;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	world_run(9000);
	assert_verdict(t.prefix, INSTALLING);
	assert_near(run_until(DCM_EVENT_OFFLOADED, 10000), 3000, TICK_MS);
}

/* Input: the detour's far link has 40 Gbit/s. Expected: a step is 5% of that. */
static void test_the_narrowest_link_sizes_the_step(void **state)
{
	t.cb->capacity_bps = 40 * GBPS;
	t.flow->gbps = 120;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	world_run(100);
	assert_between(link_percent(t.cb), 4, 5);
	assert_string_equal(route_status(t.prefix).bottleneck.from, "C");
}

/* Input: a detour four times wider. Expected: a step is 5% of the congested link. */
static void test_a_wide_detour_does_not_widen_the_step(void **state)
{
	t.ac->capacity_bps = t.cb->capacity_bps = 400 * GBPS;
	t.flow->gbps = 120;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	world_run(100);
	assert_between(link_percent(t.ab), 115, 116);
}

/* Input: a detour ten times narrower. Expected: it is filled, and never congested. */
static void test_a_narrow_detour_is_filled_and_not_congested(void **state)
{
	t.cb->capacity_bps = 10 * GBPS;
	surge();
	world_run(120000);
	assert_between(t.cb->peak_percent, 70, 85);
	assert_verdict(t.prefix, BUSY);
}

/* Input: a detour a hundred times narrower. Expected: unused, as one slot would fill it. */
static void test_a_tiny_detour_is_refused(void **state)
{
	t.cb->capacity_bps = GBPS;
	surge();
	assert_refused(TOO_NARROW);
	assert_int_equal(route_status(t.prefix).verdict.link.capacity_bps, GBPS);
}

/* Input: ten prefixes, of both families, share the link. Expected: one step for them all. */
static void test_prefixes_share_one_step(void **state)
{
	for (int i = 0; i < 10; i++)
		world_flow(A, world_prefix(BIT(B), SHORTEST, i % 2 ? 4 : 6), 12);
	run_until(DCM_EVENT_OFFLOADED, 10000);
	world_run(100);
	assert_between(link_percent(t.cb), 4, 5);
	assert_int_equal(last_event(DCM_EVENT_OFFLOADED)->prefixes, 11);
}

/* Input: two congested links of A, whose detours both start with A-C. Expected: they share it. */
static void test_two_ports_share_one_step(void **state)
{
	struct link *ad = world_link(A, D, 10);

	world_link(C, D, 10);
	load(ad, 100);
	t.flow->gbps = 100;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	world_run(100);
	assert_between(link_percent(t.ac), 4, 5);
	world_run(40000);
	assert_between(link_percent(t.ab), 75, 80);
	assert_between(link_percent(ad), 75, 80);
}

/* Input: A and D both overflow onto C-B. Expected: both use it, and it is never congested. */
static void test_two_routers_share_a_detour(void **state)
{
	struct link *db = world_link(D, B, 10);

	world_link(D, C, 10);
	world_flow(D, t.prefix, 140);
	t.flow->gbps = 140;
	world_run(120000);
	assert_between(t.cb->peak_percent, 70, 89);
	assert_between(link_percent(t.ab), 90, 115);
	assert_between(link_percent(db), 90, 115);
}

/* Input: ECMP over two links, one of them narrow. Expected: only that member loses share. */
static void test_only_the_congested_ecmp_member_loses(void **state)
{
	struct link *second = world_link(A, B, 10);
	struct dcm_route_status status;

	t.ab->capacity_bps = 50 * GBPS;
	second->capacity_bps = 200 * GBPS;
	surge();
	status = route_status(t.prefix);
	assert_between(link_percent(t.ab), 75, 80);
	assert_near(status.primary.hops[1].share_percent, 50, 0);
	assert_near(second->offered_bps + t.ab->offered_bps, 120 * GBPS, 1);
}

/* Input: two equal detours. Expected: each takes half; High Utilization on one stops both. */
static void test_an_ecmp_detour_is_shared_and_checked_whole(void **state)
{
	struct link *ad = world_link(A, D, 10);
	struct link *db = world_link(D, B, 10);
	struct flow *other = load(db, 75);

	surge();
	assert_refused(BUSY);
	assert_string_equal(route_status(t.prefix).verdict.link.from, "D");
	other->gbps = 0;
	world_run(40000);
	assert_between(link_percent(t.ac), 20, 23);
	assert_near(link_percent(ad), link_percent(t.ac), 1);
}

/* Input: 40% on the detour's far link. Expected: it fills to 70%, and what is there stays. */
static void test_high_utilization_stops_new_traffic_only(void **state)
{
	double stopped;

	load(t.cb, 40);
	surge();
	stopped = share(t.prefix);
	assert_between(link_percent(t.cb), 70, 80);
	assert_verdict(t.prefix, BUSY);
	world_run(120000);
	assert_near(share(t.prefix), stopped, 0);
	assert_int_equal(world.events[DCM_EVENT_TERMINATED], 0);
}

/* Input: max-offload 20, and later 10. Expected: the share stops there, and is cut at once. */
static void test_max_offload_caps_the_share(void **state)
{
	t.config->max_offload_percent = 20;
	surge();
	assert_between(share(t.prefix), 19, 20);
	assert_verdict(t.prefix, MAX_OFFLOAD);
	t.config->max_offload_percent = 10;
	world_run(0);
	assert_between(share(t.prefix), 9, 10);
}

/* Input: the demand falls to 100%, then to 40%. Expected: nothing moves; all returns in steps. */
static void test_restoration_starts_at_its_threshold(void **state)
{
	surge();
	t.flow->gbps = 100;
	world_run(60000);
	assert_between(link_percent(t.ab), 60, 70);
	assert_int_equal(world.events[DCM_EVENT_RESTORED], 0);

	t.flow->gbps = 40;
	run_until(DCM_EVENT_CLEARED, 40000);
	assert_between(world.events[DCM_EVENT_RESTORED], 4, 10);
	assert_near(link_percent(t.ab), 40, 1e-6);
	assert_int_equal(world.events[DCM_EVENT_TERMINATED], 0);
}

/* Input: 140%, then a steady 95%. Expected: restored up to 80%, where it stays for good. */
static void test_restoration_stops_short_of_congestion(void **state)
{
	uint64_t steps;

	t.flow->gbps = 140;
	world_run(60000);
	t.flow->gbps = 95;
	world_run(60000);
	assert_between(link_percent(t.ab), 75, 80);
	steps = world.events[DCM_EVENT_OFFLOADED] + world.events[DCM_EVENT_RESTORED];
	world_run(300000);
	assert_int_equal(world.events[DCM_EVENT_OFFLOADED] + world.events[DCM_EVENT_RESTORED],
			 steps);
	assert_int_equal(world.events[DCM_EVENT_CONGESTED], 1);
}

/* Input: the demand climbs as fast as the steps remove it. Expected: the steps do not grow. */
static void test_a_rising_demand_does_not_widen_the_step(void **state)
{
	t.ac->capacity_bps = t.cb->capacity_bps = 400 * GBPS;
	t.flow->gbps = 100;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	while (share(t.prefix) < 60) {
		double before = share(t.prefix);

		t.flow->gbps = 100 / (1 - before / 100);
		run_until(DCM_EVENT_OFFLOADED, 10000);
		assert_between((share(t.prefix) - before) * t.flow->gbps / 100, 1, 5.5);
	}
}

/* Input: a dry run, then a real one. Expected: signals and a plan; then relief from the start. */
static void test_a_dry_run_changes_no_route(void **state)
{
	t.config->dry_run = true;
	surge();
	assert_true(t.ab->signal.congested);
	assert_near(link_percent(t.ab), 120, 1e-6);
	assert_between(route_status(t.prefix).share_percent, 33, 38);
	assert_true(last_event(DCM_EVENT_OFFLOADED)->dry_run);
	assert_int_equal(port_status(t.ab).counters.route_updates, 0);

	t.config->dry_run = false;
	run_until(DCM_EVENT_OFFLOADED, 10000);
	assert_between(share(t.prefix), 1, 5);
}

/* Input: a pause of the router, or of the port. Expected: no step either way, but a safety stop. */
static void test_a_pause_freezes_steps_and_not_safety(void **state)
{
	double frozen;

	t.a->paused = true;
	surge();
	assert_refused(PAUSED);
	t.a->paused = false;
	world_run(30000);
	frozen = share(t.prefix);
	assert_between(frozen, 33, 38);

	t.ab->paused = true;
	t.flow->gbps = 10;
	world_run(30000);
	assert_near(share(t.prefix), frozen, 0);
	t.cb->up = t.cb[1].up = false;
	world_run(200);
	assert_ended(PATH_CHANGED);
	assert_false(dcm_engine_pause(world.routers[A].engine, 999, true, world.now_ms));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_a_congested_link_is_relieved),
		SCENARIO(test_steps_are_small_and_jittered),
		SCENARIO(test_steps_are_sized_for_what_can_move),
		SCENARIO(test_the_first_step_waits_for_the_lsp),
		SCENARIO(test_a_detour_may_start_upstream),
		SCENARIO(test_a_step_waits_for_the_fib),
		SCENARIO(test_the_narrowest_link_sizes_the_step),
		SCENARIO(test_a_wide_detour_does_not_widen_the_step),
		SCENARIO(test_a_narrow_detour_is_filled_and_not_congested),
		SCENARIO(test_a_tiny_detour_is_refused),
		SCENARIO(test_prefixes_share_one_step),
		SCENARIO(test_two_ports_share_one_step),
		SCENARIO(test_two_routers_share_a_detour),
		SCENARIO(test_only_the_congested_ecmp_member_loses),
		SCENARIO(test_an_ecmp_detour_is_shared_and_checked_whole),
		SCENARIO(test_high_utilization_stops_new_traffic_only),
		SCENARIO(test_max_offload_caps_the_share),
		SCENARIO(test_restoration_starts_at_its_threshold),
		SCENARIO(test_restoration_stops_short_of_congestion),
		SCENARIO(test_a_rising_demand_does_not_widen_the_step),
		SCENARIO(test_a_dry_run_changes_no_route),
		SCENARIO(test_a_brief_dry_run_does_not_hasten_a_step),
		SCENARIO(test_a_pause_freezes_steps_and_not_safety),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
