// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/route/dcm_fib_queue.h"

void dcm_fib_queue_fini(struct dcm_fib_queue *queue)
{
	free(queue->removed);
}

static void program(struct dcm_fib_queue *queue, const struct dcm_route_key *key)
{
	queue->counters->route_updates++;
	queue->host.calls->program(queue->host.arg, key);
}

void dcm_fib_queue_add(struct dcm_fib_queue *queue, const struct dcm_route_key *key)
{
	struct dcm_entry *entry = dcm_entry_edit(queue->table, dcm_table_find(queue->table, key));
	struct dcm_route_key *removed;

	queue->backlog = true;
	if (entry) {
		entry->unsent = true;
		return;
	}
	removed = dcm_array_grow(queue->removed, queue->removed_count, sizeof(*removed));
	if (!removed) {
		/* Without memory, it is better to exceed the batch than to leave a stale route. */
		program(queue, key);
		return;
	}
	queue->removed = removed;
	removed[queue->removed_count++] = *key;
}

void dcm_fib_queue_add_move(struct dcm_fib_queue *queue, struct dcm_entry *entry, uint64_t now_ms)
{
	entry->unsent = true;
	queue->backlog = true;
	queue->installing = true;
	queue->moved_ms = now_ms;
}

void dcm_fib_queue_add_removal(struct dcm_fib_queue *queue, const struct dcm_route_key *key)
{
	dcm_fib_queue_add(queue, key);
	queue->installing = true;
}

void dcm_fib_queue_request_drain(struct dcm_fib_queue *queue)
{
	queue->backlog = true;
}

void dcm_fib_queue_begin_batch(struct dcm_fib_queue *queue)
{
	size_t batch = queue->host.calls->batch;

	queue->batch_left = batch ? batch : SIZE_MAX;
}

void dcm_fib_queue_send(struct dcm_fib_queue *queue)
{
	if (!queue->backlog)
		return;
	while (queue->removed_count) {
		if (!queue->batch_left)
			return;
		queue->batch_left--;
		program(queue, &queue->removed[--queue->removed_count]);
	}
	DCM_EACH (queue->table->entries, queue->table->entry_count, entry) {
		if (!entry->unsent)
			continue;
		if (!queue->batch_left)
			return;
		queue->batch_left--;
		entry->unsent = false;
		program(queue, &entry->key);
	}
	queue->backlog = false;
	if (queue->drained)
		queue->drained(queue->drained_arg);
}

void dcm_fib_queue_lift_limit(struct dcm_fib_queue *queue)
{
	queue->batch_left = SIZE_MAX;
}

bool dcm_fib_queue_confirm(struct dcm_fib_queue *queue, uint64_t since_ms)
{
	if (!queue->installing || queue->backlog)
		return false;
	queue->installing = false;
	queue->moved_ms = DCM_MAX(queue->moved_ms, since_ms);
	return true;
}
