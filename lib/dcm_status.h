// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's state as plain structures, for display. Nothing here changes the engine.
 * Pointers in them, names included, hold until the next call into dcm_engine.h.
 */
#ifndef DCM_STATUS_H
#define DCM_STATUS_H

#include "lib/dcm_engine.h"
#include "lib/link/dcm_link_state.h"

/* A link by the names of its ends. `from` is NULL if there is none. */
struct dcm_link_status {
	const char *from;
	const char *to;
	const char *port_name; /* NULL unless it is one of ours */
	uint64_t capacity_bps;
	bool congested;
	bool high_utilization;
};

/* Why no more of a route moves. base/dcm_reason.h says which reasons have a link or a time. */
struct dcm_verdict {
	enum dcm_reason reason;
	struct dcm_link_status link;
	uint64_t until_ms;
};

struct dcm_status {
	const struct dcm_config *config;
	bool paused;
	size_t ports;
	size_t congested_ports;
	size_t routes;
	size_t offloaded_routes; /* in a dry run, those that would be */
	size_t damped_routes;

	/*
	 * The time between two probes of one detour, and between two full-size ones. Both are 0
	 * while no probe is being sent.
	 */
	uint64_t probe_interval_ms;
	uint64_t full_probe_interval_ms;

	struct dcm_counters counters;
};

struct dcm_port_status {
	const struct dcm_port_config *config;
	const struct dcm_thresholds *thresholds; /* those in force */
	enum dcm_phase phase;
	struct dcm_signal signal; /* what its load calls for */
	bool closed;		  /* it advertises that it is closed to detours, and not `signal` */
	bool paused;
	bool measured;	     /* it has fresh samples; without them the loads are 0 */
	uint64_t sampled_ms; /* DCM_NEVER before the first sample */
	double load_bps;     /* offered and smoothed */
	double latest_bps;   /* offered in the last sample */
	double load_percent; /* 0 if the capacity is unknown */
	bool metered;	     /* its traffic is being measured for each destination */
	size_t offloaded_routes;
	double share_percent;	/* the largest share that any prefix has off this port */
	enum dcm_reason reason; /* why the last round of steps moved nothing */
	struct dcm_counters counters;
};

struct dcm_hop_status {
	const char *port_name;
	const char *neighbor;
	double share_percent; /* of the whole route's traffic */
};

/* Routers along one shortest path, this one first. A longer path loses its middle. */
#define DCM_MAX_PATH_NAMES 32

struct dcm_path_status {
	size_t count;
	const char *routers[DCM_MAX_PATH_NAMES];
	uint16_t hop_count;
	struct dcm_hop_status hops[DCM_MAX_HOPS];
};

struct dcm_route_status {
	struct dcm_route_key key;
	uint8_t topology;
	uint8_t ofa; /* or 0 */
	bool labelled;
	const char *port_name;	    /* the primary link that the verdict is about */
	struct dcm_verdict verdict; /* why it is not moved, or not moved further */
	double share_percent;	    /* of the route's traffic; in a dry run, what would move */
	double traffic_bps;	    /* measured or estimated; 0 if not known */
	bool labels_stay;	    /* labelled packets are not moved: they would exceed the MTU */
	bool mtu_warning;	    /* full-size IP packets on the detour get an ICMP too-big */
	bool verified;		    /* it is offloaded, and probes return through all its detours */

	struct dcm_path_status primary;
	struct dcm_path_status
		detour; /* the one in use, or that would be; empty if there is none */
	struct dcm_link_status bottleneck; /* the detour's narrowest link */
};

void dcm_status_get(const struct dcm_engine *engine, uint64_t now_ms, struct dcm_status *status);

/* Ports are in the order of their ids. Returns false past the last. */
bool dcm_status_port(const struct dcm_engine *engine, size_t index, struct dcm_port_status *status);

/* Returns false if the engine has no such route. This costs two SPF runs. */
bool dcm_status_route(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      uint64_t now_ms, struct dcm_route_status *status);

/* Visits each route that is offloaded or damped, in key order. `primary` names no routers. */
void dcm_status_offloads(const struct dcm_engine *engine, uint64_t now_ms,
			 void (*visit)(void *arg, const struct dcm_route_status *status),
			 void *arg);

/* Index 0 is the oldest event that is remembered. Returns NULL past the last. */
const struct dcm_event *dcm_status_event(const struct dcm_engine *engine, size_t index);

/* Missing prerequisites and risks. The comments say which members of struct dcm_finding apply. */
enum dcm_finding_type {
	DCM_FINDING_CONGESTION_AFFINITY, /* no bit: see config->congestion_bit */
	DCM_FINDING_HIGH_AFFINITY,	 /* no bit: see config->high_utilization_bit */
	DCM_FINDING_SAME_AFFINITY,	 /* value is the bit that both have */
	DCM_FINDING_SIGNAL_ONLY,	 /* no offload line */
	DCM_FINDING_ALGORITHM,		 /* algorithm via ofa is unusable: reason */
	DCM_FINDING_EXCLUDES_HIGH,	 /* ofa excludes High Utilization, so detours flap */
	DCM_FINDING_NO_CAPACITY,	 /* name is a port */
	DCM_FINDING_NO_SAMPLES,		 /* name is a port */
	DCM_FINDING_MTU,		 /* name is a port; value is the MTU that it needs */
	DCM_FINDING_CLOSED,		 /* name is a port that cannot carry detours: reason */
	DCM_FINDING_BLOCKED,		 /* name is a congested port that cannot offload: reason */
	DCM_FINDING_SLOW_TIMERS,	 /* value is the reaction time in ms */
	DCM_FINDING_SHORT_INTERVAL,	/* value is the offload interval that the timers call for */
	DCM_FINDING_SHORT_CONVERGENCE,	/* value is the convergence time that they call for */
	DCM_FINDING_NO_NODE_SID,	/* name is a router, maybe this one, in ofa and topology */
	DCM_FINDING_ROUTER_WITHOUT_DCM, /* name is a router in ofa that advertises no capacity */
	DCM_FINDING_ROUTER_OTHER_BITS,	/* name is a router that seems to use other bits */
	DCM_FINDING_NO_BACKUPS,		/* the detours are backups, and no route has one */
	DCM_FINDING_DETOUR_FAILED, /* detour, in topology, loses probes, at link if known: reason */
	DCM_FINDING_PROBES_FILTERED, /* name is an exit that returns no probe, or none of value bytes */
	DCM_FINDING_COUNT,
};

struct dcm_finding {
	enum dcm_finding_type type;
	enum dcm_reason reason;
	uint8_t algorithm;
	uint8_t ofa;
	uint8_t topology;
	const char *name;
	uint32_t value;
	const struct dcm_path_status *detour;
	struct dcm_link_status link;
};

/* A finding about an algorithm or a router comes once for each topology that it holds in. */
void dcm_status_findings(const struct dcm_engine *engine,
			 void (*visit)(void *arg, const struct dcm_finding *finding), void *arg);

#endif /* DCM_STATUS_H */
