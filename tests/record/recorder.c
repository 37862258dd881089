// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Writes down what the engines of a unit test decide, for `dcmlab test decisions`.
 *
 * The linker puts each __wrap_ function here between a test and lib/, so neither has to know of
 * the recorder. Each test case gets a file in the current folder. A line has the time in
 * milliseconds, the engine's number, and either a call to the host or the answer to a query.
 *
 * This file is also compiled against the commit that the checkout is compared with, so it may use
 * only what the public headers of both have.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/dcm_rebalance.h"
#include "lib/dcm_status.h"
#include "tests/unit.h"

#define MAX_ENGINES 32
#define LINE_SIZE   8192

/* An engine whose host is the recorder, which passes each call on to the test's own host. */
struct recorded {
	const struct dcm_engine *engine;
	unsigned int number;
	struct dcm_host wrapper;
	const struct dcm_host *host;
	void *arg;

	/* Of the latest split of each route's IP entry and label entry, to leave out repetitions. */
	uint64_t split_digests[256][2];
};

static struct recorded engines[MAX_ENGINES];
static unsigned int engines_made;
static uint64_t latest_ms;
static FILE *output;

static char line[LINE_SIZE];
static size_t line_length;

static __attribute__((format(printf, 1, 2))) void put(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	line_length += vsnprintf(line + line_length, LINE_SIZE - line_length, format, arguments);
	va_end(arguments);
	assert_true(line_length < LINE_SIZE);
}

static void end_line(const struct recorded *recorded)
{
	fprintf(output, "%" PRIu64 " #%u %s\n", latest_ms, recorded->number, line);
	line_length = 0;
}

static struct recorded *find(const struct dcm_engine *engine)
{
	for (size_t i = 0; i < MAX_ENGINES; i++)
		if (engines[i].engine == engine)
			return &engines[i];
	abort();
}

static void put_key(const char *call, const struct dcm_route_key *key)
{
	put("%s v%u:%u.%u.%u/%u@%u", call, key->ip_version, key->address[0], key->address[1],
	    key->address[2], key->length, key->algorithm);
}

static void put_target(const struct dcm_target *target)
{
	put(" [type %d ofa %u sid %d%d exit %" PRIu64 " by %u>%" PRIu64, target->type, target->ofa,
	    target->own_sid, target->unlabelled, target->exit, target->hop.port,
	    target->hop.neighbor);
	for (size_t i = 0; i < target->segment_count; i++)
		put(" %u.%u", target->segments[i]->words[0], target->segments[i]->words[1]);
	put("]");
}

static void on_advertise(void *arg, uint32_t port, const struct dcm_signal *signal)
{
	const struct recorded *recorded = arg;

	put("advertise port %u congested %d high %d capacity %" PRIu64 " load %d:%" PRIu64
	    " former %d:%d",
	    port, signal->congested, signal->high_utilization, signal->capacity_bps,
	    signal->has_load, signal->load_bps, signal->has_former_bit, signal->former_bit);
	end_line(recorded);
	recorded->host->advertise(recorded->arg, port, signal);
}

static void on_program(void *arg, const struct dcm_route_key *key)
{
	const struct recorded *recorded = arg;

	put_key("program", key);
	end_line(recorded);
	recorded->host->program(recorded->arg, key);
}

static void on_report(void *arg, const struct dcm_event *event)
{
	const struct recorded *recorded = arg;

	put("report %" PRIu64 " at %" PRIu64 " %s %s dry %d port %u load %.17g share %.17g hold %u",
	    event->sequence, event->time_ms, dcm_event_name(event->type),
	    dcm_reason_name(event->reason), event->dry_run, event->port, event->load_percent,
	    event->share_percent, event->hold_ms);
	put(" prefixes %u", event->prefixes);
	put_key(",", &event->first);
	end_line(recorded);
	recorded->host->report(recorded->arg, event);
}

static bool on_permits(void *arg, const struct dcm_route_key *key)
{
	const struct recorded *recorded = arg;

	put_key("asks permits", key);
	end_line(recorded);
	return recorded->host->permits(recorded->arg, key);
}

static void on_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		      struct dcm_tunnel *tunnel)
{
	const struct recorded *recorded = arg;

	put_key("asks tunnel", key);
	put_target(target);
	end_line(recorded);
	recorded->host->tunnel(recorded->arg, key, target, tunnel);
}

