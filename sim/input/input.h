// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The input turns the command line and the user's files into a scenario. It owns every format and
 * every check, so the rest of the program can trust what it is given. Bad input ends the program
 * with one line that names the file, the line and the cause.
 *
 *   options    the command line, which is where main() starts
 *   input      picks the reader for each file by its content, and completes the capacities
 *   repetita   networks and demands in the format of the REPETITA benchmark
 *   isis_json  a network from the output of `show isis database detail json`
 *   csv        demands and capacities as a table
 *   frr_conf   the routers' settings
 *   text       files, encodings and lines, for all of those
 *   rate       numbers and units
 */
#ifndef SIM_INPUT_H
#define SIM_INPUT_H

#include "sim/input/text.h"
#include "sim/scenario/network.h"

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

/* Reads the network and its demands, and seals both. */
void sim_read(const struct sim_input *input, struct sim_network *network,
	      struct sim_demands *demands);

#endif /* SIM_INPUT_H */
