// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The core of an IGP's DCM module: the instance, and the types that every other part shares.
 *
 * An instance is one `dcm` node of the configuration at work. It holds an engine from lib/, the
 * node's settings and the ports. The IGP's module supplies what only that IGP knows through struct
 * igp_dcm_ops, so nothing under igp_dcm/ knows which IGP it runs in.
 *
 * The folders of igp_dcm/ are layers. Each uses only those listed before it:
 *
 *   core/      the instance and its ports, tunnels, and indexes of routes and SIDs
 *   zebra/     all that is sent to zebra or received from it
 *   probe/     the packets that test a detour
 *   report/    the state as JSON, text, YANG state, log lines and findings
 *   host/      creates instances, and connects their engines to the four layers before it
 *   config/    the configuration commands and the northbound callbacks
 *   operator/  the show, clear, pause and debug commands
 *
 * core/ owns the list of instances and the timer that ticks each engine. Where another layer keeps
 * state for an instance, the instance has a pointer to a type that only that layer can see into.
 */
#ifndef IGP_DCM_CORE_INSTANCE_H
#define IGP_DCM_CORE_INSTANCE_H

#include <zebra.h>

#include "darr.h"
#include "frrevent.h"
#include "if.h"
#include "memory.h"
#include "prefix.h"
#include "typesafe.h"
#include "zclient.h"

#include "igp_dcm/core/clock.h"
#include "igp_dcm/core/convert.h"
#include "igp_dcm/core/port.h"
#include "igp_dcm/core/settings.h"
#include "igp_dcm/core/tunnel.h"
#include "lib/dcm_engine.h"

DECLARE_MGROUP(DCM);

struct igp_dcm;

/* What an IGP's module does for its instances. Every function is required. */
struct igp_dcm_ops {
	/* Calls igp_dcm_list_interface() for each interface that can carry transit traffic. */
	void (*list_interfaces)(struct igp_dcm *dcm);

	/* Sets flood_throttle_ms, spf_delay_ms and segment_limit from the IGP's configuration. */
	void (*get_limits)(const struct igp_dcm *dcm, struct dcm_config *config);

	/* Gives the engine its graphs and routes again, because the settings have changed. */
	void (*reload)(struct igp_dcm *dcm);

	/* Floods the ports' signals, because a signal or the bit that stands for it has changed. */
	void (*readvertise)(struct igp_dcm *dcm);

	/* Sends a route and its label to zebra again, through igp_dcm/zebra/nexthop.h. */
	void (*resend)(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm);

	/*
	 * Fills in the next hops of a route's tunnel to `target`, DCM_MAX_HOPS at most. Returns
	 * their number, or 0 if any of them would lack a label.
	 */
	size_t (*tunnel)(struct igp_dcm *dcm, const struct dcm_route_key *key,
			 const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);

	/* Whether a label is from the SRGB or SRLB of a neighbour on this interface. */
	bool (*is_segment)(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label);

	/* Returns the name that the operator sees, such as "level-2 IPv4". */
	const char *(*topology_name)(uint8_t topology);
};

PREDECL_DLIST(igp_dcm_instances);

struct igp_dcm {
	struct igp_dcm_instances_item item;
	const struct igp_dcm_ops *ops;
	void *igp;  /* the state that the IGP's module keeps for this instance */
	char *name; /* the IS-IS area tag, or the name of the OSPF instance */
	vrf_id_t vrf_id;

	struct igp_dcm_settings settings;
	struct dcm_engine *engine;
	struct igp_dcm_ports_head ports;
	struct event_loop *loop;
	struct event *t_tick;

	/* Each of these is private to the file beside it. */
	struct igp_dcm_install *install;       /* zebra/install.c */
	struct igp_dcm_out_labels *out_labels; /* zebra/meter.c */
	struct igp_dcm_leave *leave;	       /* host/leave.c */
	struct igp_dcm_worker *worker;	       /* host/worker.c */
	struct event *t_refresh;	       /* host/host.c */
};

DECLARE_DLIST(igp_dcm_instances, struct igp_dcm, item);

/* Every instance in this daemon, oldest first. */
extern struct igp_dcm_instances_head igp_dcm_all;

/* The kind of detour that the instance's strategy uses. */
static inline enum dcm_detour_kind igp_dcm_detours(const struct igp_dcm *dcm)
{
	return dcm_config_strategy(&dcm->settings.engine)->detours;
}

/* Moves the instance's timer to the engine's next deadline. Call it after changing the engine. */
void igp_dcm_reschedule(struct igp_dcm *dcm);

/* Returns NULL if the IGP does not run on that interface. */
struct igp_dcm_port *igp_dcm_port_find(struct igp_dcm *dcm, ifindex_t ifindex);

/* Whether an `avoid router` line names a router, by its host name or by its id in the IGP. */
bool igp_dcm_avoids(const struct igp_dcm *dcm, const char *name, const char *id);

/* Whether an algorithm carries offloaded traffic in any topology. */
bool igp_dcm_is_ofa(const struct igp_dcm *dcm, uint8_t algorithm);

#endif /* IGP_DCM_CORE_INSTANCE_H */
