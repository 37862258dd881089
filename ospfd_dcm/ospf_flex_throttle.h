// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps a change of a link's affinities, capacity or load from delaying news of its failure.
 *
 * Those attributes share the Extended Link LSA with the link's Adj-SIDs, and that LSA is flushed
 * when the link fails. If a signal had just used up MinLSInterval and MinLSArrival, the flush would
 * have to wait. So an instance of the LSA that changes only the attributes inherits the origination
 * time (tv_orig) of the instance that it replaces, and for any other change both timers count from
 * that time. A change of the attributes still waits for the timers from the last instance of any
 * kind.
 *
 * This runs whether or not Flex-Algo or DCM is configured.
 */
#ifndef OSPF_FLEX_THROTTLE_H
#define OSPF_FLEX_THROTTLE_H

#include "ospfd_dcm/ospf_flex_state.h"

void ospf_flex_throttle_init(void);

/* Whether an LSA is an Extended Link LSA. */
bool ospf_flex_is_link_lsa(const struct lsa_header *lsa);

#endif /* OSPF_FLEX_THROTTLE_H */
