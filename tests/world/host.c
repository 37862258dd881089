// SPDX-License-Identifier: GPL-2.0-or-later
/* Each router as its engine's host. After every event, the rules see what the engine made of it. */
#include "tests/world/world.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LONGEST_PLAN_MS 60
#define QUEUE_MS	50

static uint64_t node_id(int node)
{
	return (uint64_t)node + 1;
}

static struct dcm_hop engine_hop(const struct hop *hop)
{
	return (struct dcm_hop){ (uint32_t)hop->link + 1, node_id(hop->neighbor) };
}

static const struct prefix *prefix_of(const struct dcm_route_key *key)
{
	return &world.prefixes[key->address[1]];
}

static int target_of(const struct prefix *prefix, const struct dcm_target *target)
{
	return target->own_sid ? MAX_NODES + prefix->index : (int)target->exit - 1;
}

/* Every call that may change the engine gets it from here, and may program one batch. */
struct dcm_engine *host_enter(struct router *router)
{
	router->burst = 0;
	return router->engine;
}

static void on_advertise(void *arg, uint32_t port, const struct dcm_signal *signal)
{
	struct link *link = &world.links[port - 1];

	rules_signal(link, signal);
	link->signal = *signal;
	rules_learn(arg);
	igp_apply_input(arg);
}

static void on_program(void *arg, const struct dcm_route_key *key)
{
	struct router *router = arg;

	router->asked |= BIT(prefix_of(key)->index);
	router->owed &= ~BIT(prefix_of(key)->index);
	router->burst++;
	REQUIRE(!router->applied.batch || router->burst <= router->applied.batch ||
			!router->input.runs_dcm,
		router, "promise 5: only a stop may program more than a batch in one call");
}

static void on_report(void *arg, const struct dcm_event *event)
{
	struct router *router = arg;

	world.events[event->type]++;
	if (event->type == DCM_EVENT_TERMINATED && event->reason == DCM_REASON_MTU)
		router->mtu_ended_ms = world.now_ms;
	if (world.traced)
		printf("%7" PRIu64 " %c %-16s %-6s load %5.1f share %5.1f prefixes %u %s\n",
		       event->time_ms, 'A' + router->index, dcm_event_name(event->type),
		       event->port_name, event->load_percent, event->share_percent, event->prefixes,
		       dcm_reason_name(event->reason));
}

static bool on_permits(void *arg, const struct dcm_route_key *key)
{
	const struct router *router = arg;

	return !HAS(router->applied.denied, prefix_of(key)->index);
}

static void on_meter(void *arg, uint32_t port, bool on)
{
	world.links[port - 1].metered = on;
}

static void on_plan(void *arg, struct dcm_plan *plan)
{
	struct router *router = arg;

	REQUIRE(!router->plan, router, "only one plan may be out at a time");
	router->plan = plan;
	router->planned_ms = world.now_ms + world_random(LONGEST_PLAN_MS);
}

/* A link's segment is its index, and a LAN's is followed by that of the link beyond. */
static uint64_t links_of(const struct router *router, const struct dcm_target *target)
{
	const struct link *first = &world.links[target->hop.port - 1];
	uint64_t links = BIT(first->index);
	int node = (int)target->hop.neighbor - 1;

	EACH_LINK (link)
		if (world.routers[first->to].pseudonode && link->from == first->to &&
		    link->to == node)
			links |= BIT(link->index);
	for (int i = 0; i < target->segment_count; i++) {
		const uint32_t *words = target->segments[i]->words;

		REQUIRE(world.links[words[0]].from == node, router,
			"promise 1: a segment must start where the last one ended");
		links |= BIT(words[0]) | BIT(words[1]);
		node = world.links[words[1]].to;
	}
	REQUIRE(node_id(node) == target->exit, router, "an explicit path must end at its exit");
	return links;
}

