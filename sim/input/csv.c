// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The separator is found by trying each one on the first lines, until a line reads as a header or
 * as a row. Any lines before that one are taken for a title.
 */
#include "sim/input/csv.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#include "sim/input/rate.h"

#define MAX_FIELDS	256
#define MAX_TITLE_LINES 20
#define MAX_NAMES	8

enum column {
	SOURCE,
	DESTINATION,
	RATE,
	UNIT,
	TIME,
	COLUMNS
};

static const char *const column_names[COLUMNS][MAX_NAMES] = {
	[SOURCE] = { "source", "src", "from", "origin", "ingress" },
	[DESTINATION] = { "destination", "dest", "dst", "to", "target", "egress" },
	[RATE] = { "rate", "bandwidth", "bw", "demand", "traffic", "capacity", "speed" },
	[UNIT] = { "unit", "units" },
	[TIME] = { "time", "seconds", "timestamp" },
};

struct table {
	const struct sim_place *place;
	struct sim_network *network;
	char separator;
	char decimal_mark;
	size_t width;
	size_t columns[COLUMNS]; /* the field that holds each, or MAX_FIELDS */
	double unit_bps;	 /* the unit that the header gives, or 0 */

	/* The current line, split in a copy. */
	char *copy;
	char *fields[MAX_FIELDS];
	size_t field_count; /* without empty ones at the end */
};

/*
 * Removes the quotes from a field, in place (RFC 4180). Returns what follows the closing quote, or
 * NULL if there is none.
 */
static char *unquote(char *field)
{
	char *to = field;

	for (char *from = field + 1; *from; from++) {
		bool quote = *from == '"';

		from += quote;
		if (quote && *from != '"') {
			*to = '\0';
			return from;
		}
		*to++ = *from;
	}
	return NULL;
}

/* Splits a line into fields. Returns a message if the line is malformed, and otherwise NULL. */
static const char *split(struct table *table, const char *line, size_t length)
{
	char *at;

	free(table->copy);
	table->copy = sim_format("%.*s", (int)length, line);
	table->field_count = 0;
	at = table->copy;
	for (size_t i = 0; at; i++) {
		char *field = at + strspn(at, " "), *rest = *field == '"' ? unquote(field) : field;

		if (!rest)
			return "a quote is not closed on its line";
		at = strchr(rest, table->separator);
		if (at)
			*at++ = '\0';
		if (rest != field && *sim_trim(rest))
			return "text follows a closing quote";
		field = sim_trim(field);
		if (i >= MAX_FIELDS && *field)
			return "too many columns";
		if (i < MAX_FIELDS)
			table->fields[i] = field;
		if (*field)
			table->field_count = i + 1;
	}
	return NULL;
}

static const char *field_of(const struct table *table, enum column column)
{
	size_t index = table->columns[column];

	return index < table->field_count ? table->fields[index] : "";
}

/*
 * Returns the column that a heading names, or COLUMNS. `suffix` is set to the rest of the heading:
 * for "Rate (Mbit/s)", that is "Mbit/s".
 */
static enum column classify(char *heading, char **suffix)
{
	for (enum column column = 0; column < COLUMNS; column++) {
		for (const char *const *name = column_names[column]; *name; name++) {
			size_t length = strlen(*name);

			if (strncasecmp(heading, *name, length) != 0 ||
			    isalnum((unsigned char)heading[length]))
				continue;
			*suffix = heading + length + strspn(heading + length, " _-([");
			if (!strncasecmp(*suffix, "in ", 3))
				*suffix += 3;
			(*suffix)[strcspn(*suffix, ")]")] = '\0';
			return column;
		}
	}
	*suffix = heading;
	return strlen(heading) > 1 && sim_unit_bps(heading) > 0 ? RATE : COLUMNS;
}

static bool is_seconds(const char *unit)
{
	return !*unit || !strcasecmp(unit, "s") || !strcasecmp(unit, "sec") ||
	       !strcasecmp(unit, "seconds");
}

static bool read_header(struct table *table)
{
	enum column repeated = COLUMNS;
	char *suffixes[COLUMNS] = { NULL };

	for (enum column column = 0; column < COLUMNS; column++)
		table->columns[column] = MAX_FIELDS;
	for (size_t i = 0; i < table->field_count; i++) {
		char *suffix;
		enum column column = classify(table->fields[i], &suffix);

		if (column == COLUMNS)
			continue;
		if (suffixes[column])
			repeated = column;
		table->columns[column] = i;
		suffixes[column] = suffix;
	}
	if (!!suffixes[SOURCE] + !!suffixes[DESTINATION] + !!suffixes[RATE] < 2)
		return false;
	for (enum column column = SOURCE; column <= RATE; column++)
		if (!suffixes[column])
			sim_fail(table->place, "the header has no column '%s'",
				 column_names[column][0]);
	if (repeated != COLUMNS)
		sim_fail(table->place, "two columns could be the %s: rename or remove one",
			 column_names[repeated][0]);
	table->unit_bps = sim_unit_bps(suffixes[RATE]);
	if (*suffixes[RATE] && table->unit_bps == 0)
		sim_fail(table->place, "unknown unit '%.80s' in the header: use one such as Mbit/s",
			 suffixes[RATE]);
	if (suffixes[TIME] && !is_seconds(suffixes[TIME]))
		sim_fail(table->place, "times must be in seconds, not in '%.80s'", suffixes[TIME]);
	table->width = table->field_count;
	return true;
}

