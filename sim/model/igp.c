// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * isisd, as far as its timing matters: the LSP throttle, flooding hop by hop, and the SPF
 * throttle. Each router forwards by the database that it held at its last SPF run.
 */
#include "sim/model/world.h"

/* After it loses an adjacency, isisd generates no LSP for this long. DCM's own changes do not wait. */
#define QUIET_MS 100

#define MOST_LOAD_BPS 1e18F

/* What an LSP says of an adjacency. */
enum {
	LISTED = 1 << 0,
	WATCHED = 1 << 1,
	HIGH = 1 << 2,
	CONGESTED = 1 << 3,
	LOADED = 1 << 4,
	ACTIVATES = 1 << 5,
};

struct entry {
	uint8_t flags;
	float load_bps; /* as exact as on the wire */
};

struct sim_lsp {
	uint32_t references;
	uint32_t origin;
	uint32_t sequence;
	struct entry entries[]; /* of the origin's adjacencies */
};

struct sim_view {
	struct sim_view *next; /* in its bucket */
	uint32_t references;

	/* Signatures: of the LSPs, of the links that are missing, and of those that the OFA lacks. */
	uint64_t key;
	uint64_t topology;
	uint64_t ofa_topology;

	uint32_t *sequences;	 /* by router */
	struct entry *entries;	 /* by adjacency */
	struct dcm_graph *graph; /* once an engine has needed it */
};

static struct sim_view **bucket_of(struct sim_world *world, uint64_t key)
{
	return &world->views[key % SIM_VIEW_BUCKETS];
}

static struct sim_view *view_hold(struct sim_view *view)
{
	view->references++;
	return view;
}

static void view_release(struct sim_world *world, struct sim_view *view)
{
	struct sim_view **link = bucket_of(world, view->key);

	if (--view->references)
		return;
	while (*link != view)
		link = &(*link)->next;
	*link = view->next;
	dcm_graph_release(view->graph);
	free(view->sequences);
	free(view->entries);
	free(view);
}

static struct sim_view *view_new(struct sim_world *world, uint64_t key)
{
	struct sim_view *view = sim_alloc(1, sizeof(*view)), **bucket = bucket_of(world, key);

	view->key = key;
	view->next = *bucket;
	*bucket = view;
	return view;
}

static bool admits(uint8_t flags, bool ofa)
{
	return (flags & LISTED) && !(ofa && (flags & CONGESTED));
}

/* The view that follows from one by an LSP. Most routers get there by the same steps. */
static struct sim_view *view_after(struct sim_world *world, const struct sim_view *old,
				   const struct sim_lsp *lsp)
{
	const struct sim_network *network = world->network;
	const uint64_t origin = dcm_mix(0, lsp->origin);
	const uint64_t key = old->key ^ dcm_mix(origin, old->sequences[lsp->origin]) ^
			     dcm_mix(origin, lsp->sequence);
	const uint32_t first = network->first[lsp->origin];
	struct sim_view *view;

	for (view = *bucket_of(world, key); view; view = view->next)
		if (view->key == key)
			return view;

	view = view_new(world, key);
	view->topology = old->topology;
	view->ofa_topology = old->ofa_topology;
	view->sequences = sim_copy(old->sequences, network->node_count, sizeof(*old->sequences));
	view->sequences[lsp->origin] = lsp->sequence;
	view->entries = sim_copy(old->entries, network->adjacency_count, sizeof(*old->entries));
	for (uint32_t a = first; a < network->first[lsp->origin + 1]; a++) {
		view->entries[a] = lsp->entries[a - first];
		if (admits(old->entries[a].flags, false) != admits(view->entries[a].flags, false))
			view->topology ^= dcm_mix(0, a);
		if (admits(old->entries[a].flags, true) != admits(view->entries[a].flags, true))
			view->ofa_topology ^= dcm_mix(0, a);
	}
	return view;
}

static void add_graph_link(struct dcm_graph *graph, const struct sim_network *network,
			   uint32_t adjacency, struct entry entry)
{
	const struct sim_adjacency *hop = &network->adjacencies[adjacency];
	const uint8_t flags = entry.flags;
	const struct sim_link *link = &network->links[hop->link];
	struct dcm_link copy = {
		.from = hop->from,
		.to = hop->to,
		.port = sim_port_id(hop->link),
		.metric = link->metric,
		.capacity_bps = flags & WATCHED ? (uint64_t)link->capacity_bps : 0,
		.activates = flags & ACTIVATES,
		.has_load = flags & LOADED,
		.load_bps = (uint64_t)entry.load_bps,
		.has_segment = true,
		.segment = { { adjacency } },
	};

	if (flags & CONGESTED)
		dcm_affinity_add(&copy.affinity, SIM_CONGESTION_BIT);
	if (flags & HIGH)
		dcm_affinity_add(&copy.affinity, SIM_HIGH_BIT);
	dcm_graph_add_link(graph, &copy);
}

