// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/sampler.h"

#include "sim/base/random.h"

#define PACKET_BYTES	 1000
#define MAX_LATE_PERCENT 2

/*
 * The widest spike filter looks at 2n + 1 rates, and one more sample is needed for the first rate.
 */
#define HISTORY_SAMPLES (2 * DCM_MAX_SPIKE_SAMPLES + 2)

/* A link's totals, with the noise of all readings so far. */
struct port {
	uint32_t link;
	double sent_bytes;
	double dropped_bytes;
};

struct sim_sampler {
	const struct sim_world *world;
	struct sim_counters *counters;
	struct sim_host *host;
	uint64_t random;

	struct port *ports;
	size_t port_count;
	uint64_t read_ms; /* when the ports were last read */
	uint64_t due_ms;  /* when the next reading would be, if it were not late */
};

static double noisy(struct sim_sampler *sampler, double value)
{
	double noise = sampler->world->settings->noise_percent / 100;

	return fmax(value * (1 + noise * sim_random_normal(&sampler->random)), 0);
}

static void read_meter(struct sim_sampler *sampler, uint32_t link)
{
	const struct sim_world *world = sampler->world;
	struct dcm_traffic *traffic = NULL;
	size_t count = 0;
	uint64_t since_ms;
	double *bps = sim_counters_read_meter(sampler->counters, link, &since_ms);

	if (!bps)
		return;
	for (uint32_t n = 0; n < world->network->node_count; n++)
		if (bps[n] >= 1)
			SIM_APPEND(traffic, count,
				   (struct dcm_traffic){ sim_route_key(n),
							 noisy(sampler, bps[n]) });
	dcm_engine_traffic(sim_host_engine(sampler->host), sim_port_id(link), traffic, count,
			   since_ms, world->clock->now_ms);
	free(traffic);
	free(bps);
}

/* The kernel's counters wrap at 64 bits. */
static uint64_t wrapped(double total)
{
	return (uint64_t)fmod(total, 0x1p64);
}

/* A link sends what fits in its capacity, and its qdisc drops the rest. */
static void read_port(struct sim_sampler *sampler, struct port *port, uint64_t time_ms)
{
	const double capacity_bps = sampler->world->network->links[port->link].capacity_bps;
	const double room = capacity_bps * (double)(time_ms - sampler->read_ms) / 8000;
	const double bytes = noisy(sampler, sim_counters_read(sampler->counters, port->link) / 8);
	struct dcm_sample sample = { .time_us = 1000 * time_ms };

	port->sent_bytes += DCM_MIN(bytes, room);
	port->dropped_bytes += DCM_MAX(bytes - room, 0);
	sample.tx_bytes = wrapped(port->sent_bytes);
	sample.tx_packets = wrapped(port->sent_bytes / PACKET_BYTES);
	sample.qdisc_drops = wrapped(port->dropped_bytes / PACKET_BYTES);

	sim_host_wake_if_busy(sampler->host, bytes, room);
	dcm_engine_sample(sim_host_engine(sampler->host), sim_port_id(port->link), &sample,
			  time_ms);
	read_meter(sampler, port->link);
}

static void read_ports(struct sim_sampler *sampler, uint64_t time_ms)
{
	for (size_t i = 0; i < sampler->port_count; i++)
		read_port(sampler, &sampler->ports[i], time_ms);
	sampler->read_ms = time_ms;
}

static sim_event_fn on_timer;

static void start_timer(struct sim_sampler *sampler, uint32_t router)
{
	uint64_t interval_ms = sampler->world->config.sample_interval_ms;
	uint64_t late_ms = sim_random_below(&sampler->random,
					    interval_ms * MAX_LATE_PERCENT / 100 + 1);

	sampler->due_ms += interval_ms;
	sim_clock_schedule(sampler->world->clock, sampler->due_ms + late_ms, on_timer, sampler,
			   router);
}

static void on_timer(void *arg, uint32_t router)
{
	struct sim_sampler *sampler = arg;

	read_ports(sampler, sampler->world->clock->now_ms);
	sim_host_resume(sampler->host);
	start_timer(sampler, router);
}

uint64_t sim_sampler_history_ms(const struct dcm_config *config)
{
	return (uint64_t)HISTORY_SAMPLES * config->sample_interval_ms;
}

struct sim_sampler *sim_sampler_new(const struct sim_world *world, struct sim_counters *counters,
				    struct sim_host *host, uint32_t router, uint64_t seed)
{
	const struct sim_network *network = world->network;
	const uint64_t interval_ms = world->config.sample_interval_ms;
	struct sim_sampler *sampler = sim_alloc(1, sizeof(*sampler));

	*sampler = (struct sim_sampler){ world, counters, host, seed };
	for (uint32_t a = network->first[router]; a < network->first[router + 1]; a++)
		if (sim_network_leads_link(network, a))
			SIM_APPEND(sampler->ports, sampler->port_count,
				   (struct port){ network->adjacencies[a].link });

	sampler->due_ms = world->clock->now_ms - sim_random_below(&sampler->random, interval_ms);
	for (uint64_t i = HISTORY_SAMPLES; i-- > 0;)
		read_ports(sampler, sampler->due_ms - i * interval_ms);
	start_timer(sampler, router);
	return sampler;
}

void sim_sampler_free(struct sim_sampler *sampler)
{
	free(sampler->ports);
	free(sampler);
}
