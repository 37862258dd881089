// SPDX-License-Identifier: GPL-2.0-or-later
/* What the engine does differently when its detours are SRv6 tunnels. */
#include "tests/world/scenario.h"

/* Call this once the network is declared. Routes then have no labels. */
static void use_srv6(void)
{
	EACH_ROUTER (router)
		router->input.config.dataplane = DCM_DATAPLANE_SRV6;
	EACH_PREFIX (prefix)
		prefix->own_sid = prefix->labelled = false;
}

/*
 * Input: more excess than the detour has room for, whose two SIDs add 8% to each packet.
 * Expected: the detour is filled to the non-congestion threshold, headers included.
 */
static void test_a_plan_leaves_room_for_the_headers(void **state)
{
	scenario_triangle(&optimal, 1);
	use_srv6();
	world_run(SETTLE_MS);
	t.flow->gbps = 200;
	world_run(30000);
	assert_between(t.cb->peak_percent, 75, 80);
}

/* Input: 1500 bytes and a header with one SID, which has 64. The detour's first link is 1 short. */
static void test_a_header_that_does_not_fit_refuses_the_detour(void **state)
{
	use_srv6();
	t.ac->mtu = 1563;
	surge();
	assert_refused(MTU);

	t.ac->mtu = 1564;
	world_run(30000);
	assert_between(link_percent(t.ab), 70, 80);
}

/* Input: so much other traffic that all of the prefix should move. Expected: one slot stays. */
static void test_a_route_keeps_a_plain_next_hop(void **state)
{
	struct flow *other = load(t.ab, 95);

	use_srv6();
	t.a->denied = BIT(other->prefix->index);
	t.flow->gbps = 20;
	world_run(60000);
	assert_near(share(t.prefix), 100.0 * (DCM_SLOTS_IPV4 - 1) / DCM_SLOTS_IPV4, 0.01);
}

/* Linux routes a tunnel by its first SID, so it cannot tell parallel first links apart. */
static void test_explicit_paths_start_on_the_widest_parallel_link(void **state)
{
	struct link *wide;

	scenario_triangle(&proportional, 1);
	wide = world_link(A, C, 10);
	wide->capacity_bps = 400 * GBPS;
	use_srv6();
	surge();
	assert_between(link_percent(t.ab), 69, 80);
	assert_near(t.ac->peak_percent, 0, 0);
	assert_true(link_percent(wide) > 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_a_plan_leaves_room_for_the_headers),
		SCENARIO(test_a_header_that_does_not_fit_refuses_the_detour),
		SCENARIO(test_a_route_keeps_a_plain_next_hop),
		SCENARIO(test_explicit_paths_start_on_the_widest_parallel_link),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
