// SPDX-License-Identifier: GPL-2.0-or-later
/* From counters to offered load, on a 10 Mbit/s link that is sampled every 250 ms. */
#include "lib/link/dcm_monitor.h"
#include "tests/unit.h"

#define CAPACITY_BPS  10000000
#define PERCENT_BYTES 3125ULL /* in one interval; also the size of a packet */

static struct dcm_config config;
static struct dcm_monitor monitor;
static struct dcm_sample counters;

static enum dcm_monitor_result feed_after(uint64_t ms)
{
	counters.time_us += ms * 1000;
	return dcm_monitor_feed(&monitor, &config, &counters, CAPACITY_BPS);
}

static enum dcm_monitor_result send_percent(uint64_t percent)
{
	counters.tx_bytes += percent * PERCENT_BYTES;
	counters.tx_packets += percent;
	return feed_after(250);
}

static void hold(uint64_t percent, int samples)
{
	while (samples--)
		send_percent(percent);
}

static double smoothed(void)
{
	assert_true(monitor.ready);
	return 100 * monitor.smoothed_bps / CAPACITY_BPS;
}

static int setup(void **state)
{
	dcm_config_defaults(&config);
	dcm_monitor_reset(&monitor);
	counters = (struct dcm_sample){ 0 };
	return 0;
}

/* Input: a burst, then 40%. Expected: no load until the filter is full, and then not the burst. */
static void test_the_first_samples_are_filtered_too(void **state)
{
	assert_int_equal(send_percent(0), DCM_MONITOR_SKIPPED);
	assert_int_equal(send_percent(100), DCM_MONITOR_MEASURED);
	hold(40, 3);
	assert_false(monitor.ready);
	hold(40, 1);
	assert_near(smoothed(), 40, 0.01);
}

/* Input: a full link whose queue drops 20% more and whose driver drops 10%. Expected: 130%. */
static void test_drops_count_as_offered_load(void **state)
{
	for (int i = 0; i < 6; i++) {
		counters.qdisc_drops += 20;
		counters.tx_drops += 10;
		send_percent(100);
	}
	assert_near(smoothed(), 130, 0.01);
}

/* Input: a full link whose queue grows by 15%, then drains by 30%. Expected: 115%, then 70%. */
static void test_the_backlog_counts_as_it_changes(void **state)
{
	for (int i = 0; i < 80; i++) {
		counters.backlog_bytes += 15 * PERCENT_BYTES;
		send_percent(100);
	}
	assert_near(smoothed(), 115, 0.01);
	for (int i = 0; i < 40; i++) {
		counters.backlog_bytes -= 30 * PERCENT_BYTES;
		send_percent(100);
	}
	assert_near(smoothed(), 70, 0.01);
}

/* Input: a queue that is flushed with nothing sent. Expected: 0, never a negative load. */
static void test_a_flushed_queue_is_no_load(void **state)
{
	counters.backlog_bytes = 1000 * PERCENT_BYTES;
	for (int i = 0; i < 6; i++) {
		counters.backlog_bytes -= 100 * PERCENT_BYTES;
		send_percent(0);
	}
	assert_near(smoothed(), 0, 0);
}

/* Input: 125 drops an interval and not one packet sent. Expected: full-size packets, so 60%. */
static void test_drops_count_when_nothing_is_sent(void **state)
{
	for (int i = 0; i < 6; i++) {
		counters.qdisc_drops += 125;
		send_percent(0);
	}
	assert_near(smoothed(), 60, 0.01);
}

/* Input: at 30%, 500% for as long as each setting ignores, then longer. Expected: 30%, then 500%. */
static void test_a_spike_is_ignored_and_a_surge_is_not(void **state)
{
	for (int spike = 0; spike <= DCM_MAX_SPIKE_SAMPLES; spike++) {
		setup(state);
		config.smoothing.spike_samples = spike;
		hold(30, 20);
		for (int i = 0; i < spike + 20; i++) {
			send_percent(i < spike ? 500 : 30);
			assert_near(smoothed(), 30, 0.01);
		}
		hold(500, spike + 1);
		assert_near(smoothed(), 500, 0.01);
	}
}

