// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Forwarding, as zebra installs it and the kernel does it. Hashing is taken to be perfect, so a
 * next hop gets exactly its weight's share.
 */
#include "lib/dcm_status.h"
#include "sim/model/world.h"

/* Changes reach the kernel at the next multiple of this, all routers' together. */
#define INSTALL_MS 10

/* zebra scales the largest weight of an IP route to this, rounding the others down. */
#define LARGEST_IP_WEIGHT 254

/* An offloaded route's next hops: those of its IP entry, then those of its label entry. */
struct sim_split {
	uint32_t counts[SIM_DETOURED];
	struct sim_share items[];
};

void sim_fib_schedule(struct sim_world *world)
{
	if (!world->install_pending)
		sim_schedule(world, (world->now_ms / INSTALL_MS + 1) * INSTALL_MS,
			     SIM_EVENT_INSTALL, 0, NULL);
	world->install_pending = true;
}

void sim_fib_program(struct sim_router *router, uint32_t destination)
{
	SIM_APPEND(router->pending, router->pending_count, destination);
	sim_fib_schedule(router->world);
}

static void add_share(struct sim_shares *shares, uint32_t adjacency, enum sim_class class,
		      double weight)
{
	if (weight > 0)
		shares->items[shares->count++] = (struct sim_share){ adjacency, class, weight };
}

void sim_fib_ecmp(const struct sim_hops *hops, enum sim_class class, struct sim_shares *shares)
{
	for (uint32_t i = 0; i < hops->count; i++)
		add_share(shares, hops->adjacencies[i], class, 1.0 / hops->count);
}

static void round_to_ip_weights(struct sim_shares *shares)
{
	double largest = 0;

	for (uint32_t i = 0; i < shares->count; i++)
		largest = fmax(largest, shares->items[i].fraction);
	for (uint32_t i = 0; i < shares->count; i++)
		shares->items[i].fraction =
			fmax(floor(shares->items[i].fraction * LARGEST_IP_WEIGHT / largest), 1);
}

/* Longer label stacks leave room for fewer next hops in a kernel route, and zebra takes a prime. */
static int slot_count(const struct sim_shares *shares)
{
	uint32_t labels = 1;

	for (uint32_t s = 0; s < shares->count; s++)
		labels = DCM_MAX(labels, shares->items[s].segment_count + 1);
	return (int)dcm_lfib_slots(labels, false);
}

/* The LFIB repeats next hops over a fixed number of slots. Spare ones go by largest remainder. */
static void round_to_slots(struct sim_shares *shares)
{
	double total = 0, remainders[SIM_COUNT(shares->items)] = { 0 };
	const int slots = slot_count(shares);
	int spare = slots;

	for (uint32_t i = 0; i < shares->count; i++)
		total += shares->items[i].fraction;
	for (uint32_t i = 0; i < shares->count; i++) {
		double *weight = &shares->items[i].fraction;

		remainders[i] = modf(*weight * slots / total, weight);
		spare -= (int)*weight;
	}
	for (; shares->count && spare > 0; spare--) {
		uint32_t best = 0;

		for (uint32_t i = 1; i < shares->count; i++)
			if (remainders[i] > remainders[best])
				best = i;
		shares->items[best].fraction++;
		remainders[best] = -1;
	}
}

static uint32_t adjacency_of(const struct sim_router *router, const struct dcm_hop *hop)
{
	const struct sim_network *network = router->world->network;
	uint32_t a = sim_network_adjacency(network, router->index, (uint32_t)hop->neighbor);

	while (sim_port_id(network->adjacencies[a].link) != hop->port)
		a++;
	return a;
}

static struct sim_share detour_share(const struct sim_router *router, const struct dcm_split *split,
				     uint32_t index)
{
	const struct dcm_target *target = &split->detour_targets[index];
	struct sim_share share = { adjacency_of(router, &split->detour_hops[index]), SIM_DETOURED,
				   split->detour_weights[index] };

	if (target->type == DCM_TARGET_BACKUP)
		share.class = SIM_LABELLED;
	if (target->type != DCM_TARGET_EXPLICIT)
		return share;
	share.class = SIM_EXPLICIT;
	for (; share.segment_count < target->segment_count; share.segment_count++)
		share.segments[share.segment_count] =
			target->segments[share.segment_count]->words[0];
	return share;
}

/* False, with equal shares, if the engine leaves this entry as the IGP has it. */
static bool ask_engine(const struct sim_router *router, uint32_t destination, enum sim_class class,
		       const struct sim_hops *hops, struct sim_shares *shares)
{
	const struct dcm_route_key key = sim_route_key(destination);
	uint32_t ports[DCM_MAX_HOPS] = { 0 };
	struct dcm_split split;

	shares->count = 0;
	for (uint32_t i = 0; i < hops->count; i++)
		ports[i] =
			sim_port_id(router->world->network->adjacencies[hops->adjacencies[i]].link);
	if (!dcm_engine_split(router->engine, &key, class == SIM_LABELLED, ports, hops->count,
			      &split)) {
		sim_fib_ecmp(hops, SIM_LABELLED, shares);
		return false;
	}
	for (uint32_t i = 0; i < hops->count; i++)
		add_share(shares, hops->adjacencies[i], SIM_LABELLED, split.primary_weights[i]);
	for (uint32_t i = 0; i < split.detour_count; i++)
		shares->items[shares->count++] = detour_share(router, &split, i);
	if (class == SIM_IP)
		round_to_ip_weights(shares);
	else
		round_to_slots(shares);
	return true;
}

