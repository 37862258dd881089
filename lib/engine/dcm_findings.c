// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Lists what is missing or risky, as far as the engine can tell from its settings and the topology.
 */
#include "lib/engine/dcm_names.h"
#include "lib/link/dcm_signal.h"

/* With MPLS, a link should have room for an OFA label on top of the prefix's own. */
#define MOST_OVERHEAD_BYTES 8
#define SLOW_TIMERS_MS	    5000

struct audit {
	const struct dcm_engine *engine;
	void (*visit)(void *arg, const struct dcm_finding *finding);
	void *arg;
};

static void add(const struct audit *audit, bool holds, struct dcm_finding finding,
		enum dcm_finding_type type)
{
	finding.type = type;
	if (holds)
		audit->visit(audit->arg, &finding);
}

static struct dcm_finding value(uint32_t number)
{
	return (struct dcm_finding){ .value = number };
}

static void audit_settings(const struct audit *audit)
{
	const struct dcm_config *config = &audit->engine->config;
	uint32_t interval_ms = dcm_config_derived_interval_ms(config);
	uint32_t convergence_ms = dcm_config_derived_convergence_ms(config);
	bool offloads = false;

	for (size_t i = 0; i < DCM_ALGORITHMS; i++)
		offloads |= dcm_config_offloads(config, (uint8_t)i);

	if (!dcm_config_needs_affinities(config))
		return;
	add(audit, config->congestion_bit < 0, value(0), DCM_FINDING_CONGESTION_AFFINITY);
	add(audit, config->high_utilization_bit < 0, value(0), DCM_FINDING_HIGH_AFFINITY);
	add(audit,
	    config->congestion_bit >= 0 && config->congestion_bit == config->high_utilization_bit,
	    value((uint32_t)config->congestion_bit), DCM_FINDING_SAME_AFFINITY);
	add(audit, !offloads, value(0), DCM_FINDING_SIGNAL_ONLY);
	add(audit, config->flood_throttle_ms + config->spf_delay_ms >= SLOW_TIMERS_MS,
	    value(dcm_config_reaction_ms(config)), DCM_FINDING_SLOW_TIMERS);
	add(audit, dcm_config_interval_ms(config) < interval_ms, value(interval_ms),
	    DCM_FINDING_SHORT_INTERVAL);
	add(audit, dcm_config_convergence_ms(config) < convergence_ms, value(convergence_ms),
	    DCM_FINDING_SHORT_CONVERGENCE);
}

static uint32_t most_overhead(const struct dcm_config *config)
{
	if (!dcm_config_uses_srv6(config))
		return MOST_OVERHEAD_BYTES;
	/*
	 * A tunnel has the exit's SID. If the OFA has several first hops, a neighbour's comes
	 * first.
	 */
	if (dcm_config_strategy(config)->detours != DCM_DETOUR_EXPLICIT)
		return dcm_srv6_overhead(2);
	return dcm_srv6_overhead(DCM_MIN(config->paths.max_labels, config->segment_limit));
}

static void audit_port(const struct audit *audit, const struct dcm_port *port)
{
	struct dcm_finding finding = { .name = port->config.name };

	if (!port->config.up)
		return;
	add(audit, !port->config.capacity_bps, finding, DCM_FINDING_NO_CAPACITY);
	add(audit, !port->monitor.ready, finding, DCM_FINDING_NO_SAMPLES);

	finding.value = audit->engine->config.payload_mtu + most_overhead(&audit->engine->config);
	add(audit,
	    port->config.mtu < finding.value &&
		    dcm_config_strategy(&audit->engine->config)->needs_tunnels,
	    finding, DCM_FINDING_MTU);

	finding.reason = dcm_signal_closure(&audit->engine->ports, port);
	add(audit,
	    finding.reason == DCM_REASON_MPLS_INPUT || finding.reason == DCM_REASON_RP_FILTER,
	    finding, DCM_FINDING_CLOSED);

	finding = (struct dcm_finding){ .name = port->config.name, .reason = port->reason };
	add(audit, port->state.phase == DCM_PHASE_OFFLOADING && dcm_reason_blocks(port->reason),
	    finding, DCM_FINDING_BLOCKED);
}

