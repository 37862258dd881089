// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/base/heap.h"

#define GROWTH 8

static bool comes_first(const struct sim_heap_entry *a, const struct sim_heap_entry *b)
{
	return a->key < b->key || (a->key == b->key && a->order < b->order);
}

void sim_heap_push(struct sim_heap *heap, struct sim_heap_entry entry)
{
	size_t at = heap->count++;

	if (heap->count > heap->room) {
		heap->room = GROWTH * heap->count;
		heap->entries = sim_resize(heap->entries, heap->room, sizeof(entry));
	}
	for (; at && comes_first(&entry, &heap->entries[(at - 1) / 2]); at = (at - 1) / 2)
		heap->entries[at] = heap->entries[(at - 1) / 2];
	heap->entries[at] = entry;
}

struct sim_heap_entry sim_heap_pop(struct sim_heap *heap)
{
	struct sim_heap_entry *entries = heap->entries;
	struct sim_heap_entry first = entries[0], last = entries[--heap->count];
	size_t at = 0;

	for (size_t child = 1; child < heap->count; at = child, child = 2 * child + 1) {
		if (child + 1 < heap->count && comes_first(&entries[child + 1], &entries[child]))
			child++;
		if (!comes_first(&entries[child], &last))
			break;
		entries[at] = entries[child];
	}
	entries[at] = last;
	return first;
}
