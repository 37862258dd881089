// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A binary heap, for Dijkstra's algorithm and for the queue of events. A zeroed heap is empty, and
 * its owner frees `entries`.
 */
#ifndef SIM_HEAP_H
#define SIM_HEAP_H

#include "sim/base/util.h"

/* The lowest `key` comes out first. Of two equal keys, the lower `order` does. */
struct sim_heap_entry {
	double key;
	uint64_t order;
	uint32_t item;
	void *data;
};

struct sim_heap {
	struct sim_heap_entry *entries;
	size_t count;
	size_t room;
};

void sim_heap_push(struct sim_heap *heap, struct sim_heap_entry entry);

/* The heap must not be empty. */
struct sim_heap_entry sim_heap_pop(struct sim_heap *heap);

#endif /* SIM_HEAP_H */
