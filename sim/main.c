// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * dcm-sim runs the routers' engine, once for each router, over a network whose traffic is a fluid.
 *
 * The input (input/input.h) builds a scenario (scenario/scenario.h). The model (model/model.h) runs
 * it, and the output (output/output.h) renders the result. The input and the model know nothing of
 * each other, and neither knows the output.
 */
#include <errno.h>
#include <math.h>
#include <sys/stat.h>

#include "sim/input/options.h"
#include "sim/model/optimum.h"
#include "sim/output/output.h"

static void refuse_same(const struct sim_place *report, const char *input)
{
	struct stat a, b;

	if (input && !stat(report->source, &a) && !stat(input, &b) && a.st_dev == b.st_dev &&
	    a.st_ino == b.st_ino)
		sim_fail(report, "the report would overwrite an input file");
}

/*
 * Checks that the report can be written before the run, which may be long. An earlier report is
 * left as it is until the new one is ready.
 */
static void check_report(const struct sim_options *options)
{
	const struct sim_place place = { options->report_path };
	FILE *file;

	refuse_same(&place, options->input.network_path);
	refuse_same(&place, options->input.capacities_path);
	refuse_same(&place, options->config_path);
	for (size_t i = 0; i < options->input.demand_path_count; i++)
		refuse_same(&place, options->input.demand_paths[i]);
	file = fopen(place.source, "a");
	if (!file)
		sim_fail(&place, "cannot write: %s", strerror(errno));
	sim_close(file, place.source);
}

static void write_report(const char *path, struct sim_outcome *outcome)
{
	struct sim_scenario plain = *outcome->scenario;
	FILE *file;

	plain.settings.plain = true;
	sim_run(&plain, NULL, &outcome->plain);
	file = fopen(path, "w");
	if (!file)
		sim_fail(&(struct sim_place){ path }, "cannot write: %s", strerror(errno));
	sim_output_page(file, outcome);
	sim_close(file, path);
	sim_result_free(&outcome->plain);
}

static void simulate(const struct sim_options *options)
{
	struct sim_scenario scenario = options->scenario;
	struct sim_outcome outcome = { options->input.network_path, &scenario, .optimum = NAN,
				       .timing = options->timing };
	struct sim_sweep sweep = { 0 };

	if (options->sweep) {
		sim_sweep(&scenario, options->optimum, options->quiet ? NULL : sim_output_progress,
			  &sweep);
		outcome.sweep = &sweep;
		scenario.failures = &sweep.cases[0].failure;
		scenario.failure_count = 1;
	}
	sim_run(&scenario, options->trace ? sim_output_event : NULL, &outcome.result);
	if (options->optimum)
		outcome.optimum = sim_optimum(&scenario, outcome.result.offered_ms);

	if (options->json)
		sim_output_json(stdout, &outcome);
	else
		sim_output_text(stdout, &outcome);
	(void)fflush(stdout);
	if (options->report_path)
		write_report(options->report_path, &outcome);
	sim_result_free(&outcome.result);
	free(sweep.cases);
}

int main(int argc, char **argv)
{
	struct sim_network network = { 0 };
	struct sim_demands demands = { 0 };
	struct sim_options options;

	sim_options_parse(&options, argc, argv);
	sim_read(&options.input, &network, &demands);
	sim_options_bind(&options, &network, &demands);
	if (options.report_path)
		check_report(&options);
	simulate(&options);

	sim_options_free(&options);
	sim_network_free(&network);
	free(demands.items);
	sim_close(stdout, "standard output");
	return EXIT_SUCCESS;
}
