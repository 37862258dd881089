// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for isisd: ties one igp_dcm instance to each area that has a `dcm` node.
 */
#ifndef ISIS_DCM_H
#define ISIS_DCM_H

#include "igp_dcm/core/instance.h"

struct isis_area;

/* From frr_late_init, and from frr_fini once all areas are gone. They include igp_dcm_init() and igp_dcm_fini(). */
void isis_dcm_init(struct event_loop *loop);
void isis_dcm_fini(void);

/* Creates the area's instance if need be. False when out of memory. */
bool isis_dcm_configure(struct isis_area *area, const struct igp_dcm_settings *settings);

/* Does nothing if the area has no instance. Destroying an area does this by itself. */

/* The instance lives on until its offloads have left the kernel. */
void isis_dcm_unconfigure(struct isis_area *area);

/* The instance of an area, or NULL, and the area of an instance. */
struct igp_dcm *isis_dcm_instance(const struct isis_area *area);
struct isis_area *isis_dcm_area(const struct igp_dcm *dcm);

#endif /* ISIS_DCM_H */
