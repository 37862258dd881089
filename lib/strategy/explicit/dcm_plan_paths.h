// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where candidate paths come from. The setting `paths` chooses among three sources:
 *
 *   deviation   the shortest path by metric through each of the other neighbours
 *   k-shortest  the shortest paths by metric that do not start on the commodity's port
 *   priced      deviation, and also the cheapest path when links are priced by their load
 *
 * A path that is found by metric may be `extra-hops` longer than the primary path. A priced path
 * may be as long as the limit on labels allows.
 */
#ifndef DCM_PLAN_PATHS_H
#define DCM_PLAN_PATHS_H

#include "lib/strategy/explicit/dcm_plan.h"

/* Adds paths by metric to each commodity that has `search` set. */
void dcm_plan_search(struct dcm_plan *plan);

/*
 * Adds the cheapest path for each commodity on a port that is being relieved, at the loads that the
 * plan has reached so far. Returns false if none of those paths is new.
 */
bool dcm_plan_price(struct dcm_plan *plan);

#endif /* DCM_PLAN_PATHS_H */
