// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finds out whether this router diverts level-2 detours into level 1.
 *
 * A level-1-2 router forwards an offloading Flex-Algo's packets by level 1 whenever that level has
 * a route. A level-2 router cannot see such a route, so the path that it checked need not be the
 * one that its traffic takes. A router whose two levels disagree on a next hop therefore says so on
 * its links, and the others send no such detour through it.
 */
#ifndef ISIS_DCM_LEVELS_H
#define ISIS_DCM_LEVELS_H

#include "isisd_dcm/isis_dcm_area.h"

/* Call this after each SPF. */
void isis_dcm_levels_compare(struct isis_dcm *state);

#endif /* ISIS_DCM_LEVELS_H */