/* Input: one sample 8 points above 50%, or below. Expected: half the rise, a quarter of the fall. */
static void test_the_average_rises_faster_than_it_falls(void **state)
{
	config.smoothing.spike_samples = 0;
	hold(50, 3);
	send_percent(58);
	assert_near(smoothed(), 54, 0.01);
	send_percent(46);
	assert_near(smoothed(), 52, 0.01);
	assert_near(dcm_monitor_lower_bps(&monitor), 0.46 * CAPACITY_BPS, 1);
	assert_near(dcm_monitor_upper_bps(&monitor), 0.52 * CAPACITY_BPS, 1);
}

/* Input: a load that climbs 4 points a sample. Expected: from its second rise, followed exactly. */
static void test_a_trend_is_followed_at_once(void **state)
{
	config.smoothing = (struct dcm_smoothing){ .rising = 10, .falling = 10 };
	hold(50, 3);
	send_percent(54);
	assert_near(smoothed(), 50.4, 0.01);
	for (uint64_t percent = 58; percent < 90; percent += 4) {
		send_percent(percent);
		assert_near(smoothed(), percent, 0.01);
	}
}

/* Input: each counter restarts in turn, at 40%. Expected: that interval is left out. */
static void test_a_counter_reset_is_no_load(void **state)
{
	uint64_t *const totals[] = { &counters.tx_bytes, &counters.tx_packets, &counters.tx_drops,
				     &counters.qdisc_drops, &counters.time_us };

	config.smoothing.spike_samples = 0;
	counters.tx_drops = counters.qdisc_drops = 7;
	for (size_t i = 0; i < COUNT_OF(totals); i++) {
		hold(40, 10);
		*totals[i] = 0;
		assert_int_equal(send_percent(40), DCM_MONITOR_RESET);
		assert_near(smoothed(), 40, 0.01);
		assert_int_equal(send_percent(40), DCM_MONITOR_MEASURED);
		assert_near(smoothed(), 40, 0.01);
	}
}

/* Input: a byte counter that wraps at 32 bits, and at 64, at 40%. Expected: 40% throughout. */
static void test_a_counter_wrap_is_no_load(void **state)
{
	const uint64_t masks[] = { UINT32_MAX, UINT64_MAX };

	for (size_t i = 0; i < COUNT_OF(masks); i++) {
		int resets = 0;

		setup(state);
		config.smoothing.spike_samples = 0;
		counters.tx_bytes = masks[i] - 200 * PERCENT_BYTES;
		hold(40, 2);
		for (int j = 0; j < 10; j++) {
			counters.tx_bytes = (counters.tx_bytes + 40 * PERCENT_BYTES) & masks[i];
			resets += feed_after(250) == DCM_MONITOR_RESET;
			assert_near(smoothed(), 40, 0.01);
		}
		assert_int_equal(resets, 1);
	}
}

/* Input: a sample twice, one early and one late. Expected: the rate over the true time. */
static void test_the_rate_follows_the_timestamps(void **state)
{
	config.smoothing.spike_samples = 0;
	hold(40, 2);
	assert_int_equal(feed_after(0), DCM_MONITOR_SKIPPED);
	counters.tx_bytes += 160 * PERCENT_BYTES;
	assert_int_equal(feed_after(50), DCM_MONITOR_SKIPPED);
	assert_int_equal(feed_after(950), DCM_MONITOR_MEASURED);
	assert_near(smoothed(), 40, 0.01);
}

#define TEST(test) cmocka_unit_test_setup(test, setup)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_the_first_samples_are_filtered_too),
		TEST(test_drops_count_as_offered_load),
		TEST(test_the_backlog_counts_as_it_changes),
		TEST(test_a_flushed_queue_is_no_load),
		TEST(test_drops_count_when_nothing_is_sent),
		TEST(test_a_spike_is_ignored_and_a_surge_is_not),
		TEST(test_the_average_rises_faster_than_it_falls),
		TEST(test_a_trend_is_followed_at_once),
		TEST(test_a_counter_reset_is_no_load),
		TEST(test_a_counter_wrap_is_no_load),
		TEST(test_the_rate_follows_the_timestamps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
