// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Simulated time. Events run in the order of their millisecond, and within one millisecond in the
 * order in which they were scheduled.
 */
#ifndef SIM_CLOCK_H
#define SIM_CLOCK_H

#include "sim/base/heap.h"

struct sim_clock {
	uint64_t now_ms;
	uint64_t zero_ms; /* the scenario's time 0, which is the end of the warm-up */

	struct sim_heap events;
	uint64_t scheduled; /* the number of events so far */
};

/* `router` is the one at which the event happens, or SIM_NONE. */
typedef void sim_event_fn(void *arg, uint32_t router);

void sim_clock_schedule(struct sim_clock *clock, uint64_t time_ms, sim_event_fn *run, void *arg,
			uint32_t router);

/* Runs the events that are due before `end_ms`, and then sets the time to `end_ms`. */
void sim_clock_run_until(struct sim_clock *clock, uint64_t end_ms);

/* Drops the events that have not run. */
void sim_clock_free(struct sim_clock *clock);

/* The time in the scenario, which is negative during the warm-up. */
static inline double sim_clock_scenario_s(const struct sim_clock *clock)
{
	return ((double)clock->now_ms - (double)clock->zero_ms) / 1000;
}

#endif /* SIM_CLOCK_H */
