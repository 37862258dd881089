// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * This is a multi-commodity flow. A variable for each source and link would be far too many on a
 * large network, so it is solved by column generation (Dantzig-Wolfe).
 *
 * A tree t is one way to route all the traffic of one source, and gives link l the utilization
 * a(t,l). The master program finds x(t), the share of its source's traffic that each known tree
 * carries, so that the peak z is lowest:
 *
 *   minimize    z
 *   subject to  sum over t of a(t,l) x(t) <= z      for each link l
 *               sum of x(t) over its trees = 1      for each source
 *               x(t) >= 0
 *
 * The duals of the first rows put a price on each link. Each source's cheapest tree at those prices
 * is added, and the program is solved again. The total cost of those trees is also a lower bound on
 * the optimum, so the search ends with a proof that the answer is within GAP of it.
 */
#include "sim/model/optimum.h"

#include <interfaces/highs_c_api.h>

#include "sim/scenario/spf.h"

#define GAP	   2e-4
#define MAX_ROUNDS 2000

/*
 * Most links have a price of 0, which leaves many trees tied. So each link also gets a tiny price
 * that rises steeply with its load, and that steers new trees away from the fuller links.
 */
#define TIE_BREAK 1e-6
#define STEEPNESS 8

#define PRIMAL_SIMPLEX 4

/* The master program has a row for each link, and then one for each source. Column 0 is z. */
struct master {
	const struct sim_network *network;
	void *highs;
	struct sim_spf spf;
	bool *failed;
	struct sim_demands matrix; /* by source */
	HighsInt row_count;
	double unit; /* the load that counts as 1, to keep the numbers near it */

	double peak;
	double *slacks; /* by row: a link's load less the peak */
	double *duals;	/* by row */

	/* The tree of one source. */
	double *carried_bps; /* by node */
	double *loads;	     /* by link */
	HighsInt *rows;
	double *values;
};

static void check(HighsInt status)
{
	if (status == kHighsStatusError)
		sim_fail(NULL, "HiGHS failed to compute the optimum");
}

static int compare_sources(const void *left, const void *right)
{
	const struct sim_demand *a = left, *b = right;

	return a->from != b->from ? dcm_compare(a->from, b->from) : dcm_compare(a->to, b->to);
}

static double price_of(const struct master *master, uint32_t link)
{
	return fmax(-master->duals[link], 0);
}

static void set_costs(struct master *master)
{
	const struct sim_network *network = master->network;

	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		uint32_t link = network->adjacencies[a].link;
		double steer = exp(STEEPNESS * master->slacks[link] / master->peak);
		double price = price_of(master, link) + TIE_BREAK * steer / network->link_count;

		master->spf.costs[a] = master->failed[a]
					       ? INFINITY
					       : price / network->links[link].capacity_bps;
	}
}

/*
 * Routes one source over its cheapest tree, and adds the result to `loads`. `*next` is the index of
 * the source's first demand, and is advanced past its last.
 */
static void route_source(struct master *master, size_t *next)
{
	const struct sim_network *network = master->network;
	const struct sim_demand *demands = master->matrix.items;
	const uint32_t source = demands[*next].from;
	struct sim_spf *spf = &master->spf;

	sim_spf_search(spf, source, true);
	memset(master->carried_bps, 0, network->node_count * sizeof(*master->carried_bps));
	for (; *next < master->matrix.count && demands[*next].from == source; ++*next)
		master->carried_bps[demands[*next].to] += demands[*next].rate_bps;
	for (uint32_t i = spf->reached - 1; i > 0; i--) {
		const struct sim_adjacency *hop =
			&network->adjacencies[spf->parents[spf->order[i]]];
		double bps = master->carried_bps[hop->to];

		master->carried_bps[hop->from] += bps;
		master->loads[hop->link] += bps / network->links[hop->link].capacity_bps /
					    master->unit;
	}
}

/*
 * Finds each source's cheapest tree, and adds it if it would lower the peak or if `all` is set.
 * Returns the total cost of those trees.
 */
