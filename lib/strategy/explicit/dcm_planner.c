// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_planner.h"

#include "lib/strategy/explicit/dcm_paths.h"
#include "lib/strategy/explicit/dcm_plan_job.h"
#include "lib/strategy/explicit/dcm_room.h"
#include "lib/strategy/dcm_rules.h"

/* A link as one subgraph sees it. All uses with the same key become one resource. */
struct use {
	uint64_t key;
	struct dcm_subgraph *subgraph;
	uint32_t link;
};

struct dcm_plan *dcm_planner_new(const struct dcm_context *ctx, enum dcm_task task)
{
	struct dcm_plan *plan = calloc(1, sizeof(*plan));
	size_t algorithms = 0;

	if (!plan)
		return NULL;
	for (size_t i = 0; i < DCM_ALGORITHMS; i++)
		algorithms += dcm_config_offloads(ctx->view.config, (uint8_t)i);
	plan->task = task;
	plan->config = *ctx->view.config;
	plan->generation = dcm_explicit_generation(ctx);

	/* Commodities point into both arrays, so they are allocated once, at their largest. */
	plan->sources = dcm_array_new(ctx->view.ports->count, sizeof(*plan->sources));
	plan->subgraphs = dcm_array_new(algorithms * DCM_MAX_TOPOLOGIES, sizeof(*plan->subgraphs));
	if (plan->sources && plan->subgraphs)
		return plan;
	dcm_plan_free(plan);
	return NULL;
}

void dcm_planner_add(const struct dcm_context *ctx, struct dcm_plan *plan,
		     const struct dcm_port *port, bool relieve, bool hold, uint64_t now_ms)
{
	const struct dcm_explicit_port *state = dcm_explicit_port(ctx, port);
	double level_bps = dcm_explicit_level_bps(ctx, port, now_ms);
	double demand_bps = dcm_demand_bound_bps(&ctx->view, port, &state->demand, level_bps);

	plan->sources[plan->source_count++] = (struct dcm_source){
		.port = port->config.id,
		.resource = DCM_NO_INDEX,
		.relieve = relieve,
		.hold = hold,
		.estimated = !dcm_port_is_metered(ctx->view.config, port, now_ms),
		.has_estimate = state->schedule.has_estimate && relieve,
		.demand_bps = DCM_MAX(demand_bps, 1),
		.before_bps = state->schedule.load_bps,
	};
}

/*
 * A signature of all that a search for paths depends on. It leaves out our own congestion affinity,
 * so that the paths found just before a port became congested need no new search.
 */
static uint64_t shape_of(const struct dcm_context *ctx, const struct dcm_topology *topology)
{
	uint64_t shape = topology->graph->signature;

	DCM_EACH (topology->graph->links, topology->graph->link_count, link)
		if (!link->capacity_bps ||
		    (link->from_index != topology->self &&
		     dcm_affinity_has(&link->affinity, ctx->view.config->congestion_bit)))
			shape += link->key;
	return (shape + dcm_verify_fault_signature(ctx->verifier)) | 1;
}

static struct dcm_subgraph *get_subgraph(const struct dcm_context *ctx, struct dcm_plan *plan,
					 const struct dcm_destination *destination)
{
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph)
		if (subgraph->topology == destination->topology &&
		    subgraph->algorithm == destination->algorithm)
			return subgraph;
	if (dcm_view_fault(&ctx->view, destination))
		return NULL;
	plan->subgraphs[plan->subgraph_count] = (struct dcm_subgraph){
		.topology = destination->topology,
		.algorithm = destination->algorithm,
		.graph = dcm_graph_hold(topology->graph),
		.root = topology->self,
		.shape = shape_of(ctx, topology),
	};
	return &plan->subgraphs[plan->subgraph_count++];
}

