// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Random networks, settings, demands and faults, judged by the rules in world/.
 *
 * DCM_SEED=N runs that seed alone, and DCM_SEEDS=N that many. DCM_STRATEGY names one strategy,
 * and DCM_TEST has a pattern for the tests to run, such as '*srv6*'.
 */
#include "tests/world/world.h"

#include <inttypes.h>
#include <stdlib.h>

#define SEEDS	      100
#define BACKUP_SEEDS  200
#define FEATURE_SEEDS 12
#define DURATION_MS   120000

#define PICK(...)                                                                                  \
	((const uint32_t[]){ __VA_ARGS__ }[world_random(                                           \
		sizeof((const uint32_t[]){ __VA_ARGS__ }) / sizeof(uint32_t))])

/* What a run adds to the network that its seed has made. */
enum feature {
	PLAIN,
	SRV6,
	BATCHES,
	REBALANCING,
};

/* What happened in a strategy's runs, to show that the rules had their chances to be broken. */
struct totals {
	uint64_t seeds;
	uint64_t events[DCM_EVENT_COUNT];
	uint64_t judged_rises;
	uint64_t moved_buckets;
	uint64_t deferred_routes;
	uint64_t loose_backups;
};

static int router_count;

static bool one_in(uint32_t count)
{
	return world_random(count) == 0;
}

static int any_router(void)
{
	return (int)world_random(router_count);
}

static int other_router(int than)
{
	return (than + 1 + (int)world_random(router_count - 1)) % router_count;
}

/* One that starts at a router. */
static struct link *any_link(void)
{
	struct link *link = &world.links[world_random(world.link_count)];

	return link->from < router_count ? link : &world.links[link->index ^ 1];
}

/* A ring with chords, some of them parallel, and at times a broadcast link. */
static void make_links(void)
{
	router_count = 3 + (int)world_random(5);
	for (int i = 0; i < router_count; i++)
		world_link(i, (i + 1) % router_count, PICK(10, 10, 10, 20));
	for (uint32_t chords = world_random(router_count); chords; chords--) {
		int from = any_router();

		world_link(from, other_router(from), PICK(10, 10, 20, 30));
	}
	if (one_in(4))
		world_lan(router_count, BIT(A) | BIT(B) | BIT(2 + world_random(router_count - 2)),
			  PICK(10, 20));
	EACH_LINK (link) {
		link->capacity_bps = PICK(100, 100, 100, 100, 100, 400, 40, 10, 1) * GBPS;
		link->speed_unknown = one_in(40);
		link->no_offload = one_in(30);
	}
	if (one_in(2))
		any_link()->colours = BIT(RED_BIT);
}

/* Timers and thresholds are the same throughout, as the draft expects of an area. */
static void make_settings(void)
{
	static const struct dcm_thresholds thresholds[] = {
		{ 90, 80, 70, 60, 50 },
		{ 90, 80, 70, 60, 50 },
		{ 80, 60, 55, 30, 40 },
	};
	struct dcm_config config = world.routers[A].input.config;

	config.thresholds = thresholds[world_random(COUNT_OF(thresholds))];
	config.flood_throttle_ms = PICK(100, 1000, 1000, 4000);
	config.spf_delay_ms = PICK(50, 1000, 1000, 3000);
	config.step_percent = PICK(2, 5, 5, 5);
	config.load.advertise = world.strategy == &local && !one_in(3);
	config.damping = (struct dcm_damping_config){ PICK(1, 1, 3), 20, 20, 80 };
	config.via[algorithm_number(FLEX)] = algorithm_number(FLEX_OFA);
	EACH_ROUTER (router) {
		router->input.config = config;
		router->input.config.max_offload_percent = PICK(100, 100, 100, 30);
		router->input.can_meter = !one_in(4);
		router->input.install_ms = PICK(10, 20, 50);
		router->input.runs_dcm &= !one_in(20);
		router->input.advert.node_sids = !one_in(15);
		if (one_in(15))
			router->input.advert.algorithms &= ~BIT(1 + world_random(ALGORITHMS - 1));
	}
}

static void make_traffic(void)
{
	bool ipv6 = one_in(3);

	for (uint32_t count = 2 + world_random(5); count; count--) {
		int exit = any_router();
		uint64_t exits = BIT(exit) | (one_in(4) ? BIT(any_router()) : 0);
		struct prefix *prefix = world_prefix(exits, one_in(5) ? FLEX : SHORTEST,
						     ipv6 && one_in(2) ? 6 : 4);

		prefix->own_sid = one_in(2);
		prefix->labelled = prefix->key.algorithm || !one_in(3);
		world_flow(other_router(exit), prefix, world_random(130));
		world_flow(other_router(exit), prefix, world_random(25));
	}
	world.flows[0].elephant = one_in(8);
	world.flows[0].hash = 0.7 + world_random(30) / 100.0;
}

