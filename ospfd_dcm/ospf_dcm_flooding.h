// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tells the engine when every neighbour has acknowledged its signals. It is not enough that they
 * have been sent, since a neighbour drops an LSA that comes within MinLSArrival of the last.
 *
 * An LSA that changes only a link's load is not awaited. Neighbours delay their acknowledgements,
 * so a router whose loads keep changing might always have one outstanding.
 */
#ifndef OSPF_DCM_FLOODING_H
#define OSPF_DCM_FLOODING_H

#include "ospfd_dcm/ospf_flex_state.h"

/* Call this with each LSA of ours, before it replaces the one in the database. */
void ospf_dcm_flooding_built(const struct igp_dcm *dcm, struct ospf_area *area,
			     const struct lsa_header *lsa, size_t size);

/* Call this after the engine has been given the graphs. It polls until nothing is outstanding. */
void ospf_dcm_flooding_watch(struct igp_dcm *dcm);
void ospf_dcm_flooding_forget(void);

#endif /* OSPF_DCM_FLOODING_H */
