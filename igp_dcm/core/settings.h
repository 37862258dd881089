// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the operator has configured, as plain structures. igp_dcm/config/ fills them in from the
 * YANG tree, and the instance keeps a copy.
 */
#ifndef IGP_DCM_CORE_SETTINGS_H
#define IGP_DCM_CORE_SETTINGS_H

#include "lib/base/dcm_config.h"

#define IGP_DCM_MAX_AVOIDED 32

/* The settings of a `dcm` node. A name that is not configured is empty. */
struct igp_dcm_settings {
	/*
	 * The instance adds what is configured elsewhere: the affinities' bits and the IGP's
	 * timers.
	 */
	struct dcm_config engine;
	char congestion_affinity[DCM_NAME_SIZE];
	char high_utilization_affinity[DCM_NAME_SIZE];
	char ipv4_prefix_list[DCM_NAME_SIZE];
	char ipv6_prefix_list[DCM_NAME_SIZE];

	/* What explicit paths must not cross. Each list ends at its first empty name. */
	char avoided_routers[IGP_DCM_MAX_AVOIDED][DCM_NAME_SIZE];
	char avoided_affinities[IGP_DCM_MAX_AVOIDED][DCM_NAME_SIZE];
};

struct igp_dcm_interface_settings {
	uint32_t capacity_mbps; /* 0 if not configured */
	bool no_offload;
	bool no_detour;
	bool has_thresholds;
	struct dcm_thresholds thresholds;
};

#endif /* IGP_DCM_CORE_SETTINGS_H */