static void on_meter(void *arg, uint32_t port, bool on)
{
	const struct recorded *recorded = arg;

	put("meter port %u %s", port, on ? "on" : "off");
	end_line(recorded);
	recorded->host->meter(recorded->arg, port, on);
}

static void on_plan(void *arg, struct dcm_plan *plan)
{
	const struct recorded *recorded = arg;

	put("plan");
	end_line(recorded);
	recorded->host->plan(recorded->arg, plan);
}

static void on_probe(void *arg, const struct dcm_probe *probe)
{
	const struct recorded *recorded = arg;

	put_key("probe", &probe->key);
	put_target(&probe->target);
	put(" variant %u bytes %u", probe->variant, probe->bytes);
	end_line(recorded);
	recorded->host->probe(recorded->arg, probe);
}

static void on_distribute(void *arg, const struct dcm_flow_table *table, bool present)
{
	const struct recorded *recorded = arg;

	put("distribute %s", present ? "set" : "remove");
	for (size_t i = 0; i < table->count; i++)
		put(" %u:%u", table->ports[i], table->buckets[i]);
	end_line(recorded);
	recorded->host->distribute(recorded->arg, table, present);
}

/* lab/steps/record finds the functions to wrap by these symbols. */
#define WRAP(type, name, ...)                                                                      \
	type __real_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__)

WRAP(struct dcm_engine *, dcm_engine_new, const struct dcm_host *host, void *arg, uint64_t seed)
{
	struct recorded *recorded = find(NULL);
	struct dcm_engine *engine;

	*recorded = (struct recorded){ NULL, ++engines_made, *host, host, arg };
	recorded->wrapper.advertise = on_advertise;
	recorded->wrapper.program = on_program;
	recorded->wrapper.report = on_report;
	recorded->wrapper.permits = on_permits;
	recorded->wrapper.tunnel = on_tunnel;
	recorded->wrapper.meter = host->meter ? on_meter : NULL;
	recorded->wrapper.plan = host->plan ? on_plan : NULL;
	recorded->wrapper.probe = host->probe ? on_probe : NULL;
	recorded->wrapper.distribute = host->distribute ? on_distribute : NULL;
	recorded->engine = engine = __real_dcm_engine_new(&recorded->wrapper, recorded, seed);
	return engine;
}

WRAP(void, dcm_engine_free, struct dcm_engine *engine)
{
	if (engine)
		find(engine)->engine = NULL;
	__real_dcm_engine_free(engine);
}

WRAP(bool, dcm_engine_split, const struct dcm_engine *engine, const struct dcm_route_key *key,
     bool label_entry, const uint32_t *ports, size_t port_count, struct dcm_split *split)
{
	struct recorded *recorded = find(engine);
	uint64_t *previous = &recorded->split_digests[key->address[1]][label_entry];
	bool is_split = __real_dcm_engine_split(engine, key, label_entry, ports, port_count, split);
	uint64_t digest = 0;

	if (!is_split && !*previous)
		return false;
	put_key(label_entry ? "split label" : "split", key);
	for (size_t i = 0; is_split && i < port_count; i++)
		put(" %u*%u", ports[i], split->primary_weights[i]);
	for (size_t i = 0; is_split && i < split->detour_count; i++) {
		put(" + %u>%" PRIu64 "*%u", split->detour_hops[i].port,
		    split->detour_hops[i].neighbor, split->detour_weights[i]);
		put_target(&split->detour_targets[i]);
	}
	for (size_t i = 0; is_split && i < line_length; i++)
		digest = dcm_mix(digest, (uint8_t)line[i]);
	if (digest != *previous)
		end_line(recorded);
	*previous = digest;
	line_length = 0;
	return is_split;
}

static void put_link(const struct dcm_link_status *link)
{
	if (link->from)
		put(" at %s>%s %d%d", link->from, link->to, link->congested,
		    link->high_utilization);
}

static void put_path(const char *name, const struct dcm_path_status *path)
{
	put(" %s", name);
	for (size_t i = 0; i < path->count; i++)
		put(" %s", path->routers[i]);
	for (size_t i = 0; i < path->hop_count; i++)
		put(" %.17g%%", path->hops[i].share_percent);
}

