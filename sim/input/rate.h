// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Numbers and bit rates as people and spreadsheets write them: "2.5G", "1 200,5 Mbit/s".
 */
#ifndef SIM_RATE_H
#define SIM_RATE_H

#include "sim/base/util.h"

#define SIM_MIN_CAPACITY_BPS 1e3
#define SIM_MAX_RATE_BPS     1e15

/* Returns the bits per second in one of this unit, or 0 if the text is not a unit. */
double sim_unit_bps(const char *unit);

/*
 * Returns the decimal mark that the number at the start of `text` must be using, or 0 if it cannot
 * tell. For example, "1,5" gives a comma, and "1,500" gives 0.
 */
char sim_decimal_mark(const char *text);

/* Reads the number at the start of `text`, and points `rest` past it and any spaces. */
double sim_parse_amount(const struct sim_place *place, const char *what, const char *text,
			char decimal_mark, const char **rest);

/* `unit_bps` applies if the text has no unit. If it is 0, the text must have one. */
double sim_parse_rate(const struct sim_place *place, const char *text, char decimal_mark,
		      double unit_bps);

#endif /* SIM_RATE_H */
