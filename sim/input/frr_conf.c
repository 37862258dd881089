// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/input/frr_conf.h"

#include <strings.h>

#define MAX_WORDS		 32
#define STOCK_LSP_GEN_INTERVAL_S 30

/*
 * Returns the index of `word` in `words`, some of which may be NULL. If it is not there, the error
 * lists the choices, starting with `also`.
 */
static size_t choose(const struct sim_place *place, const char *name, const char *word,
		     const char *const *words, size_t count, const char *also)
{
	char *known = sim_format("%s", also);

	for (size_t i = 0; i < count; i++) {
		char *before = known;

		if (!words[i])
			continue;
		if (!strcasecmp(words[i], word)) {
			free(known);
			return i;
		}
		known = sim_format("%s%s%s", before, *before ? ", " : "", words[i]);
		free(before);
	}
	sim_fail(place, "unknown %s '%.80s': choose from %s", name, word, known);
}

bool sim_settings_choose(struct sim_settings *settings, const struct sim_place *place,
			 const char *name, const char *word)
{
	static const char *const traffic[] = { "measure", "estimate" };
	struct dcm_config *config = &settings->config;

	if (!strcasecmp(name, "strategy")) {
		settings->plain = !strcasecmp(word, SIM_PLAIN);
		if (!settings->plain)
			config->strategy = choose(place, name, word, dcm_strategy_names,
						  DCM_STRATEGY_COUNT, SIM_PLAIN);
	} else if (!strcasecmp(name, "paths")) {
		config->paths.source = choose(place, name, word, dcm_path_source_names,
					      DCM_PATHS_COUNT, "");
	} else if (!strcasecmp(name, "objective")) {
		config->objective = choose(place, name, word, dcm_objective_names,
					   DCM_OBJECTIVE_COUNT, "");
	} else if (!strcasecmp(name, "selection")) {
		config->selection = choose(place, name, word, dcm_selection_names,
					   DCM_SELECTION_COUNT, "");
	} else if (!strcasecmp(name, "traffic")) {
		config->estimate_traffic = choose(place, name, word, traffic, SIM_COUNT(traffic),
						  "");
	} else if (!strcasecmp(name, "avoid")) {
		SIM_APPEND(settings->avoided, settings->avoided_count, sim_format("%s", word));
	} else {
		return false;
	}
	return true;
}

void sim_settings_set(struct sim_settings *settings, const struct sim_place *place,
		      const struct dcm_setting *setting, const char *word)
{
	dcm_setting_set(setting, &settings->config,
			(uint32_t)sim_parse_whole(place, setting->name, word, setting->minimum,
						  setting->maximum));
}

struct reader {
	struct sim_settings *settings;
	const struct sim_place *place;
	char *words[MAX_WORDS];
	size_t count;

	bool in_block;
	size_t block_line; /* or 0 */
	bool has_router;
	bool has_lsp_gen_interval;
};

static bool is(const struct reader *reader, size_t index, const char *word)
{
	return index < reader->count && !strcasecmp(reader->words[index], word);
}

static void split_words(struct reader *reader, char *line)
{
	char *state;

	reader->count = 0;
	for (char *word = strtok_r(line, " \t", &state);
	     word && !strchr("!#", *word) && reader->count < MAX_WORDS;
	     word = strtok_r(NULL, " \t", &state))
		reader->words[reader->count++] = word;
}

static void read_pairs(struct reader *reader, size_t first)
{
	for (size_t i = first; i < reader->count; i += 2) {
		const struct dcm_setting *setting = dcm_settings;

		if (i + 1 < reader->count &&
		    sim_settings_choose(reader->settings, reader->place, reader->words[i],
					reader->words[i + 1]))
			continue;
		while (setting->name && !is(reader, i, setting->name))
			setting++;
		if (!setting->name)
			sim_fail(reader->place, "unknown dcm setting '%.80s'", reader->words[i]);
		if (i + 1 == reader->count)
			sim_fail(reader->place, "%s needs a value", setting->name);
		sim_settings_set(reader->settings, reader->place, setting, reader->words[i + 1]);
	}
}

/*
 * Whether the line's first word only names a group of settings, as in "damping hold 30". The word
 * "strategy" names a group too, but it has a value of its own, and so is read as a pair.
 */
