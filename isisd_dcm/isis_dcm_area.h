// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the module keeps for an IS-IS area that has a `dcm` node. isis_dcm.c creates it, keeps it up
 * to date and frees it.
 */
#ifndef ISIS_DCM_AREA_H
#define ISIS_DCM_AREA_H

#include "igp_dcm/zebra/linger.h"
#include "isisd_dcm/isis_dcm_locators.h"
#include "isisd_dcm/isis_dcm_sids.h"

struct isis_dcm {
	struct isis_area *area;
	struct igp_dcm *dcm;
	struct igp_dcm_linger linger;

	/*
	 * What has been read from each topology. SR-MPLS uses the SIDs and their digests, and SRv6
	 * uses the locators.
	 */
	struct igp_dcm_sids sids[ISIS_DCM_TOPOLOGIES];
	struct isis_dcm_digests digests[ISIS_DCM_TOPOLOGIES];
	struct isis_dcm_locators locators[ISIS_DCM_TOPOLOGIES];

	/* isis_dcm_levels.c keeps this. */
	struct {
		bool diverts; /* This router forwards some level-2 detours by level 1. */
		struct event *t_change;
	} levels;

	int changed_levels;  /* levels whose database has changed since it was read */
	int outdated_levels; /* levels in which our LSP lists a link whose adjacency is gone */
	bool reload;	     /* The engine needs its routes again, without waiting for an SPF. */
	uint64_t next_read_ms;
	struct event *t_read;
	struct event *t_routes;
	struct event *t_flooded;
};

/* Returns NULL if the area has no instance. */
struct igp_dcm *isis_dcm_instance(const struct isis_area *area);
struct isis_area *isis_dcm_area(const struct igp_dcm *dcm);

#endif /* ISIS_DCM_AREA_H */
