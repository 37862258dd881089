// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where a commodity's traffic goes if it is not offloaded. Moving it takes load off every link of
 * that primary path, and not only off the port.
 */
#ifndef DCM_PLAN_PRIMARY_H
#define DCM_PLAN_PRIMARY_H

#include "lib/strategy/explicit/dcm_plan.h"

/*
 * Sets `flows` and `primary_hops` for a subgraph's commodities. Returns false if it cannot finish.
 */
bool dcm_plan_trace_primaries(struct dcm_plan *plan, struct dcm_subgraph *subgraph);

#endif /* DCM_PLAN_PRIMARY_H */
