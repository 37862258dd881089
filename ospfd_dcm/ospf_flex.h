// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Flexible Algorithm for OSPFv2 (RFC 9350), over SR-MPLS, with the IGP metric and affinities.
 *
 * Like ospfd's segment routing, it runs only in the default instance, so its state is one global
 * structure. It works without DCM, which attaches to it as a client. It keeps no pointer into
 * ospfd's areas or tables. A router's node id in a graph is its router id.
 *
 * Its files are named ospf_flex_*, and each group uses only the groups before it:
 *
 *   lsa.h, read, write  the encodings
 *   state, neighbor     the state, and look-ups in ospfd's interfaces and neighbours
 *   throttle            keeps changes of a link's attributes from delaying other changes
 *   area                reads an area's database
 *   route, advertise    computes and installs labels, and keeps our LSAs up to date
 *   ospf_flex.c         hooks into ospfd, and runs the others in order
 *   config, show        the commands
 */
#ifndef OSPF_FLEX_H
#define OSPF_FLEX_H

#include "ospfd_dcm/ospf_flex_state.h"

void ospf_flex_init(void);

/* Applies a configuration, and takes ownership of its arrays. */
void ospf_flex_configure(struct ospf *ospf, const struct ospf_flex_config *config);

/* Attaches the one client, or detaches it if `client` is NULL. */
void ospf_flex_attach(struct ospf *ospf, const struct ospf_flex_client *client);

/* Removes all labels, and forgets the instance and the configuration. */
void ospf_flex_stop(void);

/* Reads the areas that have changed, tells the client and sends the labels. */
void ospf_flex_update(void);
void ospf_flex_update_soon(void);

/* Schedules an update that reads every area afresh, and a check of our own LSAs. */
void ospf_flex_reread_soon(void);

#endif /* OSPF_FLEX_H */
