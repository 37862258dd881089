// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Forwards every flow by each router's own tables, and fails on a loop or a black hole that DCM
 * caused. A full link does not thin out what the next one is offered.
 */
#include "tests/world/world.h"

#include <inttypes.h>
#include <stdio.h>

struct packet {
	const struct flow *flow;
	double bps;
	enum algorithm ofa; /* once it is offloaded */
	int target;
	uint64_t visited; /* routers, since then or since the source */
};

static void forward(const struct router *router, struct packet packet);

double link_percent(const struct link *link)
{
	return 100 * link->offered_bps / (double)link->capacity_bps;
}

double hop_share(const struct entry *entry, int index)
{
	double total = 0;

	for (int i = 0; i < entry->count; i++)
		total += entry->hops[i].weight;
	return entry->hops[index].weight / total;
}

/* The part of an entry's traffic that a primary hop has without an offload. */
static double plain_share(const struct entry *entry, int index)
{
	double total = 0;

	for (int i = 0; i < entry->primary_count; i++)
		total += entry->hops[i].buckets;
	return total ? entry->hops[index].buckets / total : 1.0 / entry->primary_count;
}

double entry_moved(const struct entry *entry, const struct link *link)
{
	for (int i = 0; is_split(entry) && i < entry->primary_count; i++)
		if (entry->hops[i].link == link->index)
			return 1 - hop_share(entry, i) / plain_share(entry, i);
	return 0;
}

/*
 * Labels are too small to count. Plans allow for two SIDs, as docs/srv6.md says, so more count as
 * two.
 */
static double encapsulation_factor(const struct link *first, const struct hop *hop)
{
	int sids = hop->path ? DCM_MIN(srv6_path_sids(hop->path), 2) : 1;

	return uses_srv6(&world.routers[first->from]) ? 1 + (double)srv6_bytes(sids) / PACKET_BYTES
						      : 1;
}

/* The IGP makes loops and holes of its own while it converges, but not for offloaded traffic. */
static void lose(const struct router *router, const struct packet *packet, const char *rule)
{
	uint32_t converging_ms = 0;

	EACH_ROUTER (other)
		converging_ms = DCM_MAX(converging_ms, other->applied.config.spf_delay_ms + 500);
	REQUIRE(!packet->ofa && world.now_ms < world.rerouted_ms + converging_ms, router, rule);
}

/*
 * Adjacency segments forward whatever the routers know. Past a failed link, the load is too high.
 */
static void follow(int source, uint64_t path, double bps)
{
	EACH_LINK (link) {
		if (!HAS(path, link->index) || !link->up || world.routers[link->from].pseudonode)
			continue;
		link->offered_bps += bps;
		link->explicit_bps[source] += bps;
	}
}

static void spread(const struct entry *entry, const struct packet *packet)
{
	double before = 0;

	for (int i = 0; i < entry->count; i++) {
		const struct hop *hop = &entry->hops[i];
		struct link *link = &world.links[hop->link];
		double share = hop_share(entry, i);
		struct packet next = *packet;

		if (!packet->flow->elephant)
			next.bps *= share;
		else if (packet->flow->hash < before || packet->flow->hash >= before + share)
			next.bps = 0;
		before += share;
		if (next.bps == 0 || !link->up)
			continue;
		if (i >= entry->primary_count)
			next.bps *= encapsulation_factor(link, hop);
		if (hop->path) {
			follow(link->from, hop->path, next.bps);
			continue;
		}
		if (i >= entry->primary_count && entry->ofa)
			next = (struct packet){ next.flow, next.bps, entry->ofa, entry->target,
						BIT(link->from) };
		link->offered_bps += next.bps;
		link->route_bps[next.flow->prefix->index] += next.ofa ? 0 : next.bps;
		forward(&world.routers[hop->neighbor], next);
	}
}

static void forward(const struct router *router, struct packet packet)
{
	const struct prefix *prefix = packet.flow->prefix;
	bool to_node = packet.ofa && packet.target < MAX_NODES;
	struct entry label = { 0 };

	if (to_node ? router->index == packet.target : HAS(prefix->exits, router->index)) {
		REQUIRE(HAS(prefix->exits, router->index), router, "a detour must end at an exit");
		return;
	}
	if (HAS(packet.visited, router->index)) {
		lose(router, &packet, "promise 1: traffic must not loop");
		return;
	}
	packet.visited |= BIT(router->index);
	if (!packet.ofa) {
		spread(&router->fib[prefix->index], &packet);
		return;
	}
	label.count = paths_first_hops(router->labels.links[packet.ofa][packet.target],
				       router->index, label.hops);
	label.primary_count = label.count;
	if (!label.count)
		lose(router, &packet, "promise 1: offloaded traffic must find its label");
	spread(&label, &packet);
}

void traffic_update(const struct router *stepper)
{
	double before[MAX_LINKS] = { 0 };

	EACH_LINK (link) {
		before[link->index] = link_percent(link);
		link->offered_bps = 0;
		memset(link->explicit_bps, 0, sizeof(link->explicit_bps));
		memset(link->route_bps, 0, sizeof(link->route_bps));
	}
	EACH_FLOW (flow)
		if (flow->gbps > 0)
			forward(&world.routers[flow->source],
				(struct packet){ flow, flow->gbps * GBPS });
	EACH_LINK (link) {
		double rise = link_percent(link) - before[link->index];

		link->peak_percent = DCM_MAX(link->peak_percent, link_percent(link));
		if (rise < 1e-6)
			continue;
		if (world.traced)
			printf("%7" PRIu64 " link %d rises to %.1f%%\n", world.now_ms, link->index,
			       link_percent(link));
		if (stepper)
			rules_rise(stepper, link, rise);
		link->raised_ms[stepper ? stepper->index : MAX_NODES] = world.now_ms;
	}
}
