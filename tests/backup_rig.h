// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For test_backup.c: routers that share one database. Each link's load is what a test offers
 * it, less what its router has moved away, plus what it has moved there.
 */
#ifndef TESTS_BACKUP_RIG_H
#define TESTS_BACKUP_RIG_H

#include "lib/strategy/backup/dcm_select.h"
#include "tests/mock.h"

#define NODES	       7
#define PREFIXES       16
#define FAR	       1000000
#define SAMPLE_MS      250
#define CAPACITY_BPS   100000000
#define PACKET_BYTES   1000
#define CONGESTION_BIT 30
#define HIGH_BIT       31

enum {
	A,
	B,
	C,
	D
};

/* Its port towards node n is n + 1, and loads are in percent. */
struct router {
	int index;
	struct mock mock;
	struct dcm_config config;
	bool announces;
	bool loose;
	bool overloaded;
	uint32_t metrics[NODES]; /* 0 without a link */
	uint32_t affinities[NODES];
	bool watched[NODES];
	double other_loads[NODES];
	double traffic[PREFIXES];
	double loads[NODES];
	struct dcm_sample counters[NODES];
};

static struct {
	struct router routers[NODES];
	uint32_t prefix_metrics[PREFIXES][NODES]; /* at each router that advertises it, plus 1 */
	int distances[NODES][NODES];
	bool segments;
	bool remote; /* some backups tunnel to any router, as a remote LFA does to its PQ node */
	bool can_meter;
	uint64_t now_ms;
	uint64_t random;
} net;

static struct router *const a = &net.routers[A];

static uint32_t below(uint32_t limit)
{
	net.random = dcm_mix(net.random, 1);
	return (uint32_t)(net.random % limit);
}

static struct dcm_route_key key_of(int prefix)
{
	return (struct dcm_route_key){ 0, 4, { 10, (uint8_t)prefix }, 16 };
}

static int cost_through(int node, int prefix, int exit)
{
	uint32_t metric = net.prefix_metrics[prefix][exit];

	return metric ? net.distances[node][exit] + (int)metric - 1 : FAR;
}

static int cost(int node, int prefix)
{
	int best = FAR;

	for (int exit = 0; exit < NODES; exit++)
		best = DCM_MIN(best, cost_through(node, prefix, exit));
	return best;
}

static bool is_primary(int node, int prefix, int neighbor)
{
	int metric = (int)net.routers[node].metrics[neighbor];

	return metric && cost(node, prefix) < FAR &&
	       cost_through(node, prefix, node) > cost(node, prefix) &&
	       metric + cost(neighbor, prefix) == cost(node, prefix);
}

static void measure_distances(void)
{
	for (int i = 0; i < NODES * NODES; i++) {
		int metric = (int)net.routers[i / NODES].metrics[i % NODES];

		net.distances[i / NODES][i % NODES] = i / NODES == i % NODES ? 0
						      : metric		     ? metric
									     : FAR;
	}
	for (int via = 0; via < NODES; via++)
		for (int from = 0; from < NODES; from++)
			for (int to = 0; to < NODES; to++)
				net.distances[from][to] =
					DCM_MIN(net.distances[from][to],
						net.distances[from][via] + net.distances[via][to]);
}

/* A router that hides from the others still finds itself announced in its own LSP. */
static void give_topology(struct router *self)
{
	struct dcm_graph *graph = dcm_graph_new();

	for (int from = 0; from < NODES; from++) {
		const struct router *router = &net.routers[from];

		dcm_graph_add_node(graph, &(struct dcm_node){ .id = (uint64_t)from,
							      .name = "",
							      .overloaded = router->overloaded });
		for (int to = 0; to < NODES; to++) {
			const struct dcm_link link = {
				.from = (uint64_t)from,
				.to = (uint64_t)to,
				.port = (uint32_t)to + 1,
				.metric = router->metrics[to],
				.capacity_bps = router->watched[to] ? CAPACITY_BPS : 0,
				.activates = router->announces || router == self,
				.has_segment = net.segments,
				.affinity.words = { router->affinities[to] },
			};

			if (link.metric)
				dcm_graph_add_link(graph, &link);
		}
	}
	mock_flood(&self->mock, graph, (uint64_t)self->index, net.now_ms);
}

