// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The counts are brought up to date only when the loads change. A reading between two changes adds
 * the traffic that has not been counted yet. It then leaves the count at minus that amount, so that
 * the next update adds only what came after the reading.
 */
#include "sim/model/counters.h"

struct counter {
	double bits;
	double *metered_bits; /* by destination, or NULL if the link has no meter */
	uint64_t metered_ms;  /* when the meter was started or last read */
};

struct sim_counters {
	const struct sim_world *world;
	struct counter *links;
	uint64_t counted_ms;
};

struct sim_counters *sim_counters_new(const struct sim_world *world)
{
	struct sim_counters *counters = sim_alloc(1, sizeof(*counters));

	counters->world = world;
	counters->links = sim_alloc(world->network->link_count, sizeof(*counters->links));
	counters->counted_ms = world->clock->now_ms;
	return counters;
}

void sim_counters_free(struct sim_counters *counters)
{
	for (uint32_t l = 0; l < counters->world->network->link_count; l++)
		free(counters->links[l].metered_bits);
	free(counters->links);
	free(counters);
}

static double uncounted_s(const struct sim_counters *counters)
{
	return (double)(counters->world->clock->now_ms - counters->counted_ms) / 1000;
}

static void count_destinations(struct sim_counters *counters, uint32_t link, double seconds)
{
	const struct sim_world *world = counters->world;
	double *bits = counters->links[link].metered_bits;
	const double *bps;

	if (!bits)
		return;
	bps = sim_flow_loads(world->flow)->metered_bps[link];
	for (uint32_t n = 0; n < world->network->node_count; n++)
		bits[n] += bps[n] * seconds;
}

void sim_counters_advance(struct sim_counters *counters)
{
	const struct sim_world *world = counters->world;
	const double *bps = sim_flow_loads(world->flow)->offered_bps;
	const double seconds = uncounted_s(counters);

	for (uint32_t l = 0; l < world->network->link_count; l++) {
		counters->links[l].bits += bps[l] * seconds;
		count_destinations(counters, l, seconds);
	}
	counters->counted_ms = world->clock->now_ms;
}

double sim_counters_read(struct sim_counters *counters, uint32_t link)
{
	const double bps = sim_flow_loads(counters->world->flow)->offered_bps[link];
	const double uncounted_bits = bps * uncounted_s(counters);
	const double bits = counters->links[link].bits + uncounted_bits;

	counters->links[link].bits = -uncounted_bits;
	return bits;
}

static void restart_meter(struct sim_counters *counters, uint32_t link)
{
	const struct sim_world *world = counters->world;
	struct counter *counter = &counters->links[link];

	memset(counter->metered_bits, 0, world->network->node_count * sizeof(double));
	count_destinations(counters, link, -uncounted_s(counters));
	counter->metered_ms = world->clock->now_ms;
}

void sim_counters_set_meter(struct sim_counters *counters, uint32_t link, bool on)
{
	const struct sim_world *world = counters->world;
	struct counter *counter = &counters->links[link];

	free(counter->metered_bits);
	counter->metered_bits = on ? sim_alloc(world->network->node_count, sizeof(double)) : NULL;
	sim_flow_meter(world->flow, link, on);
	if (on)
		restart_meter(counters, link);
}

double *sim_counters_read_meter(struct sim_counters *counters, uint32_t link, uint64_t *since_ms)
{
	const struct sim_world *world = counters->world;
	const struct counter *counter = &counters->links[link];
	const uint64_t elapsed_ms = world->clock->now_ms - counter->metered_ms;
	double *bps;

	if (!counter->metered_bits || !elapsed_ms)
		return NULL;
	count_destinations(counters, link, uncounted_s(counters));
	bps = sim_alloc(world->network->node_count, sizeof(*bps));
	for (uint32_t n = 0; n < world->network->node_count; n++)
		bps[n] = 1000 * counter->metered_bits[n] / (double)elapsed_ms;
	*since_ms = counter->metered_ms;
	restart_meter(counters, link);
	return bps;
}
