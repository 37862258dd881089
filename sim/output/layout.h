// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where to draw each router.
 */
#ifndef SIM_LAYOUT_H
#define SIM_LAYOUT_H

#include "sim/scenario/network.h"

struct sim_position {
	double x;
	double y; /* downwards */
};

/*
 * Returns each router's position in a box whose corner is the origin. The caller frees the array.
 */
struct sim_position *sim_layout(const struct sim_network *network, double width, double height);

#endif /* SIM_LAYOUT_H */