/* The cheapest other neighbour, whether or not it is loop-free: the engine has to tell. */
static struct dcm_backup find_backup(const struct router *router, int prefix, uint64_t primary)
{
	struct dcm_backup backup = { 0 };
	int best = FAR;

	for (int node = 0; node < NODES; node++) {
		int total = (int)router->metrics[node] + cost(node, prefix);

		if (!router->metrics[node] || (uint64_t)node == primary || total >= best)
			continue;
		best = total;
		backup = (struct dcm_backup){ { (uint32_t)node + 1, (uint64_t)node },
					      router->loose,
					      (uint64_t)node };
	}
	if (net.remote && (net.random + (uint64_t)prefix) % 2)
		backup.release = dcm_mix(net.random, (uint64_t)prefix) % NODES;
	return backup;
}

static void give_routes(const struct router *router)
{
	struct dcm_exit exits[PREFIXES][NODES];
	struct dcm_hop hops[PREFIXES][NODES];
	struct dcm_route routes[PREFIXES];

	for (int prefix = 0; prefix < PREFIXES; prefix++) {
		struct dcm_route *route = &routes[prefix];

		*route = (struct dcm_route){ key_of(prefix), .exits = exits[prefix],
					     .hops = hops[prefix] };
		for (int node = 0; node < NODES; node++) {
			if (is_primary(router->index, prefix, node))
				hops[prefix][route->hop_count++] =
					(struct dcm_hop){ (uint32_t)node + 1, (uint64_t)node };
			if (cost_through(router->index, prefix, node) ==
			    cost(router->index, prefix))
				exits[prefix][route->exit_count++] =
					(struct dcm_exit){ (uint64_t)node };
		}
		if (route->hop_count == 1)
			route->backup = find_backup(router, prefix, hops[prefix][0].neighbor);
	}
	dcm_engine_routes(router->mock.engine, routes, PREFIXES, net.now_ms);
}

/* Makes the engines see what the test has set. */
static void apply(void)
{
	measure_distances();
	for (struct router *router = net.routers; router < net.routers + NODES; router++) {
		if (router->config.strategy != DCM_STRATEGY_BACKUP)
			continue;
		if (!router->mock.engine)
			mock_start(&router->mock, (struct dcm_host){ .meter = mock_meter },
				   below(UINT32_MAX));
		dcm_engine_configure(router->mock.engine, &router->config, net.now_ms);
		for (uint32_t node = 0; node < NODES; node++)
			if (router->metrics[node])
				dcm_engine_port(router->mock.engine,
						&(struct dcm_port_config){ node + 1, "", true,
									   CAPACITY_BPS, 9000 },
						net.now_ms);
		give_topology(router);
		give_routes(router);
	}
}

static int primary_of(const struct router *router, int prefix)
{
	for (int node = 0; node < NODES; node++)
		if (is_primary(router->index, prefix, node))
			return node;
	return -1;
}

/* The share of a prefix on its backup, which then goes to `target`. */
static double moved(const struct router *router, int prefix, struct dcm_target *target)
{
	const uint32_t port = (uint32_t)primary_of(router, prefix) + 1;
	const struct dcm_route_key key = key_of(prefix);
	struct dcm_split split;

	if (!router->mock.engine ||
	    !dcm_engine_split(router->mock.engine, &key, false, &port, 1, &split))
		return 0;
	assert_int_equal(split.detour_count, 1);
	if (target)
		*target = split.detour_targets[0];
	return (double)split.detour_weights[0] /
	       (split.detour_weights[0] + split.primary_weights[0]);
}

