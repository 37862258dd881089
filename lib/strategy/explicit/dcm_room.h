// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How much of a link's free capacity this router may take. That follows from the link's load, from
 * our own moves in the ledger, and from other routers' claims (topology/dcm_claims.h).
 */
#ifndef DCM_ROOM_H
#define DCM_ROOM_H

#include "lib/strategy/explicit/dcm_explicit_state.h"

struct dcm_room dcm_room_of_link(const struct dcm_context *ctx,
				 const struct dcm_contention *contention,
				 const struct dcm_topology *topology, uint32_t index,
				 uint64_t now_ms);

#endif /* DCM_ROOM_H */
