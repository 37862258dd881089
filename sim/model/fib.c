// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/fib.h"

#include "sim/model/labels.h"
#include "sim/model/weights.h"

#define BATCH_MS 10

/* An offloaded route's next hops: those of its IP entry, and then those of its label entry. */
struct split {
	uint32_t ip_count;
	uint32_t label_count;
	struct sim_share items[];
};

struct router {
	struct sim_table routes;
	uint64_t signature; /* of the database that `routes` was computed from */
	struct sim_labels *labels;
	struct split **splits; /* by destination; NULL until the router first asks its engine */

	uint32_t *queue; /* of destinations */
	size_t queue_length;
};

struct sim_fib {
	const struct sim_world *world;
	struct router *routers;

	void (*batch_due)(void *arg);
	void *arg;
	bool batch_scheduled;
};

struct sim_fib *sim_fib_new(const struct sim_world *world, void (*batch_due)(void *arg), void *arg)
{
	struct sim_fib *fib = sim_alloc(1, sizeof(*fib));

	*fib = (struct sim_fib){ .world = world, .batch_due = batch_due, .arg = arg };
	fib->routers = sim_alloc(world->network->node_count, sizeof(*fib->routers));
	return fib;
}

void sim_fib_free(struct sim_fib *fib)
{
	const uint32_t count = fib->world->network->node_count;

	for (struct router *router = fib->routers; router < fib->routers + count; router++) {
		for (uint32_t n = 0; router->splits && n < count; n++)
			free(router->splits[n]);
		sim_labels_free(router->labels);
		free(router->routes.bits);
		free(router->splits);
		free(router->queue);
	}
	free(fib->routers);
	free(fib);
}

void sim_fib_start(struct sim_fib *fib, uint32_t router, struct sim_lsdb *lsdb)
{
	fib->routers[router] = (struct router){
		.routes = sim_lsdb_table(lsdb, router, false, SIM_NONE),
		.signature = sim_lsdb_signature(lsdb, false),
		.labels = sim_labels_new(fib->world, router, lsdb),
	};
}

static void on_batch_due(void *arg, uint32_t router)
{
	struct sim_fib *fib = arg;

	fib->batch_scheduled = false;
	fib->batch_due(fib->arg);
}

static void schedule_batch(struct sim_fib *fib)
{
	struct sim_clock *clock = fib->world->clock;

	if (!fib->batch_scheduled)
		sim_clock_schedule(clock, (clock->now_ms / BATCH_MS + 1) * BATCH_MS, on_batch_due,
				   fib, SIM_NONE);
	fib->batch_scheduled = true;
}

void sim_fib_queue(struct sim_fib *fib, uint32_t router, uint32_t destination)
{
	SIM_APPEND(fib->routers[router].queue, fib->routers[router].queue_length, destination);
	schedule_batch(fib);
}

static void update_routes(struct sim_fib *fib, uint32_t router, const struct sim_lsdb *lsdb)
{
	struct sim_table routes = sim_lsdb_table(lsdb, router, false, SIM_NONE);
	struct router *own = &fib->routers[router];

	for (uint32_t n = 0; n < fib->world->network->node_count; n++)
		if (!sim_table_same(&routes, &own->routes, n))
			sim_fib_queue(fib, router, n);
	free(own->routes.bits);
	own->routes = routes;
	own->signature = sim_lsdb_signature(lsdb, false);
}

static void on_labels_changed(void *arg, uint32_t router)
{
	struct sim_fib *fib = arg;

	if (sim_flow_detours_changed(fib->world->flow, router))
		schedule_batch(fib);
}

void sim_fib_update(struct sim_fib *fib, uint32_t router, struct sim_lsdb *lsdb)
{
	if (fib->routers[router].signature != sim_lsdb_signature(lsdb, false))
		update_routes(fib, router, lsdb);
	sim_labels_update(fib->routers[router].labels, lsdb, on_labels_changed, fib);
}

