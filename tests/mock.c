// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/mock.h"

static void on_advertise(void *arg, uint32_t port, const struct dcm_signal *signal)
{
	struct mock *mock = arg;

	assert_in_range(port, 1, MOCK_PORTS - 1);
	mock->signals[port] = *signal;
	mock->advertisements++;
}

static bool on_permits(void *arg, const struct dcm_route_key *key)
{
	const struct mock *mock = arg;

	return !mock->denied || memcmp(key, mock->denied, sizeof(*key)) != 0;
}

static void on_program(void *arg, const struct dcm_route_key *key)
{
	struct mock *mock = arg;

	mock->programs++;
	mock->denied_programs += !on_permits(mock, key);
	if (mock->host.batch)
		assert_true(++mock->burst <= mock->host.batch);
}

static void on_report(void *arg, const struct dcm_event *event)
{
	struct mock *mock = arg;

	mock->events[event->type]++;
}

static void on_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		      struct dcm_tunnel *tunnel)
{
	tunnel->hops[tunnel->hop_count++] = target->hop;
}

void mock_meter(void *arg, uint32_t port, bool on)
{
	struct mock *mock = arg;

	assert_in_range(port, 1, MOCK_PORTS - 1);
	mock->metered[port] = on;
}

void mock_plan(void *arg, struct dcm_plan *plan)
{
	struct mock *mock = arg;

	assert_null(mock->plan);
	dcm_plan_run(plan);
	mock->plan = plan;
}

void mock_start(struct mock *mock, struct dcm_host optional, uint64_t seed)
{
	*mock = (struct mock){ .host = optional };
	mock->host.advertise = on_advertise;
	mock->host.program = on_program;
	mock->host.report = on_report;
	mock->host.permits = on_permits;
	mock->host.tunnel = on_tunnel;
	mock->engine = dcm_engine_new(&mock->host, mock, seed);
	assert_non_null(mock->engine);
}

void mock_deliver_plan(struct mock *mock, uint64_t now_ms)
{
	struct dcm_plan *plan = mock->plan;

	mock->plan = NULL;
	dcm_engine_planned(mock->engine, plan, now_ms);
}

void mock_stop(struct mock *mock, uint64_t now_ms)
{
	if (mock->plan)
		mock_deliver_plan(mock, now_ms);
	dcm_engine_free(mock->engine);
	mock->engine = NULL;
}

void mock_flood(struct mock *mock, struct dcm_graph *graph, uint64_t self, uint64_t now_ms)
{
	assert_true(dcm_graph_seal(graph));
	dcm_engine_topology(mock->engine, 0, graph, self, now_ms);
	dcm_engine_flooded(mock->engine, now_ms);
	dcm_graph_release(graph);
}

struct dcm_status mock_status(const struct mock *mock, uint64_t now_ms)
{
	struct dcm_status status;

	dcm_status_get(mock->engine, now_ms, &status);
	return status;
}
