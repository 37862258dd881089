// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/base/util.h"

#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#define MESSAGE_SIZE 2048
#define FIRST_ROOM   8

__attribute__((format(printf, 3, 0))) static void
say(const struct sim_place *place, const char *kind, const char *format, va_list args)
{
	char message[MESSAGE_SIZE];
	char *line, *safe;

	(void)vsnprintf(message, sizeof(message), format, args);
	if (place && place->line)
		line = sim_format("%s:%zu: %s%s", place->source, place->line, kind, message);
	else if (place)
		line = sim_format("%s: %s%s", place->source, kind, message);
	else
		line = sim_format("%s%s", kind, message);
	safe = sim_printable(line);
	sim_print(stderr, "dcm-sim: %s\n", safe);
	free(safe);
	free(line);
}

void sim_fail(const struct sim_place *place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(place, "", format, args);
	va_end(args);
	_exit(EXIT_FAILURE);
}

void sim_note(const struct sim_place *place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(place, "note: ", format, args);
	va_end(args);
}

void sim_print(FILE *stream, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	(void)vfprintf(stream, format, args);
	va_end(args);
}

void sim_close(FILE *stream, const char *name)
{
	bool failed = ferror(stream);

	if (fclose(stream) || failed)
		sim_fail(&(struct sim_place){ name }, "cannot write: %s", strerror(errno));
}

static void *checked(void *memory)
{
	if (!memory) {
		sim_print(stderr, "dcm-sim: out of memory\n");
		_exit(EXIT_FAILURE);
	}
	return memory;
}

void *sim_alloc(size_t count, size_t size)
{
	return checked(calloc(DCM_MAX(count, 1), DCM_MAX(size, 1)));
}

void *sim_resize(void *memory, size_t count, size_t size)
{
	return checked(reallocarray(memory, DCM_MAX(count, 1), size));
}

void *sim_copy(const void *memory, size_t count, size_t size)
{
	void *copy = sim_resize(NULL, count, size);

	return count ? memcpy(copy, memory, count * size) : copy;
}

char *sim_format(const char *format, ...)
{
	va_list args;
	char *text;
	int length;

	va_start(args, format);
	length = vasprintf(&text, format, args);
	va_end(args);
	return checked(length < 0 ? NULL : text);
}

void *sim_grow(void *array, size_t count, size_t size)
{
	if (!array)
		return sim_resize(NULL, FIRST_ROOM, size);
	if (count >= FIRST_ROOM && (count & (count - 1)) == 0)
		return sim_resize(array, 2 * count, size);
	return array;
}

void sim_sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	if (count)
		qsort(array, count, size, compare);
}

/* RFC 3629, which rules out overlong forms and surrogates. */
size_t sim_utf8_length(const char *text)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
	uint32_t code = bytes[0] & (0x7f >> length);

	if (bytes[0] < 0x80)
		return bytes[0] != 0;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

char *sim_printable(const char *text)
{
	const size_t escape = strlen("\\xNN");
	char *copy = sim_alloc(strlen(text) + 1, escape), *to = copy;

	while (*text) {
		const unsigned char *bytes = (const unsigned char *)text;
		size_t length = sim_utf8_length(text);

		if (!length || bytes[0] < ' ' || bytes[0] == 0x7f ||
		    (bytes[0] == 0xc2 && bytes[1] < 0xa0)) {
			to += snprintf(to, escape + 1, "\\x%02x", bytes[0]);
			text++;
		} else {
			to = mempcpy(to, text, length);
			text += length;
		}
	}
	return copy;
}

static uint64_t random_next(uint64_t *state)
{
	*state = dcm_mix(*state, 1);
	return *state;
}

uint64_t sim_random_below(uint64_t *state, uint64_t bound)
{
	return random_next(state) % bound;
}

/* A sum of four uniform values: nearly normal, bounded, and the same with every C library. */
double sim_random_normal(uint64_t *state)
{
	const double root_of_three = 1.7320508075688772;
	uint64_t bits = random_next(state);
	double sum = 0;

	for (int shift = 0; shift < 64; shift += 16)
		sum += (double)(bits >> shift & UINT16_MAX) / UINT16_MAX;
	return (sum - 2) * root_of_three;
}

static bool comes_first(const struct sim_heap_entry *a, const struct sim_heap_entry *b)
{
	return a->key < b->key || (a->key == b->key && a->order < b->order);
}

void sim_heap_push(struct sim_heap *heap, struct sim_heap_entry entry)
{
	size_t at = heap->count++;

	if (heap->count > heap->room) {
		heap->room = FIRST_ROOM * heap->count;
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
