// SPDX-License-Identifier: GPL-2.0-or-later
/* Promise 5 when memory runs out. The linker sends the engine's allocations through here. */
#include "tests/world/scenario.h"

static uint32_t fail_one_in;

static bool fails(void)
{
	return fail_one_in && world_random(fail_one_in) == 0;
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
 * Input: allocations fail at random while two links are offloaded and routes change.
 * Expected: no crash, leak or unsafe route; and relief once the IGP has spoken again.
 */
static void test_failed_allocations_leave_forwarding_safe(void **state)
{
	uint64_t given_up = 0;

	for (uint64_t seed = 1; seed <= 60; seed++) {
		struct link *ad;

		scenario_setup(state);
		world.random = world.seed = seed;
		world.short_of_memory = true;
		ad = world_link(A, D, 10);
		world_link(C, D, 10);
		load(ad, 95);
		t.flow->gbps = 100;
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
		assert_between(link_percent(t.ab), 70, 90);
	}
	assert_int_not_equal(given_up, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_failed_allocations_leave_forwarding_safe),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
