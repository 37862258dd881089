// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Copies the engine's state into a plan, and a finished plan's decisions back.
 */
#include "lib/strategy/explicit/dcm_explicit.h"
#include "lib/verify/dcm_verify.h"

/* A link of one subgraph, on its way to being a resource. */
struct use {
	uint64_t key;
	struct dcm_subgraph *subgraph;
	uint32_t link;
};

struct dcm_plan *dcm_planner_new(const struct dcm_engine *engine, enum dcm_task task)
{
	struct dcm_plan *plan = calloc(1, sizeof(*plan));
	size_t algorithms = 0;

	if (!plan)
		return NULL;
	for (size_t i = 0; i < DCM_ALGORITHMS; i++)
		algorithms += dcm_config_offloads(&engine->config, (uint8_t)i);
	plan->task = task;
	plan->config = engine->config;
	plan->generation = engine->generation;

	/* Commodities point into both, so neither may move. */
	plan->sources = dcm_array_new(engine->port_count, sizeof(*plan->sources));
	plan->subgraphs = dcm_array_new(algorithms * DCM_MAX_TOPOLOGIES, sizeof(*plan->subgraphs));
	if (plan->sources && plan->subgraphs)
		return plan;
	dcm_plan_free(plan);
	return NULL;
}

void dcm_planner_add(const struct dcm_engine *engine, struct dcm_plan *plan,
		     const struct dcm_port *port, bool relieve, bool hold, uint64_t now_ms)
{
	double level_bps = dcm_claims_port_level_bps(engine, port->config.id, now_ms);
	double demand_bps = dcm_port_demand_bps(engine, port, level_bps);

	plan->sources[plan->source_count++] = (struct dcm_source){
		.port = port->config.id,
		.resource = DCM_NO_INDEX,
		.relieve = relieve,
		.hold = hold,
		.estimated = !dcm_traffic_is_metered(engine, port, now_ms),
		.has_estimate = port->pace.has_estimate && relieve,
		.demand_bps = DCM_MAX(demand_bps, 1),
		.before_bps = port->pace.load_bps,
	};
}

/* Our own affinity is left out, so that paths searched ahead of it are still good. */
static uint64_t shape_of(const struct dcm_engine *engine, const struct dcm_topology *topology)
{
	uint64_t shape = topology->graph->signature;

	DCM_EACH (topology->graph->links, topology->graph->link_count, link)
		if (!link->capacity_bps ||
		    (link->from_index != topology->self &&
		     dcm_affinity_has(&link->affinity, engine->config.congestion_bit)))
			shape += link->key;
	DCM_EACH (engine->verifier->sessions, engine->verifier->session_count, session)
		shape += dcm_session_culprit(session) == DCM_NO_INDEX ? 0 : session->key;
	return shape | 1;
}

static struct dcm_subgraph *get_subgraph(const struct dcm_engine *engine, struct dcm_plan *plan,
					 const struct dcm_destination *destination)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph)
		if (subgraph->topology == destination->topology &&
		    subgraph->algorithm == destination->algorithm)
			return subgraph;
	if (dcm_topology_fault(engine, destination->topology, destination->algorithm))
		return NULL;
	plan->subgraphs[plan->subgraph_count] = (struct dcm_subgraph){
		.topology = destination->topology,
		.algorithm = destination->algorithm,
		.graph = dcm_graph_hold(topology->graph),
		.root = topology->self,
		.shape = shape_of(engine, topology),
	};
	return &plan->subgraphs[plan->subgraph_count++];
}

static void copy_paths(struct dcm_plan *plan, struct dcm_commodity *commodity,
		       const struct dcm_destination *destination)
{
	bool stale = destination->searched != commodity->subgraph->shape;

	DCM_EACH (destination->paths, destination->path_count, weighted) {
		struct dcm_candidate_path *candidate;

		if (weighted->port != commodity->source->port || (stale && !weighted->slots))
			continue;
		candidate = dcm_plan_add_candidate(plan, commodity, &weighted->path);
		if (candidate && !plan->config.dry_run)
			candidate->old_slots = weighted->slots;
	}
	commodity->search = stale || (!commodity->candidate_count && plan->task != DCM_TASK_SEARCH);
}