void sim_fib_route_hops(const struct sim_fib *fib, uint32_t router, uint32_t destination,
			struct sim_hops *hops)
{
	sim_table_hops(&fib->routers[router].routes, fib->world->network, router, destination,
		       hops);
}

void sim_fib_ofa_hops(struct sim_fib *fib, uint32_t router, uint32_t destination,
		      struct sim_hops *hops)
{
	sim_labels_computed(fib->routers[router].labels, destination, hops);
}

/* Returns NULL if the route is not offloaded. */
static struct split *split_new(const struct sim_fib *fib, uint32_t router,
			       struct dcm_engine *engine, uint32_t destination)
{
	const struct sim_network *network = fib->world->network;
	struct sim_shares ip, label;
	struct sim_hops hops;
	struct split *split;
	bool offloaded;

	sim_fib_route_hops(fib, router, destination, &hops);
	offloaded = sim_weights(network, router, engine, destination, SIM_IP, &hops, &ip);
	offloaded |= sim_weights(network, router, engine, destination, SIM_LABELLED, &hops, &label);
	if (!offloaded)
		return NULL;
	split = sim_alloc(1, sizeof(*split) + (ip.count + label.count) * sizeof(*split->items));
	split->ip_count = ip.count;
	split->label_count = label.count;
	memcpy(split->items, ip.items, ip.count * sizeof(*ip.items));
	memcpy(split->items + ip.count, label.items, label.count * sizeof(*label.items));
	return split;
}

bool sim_fib_install(struct sim_fib *fib, uint32_t router, struct dcm_engine *engine)
{
	struct router *own = &fib->routers[router];

	if (!own->queue_length)
		return false;
	if (engine && !own->splits)
		own->splits = sim_alloc(fib->world->network->node_count, sizeof(struct split *));
	for (size_t i = 0; i < own->queue_length; i++) {
		uint32_t destination = own->queue[i];

		sim_flow_changed(fib->world->flow, destination);
		if (!engine)
			continue;
		free(own->splits[destination]);
		own->splits[destination] = split_new(fib, router, engine, destination);
	}
	own->queue_length = 0;
	return true;
}

/*
 * The kernel stops using a next hop as soon as its link is down, and shares its traffic among the
 * others. It cannot see a failure further along an explicit path, so such a path is only cut short.
 */
static void apply_failures(const struct sim_world *world, struct sim_shares *shares)
{
	uint32_t count = shares->count;
	double total = 0;

	shares->count = 0;
	for (uint32_t i = 0; i < count; i++) {
		struct sim_share share = shares->items[i];

		if (world->adjacency_down[share.adjacency] || share.fraction == 0)
			continue;
		for (uint32_t s = 0; s < share.segment_count; s++)
			if (world->adjacency_down[share.segments[s]])
				share.segment_count = s;
		shares->items[shares->count++] = share;
		total += share.fraction;
	}
	for (uint32_t i = 0; i < shares->count; i++)
		shares->items[i].fraction /= total;
}

void sim_fib_forward(void *arg, uint32_t router, uint32_t destination, enum sim_class class,
		     struct sim_shares *shares)
{
	const struct sim_fib *fib = arg;
	const struct router *own = &fib->routers[router];
	const struct split *split = own->splits ? own->splits[destination] : NULL;
	struct sim_hops hops;

	if (class == SIM_DETOURED) {
		sim_labels_installed(own->labels, destination, &hops);
		sim_shares_ecmp(shares, &hops, SIM_DETOURED);
	} else if (split) {
		shares->count = class == SIM_IP ? split->ip_count : split->label_count;
		memcpy(shares->items, split->items + (class == SIM_IP ? 0 : split->ip_count),
		       shares->count * sizeof(*shares->items));
	} else {
		sim_fib_route_hops(fib, router, destination, &hops);
		sim_shares_ecmp(shares, &hops, SIM_LABELLED);
	}
	apply_failures(fib->world, shares);
}
