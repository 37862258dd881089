// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The commands of the `dcm` node, and what an IGP needs to define its own interface commands.
 * Commands only edit the YANG tree, which nb.h then reads.
 */
#ifndef IGP_DCM_CONFIG_CLI_H
#define IGP_DCM_CONFIG_CLI_H

#include "igp_dcm/config/line.h"
#include "igp_dcm/config/model.h"

struct lyd_node;

/*
 * Defines ID_cmd and no_ID_cmd. The `no` form takes the values too, because frr-reload sends them.
 * The name of `function` must end in "_line", which is how vtysh knows to check the command with
 * line.h.
 */
#define IGP_DCM_LINE(function, id, keywords, keywords_help, values, values_help)                   \
	ALIAS_YANG(function, id##_cmd, keywords " " values, keywords_help values_help)             \
	ALIAS_YANG(function, no_##id##_cmd, "no " keywords " [" values "]",                        \
		   NO_STR keywords_help values_help)

#define IGP_DCM_INSTALL_LINE(node, id)                                                             \
	do {                                                                                       \
		install_element(node, &id##_cmd);                                                  \
		install_element(node, &no_##id##_cmd);                                             \
	} while (0)

#define IGP_DCM_THRESHOLDS_STR "Loads at which a link changes state, in percent of its capacity\n"

#define IGP_DCM_CAPACITY_STR	   "What the link can carry\n"
#define IGP_DCM_CAPACITY_VALUE	   CMD_RANGE_STR(DCM_CAPACITY_MIN_MBPS, DCM_CAPACITY_MAX_MBPS)
#define IGP_DCM_CAPACITY_VALUE_STR "Mbit/s (default the bandwidth, else the kernel's speed)\n"
#define IGP_DCM_NO_OFFLOAD_STR	   "Measure and signal this link, but move no traffic off it\n"
#define IGP_DCM_NO_DETOUR_STR	   "Let no detour use this link, of this router or any other\n"

/* Installs the `dcm` node under the IGP's router node. The IGP defines `dcm` and `no dcm`. */
void igp_dcm_cli_init(enum node_type parent);

/*
 * These run `dcm`, `no dcm` and an interface's line. `container` names the `dcm` container, either
 * by an absolute path or as "module:dcm" under the current node.
 */
int igp_dcm_cli_enter(struct vty *vty, const char *container);
int igp_dcm_cli_remove(struct vty *vty, const char *container);
int igp_dcm_cli_interface(struct vty *vty, const char *container, int argc,
			  struct cmd_token **argv);

/* These write the running configuration. Each line starts with `prefix`. */
void igp_dcm_cli_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults);
void igp_dcm_cli_show_end(struct vty *vty, const struct lyd_node *dnode);
void igp_dcm_cli_show_lines(struct vty *vty, const struct lyd_node *dnode, const char *prefix);

#endif /* IGP_DCM_CONFIG_CLI_H */
