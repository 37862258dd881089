// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For test_rebalance.c: one engine whose ports have queues and whose FIB moves buckets as Linux does.
 */
#ifndef TESTS_REBALANCE_RIG_H
#define TESTS_REBALANCE_RIG_H

#include "lib/rebalance/dcm_queue.h"
#include "tests/mock.h"
#include "zebra_dcm/dcm_wire.h"

#define PORTS	     3
#define PACKET_BYTES 1250
#define STEP_MS	     10
#define MBPS	     1e6

struct link {
	double bps;
	double queue_bytes;
	double other_bps; /* of routes that are not rebalanced */
	double backlog;
	double sent;
	double dropped;
};

/* Port N is links[N - 1]. */
static struct bench {
	struct mock mock;
	struct dcm_config config;
	uint64_t now_ms;
	struct link links[PORTS];
	double bps;	     /* spread over all buckets */
	double elephant_bps; /* in bucket 0 */
	bool stalled;	     /* the FIB does not catch up */
	bool bursty;	     /* every third 100 ms has half the load, and the others more */

	uint32_t owners[DCM_BUCKETS];
	int tables;
	struct dcm_flow_table table; /* the latest */
	unsigned int rounds;
	unsigned int elephant_moves;
} bench;

static int held(uint32_t port)
{
	int count = 0;

	for (size_t i = 0; i < DCM_BUCKETS; i++)
		count += bench.owners[i] == port;
	return count;
}

static int wanted(uint32_t port)
{
	int place = dcm_flow_table_find(&bench.table, port);

	return place < 0 ? 0 : bench.table.buckets[place];
}

static void distribute(void *arg, const struct dcm_flow_table *table, bool present)
{
	uint8_t message[DCM_WIRE_TABLE_MAX_SIZE];
	size_t size = dcm_wire_put_table(message, table, present);
	struct dcm_flow_table decoded;

	assert_int_equal(dcm_wire_get_table(message, size, &decoded, &present), DCM_WIRE_OK);
	if (!present) {
		bench.tables--;
		return;
	}
	bench.tables += !bench.tables || !dcm_flow_table_same_ports(&bench.table, &decoded);
	bench.table = decoded;

	for (size_t i = 0; i < DCM_BUCKETS; i++) {
		uint32_t port = 1;

		if (held(bench.owners[i]) <= wanted(bench.owners[i]))
			continue;
		while (held(port) >= wanted(port))
			port++;
		bench.owners[i] = port;
		bench.elephant_moves += !i;
	}
}

static struct dcm_route_key key_of(uint8_t number)
{
	return (struct dcm_route_key){ .ip_version = 4, .address = { 10, number }, .length = 16 };
}

/* Route N leaves by the ports whose digits are in ports[N]. */
static void set_routes(const char *const *ports, size_t count, bool labelled)
{
	static const struct dcm_exit exit = { 9 };
	struct dcm_hop hops[4][4];
	struct dcm_route routes[4];

	for (size_t i = 0; i < count; i++) {
		routes[i] = (struct dcm_route){ .key = key_of((uint8_t)i),
						.labelled = labelled,
						.exit_count = 1,
						.exits = &exit,
						.hop_count = (uint16_t)strlen(ports[i]),
						.hops = hops[i] };
		for (size_t j = 0; ports[i][j]; j++)
			hops[i][j] = (struct dcm_hop){ (uint32_t)(ports[i][j] - '0'), j };
	}
	dcm_engine_routes(bench.mock.engine, routes, count, bench.now_ms);
}

static void set_route(const char *ports)
{
	set_routes(&ports, 1, false);
}

static void set_port(uint32_t port, double mbps, bool known, bool no_offload)
{
	const struct dcm_port_config config = { .id = port,
						.up = true,
						.capacity_bps = known ? (uint64_t)(mbps * MBPS) : 0,
						.no_offload = no_offload };

	bench.links[port - 1].bps = mbps * MBPS;
	bench.links[port - 1].queue_bytes = mbps * MBPS / 8 * 0.06;
	assert_true(dcm_engine_port(bench.mock.engine, &config, bench.now_ms));
}

static void configure(void)
{
	dcm_engine_configure(bench.mock.engine, &bench.config, bench.now_ms);
}

