// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A next hop's link-layer address, from the kernel's neighbour table, for a packet socket.
 */
#ifndef IGP_DCM_PROBE_NEIGHBOR_H
#define IGP_DCM_PROBE_NEIGHBOR_H

#include "igp_dcm/core/instance.h"

struct sockaddr_ll;

/* Fills in all of `to` but its protocol. False if the kernel must first resolve the gateway. */
bool igp_dcm_neighbor_find(const struct interface *ifp, int family, const union g_addr *gateway,
			   struct sockaddr_ll *to);

#endif /* IGP_DCM_PROBE_NEIGHBOR_H */
