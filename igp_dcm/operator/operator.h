// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operator's commands: show, clear, pause, resume and debug.
 *
 * commands.h has their syntax, for the IGP's module to define under its own name. The functions
 * here carry them out, and return a CMD_ code. This folder keeps no state: it shows the snapshots
 * of igp_dcm/report/, and passes the other commands to the engines.
 *
 * Each function acts on every instance in the VRF called `vrf_name`. NULL means the default VRF,
 * and "all" means every VRF.
 */
#ifndef IGP_DCM_OPERATOR_OPERATOR_H
#define IGP_DCM_OPERATOR_OPERATOR_H

#include "vty.h"

#include "igp_dcm/report/words.h"

enum igp_dcm_view {
	IGP_DCM_VIEW_SUMMARY,
	IGP_DCM_VIEW_INTERFACES,
	IGP_DCM_VIEW_OFFLOADS,
	IGP_DCM_VIEW_PREFIX,
	IGP_DCM_VIEW_HISTORY,
	IGP_DCM_VIEW_REBALANCE,
};

struct igp_dcm_query {
	enum igp_dcm_view view;
	const char *vrf_name;
	const char *ifname;	     /* for IGP_DCM_VIEW_INTERFACES; NULL for all */
	const struct prefix *prefix; /* for IGP_DCM_VIEW_PREFIX */
	bool json;
};

/* Starts igp_dcm/report/. Call this once, after nb_init() and before the first instance. */
void igp_dcm_operator_init(struct event_loop *loop, const struct igp_dcm_dialect *dialect);

int igp_dcm_show(struct vty *vty, const struct igp_dcm_query *query);

/* `clear` is dcm_engine_clear_counters or dcm_engine_clear_history. */
int igp_dcm_clear(struct vty *vty, const char *vrf_name, void (*clear)(struct dcm_engine *engine));

/* A NULL prefix or interface stands for all. */
int igp_dcm_clear_damping(struct vty *vty, const char *vrf_name, const struct prefix *prefix);
int igp_dcm_pause(struct vty *vty, const char *vrf_name, const char *ifname, bool paused);

#endif /* IGP_DCM_OPERATOR_OPERATOR_H */