static void on_tunnel(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		      struct dcm_tunnel *tunnel)
{
	const struct router *router = arg;
	const struct prefix *prefix = prefix_of(key);
	enum label_fault fault = router->applied.label_fault;
	enum algorithm algorithm = fault == LABELS_ELSEWHERE ? SHORTEST
							     : algorithm_index(target->ofa);
	int to = target_of(prefix, target);
	struct hop hops[MAX_HOPS];

	if (fault == LABELS_MISSING)
		return;
	tunnel->signature = router->applied.label_base;
	if (target->type != DCM_TARGET_OFA) {
		tunnel->hops[tunnel->hop_count++] = target->hop;
		tunnel->overhead = LABEL_BYTES * target->segment_count;
		if (uses_srv6(router) && target->segment_count)
			tunnel->overhead = srv6_bytes(target->segment_count + 1);
		return;
	}
	if (!target->own_sid && !router->view.nodes[to].node_sids)
		return;
	tunnel->hop_count = paths_first_hops(router->rib.links[algorithm][to], router->index, hops);
	for (int i = 0; i < tunnel->hop_count; i++)
		tunnel->hops[i] = engine_hop(&hops[i]);
	tunnel->overhead = !target->own_sid && prefix->labelled ? 2 * LABEL_BYTES : LABEL_BYTES;
	if (uses_srv6(router))
		tunnel->overhead = srv6_bytes(1);
}

static void on_probe(void *arg, const struct dcm_probe *probe)
{
	const struct dcm_target *target = &probe->target;
	const struct prefix *prefix = prefix_of(&probe->key);
	struct router *router = arg;

	if (target->type == DCM_TARGET_EXPLICIT || target->type == DCM_TARGET_BACKUP)
		probes_send(router, probe, links_of(router, target));
	else
		probes_send(router, probe,
			    router->rib.links[target->type == DCM_TARGET_OFA
						      ? algorithm_index(target->ofa)
						      : SHORTEST][target_of(prefix, target)]);
}

static void start_engine(struct router *router)
{
	router->host = (struct dcm_host){
		.advertise = on_advertise,
		.program = on_program,
		.report = on_report,
		.permits = on_permits,
		.tunnel = on_tunnel,
		.meter = router->input.can_meter ? on_meter : NULL,
		.plan = on_plan,
		.probe = on_probe,
		.distribute = tables_distribute,
		.batch = router->input.batch,
	};
	router->engine = dcm_engine_new(&router->host, router, world_random(UINT32_MAX));
	if (router->engine)
		dcm_rebalance_supported(host_enter(router), true, world.now_ms);
}

static int compare_paths(const void *a, const void *b)
{
	const struct hop *left = a;
	const struct hop *right = b;

	return left->path != right->path ? dcm_compare(left->path, right->path)
					 : dcm_compare(left->weight, right->weight);
}

bool host_split(const struct router *router, const struct prefix *prefix, bool label_entry,
		struct entry *entry)
{
	uint32_t ports[MAX_HOPS];
	uint32_t buckets[MAX_HOPS];
	struct dcm_split split;

	*entry = router->routes[prefix->index];
	for (int i = 0; i < entry->count; i++)
		ports[i] = engine_hop(&entry->hops[i]).port;
	if (!router->engine)
		return false;
	if (dcm_rebalance_buckets(router->engine, &prefix->key, ports, entry->count, buckets))
		for (int i = 0; i < entry->count; i++)
			entry->hops[i].weight = entry->hops[i].buckets = buckets[i];
	if (!dcm_engine_split(router->engine, &prefix->key, label_entry, ports, entry->count,
			      &split))
		return false;