static struct dcm_commodity *add_commodity(const struct dcm_engine *engine, struct dcm_plan *plan,
					   struct dcm_source *source, const struct dcm_entry *entry,
					   const struct dcm_member *member)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	struct dcm_subgraph *subgraph = get_subgraph(engine, plan, destination);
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
		.slot_limit = dcm_member_limit(engine, member),
		.ipv6 = entry->key.ip_version == 6,
		.culprit = DCM_NO_INDEX,
	};
	plan->failed |= !commodity->exits;
	for (size_t i = 0; commodity->exits && i < destination->exit_count; i++) {
		uint32_t node = dcm_graph_find_node(subgraph->graph, destination->exits[i].node);

		if (node != DCM_NO_INDEX)
			commodity->exits[commodity->exit_count++] = node;
	}
	copy_paths(plan, commodity, destination);
	return commodity;
}

/* Measured traffic cannot exceed the port's load, and an estimate is taken to be all of it. */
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

/* `places` has a place for each destination, for its commodity's index. */
static void add_commodities(const struct dcm_engine *engine, struct dcm_plan *plan,
			    struct dcm_source *source, const struct dcm_entry *only,
			    uint32_t *places, uint64_t now_ms)
{
	memset(places, 0xff, engine->table.destination_count * sizeof(*places));
	DCM_EACH_ENTRY (&engine->table, entry) {
		uint32_t *place = &places[entry->destination];
		struct dcm_commodity *commodity;
		struct dcm_member member;
		double traffic_bps;

		if ((only && entry != only) || !dcm_member_get(entry, source->port, &member))
			continue;
		if (!only && !entry->offload &&
		    ((!source->relieve && plan->task == DCM_TASK_SPLIT) ||
		     !dcm_paths_eligible(engine, entry, now_ms)))
			continue;
		commodity = *place == DCM_NO_INDEX
				    ? add_commodity(engine, plan, source, entry, &member)
				    : &plan->commodities[*place];
		if (!commodity)
			continue;
		*place = (uint32_t)(commodity - plan->commodities);

		traffic_bps = entry->traffic_bps * dcm_member_share(engine, entry, &member);
		commodity->traffic_bps += traffic_bps;
		commodity->following_bps += entry->offload ? traffic_bps : 0;
		commodity->labelled |= entry->labelled;
		commodity->route_count++;
	}
	scale_traffic(plan, source, dcm_claims_port_level_bps(engine, source->port, now_ms));
}

static int compare_uses(const void *a, const void *b)
{
	return dcm_compare(((const struct use *)a)->key, ((const struct use *)b)->key);
}

static double load_before_trial(const struct dcm_topology *topology, const struct dcm_link *link,
				const struct dcm_port *port)
{
	const struct dcm_link *before = topology->before_trial
						? dcm_graph_find_link(topology->before_trial, link)
						: NULL;

	if (port)
		return port->before_trial_bps;
	return before && before->has_load ? (double)before->load_bps : -1;
}

static void add_resource(const struct dcm_engine *engine, struct dcm_plan *plan,
			 const struct dcm_contention *contention, const struct use *use,
			 uint64_t now_ms)
{
	const struct dcm_topology *topology = &engine->topologies[use->subgraph->topology];
	const struct dcm_link *link = &topology->graph->links[use->link];
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);

	DCM_EACH (plan->sources, plan->source_count, source)
		if (port && source->port == port->config.id)
			source->resource = plan->resource_count;
	plan->resources[plan->resource_count++] = (struct dcm_resource){
		.key = use->key,
		.capacity_bps = (double)dcm_topology_capacity_bps(engine, topology, link),
		.thresholds = port ? *dcm_port_thresholds(engine, port) : engine->config.thresholds,
		.room = dcm_claims_room(engine, contention, topology, use->link, now_ms),
		.before_bps = plan->task == DCM_TASK_ESTIMATE
				      ? load_before_trial(topology, link, port)
				      : -1,
	};
}

/* Paths in use over such a link stay while their own probes return, but no new one is searched. */
static void bar_culprits(const struct dcm_engine *engine, struct dcm_subgraph *subgraph)
{
	DCM_EACH (engine->verifier->sessions, engine->verifier->session_count, session)
		if (session->target.topology == subgraph->topology &&
		    dcm_session_culprit(session) != DCM_NO_INDEX)
			subgraph->usable[dcm_session_culprit(session)] = false;
}