static void copy_paths(struct dcm_plan *plan, struct dcm_commodity *commodity,
		       const struct dcm_explicit_destination *state)
{
	bool stale = state->searched != commodity->subgraph->shape;

	DCM_EACH (state->paths, state->path_count, weighted) {
		struct dcm_candidate_path *candidate;

		if (weighted->port != commodity->source->port || (stale && !weighted->slots))
			continue;
		candidate = dcm_plan_add_candidate(plan, commodity, &weighted->path);
		if (candidate && !plan->config.dry_run)
			candidate->old_slots = weighted->slots;
	}
	commodity->search = stale || (!commodity->candidate_count && plan->task != DCM_TASK_SEARCH);
}

static struct dcm_commodity *add_commodity(const struct dcm_context *ctx, struct dcm_plan *plan,
					   struct dcm_source *source, const struct dcm_entry *entry,
					   const struct dcm_member *member)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	struct dcm_subgraph *subgraph = get_subgraph(ctx, plan, destination);
	struct dcm_commodity *commodity;

	if (!subgraph)
		return NULL;
	commodity = dcm_array_grow(plan->commodities, plan->commodity_count, sizeof(*commodity));
	plan->failed |= !commodity;
	if (!commodity)
		return NULL;
	plan->commodities = commodity;
	commodity += plan->commodity_count++;
	*commodity = (struct dcm_commodity){
		.destination = destination->key,
		.subgraph = subgraph,
		.source = source,
		.exits = dcm_array_new(destination->exit_count, sizeof(uint32_t)),
		.slot_share = member->slot_share,
		.slot_limit = dcm_member_limit(ctx->view.config, member),
		.ipv6 = entry->key.ip_version == 6,
		.culprit = DCM_NO_INDEX,
	};
	plan->failed |= !commodity->exits;
	for (size_t i = 0; commodity->exits && i < destination->exit_count; i++) {
		uint32_t node = dcm_graph_find_node(subgraph->graph, destination->exits[i].node);

		if (node != DCM_NO_INDEX)
			commodity->exits[commodity->exit_count++] = node;
	}
	copy_paths(plan, commodity, dcm_explicit_destination(ctx, destination));
	return commodity;
}

/*
 * Makes a port's traffic figures agree with its load. Measured figures are only scaled down, as the
 * rest of the load may be traffic that cannot move. Estimated ones are taken to be the whole load.
 */
static void scale_traffic(struct dcm_plan *plan, const struct dcm_source *source, double level_bps)
{
	double on_port_bps = 0;
	double scale;

	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (commodity->source != source)
			continue;
		on_port_bps += commodity->traffic_bps;
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			on_port_bps -= commodity->following_bps * candidate->old_slots *
				       commodity->slot_share;
	}
	if (on_port_bps < 1 || (on_port_bps < level_bps && !source->estimated))
		return;
	scale = level_bps / on_port_bps;
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		commodity->traffic_bps *= commodity->source == source ? scale : 1;
		commodity->following_bps *= commodity->source == source ? scale : 1;
	}
}

/* `places` is scratch space, by destination, for the index of that destination's commodity. */
static void add_commodities(const struct dcm_context *ctx, struct dcm_plan *plan,
			    struct dcm_source *source, const struct dcm_entry *only,
			    uint32_t *places, uint64_t now_ms)
{
	const struct dcm_port *port = dcm_port_find(ctx->view.ports, source->port);

	memset(places, 0xff, ctx->view.table->destination_count * sizeof(*places));
	DCM_EACH_ENTRY (ctx->view.table, entry) {
		uint32_t *place = &places[entry->destination];
		struct dcm_commodity *commodity;
		struct dcm_member member;
		double traffic_bps;

		if ((only && entry != only) || !dcm_member_get(entry, source->port, &member))
			continue;
		if (!only && !entry->offload &&
		    ((!source->relieve && plan->task == DCM_TASK_SPLIT) ||
		     !dcm_paths_eligible(ctx, entry, now_ms)))
			continue;
		commodity = *place == DCM_NO_INDEX
				    ? add_commodity(ctx, plan, source, entry, &member)
				    : &plan->commodities[*place];
		if (!commodity)
			continue;
		*place = (uint32_t)(commodity - plan->commodities);

		traffic_bps = entry->traffic_bps *
			      dcm_rebalancer_share(ctx->view.rebalancer, entry, &member);
		commodity->traffic_bps += traffic_bps;
		commodity->following_bps += entry->offload ? traffic_bps : 0;
		commodity->labelled |= entry->labelled;
		commodity->route_count++;
	}
	scale_traffic(plan, source, dcm_explicit_level_bps(ctx, port, now_ms));
}