static void audit_router(const struct audit *audit, struct dcm_finding finding, uint32_t index)
{
	const struct dcm_topology *topology = &audit->engine->topologies[finding.topology];
	const struct dcm_graph *graph = topology->graph;
	const struct dcm_node *node = &graph->nodes[index];
	bool silent = graph->first_out[index] < graph->first_out[index + 1];
	bool suspect = topology->odd_nodes[index];

	if (node->pseudonode || !dcm_algorithm_has(&node->algorithms, finding.ofa))
		return;
	for (uint32_t i = graph->first_out[index]; i < graph->first_out[index + 1]; i++) {
		silent &= !graph->links[i].capacity_bps &&
			  !dcm_signal_is_closed(&audit->engine->config, &graph->links[i]);
		suspect |= dcm_topology_link_suspect(topology, &audit->engine->config, i);
	}
	finding.name = node->name;
	add(audit, finding.ofa && !dcm_algorithm_has(&node->node_sids, finding.ofa), finding,
	    DCM_FINDING_NO_NODE_SID);
	add(audit, silent && index != topology->self, finding, DCM_FINDING_ROUTER_WITHOUT_DCM);
	add(audit, suspect, finding, DCM_FINDING_ROUTER_OTHER_BITS);
}

static void audit_topology(const struct audit *audit, uint8_t topology)
{
	const struct dcm_config *config = &audit->engine->config;
	const struct dcm_graph *graph = audit->engine->topologies[topology].graph;
	struct dcm_algorithm_set audited = { 0 };

	for (unsigned int base = 0; graph && base < DCM_ALGORITHMS; base++) {
		struct dcm_finding finding = { .algorithm = (uint8_t)base,
					       .ofa = dcm_config_ofa(config, (uint8_t)base),
					       .topology = topology };
		const struct dcm_definition *definition;

		if (!dcm_config_offloads(config, finding.algorithm))
			continue;
		finding.reason = dcm_topology_fault(&audit->engine->topologies[topology], config,
						    finding.algorithm);
		add(audit, finding.reason && finding.reason != DCM_REASON_NO_AFFINITY, finding,
		    DCM_FINDING_ALGORITHM);

		definition = dcm_graph_find_definition(graph, finding.ofa);
		if ((finding.ofa && !definition) || dcm_algorithm_has(&audited, finding.ofa))
			continue;
		dcm_algorithm_add(&audited, finding.ofa);
		finding.reason = DCM_REASON_NONE;
		add(audit,
		    definition && dcm_affinity_has(&definition->exclude_any,
						   config->high_utilization_bit),
		    finding, DCM_FINDING_EXCLUDES_HIGH);
		for (uint32_t i = 0; i < graph->node_count; i++)
			audit_router(audit, finding, i);
	}
}

static void audit_backups(const struct audit *audit)
{
	const struct dcm_table *table = &audit->engine->table;
	bool any = false;

	DCM_EACH (table->destinations, table->destination_count, destination)
		any |= destination->backup.hop.port != 0;
	add(audit, table->destination_count && !any, value(0), DCM_FINDING_NO_BACKUPS);
}

static void audit_probes(const void *arg, const struct dcm_probe_problem *problem)
{
	const struct audit *audit = arg;
	const struct dcm_topology *topology = &audit->engine->topologies[problem->topology];
	struct dcm_path_status detour = { 0 };
	const struct dcm_finding finding = {
		.reason = problem->failure,
		.topology = problem->topology,
		.name = dcm_names_node(topology, problem->exit),
		.value = problem->failure || problem->only_full_size ? problem->full_bytes : 0,
		.detour = &detour,
		.link = dcm_names_link(audit->engine, topology, problem->culprit),
	};

	dcm_names_routers(topology, problem->path, problem->port, &detour);
	add(audit, true, finding,
	    problem->failure ? DCM_FINDING_DETOUR_FAILED : DCM_FINDING_PROBES_FILTERED);
}

void dcm_status_findings(const struct dcm_engine *engine,
			 void (*visit)(void *arg, const struct dcm_finding *finding), void *arg)
{
	const struct audit audit = { engine, visit, arg };

	if (dcm_config_only_rebalances(&engine->config))
		return;
	audit_settings(&audit);
	DCM_EACH_PORT (&engine->ports, port)
		audit_port(&audit, port);
	dcm_verify_problems(engine->verifier, audit_probes, &audit);
	if (dcm_config_strategy(&engine->config)->detours == DCM_DETOUR_BACKUP) {
		audit_backups(&audit);
		return;
	}
	for (uint8_t topology = 0; topology < DCM_MAX_TOPOLOGIES; topology++)
		audit_topology(&audit, topology);
}
