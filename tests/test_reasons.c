// SPDX-License-Identifier: GPL-2.0-or-later
/* In doubt, nothing moves and the status says why: each prerequisite, left out in turn. */
#include "tests/world/scenario.h"

/* Input: everything is in place. Expected: no finding, and the detour that would be taken. */
static void test_a_sound_network_has_no_finding(void **state)
{
	struct dcm_route_status status;

	world_run(SETTLE_MS);
	for (enum dcm_finding_type type = 0; type < DCM_FINDING_COUNT; type++)
		assert_null(finding(type));
	status = route_status(t.prefix);
	assert_reason(status.verdict.reason, NOT_CONGESTED);
	assert_int_equal(status.primary.count, 2);
	assert_int_equal(status.detour.count, 3);
	assert_string_equal(status.detour.routers[1], "C");
	assert_string_equal(status.detour.hops[0].port_name, "A-C");
}

/* Input: either affinity has no bit, or both have the same. Expected: no signal, no offload. */
static void test_both_affinities_are_needed(void **state)
{
	t.config->congestion_bit = DCM_BIT_UNMAPPED;
	surge();
	assert_refused(NO_AFFINITY);
	assert_non_null(finding(DCM_FINDING_CONGESTION_AFFINITY));
	assert_false(t.ab->signal.high_utilization);

	t.config->congestion_bit = HIGH_BIT;
	surge();
	assert_refused(NO_AFFINITY);
	assert_int_equal(finding(DCM_FINDING_SAME_AFFINITY)->value, HIGH_BIT);

	t.config->high_utilization_bit = DCM_BIT_UNSET;
	surge();
	assert_refused(NO_AFFINITY);
	assert_non_null(finding(DCM_FINDING_HIGH_AFFINITY));
}

/* Input: no offload line. Expected: signals only. */
static void test_without_an_ofa_the_router_only_signals(void **state)
{
	t.config->via[0] = 0;
	surge();
	assert_refused(NOT_CONFIGURED);
	assert_true(t.ab->signal.congested);
	assert_non_null(finding(DCM_FINDING_SIGNAL_ONLY));
}

/* Input: the definition is withdrawn during an offload. Expected: an end. */
static void test_the_ofa_needs_a_definition(void **state)
{
	surge();
	world.definitions[OFA].missing = true;
	world_run(10000);
	assert_ended(NO_DEFINITION);
	assert_reason(finding(DCM_FINDING_ALGORITHM)->reason, NO_DEFINITION);
}

/* Input: a definition that excludes only High Utilization. Expected: refused, with both faults. */
static void test_the_ofa_must_exclude_congestion(void **state)
{
	world.definitions[OFA].exclude = BIT(HIGH_BIT);
	surge();
	assert_refused(NO_EXCLUDE_RULE);
	assert_reason(finding(DCM_FINDING_ALGORITHM)->reason, NO_EXCLUDE_RULE);
	assert_int_equal(finding(DCM_FINDING_EXCLUDES_HIGH)->ofa, 128);
	assert_false(dcm_engine_is_ofa(world.routers[A].engine, 0, 128));
}

static void offload_the_flex_algo(void)
{
	t.prefix->key.algorithm = algorithm_number(FLEX);
	t.config->via[t.prefix->key.algorithm] = algorithm_number(FLEX_OFA);
}

/* Input: an algorithm that is another router's OFA. Expected: refused. */
static void test_another_routers_ofa_is_not_offloaded(void **state)
{
	offload_the_flex_algo();
	world.definitions[FLEX].exclude |= BIT(CONGESTION_BIT);
	surge();
	assert_refused(BASE_IS_OFA);
	assert_reason(finding(DCM_FINDING_ALGORITHM)->reason, BASE_IS_OFA);
}

/* Input: an OFA without its base's constraint, or with another metric. Expected: refused. */
static void test_an_ofa_must_inherit(void **state)
{
	offload_the_flex_algo();
	world.definitions[FLEX_OFA] = world.definitions[OFA];
	surge();
	assert_refused(NOT_INHERITED);
	assert_int_equal(finding(DCM_FINDING_ALGORITHM)->algorithm, 129);

	world.definitions[FLEX_OFA].exclude |= BIT(RED_BIT);
	world.definitions[FLEX_OFA].metric_type = 1;
	surge();
	assert_refused(NOT_INHERITED);
}

/* Input: the detour crosses a router that the base algorithm does not. Expected: refused. */
static void test_a_detour_stays_inside_its_base_algorithm(void **state)
{
	offload_the_flex_algo();
	world.routers[C].input.advert.algorithms &= ~BIT(FLEX);
	surge();
	assert_refused(OUTSIDE_BASE);
	assert_string_equal(route_status(t.prefix).verdict.link.to, "C");
}

/* Input: this router is not in the OFA. Expected: refused. */
static void test_the_router_must_be_in_the_ofa(void **state)
{
	t.a->advert.algorithms &= ~BIT(OFA);
	surge();
	assert_refused(NOT_PARTICIPATING);
}

