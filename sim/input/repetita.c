// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A row is a label and then a fixed count of numbers. It is read from the right, so that a label
 * may contain anything, even spaces.
 */
#include "sim/input/repetita.h"

#include <ctype.h>
#include <strings.h>

#include "sim/input/rate.h"

#define MAX_NUMBERS    5
#define MAX_COORDINATE 1e12
#define MAX_DELAY_US   1e7
#define SEPARATORS     " \t;"

struct format {
	const char *keyword;
	const char *rows; /* what they are, for messages */
	uint32_t limit;
	size_t numbers;
	const char *columns[MAX_NUMBERS];
};

static const struct format node_format = { "NODES", "routers", SIM_MAX_ROUTERS, 2, { "x", "y" } };
static const struct format edge_format = { "EDGES",
					   "links",
					   SIM_MAX_ADJACENCIES,
					   5,
					   { "src", "dest", "weight", "bw", "delay" } };
static const struct format demand_format = { "DEMANDS",
					     "demands",
					     SIM_MAX_DEMANDS,
					     3,
					     { "src", "dest", "bw" } };

struct section {
	struct sim_text *text;
	const struct format *format;
	char decimal_mark;
	uint32_t count;
	uint32_t done;

	/* The current row. */
	char *label;
	char *words[MAX_NUMBERS];
};

/* If the line is the keyword and one number, returns where that number starts. Otherwise NULL. */
static const char *after_keyword(const char *line, const char *keyword)
{
	const char *number, *end;

	line += strspn(line, SEPARATORS);
	if (strncasecmp(line, keyword, strlen(keyword)) != 0)
		return NULL;
	line += strlen(keyword);
	number = line + strspn(line, SEPARATORS);
	end = number + strspn(number, "-0123456789");
	if (number == line || end == number)
		return NULL;
	end += strspn(end, SEPARATORS);
	return !*end || *end == '\n' ? number : NULL;
}

bool sim_repetita_has(const struct sim_text *text, const char *keyword)
{
	for (const char *line = text->data; line; line = strchr(line, '\n')) {
		line += *line == '\n';
		if (after_keyword(line, keyword))
			return true;
	}
	return false;
}

static char *cut_trailing(char *line, char *end)
{
	while (end > line && strchr(SEPARATORS, end[-1]))
		end--;
	*end = '\0';
	return end;
}

/* Splits a row into its label and its numbers. Returns false if it has too few words. */
static bool split_row(struct section *section, char *line)
{
	char *end;

	line += strspn(line, SEPARATORS);
	end = cut_trailing(line, line + strlen(line));
	for (size_t i = section->format->numbers; i-- > 0;) {
		while (end > line && !strchr(SEPARATORS, end[-1]))
			end--;
		if (end == line)
			return false;
		section->words[i] = end;
		end = cut_trailing(line, end);
	}
	section->label = line;
	return true;
}

/* Only the first section may follow a title. */
static void open_section(struct section *section, const struct format *format, bool first)
{
	struct sim_text *text = section->text;
	const char *number = NULL;
	double count;

	while (!number) {
		char *line = sim_text_line(text);

		if (!line)
			sim_fail(&text->place, "the file ends before its line '%s n'",
				 format->keyword);
		number = after_keyword(line, format->keyword);
		if (!number && !first)
			sim_fail(&text->place, "expected '%s n' after the %u rows of %s",
				 format->keyword, section->count, section->format->keyword);
	}
	count = strtod(number, NULL);
	if (count < 0 || *number == '-')
		sim_fail(&text->place, "the number of %s is negative", format->rows);
	if (count > format->limit)
		sim_fail(&text->place, "%.0f %s are more than the limit of %u", count, format->rows,
			 format->limit);
	section->format = format;
	section->count = (uint32_t)count;
	section->done = 0;
}

/* A header with the columns in another order is refused, since every row would be misread. */
static bool is_header(const struct section *section)
{
	const struct format *format = section->format;

	for (size_t i = 0; i < format->numbers; i++)
		if (!isalpha((unsigned char)section->words[i][0]))
			return false;
	for (size_t i = 0; i < format->numbers; i++)
		if (strcasecmp(section->words[i], format->columns[i]) != 0)
			sim_fail(&section->text->place, "column %zu must be '%s', not '%.80s'",
				 i + 2, format->columns[i], section->words[i]);
	return true;
}

