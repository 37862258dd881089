// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/input/input.h"

#include "sim/input/csv.h"
#include "sim/input/isis_json.h"
#include "sim/input/repetita.h"

static void read_topology(const struct sim_input *input, struct sim_network *network)
{
	struct sim_text text;

	sim_text_open(&text, input->network_path, &input->dialect);
	if (sim_repetita_has(&text, "NODES"))
		sim_repetita_read_graph(&text, &input->dialect, network);
	else if (sim_isis_json_start(&text))
		sim_isis_json_read(&text, input->area, input->level, network);
	else
		sim_fail(
			&(struct sim_place){ input->network_path, 1 },
			"not a network: expected a line 'NODES n', or the output of 'show isis database detail json'");
	if (!network->link_count)
		sim_fail(&(struct sim_place){ input->network_path }, "the network has no links");
	sim_text_close(&text);
}

static void set_capacity(struct sim_network *network, uint32_t from, uint32_t to, double bps)
{
	for (uint32_t a = sim_network_adjacency(network, from, to);
	     a < network->first[from + 1] && network->adjacencies[a].to == to; a++) {
		struct sim_link *link = &network->links[network->adjacencies[a].link];

		link->capacity_bps = bps;
		link->placeholder = false;
	}
}

/* A row sets both directions of a link, unless the other direction has a row of its own. */
static void read_capacities(const struct sim_input *input, struct sim_network *network)
{
	struct sim_demands rows = { 0 };
	struct sim_text text;

	sim_text_open(&text, input->capacities_path, &input->dialect);
	sim_csv_read(&text, &input->dialect, network, true, &rows);
	sim_demands_seal(&rows);
	for (size_t i = 0; i < rows.count; i++) {
		const struct sim_demand *row = &rows.items[i];

		if (i && row[-1].from == row->from && row[-1].to == row->to &&
		    row[-1].rate_bps != row->rate_bps)
			sim_fail(&(struct sim_place){ input->capacities_path },
				 "the links from %s to %s are given two capacities",
				 network->nodes[row->from].name, network->nodes[row->to].name);
		set_capacity(network, row->to, row->from, row->rate_bps);
	}
	for (size_t i = 0; i < rows.count; i++)
		set_capacity(network, rows.items[i].from, rows.items[i].to, rows.items[i].rate_bps);
	free(rows.items);
	sim_text_close(&text);
}

static void complete_capacities(const struct sim_input *input, struct sim_network *network)
{
	uint32_t placeholders = 0;

	for (uint32_t l = 0; l < network->link_count; l++) {
		struct sim_link *link = &network->links[l];

		if (link->capacity_bps == 0)
			link->capacity_bps = input->capacity_bps;
		if (link->capacity_bps == 0)
			sim_fail(
				&(struct sim_place){ input->network_path, link->line },
				"the link from %s to %s advertises no capacity. Give one with --capacity RATE or --capacities FILE.csv",
				network->nodes[link->from].name, network->nodes[link->to].name);
		placeholders += link->placeholder;
	}
	if (placeholders)
		sim_note(
			&(struct sim_place){ input->network_path },
			"10 Mbit/s may be only FRR's default, on %u of the links. Correct it with --capacities FILE.csv",
			placeholders);
}

static void read_demands(const struct sim_input *input, size_t index, struct sim_network *network,
			 struct sim_demands *demands)
{
	const struct sim_place file = { input->demand_paths[index] };
	uint64_t start_s = index * input->matrix_interval_s;
	size_t first = demands->count;
	struct sim_text text;
	bool timed = false;

	sim_text_open(&text, file.source, &input->dialect);
	if (sim_repetita_has(&text, "DEMANDS"))
		sim_repetita_read_demands(&text, &input->dialect, network, demands);
	else
		timed = sim_csv_read(&text, &input->dialect, network, false, demands);
	if (demands->count == first)
		sim_fail(&text.place, "the file holds no demands");
	if (timed && input->demand_path_count > 1)
		sim_fail(&file, "a file with a time column must be the only file of demands");
	if (start_s > SIM_MAX_SECONDS)
		sim_fail(&file, "this matrix would start after the limit of %d s", SIM_MAX_SECONDS);
	for (size_t i = first; i < demands->count; i++)
		demands->items[i].start_ms += 1000 * start_s;
	sim_text_close(&text);
}

void sim_read(const struct sim_input *input, struct sim_network *network,
	      struct sim_demands *demands)
{
	read_topology(input, network);
	if (input->capacities_path)
		read_capacities(input, network);
	complete_capacities(input, network);
	for (size_t i = 0; i < input->demand_path_count; i++)
		read_demands(input, i, network, demands);
	sim_demands_seal(demands);
}
