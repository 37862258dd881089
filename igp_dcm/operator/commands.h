// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The syntax of the operator's commands, which is the same for every IGP but for its name.
 */
#ifndef IGP_DCM_OPERATOR_COMMANDS_H
#define IGP_DCM_OPERATOR_COMMANDS_H

#include <zebra.h>

#include "command.h"
#include "vrf.h"

#include "igp_dcm/config/line.h"

/* This runs every command below. It tells them apart by the $names in their syntax. */
int igp_dcm_command(const struct cmd_element *self, struct vty *vty, int argc,
		    struct cmd_token *argv[]);

/* clang-format off */
#define IGP_DCM_COMMAND(id, verb, verb_help, igp, igp_help, rest, rest_help) \
	ALIAS(igp_dcm_command, id##_cmd, verb igp " [vrf <NAME|all>$vrf_name] dcm " rest, \
	      verb_help igp_help VRF_FULL_CMD_HELP_STR IGP_DCM_STR rest_help)

#define IGP_DCM_COMMANDS(name, igp, igp_help, debug_help) \
	IGP_DCM_COMMAND(show_##name##_dcm, "show$show ", SHOW_STR, igp, igp_help, \
			"[<offload$offload|history$history|rebalance$rebalance>] [json$json]", \
			"Routes that are offloaded or damped\n" \
			"Recent events\n" \
			"Flow buckets of equal-cost next hops\n" \
			JSON_STR) \
	IGP_DCM_COMMAND(show_##name##_dcm_interface, "show$show ", SHOW_STR, igp, igp_help, \
			"interface$interfaces [IFNAME$ifname] [json$json]", \
			"Load and state of interfaces\n" \
			"Interface name\n" \
			JSON_STR) \
	IGP_DCM_COMMAND(show_##name##_dcm_prefix, "show$show ", SHOW_STR, igp, igp_help, \
			"prefix <A.B.C.D/M|X:X::X:X/M>$network [json$json]", \
			"Why a prefix is or is not moved\n" \
			"IPv4 prefix\n" \
			"IPv6 prefix\n" \
			JSON_STR) \
	IGP_DCM_COMMAND(clear_##name##_dcm, "clear ", CLEAR_STR, igp, igp_help, \
			"<counters$counters|history$history>", \
			"Set the counters to zero\n" \
			"Forget the recent events\n") \
	IGP_DCM_COMMAND(clear_##name##_dcm_damping, "clear ", CLEAR_STR, igp, igp_help, \
			"damping$damping [<A.B.C.D/M|X:X::X:X/M>$network]", \
			"Let damped routes move again\n" \
			"Only this IPv4 prefix\n" \
			"Only this IPv6 prefix\n") \
	IGP_DCM_COMMAND(name##_dcm_pause, "", "", igp, igp_help, \
			"<pause$pause|resume$resume> [interface IFNAME$ifname]", \
			"Take no more steps, and leave traffic where it is\n" \
			"Take steps again\n" \
			"On one interface only\n" \
			"Interface name\n") \
	ALIAS(igp_dcm_command, debug_##name##_dcm_cmd, "[no$no] debug$debug " #name " dcm", \
	      NO_STR DEBUG_STR debug_help IGP_DCM_STR)
/* clang-format on */

#define IGP_DCM_INSTALL_COMMANDS(name)                                                             \
	do {                                                                                       \
		install_element(VIEW_NODE, &show_##name##_dcm_cmd);                                \
		install_element(VIEW_NODE, &show_##name##_dcm_interface_cmd);                      \
		install_element(VIEW_NODE, &show_##name##_dcm_prefix_cmd);                         \
		install_element(ENABLE_NODE, &clear_##name##_dcm_cmd);                             \
		install_element(ENABLE_NODE, &clear_##name##_dcm_damping_cmd);                     \
		install_element(ENABLE_NODE, &name##_dcm_pause_cmd);                               \
		install_element(ENABLE_NODE, &debug_##name##_dcm_cmd);                             \
		install_element(CONFIG_NODE, &debug_##name##_dcm_cmd);                             \
	} while (0)

#endif /* IGP_DCM_OPERATOR_COMMANDS_H */
