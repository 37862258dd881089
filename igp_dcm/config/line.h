// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A line of DCM's configuration: which YANG node it stands for, and whether its values are good.
 *
 * vtysh links this too, so that `vtysh -C` and frr-reload refuse a bad file before they change
 * anything.
 */
#ifndef IGP_DCM_CONFIG_LINE_H
#define IGP_DCM_CONFIG_LINE_H

#include <zebra.h>

#include "command.h"

#include "lib/base/dcm_config.h"

/* The `dcm` node in a daemon. vtysh numbers its own, one for each daemon. */
#define IGP_DCM_NODE NODE_TYPE_MAX

#define IGP_DCM_STR "Distributed Congestion Mitigation\n"

#define IGP_DCM_ERROR_SIZE 256

/* What follows a line's keywords, and what its YANG node is. */
enum igp_dcm_shape {
	IGP_DCM_SHAPE_LEAF,	/* its value, unless the leaf is empty */
	IGP_DCM_SHAPE_GROUP,	/* a presence container: the name and value of each child */
	IGP_DCM_SHAPE_VARIANT,	/* the same, after the value alone of its first child, "type" */
	IGP_DCM_SHAPE_OFFLOAD,	/* a list: the name and value of its key, then of each child */
	IGP_DCM_SHAPE_NAME_SET, /* a leaf-list: one name */
};

/*
 * To add a line: give it a node in frr-dcm.yang, a kind in igp_dcm/config/line.c, a command in
 * igp_dcm/config/cli.c, and its callbacks in igp_dcm/config/nb.h. A number that is a row of DCM_SETTINGS is then
 * checked, read and shown by its name; igp_dcm_nb_read() reads anything else.
 */
struct igp_dcm_line_kind {
	const char *node;
	const char *keywords[2];
	enum igp_dcm_shape shape;
	size_t max_name_length; /* 0 unless its value is a name */
};

struct igp_dcm_line {
	const struct igp_dcm_line_kind *kind;
	bool no;
	struct cmd_token **args; /* what follows the keywords */
	int count;
	int first_pair; /* where, among those, names and values start to alternate */
};

const struct igp_dcm_line_kind *igp_dcm_line_kind_find(const char *node);

/* One of its args, with a keyword spelled in full. */
const char *igp_dcm_line_word(const struct igp_dcm_line *line, int index);

/* Takes a line of the `dcm` node or of an interface. False if it is neither. */
bool igp_dcm_line_split(struct igp_dcm_line *line, int argc, struct cmd_token **argv);

/* Changes `config` as the line would. False, with the rule in `error`, if it must be refused. */
bool igp_dcm_line_check(const struct igp_dcm_line *line, struct dcm_config *config, char *error,
			size_t size);

#endif /* IGP_DCM_CONFIG_LINE_H */