static bool opens_group(const struct reader *reader)
{
	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++)
		if (setting->group && is(reader, 0, setting->group))
			return !is(reader, 0, "strategy");
	return false;
}

static void read_block_line(struct reader *reader)
{
	reader->settings->config.load.advertise |= is(reader, 0, "advertise-load");
	if (is(reader, 0, "exit") || is(reader, 0, "end") || is(reader, 0, "quit"))
		reader->in_block = false;
	else if (is(reader, 0, "dry-run"))
		reader->settings->config.dry_run = true;
	else if (is(reader, 0, "avoid") && is(reader, 1, "router") && reader->count == 3)
		sim_settings_choose(reader->settings, reader->place, "avoid", reader->words[2]);
	else if (is(reader, 0, "avoid"))
		sim_note(reader->place, "only 'avoid router NAME' is simulated");
	else if (is(reader, 1, "prefix-list"))
		sim_note(reader->place, "prefix lists are not simulated: all traffic may move");
	else if (is(reader, 0, "ecmp-rebalance"))
		sim_note(reader->place, "ecmp-rebalance is not simulated: ECMP splits evenly");
	else if (is(reader, 0, "verify") && reader->count == 2 &&
		 (is(reader, 1, "on") || is(reader, 1, "off")))
		reader->settings->config.skip_verification = is(reader, 1, "off");
	else if (is(reader, 0, "verify"))
		sim_fail(reader->place, "verify must be followed by 'on' or 'off' alone");
	else if (is(reader, 0, "no"))
		sim_fail(reader->place, "a 'no' line is not read: leave the setting out instead");
	else if (!is(reader, 0, "affinity") && !is(reader, 0, "offload") &&
		 !(is(reader, 0, "dataplane") && is(reader, 1, "sr-mpls")))
		read_pairs(reader, opens_group(reader) ? 1 : 0);
}

/* A timer may have a line for each IS-IS level. The longer time then counts. */
static void read_timer(const struct reader *reader, bool again, uint32_t *seconds)
{
	uint32_t value = (uint32_t)sim_parse_whole(reader->place, reader->words[0],
						   reader->words[reader->count - 1], 1,
						   SIM_MAX_TIMER_S);

	*seconds = again ? DCM_MAX(*seconds, value) : value;
}

static void read_line(struct reader *reader)
{
	if (is(reader, 0, "lsp-gen-interval")) {
		read_timer(reader, reader->has_lsp_gen_interval,
			   &reader->settings->lsp_gen_interval_s);
		reader->has_lsp_gen_interval = true;
	} else if (is(reader, 0, "spf-interval")) {
		read_timer(reader, true, &reader->settings->spf_interval_s);
	} else if (reader->in_block) {
		read_block_line(reader);
	} else if (is(reader, 0, "dcm") && reader->count == 1) {
		if (reader->block_line)
			sim_fail(reader->place, "a second dcm block: keep this or that of line %zu",
				 reader->block_line);
		reader->block_line = reader->place->line;
		reader->in_block = true;
	} else if (is(reader, 0, "router") && is(reader, 1, "isis")) {
		reader->has_router = true;
	} else if (is(reader, 0, "spf-delay-ietf")) {
		sim_note(reader->place, "spf-delay-ietf is not simulated: spf-interval applies");
	} else if (is(reader, 0, "isis") && is(reader, 1, "dcm")) {
		sim_note(reader->place, "the settings of one interface are not simulated");
	}
}

void sim_settings_read(struct sim_settings *settings, const char *path,
		       const struct sim_dialect *dialect)
{
	struct sim_text text;
	struct reader reader = { settings, &text.place };

	sim_text_open(&text, path, dialect);
	for (char *line; (line = sim_text_line(&text));) {
		split_words(&reader, line);
		if (reader.count)
			read_line(&reader);
	}
	if (!reader.block_line)
		sim_fail(&text.place, "the file ends without a line 'dcm' that opens a block");
	if (reader.has_router && !reader.has_lsp_gen_interval) {
		settings->lsp_gen_interval_s = STOCK_LSP_GEN_INTERVAL_S;
		sim_note(&(struct sim_place){ path },
			 "the router sets no lsp-gen-interval, so it has FRR's %d s",
			 STOCK_LSP_GEN_INTERVAL_S);
	}
	sim_text_close(&text);
}
