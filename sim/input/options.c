// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/input/options.h"

#include <getopt.h>
#include <math.h>

#include "sim/input/frr_conf.h"
#include "sim/input/rate.h"

#define WARM_UP_S	  30
#define DURATION_S	  120
#define MATRIX_INTERVAL_S 300
#define MAX_FACTOR	  1e9
#define MAX_SURGES	  16
#define MAX_NOISE_PERCENT 25
#define MAX_DELAY_MS	  10000
#define HELP_COLUMN	  28

#define TEXT_OF(number) #number
#define TEXT(number)	TEXT_OF(number)

/* X(constant, name, argument or NULL, heading that comes first or NULL, help) */
/* clang-format off */
#define OPTIONS(X) \
	X(FAIL, "fail", "A:B", "What happens", \
	  "after the warm-up, fail every link between two routers; repeatable") \
	X(SWEEP, "sweep", NULL, NULL, "run every single failure, and rank the worst") \
	X(SCALE, "scale", "X", NULL, "multiply every demand") \
	X(SURGE, "surge", "[A:B=]X[@FROM[-TO]]", NULL, \
	  "multiply demands between two times in seconds; * is any router; repeatable") \
	X(MATRIX_INTERVAL, "matrix-interval", "S", NULL, \
	  "time from one file of demands to the next (" TEXT(MATRIX_INTERVAL_S) ")") \
	X(WARM_UP, "warm-up", "S", NULL, "time before the failure (" TEXT(WARM_UP_S) ")") \
	X(DURATION, "duration", "S", NULL, \
	  "time after it (until " TEXT(DURATION_S) " s after the last change)") \
	X(JSON, "json", NULL, "Output", "print JSON") \
	X(OPTIMUM, "optimum", NULL, NULL, "also compute the best that any routing could do") \
	X(REPORT, "report", "FILE.html", NULL, "also write a page with maps and charts") \
	X(TRACE, "trace", NULL, NULL, "list the routers' events on standard error") \
	X(TIMING, "timing", NULL, NULL, "add each plan's CPU time to the JSON") \
	X(QUIET, "quiet", NULL, NULL, "show no progress") \
	X(HELP, "help", NULL, NULL, "print this") \
	X(VERSION, "version", NULL, NULL, "print the version") \
	X(CAPACITY, "capacity", "RATE", "Input", "of links that advertise none, as in 10Gbit/s") \
	X(CAPACITIES, "capacities", "FILE.csv", NULL, "set links' capacities: source, destination, rate") \
	X(AREA, "area", "NAME", NULL, "the IS-IS instance to take from a dump") \
	X(LEVEL, "level", "1|2", NULL, "the level to take from a dump") \
	X(ENCODING, "encoding", "NAME", NULL, "of files that are not Unicode, as in windows-1252") \
	X(DECIMAL, "decimal", "point|comma", NULL, "how to read a number such as 1,500") \
	X(SEED, "seed", "N", "The model", "of the jitter, the timing and the noise (1)") \
	X(NOISE, "noise", "PERCENT", NULL, "standard deviation of a sample (1)") \
	X(FLOOD_DELAY, "flood-delay", "MS", NULL, "time that a router takes to pass an LSP on (2)") \
	X(SOLVE_DELAY, "solve-delay", "MS", NULL, "time that it takes to compute a plan (20)") \
	X(WAKE_ALL, "wake-all", NULL, NULL, "give idle engines the topology too: slower, same result") \
	X(STRATEGY, "strategy", "NAME", "The routers", "one of those below (stepwise)") \
	X(PATHS, "paths", "SOURCE", NULL, "of explicit paths: deviation, k-shortest or priced") \
	X(OBJECTIVE, "objective", "NAME", NULL, "of the linear program: penalty or headroom") \
	X(TRAFFIC, "traffic", "HOW", NULL, "for each destination: measure or estimate") \
	X(SELECTION, "selection", "NAME", NULL, "of prefixes for backup: one of those below") \
	X(AVOID, "avoid", "ROUTER", NULL, "keep explicit paths off it; repeatable") \
	X(ADVERTISE_LOAD, "advertise-load", NULL, NULL, "even if the strategy reads no loads") \
	X(CONFIG, "config", "FILE", NULL, "a dcm block or a whole frr.conf; options override it") \
	X(LSP_GEN_INTERVAL, "lsp-gen-interval", "S", NULL, "least time between a router's LSPs (1)") \
	X(SPF_INTERVAL, "spf-interval", "S", NULL, "least time between its SPF runs (1)") \
	X(DRY_RUN, "dry-run", NULL, NULL, "signal, but move nothing")