/* Input: C is outside the OFA; then overloaded. Expected: no path, reported once. */
static void test_no_path_means_no_offload(void **state)
{
	struct node_advert *c = &world.routers[C].input.advert;

	c->algorithms &= ~BIT(OFA);
	surge();
	assert_refused(NO_PATH);
	c->algorithms |= BIT(OFA);
	c->overloaded = true;
	surge();
	assert_refused(NO_PATH);
	assert_int_equal(world.events[DCM_EVENT_BLOCKED], 1);
	assert_reason(finding(DCM_FINDING_BLOCKED)->reason, NO_PATH);
	assert_reason(port_status(t.ab).reason, NO_PATH);
}

/* Input: B does not advertise its link to C. Expected: refused. */
static void test_a_one_way_link_is_not_used(void **state)
{
	t.cb[1].up = false;
	surge();
	assert_refused(ONE_WAY_LINK);
}

/* Input: C stays in the OFA but stops running DCM. Expected: an end, and C is named. */
static void test_a_router_without_dcm_gets_no_traffic(void **state)
{
	surge();
	world.routers[C].input.runs_dcm = false;
	world_run(10000);
	assert_ended(UNKNOWN_CAPACITY);
	assert_refused(UNKNOWN_CAPACITY);
	assert_string_equal(finding(DCM_FINDING_ROUTER_WITHOUT_DCM)->name, "C");
}

/* Input: the primary link's speed is unknown; then the detour's. Expected: refused. */
static void test_capacities_must_be_known(void **state)
{
	t.ab->speed_unknown = true;
	surge();
	assert_refused(NO_CAPACITY);
	assert_string_equal(finding(DCM_FINDING_NO_CAPACITY)->name, "A-B");
	t.ab->speed_unknown = false;
	t.ac->speed_unknown = true;
	surge();
	assert_refused(UNKNOWN_CAPACITY);
}

/* Input: no-offload on the link. Expected: signals only. */
static void test_a_port_may_only_signal(void **state)
{
	t.ab->no_offload = true;
	surge();
	assert_refused(NO_OFFLOAD);
	assert_true(t.ab->signal.congested);
}

/* Input: a prefix list denies one of two prefixes. Expected: the other one moves. */
static void test_a_filter_holds_one_prefix(void **state)
{
	struct flow *other = load(t.ab, 20);

	t.a->denied = BIT(t.prefix->index);
	surge();
	assert_refused(FILTERED);
	assert_between(share(other->prefix), 30, 100);
}

/* Input: the IGP has no label; then one that leads elsewhere. Expected: refused. */
static void test_the_igps_labels_must_follow_the_detour(void **state)
{
	t.a->label_fault = LABELS_MISSING;
	surge();
	assert_refused(NO_LABEL);
	t.a->label_fault = LABELS_ELSEWHERE;
	surge();
	assert_refused(HOPS_DIFFER);
}

/* Input: neither the prefix nor its exit has a SID in the OFA. Expected: the exit is named. */
static void test_an_exit_needs_a_node_sid(void **state)
{
	t.prefix->own_sid = false;
	world.routers[B].input.advert.node_sids = false;
	surge();
	assert_refused(NO_LABEL);
	assert_string_equal(finding(DCM_FINDING_NO_NODE_SID)->name, "B");
}

/* Input: a detour whose first link has an MTU of 1500. Expected: IP moves, with a warning. */
static void test_labelled_packets_stay_where_they_would_not_fit(void **state)
{
	struct entry entry;

	t.ac->mtu = 1500;
	surge();
	assert_between(share(t.prefix), 30, 40);
	assert_false(host_split(&world.routers[A], t.prefix, true, &entry));
	assert_true(route_status(t.prefix).labels_stay && route_status(t.prefix).mtu_warning);
	assert_int_equal(finding(DCM_FINDING_MTU)->value, 1508);

	t.config->payload_mtu = 1496;
	world_run(0);
	assert_ended(RECONFIGURED);
	world_run(30000);
	assert_true(host_split(&world.routers[A], t.prefix, true, &entry));
	assert_false(route_status(t.prefix).labels_stay || route_status(t.prefix).mtu_warning);
}

/* Input: a Flex-Algo's packets, which would gain a label. Expected: they need 4 bytes more. */
static void test_a_flex_algo_is_refused_where_it_would_not_fit(void **state)
{
	offload_the_flex_algo();
	t.prefix->own_sid = false;
	t.ac->mtu = 1507;
	surge();
	assert_refused(MTU);
	t.ac->mtu = 1508;
	surge();
	assert_between(share(t.prefix), 30, 40);
}