static bool next_row(struct section *section)
{
	const struct format *format = section->format;
	struct sim_text *text = section->text;

	while (section->done < section->count) {
		char *line = sim_text_line(text);

		if (!line || after_keyword(line, edge_format.keyword))
			sim_fail(&text->place, "%s announces %u rows, but there are only %u",
				 format->keyword, section->count, section->done);
		if (!split_row(section, line))
			sim_fail(&text->place, "a row of %s needs a label and %zu numbers",
				 format->keyword, format->numbers);
		if (section->done || !is_header(section)) {
			section->done++;
			return true;
		}
	}
	return false;
}

static void expect_end(struct section *section)
{
	for (char *line; (line = sim_text_line(section->text));)
		if (section->count || !split_row(section, line) || !is_header(section))
			sim_fail(&section->text->place, "%s announces %u rows, but there are more",
				 section->format->keyword, section->count);
}

static double real(const struct section *section, size_t column, double minimum, double maximum)
{
	const struct sim_place *place = &section->text->place;
	const char *what = section->format->columns[column], *rest;
	char *word = section->words[column], *comma = strchr(word, ',');

	/* The format has a decimal point and no grouping, but a spreadsheet may have saved it. */
	if (comma && !section->decimal_mark)
		sim_parse_amount(place, what, word + (*word == '-'), 0, &rest);
	if (comma && (section->decimal_mark ? section->decimal_mark
					    : sim_decimal_mark(word + (*word == '-'))) == ',')
		*comma = '.';
	return sim_parse_real(place, what, word, minimum, maximum);
}

static uint32_t whole(const struct section *section, size_t column, uint32_t least, uint32_t most)
{
	return (uint32_t)sim_parse_whole(&section->text->place, section->format->columns[column],
					 section->words[column], least, most);
}

static void read_edge(const struct section *section, struct sim_network *network)
{
	struct sim_link link = { .line = section->text->place.line };

	link.from = whole(section, 0, 0, network->node_count - 1);
	link.to = whole(section, 1, 0, network->node_count - 1);
	if (link.from == link.to)
		return;
	link.metric = whole(section, 2, 1, SIM_MAX_METRIC);
	link.capacity_bps = 1000 *
			    real(section, 3, SIM_MIN_CAPACITY_BPS / 1000, SIM_MAX_RATE_BPS / 1000);
	link.delay_ms = real(section, 4, 0, MAX_DELAY_US) / 1000;
	sim_network_add_adjacency(network, &section->text->place,
				  sim_network_add_link(network, &link), link.to);
}

void sim_repetita_read_graph(struct sim_text *text, const struct sim_dialect *dialect,
			     struct sim_network *network)
{
	struct section section = { .text = text, .decimal_mark = dialect->decimal_mark };

	open_section(&section, &node_format, true);
	if (!section.count)
		sim_fail(&text->place, "the network has no routers");
	while (next_row(&section)) {
		uint32_t n = sim_network_add_node(network, &text->place, section.label);

		network->nodes[n].x = real(&section, 0, -MAX_COORDINATE, MAX_COORDINATE);
		network->nodes[n].y = real(&section, 1, -MAX_COORDINATE, MAX_COORDINATE);
	}
	open_section(&section, &edge_format, false);
	while (next_row(&section))
		read_edge(&section, network);
	expect_end(&section);

	sim_network_seal(network);
	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		const struct sim_link *link = &network->links[network->adjacencies[a].link];

		if (network->adjacencies[a].reverse == SIM_NONE)
			sim_fail(
				&(struct sim_place){ text->place.source, link->line },
				"no edge leads back from %u to %u, and an IGP needs both directions",
				link->to, link->from);
	}
}

void sim_repetita_read_demands(struct sim_text *text, const struct sim_dialect *dialect,
			       const struct sim_network *network, struct sim_demands *demands)
{
	struct section section = { .text = text, .decimal_mark = dialect->decimal_mark };

	open_section(&section, &demand_format, true);
	while (next_row(&section)) {
		struct sim_demand demand = { 0 };

		demand.from = whole(&section, 0, 0, network->node_count - 1);
		demand.to = whole(&section, 1, 0, network->node_count - 1);
		demand.rate_bps = 1000 * real(&section, 2, 0, SIM_MAX_RATE_BPS / 1000);
		sim_demands_add(demands, &text->place, &demand);
	}
	expect_end(&section);
}