/* clang-format on */

#define CONSTANT(constant, name, argument, heading, help) OPTION_##constant,
#define ROW(constant, name, argument, heading, help)	  { name, argument, heading, help },

/* An option's id is one of these constants, or OPTION_COUNT plus its index in dcm_settings[]. */
enum {
	OPTIONS(CONSTANT) OPTION_COUNT
};

static const struct {
	const char *name;
	const char *argument;
	const char *heading;
	const char *help;
} rows[] = { OPTIONS(ROW) };

/* getopt_long() returns an option's id plus this, so that no id is taken for a letter. */
#define FIRST_VALUE 256

struct given {
	size_t id;
	const char *value;
};

static void print_option(const char *name, const char *argument)
{
	int width = printf("  --%s %s", name, argument ? argument : "");

	if (width >= HELP_COLUMN)
		sim_print(stdout, "\n");
	sim_print(stdout, "%*s", width >= HELP_COLUMN ? HELP_COLUMN : HELP_COLUMN - width, "");
}

static void print_help(void)
{
	sim_print(
		stdout,
		"Usage: dcm-sim NETWORK DEMANDS... [OPTION]...\n\n"
		"Runs the routers' DCM engine on a whole network, with traffic as a fluid.\n"
		"NETWORK is a REPETITA graph, or the output of 'show isis database detail json'.\n"
		"DEMANDS are REPETITA demands, or CSV with source, destination and rate. Several\n"
		"files, or a time column, make a series. Routers are named by label or index.\n");
	for (size_t i = 0; i < OPTION_COUNT; i++) {
		if (rows[i].heading)
			sim_print(stdout, "\n%s:\n", rows[i].heading);
		print_option(rows[i].name, rows[i].argument);
		sim_print(stdout, "%s\n", rows[i].help);
	}
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++) {
		if (dcm_setting_rebalances(setting))
			continue;
		print_option(setting->name, "N");
		sim_print(stdout, "%s, in %s (", setting->help, setting->unit);
		if (setting->fallback)
			sim_print(stdout, "%u)\n", setting->fallback);
		else
			sim_print(stdout, "derived)\n");
	}
	sim_print(stdout, "\nStrategies: none (the plain IGP)");
	for (size_t i = 0; i < DCM_STRATEGY_COUNT; i++)
		sim_print(stdout, ", %s", dcm_strategy_names[i]);
	sim_print(stdout, ".\nSelections, the default first: %s", dcm_selection_names[0]);
	for (size_t i = 1; i < DCM_SELECTION_COUNT; i++)
		sim_print(stdout, ", %s", dcm_selection_names[i]);
	sim_print(
		stdout,
		".\nLimits: %d routers, %d links (each direction counts), %d demands, %d MiB a file.\n",
		SIM_MAX_ROUTERS, SIM_MAX_ADJACENCIES, SIM_MAX_DEMANDS, SIM_MAX_FILE_MIB);
}

static uint64_t parse_ms(const struct sim_place *place, const char *word, double least_s)
{
	return (uint64_t)llround(1000 *
				 sim_parse_real(place, "time", word, least_s, SIM_MAX_SECONDS));
}

static uint32_t parse_count(const struct sim_place *place, const char *word, uint32_t least,
			    uint32_t most)
{
	return (uint32_t)sim_parse_whole(place, "value", word, least, most);
}

