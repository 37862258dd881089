// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DCM for ospfd: the default instance's igp_dcm instance, as the client of ospf_flex.h, which has
 * the graphs and the OFA's routes. A topology is an area's place there. None of this decides anything:
 *
 *   ospf_dcm.c           hooks into ospfd, and the order in which the engine hears of things
 *   ospf_dcm_flooding.c  when the neighbours have our signals
 *   ospf_dcm_leave.c     the commands that wait until the router has left all detours
 *   ospf_dcm_routes.c    ospfd's routes to the engine's, and targets to tunnels
 *   ospf_dcm_labels.c    the labels of algorithm 0, on their way to zebra
 */
#ifndef OSPF_DCM_H
#define OSPF_DCM_H

#include "ospfd_dcm/ospf_flex.h"

/* ospf_dcm.c */

/* From frr_late_init and frr_early_fini. They include igp_dcm_init() and igp_dcm_fini(). */
void ospf_dcm_init(struct event_loop *loop);
void ospf_dcm_fini(void);

/* Creates the instance if need be. False when out of memory. */
bool ospf_dcm_configure(struct ospf *ospf, const struct igp_dcm_settings *settings);

/* The instance lives on until its offloads have left the kernel. */
void ospf_dcm_unconfigure(void);

/* ospf_dcm_leave.c */
void ospf_dcm_leave_init(void);

/* ospf_dcm_flooding.c */

/* Call with each LSA of ours, before it replaces the one in the database. */
void ospf_dcm_flooding_built(const struct igp_dcm *dcm, struct ospf_area *area,
			     const struct lsa_header *lsa, size_t size);

/* Call after the engine has been given the graphs. */
void ospf_dcm_flooding_watch(struct igp_dcm *dcm);
void ospf_dcm_flooding_forget(void);

/* ospf_dcm_routes.c */
void ospf_dcm_feed_routes(struct igp_dcm *dcm);
void ospf_dcm_route_resend(const struct prefix *prefix);
size_t ospf_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);

/* ospf_dcm_labels.c */

/* Call for each of ospfd's prefix-SID labels. It may add an offload, and resend the route. */
void ospf_dcm_label_edit(struct igp_dcm *dcm, int cmd, struct zapi_labels *zl);
void ospf_dcm_label_resend(struct igp_dcm *dcm, const struct prefix *prefix);

/* Gives a route's next hops, and their backups, the labels of its prefix. */
void ospf_dcm_label_route(struct zapi_route *api);

/* The next hops of a prefix's label, as ospfd computed them; none if it has no label. */
size_t ospf_dcm_label_nexthops(const struct prefix *prefix, const struct zapi_nexthop **nexthops);
void ospf_dcm_labels_forget(void);

#endif /* OSPF_DCM_H */