struct dcm_graph *sim_igp_graph(const struct sim_router *router)
{
	const struct sim_network *network = router->world->network;
	struct dcm_definition ofa = { .algorithm = SIM_OFA };
	struct sim_view *view = router->view;
	struct dcm_node node = { 0 };

	if (view->graph)
		return view->graph;
	view->graph = dcm_graph_new();
	dcm_affinity_add(&ofa.exclude_any, SIM_CONGESTION_BIT);
	dcm_graph_add_definition(view->graph, &ofa);
	dcm_algorithm_add(&node.algorithms, 0);
	dcm_algorithm_add(&node.algorithms, SIM_OFA);
	node.node_sids = node.algorithms;
	for (; node.id < network->node_count; node.id++) {
		node.name = network->nodes[node.id].name;
		node.overloaded = network->nodes[node.id].overloaded;
		node.avoided = network->nodes[node.id].avoided;
		dcm_graph_add_node(view->graph, &node);
	}
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		if (view->entries[a].flags & LISTED)
			add_graph_link(view->graph, network, a, view->entries[a]);
	if (!dcm_graph_seal(view->graph))
		sim_fail(NULL, "out of memory");
	return view->graph;
}

/* Like isisd, this takes each direction of a link on the word of its own end. */
static struct sim_table compute_table(const struct sim_router *router, const struct sim_view *view,
				      bool ofa, uint32_t lost_link)
{
	const struct sim_network *network = router->world->network;
	struct sim_spf *spf = &router->world->spf;

	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		spf->costs[a] = network->links[network->adjacencies[a].link].metric;
		if (!admits(view->entries[a].flags, ofa) ||
		    network->adjacencies[a].link == lost_link)
			spf->costs[a] = INFINITY;
	}
	return sim_spf_table(spf, router->index);
}

struct sim_table sim_igp_table_without(const struct sim_router *router, uint32_t link)
{
	return compute_table(router, router->view, false, link);
}

void sim_igp_label_hops(struct sim_router *router, size_t generation, uint32_t destination,
			struct sim_hops *hops)
{
	struct sim_labels *labels = &router->labels[generation];

	if (!labels->table.bits)
		labels->table = compute_table(router, labels->view, true, SIM_NONE);
	sim_table_hops(&labels->table, router->world->network, router->index, destination, hops);
}

static void drop_oldest_labels(struct sim_router *router)
{
	view_release(router->world, router->labels[0].view);
	free(router->labels[0].table.bits);
	memmove(router->labels, router->labels + 1,
		--router->label_count * sizeof(*router->labels));
}

static void add_labels(struct sim_router *router)
{
	router->labels = sim_resize(router->labels, router->label_count + 1,
				    sizeof(*router->labels));
	router->labels[router->label_count++] = (struct sim_labels){ view_hold(router->view),
								     router->spf_ms };
}

static void update_labels(struct sim_router *router)
{
	struct sim_world *world = router->world;
	const uint64_t ages_ms[] = { 0, dcm_config_drain_ms(&world->config),
				     dcm_config_convergence_ms(&world->config) };

	while (router->label_count > 1 && router->labels[1].spf_ms + ages_ms[2] <= world->now_ms)
		drop_oldest_labels(router);
	add_labels(router);
	for (size_t i = 0; i < SIM_COUNT(ages_ms); i++)
		sim_schedule(world, world->now_ms + ages_ms[i], SIM_EVENT_LABELS_AGE, router->index,
			     NULL);
}

static void update_routes(struct sim_router *router)
{
	struct sim_world *world = router->world;
	struct sim_table table = compute_table(router, router->view, false, SIM_NONE);

	for (uint32_t destination = 0; destination < world->network->node_count; destination++)
		if (!sim_table_same(&table, &router->table, destination))
			sim_fib_program(router, destination);
	free(router->table.bits);
	router->table = table;
	router->topology = router->view->topology;
}

void sim_igp_run_spf(struct sim_router *router)
{
	const struct sim_view *before = router->labels[router->label_count - 1].view;

	router->world->result->spf_runs += router->world->now_ms >= router->world->zero_ms;
	router->spf_pending = false;
	router->spf_ms = router->world->now_ms;
	if (router->topology != router->view->topology)
		update_routes(router);
	if (before->ofa_topology != router->view->ofa_topology)
		update_labels(router);
	sim_host_routes(router);
}

/* What is left of a throttle that began at `since_ms`. */
static uint64_t throttle_ms(const struct sim_router *router, uint64_t since_ms, uint32_t interval_s)
{
	uint64_t passed_s = (router->world->now_ms + router->clock_offset_ms) / 1000 -
			    (since_ms + router->clock_offset_ms) / 1000;

	return passed_s < interval_s ? 1000 * (interval_s - passed_s) : 0;
}