/* These options are applied first, since --config needs them in order to read its file. */
static void apply_input(struct sim_input *input, const struct sim_place *place, struct given given)
{
	switch (given.id) {
	case OPTION_MATRIX_INTERVAL:
		input->matrix_interval_s = parse_count(place, given.value, 1, SIM_MAX_SECONDS);
		break;
	case OPTION_CAPACITY:
		input->capacity_bps = sim_parse_rate(place, given.value, '.', 0);
		if (input->capacity_bps < SIM_MIN_CAPACITY_BPS)
			sim_fail(place, "a capacity must be at least 1 kbit/s");
		break;
	case OPTION_CAPACITIES:
		input->capacities_path = given.value;
		break;
	case OPTION_AREA:
		input->area = given.value;
		break;
	case OPTION_LEVEL:
		input->level = parse_count(place, given.value, 1, 2);
		break;
	case OPTION_ENCODING:
		input->dialect.encoding = given.value;
		break;
	case OPTION_DECIMAL:
		if (strcmp(given.value, "point") != 0 && strcmp(given.value, "comma") != 0)
			sim_fail(place, "expected 'point' or 'comma'");
		input->dialect.decimal_mark = given.value[0] == 'p' ? '.' : ',';
		break;
	default:
		break;
	}
}

static void apply_setting(struct sim_settings *settings, const struct sim_place *place,
			  struct given given)
{
	switch (given.id) {
	case OPTION_SEED:
		settings->seed = parse_count(place, given.value, 0, UINT32_MAX);
		break;
	case OPTION_NOISE:
		settings->noise_percent = sim_parse_real(place, "value", given.value, 0,
							 MAX_NOISE_PERCENT);
		break;
	case OPTION_FLOOD_DELAY:
		settings->flood_delay_ms = parse_count(place, given.value, 0, MAX_DELAY_MS);
		break;
	case OPTION_WAKE_ALL:
		settings->wake_all = true;
		break;
	case OPTION_SOLVE_DELAY:
		settings->solve_delay_ms = parse_count(place, given.value, 0, MAX_DELAY_MS);
		break;
	case OPTION_ADVERTISE_LOAD:
		settings->config.load.advertise = true;
		break;
	case OPTION_LSP_GEN_INTERVAL:
		settings->lsp_gen_interval_s = parse_count(place, given.value, 1, SIM_MAX_TIMER_S);
		break;
	case OPTION_SPF_INTERVAL:
		settings->spf_interval_s = parse_count(place, given.value, 1, SIM_MAX_TIMER_S);
		break;
	case OPTION_DRY_RUN:
		settings->config.dry_run = true;
		break;
	default:
		if (given.id >= OPTION_COUNT)
			sim_settings_set(settings, place, &dcm_settings[given.id - OPTION_COUNT],
					 given.value);
		else if (given.value)
			sim_settings_choose(settings, place, rows[given.id].name, given.value);
	}
}

static void apply(struct sim_options *options, const struct sim_place *place, struct given given)
{
	struct sim_scenario *scenario = &options->scenario;

	options->json |= given.id == OPTION_JSON;
	options->optimum |= given.id == OPTION_OPTIMUM;
	options->sweep |= given.id == OPTION_SWEEP;
	options->trace |= given.id == OPTION_TRACE;
	options->timing |= given.id == OPTION_TIMING;
	options->quiet |= given.id == OPTION_QUIET;
	switch (given.id) {
	case OPTION_FAIL:
		SIM_APPEND(options->failures, options->failure_count, given.value);
		break;
	case OPTION_SURGE:
		if (options->surge_count == MAX_SURGES)
			sim_fail(place, "more than %d surges: use a series of matrices",
				 MAX_SURGES);
		SIM_APPEND(options->surges, options->surge_count, given.value);
		break;
	case OPTION_SCALE:
		scenario->scale = sim_parse_real(place, "factor", given.value, 0, MAX_FACTOR);
		break;
	case OPTION_WARM_UP:
		scenario->warm_up_ms = parse_ms(place, given.value, 0);
		break;
	case OPTION_DURATION:
		scenario->duration_ms = parse_ms(place, given.value, 1);
		break;
	case OPTION_CONFIG:
		options->config_path = given.value;
		break;
	case OPTION_REPORT:
		options->report_path = given.value;
		break;
	default:
		apply_setting(&scenario->settings, place, given);
	}
}

