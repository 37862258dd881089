// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Looks up a next hop's link-layer address in the kernel's neighbour table. A packet socket needs
 * it.
 */
#ifndef IGP_DCM_PROBE_NEIGHBOR_H
#define IGP_DCM_PROBE_NEIGHBOR_H

#include "igp_dcm/core/instance.h"

struct sockaddr_ll;

/*
 * Fills in all of `to` except its protocol. Returns false if the kernel has not resolved the
 * gateway yet, in which case it is asked to.
 */
bool igp_dcm_neighbor_find(const struct interface *ifp, int family, const union g_addr *gateway,
			   struct sockaddr_ll *to);

#endif /* IGP_DCM_PROBE_NEIGHBOR_H */
