// SPDX-License-Identifier: GPL-2.0-or-later
/* The backup strategy, on the routers of backup_rig.h. */
#include "tests/backup_rig.h"

static void every_selection_relieves_and_restores(void **state)
{
	for (int selection = 0; selection < DCM_SELECTION_COUNT; selection++) {
		triangle(state);
		a->config.selection = (enum dcm_selection)selection;
		surge(2000);
		assert_near(a->loads[B], 68, 3);
		assert_near(a->loads[B] + a->loads[C], 120, 0.01);
		assert_int_equal(a->mock.metered[B + 1], selection != DCM_SELECTION_RANDOM);

		/* The link is below the restore threshold, but only with what was moved away. */
		offer(a, 96);
		run(30000);
		assert_true(active(a) > 0);
		assert_near(a->loads[B], 67, 3);

		offer(a, 50);
		run(8000);
		assert_int_equal(active(a), 0);
		assert_string_equal(reason(a, 0), "not-congested");
	}
}

static void without_a_meter_the_selection_is_random(void **state)
{
	net.can_meter = false;
	surge(2000);
	assert_string_equal(reason(a, 0), "measuring");
	run(2000);
	assert_near(a->loads[B], 68, 3);
}

static void nothing_moves_before_enough_samples(void **state)
{
	a->config.backup_samples = 20;
	surge(19 * SAMPLE_MS);
	assert_string_equal(reason(a, 0), "confirming");
	offer(a, 85);
	run(SAMPLE_MS);
	offer(a, 120);
	run(19 * SAMPLE_MS);
	assert_int_equal(active(a), 0);
	run(SAMPLE_MS);
	assert_true(active(a) > 0);
}

static void only_an_elephant_can_relieve_a_link_that_it_fills(void **state)
{
	a->config.selection = DCM_SELECTION_MAXIMUM_FIT;
	apply();
	run(3000);
	offer(a, 4);
	a->traffic[3] = 94;
	run(10000);
	assert_true(a->loads[B] > 90);
	assert_string_equal(reason(a, 3), "not-chosen");

	a->config.selection = DCM_SELECTION_WITH_ELEPHANTS;
	apply();
	run(10000);
	assert_near(moved(a, 3, NULL), 0.5, 0.01);
	assert_true(a->loads[B] < 55);
}

static void the_backups_own_link_is_not_congested(void **state)
{
	a->other_loads[C] = 60;
	surge(20000);
	assert_near(a->loads[C], 78, 2);
	a->other_loads[C] = 95;
	run(2000);
	assert_int_equal(active(a), 0);
	assert_string_equal(reason(a, 0), "busy");
}

static void advertised_affinities_are_obeyed(void **state)
{
	struct router *c = &net.routers[C];
	int count;

	a->config.congestion_bit = CONGESTION_BIT;
	a->config.high_utilization_bit = HIGH_BIT;
	c->watched[B] = true;
	surge(1500);
	assert_near(a->loads[C], 13, 2);

	count = active(a);
	c->affinities[B] = 1U << HIGH_BIT;
	apply();
	run(10000);
	assert_int_equal(active(a), count);

	c->affinities[B] |= 1U << CONGESTION_BIT;
	give_topology(a);
	assert_int_equal(active(a), 0);
}

/* Input: the neighbour's LSP has arrived, but the IGP's SPF has not yet dropped the backup. */
static void no_backup_passes_an_overloaded_router(void **state)
{
	surge(2000);
	assert_true(active(a) > 0);
	net.routers[C].overloaded = true;
	give_topology(a);
	assert_int_equal(active(a), 0);
	run(5000);
	assert_int_equal(active(a), 0);
	assert_string_equal(reason(a, 0), "no-backup");
}

static void a_dry_run_counts_what_it_would_move(void **state)
{
	a->config.dry_run = true;
	surge(20000);
	assert_int_equal(mock_status(&a->mock, net.now_ms).offloaded_routes, 14);
	assert_int_equal(active(a), 0);
}

static void a_backup_that_leads_back_is_pinned_or_unused(void **state)
{
	struct dcm_target target = { 0 };

	join(C, B, 0);
	join(C, D, 10);
	join(D, B, 10);
	a->config.max_offload_percent = 30;
	surge(5000);
	assert_string_equal(reason(a, 0), "no-label");

	net.segments = true;
	apply();
	run(3000);
	assert_near(moved(a, 0, &target), 0.3, 0.01);
	assert_int_equal(target.type, DCM_TARGET_EXPLICIT);
	assert_int_equal(target.segment_count, 2);
	assert_int_equal(target.exit, B);

	a->config.paths.max_labels = 2;
	apply();
	assert_int_equal(active(a), 0);
}

static void of_two_routers_that_back_each_other_only_one_may(void **state)
{
	struct router *c = &net.routers[C];

	surge(3000);
	assert_true(active(a) > 0);
	run_backup(c);
	apply();
	assert_int_equal(active(a), 0);

	offer(c, 120);
	run(10000);
	assert_string_equal(reason(a, 0), "may-loop");
	assert_true(active(c) > 0);
}

static bool tunnel_meets_backups(int node, int release)
{
	bool meets = net.routers[node].announces;

	for (int next = 0; node != release && next < NODES; next++)
		if (net.routers[node].metrics[next] &&
		    (int)net.routers[node].metrics[next] + net.distances[next][release] ==
			    net.distances[node][release])
			meets |= tunnel_meets_backups(next, release);
	return node != release && meets;
}

