// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hold on OFA labels. Unless a test sets its own, the convergence time is 1500 ms.
 */
#include "lib/route/dcm_label_hold.h"
#include "tests/unit.h"

static struct dcm_config config;
static struct dcm_label_hold hold;

static int setup(void **state)
{
	dcm_config_defaults(&config);
	config.spf_delay_ms = 1000;
	hold = (struct dcm_label_hold){ 0 };
	return 0;
}

/* Makes a change, and returns when the label's hold is then due. */
static uint64_t due_after(enum dcm_label_change change, uint64_t now_ms)
{
	hold = dcm_label_hold_update(hold, change, &config, now_ms);
	return hold.due_ms;
}

static void new_next_hops_wait_for_the_drain_time(void **state)
{
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 5000), 5200);
	assert_int_equal(hold.change, DCM_LABEL_REPLACE);
}

static void a_withdrawal_waits_for_the_convergence_time(void **state)
{
	assert_int_equal(due_after(DCM_LABEL_WITHDRAW, 5000), 6500);
	assert_int_equal(hold.change, DCM_LABEL_WITHDRAW);
}

static void more_changes_of_one_kind_do_not_extend_the_hold(void **state)
{
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 0), 200);
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 150), 200);

	/* The host's timer may fire late. */
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 210), 200);

	hold = (struct dcm_label_hold){ 0 };
	assert_int_equal(due_after(DCM_LABEL_WITHDRAW, 1000), 2500);
	assert_int_equal(due_after(DCM_LABEL_WITHDRAW, 2000), 2500);
}

static void a_label_that_comes_back_is_not_removed(void **state)
{
	due_after(DCM_LABEL_WITHDRAW, 0);
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 500), 700);
	assert_int_equal(hold.change, DCM_LABEL_REPLACE);
}

static void a_withdrawal_during_the_drain_time_gets_its_whole_wait(void **state)
{
	due_after(DCM_LABEL_REPLACE, 0);
	assert_int_equal(due_after(DCM_LABEL_WITHDRAW, 100), 1600);
	assert_int_equal(hold.change, DCM_LABEL_WITHDRAW);
}

static void no_change_neither_starts_nor_ends_a_hold(void **state)
{
	due_after(DCM_LABEL_UNCHANGED, 0);
	assert_int_equal(hold.change, DCM_LABEL_UNCHANGED);

	due_after(DCM_LABEL_WITHDRAW, 0);
	assert_int_equal(due_after(DCM_LABEL_UNCHANGED, 100), 1500);
	assert_int_equal(hold.change, DCM_LABEL_WITHDRAW);
}

/* An offload starts after the convergence time, and by then its label must be installed. */
static void a_short_convergence_time_shortens_the_drain_time(void **state)
{
	config.convergence_ms = 100;
	assert_int_equal(due_after(DCM_LABEL_REPLACE, 0), 50);
	assert_int_equal(due_after(DCM_LABEL_WITHDRAW, 10), 110);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(new_next_hops_wait_for_the_drain_time, setup),
		cmocka_unit_test_setup(a_withdrawal_waits_for_the_convergence_time, setup),
		cmocka_unit_test_setup(more_changes_of_one_kind_do_not_extend_the_hold, setup),
		cmocka_unit_test_setup(a_label_that_comes_back_is_not_removed, setup),
		cmocka_unit_test_setup(a_withdrawal_during_the_drain_time_gets_its_whole_wait,
				       setup),
		cmocka_unit_test_setup(no_change_neither_starts_nor_ends_a_hold, setup),
		cmocka_unit_test_setup(a_short_convergence_time_shortens_the_drain_time, setup),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