static size_t list_uses(const struct dcm_engine *engine, struct dcm_plan *plan, struct use *uses)
{
	size_t count = 0;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph) {
		const struct dcm_topology *topology = &engine->topologies[subgraph->topology];

		subgraph->usable = dcm_array_new(subgraph->graph->link_count, sizeof(bool));
		subgraph->resources = dcm_array_new(subgraph->graph->link_count, sizeof(uint32_t));
		plan->failed |= !subgraph->usable || !subgraph->resources;
		for (uint32_t i = 0; !plan->failed && i < subgraph->graph->link_count; i++) {
			const struct dcm_link *link = &subgraph->graph->links[i];

			subgraph->usable[i] = dcm_paths_may_cross(engine, topology,
								  subgraph->algorithm, i);
			subgraph->resources[i] = DCM_NO_INDEX;
			if (dcm_topology_capacity_bps(engine, topology, link))
				uses[count++] = (struct use){ dcm_claims_key(topology, link),
							      subgraph, i };
		}
		if (!plan->failed)
			bar_culprits(engine, subgraph);
	}
	dcm_array_sort(uses, count, sizeof(*uses), compare_uses);
	return count;
}

static void add_resources(const struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms)
{
	struct dcm_contention contention;
	uint64_t since_ms = 0;
	struct use *uses;
	size_t count = 0;

	DCM_EACH (plan->sources, plan->source_count, source) {
		const struct dcm_port *port = dcm_port_find(engine, source->port);

		since_ms = DCM_MAX(since_ms, port->congested_ms);
	}
	contention = dcm_claims_contention(engine, since_ms, now_ms);
	plan->confirmed = contention.confirmed;

	DCM_EACH (plan->subgraphs, plan->subgraph_count, subgraph)
		count += subgraph->graph->link_count;
	uses = dcm_array_new(count, sizeof(*uses));
	plan->resources = dcm_array_new(count, sizeof(*plan->resources));
	plan->failed |= !uses || !plan->resources;

	count = plan->failed ? 0 : list_uses(engine, plan, uses);
	for (size_t i = 0; !plan->failed && i < count; i++) {
		if (!i || uses[i].key != uses[i - 1].key)
			add_resource(engine, plan, &contention, &uses[i], now_ms);
		uses[i].subgraph->resources[uses[i].link] = plan->resource_count - 1;
	}
	free(uses);
}

bool dcm_planner_fill(const struct dcm_engine *engine, struct dcm_plan *plan,
		      const struct dcm_entry *only, uint64_t now_ms)
{
	uint32_t *places = dcm_array_new(engine->table.destination_count, sizeof(*places));
	bool needed = false;

	DCM_EACH (plan->sources, plan->source_count, source)
		if (places)
			add_commodities(engine, plan, source, only, places, now_ms);
	free(places);
	DCM_EACH (plan->commodities, plan->commodity_count, commodity)
		needed |= commodity->search || plan->task != DCM_TASK_SEARCH || only;
	if (!needed || plan->failed)
		return false;

	add_resources(engine, plan, now_ms);
	/* Until our own LSP has the port's capacity, there is nothing to weigh a move against. */
	DCM_EACH (plan->sources, plan->source_count, source)
		needed &= source->resource != DCM_NO_INDEX || plan->task == DCM_TASK_SEARCH;
	return needed && !plan->failed;
}

static uint64_t signature_of(const struct dcm_destination *destination)
{
	uint64_t signature = 0;

	DCM_EACH (destination->paths, destination->path_count, weighted) {
		uint64_t one = dcm_mix(weighted->port, weighted->slots);

		for (size_t i = 0; i < weighted->path.link_count; i++)
			one = dcm_mix(one, weighted->path.links[i]);
		signature += weighted->slots ? one : 0;
	}
	return signature;
}

/* Whether a link of the path has High Utilization, and no load to go by instead. */
static bool is_stopped(const struct dcm_engine *engine, const struct dcm_topology *topology,
		       const struct dcm_explicit_path *path)
{
	for (size_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *link = &topology->graph->links[path->links[i]];
		bool by_load = dcm_config_strategy(&engine->config)->reads_load &&
			       (link->has_load || link->from_index == topology->self);

		if (!by_load && dcm_rules_link(engine, topology, path->links[i]))
			return true;
	}
	return false;
}