static struct sim_split *split_new(const struct sim_router *router, uint32_t destination)
{
	const struct sim_network *network = router->world->network;
	struct sim_shares ip, label;
	struct sim_split *split;
	struct sim_hops hops;
	bool offloaded;

	sim_table_hops(&router->table, network, router->index, destination, &hops);
	offloaded = ask_engine(router, destination, SIM_IP, &hops, &ip);
	offloaded |= ask_engine(router, destination, SIM_LABELLED, &hops, &label);
	if (!offloaded)
		return NULL;
	split = sim_alloc(1, sizeof(*split) + (ip.count + label.count) * sizeof(*split->items));
	split->counts[SIM_IP] = ip.count;
	split->counts[SIM_LABELLED] = label.count;
	memcpy(split->items, ip.items, ip.count * sizeof(*ip.items));
	memcpy(split->items + ip.count, label.items, label.count * sizeof(*label.items));
	return split;
}

/* A link's offload reverses when it shrinks after growing, for whatever reason, or the other way. */
static void count_reversals(const struct sim_router *router)
{
	struct sim_world *world = router->world;
	struct dcm_port_status status;

	for (size_t i = 0; dcm_status_port(router->engine, i, &status); i++) {
		struct sim_port *port = &world->ports[status.config->id - 1];
		double moved = status.share_percent * (double)status.offloaded_routes;
		int direction = (moved > port->moved) - (moved < port->moved);

		if (!direction)
			continue;
		world->result->reversals += direction == -port->direction &&
					    world->now_ms >= world->zero_ms;
		port->direction = direction;
		port->moved = moved;
	}
}

void sim_fib_install(struct sim_router *router)
{
	const size_t count = router->pending_count;

	router->pending_count = 0;
	for (size_t i = 0; i < count; i++) {
		uint32_t destination = router->pending[i];

		sim_flow_changed(router->world->flow, destination);
		if (!router->awake)
			continue;
		free(router->splits[destination]);
		router->splits[destination] = split_new(router, destination);
	}
	if (!count || !router->awake)
		return;
	count_reversals(router);
	dcm_engine_installed(router->engine, router->world->now_ms);
	sim_host_resume(router);
}

void sim_fib_free(struct sim_router *router)
{
	for (uint32_t n = 0; router->splits && n < router->world->network->node_count; n++)
		free(router->splits[n]);
	free(router->splits);
	free(router->pending);
}

/* The kernel stops using a next hop as soon as its link is down, but cannot know of links beyond. */
static void keep_alive(const struct sim_world *world, struct sim_shares *shares)
{
	uint32_t count = shares->count;
	double total = 0;

	shares->count = 0;
	for (uint32_t i = 0; i < count; i++) {
		struct sim_share share = shares->items[i];

		if (world->down[share.adjacency] || share.fraction == 0)
			continue;
		for (uint32_t s = 0; s < share.segment_count; s++)
			if (world->down[share.segments[s]])
				share.segment_count = s;
		shares->items[shares->count++] = share;
		total += share.fraction;
	}
	for (uint32_t i = 0; i < shares->count; i++)
		shares->items[i].fraction /= total;
}

static bool use_labels(struct sim_router *router, size_t generation, uint32_t destination,
		       struct sim_shares *shares)
{
	struct sim_hops hops;

	sim_igp_label_hops(router, generation, destination, &hops);
	sim_fib_ecmp(&hops, SIM_DETOURED, shares);
	keep_alive(router->world, shares);
	return shares->count;
}

/*
 * An OFA label keeps its old next hops for the drain time, if it had any. One that is withdrawn
 * goes on forwarding for the convergence time.
 */
static void forward_detoured(struct sim_router *router, uint32_t destination,
			     struct sim_shares *shares)
{
	const struct sim_world *world = router->world;
	size_t settled = router->label_count - 1;

	while (settled &&
	       world->now_ms < router->labels[settled].spf_ms + dcm_config_drain_ms(&world->config))
		settled--;
	for (size_t i = settled; i < router->label_count; i++)
		if (use_labels(router, i, destination, shares))
			return;
	for (size_t i = settled;
	     i &&
	     world->now_ms < router->labels[i].spf_ms + dcm_config_convergence_ms(&world->config);
	     i--)
		if (use_labels(router, i - 1, destination, shares))
			return;
}

void sim_fib_forward(void *arg, uint32_t index, uint32_t destination, enum sim_class class,
		     struct sim_shares *shares)
{
	struct sim_world *world = arg;
	struct sim_router *router = &world->routers[index];
	const struct sim_split *split = router->splits ? router->splits[destination] : NULL;
	struct sim_hops hops;

	if (class == SIM_DETOURED) {
		forward_detoured(router, destination, shares);
		return;
	}
	if (split) {
		shares->count = split->counts[class];
		memcpy(shares->items, split->items + (class == SIM_IP ? 0 : split->counts[SIM_IP]),
		       shares->count * sizeof(*shares->items));
	} else {
		sim_table_hops(&router->table, world->network, index, destination, &hops);
		sim_fib_ecmp(&hops, SIM_LABELLED, shares);
	}
	keep_alive(world, shares);
}