static struct option *list_options(void)
{
	struct option *list = NULL;
	size_t count = 0;

	while (count < OPTION_COUNT)
		SIM_APPEND(list, count,
			   (struct option){ rows[count].name, rows[count].argument != NULL, NULL,
					    FIRST_VALUE + (int)count });
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++)
		if (!dcm_setting_rebalances(setting))
			SIM_APPEND(list, count,
				   (struct option){ setting->name, required_argument, NULL,
						    FIRST_VALUE + (int)OPTION_COUNT +
							    (int)(setting - dcm_settings) });
	SIM_APPEND(list, count, (struct option){ 0 });
	return list;
}

/* Returns false when no option is left. */
static bool next_option(int argc, char **argv, const struct option *list, struct given *given)
{
	int value = getopt_long(argc, argv, ":h", list, NULL);

	if (value == ':')
		sim_fail(NULL, "%s needs a value", argv[optind - 1]);
	if (value == '?' && optopt > 0 && optopt < FIRST_VALUE)
		sim_fail(NULL, "unknown option -%c: see --help", optopt);
	if (value == '?')
		sim_fail(NULL, "unknown or ambiguous option %s: see --help", argv[optind - 1]);
	*given = (struct given){ value == 'h' ? OPTION_HELP : (size_t)value - FIRST_VALUE, optarg };
	return value != -1;
}

static const char *option_name(size_t id)
{
	return id < OPTION_COUNT ? rows[id].name : dcm_settings[id - OPTION_COUNT].name;
}

static void answer_query(size_t id)
{
	if (id == OPTION_HELP)
		print_help();
	else if (id == OPTION_VERSION)
		sim_print(stdout, "dcm-sim %s\n", DCM_VERSION);
	else
		return;
	sim_close(stdout, "standard output");
	_Exit(EXIT_SUCCESS);
}

void sim_options_parse(struct sim_options *options, int argc, char **argv)
{
	enum {
		INPUT,
		CONFIG,
		REST,
		PASSES
	};
	struct sim_settings *settings = &options->scenario.settings;
	struct given *givens = sim_alloc((size_t)argc, sizeof(*givens));
	struct option *list = list_options();
	char error[DCM_NAME_SIZE];
	size_t count = 0;

	*options = (struct sim_options){
		.input.matrix_interval_s = MATRIX_INTERVAL_S,
		.scenario = { .scale = 1, .warm_up_ms = 1000ULL * WARM_UP_S },
	};
	sim_settings_defaults(settings);
	for (; next_option(argc, argv, list, &givens[count]); count++)
		answer_query(givens[count].id);
	if (argc - optind < 2)
		sim_fail(
			NULL,
			"usage: dcm-sim NETWORK DEMANDS [--scale X] [--fail A:B] [--strategy NAME] [--json]; see --help");
	options->input.network_path = argv[optind];
	options->input.demand_paths = (const char *const *)&argv[optind + 1];
	options->input.demand_path_count = (size_t)(argc - optind - 1);

	/* The configuration file is read before the other options, so that they override it. */
	for (int pass = INPUT; pass < PASSES; pass++) {
		for (const struct given *given = givens; given < givens + count; given++) {
			char *name = sim_format("--%s", option_name(given->id));

			if (pass == INPUT)
				apply_input(&options->input, &(struct sim_place){ name }, *given);
			else if (pass == REST)
				apply(options, &(struct sim_place){ name }, *given);
			else if (given->id == OPTION_CONFIG)
				sim_settings_read(settings, given->value, &options->input.dialect);
			free(name);
		}
	}
	if (!dcm_config_check(&settings->config, error, sizeof(error)))
		sim_fail(NULL, "the dcm settings do not fit together: %s", error);
	if (options->sweep && (options->failure_count || options->trace))
		sim_fail(NULL, "--sweep tries each failure in turn: leave out --fail and --trace");
	free(givens);
	free(list);
}

