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

/* This follows RFC 3629, which rules out overlong forms and surrogates. */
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
