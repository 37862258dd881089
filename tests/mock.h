// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The host for tests that dictate an engine's inputs themselves. It has a tunnel to every target,
 * and notes what the engine tells it. Nothing floods and no traffic moves unless the test does it.
 * For routers that react to each other, see world/world.h.
 */
#ifndef TESTS_MOCK_H
#define TESTS_MOCK_H

#include "lib/dcm_rebalance.h"
#include "lib/dcm_status.h"
#include "tests/unit.h"

/* Port ids are below this. */
#define MOCK_PORTS 8

struct mock {
	struct dcm_engine *engine;
	struct dcm_host host;

	/* Input: the route that the prefix list denies, or NULL. */
	const struct dcm_route_key *denied;

	/* What the engine has said. A test may reset the counts. */
	struct dcm_signal signals[MOCK_PORTS];
	bool metered[MOCK_PORTS];
	size_t advertisements;
	size_t programs;
	size_t denied_programs;
	size_t events[DCM_EVENT_COUNT];
	struct dcm_plan *plan; /* that has been run, and waits for mock_deliver_plan() */

	/* The routes programmed since the test last set this to 0. More than a batch fails it. */
	size_t burst;
};

/*
 * Makes the engine. `optional` has the batch and the optional callbacks that the test wants: the
 * two below, or its own, whose `arg` is the mock.
 */
void mock_start(struct mock *mock, struct dcm_host optional, uint64_t seed);
void mock_meter(void *arg, uint32_t port, bool on);
void mock_plan(void *arg, struct dcm_plan *plan);

/* Frees the engine, if there is one. */
void mock_stop(struct mock *mock, uint64_t now_ms);

void mock_deliver_plan(struct mock *mock, uint64_t now_ms);

/* Seals and releases a graph, which the engine gets as topology 0, with its own LSP flooded. */
void mock_flood(struct mock *mock, struct dcm_graph *graph, uint64_t self, uint64_t now_ms);

struct dcm_status mock_status(const struct mock *mock, uint64_t now_ms);

#endif /* TESTS_MOCK_H */
