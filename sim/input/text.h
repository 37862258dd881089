// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The one place that reads input files. Whatever was saved, readers get UTF-8 with plain spaces
 * and line feeds.
 */
#ifndef SIM_TEXT_H
#define SIM_TEXT_H

#include "sim/base/util.h"

#define SIM_MAX_FILE_MIB 128

/* What a file cannot say about itself, and the user can. */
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

/* The next line that is neither blank nor a comment, cut out in place. NULL at the end. */
char *sim_text_line(struct sim_text *text);

/* A comment starts with '#' and a space, so that a name may start with '#'. */
bool sim_is_comment(const char *line);

/* The place of a position in text from which no line has been cut. */
struct sim_place sim_text_place(const struct sim_text *text, const char *position);

/* Removes white space from both ends, in place. */
char *sim_trim(char *text);

/* These fail unless the whole of `word` is a number in the range. `what` names it. */
double sim_parse_real(const struct sim_place *place, const char *what, const char *word,
		      double minimum, double maximum);
uint64_t sim_parse_whole(const struct sim_place *place, const char *what, const char *word,
			 uint64_t minimum, uint64_t maximum);

#endif /* SIM_TEXT_H */
