// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The text format of the REPETITA benchmark. A section is a keyword with a count, then a header,
 * and then that many rows. Rates are in kbit/s, and delays are in microseconds.
 */
#ifndef SIM_REPETITA_H
#define SIM_REPETITA_H

#include "sim/input/text.h"
#include "sim/scenario/network.h"

/* Whether any line opens a section with this keyword. */
bool sim_repetita_has(const struct sim_text *text, const char *keyword);

/* Reads the sections NODES and EDGES, and seals the network. */
void sim_repetita_read_graph(struct sim_text *text, const struct sim_dialect *dialect,
			     struct sim_network *network);
void sim_repetita_read_demands(struct sim_text *text, const struct sim_dialect *dialect,
			       const struct sim_network *network, struct sim_demands *demands);

#endif /* SIM_REPETITA_H */
