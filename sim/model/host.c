// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/host.h"

#include <time.h>

#include "lib/dcm_status.h"

/* This is so large that the size of a label stack never rules out a detour. */
#define LINK_MTU (UINT16_MAX + 64)

struct sim_host {
	const struct sim_world *world;
	const struct sim_host_parts *parts;
	uint32_t router;

	struct dcm_engine *engine;
	struct dcm_plan *plan; /* the one whose result is on its way, or NULL */
	uint64_t tick_ms;      /* the earliest tick that is scheduled, or DCM_NEVER */
	bool needed;	       /* A link has been congested, or busy enough to plan for. */
	bool awake;	       /* The engine gets every topology, and the routes. */
};

static uint64_t now_ms(const struct sim_host *host)
{
	return host->world->clock->now_ms;
}

static void copy_hops(const struct sim_network *network, const struct sim_hops *hops,
		      struct dcm_hop *copies)
{
	for (uint32_t i = 0; i < hops->count; i++) {
		const struct sim_adjacency *hop = &network->adjacencies[hops->adjacencies[i]];

		copies[i] = (struct dcm_hop){ sim_port_id(hop->link), hop->to };
	}
}

static void give_port(struct sim_host *host, uint32_t link)
{
	const struct sim_world *world = host->world;
	const struct sim_link *given = &world->network->links[link];
	struct dcm_port_config config = {
		.id = sim_port_id(link),
		.up = world->link_up[link],
		.capacity_bps = (uint64_t)given->capacity_bps,
		.mtu = LINK_MTU,
	};

	dcm_name_copy(config.name, sizeof(config.name), world->network->nodes[given->to].name);
	if (!dcm_engine_port(host->engine, &config, now_ms(host)))
		sim_fail(NULL, "out of memory");
}

static void give_topology(struct sim_host *host, bool own_lsp)
{
	struct sim_lsdb *lsdb = sim_igp_lsdb(host->parts->igp, host->router);

	dcm_engine_topology(host->engine, 0, sim_lsdb_graph(lsdb), host->router, now_ms(host));
	if (own_lsp)
		dcm_engine_flooded(host->engine, now_ms(host));
}

/*
 * As under TI-LFA, only a route with a single next hop gets a backup. That backup is the first hop
 * of the shortest path that avoids the route's link.
 */
static void add_backups(const struct sim_host *host, struct dcm_route *routes, size_t count)
{
	const struct sim_network *network = host->world->network;
	const struct sim_lsdb *lsdb = sim_igp_lsdb(host->parts->igp, host->router);

	for (uint32_t a = network->first[host->router]; a < network->first[host->router + 1]; a++) {
		uint32_t link = network->adjacencies[a].link;
		struct sim_table table;

		if (!sim_network_leads_link(network, a))
			continue;
		table = sim_lsdb_table(lsdb, host->router, false, link);
		for (struct dcm_route *route = routes; route < routes + count; route++) {
			struct sim_hops hops;

			if (route->hop_count != 1 || route->hops[0].port != sim_port_id(link))
				continue;
			sim_table_hops(&table, network, host->router,
				       sim_route_destination(&route->key), &hops);
			hops.count = DCM_MIN(hops.count, 1);
			copy_hops(network, &hops, &route->backup.hop);
			route->backup.loose = true;
			route->backup.release = route->backup.hop.neighbor;
		}
		free(table.bits);
	}
}

static void give_routes(struct sim_host *host)
{
	const struct sim_network *network = host->world->network;
	const uint32_t degree = sim_network_degree(network, host->router);
	struct dcm_route *routes = sim_alloc(network->node_count, sizeof(*routes));
	struct dcm_exit *exits = sim_alloc(network->node_count, sizeof(*exits));
	struct dcm_hop *copies = sim_resize(
		NULL, (size_t)network->node_count * DCM_MIN(degree, DCM_MAX_HOPS), sizeof(*copies));
	size_t count = 0, hop_count = 0;

	for (uint32_t destination = 0; destination < network->node_count; destination++) {
		struct sim_hops hops;

		sim_fib_route_hops(host->parts->fib, host->router, destination, &hops);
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
	if (dcm_config_strategy(&host->world->config)->detours == DCM_DETOUR_BACKUP)
		add_backups(host, routes, count);
	dcm_engine_routes(host->engine, routes, count, now_ms(host));
	free(routes);
	free(exits);
	free(copies);
}

static void on_tick(void *arg, uint32_t router)
{
	struct sim_host *host = arg;

	/* Events cannot be cancelled, so ignore a tick that an earlier deadline has replaced. */
	if (host->tick_ms != now_ms(host))
		return;
	host->tick_ms = DCM_NEVER;
	dcm_engine_tick(host->engine, now_ms(host));
	sim_host_resume(host);
}

void sim_host_resume(struct sim_host *host)
{
	uint64_t deadline_ms;

	if (!host->awake && (host->needed || host->world->settings->wake_all)) {
		host->awake = true;
		give_topology(host, true);
		give_routes(host);
	}
	deadline_ms = dcm_engine_deadline(host->engine);
	deadline_ms = DCM_MAX(deadline_ms, now_ms(host));
	if (deadline_ms < host->tick_ms) {
		host->tick_ms = deadline_ms;
		sim_clock_schedule(host->world->clock, deadline_ms, on_tick, host, host->router);
	}
}

/* The host wakes one point below the compute threshold, since the engine's samples are rounded. */
void sim_host_wake_if_busy(struct sim_host *host, double bytes, double room)
{
	const struct dcm_config *config = &host->world->config;

	if (!dcm_config_prepares(config) || bytes <= 0 ||
	    100 * bytes < room * (dcm_config_compute(config, &config->thresholds) - 1))
		return;
	host->needed = true;
	sim_host_resume(host);
}

static void on_lsp_installed(void *arg, bool own, bool notable)
{
	struct sim_host *host = arg;

	if (!host->awake && !(notable && dcm_config_advertises_load(&host->world->config)))
		return;
	give_topology(host, own);
	sim_host_resume(host);
}

static void on_spf_done(void *arg)
{
	struct sim_host *host = arg;

	if (!host->awake)
		return;
	give_routes(host);
	sim_host_resume(host);
}

static const struct sim_igp_hooks igp_hooks = {
	.lsp_installed = on_lsp_installed,
	.spf_done = on_spf_done,
};

static void on_advertise(void *arg, uint32_t port, const struct dcm_signal *signal)
{
	struct sim_host *host = arg;

	host->needed |= signal->congested;
	sim_igp_advertise(host->parts->igp, sim_port_link(port), signal);
}

static void on_program(void *arg, const struct dcm_route_key *key)
{
	struct sim_host *host = arg;

	sim_fib_queue(host->parts->fib, host->router, sim_route_destination(key));
	sim_measure_route_update(host->world->measure);
}

static void on_report(void *arg, const struct dcm_event *event)
{
	const struct sim_host *host = arg;

	if (host->parts->trace)
		host->parts->trace(host->world->network, sim_clock_scenario_s(host->world->clock),
				   host->router,
				   event->port ? sim_port_link(event->port) : SIM_NONE, event);
}

/* Prefix lists are not simulated. */
static bool on_permits(void *arg, const struct dcm_route_key *key)
{
	return true;
}

static void on_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		      struct dcm_tunnel *tunnel)
{
	struct sim_host *host = arg;
	struct sim_hops hops;

	if (target->type != DCM_TARGET_OFA) {
		tunnel->hops[tunnel->hop_count++] = target->hop;
		return;
	}
	sim_fib_ofa_hops(host->parts->fib, host->router, sim_route_destination(key), &hops);
	copy_hops(host->world->network, &hops, tunnel->hops);
	tunnel->hop_count = (uint16_t)hops.count;
}

