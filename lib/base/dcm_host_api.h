// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The values that a host and the engine exchange, and the host's callbacks.
 */
#ifndef DCM_HOST_API_H
#define DCM_HOST_API_H

#include "lib/base/dcm_config.h"
#include "lib/base/dcm_event.h"

struct dcm_flow_table;
struct dcm_plan;
struct dcm_segment;

/* A topology is one topology, such as IPv6 at level 2. The host numbers them from 0. */
#define DCM_MAX_TOPOLOGIES 16

/*
 * A route's traffic moves in slots, because the Linux LFIB has no weights and repeats next hops
 * instead. These are the most that a kernel route can hold with gateways of each family.
 */
#define DCM_SLOTS_IPV4 127
#define DCM_SLOTS_IPV6 101

/* The slots that zebra gives a label: the largest prime that a netlink dump can always show. */
static inline uint32_t dcm_lfib_slots(uint32_t labels, bool ipv6)
{
	static const uint8_t primes[] = { 127, 113, 101, 89, 83, 71, 61, 53, 47, 43, 41, 37 };
	uint32_t fit = 3736 / (4 * DCM_MAX(labels, 1) + (ipv6 ? 36 : 24));
	size_t i = 0;

	while (primes[i] > fit && i + 1 < sizeof(primes))
		i++;
	return primes[i];
}

struct dcm_port_config {
	uint32_t id;
	char name[DCM_IFNAME_SIZE];
	bool up;
	uint64_t capacity_bps; /* 0 if unknown */
	uint32_t mtu;
	bool no_offload;
	bool no_detour;
	bool drops_labels;   /* that arrive on it */
	bool checks_sources; /* it drops IPv4 that does not come by the way to its source */
	bool has_thresholds;
	struct dcm_thresholds thresholds;
};

/*
 * What a port's links must advertise. The capacity is 0 while their load is not being watched, and
 * while they are closed to detours. A closed link has both affinities.
 */
struct dcm_signal {
	bool congested;
	bool high_utilization;
	uint64_t capacity_bps;
	bool has_load;
	uint64_t load_bps;

	/* The congestion bit of an offload that is still in the FIB, if the settings have lost it. */
	bool has_former_bit;
	int former_bit;
};

#define DCM_SIGNAL_MAX_BITS 3

/* Fills in the affinity bits that stand for a signal, and returns how many. */
size_t dcm_signal_bits(const struct dcm_signal *signal, const struct dcm_config *config,
		       int bits[DCM_SIGNAL_MAX_BITS]);

struct dcm_exit {
	uint64_t node;
	uint32_t metric; /* of the prefix at that node */
};

/* A route's fast-reroute backup, as the IGP computed it. */
struct dcm_backup {
	struct dcm_hop hop; /* its port is 0 if there is none */
	bool loose;	  /* the host can send it as DCM_TARGET_BACKUP, and announces that it may */
	uint64_t release; /* then: the neighbour, or the PQ node of a remote LFA */
};

struct dcm_route {
	struct dcm_route_key key;
	uint8_t topology;
	bool labelled; /* it has an incoming label; only algorithm 0 has an IP route as well */

	/*
	 * With `own_sid`, the prefix has a SID in the OFA, and `exits` lists all who advertise it.
	 * Without, it rides a node SID, and `exits` lists the routers where the primary route ends.
	 */
	bool own_sid;
	uint16_t exit_count;
	uint16_t hop_count;
	const struct dcm_exit *exits;
	const struct dcm_hop *hops; /* of the primary route */
	struct dcm_backup backup;   /* only for the strategy of that name */
};

/* The most hops on an explicit path. */
#define DCM_MAX_SEGMENTS 16

enum dcm_target_type {
	DCM_TARGET_OFA,	     /* the prefix's own SID in `ofa`, or the exit's node SID */
	DCM_TARGET_EXPLICIT, /* out by `hop`, then along `segments`, which end at the exit */
	DCM_TARGET_BACKUP, /* out by `hop` to `exit`, the release point, and on by the route itself */
	DCM_TARGET_PRIMARY, /* only for probes: out by `hop`, and by the primary path to `exit` */
};