/* Whether some packet for a prefix can come back to a router. A pinned backup ends at an exit. */
static bool can_loop(int prefix, int node, unsigned int visited)
{
	struct dcm_target target = { 0 };

	if (visited & 1U << node)
		return true;
	moved(&net.routers[node], prefix, &target);
	if (target.type == DCM_TARGET_BACKUP)
		assert_false(tunnel_meets_backups((int)target.hop.neighbor, (int)target.exit));
	for (int next = 0; next < NODES; next++)
		if ((is_primary(node, prefix, next) ||
		     (target.type == DCM_TARGET_BACKUP && target.exit == (uint64_t)next)) &&
		    can_loop(prefix, next, visited | 1U << node))
			return true;
	return false;
}

/* Few metrics, so that ties are common. Returns the number of loops, and adds to `backups`. */
static int congest_random_network(uint64_t seed, bool announced, int *backups)
{
	int loops = 0;

	reset(NULL);
	net.random = seed;
	net.segments = !below(4);
	net.remote = !below(3);
	for (int node = 0; node < NODES; node++) {
		struct router *router = &net.routers[node];

		for (int other = 0; other < node; other++) {
			if (other != node - 1 && below(3))
				continue;
			join(node, other, 1 + below(3));
			router->metrics[other] += !below(4);
			router->other_loads[other] = 130 * below(2);
			net.routers[other].other_loads[node] = 130 * below(2);
		}
		if (below(4))
			run_backup(router);
		router->announces &= announced;
		offer(router, 1);
	}
	for (int prefix = 0; prefix < PREFIXES; prefix++)
		for (uint32_t exits = 1 + below(3); exits; exits--)
			net.prefix_metrics[prefix][below(NODES)] = 1 + below(4);
	apply();
	run(4000);

	for (int node = 0; node < NODES; node++) {
		*backups += active(&net.routers[node]);
		for (int prefix = 0; prefix < PREFIXES; prefix++)
			loops += can_loop(prefix, node, 0);
	}
	return loops;
}

static void no_set_of_routers_can_make_a_loop(void **state)
{
	int unannounced_loops = 0;
	int backups = 0;

	for (uint64_t seed = 1; seed <= 300; seed++)
		if (congest_random_network(seed, true, &backups))
			fail_msg("seed %d has a loop", (int)seed);
	assert_true(backups > 1000);

	/* The same networks do loop if the routers do not know of each other. */
	for (uint64_t seed = 1; seed <= 30; seed++)
		unannounced_loops += congest_random_network(seed, false, &backups);
	assert_true(unannounced_loops > 0);
}

static bool take(void *arg, const struct dcm_candidate *candidate)
{
	*(unsigned int *)arg |= 1U << (int)candidate->bps;
	return true;
}

/* Flows of 1, 2, 5, 6, 20 and 30, in this order by lot: 20, 5, 1, 30, 6, 2. A bit for each size. */
static unsigned int selected(enum dcm_selection selection, double change_bps)
{
	struct dcm_candidate candidates[] = { { 1, 3 }, { 2, 6 },  { 5, 2 },
					      { 6, 5 }, { 20, 1 }, { 30, 4 } };
	unsigned int taken = 0;

	dcm_select(selection, candidates, COUNT_OF(candidates), change_bps, take, &taken);
	return taken;
}

static void each_selection_is_the_drafts(void **state)
{
	const unsigned int mice = 1 << 1 | 1 << 2 | 1 << 5 | 1 << 6;

	assert_int_equal(selected(DCM_SELECTION_RANDOM, 8), 1 << 20);
	assert_int_equal(selected(DCM_SELECTION_NO_ELEPHANTS, 8), 1 << 5 | 1 << 1 | 1 << 6);
	assert_int_equal(selected(DCM_SELECTION_MAXIMUM_FIT, 8), 1 << 6 | 1 << 2);
	assert_int_equal(selected(DCM_SELECTION_MINIMUM_FIT, 8), 1 << 1 | 1 << 2 | 1 << 5);
	assert_int_equal(selected(DCM_SELECTION_WITH_ELEPHANTS, 8), 1 << 6 | 1 << 2);

	assert_int_equal(selected(DCM_SELECTION_NO_ELEPHANTS, 15), mice);
	assert_int_equal(selected(DCM_SELECTION_MAXIMUM_FIT, 15), mice);
	assert_int_equal(selected(DCM_SELECTION_MINIMUM_FIT, 15), mice);
	assert_int_equal(selected(DCM_SELECTION_WITH_ELEPHANTS, 15), 1 << 20);
}

#define IN_TRIANGLE(test) cmocka_unit_test_setup_teardown(test, triangle, reset)

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_TRIANGLE(every_selection_relieves_and_restores),
		IN_TRIANGLE(without_a_meter_the_selection_is_random),
		IN_TRIANGLE(nothing_moves_before_enough_samples),
		IN_TRIANGLE(only_an_elephant_can_relieve_a_link_that_it_fills),
		IN_TRIANGLE(the_backups_own_link_is_not_congested),
		IN_TRIANGLE(advertised_affinities_are_obeyed),
		IN_TRIANGLE(no_backup_passes_an_overloaded_router),
		IN_TRIANGLE(a_dry_run_counts_what_it_would_move),
		IN_TRIANGLE(a_backup_that_leads_back_is_pinned_or_unused),
		IN_TRIANGLE(of_two_routers_that_back_each_other_only_one_may),
		cmocka_unit_test_teardown(no_set_of_routers_can_make_a_loop, reset),
		cmocka_unit_test(each_selection_is_the_drafts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