/* Input: C signals High Utilization with a bit that A has no name for. Expected: still a stop. */
static void test_an_unknown_bit_stops_the_steps(void **state)
{
	world.routers[C].input.config.high_utilization_bit = 20;
	load(t.cb, 40);
	surge();
	assert_verdict(t.prefix, UNKNOWN_AFFINITY);
	assert_between(t.cb->peak_percent, 70, 80);
	assert_string_equal(finding(DCM_FINDING_ROUTER_OTHER_BITS)->name, "C");
}

/* Input: C's High Utilization bit means something else to A. Expected: seen once C congests. */
static void test_congestion_without_high_utilization_is_reported(void **state)
{
	struct flow *other = load(t.cb, 0);

	world.routers[C].input.config.high_utilization_bit = RED_BIT;
	world_run(SETTLE_MS);
	other->gbps = 95;
	world_run(3000);
	assert_string_equal(finding(DCM_FINDING_ROUTER_OTHER_BITS)->name, "C");
	dcm_engine_clear_damping(world.routers[A].engine, NULL, world.now_ms);
	assert_null(finding(DCM_FINDING_ROUTER_OTHER_BITS));
}

/* Input: timers shorter than the IGP's allow. Expected: the values that they should have. */
static void test_short_timers_are_reported(void **state)
{
	t.config->offload_interval_ms = 1999;
	t.config->convergence_ms = 1499;
	world_run(0);
	assert_int_equal(finding(DCM_FINDING_SHORT_INTERVAL)->value, 2000);
	assert_int_equal(finding(DCM_FINDING_SHORT_CONVERGENCE)->value, 1500);
}

static void count_route(void *arg, const struct dcm_route_status *status)
{
	*(int *)arg += 1;
	assert_near(status->share_percent, share(t.prefix), 1e-6);
}

/* Input: an offload of one route of two. Expected: the summary agrees with the traffic. */
static void test_the_status_tells_what_is_forwarded(void **state)
{
	struct dcm_status status;
	int visited = 0;

	load(t.ac, 1);
	surge();
	dcm_status_get(world.routers[A].engine, world.now_ms, &status);
	assert_int_equal(status.ports, 2);
	assert_int_equal(status.congested_ports, 1);
	assert_int_equal(status.routes, 2);
	assert_int_equal(status.offloaded_routes, 1);
	assert_int_equal(status.counters.route_updates, world.events[DCM_EVENT_OFFLOADED]);
	assert_near(port_status(t.ab).load_percent, link_percent(t.ab), 0.1);
	assert_near(port_status(t.ab).share_percent, share(t.prefix), 1e-6);
	dcm_status_offloads(world.routers[A].engine, world.now_ms, count_route, &visited);
	assert_int_equal(visited, 1);

	dcm_engine_clear_counters(world.routers[A].engine);
	assert_int_equal(port_status(t.ab).counters.samples, 0);
}

/* Input: more events than the history holds. Expected: the latest, in order, until cleared. */
static void test_the_history_keeps_the_latest_events(void **state)
{
	struct dcm_engine *engine;

	for (int i = 0; i < DCM_HISTORY_SIZE + 10; i++) {
		t.a->paused = !t.a->paused;
		world_run(0);
	}
	engine = world.routers[A].engine;
	for (size_t i = 0; i < DCM_HISTORY_SIZE; i++)
		assert_int_equal(dcm_status_event(engine, i)->sequence, i + 11);
	assert_null(dcm_status_event(engine, DCM_HISTORY_SIZE));
	dcm_engine_clear_history(engine);
	assert_null(dcm_status_event(engine, 0));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(test_a_sound_network_has_no_finding),
		SCENARIO(test_both_affinities_are_needed),
		SCENARIO(test_without_an_ofa_the_router_only_signals),
		SCENARIO(test_the_ofa_needs_a_definition),
		SCENARIO(test_the_ofa_must_exclude_congestion),
		SCENARIO(test_another_routers_ofa_is_not_offloaded),
		SCENARIO(test_an_ofa_must_inherit),
		SCENARIO(test_a_detour_stays_inside_its_base_algorithm),
		SCENARIO(test_the_router_must_be_in_the_ofa),
		SCENARIO(test_no_path_means_no_offload),
		SCENARIO(test_a_one_way_link_is_not_used),
		SCENARIO(test_a_router_without_dcm_gets_no_traffic),
		SCENARIO(test_capacities_must_be_known),
		SCENARIO(test_a_port_may_only_signal),
		SCENARIO(test_a_filter_holds_one_prefix),
		SCENARIO(test_the_igps_labels_must_follow_the_detour),
		SCENARIO(test_an_exit_needs_a_node_sid),
		SCENARIO(test_labelled_packets_stay_where_they_would_not_fit),
		SCENARIO(test_a_flex_algo_is_refused_where_it_would_not_fit),
		SCENARIO(test_an_unknown_bit_stops_the_steps),
		SCENARIO(test_congestion_without_high_utilization_is_reported),
		SCENARIO(test_short_timers_are_reported),
		SCENARIO(test_the_status_tells_what_is_forwarded),
		SCENARIO(test_the_history_keeps_the_latest_events),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