/* Divides each prefix's main flow with a second prefix, so that routes are more and smaller. */
static void split_prefixes(void)
{
	for (int i = 0, count = world.prefix_count; i < count; i++) {
		const struct prefix *prefix = &world.prefixes[i];
		struct prefix *twin = world_prefix(prefix->exits,
						   algorithm_index(prefix->key.algorithm),
						   prefix->key.ip_version);
		struct flow *flow = &world.flows[2 * i];

		twin->own_sid = prefix->own_sid;
		twin->labelled = prefix->labelled;
		flow->gbps /= 2;
		world_flow(flow->source, twin, flow->gbps);
	}
}

/*
 * A backup takes half of a route at once, so it needs smaller routes and wider links to find room.
 * Routers without segment routing, and at times that is all of them, make backups loose.
 */
static void add_backups(void)
{
	bool no_segments = one_in(2);

	split_prefixes();
	EACH_LINK (link)
		link->capacity_bps = DCM_MAX(link->capacity_bps, 100 * GBPS);
	EACH_FLOW (flow)
		flow->gbps *= 1.3;
	EACH_PREFIX (prefix)
		prefix->own_sid = false; /* there is no OFA to have it in */
	EACH_ROUTER (router) {
		bool without = no_segments || one_in(5);

		router->input.config.selection = world_random(DCM_SELECTION_COUNT);
		EACH_LINK (link)
			link->no_segment |= without && link->from == router->index;
	}
}

/* Routes have no labels, and only algorithm 0 is offloaded. An MTU of 1570 has room for one SID. */
static void add_srv6(void)
{
	EACH_ROUTER (router) {
		router->input.config.dataplane = DCM_DATAPLANE_SRV6;
		router->input.config.via[algorithm_number(FLEX)] = 0;
	}
	EACH_PREFIX (prefix) {
		prefix->key.algorithm = 0;
		prefix->own_sid = prefix->labelled = false;
	}
	EACH_LINK (link)
		if (link->index % 2)
			link->mtu = link[-1].mtu = PICK(9000, 9000, 9000, 9000, 1600, 1570, 1500);
}

static void add_batches(void)
{
	if (!world.strategy->uses_backups)
		split_prefixes();
	EACH_ROUTER (router)
		router->input.batch = PICK(1, 1, 2);
}

/* Equal metrics give many routes several next hops. */
static void add_rebalancing(void)
{
	EACH_LINK (link)
		link->metric = link->metric ? 10 : 0;
	EACH_ROUTER (router)
		router->input.config.rebalance.enabled = !one_in(10);
	if (one_in(2))
		add_batches();
}

static void change_demand(void)
{
	struct flow *flow = &world.flows[world_random(world.flow_count)];
	double before = flow->gbps;

	switch (world_random(5)) {
	case 0: /* a spike */
		flow->gbps += 200;
		world_run(PICK(50, 250));
		flow->gbps = before;
		break;
	case 1: /* a ramp */
		for (int i = 0; i < 10; i++) {
			flow->gbps += 4;
			world_run(1000);
		}
		break;
	case 2:
		EACH_FLOW (each)
			each->gbps *= 0.6;
		break;
	default:
		flow->gbps = world_random(140);
	}
}

/* The first link of some detour that is in use, or else `other`. */
static struct link *detour_link(struct link *other)
{
	EACH_ROUTER (router)
		EACH_PREFIX (prefix)
			if (is_split(&router->fib[prefix->index]))
				return &world.links[router->fib[prefix->index]
							    .hops[router->fib[prefix->index].count -
								  1]
							    .link];
	return other;
}

static void change_link(void)
{
	struct link *link = any_link();
	struct link *back = &world.links[link->index ^ 1];

	switch (world_random(10)) {
	case 0:
		link->up = back->up = !link->up;
		break;
	case 1:
		for (uint32_t flaps = 2 * PICK(1, 4); flaps; flaps--) {
			link->up = back->up = !link->up;
			world_run(PICK(300, 2000, 5000));
		}
		break;
	case 2:
		link->metric = PICK(10, 20, 30);
		break;
	case 3:
	case 7:
		link->unsampled = true;
		world_run(PICK(500, 5000, 5000));
		link->unsampled = false;
		break;
	case 4:
		host_reset_counters(link);
		break;
	case 5:
		if (one_in(2))
			link->colours ^= BIT(RED_BIT);
		else
			link->drained = !link->drained;
		break;
	case 8:
	case 9:
		link = detour_link(link);
		for (uint32_t flaps = 2 * PICK(1, 2); flaps; flaps--) {
			link->broken = !link->broken;
			world_run(link->broken ? PICK(200, 2000) : 13000);
		}
		break;
	default:
		link->paused = !link->paused;
	}
}

