// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rebalancer's state as plain structures, for display.
 */
#ifndef DCM_GROUP_STATUS_H
#define DCM_GROUP_STATUS_H

#include "lib/rebalance/dcm_flow_table.h"

enum dcm_group_state {
	DCM_GROUP_EVEN,
	DCM_GROUP_UNEVEN,
	DCM_GROUP_DAMPED,   /* buckets have gone to and fro, so the table waits */
	DCM_GROUP_DETOURED, /* a member's traffic is offloaded, so the table stands still */
};

struct dcm_group_status {
	const struct dcm_flow_table *table;
	enum dcm_group_state state;
	size_t routes;
	struct dcm_route_key first; /* one of those routes */
};

struct dcm_queue_status {
	const char *name;
	bool measured;
	uint32_t index;
	uint64_t size_bytes;
};

const char *dcm_group_state_name(enum dcm_group_state state);

#endif /* DCM_GROUP_STATUS_H */
