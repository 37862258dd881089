// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What stubs.py generates: for each command of a module, a stub by which vtysh passes it on.
 */
#ifndef VTYSH_DCM_H
#define VTYSH_DCM_H

#include <zebra.h>

#include "command.h"
#include "vtysh/vtysh.h"

struct vtysh_dcm_stub {
	const struct cmd_element *cmd; /* NULL ends a table */
	int node;		       /* as the daemon numbers it */
	bool is_line;		       /* igp_dcm/config/line.h can check it */
	bool replaces;		       /* a node has at most one such line */
};

extern const struct vtysh_dcm_stub isisd_dcm_stubs[];
extern const struct vtysh_dcm_stub ospfd_dcm_stubs[];

#endif /* VTYSH_DCM_H */
