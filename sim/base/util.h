// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The base has what every folder needs, and knows nothing of networks: memory, messages and strings
 * here, a heap in heap.h, and random numbers in random.h.
 *
 * dcm-sim is a batch program, so an error ends it. No function in sim/ returns an error code, and
 * none returns NULL for lack of memory.
 */
#ifndef SIM_UTIL_H
#define SIM_UTIL_H

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/dcm_types.h"

#define SIM_NONE UINT32_MAX

#define SIM_COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define SIM_PRINTF(string) __attribute__((format(printf, string, (string) + 1)))

/* Where some input came from: a file and its line, or an option's name and line 0. */
struct sim_place {
	const char *source;
	size_t line;
};

/* Both write one line to standard error. `place` may be NULL. */
_Noreturn void sim_fail(const struct sim_place *place, const char *format, ...) SIM_PRINTF(2);
void sim_note(const struct sim_place *place, const char *format, ...) SIM_PRINTF(2);

/* sim_print() ignores errors. They stay on the stream, and sim_close() reports them. */
void sim_print(FILE *stream, const char *format, ...) SIM_PRINTF(2);
void sim_close(FILE *stream, const char *name);

/* Only sim_alloc() zeroes its memory. sim_format() is sprintf() into a new string. */
void *sim_alloc(size_t count, size_t size);
void *sim_resize(void *memory, size_t count, size_t size);
void *sim_copy(const void *memory, size_t count, size_t size);
char *sim_format(const char *format, ...) SIM_PRINTF(1);

/*
 * Makes room for one more element in an array that has `count`. The array must have been built from
 * NULL by this function alone.
 */
void *sim_grow(void *array, size_t count, size_t size);

#define SIM_APPEND(array, count, ...)                                                              \
	do {                                                                                       \
		(array) = sim_grow(array, count, sizeof(*(array)));                                \
		(array)[count] = (__VA_ARGS__);                                                    \
		(count)++;                                                                         \
	} while (0)

/* Returns 0 unless both values are above 0. */
static inline double sim_percent(double part, double whole)
{
	return whole > 0 && part > 0 ? 100 * part / whole : 0;
}

/* qsort(), but an empty array may be NULL. */
void sim_sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *));

/* The length of the UTF-8 character at `text`, or 0 if there is no valid one. */
size_t sim_utf8_length(const char *text);

/* Returns a copy that is safe to print. Control characters and invalid UTF-8 become \xNN. */
char *sim_printable(const char *text);

#endif /* SIM_UTIL_H */
