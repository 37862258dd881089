// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps a copy of ospfd's prefix-SID labels in algorithm 0, so that routes can carry their own
 * labels.
 *
 * Stock ospfd sends a route without labels. After each SPF it sends a label message, which also
 * labels the route. On that message, zebra first strips the labels from all the route's next hops.
 * That would leave a detour as plain IP, free to loop. Sending the route again afterwards is no
 * cure, since zebra takes routes from its queue before labels.
 *
 * So for as long as DCM is configured, a label message leaves the route alone, and the route gets
 * its labels from the copy that is kept here.
 */
#ifndef OSPF_DCM_LABELS_H
#define OSPF_DCM_LABELS_H

#include "ospfd_dcm/ospf_flex_state.h"

/*
 * Call this with each prefix-SID label that ospfd is about to send. It may add an offload to the
 * message, and may send the prefix's route again.
 */
void ospf_dcm_label_edit(struct igp_dcm *dcm, int cmd, struct zapi_labels *zl);

/* Sends a prefix's label again from the copy, with its current offload. */
void ospf_dcm_label_resend(struct igp_dcm *dcm, const struct prefix *prefix);

/* Gives a route's next hops, and their backups, the labels of its prefix. */
void ospf_dcm_label_route(struct zapi_route *api);

/*
 * Finds the next hops of a prefix's label, as ospfd computed them. Returns their number, which is 0
 * if the prefix has no label.
 */
size_t ospf_dcm_label_nexthops(const struct prefix *prefix, const struct zapi_nexthop **nexthops);
void ospf_dcm_labels_forget(void);

#endif /* OSPF_DCM_LABELS_H */