static struct dcm_sample sample_of(const struct link *link)
{
	return (struct dcm_sample){ .time_us = bench.now_ms * 1000,
				    .tx_bytes = (uint64_t)link->sent,
				    .tx_packets = (uint64_t)(link->sent / PACKET_BYTES),
				    .qdisc_drops = (uint64_t)(link->dropped / PACKET_BYTES),
				    .backlog_bytes = (uint64_t)link->backlog };
}

static double offered_bps(uint32_t port)
{
	return bench.links[port - 1].other_bps + bench.bps * held(port) / DCM_BUCKETS +
	       (bench.owners[0] == port ? bench.elephant_bps : 0);
}

static void forward(uint32_t port)
{
	struct link *link = &bench.links[port - 1];
	double scale = !bench.bursty ? 1 : bench.now_ms / 100 % 3 ? 1.25 : 0.5;
	double waiting = link->backlog + scale * offered_bps(port) * STEP_MS / 8000;
	double sent = DCM_MIN(waiting, link->bps * STEP_MS / 8000);

	link->backlog = DCM_MIN(waiting - sent, link->queue_bytes);
	link->sent += sent;
	link->dropped += waiting - sent - link->backlog;
}

static uint64_t moved_off(uint32_t port)
{
	struct dcm_port_status status;

	assert_true(dcm_status_port(bench.mock.engine, port - 1, &status));
	return status.counters.buckets_moved;
}

/* Every round of every test keeps the draft's bound. */
static void assess(void)
{
	uint64_t most[PORTS];

	for (uint32_t port = 1; port <= PORTS; port++) {
		struct dcm_sample sample = sample_of(&bench.links[port - 1]);
		struct dcm_queue_status queue;

		dcm_rebalance_sample(bench.mock.engine, port, &sample, bench.now_ms);
		assert_true(dcm_rebalance_queue(bench.mock.engine, port, bench.now_ms, &queue));
		assert_in_range(queue.index, 0, DCM_INDEX_MAX);
		most[port - 1] = moved_off(port) + queue.index;
	}
	dcm_rebalance_round(bench.mock.engine, !bench.stalled, bench.now_ms);
	for (uint32_t port = 1; port <= PORTS; port++)
		assert_true(moved_off(port) <= most[port - 1]);
	bench.rounds++;
}

/* Returns the bytes that were dropped. */
static double run(double seconds)
{
	uint64_t end_ms = bench.now_ms + (uint64_t)(seconds * 1000);
	double dropped = 0;

	while (bench.now_ms < end_ms) {
		uint32_t interval_ms;

		bench.now_ms += STEP_MS;
		for (uint32_t port = 1; port <= PORTS; port++) {
			struct link *link = &bench.links[port - 1];
			struct dcm_sample sample;

			dropped -= link->dropped;
			forward(port);
			dropped += link->dropped;
			sample = sample_of(link);
			if (bench.now_ms % bench.config.sample_interval_ms == 0)
				dcm_engine_sample(bench.mock.engine, port, &sample, bench.now_ms);
		}
		interval_ms = dcm_rebalance_interval_ms(bench.mock.engine, bench.now_ms);
		if (interval_ms && bench.now_ms % interval_ms == 0)
			assess();
	}
	return dropped;
}

static struct dcm_group_status group(size_t index)
{
	struct dcm_group_status status;

	assert_true(dcm_rebalance_group(bench.mock.engine, index, bench.now_ms, &status));
	return status;
}

/* One route over links of 5 and 20 Mbit/s, and a third link of 20. */
static int setup(void **state)
{
	bench = (struct bench){ .now_ms = 1000000 };
	mock_start(&bench.mock, (struct dcm_host){ .distribute = distribute }, 1);
	dcm_config_defaults(&bench.config);
	bench.config.rebalance.enabled = true;
	configure();
	for (uint32_t port = 1; port <= PORTS; port++)
		set_port(port, port == 1 ? 5 : 20, true, false);
	set_route("12");
	dcm_rebalance_supported(bench.mock.engine, true, bench.now_ms);
	run(2);
	return 0;
}

static int teardown(void **state)
{
	assert_true(!bench.mock.advertisements || dcm_config_can_signal(&bench.config));
	mock_stop(&bench.mock, bench.now_ms);
	return 0;
}

#endif /* TESTS_REBALANCE_RIG_H */
