// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each router reads all its links' counters on a timer of its own, a little late. Noise is in the
 * readings only: the loads that a run reports are the true ones.
 */
#include "lib/link/dcm_monitor.h"
#include "sim/model/world.h"

#define PACKET_BYTES	 1000
#define MAX_LATE_PERCENT 2
#define BOOT_SAMPLES	 (DCM_MONITOR_WINDOW + 1)

static double uncounted_s(const struct sim_world *world)
{
	return (double)(world->now_ms - world->counted_ms) / 1000;
}

static double uncounted_bits(const struct sim_world *world, uint32_t link)
{
	return world->loads->offered_bps[link] * uncounted_s(world);
}

static void count_destinations(struct sim_world *world, uint32_t link, double seconds)
{
	double *bits = world->ports[link].metered_bits;

	for (uint32_t n = 0; bits && n < world->network->node_count; n++)
		bits[n] += world->loads->metered_bps[link][n] * seconds;
}

void sim_sampler_count(struct sim_world *world)
{
	for (uint32_t l = 0; l < world->network->link_count; l++) {
		world->ports[l].offered_bits += uncounted_bits(world, l);
		count_destinations(world, l, uncounted_s(world));
	}
	world->counted_ms = world->now_ms;
}

static void restart_meter(struct sim_world *world, uint32_t link)
{
	struct sim_port *port = &world->ports[link];

	memset(port->metered_bits, 0, world->network->node_count * sizeof(*port->metered_bits));
	count_destinations(world, link, -uncounted_s(world));
	port->metered_ms = world->now_ms;
}

void sim_sampler_meter(struct sim_world *world, uint32_t link, bool on)
{
	struct sim_port *port = &world->ports[link];

	free(port->metered_bits);
	port->metered_bits = on ? sim_alloc(world->network->node_count, sizeof(double)) : NULL;
	sim_flow_meter(world->flow, link, on);
	if (on)
		restart_meter(world, link);
}

static double noisy(struct sim_router *router, double value)
{
	double noise = router->world->scenario->settings.noise_percent / 100;

	return fmax(value * (1 + noise * sim_random_normal(&router->random)), 0);
}

static void read_meter(struct sim_router *router, uint32_t link)
{
	struct sim_world *world = router->world;
	const struct sim_port *port = &world->ports[link];
	const uint64_t since_ms = port->metered_ms;
	struct dcm_traffic *traffic = NULL;
	size_t count = 0;

	if (!port->metered_bits || since_ms == world->now_ms)
		return;
	count_destinations(world, link, uncounted_s(world));
	for (uint32_t n = 0; n < world->network->node_count; n++) {
		double bps = 1000 * port->metered_bits[n] / (double)(world->now_ms - since_ms);

		if (bps >= 1)
			SIM_APPEND(traffic, count,
				   (struct dcm_traffic){ sim_route_key(n), noisy(router, bps) });
	}
	restart_meter(world, link);
	dcm_engine_traffic(router->engine, sim_port_id(link), traffic, count, since_ms,
			   world->now_ms);
	free(traffic);
}

/* As in the kernel, whose counters wrap. */
static uint64_t counter(double total)
{
	return (uint64_t)fmod(total, 0x1p64);
}

static void read_port(struct sim_router *router, uint32_t link, uint64_t now_ms)
{
	const struct sim_world *world = router->world;
	const struct dcm_config *config = &world->config;
	struct sim_port *port = &world->ports[link];
	double room = world->network->links[link].capacity_bps *
		      (double)(now_ms - port->sampled_ms) / 8000;
	double bytes = noisy(router, (port->offered_bits + uncounted_bits(world, link)) / 8);
	struct dcm_sample sample = { .time_us = 1000 * now_ms };

	if (dcm_config_prepares(config) &&
	    100 * bytes >= room * (dcm_config_compute(config, &config->thresholds) - 1) &&
	    bytes > 0) {
		router->needed = true;
		sim_host_resume(router);
	}
	port->sent_bytes += DCM_MIN(bytes, room);
	port->dropped_bytes += DCM_MAX(bytes - room, 0);
	port->offered_bits = -uncounted_bits(world, link);
	port->sampled_ms = now_ms;

	sample.tx_bytes = counter(port->sent_bytes);
	sample.tx_packets = counter(port->sent_bytes / PACKET_BYTES);
	sample.qdisc_drops = counter(port->dropped_bytes / PACKET_BYTES);
	dcm_engine_sample(router->engine, sim_port_id(link), &sample, now_ms);
	read_meter(router, link);
}

static void read_ports(struct sim_router *router, uint64_t now_ms)
{
	const struct sim_network *network = router->world->network;

	for (uint32_t a = network->first[router->index]; a < network->first[router->index + 1]; a++)
		if (sim_leads_link(network, a))
			read_port(router, network->adjacencies[a].link, now_ms);
}

static void schedule_next(struct sim_router *router)
{
	uint64_t interval_ms = router->world->config.sample_interval_ms;
	uint64_t late_ms = sim_random_below(&router->random,
					    interval_ms * MAX_LATE_PERCENT / 100 + 1);

	router->sample_ms += interval_ms;
	sim_schedule(router->world, router->sample_ms + late_ms, SIM_EVENT_SAMPLE, router->index,
		     NULL);
}

uint64_t sim_sampler_boot_ms(const struct dcm_config *config)
{
	return (uint64_t)BOOT_SAMPLES * config->sample_interval_ms;
}

/* The links have been idle and watched for a while when the run starts. */
void sim_sampler_boot(struct sim_router *router)
{
	uint64_t interval_ms = router->world->config.sample_interval_ms;
	uint64_t last_ms = router->world->now_ms - sim_random_below(&router->random, interval_ms);

	for (uint64_t i = BOOT_SAMPLES; i-- > 0;)
		read_ports(router, last_ms - i * interval_ms);
	router->sample_ms = last_ms;
	schedule_next(router);
}

void sim_sampler_read(struct sim_router *router)
{
	read_ports(router, router->world->now_ms);
	sim_host_resume(router);
	schedule_next(router);
}