	REQUIRE(split.detour_count && entry->count + split.detour_count <= MAX_HOPS, router,
		"a split must have a detour");
	for (int i = 0; i < entry->primary_count; i++)
		entry->hops[i].weight = split.primary_weights[i];
	for (int i = 0; i < split.detour_count; i++) {
		const struct dcm_target *target = &split.detour_targets[i];
		struct hop *hop = &entry->hops[entry->count++];

		hop->link = (int)split.detour_hops[i].port - 1;
		hop->neighbor = (int)split.detour_hops[i].neighbor - 1;
		hop->weight = split.detour_weights[i];
		if (target->type == DCM_TARGET_EXPLICIT) {
			hop->path = links_of(router, target);
			REQUIRE(HAS(prefix->exits, target->exit - 1), router,
				"promise 1: a detour must end at an exit");
		} else if (target->type == DCM_TARGET_OFA) {
			entry->ofa = algorithm_index(target->ofa);
			entry->target = target_of(prefix, target);
		}
	}
	/* Their order means nothing. */
	if (!entry->ofa)
		qsort(entry->hops + entry->primary_count, split.detour_count, sizeof(struct hop),
		      compare_paths);
	return true;
}

static void trace_entry(const struct router *router, const struct prefix *prefix,
			const struct entry *entry)
{
	printf("%7" PRIu64 " %c prefix %d:", world.now_ms, 'A' + router->index, prefix->index);
	for (int i = 0; i < entry->count; i++)
		printf(" %slink %d (%" PRIu64 ")", i < entry->primary_count ? "" : "detour by ",
		       entry->hops[i].link, entry->hops[i].weight);
	printf("\n");
}

static void audit(struct router *router)
{
	EACH_PREFIX (prefix) {
		struct entry *programmed = &router->programmed[prefix->index];
		struct entry entry;

		host_split(router, prefix, prefix->key.algorithm != 0, &entry);
		if (world.traced && memcmp(programmed, &entry, sizeof(entry)) != 0)
			trace_entry(router, prefix, &entry);
		rules_entry(router, prefix, &entry);
		if (HAS(router->asked, prefix->index) || memcmp(programmed, &entry, sizeof(entry)))
			router->sent_ms = router->sent_ms ? router->sent_ms : world.now_ms;
		*programmed = entry;
	}
	router->asked = 0;
}

static struct dcm_algorithm_set algorithm_set(uint8_t algorithms)
{
	struct dcm_algorithm_set set = { 0 };

	for (enum algorithm algorithm = SHORTEST; algorithm < ALGORITHMS; algorithm++)
		if (HAS(algorithms, algorithm))
			dcm_algorithm_add(&set, algorithm_number(algorithm));
	return set;
}

static void add_link(struct dcm_graph *graph, const struct link *link, const struct advert *advert)
{
	bool to_lan = world.routers[link->to].pseudonode;
	const struct dcm_link added = {
		.from = node_id(link->from),
		.to = node_id(link->to),
		.port = (uint32_t)link->index + 1,
		.metric = advert->metric - 1,
		.drained = advert->drained,
		.activates = advert->activates,
		.capacity_bps = advert->capacity_bps,
		.has_load = advert->load_bps != 0,
		.load_bps = advert->load_bps ? advert->load_bps - 1 : 0,
		.has_segment = !link->no_segment && !to_lan &&
			       !world.routers[link->from].pseudonode,
		.segment.words = { link->index, link->index },
		.affinity.words = { advert->affinity },
	};

	dcm_graph_add_link(graph, &added);
	EACH_LINK (beyond) {
		const struct dcm_lan_segment segment = { added.from,
							 added.to,
							 node_id(beyond->to),
							 { { link->index, beyond->index } } };

		if (to_lan && !link->no_segment && beyond->from == link->to &&
		    beyond->to != link->from)
			dcm_graph_add_lan_segment(graph, &segment);
	}
}

static struct dcm_graph *build_graph(const struct view *view)
{
	struct dcm_graph *graph = dcm_graph_new();