/* Where a route's offloaded traffic goes. The segments belong to the topology's current graph. */
struct dcm_target {
	enum dcm_target_type type;
	uint8_t topology;
	uint8_t ofa;
	bool own_sid;
	bool unlabelled; /* the route is known to have no label, which saves the host a search */
	uint8_t segment_count;
	uint64_t exit;
	struct dcm_hop hop;
	const struct dcm_segment *segments[DCM_MAX_SEGMENTS];
};

/* What the IGP has installed towards a target. */
struct dcm_tunnel {
	uint16_t hop_count; /* 0 if it has none, or if any of them lacks a label */
	struct dcm_hop hops[DCM_MAX_HOPS];
	uint32_t ip_overhead;	 /* bytes that an offloaded IP packet carries on the first link */
	uint32_t label_overhead; /* the same for one that arrived labelled */
	uint64_t signature;	 /* changes whenever the encapsulation does */
};

/* A probe carries this, and the host hands it back. Only the engine reads it. */
struct dcm_probe_id {
	uint64_t session;
	uint32_t sent_ms;
	uint16_t flow;
	uint8_t kind;
};

/* A packet from this router to itself, through a route's tunnel to `target`, by `target.hop`. */
struct dcm_probe {
	struct dcm_probe_id id;
	struct dcm_route_key key;
	struct dcm_target target;
	uint32_t variant; /* each value asks for other addresses or another flow label */
	uint32_t bytes; /* inside the tunnel, or as many as fit the first link; 0 for the fewest */
};

struct dcm_traffic {
	struct dcm_route_key key;
	double bps;
};

struct dcm_split {
	uint32_t primary_weights[DCM_MAX_HOPS]; /* in the order of `ports`; leave out a 0 */
	uint16_t detour_count;
	struct dcm_target detour_targets[DCM_MAX_HOPS];
	struct dcm_hop detour_hops[DCM_MAX_HOPS];
	uint32_t detour_weights[DCM_MAX_HOPS];
};

/* Callbacks may call dcm_engine_split() and the queries of dcm_status.h, and nothing else. */
struct dcm_host {
	/* Actions. After program(), call dcm_engine_installed() once the FIB has caught up. */
	void (*advertise)(void *arg, uint32_t port, const struct dcm_signal *signal);
	void (*program)(void *arg, const struct dcm_route_key *key);
	void (*report)(void *arg, const struct dcm_event *event);

	/* Questions. `tunnel` arrives empty, and for a route with no SID depends on `target` alone. */
	bool (*permits)(void *arg, const struct dcm_route_key *key);
	void (*tunnel)(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		       struct dcm_tunnel *tunnel);

	/* Optional. While it is on for a port, call dcm_engine_traffic() after each sample. */
	void (*meter)(void *arg, uint32_t port, bool on);

	/*
	 * Optional; without it, plans are computed in place. Call dcm_plan_run() on any thread, and
	 * then dcm_engine_planned() on the engine's. Only one plan is out at a time.
	 */
	void (*plan)(void *arg, struct dcm_plan *plan);

	/* Optional; without it, detours are not verified. See dcm_engine_probe_returned(). */
	void (*probe)(void *arg, const struct dcm_probe *probe);

	/* Only for a host that uses dcm_rebalance.h: sets the flow table of its ports, or removes it. */
	void (*distribute)(void *arg, const struct dcm_flow_table *table, bool present);

	/* If not 0, the most routes to program at a time. The rest follow with the next ticks. */
	size_t batch;
};

/* How the parts of the engine reach their host: its callbacks, and the argument for them. */
struct dcm_host_ref {
	const struct dcm_host *calls;
	void *arg;
};

static inline bool dcm_host_permits(const struct dcm_host_ref *host,
				    const struct dcm_route_key *key)
{
	return host->calls->permits(host->arg, key);
}

#endif /* DCM_HOST_API_H */
