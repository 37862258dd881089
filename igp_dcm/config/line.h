// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Configuration: from a line that the operator types to an instance's settings.
 *
 * The YANG tree in FRR's northbound is the only store, so this folder keeps no state. A command
 * only edits the tree. When the transaction is done, the whole `dcm` container is read and applied.
 *
 *   line.h   which YANG node a line stands for, and whether its values are good
 *   cli.h    the commands, and the running configuration
 *   nb.h     the northbound callbacks, which read the tree
 *   model.h  the syntax and help of numbers, and the list of nodes; model.py generates it
 *
 * vtysh links line.c too, so that `vtysh -C` and frr-reload refuse a bad file before they change
 * anything.
 *
 * A new number needs no change here: see DCM_SETTINGS in lib/base/dcm_config.h. Any other new line
 * needs a node in frr-dcm.yang, a kind in line.c and a command in cli.c, and igp_dcm_nb_read() must
 * read it.
 */
#ifndef IGP_DCM_CONFIG_LINE_H
#define IGP_DCM_CONFIG_LINE_H

#include <zebra.h>

#include "command.h"

#include "lib/base/dcm_config.h"

/* The number of the `dcm` node in a daemon. vtysh has its own numbers, one for each daemon. */
#define IGP_DCM_NODE NODE_TYPE_MAX

#define IGP_DCM_STR "Distributed Congestion Mitigation\n"

#define IGP_DCM_ERROR_SIZE 256

/* The kind of YANG node that a line stands for, and what follows the line's keywords. */
enum igp_dcm_shape {
	IGP_DCM_SHAPE_LEAF,  /* a leaf: its value, unless the leaf is empty */
	IGP_DCM_SHAPE_GROUP, /* a presence container: the name and value of each child */
	/* a container whose first child, "type", is given by its value alone */
	IGP_DCM_SHAPE_VARIANT,
	IGP_DCM_SHAPE_OFFLOAD,	/* a list: the name and value of its key, then of each child */
	IGP_DCM_SHAPE_NAME_SET, /* a leaf-list: one name */
};

/* One kind of line, such as `affinity congestion NAME`, and the name of its YANG node. */
struct igp_dcm_line_kind {
	const char *node;
	const char *keywords[2];
	enum igp_dcm_shape shape;
	size_t max_name_length; /* 0 unless the line's value is a name */
};

struct igp_dcm_line {
	const struct igp_dcm_line_kind *kind;
	bool no;
	struct cmd_token **args; /* what follows the keywords */
	int count;
	int first_pair; /* the index in `args` at which names and values start to alternate */
};

const struct igp_dcm_line_kind *igp_dcm_line_kind_find(const char *node);

/* Returns one of a line's args. A keyword is spelt in full, even if it was abbreviated. */
const char *igp_dcm_line_word(const struct igp_dcm_line *line, int index);

/* Recognises a line of the `dcm` node or of an interface. Returns false for any other. */
bool igp_dcm_line_split(struct igp_dcm_line *line, int argc, struct cmd_token **argv);

/*
 * Changes `config` as the line would. If the line must be refused, this returns false and writes
 * the rule that it breaks to `error`.
 */
bool igp_dcm_line_check(const struct igp_dcm_line *line, struct dcm_config *config, char *error,
			size_t size);

#endif /* IGP_DCM_CONFIG_LINE_H */