static int compare_uses(const void *a, const void *b)
{
	return dcm_compare(((const struct use *)a)->key, ((const struct use *)b)->key);
}

/* Returns a negative number if the load is not known. */
static double load_before_trial(const struct dcm_context *ctx, uint8_t topology,
				const struct dcm_link *link, const struct dcm_port *port)
{
	const struct dcm_graph *graph = dcm_explicit(ctx)->before_trial[topology];
	const struct dcm_link *before = graph ? dcm_graph_find_link(graph, link) : NULL;

	if (port)
		return dcm_explicit_port(ctx, port)->before_trial_bps;
	return before && before->has_load ? (double)before->load_bps : -1;
}

static void add_resource(const struct dcm_context *ctx, struct dcm_plan *plan,
			 const struct dcm_contention *contention, const struct use *use,
			 uint64_t now_ms)
{
	const struct dcm_topology *topology = &ctx->view.topologies[use->subgraph->topology];
	const struct dcm_link *link = &topology->graph->links[use->link];
	const struct dcm_port *port = dcm_port_of_link(ctx->view.ports, topology, link);

	DCM_EACH (plan->sources, plan->source_count, source)
		if (port && source->port == port->config.id)
			source->resource = plan->resource_count;
	plan->resources[plan->resource_count++] = (struct dcm_resource){
		.key = use->key,
		.capacity_bps = (double)dcm_link_capacity_bps(ctx->view.ports, topology, link),
		.thresholds = *dcm_port_thresholds(ctx->view.config, port),
		.room = dcm_room_of_link(ctx, contention, topology, use->link, now_ms),
		.before_bps = plan->task == DCM_TASK_ESTIMATE
				      ? load_before_trial(ctx, use->subgraph->topology, link, port)
				      : -1,
	};
}

static size_t list_uses(const struct dcm_context *ctx, struct dcm_plan *plan, struct use *uses)
{
	size_t count = 0;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph) {
		const struct dcm_topology *topology = &ctx->view.topologies[subgraph->topology];

		subgraph->usable = dcm_array_new(subgraph->graph->link_count, sizeof(bool));
		subgraph->resources = dcm_array_new(subgraph->graph->link_count, sizeof(uint32_t));
		plan->failed |= !subgraph->usable || !subgraph->resources;
		for (uint32_t i = 0; !plan->failed && i < subgraph->graph->link_count; i++) {
			const struct dcm_link *link = &subgraph->graph->links[i];

			subgraph->usable[i] = dcm_paths_may_cross(&ctx->view, topology,
								  subgraph->algorithm, i);
			subgraph->resources[i] = DCM_NO_INDEX;
			if (dcm_link_capacity_bps(ctx->view.ports, topology, link))
				uses[count++] = (struct use){ dcm_topology_link_key(topology, link),
							      subgraph, i };
		}
		/* No new path may cross a faulty link. Those in use stay while their probes return. */
		if (!plan->failed)
			dcm_verify_bar_faults(ctx->verifier, subgraph->topology, subgraph->usable);
	}
	dcm_array_sort(uses, count, sizeof(*uses), compare_uses);
	return count;
}

static void add_resources(const struct dcm_context *ctx, struct dcm_plan *plan, uint64_t now_ms)
{
	struct dcm_contention contention;
	uint64_t since_ms = 0;
	struct use *uses;
	size_t count = 0;

	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(ctx->view.ports, source->port);

		since_ms = DCM_MAX(since_ms, port->congested_ms);
	}
	contention = dcm_claims_contention(ctx->view.claims, ctx->view.config, ctx->view.topologies,
					   since_ms, now_ms);
	plan->confirmed = contention.confirmed;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph)
		count += subgraph->graph->link_count;
	uses = dcm_array_new(count, sizeof(*uses));
	plan->resources = dcm_array_new(count, sizeof(*plan->resources));
	plan->failed |= !uses || !plan->resources;

	count = plan->failed ? 0 : list_uses(ctx, plan, uses);
	for (size_t i = 0; !plan->failed && i < count; i++) {
		if (!i || uses[i].key != uses[i - 1].key)
			add_resource(ctx, plan, &contention, &uses[i], now_ms);
		uses[i].subgraph->resources[uses[i].link] = plan->resource_count - 1;
	}
	free(uses);
}