/* For a few seconds. */
static void change_router(void)
{
	struct router_input *input = &world.routers[any_router()].input;
	const struct router_input before = *input;

	switch (world_random(8)) {
	case 0:
		input->advert.overloaded = true;
		break;
	case 1:
		input->runs_dcm = false;
		break;
	case 2:
		input->config.dry_run = true;
		break;
	case 3:
		input->denied = world_random(BIT(world.prefix_count));
		break;
	case 4:
		input->label_fault = LABELS_MISSING;
		break;
	case 5:
		input->config.max_offload_percent = 10;
		break;
	case 6:
		input->advert.algorithms &= ~BIT(OFA);
		break;
	default:
		input->paused = true;
	}
	world_run(PICK(500, 3000, 8000));
	*input = before;
}

static void count_finding(void *arg, const struct dcm_finding *finding)
{
	*(int *)arg += finding->type == DCM_FINDING_ROUTER_OTHER_BITS;
}

/* The queries can be asked at any time, and tell the truth. */
static void check_status(const struct router *router)
{
	struct dcm_route_status status;
	int suspects = 0;

	dcm_status_findings(router->engine, count_finding, &suspects);
	REQUIRE(!suspects, router, "section 13: routers with the same bits must not be suspected");
	EACH_PREFIX (prefix) {
		const struct entry *entry = &router->programmed[prefix->index];
		bool known = dcm_status_route(router->engine, &prefix->key, world.now_ms, &status);
		double weights[2] = { 0 };

		REQUIRE(known == (entry->count > 0), router, "the status must know every route");
		for (int i = 0; i < entry->count; i++)
			weights[i >= entry->primary_count] += entry->hops[i].weight;
		if (known && !router->applied.config.dry_run)
			assert_near(status.share_percent,
				    100 * weights[1] / (weights[0] + weights[1]), 1e-6);
	}
}

static bool is_plain(void)
{
	bool plain = true;

	EACH_LINK (link)
		plain &= !link->signal.congested && !link->signal.high_utilization;
	EACH_ROUTER (router) {
		plain &= tables_are_even(router);
		EACH_PREFIX (prefix) {
			const struct entry *entry = &router->fib[prefix->index];

			if (router->engine && is_rebalanced(entry))
				plain &= !is_split(entry);
			else
				plain &= !memcmp(entry, &router->routes[prefix->index],
						 sizeof(*entry));
		}
	}
	return plain;
}

/* Promise 4: when the demand is gone, or DCM is, nothing of it remains. */
static void wind_down(void)
{
	bool removed = !one_in(3);

	EACH_ROUTER (router)
		router->input.runs_dcm &= !removed;
	EACH_LINK (link)
		link->paused = false;
	EACH_FLOW (flow)
		flow->gbps = removed ? flow->gbps : 0;
	for (int seconds = 0; seconds < 3600 && !is_plain(); seconds += 5)
		world_run(5000);
	REQUIRE(is_plain(), &world.routers[A], "promise 4: forwarding must become plain again");
}

static void run_seed(const struct strategy *strategy, enum feature feature, uint64_t seed)
{
	world_reset(strategy, seed);
	world_random(1);
	make_links();
	make_settings();
	make_traffic();
	if (strategy->uses_backups)
		add_backups();
	if (feature == SRV6)
		add_srv6();
	else if (feature == BATCHES)
		add_batches();
	else if (feature == REBALANCING)
		add_rebalancing();
	while (world.now_ms < DURATION_MS) {
		world_run(PICK(200, 1000, 5000, 10000, 20000));
		EACH_ROUTER (router)
			if (router->engine)
				check_status(router);
		if (one_in(2))
			change_demand();
		else if (one_in(2))
			change_link();
		else
			change_router();
	}
	wind_down();
	world_free();
}

static uint64_t from_environment(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);

	return text ? strtoull(text, NULL, 10) : fallback;
}

/* Runs the default seeds, or those that the environment asks for. */
static struct totals run_seeds(const struct strategy *strategy, enum feature feature,
			       uint64_t count)
{
	const char *only = getenv("DCM_STRATEGY");
	uint64_t first = from_environment("DCM_SEED", 1);
	struct totals totals = { .seeds = from_environment("DCM_SEEDS",
							   getenv("DCM_SEED") ? 1 : count) };

	if (only && strcmp(only, dcm_strategy_names[strategy->type]) != 0)
		return (struct totals){ 0 };
	for (uint64_t seed = first; seed < first + totals.seeds; seed++) {
		run_seed(strategy, feature, seed);
		for (size_t type = 0; type < DCM_EVENT_COUNT; type++)
			totals.events[type] += world.events[type];
		totals.judged_rises += world.judged_rises;
		totals.moved_buckets += world.moved_buckets;
		totals.deferred_routes += world.deferred_routes;
		totals.loose_backups += world.loose_backups;
	}
	print_message("%s: %" PRIu64 " steps away, %" PRIu64 " judged rises, %" PRIu64
		      " buckets moved, %" PRIu64 " routes deferred, %" PRIu64 " loose backups\n",
		      dcm_strategy_names[strategy->type], totals.events[DCM_EVENT_OFFLOADED],
		      totals.judged_rises, totals.moved_buckets, totals.deferred_routes,
		      totals.loose_backups);
	return totals;
}