static double add_columns(struct master *master, bool all)
{
	const uint32_t link_count = master->network->link_count;
	HighsInt row = (HighsInt)link_count;
	double total = 0;

	set_costs(master);
	for (size_t next = 0; next < master->matrix.count; row++) {
		HighsInt count = 0;
		double cost = 0;

		memset(master->loads, 0, link_count * sizeof(*master->loads));
		route_source(master, &next);
		for (uint32_t l = 0; l < link_count; l++) {
			if (master->loads[l] == 0)
				continue;
			cost += price_of(master, l) * master->loads[l];
			master->rows[count] = (HighsInt)l;
			master->values[count++] = master->loads[l];
		}
		master->rows[count] = row;
		master->values[count++] = 1;
		if (all || cost < master->duals[row] * (1 - GAP / 2))
			check(Highs_addCol(master->highs, 0, 0, INFINITY, count, master->rows,
					   master->values));
		total += cost;
	}
	return total;
}

/* Routes everything once, to count the sources and to find the scale of the loads. */
static void survey(struct master *master)
{
	double peak = 0;

	master->row_count = (HighsInt)master->network->link_count;
	set_costs(master);
	for (size_t next = 0; next < master->matrix.count; master->row_count++)
		route_source(master, &next);
	for (uint32_t l = 0; l < master->network->link_count; l++)
		peak = fmax(peak, master->loads[l]);
	master->unit = peak;
}

static void build(struct master *master)
{
	const HighsInt link_count = (HighsInt)master->network->link_count;

	check(Highs_setBoolOptionValue(master->highs, "output_flag", 0));
	check(Highs_setIntOptionValue(master->highs, "threads", 1));
	/*
	 * The last solution stays feasible when columns are added, which suits the primal simplex.
	 */
	check(Highs_setIntOptionValue(master->highs, "simplex_strategy", PRIMAL_SIMPLEX));
	for (HighsInt row = 0; row < master->row_count; row++) {
		check(Highs_addRow(master->highs, row < link_count ? -INFINITY : 1,
				   row >= link_count, 0, NULL, NULL));
		master->rows[row] = row;
		master->values[row] = -1;
	}
	check(Highs_addCol(master->highs, 1, 0, INFINITY, link_count, master->rows,
			   master->values));
	add_columns(master, true);
}

static void solve(struct master *master)
{
	for (int round = 0; round < MAX_ROUNDS; round++) {
		HighsInt columns = Highs_getNumCol(master->highs);

		check(Highs_run(master->highs));
		if (Highs_getModelStatus(master->highs) != kHighsModelStatusOptimal)
			break;
		master->peak = Highs_getObjectiveValue(master->highs);
		check(Highs_getSolution(master->highs, NULL, NULL, master->slacks, master->duals));
		if (add_columns(master, false) >= master->peak * (1 - GAP))
			return;
		if (Highs_getNumCol(master->highs) == columns)
			break;
	}
	sim_fail(NULL, "the search for the optimum did not converge: run without --optimum");
}

double sim_optimum(const struct sim_scenario *scenario, uint64_t time_ms)
{
	const struct sim_network *network = scenario->network;
	const size_t most_rows = (size_t)network->link_count + network->node_count;
	struct master master = {
		.network = network,
		.highs = Highs_create(),
		.failed = sim_scenario_failed(scenario),
		.unit = 1,
		.peak = 1,
		.slacks = sim_alloc(most_rows, sizeof(*master.slacks)),
		.duals = sim_alloc(most_rows, sizeof(*master.duals)),
		.carried_bps = sim_alloc(network->node_count, sizeof(*master.carried_bps)),
		.loads = sim_alloc(network->link_count, sizeof(*master.loads)),
		.rows = sim_alloc(most_rows, sizeof(*master.rows)),
		.values = sim_alloc(most_rows, sizeof(*master.values)),
	};

	sim_spf_init(&master.spf, network);
	sim_scenario_matrix(scenario, time_ms, true, &master.matrix);
	sim_sort(master.matrix.items, master.matrix.count, sizeof(*master.matrix.items),
		 compare_sources);
	survey(&master);
	if (master.unit > 0) {
		build(&master);
		solve(&master);
	}

	Highs_destroy(master.highs);
	sim_spf_free(&master.spf);
	free(master.failed);
	free(master.matrix.items);
	free(master.slacks);
	free(master.duals);
	free(master.carried_bps);
	free(master.loads);
	free(master.rows);
	free(master.values);
	return 100 * master.peak * master.unit;
}
