// SPDX-License-Identifier: GPL-2.0-or-later
/* Promise 5 when memory runs out. The linker sends the engine's allocations through here. */
#include "tests/world/scenario.h"

#define SEEDS 60

static uint32_t fail_one_in;
static uint64_t failures;

static bool fails(void)
{
	bool failed = fail_one_in && world_random(fail_one_in) == 0;

	failures += failed;
	return failed;
}

#define WRAP(type, name, parameters, arguments)                                                    \
	type __real_##name parameters;                                                             \
	type __wrap_##name parameters;                                                             \
	type __wrap_##name parameters                                                              \
	{                                                                                          \
		return fails() ? NULL : __real_##name arguments;                                   \
	}

WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, reallocarray, (void *array, size_t count, size_t size), (array, count, size))
WRAP(char *, strdup, (const char *text), (text))

/*
 * Makes allocations fail at random while A offloads two links and its routes change. Returns how
 * often A gave that as its reason. Seeds also vary what the router does, and so what it allocates.
 */
static uint64_t run_short_of_memory(const struct strategy *strategy, uint64_t seed)
{
	uint64_t given_up = 0;
	struct link *ad;

	scenario_triangle(strategy, seed);
	world.short_of_memory = true;
	ad = world_link(A, D, 10);
	world_link(C, D, 10);
	load(ad, 95);
	t.flow->gbps = 100;
	EACH_PREFIX (prefix)
		prefix->own_sid = !strategy->uses_backups;
	/* Some backups are loose, which they may be only through a router that has none itself. */
	if (strategy->uses_backups && seed % 4 == 0) {
		EACH_LINK (link)
			link->no_segment = true;
		world.routers[C].input.runs_dcm = false;
	}
	t.ac->capacity_bps = 400 * GBPS;
	t.a->can_meter = seed % 5 != 0;
	if (seed % 7 < 2) {
		t.config->rebalance.enabled = true;
		world_prefix(BIT(B) | BIT(D), SHORTEST, 4)->own_sid = false;
	}
	world_run(seed % 2 ? 10000 : 0);

	fail_one_in = seed % 3 ? 150 : 15;
	for (uint32_t i = 0; i < 8; i++) {
		t.cb->metric = 11 + i;
		world_run(1500);
		given_up += port_status(t.ab).reason == DCM_REASON_NO_MEMORY;
	}
	fail_one_in = 0;

	t.cb->metric = 10;
	ad->metric = 11;
	world_run(3000);
	dcm_engine_clear_damping(world.routers[A].engine, NULL, world.now_ms);
	world_run(30000);
	return given_up;
}

/* Expected: no crash, leak or unsafe route; and relief once the IGP has spoken again. */
static void test_failed_allocations_leave_forwarding_safe(void **state)
{
	for (size_t i = 0; i < DCM_STRATEGY_COUNT; i++) {
		/* A backup takes half of the link's only route. The others stop near the target. */
		double least_percent = world_strategies[i]->uses_backups ? 49
				       : world_strategies[i]->paced	 ? 70
									 : 65;
		uint64_t given_up = 0;

		failures = 0;
		for (uint64_t seed = 1; seed <= SEEDS; seed++) {
			given_up += run_short_of_memory(world_strategies[i], seed);
			REQUIRE(link_percent(t.ab) >= least_percent && link_percent(t.ab) <= 90,
				&world.routers[A],
				"the link must be relieved once there is memory again");
		}
		print_message("%s: %d allocations failed, and A said so %d times\n",
			      dcm_strategy_names[i], (int)failures, (int)given_up);
		assert_true(failures >= 10 * SEEDS);
		if (world_strategies[i] == &stepwise)
			assert_int_not_equal(given_up, 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(test_failed_allocations_leave_forwarding_safe,
					  scenario_teardown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
