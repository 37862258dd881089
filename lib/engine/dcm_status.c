// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Copies the state of the router, its ports and its routes into plain structures.
 */
#include "lib/engine/dcm_names.h"
#include "lib/engine/dcm_split.h"
#include "lib/strategy/dcm_rules.h"

void dcm_status_get(const struct dcm_engine *engine, uint64_t now_ms, struct dcm_status *status)
{
	*status = (struct dcm_status){
		.config = &engine->config,
		.paused = engine->ports.paused,
		.ports = engine->ports.count,
		.routes = engine->table.entry_count,
		.counters = engine->history.counters,
	};
	dcm_verify_intervals(engine->verifier, &status->probe_interval_ms,
			     &status->full_probe_interval_ms);
	DCM_EACH_PORT (&engine->ports, port)
		status->congested_ports += port->signal.congested;
	DCM_EACH_ENTRY (&engine->table, entry) {
		status->offloaded_routes += entry->offload != NULL;
		status->damped_routes += dcm_damping_holds(entry->damping, now_ms);
	}
}

bool dcm_status_port(const struct dcm_engine *engine, size_t index, struct dcm_port_status *status)
{
	const struct dcm_port *port = index < engine->ports.count ? &engine->ports.all[index]
								  : NULL;
	enum dcm_reason fault = dcm_port_fault(&engine->ports, port);

	if (!port)
		return false;
	*status = (struct dcm_port_status){
		.config = &port->config,
		.thresholds = dcm_port_thresholds(&engine->config, port),
		.phase = port->state.phase,
		.signal = port->signal,
		.closed = port->advertised.congested && !port->advertised.capacity_bps,
		.paused = port->paused,
		.measured = port->monitor.ready,
		.sampled_ms = port->sampled_ms,
		.load_bps = port->monitor.smoothed_bps,
		.latest_bps = port->monitor.rates_bps[0],
		.load_percent = dcm_port_percent(port, port->monitor.smoothed_bps),
		.metered = port->metering && port->metered_ms != DCM_NEVER,
		.offloaded_routes = port->offloaded_routes,
		.share_percent = 100 * port->share,
		.reason = fault ? fault : port->reason,
		.counters = port->counters,
	};
	return true;
}

static void name_hops(const struct dcm_engine *engine, const struct dcm_topology *topology,
		      const struct dcm_hop *hops, size_t count, struct dcm_path_status *status)
{
	status->hop_count = (uint16_t)DCM_MIN(count, DCM_MAX_HOPS);
	for (size_t i = 0; i < status->hop_count; i++)
		status->hops[i] = (struct dcm_hop_status){
			.port_name = dcm_names_port(engine, hops[i].port),
			.neighbor = dcm_names_node(topology, hops[i].neighbor),
		};
}

static void describe_detour(const struct dcm_engine *engine, const struct dcm_entry *entry,
			    uint32_t port, bool search, struct dcm_route_status *status)
{
	const struct dcm_topology *topology = &engine->topologies[status->topology];
	struct dcm_detour detour;

	if (!engine->strategy->ops->find_detour(engine->strategy, entry, port, search, &detour))
		return;
	dcm_names_routers(topology, &detour.path, 0, &status->detour);
	name_hops(engine, topology, detour.path.hops, detour.path.hop_count, &status->detour);
	status->bottleneck = dcm_names_link(engine, topology, detour.bottleneck);
	dcm_path_fini(&detour.path);
}

static void describe_shares(const struct dcm_engine *engine, const struct dcm_entry *entry,
			    struct dcm_route_status *status)
{
	struct dcm_split split = { 0 };
	uint32_t ports[DCM_MAX_HOPS];
	double total = 0;

	for (size_t i = 0; i < entry->hop_count; i++) {
		ports[i] = entry->hops[i].port;
		split.primary_weights[i] = 1;
	}
	if (entry->offload) {
		dcm_split_weigh(engine, entry, ports, &split);
		name_hops(engine, &engine->topologies[status->topology], split.detour_hops,
			  split.detour_count, &status->detour);
	} else {
		dcm_rebalancer_buckets(engine->rebalancer, &entry->key, ports, entry->hop_count,
				       split.primary_weights);
	}

