// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads the Flex-Algo prefix-SIDs of one topology.
 *
 * That means visiting every prefix in the database, though most LSPs change only a link. So we keep
 * a digest of each router's prefixes, and read the SIDs again only when a digest has changed.
 */
#ifndef ISIS_DCM_SIDS_H
#define ISIS_DCM_SIDS_H

#include "igp_dcm/core/sids.h"
#include "isisd_dcm/isis_dcm_view.h"

/* A zeroed structure is empty. */
struct isis_dcm_digests {
	struct isis_dcm_digest *routers; /* a darr, in the order of the database */
	uint64_t sum;
};

void isis_dcm_sids_read(struct igp_dcm_sids *sids, const struct isis_dcm_view *view);

/* Brings the digests up to date. Returns true if the SIDs may have changed since the last call. */
bool isis_dcm_digests_update(struct isis_dcm_digests *digests, const struct isis_dcm_view *view);
void isis_dcm_digests_clear(struct isis_dcm_digests *digests);

#endif /* ISIS_DCM_SIDS_H */