	EACH_ROUTER (router) {
		const struct node_advert *advert = &view->nodes[router->index];
		const char name[] = { (char)('A' + router->index), '\0' };
		const struct dcm_node node = {
			.id = node_id(router->index),
			.name = name,
			.pseudonode = router->pseudonode,
			.overloaded = advert->overloaded,
			.algorithms = algorithm_set(router->pseudonode ? 0 : advert->algorithms),
			.node_sids = algorithm_set(advert->node_sids ? advert->algorithms : 0),
		};

		dcm_graph_add_node(graph, &node);
	}
	EACH_LINK (link)
		if (view->links[link->index].metric)
			add_link(graph, link, &view->links[link->index]);
	for (enum algorithm algorithm = OFA; algorithm < ALGORITHMS; algorithm++) {
		const struct definition *definition = &world.applied_definitions[algorithm];
		const struct dcm_definition added = {
			.algorithm = algorithm_number(algorithm),
			.metric_type = (uint8_t)definition->metric_type,
			.exclude_any.words = { definition->exclude },
		};

		if (!definition->missing)
			dcm_graph_add_definition(graph, &added);
	}
	return graph;
}

/* IPv6 is a topology of its own, over the same links. */
static uint8_t topology_of(const struct prefix *prefix)
{
	return prefix->key.ip_version == 6;
}

void host_topology(struct router *router, bool flooded)
{
	uint8_t last_topology = 0;
	struct dcm_graph *graph;
	bool sealed;

	if (!router->engine)
		return;
	rules_learn(router);
	graph = build_graph(&router->view);
	sealed = dcm_graph_seal(graph);
	EACH_PREFIX (prefix)
		last_topology |= topology_of(prefix);
	for (uint8_t topology = 0; topology <= last_topology; topology++)
		dcm_engine_topology(host_enter(router), topology, sealed ? graph : NULL,
				    node_id(router->index), world.now_ms);
	dcm_graph_release(graph);
	if (flooded)
		dcm_engine_flooded(host_enter(router), world.now_ms);
	audit(router);
}

void host_routes(struct router *router)
{
	struct dcm_exit exits[MAX_PREFIXES][MAX_NODES];
	struct dcm_hop hops[MAX_PREFIXES][MAX_HOPS];
	struct dcm_route routes[MAX_PREFIXES];

	EACH_PREFIX (prefix) {
		const struct entry *entry = &router->routes[prefix->index];
		struct dcm_route *route = &routes[prefix->index];
		const struct hop *spare = &router->backups[prefix->index];

		*route = (struct dcm_route){
			.key = prefix->key,
			.topology = topology_of(prefix),
			.labelled = prefix->labelled,
			.own_sid = prefix->own_sid,
			.hop_count = entry->count,
			.exits = exits[prefix->index],
			.hops = hops[prefix->index],
		};
		if (spare->weight)
			route->backup = (struct dcm_backup){ engine_hop(spare), true,
							     node_id(spare->neighbor) };
		for (int i = 0; i < entry->count; i++)
			hops[prefix->index][i] = engine_hop(&entry->hops[i]);
		for (int node = 0; node < world.node_count; node++)
			if (HAS(prefix->own_sid ? prefix->exits : entry->exits, node))
				exits[prefix->index][route->exit_count++] =
					(struct dcm_exit){ node_id(node), 0 };
	}
	if (router->engine)
		dcm_engine_routes(host_enter(router), routes, world.prefix_count, world.now_ms);
	audit(router);
}

static void finish_plan(struct router *router)
{
	struct dcm_plan *plan = router->plan;

	router->plan = NULL;
	dcm_plan_run(plan);
	dcm_engine_planned(host_enter(router), plan, world.now_ms);
}

void host_free(struct router *router)
{
	if (router->plan)
		finish_plan(router);
	dcm_engine_free(router->engine);
	router->engine = NULL;
	router->probe_count = 0;
}