bool dcm_planner_fill(const struct dcm_context *ctx, struct dcm_plan *plan,
		      const struct dcm_entry *only, uint64_t now_ms)
{
	uint32_t *places = dcm_array_new(ctx->view.table->destination_count, sizeof(*places));
	bool needed = false;

	DCM_EACH (plan->sources, plan->source_count, source)
		if (places)
			add_commodities(ctx, plan, source, only, places, now_ms);
	free(places);
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		needed |= commodity->search || plan->task != DCM_TASK_SEARCH || only;
	if (!needed || plan->failed)
		return false;

	add_resources(ctx, plan, now_ms);
	/* Until our own LSP has the port's capacity, there is nothing to weigh a move against. */
	DCM_EACH (plan->sources, plan->source_count, source)
		needed &= source->resource != DCM_NO_INDEX || plan->task == DCM_TASK_SEARCH;
	return needed && !plan->failed;
}

static uint64_t signature_of(const struct dcm_explicit_destination *state)
{
	uint64_t signature = 0;

	DCM_EACH (state->paths, state->path_count, weighted) {
		uint64_t one = dcm_mix(weighted->port, weighted->slots);

		for (size_t i = 0; i < weighted->path.link_count; i++)
			one = dcm_mix(one, weighted->path.links[i]);
		signature += weighted->slots ? one : 0;
	}
	return signature;
}

/* Whether a path has a link with High Utilization, for which we have no load to go by instead. */
static bool is_stopped(const struct dcm_context *ctx, const struct dcm_topology *topology,
		       const struct dcm_explicit_path *path)
{
	for (size_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *link = &topology->graph->links[path->links[i]];
		bool by_load = dcm_config_strategy(ctx->view.config)->reads_load &&
			       (link->has_load || link->from_index == topology->self);

		if (!by_load && dcm_rules_link(&ctx->view, topology, path->links[i]))
			return true;
	}
	return false;
}

/*
 * Replaces a destination's paths from one port with those of the plan. The graph may have changed
 * while the plan was out. If a path that it gives slots to is no longer valid, this changes nothing
 * and returns false.
 */
static bool take_paths(const struct dcm_context *ctx, const struct dcm_destination *destination,
		       const struct dcm_commodity *commodity)
{
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);
	struct dcm_explicit_destination *state = dcm_explicit_destination(ctx, destination);
	struct dcm_weighted_path *paths = dcm_array_new(
		(size_t)state->path_count + commodity->candidate_count, sizeof(*paths));
	uint64_t before = signature_of(state);
	uint32_t count = 0;
	uint32_t in_use = 0;
	bool ok = paths != NULL;

	DCM_EACH (state->paths, state->path_count, weighted)
		if (ok && weighted->port != commodity->source->port)
			paths[count++] = *weighted;
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		struct dcm_weighted_path weighted = candidate->weighted;

		if (!ok || (candidate->priced && !weighted.slots))
			continue;
		if (dcm_explicit_path_remap(&weighted.path, commodity->subgraph->graph,
					    topology->graph) &&
		    dcm_paths_valid(ctx, destination, &weighted.path) &&
		    (weighted.slots <= candidate->old_slots ||
		     !is_stopped(ctx, topology, &weighted.path)))
			paths[count++] = weighted;
		else
			ok = !weighted.slots;
	}
	for (uint32_t i = 0; i < count; i++)
		in_use += paths[i].slots > 0;
	if (!ok || in_use > DCM_MAX_HOPS) {
		free(paths);
		return false;
	}

	free(state->paths);
	state->paths = paths;
	state->path_count = count;
	state->replanned |= signature_of(state) != before;
	return true;
}

