// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps the engine's ports in step with the IGP's interfaces. The parts of this that an IGP's
 * module calls are declared in igp_dcm/core/instance.h.
 */
#ifndef IGP_DCM_PORT_H
#define IGP_DCM_PORT_H

#include "igp_dcm/core/instance.h"

void igp_dcm_port_init(void);
void igp_dcm_port_fini(void);

void igp_dcm_ports_start(struct igp_dcm *dcm);
void igp_dcm_ports_sync(struct igp_dcm *dcm);
void igp_dcm_ports_stop(struct igp_dcm *dcm);

#endif /* IGP_DCM_PORT_H */
