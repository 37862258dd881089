// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts the Flex-Algo configuration and the links' attributes into our own LSAs. Each LSA is
 * compared with what it should hold, and is replaced if it differs.
 *
 * The LSAs that ospfd builds are rewritten as it builds them. A prefix that ospfd does not describe
 * gets an Extended Prefix LSA of ours, under an opaque ID above all of ospfd's.
 */
#ifndef OSPF_FLEX_ADVERTISE_H
#define OSPF_FLEX_ADVERTISE_H

#include "ospfd_dcm/ospf_flex_state.h"

/* Brings our LSAs up to date, as the throttle allows. This also happens by itself every second. */
void ospf_flex_advertise_soon(void);

/*
 * Does the same for a router that is about to stop. A link's LSA then waits only for the
 * neighbours' MinLSArrival. Returns the milliseconds after which to call again, or 0 if all have
 * been sent.
 */
uint32_t ospf_flex_advertise_now(void);

/* These two are for ospfd's hooks of the same names. */
int ospf_flex_lsa_built(struct ospf_area *area, struct stream *s);
int ospf_flex_lsa_refresh(struct ospf_lsa *lsa, struct ospf_lsa **new);

/* The least time between two instances of one of our LSAs. */
uint32_t ospf_flex_throttle_ms(const struct ospf *ospf);

/* Returns the OSPF interface that has a SID's prefix, or NULL. */
struct ospf_interface *ospf_flex_sid_interface(const struct ospf_flex_sid *sid);

/* Whether a prefix also has a SID in algorithm 0, which stock ospfd would then discard. */
bool ospf_flex_shares_prefix(const struct prefix *prefix);

#endif /* OSPF_FLEX_ADVERTISE_H */
