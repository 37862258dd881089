// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's count of the bits that each link is offered. The counts are exact, and the sampler
 * adds noise as it reads them. A link with a meter is also counted by destination.
 */
#ifndef SIM_COUNTERS_H
#define SIM_COUNTERS_H

#include "sim/model/world.h"

struct sim_counters;

struct sim_counters *sim_counters_new(const struct sim_world *world);
void sim_counters_free(struct sim_counters *counters);

/* Call this just before the loads change, to count the traffic under the old ones. */
void sim_counters_advance(struct sim_counters *counters);

/* Returns the bits that a link was offered since the previous call. */
double sim_counters_read(struct sim_counters *counters, uint32_t link);

void sim_counters_set_meter(struct sim_counters *counters, uint32_t link, bool on);

/*
 * Returns each destination's mean rate since `*since_ms`, when the meter was started or last read.
 * The caller frees the array. Returns NULL if the link has no meter, or if no time has passed.
 */
double *sim_counters_read_meter(struct sim_counters *counters, uint32_t link, uint64_t *since_ms);

#endif /* SIM_COUNTERS_H */
