// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings: their defaults, their rules and the timers that follow from them. */
#include "lib/base/dcm_config.h"
#include "tests/unit.h"

static struct dcm_config config;

static int setup(void **state)
{
	dcm_config_defaults(&config);
	return 0;
}

static const char *refusal(void)
{
	static char error[200];

	return dcm_config_check(&config, error, sizeof(error)) ? "" : error;
}

/* Input: no setting. Expected: the values of the manual. */
static void test_the_defaults_are_the_documented_ones(void **state)
{
	const struct dcm_thresholds thresholds = { 90, 80, 70, 60, 50 };
	const struct dcm_damping_config damping = { 3, 60, 60, 900 };

	assert_string_equal(refusal(), "");
	assert_memory_equal(&config.thresholds, &thresholds, sizeof(thresholds));
	assert_memory_equal(&config.damping, &damping, sizeof(damping));
	assert_int_equal(config.sample_interval_ms, 250);
	assert_int_equal(config.payload_mtu, 1500);
	assert_int_equal(config.step_percent, 5);
	assert_int_equal(config.max_offload_percent, 100);
	assert_false(config.dry_run);
}

/* Input: each setting just outside its range. Expected: refused by name. */
static void test_a_value_out_of_range_is_named(void **state)
{
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++) {
		const uint32_t values[] = { setting->minimum - 1, setting->maximum + 1 };

		assert_ptr_equal(dcm_setting_find(setting->name), setting);
		for (size_t i = 0; i < COUNT_OF(values); i++) {
			if (values[i] == setting->fallback) /* 0 stands for a derived value */
				continue;
			setup(state);
			dcm_setting_set(setting, &config, values[i]);
			assert_int_equal(dcm_setting_get(setting, &config), values[i]);
			assert_non_null(strstr(refusal(), setting->name));
			assert_non_null(strstr(refusal(), "must be from"));
		}
	}
	assert_null(dcm_setting_find("steps"));
}

/* Input: thresholds on each side of each rule. Expected: the broken rule, with both values. */
static void test_thresholds_must_be_in_order(void **state)
{
	static const struct {
		struct dcm_thresholds thresholds;
		const char *refusal;
	} cases[] = {
		{ { 81, 80, 81, 79, 80 }, "" },
		{ { 80, 80, 70, 60, 50 },
		  "congestion (80) must be greater than non-congestion (80)" },
		{ { 90, 60, 70, 60, 50 }, "non-congestion (60) must be greater than restore (60)" },
		{ { 90, 80, 91, 60, 50 },
		  "congestion (90) must be at least high-utilization (91)" },
		{ { 90, 80, 50, 60, 50 },
		  "high-utilization (50) must be greater than low-utilization (50)" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		config.thresholds = cases[i].thresholds;
		assert_string_equal(refusal(), cases[i].refusal);
	}
}

/* Input: a hold above max-hold; an average that falls faster than it rises. Expected: refused. */
static void test_pairs_must_be_in_order(void **state)
{
	config.damping.hold_s = 901;
	assert_string_equal(refusal(), "max-hold (900) must be at least hold (901)");
	setup(state);
	config.smoothing.falling = 51;
	assert_string_equal(refusal(), "rising (50) must be at least falling (51)");
}

/* Input: two OFAs; then one of them offloaded, also onto itself. Expected: accepted; refused. */
static void test_an_ofa_cannot_be_offloaded(void **state)
{
	config.via[0] = 128;
	config.via[129] = 130;
	assert_string_equal(refusal(), "");
	config.via[128] = 131;
	assert_non_null(strstr(refusal(), "algorithm 128 is an offloading algorithm"));
	setup(state);
	config.via[200] = 200;
	assert_non_null(strstr(refusal(), "algorithm 200 is an offloading algorithm"));
}

/* Input: algorithms below 128 on either side. Expected: refused. */
static void test_only_flex_algos_may_be_named(void **state)
{
	config.via[0] = 127;
	assert_non_null(strstr(refusal(), "from 128 to 255"));
	setup(state);
	config.via[1] = 128;
	assert_non_null(strstr(refusal(), "from 128 to 255"));
}

/* Input: no bits, one, the same one twice, two. Expected: only two can signal. */
static void test_signalling_needs_two_bits(void **state)
{
	assert_false(dcm_config_can_signal(&config));
	config.congestion_bit = 0;
	config.high_utilization_bit = DCM_BIT_UNMAPPED;
	assert_false(dcm_config_can_signal(&config));
	config.high_utilization_bit = 0;
	assert_false(dcm_config_can_signal(&config));
	config.high_utilization_bit = DCM_AFFINITY_BITS - 1;
	assert_true(dcm_config_can_signal(&config));
}

/* Input: the IGP's timers. Expected: an interval that covers detecting and flooding a step. */
static void test_timers_follow_the_igp_unless_set(void **state)
{
	config.flood_throttle_ms = 1000;
	config.spf_delay_ms = 1000;
	assert_int_equal(dcm_config_interval_ms(&config), 2000);
	assert_int_equal(dcm_config_convergence_ms(&config), 1500);
	config.flood_throttle_ms = 30000;
	assert_int_equal(dcm_config_interval_ms(&config), 31000);
	config.smoothing.spike_samples = 6;
	assert_int_equal(dcm_config_interval_ms(&config), 32000);

	config.offload_interval_ms = 700;
	config.convergence_ms = 100;
	assert_int_equal(dcm_config_interval_ms(&config), 700);
	assert_int_equal(dcm_config_convergence_ms(&config), 100);
	assert_in_range(dcm_config_drain_ms(&config), 1, 99);
}

#define TEST(test) cmocka_unit_test_setup(test, setup)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_the_defaults_are_the_documented_ones),
		TEST(test_a_value_out_of_range_is_named),
		TEST(test_thresholds_must_be_in_order),
		TEST(test_pairs_must_be_in_order),
		TEST(test_an_ofa_cannot_be_offloaded),
		TEST(test_only_flex_algos_may_be_named),
		TEST(test_signalling_needs_two_bits),
		TEST(test_timers_follow_the_igp_unless_set),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
