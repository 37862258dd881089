// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_signal.h"

size_t dcm_signal_bits(const struct dcm_signal *signal, const struct dcm_config *config,
		       int bits[DCM_SIGNAL_MAX_BITS])
{
	size_t count = 0;

	if (signal->has_former_bit)
		bits[count++] = signal->former_bit;
	if (signal->congested && dcm_config_can_signal(config))
		bits[count++] = config->congestion_bit;
	if (signal->high_utilization && dcm_config_can_signal(config))
		bits[count++] = config->high_utilization_bit;
	return count;
}

enum dcm_reason dcm_signal_closure(const struct dcm_engine *engine, const struct dcm_port *port)
{
	/* `backup` also serves networks that have no MPLS. */
	bool takes_labels = !dcm_config_uses_srv6(&engine->config) &&
			    dcm_config_strategy(&engine->config)->needs_tunnels &&
			    !dcm_config_only_rebalances(&engine->config);

	if (engine->retiring)
		return DCM_REASON_STOPPING;
	if (port->config.no_detour)
		return DCM_REASON_NO_DETOUR;
	if (takes_labels && port->config.drops_labels)
		return DCM_REASON_MPLS_INPUT;
	if (takes_labels && port->config.checks_sources)
		return DCM_REASON_RP_FILTER;
	return DCM_REASON_NONE;
}

bool dcm_signal_is_closed(const struct dcm_config *config, const struct dcm_link *link)
{
	return !link->capacity_bps && dcm_affinity_has(&link->affinity, config->congestion_bit);
}

static enum dcm_reason advertised_closure(const struct dcm_config *config,
					  const struct dcm_link *link)
{
	if (link->drained)
		return DCM_REASON_DRAINED;
	return dcm_signal_is_closed(config, link) ? DCM_REASON_CLOSED : DCM_REASON_NONE;
}

/* How many of the links from one node to another are drained or closed, and why the last is. */
static uint32_t count_closed(const struct dcm_config *config, const struct dcm_graph *graph,
			     uint32_t from, uint32_t to, enum dcm_reason *reason)
{
	uint32_t count = 0;

	for (uint32_t i = graph->first_out[from]; i < graph->first_out[from + 1]; i++) {
		const struct dcm_link *link = &graph->links[i];

		if (link->to_index != to || !advertised_closure(config, link))
			continue;
		*reason = advertised_closure(config, link);
		count++;
	}
	return count;
}

/*
 * The two directions of parallel links cannot be paired. If each end has closed as many of them as
 * the other, they are taken to be the same links. If the far end has closed more, none is used.
 */
enum dcm_reason dcm_signal_link_closure(const struct dcm_engine *engine,
					const struct dcm_topology *topology, uint32_t index)
{
	const struct dcm_config *config = &engine->config;
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);
	enum dcm_reason reason = port ? dcm_signal_closure(engine, port) : DCM_REASON_NONE;
	enum dcm_reason unused;
	uint32_t far;

	if (!reason)
		reason = advertised_closure(config, link);
	if (reason)
		return reason;
	far = count_closed(config, graph, link->to_index, link->from_index, &reason);
	if (far && far > count_closed(config, graph, link->from_index, link->to_index, &unused))
		return reason;
	return DCM_REASON_NONE;
}

bool dcm_engine_has_offloads(const struct dcm_engine *engine)
{
	for (size_t i = 0; i < engine->port_count; i++)
		if (engine->ports[i]->in_fib)
			return true;
	return false;
}

/*
 * Without samples, zebra may be hung, and all of our OFA labels frozen. While an offload is stuck
 * in the kernel with them, no neighbour's OFA may lead through any of our links.
 */
static bool is_stranded(const struct dcm_engine *engine, const struct dcm_port *port)
{
	if (port->in_fib)
		return !port->signal.congested;
	for (size_t i = 0; !port->monitor.ready && i < engine->port_count; i++)
		if (engine->ports[i]->in_fib && engine->ports[i]->config.up &&
		    !engine->ports[i]->monitor.ready)
			return true;
	return false;
}

static bool same_signal(const struct dcm_signal *a, const struct dcm_signal *b)
{
	return a->congested == b->congested && a->high_utilization == b->high_utilization &&
	       a->capacity_bps == b->capacity_bps && a->has_load == b->has_load &&
	       a->load_bps == b->load_bps && a->has_former_bit == b->has_former_bit &&
	       a->former_bit == b->former_bit;
}

void dcm_signal_publish(struct dcm_engine *engine, struct dcm_port *port)
{
	const struct dcm_config *config = &engine->config;
	struct dcm_signal signal = port->signal;

	if (port->config.up && (dcm_signal_closure(engine, port) || is_stranded(engine, port)))
		signal = (struct dcm_signal){ .congested = true, .high_utilization = true };
	if (port->config.up && port->in_fib && port->fib_bit >= 0 &&
	    (port->fib_bit != config->congestion_bit || !dcm_config_can_signal(config))) {
		signal.has_former_bit = true;
		signal.former_bit = port->fib_bit;
	}
	if (same_signal(&signal, &port->advertised))
		return;
	port->advertised = signal;
	port->counters.signal_changes++;
	engine->counters.signal_changes++;
	engine->host->advertise(engine->arg, port->config.id, &signal);
}

void dcm_signal_follow_fib(struct dcm_engine *engine)
{
	for (size_t i = 0; i < engine->port_count; i++) {
		struct dcm_port *port = engine->ports[i];

		if (port->offloaded_routes && !engine->config.dry_run) {
			port->in_fib = true;
			port->fib_bit = engine->config.congestion_bit;
		} else if (!engine->installing) {
			port->in_fib = false;
		}
	}
	for (size_t i = 0; i < engine->port_count; i++)
		dcm_signal_publish(engine, engine->ports[i]);
}

bool dcm_engine_sees_congestion(const struct dcm_engine *engine)
{
	struct dcm_affinity marks = { 0 };

	dcm_affinity_add(&marks, engine->config.congestion_bit);
	dcm_affinity_add(&marks, engine->config.high_utilization_bit);
	DCM_EACH (engine->topologies, DCM_MAX_TOPOLOGIES, topology)
		for (uint32_t i = 0; topology->graph && i < topology->graph->link_count; i++)
			if (dcm_affinity_intersects(&topology->graph->links[i].affinity, &marks))
				return true;
	return false;
}

static bool has_flooded_closure(const struct dcm_engine *engine,
				const struct dcm_topology *topology)
{
	const struct dcm_graph *graph = topology->graph;

	for (uint32_t i = graph->first_out[topology->self];
	     i < graph->first_out[topology->self + 1]; i++)
		if (dcm_topology_port(engine, topology, &graph->links[i]) &&
		    !dcm_signal_is_closed(&engine->config, &graph->links[i]))
			return false;
	return topology->flooded_ms != DCM_NEVER;
}

bool dcm_engine_retired(const struct dcm_engine *engine)
{
	DCM_EACH (engine->topologies, DCM_MAX_TOPOLOGIES, topology)
		if (topology->graph && dcm_config_can_signal(&engine->config) &&
		    !has_flooded_closure(engine, topology))
			return false;
	return engine->retiring && !dcm_engine_has_offloads(engine);
}
