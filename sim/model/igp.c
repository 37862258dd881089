// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/igp.h"

#include <sys/queue.h>

/* After it loses an adjacency, isisd generates no LSP for this long. */
#define QUIET_MS 100

/* An advertised load is capped at this, so that it can be converted to 64 bits. */
#define MOST_LOAD_BPS 1e18F

/* A job that runs at most once in an interval. */
struct throttle {
	uint64_t ran_ms;
	bool scheduled;
};

struct router {
	struct sim_lsdb *lsdb; /* NULL until the start */
	uint32_t clock_offset_ms;
	uint64_t adjacency_lost_ms;
	struct throttle generation;
	struct throttle spf;

	const struct sim_igp_hooks *hooks; /* or NULL */
	void *arg;
};

/* An LSP that has not reached every router yet. */
struct flood {
	LIST_ENTRY(flood) item;
	struct sim_igp *igp;
	uint32_t receivers_left;
	struct sim_lsp lsp;
	struct sim_lsp_entry entries[];
};

struct sim_igp {
	const struct sim_world *world;
	struct sim_fib *fib;
	struct sim_lsdb_pool *pool;
	struct router *routers;
	struct dcm_signal *signals; /* by link */
	LIST_HEAD(, flood) floods;
	struct sim_spf arrivals; /* working memory, to find when an LSP reaches each router */
};

struct sim_igp *sim_igp_new(const struct sim_world *world, struct sim_fib *fib)
{
	const struct sim_network *network = world->network;
	struct sim_igp *igp = sim_alloc(1, sizeof(*igp));

	*igp = (struct sim_igp){ world, fib, sim_lsdb_pool_new(network) };
	igp->routers = sim_alloc(network->node_count, sizeof(*igp->routers));
	igp->signals = sim_alloc(network->link_count, sizeof(*igp->signals));
	LIST_INIT(&igp->floods);
	sim_spf_init(&igp->arrivals, network);
	return igp;
}

void sim_igp_free(struct sim_igp *igp)
{
	for (struct flood *flood = LIST_FIRST(&igp->floods), *next; flood; flood = next) {
		next = LIST_NEXT(flood, item);
		free(flood);
	}
	for (uint32_t n = 0; n < igp->world->network->node_count; n++)
		sim_lsdb_release(igp->routers[n].lsdb);
	sim_lsdb_pool_free(igp->pool);
	sim_spf_free(&igp->arrivals);
	free(igp->routers);
	free(igp->signals);
	free(igp);
}

void sim_igp_set_clock_offset(struct sim_igp *igp, uint32_t router, uint32_t offset_ms)
{
	igp->routers[router].clock_offset_ms = offset_ms;
}

void sim_igp_set_hooks(struct sim_igp *igp, uint32_t router, const struct sim_igp_hooks *hooks,
		       void *arg)
{
	igp->routers[router].hooks = hooks;
	igp->routers[router].arg = arg;
}

struct sim_lsdb *sim_igp_lsdb(const struct sim_igp *igp, uint32_t router)
{
	return igp->routers[router].lsdb;
}

/* Schedules a job unless it is already waiting. Like isisd, this counts only whole seconds. */
static void schedule(struct sim_igp *igp, uint32_t router, struct throttle *throttle,
		     uint32_t interval_s, sim_event_fn *job)
{
	struct sim_clock *clock = igp->world->clock;
	const uint64_t offset_ms = igp->routers[router].clock_offset_ms;
	const uint64_t passed_s = (clock->now_ms + offset_ms) / 1000 -
				  (throttle->ran_ms + offset_ms) / 1000;
	const uint64_t wait_s = passed_s < interval_s ? interval_s - passed_s : 0;

	if (!throttle->scheduled)
		sim_clock_schedule(clock, clock->now_ms + 1000 * wait_s, job, igp, router);
	throttle->scheduled = true;
}

static void run_spf(void *arg, uint32_t router)
{
	struct sim_igp *igp = arg;
	struct router *own = &igp->routers[router];

	sim_measure_spf(igp->world->measure);
	own->spf = (struct throttle){ igp->world->clock->now_ms };
	sim_fib_update(igp->fib, router, own->lsdb);
	if (own->hooks)
		own->hooks->spf_done(own->arg);
}

static void install_lsp(struct sim_igp *igp, uint32_t router, const struct sim_lsp *lsp)
{
	struct router *own = &igp->routers[router];
	struct sim_lsdb *old_lsdb = own->lsdb;
	const struct sim_lsp old = sim_lsdb_lsp(old_lsdb, lsp->origin);
	uint8_t changed = 0, in_either = 0;

	if (lsp->sequence <= old.sequence)
		return;
	for (uint32_t i = 0; i < sim_network_degree(igp->world->network, lsp->origin); i++) {
		changed |= old.entries[i].flags ^ lsp->entries[i].flags;
		in_either |= old.entries[i].flags | lsp->entries[i].flags;
	}
	own->lsdb = sim_lsdb_with(old_lsdb, lsp);
	sim_lsdb_release(old_lsdb);
	if (own->hooks)
		own->hooks->lsp_installed(own->arg, lsp->origin == router,
					  (changed & (SIM_LSP_LISTED | SIM_LSP_CAPACITY)) ||
						  (in_either & SIM_LSP_CONGESTION));

	/* A change of load alone needs no SPF. */
	if (changed)
		schedule(igp, router, &own->spf, igp->world->settings->spf_interval_s, run_spf);
}

