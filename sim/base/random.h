// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Random numbers that are the same on every machine. Each call advances `state`, which starts out
 * as a seed.
 */
#ifndef SIM_RANDOM_H
#define SIM_RANDOM_H

#include "lib/base/dcm_types.h"

uint64_t sim_random_below(uint64_t *state, uint64_t bound);

/* The values are nearly normal, with a mean of 0 and a standard deviation of 1. */
double sim_random_normal(uint64_t *state);

#endif /* SIM_RANDOM_H */
