// SPDX-License-Identifier: GPL-2.0-or-later
/* Declaring the network, and its clock. */
#include "tests/world/world.h"

#include <inttypes.h>
#include <stdlib.h>

struct world world;

const struct strategy *const world_strategies[] = { &stepwise, &local, &proportional, &optimal,
						    &backup };

void world_reset(const struct strategy *strategy, uint64_t seed)
{
	world_free();
	memset(&world, 0, sizeof(world));
	world.strategy = strategy;
	world.seed = seed;
	world.random = seed;
	world.traced = getenv("DCM_TRACE") != NULL;
	world.now_ms = 1000;
	world.definitions[OFA].exclude = BIT(CONGESTION_BIT);
	world.definitions[FLEX].exclude = BIT(RED_BIT);
	world.definitions[FLEX_OFA].exclude = BIT(RED_BIT) | BIT(CONGESTION_BIT);
}

void world_free(void)
{
	EACH_ROUTER (router)
		host_free(router);
}

/* Knuth's MMIX generator, so that a seed means the same on every system. */
uint32_t world_random(uint32_t below)
{
	world.random = world.random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (uint32_t)((world.random >> 32) * below >> 32);
}

bool world_chance(uint32_t percent)
{
	return percent && world_random(100) < percent;
}

void world_fail(const struct router *router, const char *rule)
{
	EACH_LINK (link)
		print_message("link %d: %c-%c metric %u, %3" PRIu64 " Gbit/s, %5.1f%%%s%s%s\n",
			      link->index, 'A' + link->from, 'A' + link->to, link->metric,
			      (uint64_t)(link->capacity_bps / GBPS), link_percent(link),
			      link->up ? "" : " down", link->signal.congested ? " congested" : "",
			      link->signal.high_utilization ? " high" : "");
	EACH_PREFIX (prefix) {
		const struct entry *entry = &router->programmed[prefix->index];

		for (int i = 0; is_split(entry) && i < entry->count; i++)
			print_message("prefix %d: link %d, weight %" PRIu64 ", path %#" PRIx64 "\n",
				      prefix->index, entry->hops[i].link, entry->hops[i].weight,
				      entry->hops[i].path);
	}
	fail_msg("%s, seed %" PRIu64 ", %" PRIu64 " ms, router %c: %s",
		 dcm_strategy_names[world.strategy->type], world.seed, world.now_ms,
		 'A' + router->index, rule);
}

/* Each with the configuration of the README. */
static void add_routers(int last)
{
	assert_in_range(last, 0, MAX_NODES - 1);
	while (world.node_count <= last) {
		struct router *router = &world.routers[world.node_count];
		struct dcm_config *config = &router->input.config;

		router->index = world.node_count++;
		router->input.advert.algorithms = BIT(ALGORITHMS) - 1;
		router->input.advert.node_sids = true;
		router->input.runs_dcm = true;
		router->input.can_meter = true;
		router->input.install_ms = 2 * TICK_MS;
		dcm_config_defaults(config);
		config->congestion_bit = CONGESTION_BIT;
		config->high_utilization_bit = HIGH_BIT;
		config->named_bits.words[0] = BIT(CONGESTION_BIT) | BIT(HIGH_BIT) | BIT(RED_BIT);
		config->flood_throttle_ms = 1000;
		config->spf_delay_ms = 1000;
		config->strategy = world.strategy->type;
		config->via[0] = algorithm_number(OFA);
		config->time_limit_ms = 10000; /* so that a busy machine gets the same answers */
	}
}

static struct link *add_direction(int from, int to, uint32_t metric)
{
	struct link *link = &world.links[world.link_count];

	assert_true(world.link_count < MAX_LINKS);
	*link = (struct link){
		.index = world.link_count++,
		.from = from,
		.to = to,
		.up = true,
		.metric = metric,
		.mtu = 1600,
		.capacity_bps = 100 * GBPS,
	};
	return link;
}

struct link *world_link(int a, int b, uint32_t metric)
{
	struct link *link = add_direction(a, b, metric);

	add_direction(b, a, metric);
	add_routers(DCM_MAX(a, b));
	return link;
}

void world_lan(int pseudonode, uint64_t routers, uint32_t metric)
{
	for (int i = 0; i < MAX_NODES; i++)
		if (HAS(routers, i))
			world_link(i, pseudonode, metric)[1].metric = 0;
	world.routers[pseudonode].pseudonode = true;
	world.routers[pseudonode].input.runs_dcm = false;
}

struct prefix *world_prefix(uint64_t exits, enum algorithm algorithm, uint8_t ip_version)
{
	struct prefix *prefix = &world.prefixes[world.prefix_count];

	assert_true(world.prefix_count < MAX_PREFIXES);
	*prefix = (struct prefix){
		.index = world.prefix_count,
		.key = { algorithm_number(algorithm), ip_version, { 10, world.prefix_count }, 16 },
		.exits = exits,
		.own_sid = true,
		.labelled = true,
	};
	world.prefix_count++;
	return prefix;
}

struct flow *world_flow(int source, const struct prefix *prefix, double gbps)
{
	assert_true(world.flow_count < MAX_FLOWS);
	world.flows[world.flow_count] = (struct flow){ source, prefix, gbps };
	return &world.flows[world.flow_count++];
}

static void apply_input(void)
{
	size_t size = sizeof(world.definitions);
	bool redefined = memcmp(world.definitions, world.applied_definitions, size) != 0;

	memcpy(world.applied_definitions, world.definitions, size);
	EACH_ROUTER (router) {
		host_apply_input(router, redefined);
		igp_apply_input(router);
	}
	traffic_update(NULL);
}

void world_run(uint64_t duration_ms)
{
	uint64_t end_ms = world.now_ms + duration_ms;

	apply_input();
	while (world.now_ms < end_ms) {
		world.now_ms += TICK_MS;
		EACH_LINK (link) {
			link->sound_ms = link->broken ? link->sound_ms : world.now_ms;
			link->unsampled_bits += link->offered_bps * TICK_MS / 1000;
			link->unassessed_bits += link->offered_bps * TICK_MS / 1000;
			for (int i = 0; link->metered && i < world.prefix_count; i++)
				link->route_bits[i] += link->route_bps[i] * TICK_MS / 1000;
		}
		EACH_ROUTER (router) {
			igp_tick(router);
			host_tick(router);
		}
	}
}
