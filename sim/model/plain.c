// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/plain.h"

#include "sim/model/flow.h"

struct plain {
	const struct sim_network *network;
	struct sim_table *tables; /* by router */
};

static void forward(void *arg, uint32_t router, uint32_t destination, enum sim_class class,
		    struct sim_shares *shares)
{
	const struct plain *plain = arg;
	struct sim_hops hops;

	sim_table_hops(&plain->tables[router], plain->network, router, destination, &hops);
	sim_shares_ecmp(shares, &hops, SIM_LABELLED);
}

static struct sim_table *compute_tables(const struct sim_scenario *scenario)
{
	const struct sim_network *network = scenario->network;
	struct sim_table *tables = sim_alloc(network->node_count, sizeof(*tables));
	bool *failed = sim_scenario_failed(scenario);
	struct sim_spf spf;

	sim_spf_init(&spf, network);
	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		spf.costs[a] = network->links[network->adjacencies[a].link].metric;
		if (failed[a])
			spf.costs[a] = INFINITY;
	}
	for (uint32_t n = 0; n < network->node_count; n++)
		tables[n] = sim_spf_table(&spf, n);
	sim_spf_free(&spf);
	free(failed);
	return tables;
}

static void keep_if_busiest(const struct sim_network *network, const struct sim_loads *loads,
			    uint64_t time_ms, struct sim_result *result)
{
	uint32_t link = sim_loads_busiest(loads, network);
	double peak = sim_loads_percent(loads, network, link);

	if (time_ms && peak <= result->offered_peak)
		return;
	result->offered_peak = peak;
	result->offered_link = link;
	result->offered_ms = time_ms;
	result->unreachable_percent = sim_percent(loads->stranded_bps, loads->demand_bps);
	for (uint32_t l = 0; l < network->link_count; l++)
		result->links[l].offered = sim_loads_percent(loads, network, l);
}

void sim_plain_measure(const struct sim_scenario *scenario, struct sim_result *result)
{
	const struct sim_network *network = scenario->network;
	struct plain plain = { network, compute_tables(scenario) };
	struct sim_flow *flow = sim_flow_new(network, forward, &plain);
	struct sim_demands matrix = { 0 };

	for (uint64_t time_ms = 0; time_ms < scenario->duration_ms;
	     time_ms = sim_scenario_next_change(scenario, time_ms)) {
		sim_scenario_matrix(scenario, time_ms, true, &matrix);
		sim_flow_demands(flow, matrix.items, matrix.count);
		sim_flow_solve(flow, false);
		keep_if_busiest(network, sim_flow_loads(flow), time_ms, result);
	}

	for (uint32_t n = 0; n < network->node_count; n++)
		free(plain.tables[n].bits);
	free(plain.tables);
	free(matrix.items);
	sim_flow_free(flow);
}