static void sample_port(struct router *router, int node)
{
	struct dcm_sample *counters = &router->counters[node];
	struct dcm_traffic traffic[PREFIXES];
	double load = router->other_loads[node];
	size_t count = 0;

	for (int prefix = 0; prefix < PREFIXES; prefix++) {
		struct dcm_target target = { 0 };
		double away = router->traffic[prefix] * moved(router, prefix, &target);
		double kept = router->traffic[prefix] - away;

		load += target.hop.port == (uint32_t)node + 1 ? away : 0;
		if (kept <= 0 || primary_of(router, prefix) != node)
			continue;
		load += kept;
		traffic[count++] = (struct dcm_traffic){ key_of(prefix),
							 kept * CAPACITY_BPS / 100 };
	}
	router->loads[node] = load;
	counters->time_us = net.now_ms * 1000;
	counters->tx_packets += (uint64_t)(DCM_MIN(load, 100) * CAPACITY_BPS / 3200 / PACKET_BYTES);
	counters->qdisc_drops +=
		(uint64_t)(DCM_MAX(load - 100, 0) * CAPACITY_BPS / 3200 / PACKET_BYTES);
	counters->tx_bytes = counters->tx_packets * PACKET_BYTES;
	dcm_engine_sample(router->mock.engine, (uint32_t)node + 1, counters, net.now_ms);
	if (router->mock.metered[node + 1] && net.can_meter)
		dcm_engine_traffic(router->mock.engine, (uint32_t)node + 1, traffic, count,
				   net.now_ms - SAMPLE_MS, net.now_ms);
}

static void run(uint64_t duration_ms)
{
	for (uint64_t end_ms = net.now_ms + duration_ms; net.now_ms < end_ms;) {
		net.now_ms += SAMPLE_MS;
		for (struct router *router = net.routers; router < net.routers + NODES; router++) {
			for (int node = 0; router->mock.engine && node < NODES; node++)
				if (router->metrics[node])
					sample_port(router, node);
			if (!router->mock.engine)
				continue;
			dcm_engine_tick(router->mock.engine, net.now_ms);
			dcm_engine_installed(router->mock.engine, net.now_ms);
		}
	}
}

static void join(int from, int to, uint32_t metric)
{
	net.routers[from].metrics[to] = metric;
	net.routers[to].metrics[from] = metric;
}

static void run_backup(struct router *router)
{
	router->config.strategy = DCM_STRATEGY_BACKUP;
	router->announces = true;
	router->loose = true;
}

static int reset(void **state)
{
	for (int node = 0; node < NODES; node++)
		mock_stop(&net.routers[node].mock, net.now_ms);
	memset(&net, 0, sizeof(net));
	net.now_ms = 1000;
	net.can_meter = true;
	for (int node = 0; node < NODES; node++) {
		net.routers[node].index = node;
		dcm_config_defaults(&net.routers[node].config);
	}
	return 0;
}

/* A alone runs DCM, and all prefixes are at B. */
static int triangle(void **state)
{
	reset(state);
	join(A, B, 10);
	join(A, C, 10);
	join(C, B, 10);
	for (int prefix = 0; prefix < PREFIXES; prefix++)
		net.prefix_metrics[prefix][B] = 1;
	run_backup(a);
	return 0;
}

static void offer(struct router *router, double percent)
{
	for (int prefix = 0; prefix < PREFIXES; prefix++)
		router->traffic[prefix] = percent / PREFIXES;
}

static void surge(uint64_t duration_ms)
{
	apply();
	run(3000);
	offer(a, 120);
	run(duration_ms);
}

static int active(const struct router *router)
{
	int count = 0;

	for (int prefix = 0; prefix < PREFIXES; prefix++)
		count += moved(router, prefix, NULL) > 0;
	return count;
}

static const char *reason(const struct router *router, int prefix)
{
	const struct dcm_route_key key = key_of(prefix);
	struct dcm_route_status status;

	assert_true(dcm_status_route(router->mock.engine, &key, net.now_ms, &status));
	return dcm_reason_name(status.verdict.reason);
}

#endif /* TESTS_BACKUP_RIG_H */
