// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's host. Every router is one prefix, with a SID of its own in both algorithms.
 *
 * An engine whose links have never been near congestion makes no use of the routes, and of the
 * topology it needs at most the failures and other routers' congestion. In a large network nearly
 * all are such, so they get no more until they need it. `wake_all` gives everything to every
 * engine, and tests check that this changes nothing.
 */
#include <time.h>

#include "lib/strategy/explicit/dcm_plan.h"
#include "sim/model/world.h"

/* Large enough that labels never stop a detour. */
#define LINK_MTU (UINT16_MAX + 64)

struct dcm_route_key sim_route_key(uint32_t destination)
{
	return (struct dcm_route_key){
		.ip_version = 4,
		.address = { 10, (uint8_t)(destination >> 16), (uint8_t)(destination >> 8),
			     (uint8_t)destination },
		.length = 32,
	};
}

static uint32_t destination_of(const struct dcm_route_key *key)
{
	return (uint32_t)key->address[1] << 16 | (uint32_t)key->address[2] << 8 | key->address[3];
}

static void copy_hops(const struct sim_network *network, const struct sim_hops *hops,
		      struct dcm_hop *copies)
{
	for (uint32_t i = 0; i < hops->count; i++) {
		const struct sim_adjacency *hop = &network->adjacencies[hops->adjacencies[i]];

		copies[i] = (struct dcm_hop){ sim_port_id(hop->link), hop->to };
	}
}

static void on_advertise(void *arg, uint32_t port, const struct dcm_signal *signal)
{
	struct sim_router *router = arg;

	router->world->ports[port - 1].signal = *signal;
	router->needed |= signal->congested;
	sim_igp_changed(router);
}

static void on_program(void *arg, const struct dcm_route_key *key)
{
	struct sim_router *router = arg;
	struct sim_world *world = router->world;

	sim_fib_program(router, destination_of(key));
	if (world->now_ms < world->zero_ms)
		return;
	world->result->route_updates++;
	world->result->last_update_ms = world->now_ms - world->zero_ms;
}

static void trace(const struct sim_router *router, const struct dcm_event *event)
{
	const struct sim_world *world = router->world;
	const struct sim_network *network = world->network;
	char *name = event->port ? sim_link_name(network, event->port - 1)
				 : sim_printable(network->nodes[router->index].name);

	sim_print(world->trace, "%9.3f  %s: %s",
		  ((double)world->now_ms - (double)world->zero_ms) / 1000, name,
		  dcm_event_name(event->type));
	if (event->reason)
		sim_print(world->trace, " (%s)", dcm_reason_name(event->reason));
	if (event->port)
		sim_print(world->trace, ", load %.1f%%, moved %.1f%%", event->load_percent,
			  event->share_percent);
	if (event->prefixes)
		sim_print(world->trace, ", prefixes %u", event->prefixes);
	sim_print(world->trace, "\n");
	free(name);
}

static void on_report(void *arg, const struct dcm_event *event)
{
	const struct sim_router *router = arg;

	if (router->world->trace)
		trace(router, event);
}

static bool on_permits(void *arg, const struct dcm_route_key *key)
{
	return true;
}

static void on_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		      struct dcm_tunnel *tunnel)
{
	struct sim_router *router = arg;
	struct sim_hops hops;

	if (target->type != DCM_TARGET_OFA) {
		tunnel->hops[tunnel->hop_count++] = target->hop;
		return;
	}
	sim_igp_label_hops(router, router->label_count - 1, destination_of(key), &hops);
	copy_hops(router->world->network, &hops, tunnel->hops);
	tunnel->hop_count = (uint16_t)hops.count;
}

static void on_meter(void *arg, uint32_t port, bool on)
{
	sim_sampler_meter(((struct sim_router *)arg)->world, port - 1, on);
}

static double cpu_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return 1e3 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
}

/* As on a router's other thread, the result comes a little later, when things may have changed. */
static void on_plan(void *arg, struct dcm_plan *plan)
{
	static const char *const tasks[] = {
		[DCM_TASK_SEARCH] = "search",
		[DCM_TASK_SPLIT] = "split",
		[DCM_TASK_TRIAL] = "probe",
		[DCM_TASK_ESTIMATE] = "fit",
	};
	struct sim_router *router = arg;
	struct sim_world *world = router->world;
	double start_ms = cpu_ms();

	dcm_plan_run(plan);
	SIM_APPEND(world->result->plans, world->result->plan_count,
		   (struct sim_plan_cost){ tasks[plan->task], plan->commodity_count,
					   cpu_ms() - start_ms });
	router->plan = plan;
	sim_schedule(world, world->now_ms + world->scenario->settings.solve_delay_ms,
		     SIM_EVENT_PLANNED, router->index, NULL);
}

void sim_host_planned(struct sim_router *router)
{
	struct dcm_plan *plan = router->plan;

	router->plan = NULL;
	dcm_engine_planned(router->engine, plan, router->world->now_ms);
	sim_host_resume(router);
}

void sim_host_free(struct sim_router *router)
{
	dcm_plan_free(router->plan);
	dcm_engine_free(router->engine);
}

static const struct dcm_host host = {
	.advertise = on_advertise,
	.program = on_program,
	.report = on_report,
	.permits = on_permits,
	.tunnel = on_tunnel,
	.meter = on_meter,
	.plan = on_plan,
};

