// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's sampler, which reads the counters of all its links on a timer of its own, each time
 * a little late. It adds noise to its readings only, so the loads that a run reports are exact.
 */
#ifndef SIM_SAMPLER_H
#define SIM_SAMPLER_H

#include "sim/model/host.h"

struct sim_sampler;

/*
 * A run starts with every link watched and idle. So a new sampler first gives its engine samples
 * from the past, which reach back by at most sim_sampler_history_ms(). Then it starts its timer.
 */
struct sim_sampler *sim_sampler_new(const struct sim_world *world, struct sim_counters *counters,
				    struct sim_host *host, uint32_t router, uint64_t seed);
void sim_sampler_free(struct sim_sampler *sampler);

uint64_t sim_sampler_history_ms(const struct dcm_config *config);

#endif /* SIM_SAMPLER_H */
