// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the scenarios share. Each starts from a triangle, which it may extend before its first run:
 *
 *     A ---- B     A sends `flow` to `prefix`, which is at B
 *      \    /
 *        C
 */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "tests/world/world.h"

struct triangle {
	struct link *ab;
	struct link *ac;
	struct link *cb;
	struct prefix *prefix;
	struct flow *flow;
	struct router_input *a;
	struct dcm_config *config; /* of A */
};

extern struct triangle t;

void scenario_triangle(const struct strategy *strategy, uint64_t seed);

/* For cmocka: the triangle under `stepwise`. */
int scenario_setup(void **state);
int scenario_teardown(void **state);

#define SCENARIO(test) cmocka_unit_test_setup_teardown(test, scenario_setup, scenario_teardown)

/* Long enough for the IGP to converge and every link to be measured. */
#define SETTLE_MS 5000

/* Settles, then offers A-B 120% for 30 s, which relieves it if anything can. */
void surge(void);

/* Puts traffic of its own on a link. */
struct flow *load(const struct link *link, double gbps);

/* Runs until any router reports the event, and returns how long that took. */
uint64_t run_until(enum dcm_event_type type, uint64_t limit_ms);

/* The percentage of a prefix's traffic that A has offloaded. */
double share(const struct prefix *prefix);

struct dcm_route_status route_status(const struct prefix *prefix);
struct dcm_port_status port_status(const struct link *link);

/* A's latest event of a type. */
const struct dcm_event *last_event(enum dcm_event_type type);

/* One of A's findings, or NULL. It holds until the next call. */
const struct dcm_finding *finding(enum dcm_finding_type type);

#define assert_reason(reason, expected)                                                            \
	assert_string_equal(dcm_reason_name(reason), dcm_reason_name(DCM_REASON_##expected))
#define assert_verdict(prefix, expected)                                                           \
	assert_reason(route_status(prefix).verdict.reason, expected)

/* The triangle's prefix has not moved, for this reason. */
#define assert_refused(expected)                                                                   \
	do {                                                                                       \
		assert_verdict(t.prefix, expected);                                                \
		assert_near(share(t.prefix), 0, 0);                                                \
	} while (0)

/* Its offload has ended, for this reason. */
#define assert_ended(expected)                                                                     \
	do {                                                                                       \
		assert_near(share(t.prefix), 0, 0);                                                \
		assert_reason(last_event(DCM_EVENT_TERMINATED)->reason, expected);                 \
	} while (0)

#endif /* TESTS_SCENARIO_H */
