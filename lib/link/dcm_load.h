// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides when a link's load is worth advertising. A small change waits for the next periodic
 * check, and a large one is advertised at once. A steady link floods nothing, and its last value
 * stands.
 */
#ifndef DCM_LOAD_H
#define DCM_LOAD_H

#include "lib/link/dcm_port.h"

/* Adds the load to `signal`, which is about to replace the port's present one. */
void dcm_load_signal(const struct dcm_ports *ports, struct dcm_port *port,
		     struct dcm_signal *signal, uint64_t now_ms);

#endif /* DCM_LOAD_H */
