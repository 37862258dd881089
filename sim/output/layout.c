// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Routers are drawn at the coordinates that the input gives. If it gives none, they are placed so
 * that distances on the page follow hop counts. That is done by stochastic gradient descent, which
 * repeatedly moves one pair of routers towards its right distance. To keep the work small, the only
 * pairs are neighbours, and each router with a few chosen routers, called pivots.
 */
#include "sim/output/layout.h"

#include "sim/base/random.h"
#include "sim/scenario/spf.h"

#define MAX_PIVOTS 60
#define EPOCHS	   40
#define LAST_RATE  0.05

/* Routers that would overlap are pushed apart, if the network is small enough for that to show. */
#define SPREAD_ROUTERS 300
#define SPREAD_ROUNDS  60
#define SPREAD_ROOM    0.45

struct pair {
	uint32_t a;
	uint32_t b;
	double distance;
};

static bool has_coordinates(const struct sim_network *network)
{
	for (uint32_t n = 1; n < network->node_count; n++)
		if (network->nodes[n].x != network->nodes[0].x ||
		    network->nodes[n].y != network->nodes[0].y)
			return true;
	return false;
}

/* Moves two routers towards the pair's distance, by `part` of the difference. */
static void pull(struct sim_position *positions, struct pair pair, double part)
{
	struct sim_position *a = &positions[pair.a], *b = &positions[pair.b];
	double dx = a->x - b->x, dy = a->y - b->y, length = hypot(dx, dy), move;

	if (length == 0) {
		dx = cos(pair.a + pair.b);
		dy = sin(pair.a + pair.b);
		move = part * -pair.distance / 2;
	} else {
		move = part * (length - pair.distance) / length / 2;
	}
	*a = (struct sim_position){ a->x - move * dx, a->y - move * dy };
	*b = (struct sim_position){ b->x + move * dx, b->y + move * dy };
}

static struct pair *list_pairs(const struct sim_network *network, size_t *count)
{
	const uint32_t pivots = DCM_MIN(network->node_count, MAX_PIVOTS);
	struct pair *pairs = NULL;
	struct sim_spf spf;

	sim_spf_init(&spf, network);
	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		spf.costs[a] = 1;
		SIM_APPEND(pairs, *count,
			   (struct pair){ network->adjacencies[a].from, network->adjacencies[a].to,
					  1 });
	}
	for (uint32_t i = 0; i < pivots; i++) {
		uint32_t pivot = i * network->node_count / pivots;
		double apart = sqrt(network->node_count);

		sim_spf_search(&spf, pivot, false);
		for (uint32_t n = 0; n < network->node_count; n++)
			if (n != pivot)
				SIM_APPEND(pairs, *count,
					   (struct pair){ pivot, n,
							  isinf(spf.distances[n])
								  ? apart
								  : spf.distances[n] });
	}
	sim_spf_free(&spf);
	return pairs;
}

static void arrange(const struct sim_network *network, struct sim_position *positions)
{
	size_t count = 0;
	struct pair *pairs = list_pairs(network, &count);
	double first_rate = 1;
	uint64_t random = 0;

	for (size_t i = 0; i < count; i++)
		first_rate = fmax(first_rate, pairs[i].distance * pairs[i].distance);
	for (int epoch = 0; epoch < EPOCHS; epoch++) {
		double rate = first_rate * pow(LAST_RATE / first_rate, epoch / (EPOCHS - 1.0));

		for (size_t i = 0; i < count; i++) {
			struct pair pair = pairs[sim_random_below(&random, count)];

			pull(positions, pair, fmin(rate / (pair.distance * pair.distance), 1));
		}
	}
	free(pairs);
}

/* Each axis is scaled separately, since using all the room matters more than keeping the shape. */
static void fit(struct sim_position *positions, uint32_t count, double width, double height)
{
	struct sim_position low = positions[0], high = positions[0];

	for (uint32_t n = 1; n < count; n++) {
		low = (struct sim_position){ fmin(low.x, positions[n].x),
					     fmin(low.y, positions[n].y) };
		high = (struct sim_position){ fmax(high.x, positions[n].x),
					      fmax(high.y, positions[n].y) };
	}
	for (struct sim_position *at = positions; at < positions + count; at++) {
		at->x = width * (high.x > low.x ? (at->x - low.x) / (high.x - low.x) : 0.5);
		at->y = height * (high.y > low.y ? (at->y - low.y) / (high.y - low.y) : 0.5);
	}
}

static void spread(struct sim_position *positions, uint32_t count, double room)
{
	for (int round = 0; round < SPREAD_ROUNDS; round++)
		for (uint32_t a = 0; a < count; a++)
			for (uint32_t b = 0; b < a; b++)
				if (hypot(positions[a].x - positions[b].x,
					  positions[a].y - positions[b].y) < room)
					pull(positions, (struct pair){ a, b, room }, 0.5);
}

struct sim_position *sim_layout(const struct sim_network *network, double width, double height)
{
	const uint32_t count = network->node_count;
	struct sim_position *positions = sim_alloc(count, sizeof(*positions));

	for (uint32_t n = 0; n < count; n++)
		positions[n] = (struct sim_position){ network->nodes[n].x, -network->nodes[n].y };
	if (!has_coordinates(network))
		arrange(network, positions);
	fit(positions, count, width, height);
	if (count <= SPREAD_ROUTERS) {
		spread(positions, count, SPREAD_ROOM * sqrt(width * height / count));
		fit(positions, count, width, height);
	}
	return positions;
}