void host_stop(struct router *router)
{
	if (!router->engine)
		return;
	router->excused_ms = world.now_ms;
	dcm_engine_stop(host_enter(router), world.now_ms);
	audit(router);
	host_free(router);
	REQUIRE(!router->owed && !router->table_count, router,
		"promise 4: a stopped engine must leave no route or flow table changed");

	memset(router->offloads, 0, sizeof(router->offloads));
	router->stepped_ms = 0;
	EACH_LINK (link) {
		if (link->from != router->index)
			continue;
		REQUIRE(!link->signal.capacity_bps && !link->signal.congested &&
				!link->signal.high_utilization && !link->signal.has_load &&
				!link->metered,
			router, "promise 4: a stopped engine must leave no signal");
		link->history_count = 0;
	}
}

static void apply_port(struct router *router, struct link *link)
{
	struct dcm_port_config config = {
		.id = (uint32_t)link->index + 1,
		.name = { (char)('A' + link->from), '-', (char)('A' + link->to) },
		.up = link->up,
		.capacity_bps = link->speed_unknown ? 0 : link->capacity_bps,
		.mtu = link->mtu,
		.no_offload = link->no_offload,
		.no_detour = link->no_detour,
		.has_thresholds = link->thresholds.congestion != 0,
		.thresholds = link->thresholds,
	};

	if (!link->up || config.capacity_bps != link->signal.capacity_bps)
		link->history_count = 0;
	dcm_engine_port(host_enter(router), &config, world.now_ms);
	dcm_engine_pause(host_enter(router), config.id, link->paused, world.now_ms);
}

void host_apply_input(struct router *router, bool redefined)
{
	bool starts = router->input.runs_dcm && !router->engine;
	/* `applied` is a copy by memcpy(), padding and all. */
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison,cert-exp42-c,cert-flp37-c) */
	bool changed = starts || memcmp(&router->input, &router->applied, sizeof(router->input));
	char error[200] = "";

	memcpy(&router->applied, &router->input, sizeof(router->input));
	if (changed || redefined)
		router->excused_ms = world.now_ms;
	if (redefined)
		router->spf_ms = world.rerouted_ms = world.now_ms;
	if (!router->input.runs_dcm)
		host_stop(router);
	else if (starts)
		start_engine(router);
	if (!router->engine)
		return;

	REQUIRE(dcm_config_check(&router->input.config, error, sizeof(error)), router, error);
	if (changed)
		dcm_engine_configure(host_enter(router), &router->input.config, world.now_ms);
	dcm_engine_pause(host_enter(router), 0, router->input.paused, world.now_ms);
	EACH_LINK (link)
		if (link->from == router->index)
			apply_port(router, link);
	if (starts || redefined) {
		host_topology(router, true);
		host_routes(router);
	}
	if (starts)
		router->sample_ms = world.now_ms + TICK_MS * (1 + (uint64_t)world_random(25));
	audit(router);
}

void host_install_failed(struct router *router, const struct prefix *prefix)
{
	dcm_engine_install_failed(host_enter(router), &prefix->key, world.now_ms);
	router->excused_ms = world.now_ms + TICK_MS;
	world_run(TICK_MS);
}

/* The interval that ends with the next sample is then unknown. */
void host_reset_counters(struct link *link)
{
	link->counters = (struct dcm_sample){ .time_us = link->counters.time_us };
	link->history_count = 0;
	link->raised_ms[MAX_NODES] = world.now_ms;
}

static void meter(struct router *router, struct link *link, uint64_t since_ms)
{
	struct dcm_traffic traffic[MAX_PREFIXES];
	size_t count = 0;

	EACH_PREFIX (prefix)
		if (link->route_bits[prefix->index] > 0)
			traffic[count++] = (struct dcm_traffic){
				prefix->key,
				1000 * link->route_bits[prefix->index] /
					(double)(world.now_ms - since_ms),
			};
	dcm_engine_traffic(host_enter(router), (uint32_t)link->index + 1, traffic, count, since_ms,
			   world.now_ms);
}

