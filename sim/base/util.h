// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Memory, messages and random numbers. dcm-sim is a batch program, so an error ends it.
 */
#ifndef SIM_UTIL_H
#define SIM_UTIL_H

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/dcm_types.h"

#define SIM_NONE UINT32_MAX

#define SIM_COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define SIM_PRINTF(string) __attribute__((format(printf, string, (string) + 1)))

/* Where some input came from: a file and its line, or an option and line 0. */
struct sim_place {
	const char *source;
	size_t line;
};

/* Both write one line to standard error. `place` may be NULL. */
_Noreturn void sim_fail(const struct sim_place *place, const char *format, ...) SIM_PRINTF(2);
void sim_note(const struct sim_place *place, const char *format, ...) SIM_PRINTF(2);

/* Errors stay on the stream, where sim_close() finds them. */
void sim_print(FILE *stream, const char *format, ...) SIM_PRINTF(2);
void sim_close(FILE *stream, const char *name);

/* Never NULL. New memory is zeroed, except by sim_resize(). */
void *sim_alloc(size_t count, size_t size);
void *sim_resize(void *memory, size_t count, size_t size);
void *sim_copy(const void *memory, size_t count, size_t size);
char *sim_format(const char *format, ...) SIM_PRINTF(1);

/* Makes room for one more in an array of `count`, which only this function has ever grown. */
void *sim_grow(void *array, size_t count, size_t size);

#define SIM_APPEND(array, count, ...)                                                              \
	do {                                                                                       \
		(array) = sim_grow(array, count, sizeof(*(array)));                                \
		(array)[count] = (__VA_ARGS__);                                                    \
		(count)++;                                                                         \
	} while (0)

/* qsort(), but an empty array may be NULL. */
void sim_sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *));

/* The length of the UTF-8 character at `text`, or 0 if there is no valid one. */
size_t sim_utf8_length(const char *text);

/* A copy that is valid UTF-8 and has no control character: such bytes become \xNN. */
char *sim_printable(const char *text);

/* Each advances `state`, which starts as a seed. */
uint64_t sim_random_below(uint64_t *state, uint64_t bound);
double sim_random_normal(uint64_t *state);

/* A binary heap. Of two equal keys, the lower `order` comes out first. */
struct sim_heap_entry {
	double key;
	uint64_t order;
	uint32_t item;
	uint32_t kind;
	void *data;
};

struct sim_heap {
	struct sim_heap_entry *entries;
	size_t count;
	size_t room;
};

void sim_heap_push(struct sim_heap *heap, struct sim_heap_entry entry);
struct sim_heap_entry sim_heap_pop(struct sim_heap *heap);

#endif /* SIM_UTIL_H */
