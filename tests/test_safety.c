// SPDX-License-Identifier: GPL-2.0-or-later
/* Hangs, planned stops, maintenance, and routers that congest at the same moment. */
#include "tests/world/scenario.h"

static const struct strategy *const strategies[] = { &stepwise, &local, &proportional, &optimal };

static void start_with(const struct strategy *strategy)
{
	scenario_setup(NULL);
	world.strategy = strategy;
	EACH_ROUTER (router)
		router->input.config.strategy = strategy->type;
}

static bool is_closed(const struct link *link)
{
	return link->signal.congested && link->signal.high_utilization &&
	       !link->signal.capacity_bps;
}

/* Input: the samples and the FIB stop for 20 s. Expected: A's links are closed until it catches up. */
static void test_the_signal_stands_while_the_fib_hangs(void **state)
{
	surge();
	t.a->install_ms = 20000;
	t.ab->unsampled = t.ac->unsampled = true;
	world_run(10000);
	assert_ended(STALE_SAMPLES);
	assert_true(is_closed(t.ab) && is_closed(t.ac));
	assert_true(dcm_engine_has_offloads(world.routers[A].engine));

	world_run(15000);
	assert_false(t.ab->signal.congested || t.ac->signal.congested);
	assert_false(dcm_engine_has_offloads(world.routers[A].engine));
}

/* Input: the congestion affinity is unset during an offload. Expected: its bit outlasts the FIB's. */
static void test_the_old_bit_stands_until_the_offload_is_gone(void **state)
{
	int bits[DCM_SIGNAL_MAX_BITS];

	surge();
	t.a->install_ms = 3000;
	t.config->congestion_bit = DCM_BIT_UNSET;
	world_run(2000);
	assert_int_equal(dcm_signal_bits(&t.ab->signal, t.config, bits), 1);
	assert_int_equal(bits[0], CONGESTION_BIT);
	world_run(2000);
	assert_int_equal(dcm_signal_bits(&t.ab->signal, t.config, bits), 0);
}

/* Input: C retires, and later returns. Expected: A has left it by the time that it may stop. */
static void test_a_retiring_router_loses_its_detours(void **state)
{
	for (size_t i = 0; i < COUNT_OF(strategies); i++) {
		struct router *c = &world.routers[C];

		start_with(strategies[i]);
		surge();
		c->excused_ms = world.now_ms;
		dcm_engine_retire(c->engine, true, world.now_ms);
		assert_false(dcm_engine_retired(c->engine));
		world_run(1200);
		assert_true(dcm_engine_retired(c->engine));
		assert_near(share(t.prefix), 0, 0);

		c->excused_ms = world.now_ms;
		dcm_engine_retire(c->engine, false, world.now_ms);
		world_run(40000);
		assert_true(share(t.prefix) > 0);
	}
}

/* Input: either end drains or closes C-B, before or during an offload. Expected: it carries none. */
static void test_a_link_in_maintenance_carries_no_detour(void **state)
{
	for (size_t i = 0; i < 8 * COUNT_OF(strategies); i++) {
		struct link *end;

		start_with(strategies[i / 8]);
		end = t.cb + (i & 1);
		if (i & 2)
			surge();
		*(i & 4 ? &end->drained : &end->no_detour) = true;
		world_run(1200);
		assert_near(share(t.prefix), 0, 0);
		surge();
		assert_near(link_percent(t.cb), 0, 0);
		assert_null(finding(DCM_FINDING_ROUTER_WITHOUT_DCM));
	}
}

/* Input: both ends drain one of two parallel links. Expected: the other takes the detour. */
static void test_a_drained_link_leaves_its_parallel_one_in_use(void **state)
{
	struct link *parallel = world_link(C, B, 1000);

	parallel[0].drained = parallel[1].drained = true;
	surge();
	assert_between(link_percent(t.ab), 70, 80);
}

/* Input: the congested link itself is closed to detours. Expected: it is relieved all the same. */
static void test_a_closed_link_is_still_relieved(void **state)
{
	for (size_t i = 0; i < COUNT_OF(strategies); i++) {
		start_with(strategies[i]);
		t.ab->no_detour = true;
		surge();
		assert_true(is_closed(t.ab));
		assert_between(link_percent(t.ab), 60, 80);
	}
}

/* Six routers have a link to B at 96%, and a wide one to C. Returns C-B, their only detour. */
static const struct link *crowd(const struct strategy *strategy, double own_percent)
{
	start_with(strategy);
	t.ac->capacity_bps = 1000 * GBPS;
	for (int node = D; node < D + 5; node++) {
		world_link(node, B, 10);
		world_link(node, C, 10)->capacity_bps = 1000 * GBPS;
		world_flow(node, t.prefix, 0);
	}
	world_flow(C, t.prefix, own_percent);
	world_run(15000);
	EACH_FLOW (flow)
		flow->gbps = flow->source == C ? own_percent : 96;
	world_run(60000);
	return t.cb;
}

/* Input: six routers congest at once. Expected: together they use C-B, but never congest it. */
static void test_a_crowd_does_not_overfill_a_link(void **state)
{
	for (size_t i = 0; i < COUNT_OF(strategies); i++) {
		assert_between(crowd(strategies[i], 20)->peak_percent, 60, 89);
		assert_between(crowd(strategies[i], 66)->peak_percent, 68, 89);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_the_signal_stands_while_the_fib_hangs),
		SCENARIO(test_the_old_bit_stands_until_the_offload_is_gone),
		SCENARIO(test_a_retiring_router_loses_its_detours),
		SCENARIO(test_a_link_in_maintenance_carries_no_detour),
		SCENARIO(test_a_drained_link_leaves_its_parallel_one_in_use),
		SCENARIO(test_a_closed_link_is_still_relieved),
		SCENARIO(test_a_crowd_does_not_overfill_a_link),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