/* Without a header, the columns are the source, the destination, the rate and maybe its unit. */
static bool is_bare_row(struct table *table)
{
	const char *rate;
	size_t digits;

	for (enum column column = 0; column < COLUMNS; column++)
		table->columns[column] = column <= UNIT ? column : MAX_FIELDS;
	table->width = UNIT + 1;
	rate = field_of(table, RATE);
	digits = strspn(rate, "0123456789+-., ");

	/*
	 * A row shows itself by a known source, a known destination, a number and a unit. Any two
	 * will do, so that a row with a mistake is reported, and not skipped as a title.
	 */
	return sim_network_has(table->network, field_of(table, SOURCE)) +
		       sim_network_has(table->network, field_of(table, DESTINATION)) +
		       (digits > 0) + (digits > 0 && sim_unit_bps(rate + digits) > 0) >=
	       2;
}

/* Returns the first row, or NULL if there is none. */
static char *find_start(struct table *table, struct sim_text *text)
{
	struct sim_place first = { text->place.source, 1 };
	char *line;

	for (int titles = 0; titles <= MAX_TITLE_LINES && (line = sim_text_line(text));) {
		if (!titles++)
			first = text->place;
		for (const char *separator = "\t;,|"; *separator; separator++) {
			table->separator = *separator;
			if (split(table, line, strlen(line)))
				continue;
			if (read_header(table))
				return sim_text_line(text);
			if (!split(table, line, strlen(line)) && is_bare_row(table))
				return line;
		}
	}
	sim_fail(
		&first,
		"expected a line 'DEMANDS n', or CSV with the columns source, destination and rate");
}

/* The first rate that can be read in only one way decides how all the others are read. */
static char find_decimal_mark(struct table *table, const char *row, const char *rest)
{
	bool commas = false;

	for (const char *line = row; *line;) {
		size_t length = strcspn(line, "\n");

		if (!sim_is_comment(line) && !split(table, line, length)) {
			char mark = sim_decimal_mark(field_of(table, RATE));

			if (mark)
				return mark;
			commas |= strchr(field_of(table, RATE), ',') != NULL;
		}
		line = line == row ? rest : line + length + (line[length] != '\0');
	}

	/* A spreadsheet that writes decimal commas does not also separate fields with commas. */
	return table->separator == ',' && !commas ? '.' : 0;
}

static uint64_t read_time(const struct table *table)
{
	const char *text = field_of(table, TIME), *unit;
	double seconds = sim_parse_amount(table->place, "time", text, table->decimal_mark, &unit);

	if (!is_seconds(unit) || seconds > SIM_MAX_SECONDS)
		sim_fail(table->place, "time '%.80s' must be seconds from the start, at most %d",
			 text, SIM_MAX_SECONDS);
	return (uint64_t)llround(1000 * seconds);
}

static struct sim_demand read_row(const struct table *table)
{
	const char *unit = field_of(table, UNIT);
	double unit_bps = *unit ? sim_unit_bps(unit) : table->unit_bps;
	struct sim_demand row = { 0 };

	if (table->field_count > table->width)
		sim_fail(
			table->place,
			"%zu fields where %zu are expected. Put quotes round a value that holds '%c'",
			table->field_count, table->width, table->separator);
	for (enum column column = SOURCE; column <= RATE; column++)
		if (!*field_of(table, column))
			sim_fail(table->place, "the %s is missing", column_names[column][0]);
	if (*unit && unit_bps == 0)
		sim_fail(table->place, "'%.80s' is not a unit, such as Mbit/s", unit);
	row.from = sim_network_node(table->network, table->place, field_of(table, SOURCE));
	row.to = sim_network_node(table->network, table->place, field_of(table, DESTINATION));
	row.rate_bps = sim_parse_rate(table->place, field_of(table, RATE), table->decimal_mark,
				      unit_bps);
	if (table->columns[TIME] != MAX_FIELDS)
		row.start_ms = read_time(table);
	return row;
}

static void check_link(const struct table *table, const struct sim_demand *row)
{
	if (sim_network_adjacency(table->network, row->from, row->to) == SIM_NONE)
		sim_fail(table->place, "no link joins %s and %s", field_of(table, SOURCE),
			 field_of(table, DESTINATION));
	if (row->rate_bps < SIM_MIN_CAPACITY_BPS)
		sim_fail(table->place, "a capacity must be at least 1 kbit/s");
	if (table->columns[TIME] != MAX_FIELDS)
		sim_fail(table->place, "a capacity cannot have a time");
}

bool sim_csv_read(struct sim_text *text, const struct sim_dialect *dialect,
		  struct sim_network *network, bool links, struct sim_demands *rows)
{
	struct table table = { &text->place, network, .decimal_mark = dialect->decimal_mark };
	char *line = find_start(&table, text);

	if (line && !table.decimal_mark)
		table.decimal_mark = find_decimal_mark(&table, line, text->next);
	for (; line; line = sim_text_line(text)) {
		const char *fault = split(&table, line, strlen(line));
		struct sim_demand row;

		if (fault)
			sim_fail(table.place, "%s", fault);
		row = read_row(&table);
		if (links)
			check_link(&table, &row);
		sim_demands_add(rows, table.place, &row);
	}
	free(table.copy);
	return table.columns[TIME] != MAX_FIELDS;
}