static void take_estimates(const struct dcm_context *ctx, const struct dcm_plan *plan,
			   uint64_t now_ms)
{
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		const struct dcm_destination *destination =
			dcm_table_find_destination(ctx->view.table, commodity->destination);

		if (destination)
			dcm_explicit_destination(ctx, destination)->estimate_bps =
				commodity->traffic_bps / commodity->route_count;
	}
	DCM_EACH (plan->sources, plan->source_count, source) {
		DCM_EACH_ENTRY (ctx->view.table, entry) {
			struct dcm_member member;
			double bps;

			if (!dcm_member_get(entry, source->port, &member) ||
			    !dcm_paths_eligible(ctx, entry, now_ms))
				continue;
			bps = dcm_explicit_destination_of(ctx, entry)->estimate_bps /
			      dcm_rebalancer_share(ctx->view.rebalancer, entry, &member);
			dcm_offload_set_traffic(ctx->offloads, entry, bps);
		}
	}
}

/* Returns false if the destination keeps the slots that it had. */
static bool take_commodity(const struct dcm_context *ctx, const struct dcm_plan *plan,
			   const struct dcm_commodity *commodity, enum dcm_reason objection)
{
	const struct dcm_destination *destination =
		dcm_table_find_destination(ctx->view.table, commodity->destination);
	struct dcm_explicit_destination *state;
	enum dcm_reason failure;

	if (!destination || dcm_view_fault(&ctx->view, destination))
		return false;
	state = dcm_explicit_destination(ctx, destination);

	/* In a dry run a search knows of no slots, and would erase those that are being shown. */
	if (plan->task == DCM_TASK_SEARCH && state->has_offload && plan->config.dry_run) {
		state->searched = commodity->subgraph->shape;
		return false;
	}
	if (objection)
		state->refusal = dcm_refuse(objection);
	if (objection || !take_paths(ctx, destination, commodity))
		return false;
	state->searched = commodity->subgraph->shape;
	if (plan->task == DCM_TASK_SEARCH)
		return true;

	failure = dcm_verify_destination(ctx->verifier, destination->key);
	state->refusal = dcm_refuse(commodity->reason);
	if (failure && commodity->reason == DCM_REASON_NO_PATH)
		state->refusal = dcm_refuse(failure);
	else if (commodity->subgraph->graph == ctx->view.topologies[destination->topology].graph)
		state->refusal.link = commodity->culprit;
	return true;
}

static void book_changes(const struct dcm_context *ctx, const struct dcm_plan *plan,
			 uint64_t now_ms)
{
	struct dcm_ledger *ledger = &dcm_explicit(ctx)->ledger;

	dcm_ledger_settle(ledger, ctx, now_ms);
	DCM_EACH (plan->resources, plan->resource_count, resource) {
		double change_bps = resource->change_bps;

		if (change_bps > 0)
			change_bps *= resource->room.encapsulation_factor;
		if (change_bps != 0 && !plan->config.dry_run)
			dcm_ledger_book(ledger, ctx, resource->key, resource->room.reported_bps,
					change_bps, now_ms);
	}
}

void dcm_planner_apply(const struct dcm_context *ctx, struct dcm_plan *plan,
		       const enum dcm_reason *objections, uint64_t now_ms)
{
	bool skipped = false;

	if (plan->task == DCM_TASK_ESTIMATE) {
		take_estimates(ctx, plan, now_ms);
		return;
	}

	/* A commodity that is skipped moves no traffic, so nothing must be booked for it. */
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (take_commodity(ctx, plan, commodity, objections[commodity - plan->commodities]))
			continue;
		commodity->traffic_bps = commodity->following_bps = 0;
		skipped = true;
	}
	if (skipped && plan->task != DCM_TASK_SEARCH)
		dcm_plan_sum_changes(plan, false);

	book_changes(ctx, plan, now_ms);
	dcm_paths_apply(ctx, now_ms);
}