static void receive_lsp(void *arg, uint32_t router)
{
	struct flood *flood = arg;

	install_lsp(flood->igp, router, &flood->lsp);
	if (--flood->receivers_left)
		return;
	LIST_REMOVE(flood, item);
	free(flood);
}

/* Each router gets the LSP once, by the quickest way. Its origin installs it at once. */
static void start_flood(struct sim_igp *igp, struct flood *flood)
{
	const struct sim_world *world = igp->world;
	const struct sim_network *network = world->network;
	struct sim_spf *arrivals = &igp->arrivals;

	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		arrivals->costs[a] = network->links[network->adjacencies[a].link].delay_ms +
				     world->settings->flood_delay_ms;
		if (world->adjacency_down[a])
			arrivals->costs[a] = INFINITY;
	}
	sim_spf_search(arrivals, flood->lsp.origin, false);
	for (uint32_t i = 1; i < arrivals->reached; i++) {
		uint32_t router = arrivals->order[i];
		uint64_t delay_ms = (uint64_t)ceil(arrivals->distances[router]);

		sim_clock_schedule(world->clock, world->clock->now_ms + delay_ms, receive_lsp,
				   flood, router);
	}
	flood->igp = igp;
	flood->receivers_left = arrivals->reached;
	LIST_INSERT_HEAD(&igp->floods, flood, item);
	receive_lsp(flood, flood->lsp.origin);
}

static struct sim_lsp_entry current_entry(const struct sim_igp *igp, uint32_t adjacency)
{
	const struct sim_world *world = igp->world;
	const struct dcm_signal *signal =
		&igp->signals[world->network->adjacencies[adjacency].link];
	const bool activates = dcm_config_strategy(&world->config)->detours == DCM_DETOUR_BACKUP;

	if (world->adjacency_down[adjacency])
		return (struct sim_lsp_entry){ 0 };
	return (struct sim_lsp_entry){
		.flags = SIM_LSP_LISTED | (signal->capacity_bps ? SIM_LSP_CAPACITY : 0) |
			 (signal->congested ? SIM_LSP_CONGESTION : 0) |
			 (signal->high_utilization ? SIM_LSP_HIGH_UTILIZATION : 0) |
			 (signal->has_load ? SIM_LSP_LOAD : 0) |
			 (activates ? SIM_LSP_ACTIVATES : 0),
		.load_bps = fminf((float)signal->load_bps, MOST_LOAD_BPS),
	};
}

static void generate_lsp(void *arg, uint32_t router)
{
	struct sim_igp *igp = arg;
	const struct sim_world *world = igp->world;
	const uint32_t degree = sim_network_degree(world->network, router);
	struct router *own = &igp->routers[router];
	struct flood *flood;

	if (world->clock->now_ms < own->adjacency_lost_ms + QUIET_MS) {
		sim_clock_schedule(world->clock, own->adjacency_lost_ms + QUIET_MS, generate_lsp,
				   igp, router);
		return;
	}
	sim_measure_lsp(world->measure);
	own->generation = (struct throttle){ world->clock->now_ms };

	flood = sim_alloc(1, sizeof(*flood) + degree * sizeof(*flood->entries));
	flood->lsp = (struct sim_lsp){ router, sim_lsdb_lsp(own->lsdb, router).sequence + 1,
				       flood->entries };
	for (uint32_t i = 0; i < degree; i++)
		flood->entries[i] = current_entry(igp, world->network->first[router] + i);
	start_flood(igp, flood);
}

static void schedule_lsp(struct sim_igp *igp, uint32_t router)
{
	struct router *own = &igp->routers[router];

	if (own->lsdb)
		schedule(igp, router, &own->generation, igp->world->settings->lsp_gen_interval_s,
			 generate_lsp);
}

void sim_igp_advertise(struct sim_igp *igp, uint32_t link, const struct dcm_signal *signal)
{
	igp->signals[link] = *signal;
	schedule_lsp(igp, igp->world->network->links[link].from);
}

void sim_igp_adjacency_lost(struct sim_igp *igp, uint32_t router)
{
	igp->routers[router].adjacency_lost_ms = igp->world->clock->now_ms;
	schedule_lsp(igp, router);
}

void sim_igp_start(struct sim_igp *igp)
{
	const struct sim_network *network = igp->world->network;
	struct sim_lsp_entry *entries = sim_alloc(network->adjacency_count, sizeof(*entries));
	struct sim_lsdb *lsdb;

	for (uint32_t a = 0; a < network->adjacency_count; a++)
		entries[a] = current_entry(igp, a);
	lsdb = sim_lsdb_first(igp->pool, entries);
	for (uint32_t n = 0; n < network->node_count; n++) {
		igp->routers[n].lsdb = sim_lsdb_hold(lsdb);
		sim_fib_start(igp->fib, n, lsdb);
	}
	sim_lsdb_release(lsdb);
	free(entries);

	for (struct router *own = igp->routers; own < igp->routers + network->node_count; own++)
		if (own->hooks)
			own->hooks->lsp_installed(own->arg, true, true);
}
