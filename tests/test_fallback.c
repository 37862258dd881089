// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What `optimal` does when its solver fails. The linker sends the engine's calls of HiGHS through
 * here, and the rules of world/ judge every move as usual.
 */
#include "tests/world/scenario.h"

enum solver {
	SOLVER_WORKS,
	SOLVER_FAILS,	  /* it returns an error */
	SOLVER_TIMES_OUT, /* the real one runs, with no time to finish */
};

static enum solver solver;
static unsigned int solved;

/* HiGHS's own header defines constants, so a program can include it only once. */
int Highs_setDoubleOptionValue(void *highs, const char *option, double value);
int __real_Highs_run(void *highs);
int __wrap_Highs_run(void *highs);

int __wrap_Highs_run(void *highs)
{
	if (solver == SOLVER_FAILS)
		return -1;
	if (solver == SOLVER_TIMES_OUT)
		assert_int_equal(Highs_setDoubleOptionValue(highs, "time_limit", 0), 0);
	solved++;
	return __real_Highs_run(highs);
}

/* The triangle with a second detour, through D, whose last link is at 45% already. */
static void start(const struct strategy *strategy, bool can_meter, enum solver wanted)
{
	solver = wanted;
	solved = 0;
	scenario_triangle(strategy, 1);
	world_link(A, D, 10);
	load(world_link(D, B, 10), 45);
	t.a->can_meter = can_meter;
}

/* Expected: the event is reported, and the link is relieved just as `proportional` would. */
static void test_a_failed_program_gives_way_to_proportional(void **state)
{
	double optimal_percent;
	double proportional_percent;

	start(&optimal, true, SOLVER_WORKS);
	surge();
	assert_int_equal(world.events[DCM_EVENT_FALLBACK], 0);
	optimal_percent = link_percent(t.cb);

	start(&proportional, true, SOLVER_FAILS);
	surge();
	assert_int_equal(world.events[DCM_EVENT_FALLBACK], 0);
	proportional_percent = link_percent(t.cb);

	/* The two differ on this network, so the result tells which of them was used. */
	assert_true(optimal_percent > proportional_percent + 5);
	for (enum solver fault = SOLVER_FAILS; fault <= SOLVER_TIMES_OUT; fault++) {
		start(&optimal, true, fault);
		surge();
		assert_int_not_equal(world.events[DCM_EVENT_FALLBACK], 0);
		assert_between(link_percent(t.ab), 69, 80);
		assert_near(link_percent(t.cb), proportional_percent, 2);
	}
}

/* Input: a router with no meter, which needs the solver to estimate its traffic too. */
static void test_a_failed_estimate_still_brings_relief(void **state)
{
	start(&optimal, false, SOLVER_FAILS);
	surge();
	assert_int_not_equal(world.events[DCM_EVENT_FALLBACK], 0);
	assert_between(link_percent(t.ab), 69, 80);
}

static void test_traffic_comes_back_without_the_solver(void **state)
{
	start(&optimal, true, SOLVER_WORKS);
	surge();
	assert_true(share(t.prefix) > 30);
	solver = SOLVER_FAILS;
	t.flow->gbps = 30;
	world_run(60000);
	assert_int_not_equal(world.events[DCM_EVENT_FALLBACK], 0);
	assert_near(share(t.prefix), 0, 0);
	assert_false(t.ab->signal.congested);
}

static void test_the_solver_is_tried_again_for_the_next_plan(void **state)
{
	uint64_t fallbacks;
	double before;

	start(&optimal, true, SOLVER_FAILS);
	surge();
	fallbacks = world.events[DCM_EVENT_FALLBACK];
	before = share(t.prefix);
	solver = SOLVER_WORKS;
	t.flow->gbps = 160;
	world_run(30000);
	assert_true(share(t.prefix) > before + 5);
	assert_int_equal(world.events[DCM_EVENT_FALLBACK], fallbacks);
	assert_true(solved > 0);
}

#define CASE(test) cmocka_unit_test_teardown(test, scenario_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(test_a_failed_program_gives_way_to_proportional),
		CASE(test_a_failed_estimate_still_brings_relief),
		CASE(test_traffic_comes_back_without_the_solver),
		CASE(test_the_solver_is_tried_again_for_the_next_plan),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