static void on_meter(void *arg, uint32_t port, bool on)
{
	const struct sim_host *host = arg;

	sim_counters_set_meter(host->parts->counters, sim_port_link(port), on);
}

static void on_plan_ready(void *arg, uint32_t router)
{
	struct sim_host *host = arg;
	struct dcm_plan *plan = host->plan;

	host->plan = NULL;
	dcm_engine_planned(host->engine, plan, now_ms(host));
	sim_host_resume(host);
}

static double cpu_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return 1e3 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
}

/*
 * A real router computes a plan on another thread, and the network can change in the meantime. So
 * the plan is computed at once here, but the engine gets it only after the solve delay.
 */
static void on_plan(void *arg, struct dcm_plan *plan)
{
	struct sim_host *host = arg;
	const struct sim_world *world = host->world;
	double start_ms = cpu_ms();

	dcm_plan_run(plan);
	sim_measure_plan(world->measure,
			 (struct sim_plan_cost){ dcm_plan_task_name(plan), dcm_plan_size(plan),
						 cpu_ms() - start_ms });
	host->plan = plan;
	sim_clock_schedule(world->clock, now_ms(host) + world->settings->solve_delay_ms,
			   on_plan_ready, host, host->router);
}

static const struct dcm_host engine_calls = {
	.advertise = on_advertise,
	.program = on_program,
	.report = on_report,
	.permits = on_permits,
	.tunnel = on_tunnel,
	.meter = on_meter,
	.plan = on_plan,
};

struct sim_host *sim_host_new(const struct sim_world *world, const struct sim_host_parts *parts,
			      uint32_t router, uint64_t seed)
{
	const struct sim_network *network = world->network;
	struct sim_host *host = sim_alloc(1, sizeof(*host));

	*host = (struct sim_host){ world, parts, router, .tick_ms = DCM_NEVER };
	host->engine = dcm_engine_new(&engine_calls, host, seed);
	if (!host->engine)
		sim_fail(NULL, "out of memory");
	dcm_engine_configure(host->engine, &world->config, 0);
	for (uint32_t a = network->first[router]; a < network->first[router + 1]; a++)
		if (sim_network_leads_link(network, a))
			give_port(host, network->adjacencies[a].link);
	sim_igp_set_hooks(parts->igp, router, &igp_hooks, host);
	return host;
}

void sim_host_free(struct sim_host *host)
{
	dcm_plan_free(host->plan);
	dcm_engine_free(host->engine);
	free(host);
}

struct dcm_engine *sim_host_engine(const struct sim_host *host)
{
	return host->engine;
}

void sim_host_link_changed(struct sim_host *host, uint32_t link)
{
	give_port(host, link);
	sim_host_resume(host);
}

void sim_host_install(struct sim_host *host)
{
	struct dcm_engine *engine = host->awake ? host->engine : NULL;
	struct dcm_port_status status;

	if (!sim_fib_install(host->parts->fib, host->router, engine) || !engine)
		return;

	/* The size of an offload is taken as the number of its routes times their largest share. */
	for (size_t i = 0; dcm_status_port(engine, i, &status); i++)
		sim_measure_offload(host->world->measure, sim_port_link(status.config->id),
				    status.share_percent * (double)status.offloaded_routes);
	dcm_engine_installed(engine, now_ms(host));
	sim_host_resume(host);
}

void sim_host_measure_reasons(const struct sim_host *host)
{
	struct dcm_port_status status;

	for (size_t i = 0; dcm_status_port(host->engine, i, &status); i++)
		if (status.phase == DCM_PHASE_OFFLOADING)
			sim_measure_reason(host->world->measure, sim_port_link(status.config->id),
					   status.reason);
}