	for (size_t i = 0; i < entry->hop_count; i++)
		total += split.primary_weights[i];
	for (size_t i = 0; i < split.detour_count; i++)
		total += split.detour_weights[i];
	for (size_t i = 0; i < entry->hop_count; i++)
		status->primary.hops[i].share_percent = 100 * split.primary_weights[i] / total;
	for (size_t i = 0; i < split.detour_count; i++) {
		status->detour.hops[i].share_percent = 100 * split.detour_weights[i] / total;
		status->share_percent += status->detour.hops[i].share_percent;
	}
}

/*
 * The port of a route that `show` explains: an offloading one, or else a congested one, or else
 * any.
 */
static uint32_t port_of_interest(const struct dcm_engine *engine, const struct dcm_entry *entry)
{
	uint32_t best = entry->hops[0].port;

	for (size_t i = 0; i < entry->hop_count; i++) {
		const struct dcm_port *port = dcm_port_find(&engine->ports, entry->hops[i].port);

		if (port && port->state.phase == DCM_PHASE_OFFLOADING)
			return port->config.id;
		if (port && port->signal.congested)
			best = port->config.id;
	}
	return best;
}

static void describe(const struct dcm_engine *engine, const struct dcm_entry *entry, bool search,
		     uint64_t now_ms, struct dcm_route_status *status)
{
	const struct dcm_destination *destination = dcm_entry_destination(&engine->table, entry);
	const struct dcm_topology *topology = &engine->topologies[destination->topology];
	uint32_t port = port_of_interest(engine, entry);
	struct dcm_refusal refusal = dcm_rules_route(engine->strategy, entry, port, now_ms);

	if (!refusal.reason)
		refusal = engine->strategy->ops->explain(
			engine->strategy, entry, dcm_port_find(&engine->ports, port), now_ms);
	*status = (struct dcm_route_status){
		.key = entry->key,
		.topology = destination->topology,
		.ofa = dcm_config_ofa(&engine->config, entry->key.algorithm),
		.traffic_bps = entry->traffic_bps,
		.labelled = entry->labelled,
		.port_name = dcm_names_port(engine, port),
		.verdict = { refusal.reason, dcm_names_link(engine, topology, refusal.link),
			     refusal.until_ms },
		.labels_stay = entry->offload && entry->offload->check.labels_stay,
		.mtu_warning = entry->offload && entry->offload->check.mtu_warning,
		.verified = entry->offload && !entry->offload->check.unverified,
	};
	name_hops(engine, topology, entry->hops, entry->hop_count, &status->primary);
	describe_detour(engine, entry, port, search, status);
	describe_shares(engine, entry, status);
}

void dcm_status_offloads(const struct dcm_engine *engine, uint64_t now_ms,
			 void (*visit)(void *arg, const struct dcm_route_status *status), void *arg)
{
	struct dcm_route_status status;

	DCM_EACH_ENTRY (&engine->table, entry) {
		if (!entry->offload && !dcm_damping_holds(entry->damping, now_ms))
			continue;
		describe(engine, entry, false, now_ms, &status);
		visit(arg, &status);
	}
}

bool dcm_status_route(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      uint64_t now_ms, struct dcm_route_status *status)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, key);
	const struct dcm_destination *destination;
	const struct dcm_topology *topology;
	struct dcm_detour found;
	struct dcm_spf spf;
	uint32_t port;

	if (!entry)
		return false;
	destination = dcm_entry_destination(&engine->table, entry);
	topology = &engine->topologies[destination->topology];
	port = port_of_interest(engine, entry);
	describe(engine, entry, true, now_ms, status);

	if (topology->graph &&
	    dcm_spf_init(&spf, topology->graph, topology->self, key->algorithm)) {
		if (dcm_spf_run(&spf)) {
			dcm_detour_shortest(&spf, destination, &found);
			dcm_names_routers(topology, &found.path, port, &status->primary);
			dcm_path_fini(&found.path);
		}
		dcm_spf_fini(&spf);
	}
	return true;
}

const struct dcm_event *dcm_status_event(const struct dcm_engine *engine, size_t index)
{
	return dcm_history_get(&engine->history, index);
}
