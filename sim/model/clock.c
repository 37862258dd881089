// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/clock.h"

struct event {
	sim_event_fn *run;
	void *arg;
};

void sim_clock_schedule(struct sim_clock *clock, uint64_t time_ms, sim_event_fn *run, void *arg,
			uint32_t router)
{
	const struct event event = { run, arg };

	sim_heap_push(&clock->events,
		      (struct sim_heap_entry){ (double)time_ms, clock->scheduled++, router,
					       sim_copy(&event, 1, sizeof(event)) });
}

void sim_clock_run_until(struct sim_clock *clock, uint64_t end_ms)
{
	while (clock->events.count && clock->events.entries[0].key < (double)end_ms) {
		struct sim_heap_entry entry = sim_heap_pop(&clock->events);
		struct event *event = entry.data;

		clock->now_ms = (uint64_t)entry.key;
		event->run(event->arg, entry.item);
		free(event);
	}
	clock->now_ms = end_ms;
}

void sim_clock_free(struct sim_clock *clock)
{
	for (size_t i = 0; i < clock->events.count; i++)
		free(clock->events.entries[i].data);
	free(clock->events.entries);
}
