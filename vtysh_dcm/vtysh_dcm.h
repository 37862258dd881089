// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for vtysh, which must know a command before it can pass it to a daemon.
 *
 * At build time, stubs.py reads the commands from each IGP's module and writes a stub for each, in
 * the tables below. vtysh_dcm.c installs those stubs, and owns vtysh's copies of the `dcm` and
 * `flex-algo` nodes. It also checks each line of configuration before any daemon sees it.
 */
#ifndef VTYSH_DCM_H
#define VTYSH_DCM_H

#include <zebra.h>

#include "command.h"
#include "vtysh/vtysh.h"

struct vtysh_dcm_stub {
	const struct cmd_element *cmd; /* NULL ends a table */
	int node;		       /* the node's number in the daemon */
	bool is_line;		       /* igp_dcm/config/line.h can check the command. */
	/* A node has at most one such line, so a new one replaces the old. */
	bool replaces;
};

extern const struct vtysh_dcm_stub isisd_dcm_stubs[];
extern const struct vtysh_dcm_stub ospfd_dcm_stubs[];

#endif /* VTYSH_DCM_H */
