// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state of one run, shared by the files that play the parts of a router.
 *
 *   run.c      the clock and the scenario, and the measures taken
 *   sampler.c  the kernel's counters, and zebra reading them
 *   igp.c      isisd: LSPs, flooding and SPF
 *   host.c     the DCM module: it feeds the engine, and acts on what that says
 *   fib.c      zebra and the kernel: weights, and where traffic goes
 *
 * None of them decides anything for DCM. Everything happens in events, which are ordered by their
 * millisecond and then by when they were scheduled, so a run repeats exactly.
 */
#ifndef SIM_WORLD_H
#define SIM_WORLD_H

#include "lib/dcm_engine.h"
#include "sim/model/flow.h"
#include "sim/model/run.h"
#include "sim/scenario/spf.h"

enum sim_event {
	SIM_EVENT_SAMPLE,
	SIM_EVENT_TICK,
	SIM_EVENT_PLANNED,
	SIM_EVENT_LSP_DUE,
	SIM_EVENT_LSP_ARRIVES,
	SIM_EVENT_SPF_DUE,
	SIM_EVENT_LABELS_AGE,
	SIM_EVENT_INSTALL, /* of the whole network */
};

/* The link-state database as some routers hold it. They share it, and it never changes. */
struct sim_view;
struct sim_lsp;
struct sim_split;

/* The OFA's routes from one SPF run. They are computed when they are first needed. */
struct sim_labels {
	struct sim_view *view;
	uint64_t spf_ms;
	struct sim_table table;
};

struct sim_router {
	struct sim_world *world;
	uint32_t index;
	uint32_t clock_offset_ms; /* isisd's throttles count whole seconds of its own clock */
	uint64_t random;

	struct sim_view *view;
	uint64_t changed_ms; /* when it last lost an adjacency */
	uint64_t generated_ms;
	uint64_t spf_ms;
	bool lsp_pending;
	bool spf_pending;

	uint64_t topology; /* the signature of the links that `table` was computed from */
	struct sim_table table;
	struct sim_labels *labels; /* oldest first */
	size_t label_count;

	struct dcm_engine *engine; /* or NULL */
	uint64_t tick_ms;
	uint64_t sample_ms;
	bool needed; /* at some time a link has been congested, or near enough to plan for */
	bool awake;  /* its engine gets every topology, and the routes */
	struct dcm_plan *plan; /* that is being computed */

	struct sim_split **splits; /* by destination, once awake */
	uint32_t *pending;	   /* destinations whose routes are on their way to the kernel */
	size_t pending_count;
};

struct sim_port {
	struct dcm_signal signal;
	bool up;

	double offered_bits; /* from the last sample to `counted_ms` of the world */
	double sent_bytes;
	double dropped_bytes;
	uint64_t sampled_ms;
	double *metered_bits; /* like `offered_bits`, by destination; NULL unless metered */
	uint64_t metered_ms;

	double moved;  /* its offloaded routes times their largest share */
	int direction; /* of the latest change: 1 away, -1 back */
};

#define SIM_VIEW_BUCKETS 4096

struct sim_world {
	const struct sim_scenario *scenario;
	const struct sim_network *network;
	struct dcm_config config;
	struct sim_result *result;
	FILE *trace;

	uint64_t now_ms;
	uint64_t zero_ms; /* the scenario's time 0 */
	struct sim_heap events;
	uint64_t event_count;

	struct sim_router *routers;
	struct sim_port *ports; /* by link */
	bool *down;		/* by adjacency */
	struct sim_view *views[SIM_VIEW_BUCKETS];
	struct sim_spf spf;

	struct sim_flow *flow;
	const struct sim_loads *loads;
	uint64_t counted_ms;
	bool install_pending;
};

/* run.c */
void sim_schedule(struct sim_world *world, uint64_t time_ms, enum sim_event event, uint32_t router,
		  void *data);

/* sampler.c */
void sim_sampler_boot(struct sim_router *router);
void sim_sampler_read(struct sim_router *router);
void sim_sampler_meter(struct sim_world *world, uint32_t link, bool on);
uint64_t sim_sampler_boot_ms(const struct dcm_config *config);

/* Brings the counters up to now, before the loads change. */
void sim_sampler_count(struct sim_world *world);

/* igp.c */
void sim_igp_boot(struct sim_world *world);
void sim_igp_free(struct sim_router *router);
void sim_igp_changed(struct sim_router *router);
void sim_igp_generate(struct sim_router *router);
void sim_igp_receive(struct sim_router *router, struct sim_lsp *lsp);
void sim_igp_run_spf(struct sim_router *router);
void sim_lsp_release(struct sim_lsp *lsp);
struct dcm_graph *sim_igp_graph(const struct sim_router *router);
struct sim_table sim_igp_table_without(const struct sim_router *router, uint32_t link);
void sim_igp_label_hops(struct sim_router *router, size_t generation, uint32_t destination,
			struct sim_hops *hops);

/* host.c */
void sim_host_new(struct sim_router *router);
void sim_host_port(struct sim_router *router, uint32_t link);
void sim_host_free(struct sim_router *router);
void sim_host_planned(struct sim_router *router);

/* A `notable` LSP is about a link that came, went, or is or was congested. */
void sim_host_topology(struct sim_router *router, bool own_lsp, bool notable);
void sim_host_routes(struct sim_router *router);
void sim_host_tick(struct sim_router *router);

/* Follows any call into the engine. */
void sim_host_resume(struct sim_router *router);

struct dcm_route_key sim_route_key(uint32_t destination);

static inline uint32_t sim_port_id(uint32_t link)
{
	return link + 1;
}

/* fib.c */
sim_forward_fn sim_fib_forward;
void sim_fib_schedule(struct sim_world *world);
void sim_fib_program(struct sim_router *router, uint32_t destination);
void sim_fib_install(struct sim_router *router);
void sim_fib_free(struct sim_router *router);

/* Equal shares of the hops. */
void sim_fib_ecmp(const struct sim_hops *hops, enum sim_class class, struct sim_shares *shares);

/* A link with several adjacencies is visited once, at the one that it names. */
static inline bool sim_leads_link(const struct sim_network *network, uint32_t adjacency)
{
	const struct sim_adjacency *hop = &network->adjacencies[adjacency];

	return network->links[hop->link].to == hop->to;
}

#endif /* SIM_WORLD_H */