/* The graph may have changed under the plan. If a path that it uses is gone, nothing changes. */
static bool take_paths(struct dcm_engine *engine, struct dcm_destination *destination,
		       const struct dcm_commodity *commodity)
{
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	struct dcm_weighted_path *paths = dcm_array_new(
		(size_t)destination->path_count + commodity->candidate_count, sizeof(*paths));
	uint64_t before = signature_of(destination);
	uint32_t count = 0;
	uint32_t in_use = 0;
	bool ok = paths != NULL;

	DCM_EACH (destination->paths, destination->path_count, weighted)
		if (ok && weighted->port != commodity->source->port)
			paths[count++] = *weighted;
	DCM_EACH (commodity->candidates, commodity->candidate_count, candidate) {
		struct dcm_weighted_path weighted = candidate->weighted;

		if (!ok || (candidate->priced && !weighted.slots))
			continue;
		if (dcm_explicit_path_remap(&weighted.path, commodity->subgraph->graph,
					    topology->graph) &&
		    dcm_paths_valid(engine, destination, &weighted.path) &&
		    (weighted.slots <= candidate->old_slots ||
		     !is_stopped(engine, topology, &weighted.path)))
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

	free(destination->paths);
	destination->paths = paths;
	destination->path_count = count;
	destination->replanned |= signature_of(destination) != before;
	return true;
}

static void take_estimates(struct dcm_engine *engine, const struct dcm_plan *plan, uint64_t now_ms)
{
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		struct dcm_destination *destination =
			dcm_table_find_destination(&engine->table, commodity->destination);

		if (destination)
			destination->estimate_bps = commodity->traffic_bps / commodity->route_count;
	}
	DCM_EACH (plan->sources, plan->source_count, source) {
		DCM_EACH_ENTRY (&engine->table, entry) {
			struct dcm_member member;

			if (dcm_member_get(entry, source->port, &member) &&
			    dcm_paths_eligible(engine, entry, now_ms))
				entry->traffic_bps =
					dcm_entry_destination(engine, entry)->estimate_bps /
					dcm_member_share(engine, entry, &member);
		}
	}
}

/* Returns false if the destination keeps the slots that it had. */
static bool take_commodity(struct dcm_engine *engine, const struct dcm_plan *plan,
			   const struct dcm_commodity *commodity, enum dcm_reason verdict)
{
	struct dcm_destination *destination = dcm_table_find_destination(&engine->table,
									 commodity->destination);
	enum dcm_reason failure;

	if (!destination ||
	    dcm_topology_fault(engine, destination->topology, destination->algorithm))
		return false;
	/* A dry run's search must not undo what it says that it would move. */
	if (plan->task == DCM_TASK_SEARCH && destination->wanted && plan->config.dry_run) {
		destination->searched = commodity->subgraph->shape;
		return false;
	}
	if (verdict)
		destination->refusal = dcm_refuse(verdict);
	if (verdict || !take_paths(engine, destination, commodity))
		return false;
	destination->searched = commodity->subgraph->shape;
	if (plan->task == DCM_TASK_SEARCH)
		return true;

	failure = dcm_verify_destination(engine, destination->key);
	destination->refusal = dcm_refuse(commodity->reason);
	if (failure && commodity->reason == DCM_REASON_NO_PATH)
		destination->refusal = dcm_refuse(failure);
	else if (commodity->subgraph->graph == engine->topologies[destination->topology].graph)
		destination->refusal.link = commodity->culprit;
	return true;
}

void dcm_planner_apply(struct dcm_engine *engine, struct dcm_plan *plan,
		       const enum dcm_reason *verdicts, uint64_t now_ms)
{
	bool skipped = false;

	if (plan->task == DCM_TASK_ESTIMATE) {
		take_estimates(engine, plan, now_ms);
		return;
	}

	/* What is skipped moves no traffic, so it must not be booked. */
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (take_commodity(engine, plan, commodity,
				   verdicts[commodity - plan->commodities]))
			continue;
		commodity->traffic_bps = commodity->following_bps = 0;
		skipped = true;
	}
	if (skipped && plan->task != DCM_TASK_SEARCH)
		dcm_plan_sum_changes(plan, false);

	dcm_claims_settle(engine, now_ms);
	DCM_EACH (plan->resources, plan->resource_count, resource)
		if (resource->change_bps != 0 && !plan->config.dry_run)
			dcm_claims_book(engine, resource->key, resource->room.reported_bps,
					resource->change_bps *
						(resource->change_bps > 0
							 ? resource->room.encapsulation_factor
							 : 1),
					now_ms);
	dcm_paths_apply(engine, now_ms);
}
