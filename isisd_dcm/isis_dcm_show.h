// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The show, clear, pause and debug commands of IS-IS DCM.
 */
#ifndef ISIS_DCM_SHOW_H
#define ISIS_DCM_SHOW_H

struct event_loop;

/* Call this from the hook frr_late_init, before any instance exists. */
void isis_dcm_show_init(struct event_loop *loop);

#endif /* ISIS_DCM_SHOW_H */
