// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/input/rate.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#define NUMBER_SIZE 64
#define GROUP	    3

static const char prefixes[] = "kMGT";

double sim_unit_bps(const char *unit)
{
	static const char *const bits[] = { "bit/s",   "bits/s",   "bit", "bits",
					    "bit/sec", "bits/sec", "bps" };
	double scale = 1;

	for (size_t i = 0; prefixes[i]; i++)
		if (tolower((unsigned char)*unit) == tolower(prefixes[i]))
			scale = pow(1000, (double)i + 1);
	if (scale > 1 && !*++unit)
		return scale;

	/* Here the letter case tells bits from bytes, so "MB/S" is neither. */
	if (!strcmp(unit, "B/s") || !strcmp(unit, "Bps") || !strcasecmp(unit, "byte/s") ||
	    !strcasecmp(unit, "bytes/s"))
		return 8 * scale;
	if (!strcmp(unit, "b/s"))
		return scale;
	for (size_t i = 0; i < SIM_COUNT(bits); i++)
		if (!strcasecmp(unit, bits[i]))
			return scale;
	return 0;
}

/* The length of the digits at the start of `text`, with any marks that stand between them. */
static size_t number_length(const char *text)
{
	size_t length = 0;

	while (isdigit((unsigned char)text[length]) ||
	       (text[length] && strchr(".,' ", text[length]) &&
		isdigit((unsigned char)text[length + 1])))
		length++;
	return length;
}

/*
 * Copies the number to `plain` in the form that strtod() reads. Every mark but the decimal one must
 * separate thousands. Returns false if one does not.
 */
static bool read_with(const char *text, char decimal_mark, char plain[NUMBER_SIZE])
{
	size_t length = number_length(text), digits = 0, used = 0;
	bool grouped = false, fraction = false;

	if (!length || length >= NUMBER_SIZE)
		return false;
	for (size_t i = 0; i < length; i++) {
		if (isdigit((unsigned char)text[i])) {
			plain[used++] = text[i];
			digits++;
			continue;
		}
		if (fraction || (grouped && digits != GROUP))
			return false;
		fraction = text[i] == decimal_mark;
		grouped = !fraction;
		if (grouped && (!digits || digits > GROUP || text[0] == '0'))
			return false;
		if (fraction)
			plain[used++] = '.';
		digits = 0;
	}
	plain[used] = '\0';
	return !grouped || digits == GROUP;
}

char sim_decimal_mark(const char *text)
{
	char plain[NUMBER_SIZE];
	bool point = read_with(text, '.', plain), comma = read_with(text, ',', plain);

	if (point == comma)
		return 0;
	return point ? '.' : ',';
}

double sim_parse_amount(const struct sim_place *place, const char *what, const char *text,
			char decimal_mark, const char **rest)
{
	const char *digits = text + (*text == '+');
	char plain[NUMBER_SIZE], other[NUMBER_SIZE], mark = sim_decimal_mark(digits);
	double value;

	if (*text == '-' && number_length(text + 1))
		sim_fail(place, "%s '%.80s' is negative", what, text);
	if (mark && decimal_mark && mark != decimal_mark)
		sim_fail(place, "%s '%.80s' does not fit the decimal mark '%c'", what, text,
			 decimal_mark);
	if (decimal_mark)
		mark = decimal_mark;
	if (!read_with(digits, mark == ',' ? ',' : '.', plain))
		sim_fail(place, "%s '%.80s' is not a number", what, text);
	if (!mark && read_with(digits, ',', other) && strcmp(plain, other) != 0)
		sim_fail(
			place,
			"%s '%.80s' is ambiguous: it could be %g or %g. Add --decimal point or --decimal comma",
			what, text, strtod(plain, NULL), strtod(other, NULL));

	value = strtod(plain, NULL);
	*rest = digits + number_length(digits);
	if (tolower((unsigned char)**rest) == 'e') {
		char *end;
		long exponent = strtol(*rest + 1, &end, 10);

		if (end > *rest + 1) {
			value = value > 0 ? value * pow(10, (double)exponent) : 0;
			*rest = end;
		}
	}
	*rest += strspn(*rest, " ");
	return value;
}

double sim_parse_rate(const struct sim_place *place, const char *text, char decimal_mark,
		      double unit_bps)
{
	const char *unit;
	double value = sim_parse_amount(place, "rate", text, decimal_mark, &unit);

	if (*unit)
		unit_bps = sim_unit_bps(unit);
	if (*unit && unit_bps == 0)
		sim_fail(place, "unknown unit '%.80s': use bit/s, kbit/s, Mbit/s, Gbit/s or Tbit/s",
			 unit);
	if (unit_bps == 0)
		sim_fail(place, "rate '%.80s' has no unit, such as Mbit/s", text);
	if (value * unit_bps > SIM_MAX_RATE_BPS)
		sim_fail(place, "rate '%.80s' is above the limit of %g Tbit/s", text,
			 SIM_MAX_RATE_BPS / 1e12);
	return value * unit_bps;
}