static struct sim_failure parse_failure(struct sim_network *network, const char *text)
{
	const struct sim_place place = { "--fail" };
	struct sim_failure failure;

	sim_network_pair(network, &place, text, false, failure.ends);
	if (sim_network_adjacency(network, failure.ends[0], failure.ends[1]) == SIM_NONE)
		sim_fail(&place, "no link joins %s and %s", network->nodes[failure.ends[0]].name,
			 network->nodes[failure.ends[1]].name);
	return failure;
}

/* Ends `text` at a mark, and returns what follows it, or NULL. */
static char *cut_at(char *text, char mark)
{
	char *found = text ? strrchr(text, mark) : NULL;

	if (found)
		*found++ = '\0';
	return found;
}

static struct sim_surge parse_surge(struct sim_network *network, const struct sim_demands *demands,
				    const char *text)
{
	const struct sim_place place = { "--surge" };
	struct sim_surge surge = { { SIM_NONE, SIM_NONE }, .end_ms = DCM_NEVER };
	char *copy = sim_format("%s", text), *factor = cut_at(copy, '='), *start, *end;
	bool matches = false;

	if (factor)
		sim_network_pair(network, &place, copy, true, surge.ends);
	else
		factor = copy;
	start = cut_at(factor, '@');
	end = cut_at(start, '-');
	surge.factor = sim_parse_real(&place, "factor", factor, 0, MAX_FACTOR);
	if (start)
		surge.start_ms = parse_ms(&place, start, 0);
	if (end)
		surge.end_ms = parse_ms(&place, end, 0);
	if (surge.end_ms <= surge.start_ms)
		sim_fail(&place, "'%s' must end after it starts", text);
	for (size_t i = 0; i < demands->count; i++)
		matches |= sim_surge_covers(&surge, &demands->items[i]);
	if (!matches)
		sim_fail(&place, "'%s' matches no demand", text);
	free(copy);
	return surge;
}

void sim_options_bind(struct sim_options *options, struct sim_network *network,
		      const struct sim_demands *demands)
{
	struct sim_scenario *scenario = &options->scenario;
	uint64_t last_ms = 0;

	scenario->network = network;
	scenario->demands = demands;
	for (size_t i = 0; i < scenario->settings.avoided_count; i++)
		network->nodes[sim_network_node(network, &(struct sim_place){ "avoid" },
						scenario->settings.avoided[i])]
			.avoided = true;
	for (size_t i = 0; i < options->failure_count; i++)
		SIM_APPEND(scenario->failures, scenario->failure_count,
			   parse_failure(network, options->failures[i]));
	for (size_t i = 0; i < options->surge_count; i++)
		SIM_APPEND(scenario->surges, scenario->surge_count,
			   parse_surge(network, demands, options->surges[i]));

	for (uint64_t time_ms = 0; time_ms != DCM_NEVER;
	     time_ms = sim_scenario_next_change(scenario, time_ms))
		last_ms = time_ms;
	if (!scenario->duration_ms)
		scenario->duration_ms = last_ms + 1000ULL * DURATION_S;
	if (scenario->duration_ms <= last_ms)
		sim_note(&(struct sim_place){ "--duration" },
			 "the run ends before the last change of demand, at %g s",
			 (double)last_ms / 1000);
}

void sim_options_free(struct sim_options *options)
{
	sim_settings_free(&options->scenario.settings);
	free(options->failures);
	free(options->surges);
	free(options->scenario.failures);
	free(options->scenario.surges);
}
