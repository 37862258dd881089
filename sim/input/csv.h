// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tables of source, destination and rate, with an optional time and unit.
 */
#ifndef SIM_CSV_H
#define SIM_CSV_H

#include "sim/input/text.h"
#include "sim/scenario/network.h"

/*
 * Appends the table's rows, and returns whether they have times. With `links`, the rates are
 * capacities, and each row must name two neighbours.
 */
bool sim_csv_read(struct sim_text *text, const struct sim_dialect *dialect,
		  struct sim_network *network, bool links, struct sim_demands *rows);

#endif /* SIM_CSV_H */
