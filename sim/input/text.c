// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/input/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <math.h>
#include <sys/stat.h>

#define MAX_FILE_BYTES ((size_t)SIM_MAX_FILE_MIB << 20)
#define CHUNK_BYTES    65536

/* One byte of any encoding becomes at most this many bytes of UTF-8. */
#define MAX_EXPANSION 4

static char *read_file(const struct sim_place *place, size_t *length)
{
	FILE *file = fopen(place->source, "rb");
	struct stat status;
	char *data = NULL;
	bool too_large;

	if (!file)
		sim_fail(place, "cannot open: %s", strerror(errno));
	too_large = !fstat(fileno(file), &status) && status.st_size > (off_t)MAX_FILE_BYTES;
	*length = 0;
	do {
		size_t chunk = DCM_MAX(*length, CHUNK_BYTES);

		chunk = DCM_MIN(chunk, MAX_FILE_BYTES + 1 - *length);
		data = sim_resize(data, *length + chunk + 1, 1);
		*length += fread(data + *length, 1, chunk, file);
		if (ferror(file))
			sim_fail(place, "cannot read: %s", strerror(errno));
		if (too_large || *length > MAX_FILE_BYTES)
			sim_fail(place, "larger than the limit of %d MiB", SIM_MAX_FILE_MIB);
	} while (!feof(file));
	(void)fclose(file);
	data[*length] = '\0';
	return data;
}

/*
 * Recognizes UTF-16 or UTF-32 by its byte-order mark, and UTF-16 also by the zero bytes that pad
 * ASCII. Returns NULL for anything else.
 */
static const char *wide_encoding(const char *data, size_t length)
{
	size_t zeros[2] = { 0 }, sample = DCM_MIN(length, 256);

	if (length < 4)
		return NULL;
	if (!memcmp(data, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (!memcmp(data, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	for (size_t i = 0; i < sample; i++)
		zeros[i % 2] += !data[i];
	if (!memcmp(data, "\xff\xfe", 2) || (zeros[1] > sample / 4 && zeros[0] < sample / 16 + 1))
		return "UTF-16LE";
	if (!memcmp(data, "\xfe\xff", 2) || (zeros[0] > sample / 4 && zeros[1] < sample / 16 + 1))
		return "UTF-16BE";
	return NULL;
}

static const char *first_invalid(const char *data)
{
	for (size_t length; (length = sim_utf8_length(data));)
		data += length;
	return data;
}

static size_t convert(struct sim_text *text, size_t length, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t room = MAX_EXPANSION * length;
	char *raw = text->data, *from = raw, *to;

	if ((intptr_t)converter == -1)
		sim_fail(&text->place, "unknown encoding '%s'", encoding);
	text->data = sim_alloc(room + 1, 1);
	to = text->data;
	if (iconv(converter, &from, &length, &to, &room) == (size_t)-1) {
		struct sim_place place = sim_text_place(text, to);

		sim_fail(&place, "not valid %s: the file is damaged or cut short", encoding);
	}
	iconv_close(converter);
	free(raw);
	return (size_t)(to - text->data);
}

static void normalize(char *data)
{
	static const struct {
		const char *from;
		const char *to;
	} changes[] = {
		{ "\r\r\n", "\n" },	 { "\r\n", "\n" },
		{ "\r", "\n" },		 { "\xef\xbb\xbf", "" }, /* byte-order mark */
		{ "\xe2\x80\x8b", "" },				 /* zero-width space */
		{ "\xc2\xa0", " " },				 /* no-break space */
		{ "\xe2\x80\xaf", " " },			 /* narrow no-break space */
		{ "\x1a", "" },					 /* the end-of-file mark of DOS */
	};
	char *to = data;

	while (*data) {
		size_t i = *data >= ' ' && *data <= '~' ? SIM_COUNT(changes) : 0;

		while (i < SIM_COUNT(changes) &&
		       strncmp(data, changes[i].from, strlen(changes[i].from)) != 0)
			i++;
		if (i == SIM_COUNT(changes)) {
			*to++ = *data++;
			continue;
		}
		data += strlen(changes[i].from);
		to = mempcpy(to, changes[i].to, strlen(changes[i].to));
	}
	*to = '\0';
}

void sim_text_open(struct sim_text *text, const char *path, const struct sim_dialect *dialect)
{
	const char *encoding, *invalid;
	size_t length;

	text->place = (struct sim_place){ path, 0 };
	text->data = read_file(&text->place, &length);
	encoding = wide_encoding(text->data, length);
	if (!encoding && *first_invalid(text->data))
		encoding = dialect->encoding;
	if (encoding)
		length = convert(text, length, encoding);

	invalid = first_invalid(text->data);
	if (invalid < text->data + length) {
		struct sim_place place = sim_text_place(text, invalid);

		if (strlen(text->data) < length)
			sim_fail(&place, "not a text file. Unpack it, or export it as text or CSV");
		sim_fail(
			&place,
			"byte 0x%02x is not UTF-8. Name the encoding, as in --encoding windows-1252",
			(unsigned char)*invalid);
	}
	normalize(text->data);
	if (!text->data[strspn(text->data, " \t\n")])
		sim_fail(&text->place, "the file is empty");
	text->next = text->data;
}

void sim_text_close(struct sim_text *text)
{
	free(text->data);
}

bool sim_is_comment(const char *line)
{
	line += strspn(line, " \t");
	return line[0] == '#' && (!line[1] || isspace((unsigned char)line[1]));
}

char *sim_text_line(struct sim_text *text)
{
	while (*text->next) {
		char *line = text->next, *end = strchrnul(line, '\n');

		text->next = end + (*end != '\0');
		*end = '\0';
		text->place.line++;
		if (line[strspn(line, " \t\f,;|\"")] && !sim_is_comment(line))
			return line;
	}
	return NULL;
}

struct sim_place sim_text_place(const struct sim_text *text, const char *position)
{
	struct sim_place place = { text->place.source, 1 };

	for (const char *at = text->data; at < position; at++)
		place.line += *at == '\n';
	return place;
}

char *sim_trim(char *text)
{
	size_t length;

	while (isspace((unsigned char)*text))
		text++;
	for (length = strlen(text); length && isspace((unsigned char)text[length - 1]); length--)
		text[length - 1] = '\0';
	return text;
}

/* strtod() alone would also take hexadecimal, "inf" and "nan". */
static bool is_number(const char *word, double *value)
{
	char *end;

	*value = strtod(word, &end);
	return end != word && !*end && !word[strspn(word, "0123456789+-.eE")];
}

double sim_parse_real(const struct sim_place *place, const char *what, const char *word,
		      double minimum, double maximum)
{
	double value;

	if (!is_number(word, &value))
		sim_fail(place, "%s '%.80s' is not a number%s", what, word,
			 strchr(word, ',') ? ": use a decimal point, and no comma" : "");
	if (value < minimum || value > maximum)
		sim_fail(place, "%s %.80s must be from %.15g to %.15g", what, word, minimum,
			 maximum);
	return value;
}

uint64_t sim_parse_whole(const struct sim_place *place, const char *what, const char *word,
			 uint64_t minimum, uint64_t maximum)
{
	double value = sim_parse_real(place, what, word, (double)minimum, (double)maximum);

	if (value != floor(value))
		sim_fail(place, "%s %.80s must be a whole number", what, word);
	return (uint64_t)value;
}
