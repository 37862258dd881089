// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The input formats. A file's content says which one it has, whatever its name.
 */
#ifndef SIM_INPUT_H
#define SIM_INPUT_H

#include "sim/scenario/network.h"
#include "sim/input/text.h"

struct sim_input {
	struct sim_dialect dialect;
	const char *network_path;
	const char *const *demand_paths;
	size_t demand_path_count;
	uint32_t matrix_interval_s; /* from one of those files to the next */

	const char *capacities_path; /* or NULL */
	double capacity_bps;	     /* of links that have none, or 0 */

	/* Which link-state database to take from a dump that holds several. */
	const char *area;
	uint32_t level;
};

/* Reads and seals both. */
void sim_read(const struct sim_input *input, struct sim_network *network,
	      struct sim_demands *demands);

/* Whether a line opens a REPETITA section with this keyword. */
bool sim_repetita_has(const struct sim_text *text, const char *keyword);
void sim_repetita_read_graph(struct sim_text *text, const struct sim_dialect *dialect,
			     struct sim_network *network);
void sim_repetita_read_demands(struct sim_text *text, const struct sim_dialect *dialect,
			       const struct sim_network *network, struct sim_demands *demands);

/* Where the JSON starts, or NULL. */
const char *sim_lsdb_start(const struct sim_text *text);
void sim_lsdb_read(const struct sim_text *text, const struct sim_input *input,
		   struct sim_network *network);

/* Appends the rows. True if they have times. With `links`, each must name two neighbours. */
bool sim_csv_read(struct sim_text *text, const struct sim_dialect *dialect,
		  struct sim_network *network, bool links, struct sim_demands *rows);

#endif /* SIM_INPUT_H */
