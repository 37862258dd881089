// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_signal.h"

enum dcm_reason dcm_signal_closure(const struct dcm_ports *ports, const struct dcm_port *port)
{
	const struct dcm_config *config = ports->config;
	bool needs_mpls = !dcm_config_uses_srv6(config) &&
			  dcm_config_strategy(config)->needs_tunnels &&
			  !dcm_config_only_rebalances(config);

	if (ports->retiring)
		return DCM_REASON_STOPPING;
	if (port->config.no_detour)
		return DCM_REASON_NO_DETOUR;
	if (needs_mpls && port->config.drops_labels)
		return DCM_REASON_MPLS_INPUT;
	if (needs_mpls && port->config.checks_sources)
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

/* Counts the drained or closed links from one node to another. `reason` is that of the last one. */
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
 * Between two routers with parallel links, the database does not say which two directions belong
 * to the same link. If both ends have closed the same number, we assume that they mean the same
 * links. If the far end has closed more, we cannot tell which, and so we use none of them.
 */
enum dcm_reason dcm_signal_link_closure(const struct dcm_ports *ports,
					const struct dcm_topology *topology, uint32_t index)
{
	const struct dcm_config *config = ports->config;
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_link *link = &graph->links[index];
	const struct dcm_port *port = dcm_port_of_link(ports, topology, link);
	enum dcm_reason reason = port ? dcm_signal_closure(ports, port) : DCM_REASON_NONE;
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

/*
 * Whether a port must be closed because an offload may be stuck in the kernel. That is so for the
 * offload's own port once its load no longer calls for the congestion affinity. It is also so for
 * every other port if the samples have stopped: zebra may then be hung with our OFA labels frozen,
 * and no neighbour's OFA may lead through this router.
 */
static bool guards_stuck_offload(const struct dcm_ports *ports, const struct dcm_port *port)
{
	if (port->in_fib)
		return !port->signal.congested;
	if (port->monitor.ready)
		return false;
	DCM_EACH_PORT (ports, other)
		if (other->in_fib && other->config.up && !other->monitor.ready)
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

void dcm_signal_publish(struct dcm_ports *ports, struct dcm_port *port)
{
	const struct dcm_config *config = ports->config;
	struct dcm_signal signal = port->signal;

	if (port->config.up &&
	    (dcm_signal_closure(ports, port) || guards_stuck_offload(ports, port)))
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
	ports->history->counters.signal_changes++;
	ports->host.calls->advertise(ports->host.arg, port->config.id, &signal);
}

void dcm_signal_follow_fib(struct dcm_ports *ports, bool installing)
{
	DCM_EACH (ports->all, ports->count, port) {
		if (port->offloaded_routes && !ports->config->dry_run) {
			port->in_fib = true;
			port->fib_bit = ports->config->congestion_bit;
		} else if (!installing) {
			port->in_fib = false;
		}
	}
	DCM_EACH (ports->all, ports->count, port)
		dcm_signal_publish(ports, port);
}

bool dcm_signal_is_unsent(const struct dcm_ports *ports, const struct dcm_topology *topology)
{
	const struct dcm_graph *graph = topology->graph;
	uint32_t self = topology->self;

	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++)
		if (!dcm_affinity_has(&graph->links[i].affinity, ports->config->congestion_bit) &&
		    dcm_port_is_congested(ports, graph->links[i].port))
			return true;
	return false;
}

bool dcm_signal_all_closed(const struct dcm_ports *ports, const struct dcm_topology *topology)
{
	const struct dcm_graph *graph = topology->graph;
	uint32_t self = topology->self;

	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++)
		if (dcm_port_find(ports, graph->links[i].port) &&
		    !dcm_signal_is_closed(ports->config, &graph->links[i]))
			return false;
	return topology->flooded_ms != DCM_NEVER;
}
