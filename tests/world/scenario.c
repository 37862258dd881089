// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/world/scenario.h"

struct triangle t;

void scenario_triangle(const struct strategy *strategy, uint64_t seed)
{
	world_reset(strategy, seed);
	t.ab = world_link(A, B, 10);
	t.ac = world_link(A, C, 10);
	t.cb = world_link(C, B, 10);
	t.prefix = world_prefix(BIT(B), SHORTEST, 4);
	t.flow = world_flow(A, t.prefix, 0);
	t.a = &world.routers[A].input;
	t.config = &t.a->config;
}

int scenario_setup(void **state)
{
	scenario_triangle(&stepwise, 1);
	return 0;
}

int scenario_teardown(void **state)
{
	world_free();
	return 0;
}

void surge(void)
{
	world_run(SETTLE_MS);
	t.flow->gbps = 120;
	world_run(30000);
}

struct flow *load(const struct link *link, double gbps)
{
	return world_flow(link->from, world_prefix(BIT(link->to), SHORTEST, 4), gbps);
}

uint64_t run_until(enum dcm_event_type type, uint64_t limit_ms)
{
	uint64_t before = world.events[type];
	uint64_t start_ms = world.now_ms;

	while (world.events[type] == before) {
		if (world.now_ms - start_ms >= limit_ms)
			fail_msg("no %s event in time", dcm_event_name(type));
		world_run(TICK_MS);
	}
	return world.now_ms - start_ms;
}

double share(const struct prefix *prefix)
{
	const struct entry *entry = &world.routers[A].programmed[prefix->index];
	double moved = 0;
	double total = 0;

	for (int i = 0; i < entry->count; i++) {
		total += entry->hops[i].weight;
		moved += i >= entry->primary_count ? entry->hops[i].weight : 0;
	}
	return is_split(entry) ? 100 * moved / total : 0;
}

struct dcm_route_status route_status(const struct prefix *prefix)
{
	struct dcm_route_status status;

	assert_true(dcm_status_route(world.routers[A].engine, &prefix->key, world.now_ms, &status));
	return status;
}

struct dcm_port_status port_status(const struct link *link)
{
	struct dcm_port_status status = { 0 };

	for (size_t i = 0; dcm_status_port(world.routers[link->from].engine, i, &status); i++)
		if (status.config->id == (uint32_t)link->index + 1)
			return status;
	fail_msg("the engine has no such port");
	return status;
}

const struct dcm_event *last_event(enum dcm_event_type type)
{
	const struct dcm_event *last = NULL;
	const struct dcm_event *event;

	for (size_t i = 0; (event = dcm_status_event(world.routers[A].engine, i)); i++)
		last = event->type == type ? event : last;
	assert_non_null(last);
	return last;
}

struct search {
	struct dcm_finding finding;
	bool found;
};

static void match_finding(void *arg, const struct dcm_finding *finding)
{
	struct search *search = arg;

	if (!search->found && finding->type == search->finding.type)
		*search = (struct search){ *finding, true };
}

const struct dcm_finding *finding(enum dcm_finding_type type)
{
	static struct search search;

	search = (struct search){ .finding.type = type };
	dcm_status_findings(world.routers[A].engine, match_finding, &search);
	return search.found ? &search.finding : NULL;
}
