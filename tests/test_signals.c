// SPDX-License-Identifier: GPL-2.0-or-later
/* The five thresholds and the two affinities. */
#include "tests/world/scenario.h"

static const char *signal_at(double percent)
{
	static const char *const names[2][2] = { { "none", "high" }, { "congested", "both" } };

	t.flow->gbps = percent;
	world_run(15000);
	return names[t.ab->signal.congested][t.ab->signal.high_utilization];
}

/* Input: the load climbs past each threshold and falls again. Expected: the draft's figure. */
static void test_affinities_follow_the_thresholds(void **state)
{
	t.config->via[0] = 0;
	assert_string_equal(signal_at(69.5), "none");
	assert_string_equal(signal_at(70.5), "high");
	assert_string_equal(signal_at(89.5), "high");
	assert_string_equal(signal_at(90.5), "both");
	assert_string_equal(signal_at(80.5), "both");
	assert_string_equal(signal_at(79.5), "high");
	assert_string_equal(signal_at(50.5), "high");
	assert_string_equal(signal_at(49.5), "none");
	assert_int_equal(t.ab->signal.capacity_bps, 100 * GBPS);
}

/* Input: thresholds on one port. Expected: they replace the router's there, and only there. */
static void test_a_port_may_have_its_own_thresholds(void **state)
{
	load(t.ac, 45);
	t.ab->no_offload = true;
	t.ab->thresholds = (struct dcm_thresholds){ 40, 30, 25, 20, 10 };
	assert_string_equal(signal_at(26), "high");
	assert_string_equal(signal_at(41), "both");
	assert_string_equal(signal_at(9), "none");
	assert_false(t.ac->signal.high_utilization);
}

/* Input: a jump from 10% to 95%, and back. Expected: set within 1 s, cleared after twice that. */
static void test_setting_is_faster_than_clearing(void **state)
{
	t.ab->no_offload = true;
	signal_at(10);
	t.flow->gbps = 95;
	assert_between(run_until(DCM_EVENT_CONGESTED, 5000), 500, 1000);
	assert_true(t.ab->signal.high_utilization);
	signal_at(95);
	t.flow->gbps = 10;
	assert_between(run_until(DCM_EVENT_CLEARED, 10000), 2000, 4000);
	assert_true(t.ab->signal.high_utilization);
	run_until(DCM_EVENT_LOW, 2000);
}

/* Input: at 40%, 1000% for one sample every 2 s. Expected: no signal and no route change. */
static void test_spikes_move_nothing(void **state)
{
	for (int i = 0; i < 20; i++) {
		t.flow->gbps = 40;
		world_run(1760);
		t.flow->gbps = 1000;
		world_run(250);
	}
	assert_int_equal(world.events[DCM_EVENT_HIGH] + world.events[DCM_EVENT_CONGESTED], 0);
	assert_refused(NOT_CONGESTED);
}

/* Input: offloading brings the link under 80%. Expected: Congestion stays until all is back. */
static void test_congestion_stays_while_traffic_is_offloaded(void **state)
{
	surge();
	world_run(120000);
	assert_between(link_percent(t.ab), 70, 80);
	assert_true(t.ab->signal.congested);
	assert_string_equal(dcm_phase_name(port_status(t.ab).phase), "holding");

	t.flow->gbps = 20;
	run_until(DCM_EVENT_CLEARED, 60000);
	assert_near(share(t.prefix), 0, 0);
	assert_between(world.now_ms - last_event(DCM_EVENT_RESTORED)->time_ms, 1000, 4000);
}

/* Input: the samples stop during an offload, then resume. Expected: plain forwarding; relief. */
static void test_stale_samples_end_the_offload(void **state)
{
	surge();
	t.ab->unsampled = true;
	assert_between(run_until(DCM_EVENT_STALE, 5000), 1500, 2000);
	assert_ended(STALE_SAMPLES);
	assert_refused(STALE_SAMPLES);
	assert_false(port_status(t.ab).measured);
	assert_string_equal(finding(DCM_FINDING_NO_SAMPLES)->name, "A-B");

	t.ab->unsampled = false;
	world_run(30000);
	assert_between(link_percent(t.ab), 70, 80);
}

/* Input: the counters restart during an offload. Expected: it is counted, and nothing moves. */
static void test_a_counter_reset_keeps_the_offload(void **state)
{
	double before;

	surge();
	before = share(t.prefix);
	host_reset_counters(t.ab);
	world_run(10000);
	assert_near(share(t.prefix), before, 0);
	assert_int_equal(port_status(t.ab).counters.counter_resets, 1);
}

/* Input: the capacity halves at 60%. Expected: the new one is advertised, and the link relieved. */
static void test_a_new_capacity_counts_at_once(void **state)
{
	signal_at(60);
	t.ab->capacity_bps = 50 * GBPS;
	world_run(30000);
	assert_int_equal(t.ab->signal.capacity_bps, 50 * GBPS);
	assert_between(link_percent(t.ab), 70, 80);
}

/* Input: the sample interval grows to 5 s during an offload. Expected: no sample seems stale. */
static void test_a_longer_sample_interval_is_not_staleness(void **state)
{
	surge();
	t.config->sample_interval_ms = 5000;
	world_run(60000);
	assert_int_equal(world.events[DCM_EVENT_STALE] + world.events[DCM_EVENT_TERMINATED], 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_affinities_follow_the_thresholds),
		SCENARIO(test_a_port_may_have_its_own_thresholds),
		SCENARIO(test_setting_is_faster_than_clearing),
		SCENARIO(test_spikes_move_nothing),
		SCENARIO(test_congestion_stays_while_traffic_is_offloaded),
		SCENARIO(test_stale_samples_end_the_offload),
		SCENARIO(test_a_counter_reset_keeps_the_offload),
		SCENARIO(test_a_new_capacity_counts_at_once),
		SCENARIO(test_a_longer_sample_interval_is_not_staleness),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