static void assert_every_event(const struct totals *totals, uint64_t least)
{
	static const enum dcm_event_type wanted[] = {
		DCM_EVENT_OFFLOADED,  DCM_EVENT_RESTORED,      DCM_EVENT_BLOCKED,
		DCM_EVENT_TERMINATED, DCM_EVENT_CLEARED,       DCM_EVENT_SUPPRESSED,
		DCM_EVENT_STALE,      DCM_EVENT_DETOUR_FAILED,
	};

	for (size_t i = 0; i < COUNT_OF(wanted); i++)
		if (totals->events[wanted[i]] < least)
			fail_msg("only %" PRIu64 " %s events", totals->events[wanted[i]],
				 dcm_event_name(wanted[i]));
}

/* Input: the seeds. Expected: no rule is broken, and each had its chances to be. */
static void test_random_networks_keep_the_rules(void **state)
{
	for (size_t i = 0; i < DCM_STRATEGY_COUNT; i++) {
		struct totals totals;

		if (world_strategies[i]->uses_backups)
			continue;
		totals = run_seeds(world_strategies[i], PLAIN, SEEDS);
		if (totals.seeds < SEEDS)
			continue;
		assert_every_event(&totals, totals.seeds / 5);
		assert_true(totals.judged_rises >= 5 * totals.seeds);
	}
}

/* A backup takes a route in one step, so it needs more seeds to have enough steps to judge. */
static void test_backups_keep_the_rules(void **state)
{
	const struct totals totals = run_seeds(&backup, PLAIN, BACKUP_SEEDS);

	if (totals.seeds < BACKUP_SEEDS)
		return;
	assert_every_event(&totals, totals.seeds / 20);
	assert_true(totals.judged_rises >= totals.seeds / 2);
	assert_true(totals.loose_backups >= totals.seeds / 4);
	assert_true(totals.events[DCM_EVENT_OFFLOADED] >= totals.loose_backups + totals.seeds / 2);
}

static void run_feature(enum feature feature)
{
	for (size_t i = 0; i < DCM_STRATEGY_COUNT; i++) {
		struct totals totals;

		/* The IGP computes no backups for SRv6. */
		if (feature == SRV6 && world_strategies[i]->uses_backups)
			continue;
		totals = run_seeds(world_strategies[i], feature, FEATURE_SEEDS);
		if (totals.seeds < FEATURE_SEEDS)
			continue;
		assert_true(totals.events[DCM_EVENT_OFFLOADED] >= totals.seeds);
		assert_true(feature != BATCHES || totals.deferred_routes > 0);
		assert_true(feature != REBALANCING || totals.moved_buckets >= 10 * totals.seeds);
	}
}

static void test_srv6_keeps_the_rules(void **state)
{
	run_feature(SRV6);
}

static void test_batches_keep_the_rules(void **state)
{
	run_feature(BATCHES);
}

static void test_rebalancing_keeps_the_rules(void **state)
{
	run_feature(REBALANCING);
}

/* Input: a route that joins a port during a measurement, and is then moved whole and unseen. */
static void test_a_rerouted_prefix_is_not_taken_to_be_idle(void **state)
{
	run_seed(&optimal, PLAIN, 342);
	assert_true(world.judged_rises > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_networks_keep_the_rules),
		cmocka_unit_test(test_backups_keep_the_rules),
		cmocka_unit_test(test_srv6_keeps_the_rules),
		cmocka_unit_test(test_batches_keep_the_rules),
		cmocka_unit_test(test_rebalancing_keeps_the_rules),
		cmocka_unit_test(test_a_rerouted_prefix_is_not_taken_to_be_idle),
	};
	const char *only = getenv("DCM_STRATEGY");
	bool known = !only;

	for (size_t i = 0; only && i < DCM_STRATEGY_COUNT; i++)
		known |= !strcmp(only, dcm_strategy_names[i]);
	if (!known) {
		print_error("DCM_STRATEGY names no strategy\n");
		return 1;
	}
	cmocka_set_test_filter(getenv("DCM_TEST"));
	return cmocka_run_group_tests(tests, NULL, NULL);
}
