// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a strategy may read of the router. Every pointer here is constant, and so is each port, route
 * and destination that a strategy finds through them.
 */
#ifndef DCM_VIEW_H
#define DCM_VIEW_H

#include "lib/link/dcm_port.h"
#include "lib/rebalance/dcm_rebalancer.h"
#include "lib/route/dcm_fib_queue.h"

struct dcm_view {
	const struct dcm_config *config;
	struct dcm_host_ref host;
	const struct dcm_topology *topologies; /* DCM_MAX_TOPOLOGIES of them */
	const struct dcm_claims *claims;
	const struct dcm_ports *ports;
	const struct dcm_table *table;
	const struct dcm_fib_queue *fib; /* says whether the FIB has caught up, and since when */
	const struct dcm_rebalancer *rebalancer;
};

static inline const struct dcm_destination *dcm_view_destination(const struct dcm_view *view,
								 const struct dcm_entry *entry)
{
	return dcm_entry_destination(view->table, entry);
}

static inline const struct dcm_topology *
dcm_view_topology(const struct dcm_view *view, const struct dcm_destination *destination)
{
	return &view->topologies[destination->topology];
}

/* Why nothing can be offloaded in a destination's topology and algorithm. */
static inline enum dcm_reason dcm_view_fault(const struct dcm_view *view,
					     const struct dcm_destination *destination)
{
	return dcm_topology_fault(dcm_view_topology(view, destination), view->config,
				  destination->algorithm);
}

#endif /* DCM_VIEW_H */
