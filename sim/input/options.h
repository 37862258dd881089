// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The command line. It is read in two stages, since some options name routers and must wait until
 * the network has been read.
 */
#ifndef SIM_OPTIONS_H
#define SIM_OPTIONS_H

#include "sim/input/input.h"
#include "sim/scenario/scenario.h"

struct sim_options {
	struct sim_input input;
	struct sim_scenario scenario;
	const char *config_path;
	const char *report_path;
	bool json;
	bool optimum;
	bool sweep;
	bool trace;
	bool timing;
	bool quiet;

	/* The values of --fail and --surge, kept as text for sim_options_bind(). */
	const char **failures;
	size_t failure_count;
	const char **surges;
	size_t surge_count;
};

void sim_options_parse(struct sim_options *options, int argc, char **argv);

/* Looks up the routers that the options name, and completes the scenario. */
void sim_options_bind(struct sim_options *options, struct sim_network *network,
		      const struct sim_demands *demands);
void sim_options_free(struct sim_options *options);

#endif /* SIM_OPTIONS_H */