/* Counts the bits that a link was offered since the last time. Returns them in percent. */
static double count(const struct link *link, struct dcm_sample *counters, double offered_bits)
{
	double seconds = (double)(world.now_ms * 1000 - counters->time_us) / 1e6;
	double most_bits = (double)link->capacity_bps * seconds;
	double sent_bits = DCM_MIN(offered_bits, most_bits);
	uint64_t packets = (uint64_t)(sent_bits / 8 / PACKET_BYTES);

	counters->time_us = world.now_ms * 1000;
	counters->tx_packets += packets;
	counters->tx_bytes += packets * PACKET_BYTES;
	counters->qdisc_drops += (uint64_t)((offered_bits - sent_bits) / 8 / PACKET_BYTES);
	return 100 * offered_bits / most_bits;
}

/* A round of rebalancing. A link's queue is full while it is overloaded, and otherwise empty. */
static void assess(struct router *router)
{
	EACH_LINK (link) {
		struct dcm_sample *counters = &link->queue_counters;

		if (link->from != router->index)
			continue;
		count(link, counters, link->unassessed_bits);
		link->unassessed_bits = 0;
		counters->backlog_bytes = link_percent(link) > 100
						  ? link->capacity_bps / 8000 * QUEUE_MS
						  : 0;
		if (!link->unsampled)
			dcm_rebalance_sample(host_enter(router), (uint32_t)link->index + 1,
					     counters, world.now_ms);
	}
	dcm_rebalance_round(host_enter(router), !router->sent_ms, world.now_ms);
	router->assess_ms = world.now_ms + dcm_rebalance_interval_ms(router->engine, world.now_ms);
	audit(router);
}

static void sample(struct router *router, struct link *link)
{
	struct dcm_sample *counters = &link->counters;
	uint64_t since_ms = counters->time_us / 1000;
	bool metered = link->metered;

	rules_sample(link, count(link, counters, link->unsampled_bits));
	link->unsampled_bits = 0;
	if (!link->unsampled)
		dcm_engine_sample(host_enter(router), (uint32_t)link->index + 1, counters,
				  world.now_ms);
	if (!link->unsampled && metered && link->metered)
		meter(router, link, since_ms);
	memset(link->route_bits, 0, sizeof(link->route_bits));
}

static void install(struct router *router)
{
	EACH_PREFIX (prefix)
		if (!HAS(router->owed, prefix->index))
			router->fib[prefix->index] = router->programmed[prefix->index];
	traffic_update(router->sent_other ? NULL : router);
	router->sent_ms = 0;
	if (!router->owed) {
		router->sent_other = false;
		router->sent_coarse = false;
		router->sent_restoring = 0;
	}
	if (router->engine)
		dcm_engine_installed(host_enter(router), world.now_ms);
}

void host_tick(struct router *router)
{
	if (router->sent_ms && world.now_ms >= router->sent_ms + router->applied.install_ms)
		install(router);
	if (!router->engine)
		return;

	probes_deliver(router);
	if (world.now_ms >= router->sample_ms) {
		router->sample_ms = world.now_ms + router->applied.config.sample_interval_ms;
		EACH_LINK (link)
			if (link->from == router->index)
				sample(router, link);
		audit(router);
		EACH_LINK (link)
			if (link->from == router->index)
				rules_after_sample(link);
	}
	if (router->applied.config.rebalance.enabled && world.now_ms >= router->assess_ms)
		assess(router);
	if (router->plan && world.now_ms >= router->planned_ms) {
		finish_plan(router);
		audit(router);
	}
	for (int ticks = 0; world.now_ms >= dcm_engine_deadline(router->engine); ticks++) {
		REQUIRE(ticks < (router->applied.batch ? 3 + world.prefix_count : 3), router,
			"promise 5: ticks must move the deadline on");
		dcm_engine_tick(host_enter(router), world.now_ms);
		audit(router);
	}
	REQUIRE(!router->owed, router, "promise 4: the ticks must program every route that waits");
}