void sim_host_port(struct sim_router *router, uint32_t link)
{
	const struct sim_world *world = router->world;
	const struct sim_link *given = &world->network->links[link];
	struct dcm_port_config config = {
		.id = sim_port_id(link),
		.up = world->ports[link].up,
		.capacity_bps = (uint64_t)given->capacity_bps,
		.mtu = LINK_MTU,
	};

	dcm_name_copy(config.name, sizeof(config.name), world->network->nodes[given->to].name);
	if (router->engine && !dcm_engine_port(router->engine, &config, world->now_ms))
		sim_fail(NULL, "out of memory");
}

void sim_host_new(struct sim_router *router)
{
	const struct sim_world *world = router->world;
	const struct sim_network *network = world->network;

	router->engine = dcm_engine_new(&host, router,
					sim_random_below(&router->random, UINT64_MAX));
	if (!router->engine)
		sim_fail(NULL, "out of memory");
	dcm_engine_configure(router->engine, &world->config, 0);
	for (uint32_t a = network->first[router->index]; a < network->first[router->index + 1]; a++)
		if (sim_leads_link(network, a))
			sim_host_port(router, network->adjacencies[a].link);
}

static void give_topology(struct sim_router *router, bool own_lsp)
{
	dcm_engine_topology(router->engine, 0, sim_igp_graph(router), router->index,
			    router->world->now_ms);
	if (own_lsp)
		dcm_engine_flooded(router->engine, router->world->now_ms);
}

/* As TI-LFA does for a route with one next hop, this takes the first hop without that link. */
static void add_backups(const struct sim_router *router, struct dcm_route *routes, size_t count)
{
	const struct sim_network *network = router->world->network;

	for (uint32_t a = network->first[router->index]; a < network->first[router->index + 1];
	     a++) {
		uint32_t link = network->adjacencies[a].link;
		struct sim_table table;

		if (!sim_leads_link(network, a))
			continue;
		table = sim_igp_table_without(router, link);
		for (struct dcm_route *route = routes; route < routes + count; route++) {
			struct sim_hops hops;

			if (route->hop_count != 1 || route->hops[0].port != sim_port_id(link))
				continue;
			sim_table_hops(&table, network, router->index, destination_of(&route->key),
				       &hops);
			hops.count = DCM_MIN(hops.count, 1);
			copy_hops(network, &hops, &route->backup.hop);
			route->backup.loose = true;
			route->backup.release = route->backup.hop.neighbor;
		}
		free(table.bits);
	}
}

static void give_routes(struct sim_router *router)
{
	const struct sim_network *network = router->world->network;
	const uint32_t degree = network->first[router->index + 1] - network->first[router->index];
	struct dcm_route *routes = sim_alloc(network->node_count, sizeof(*routes));
	struct dcm_exit *exits = sim_alloc(network->node_count, sizeof(*exits));
	struct dcm_hop *copies = sim_resize(
		NULL, (size_t)network->node_count * DCM_MIN(degree, DCM_MAX_HOPS), sizeof(*copies));
	size_t count = 0, hop_count = 0;

	for (uint32_t destination = 0; destination < network->node_count; destination++) {
		struct sim_hops hops;

		sim_table_hops(&router->table, network, router->index, destination, &hops);
		if (!hops.count)
			continue;
		copy_hops(network, &hops, &copies[hop_count]);
		exits[count].node = destination;
		routes[count] = (struct dcm_route){
			.key = sim_route_key(destination),
			.labelled = true,
			.own_sid = true,
			.exit_count = 1,
			.hop_count = (uint16_t)hops.count,
			.exits = &exits[count],
			.hops = &copies[hop_count],
		};
		hop_count += hops.count;
		count++;
	}
	if (dcm_config_strategy(&router->world->config)->detours == DCM_DETOUR_BACKUP)
		add_backups(router, routes, count);
	dcm_engine_routes(router->engine, routes, count, router->world->now_ms);
	free(routes);
	free(exits);
	free(copies);
}

void sim_host_resume(struct sim_router *router)
{
	struct sim_world *world = router->world;
	uint64_t deadline_ms;

	if (!router->engine)
		return;
	if (!router->awake && (router->needed || world->scenario->settings.wake_all)) {
		router->awake = true;
		router->splits = sim_alloc(world->network->node_count, sizeof(struct sim_split *));
		give_topology(router, true);
		give_routes(router);
	}
	deadline_ms = dcm_engine_deadline(router->engine);
	deadline_ms = DCM_MAX(deadline_ms, world->now_ms);
	if (deadline_ms < router->tick_ms) {
		router->tick_ms = deadline_ms;
		sim_schedule(world, deadline_ms, SIM_EVENT_TICK, router->index, NULL);
	}
}

void sim_host_topology(struct sim_router *router, bool own_lsp, bool notable)
{
	if (!router->awake &&
	    !(router->engine && notable && dcm_config_advertises_load(&router->world->config)))
		return;
	give_topology(router, own_lsp);
	sim_host_resume(router);
}

void sim_host_routes(struct sim_router *router)
{
	if (!router->awake)
		return;
	give_routes(router);
	sim_host_resume(router);
}

void sim_host_tick(struct sim_router *router)
{
	/* An earlier deadline took this one's place. */
	if (router->tick_ms != router->world->now_ms)
		return;
	router->tick_ms = DCM_NEVER;
	dcm_engine_tick(router->engine, router->world->now_ms);
	sim_host_resume(router);
}
