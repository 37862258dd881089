// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A port is an interface on which the IGP carries transit traffic. Its ifindex is the id by which
 * the engine knows it. igp_dcm/host/interfaces.c creates, updates and frees the ports.
 */
#ifndef IGP_DCM_CORE_PORT_H
#define IGP_DCM_CORE_PORT_H

#include <zebra.h>

#include "if.h"
#include "typesafe.h"

#include "lib/dcm_engine.h"
#include "zebra_dcm/dcm_wire.h"

/* Where a port's capacity comes from. Of the last three, the first that has a value is used. */
enum igp_dcm_capacity_source {
	IGP_DCM_CAPACITY_UNKNOWN,
	IGP_DCM_CAPACITY_CONFIGURED,
	IGP_DCM_CAPACITY_BANDWIDTH,
	IGP_DCM_CAPACITY_KERNEL,
};

PREDECL_RBTREE_UNIQ(igp_dcm_ports);

struct igp_dcm_port {
	struct igp_dcm_ports_item item;
	ifindex_t ifindex;
	enum igp_dcm_capacity_source capacity_source;
	bool listed; /* The IGP named this interface in the latest refresh. */

	/* What zebra last reported about the interface. It is all zeroes until the first sample. */
	struct dcm_wire_link reading;

	/* What the engine wants the IGP to advertise for the link. */
	struct dcm_signal signal;

	/* Private to igp_dcm/zebra/meter.c. It is NULL until the engine first asks for a meter. */
	struct igp_dcm_meter *meter;
};

static inline int igp_dcm_port_compare(const struct igp_dcm_port *a, const struct igp_dcm_port *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

DECLARE_RBTREE_UNIQ(igp_dcm_ports, struct igp_dcm_port, item, igp_dcm_port_compare);

#endif /* IGP_DCM_CORE_PORT_H */
