// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * This is the only code that opens input files. Whatever encoding and line endings a file has, the
 * readers get UTF-8 with plain spaces and line feeds.
 */
#ifndef SIM_TEXT_H
#define SIM_TEXT_H

#include "sim/base/util.h"

#define SIM_MAX_FILE_MIB 128

/* What the user may have to say about a file, because its content does not show it. */
struct sim_dialect {
	const char *encoding; /* of a file that is not Unicode, or NULL */
	char decimal_mark;    /* '.', ',' or 0 if unknown */
};

struct sim_text {
	struct sim_place place; /* of the line last returned */
	char *data;
	char *next;
};

void sim_text_open(struct sim_text *text, const char *path, const struct sim_dialect *dialect);
void sim_text_close(struct sim_text *text);

/*
 * Returns the next line that is neither blank nor a comment, or NULL at the end. It ends the line
 * by writing into `data`.
 */
char *sim_text_line(struct sim_text *text);

/* A comment starts with '#' and a space, so that a name may start with '#'. */
bool sim_is_comment(const char *line);

/* The file and line of a position in `data`. This works only before any sim_text_line(). */
struct sim_place sim_text_place(const struct sim_text *text, const char *position);

/* Removes white space from both ends, in place. */
char *sim_trim(char *text);

/*
 * These end the program unless the whole of `word` is a number in the range. `what` is its name in
 * the message.
 */
double sim_parse_real(const struct sim_place *place, const char *what, const char *word,
		      double minimum, double maximum);
uint64_t sim_parse_whole(const struct sim_place *place, const char *what, const char *word,
			 uint64_t minimum, uint64_t maximum);

#endif /* SIM_TEXT_H */
