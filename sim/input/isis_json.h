// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A network from the output of FRR's `show isis database detail json`.
 */
#ifndef SIM_ISIS_JSON_H
#define SIM_ISIS_JSON_H

#include "sim/input/text.h"
#include "sim/scenario/network.h"

/* Returns where the JSON starts, or NULL if the text has none. */
const char *sim_isis_json_start(const struct sim_text *text);

/* Reads and seals the network. `area_name` may be NULL, and `level` 0, if there is no choice. */
void sim_isis_json_read(const struct sim_text *text, const char *area_name, uint32_t level,
			struct sim_network *network);

#endif /* SIM_ISIS_JSON_H */