static void install_lsp(struct sim_router *router, const struct sim_lsp *lsp)
{
	struct sim_world *world = router->world;
	const uint32_t *first = &world->network->first[lsp->origin];
	struct sim_view *old = router->view;
	uint8_t changed = 0, any = 0;

	if (lsp->sequence <= old->sequences[lsp->origin])
		return;
	for (uint32_t a = first[0]; a < first[1]; a++) {
		changed |= old->entries[a].flags ^ lsp->entries[a - first[0]].flags;
		any |= old->entries[a].flags | lsp->entries[a - first[0]].flags;
	}
	router->view = view_hold(view_after(world, old, lsp));
	view_release(world, old);
	sim_host_topology(router, lsp->origin == router->index,
			  (changed & (LISTED | WATCHED)) || (any & CONGESTED));

	/* A change of load alone needs no SPF. */
	if (!changed)
		return;
	if (!router->spf_pending)
		sim_schedule(world,
			     world->now_ms + throttle_ms(router, router->spf_ms,
							 world->scenario->settings.spf_interval_s),
			     SIM_EVENT_SPF_DUE, router->index, NULL);
	router->spf_pending = true;
}

void sim_lsp_release(struct sim_lsp *lsp)
{
	if (lsp && !--lsp->references)
		free(lsp);
}

void sim_igp_receive(struct sim_router *router, struct sim_lsp *lsp)
{
	install_lsp(router, lsp);
	sim_lsp_release(lsp);
}

static struct entry current_entry(const struct sim_world *world, uint32_t adjacency)
{
	const struct dcm_signal *signal =
		&world->ports[world->network->adjacencies[adjacency].link].signal;
	bool activates = dcm_config_strategy(&world->config)->detours == DCM_DETOUR_BACKUP;

	if (world->down[adjacency])
		return (struct entry){ 0 };
	return (struct entry){
		LISTED | (signal->capacity_bps ? WATCHED : 0) |
			(signal->congested ? CONGESTED : 0) |
			(signal->high_utilization ? HIGH : 0) | (signal->has_load ? LOADED : 0) |
			(activates ? ACTIVATES : 0),
		fminf((float)signal->load_bps, MOST_LOAD_BPS),
	};
}

static void flood(struct sim_world *world, struct sim_lsp *lsp)
{
	const struct sim_network *network = world->network;
	struct sim_spf *spf = &world->spf;

	for (uint32_t a = 0; a < network->adjacency_count; a++)
		spf->costs[a] = world->down[a]
					? INFINITY
					: network->links[network->adjacencies[a].link].delay_ms +
						  world->scenario->settings.flood_delay_ms;
	sim_spf_search(spf, lsp->origin, false);
	for (uint32_t i = 1; i < spf->reached; i++) {
		lsp->references++;
		sim_schedule(world, world->now_ms + (uint64_t)ceil(spf->distances[spf->order[i]]),
			     SIM_EVENT_LSP_ARRIVES, spf->order[i], lsp);
	}
}

void sim_igp_generate(struct sim_router *router)
{
	struct sim_world *world = router->world;
	const uint32_t *first = &world->network->first[router->index];
	struct sim_lsp *lsp;

	if (world->now_ms < router->changed_ms + QUIET_MS) {
		sim_schedule(world, router->changed_ms + QUIET_MS, SIM_EVENT_LSP_DUE, router->index,
			     NULL);
		return;
	}
	router->lsp_pending = false;
	router->generated_ms = world->now_ms;
	world->result->lsps += world->now_ms >= world->zero_ms;

	lsp = sim_alloc(1, sizeof(*lsp) + (first[1] - first[0]) * sizeof(*lsp->entries));
	*lsp = (struct sim_lsp){ 1, router->index, router->view->sequences[router->index] + 1 };
	for (uint32_t a = first[0]; a < first[1]; a++)
		lsp->entries[a - first[0]] = current_entry(world, a);
	flood(world, lsp);
	sim_igp_receive(router, lsp);
}

void sim_igp_changed(struct sim_router *router)
{
	struct sim_world *world = router->world;

	/* While it boots, a router's changes are in its first LSP. */
	if (!router->view)
		return;

	if (!router->lsp_pending)
		sim_schedule(world,
			     world->now_ms +
				     throttle_ms(router, router->generated_ms,
						 world->scenario->settings.lsp_gen_interval_s),
			     SIM_EVENT_LSP_DUE, router->index, NULL);
	router->lsp_pending = true;
}

/* A run starts with the network converged. */
void sim_igp_boot(struct sim_world *world)
{
	const struct sim_network *network = world->network;
	struct sim_view *view = view_new(world, 0);

	view->sequences = sim_alloc(network->node_count, sizeof(*view->sequences));
	view->entries = sim_alloc(network->adjacency_count, sizeof(*view->entries));
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		view->entries[a] = current_entry(world, a);
	for (uint32_t n = 0; n < network->node_count; n++) {
		struct sim_router *router = &world->routers[n];

		router->view = view_hold(view);
		router->table = compute_table(router, view, false, SIM_NONE);
		add_labels(router);
	}
}

void sim_igp_free(struct sim_router *router)
{
	while (router->label_count)
		drop_oldest_labels(router);
	view_release(router->world, router->view);
	free(router->labels);
	free(router->table.bits);
}
