// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gives the engine the routes that isisd's SPF has found.
 */
#ifndef ISIS_DCM_ROUTES_H
#define ISIS_DCM_ROUTES_H

#include "isisd_dcm/isis_dcm_area.h"

/* Reads the routes of algorithm 0, and those of every algorithm whose traffic may move. */
void isis_dcm_feed_routes(struct isis_dcm *state);

#endif /* ISIS_DCM_ROUTES_H */