/* What the operator is told about a route, and about the router's ports at that time. */
WRAP(bool, dcm_status_route, const struct dcm_engine *engine, const struct dcm_route_key *key,
     uint64_t now_ms, struct dcm_route_status *status)
{
	struct dcm_port_status port;

	if (!__real_dcm_status_route(engine, key, now_ms, status))
		return false;
	latest_ms = now_ms;
	put_key("status", key);
	put(" %s until %" PRIu64, dcm_reason_name(status->verdict.reason),
	    status->verdict.until_ms);
	put_link(&status->verdict.link);
	put(" ofa %u share %.17g traffic %.17g flags %d%d%d", status->ofa, status->share_percent,
	    status->traffic_bps, status->labels_stay, status->mtu_warning, status->verified);
	put_path("primary", &status->primary);
	put_path("detour", &status->detour);
	put_link(&status->bottleneck);
	for (size_t i = 0; dcm_status_port(engine, i, &port); i++)
		put(", port %u phase %d %s %zu", port.config->id, port.phase,
		    dcm_reason_name(port.reason), port.offloaded_routes);
	end_line(find(engine));
	return true;
}

struct finding_visitor {
	const struct recorded *recorded;
	void (*visit)(void *arg, const struct dcm_finding *finding);
	void *arg;
};

static void on_finding(void *arg, const struct dcm_finding *finding)
{
	const struct finding_visitor *visitor = arg;

	put("finding %d %s algorithm %u ofa %u name %s value %u", finding->type,
	    dcm_reason_name(finding->reason), finding->algorithm, finding->ofa,
	    finding->name ? finding->name : "-", finding->value);
	put_link(&finding->link);
	end_line(visitor->recorded);
	visitor->visit(visitor->arg, finding);
}

WRAP(void, dcm_status_findings, const struct dcm_engine *engine,
     void (*visit)(void *arg, const struct dcm_finding *finding), void *arg)
{
	struct finding_visitor visitor = { find(engine), visit, arg };

	__real_dcm_status_findings(engine, on_finding, &visitor);
}

/* Calls to the host carry no time, so the recorder takes it from these calls into the engine. */
#define WITHOUT_PARENTHESES(...) __VA_ARGS__
#define NOTE_TIME(name, arguments, ...)                                                            \
	WRAP(void, name, struct dcm_engine *engine, ##__VA_ARGS__, uint64_t now_ms)                \
	{                                                                                          \
		latest_ms = now_ms;                                                                \
		__real_##name(WITHOUT_PARENTHESES arguments, now_ms);                              \
	}

NOTE_TIME(dcm_engine_tick, (engine))
NOTE_TIME(dcm_engine_stop, (engine))
NOTE_TIME(dcm_engine_flooded, (engine))
NOTE_TIME(dcm_engine_configure, (engine, config), const struct dcm_config *config)
NOTE_TIME(dcm_engine_planned, (engine, plan), struct dcm_plan *plan)
NOTE_TIME(dcm_engine_probe_returned, (engine, id), const struct dcm_probe_id *id)
NOTE_TIME(dcm_engine_routes, (engine, routes, count), const struct dcm_route *routes, size_t count)
NOTE_TIME(dcm_engine_sample, (engine, port, sample), uint32_t port, const struct dcm_sample *sample)
NOTE_TIME(dcm_engine_topology, (engine, number, graph, self), uint8_t number,
	  struct dcm_graph *graph, uint64_t self)
NOTE_TIME(dcm_rebalance_round, (engine, settled), bool settled)

/* Marks where each run of tests/world/ begins. The symbol is weak, as not every test has one. */
#pragma weak __real_world_reset
WRAP(void, world_reset, const void *strategy, uint64_t seed)
{
	__real_world_reset(strategy, seed);
	engines_made = 0;
	fprintf(output, "seed %" PRIu64 "\n", seed);
}

/* Runs the cases one by one, each with a file of its own. */
WRAP(int, _cmocka_run_group_tests, const char *group, const struct CMUnitTest *tests, size_t count,
     CMFixtureFunction setup, CMFixtureFunction teardown)
{
	int failed = 0;

	for (size_t i = 0; i < count; i++) {
		output = fopen(tests[i].name, "w");
		if (!output)
			abort();
		engines_made = 0;
		latest_ms = 0;
		failed += __real__cmocka_run_group_tests(group, &tests[i], 1, setup, teardown);
		if (fclose(output))
			abort();
	}
	return failed;
}
