// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The show, clear, pause and debug commands of OSPF DCM.
 */
#ifndef OSPF_DCM_SHOW_H
#define OSPF_DCM_SHOW_H

struct event_loop;

/* Call this from the hook frr_late_init, before any instance exists. */
void ospf_dcm_show_init(struct event_loop *loop);

#endif /* OSPF_DCM_SHOW_H */
