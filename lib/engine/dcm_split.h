// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns a route's offload into weights, which the host asks for as it sends the route to the FIB.
 */
#ifndef DCM_SPLIT_H
#define DCM_SPLIT_H

#include "lib/engine/dcm_parts.h"

/* The weights that an offloaded route has, or in a dry run would have. */
void dcm_split_weigh(const struct dcm_engine *engine, const struct dcm_entry *entry,
		     const uint32_t *ports, struct dcm_split *split);

#endif /* DCM_SPLIT_H */
