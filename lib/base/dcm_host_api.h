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

/* A topology is one level or area, for one address family. The host numbers them from 0. */
#define DCM_MAX_TOPOLOGIES 16

/*
 * A route's traffic moves in equal parts, called slots. The Linux LFIB has no weights, so zebra
 * imitates them by repeating next hops. These are the most next hops that one kernel route can
 * hold, with gateways of each family.
 */
#define DCM_SLOTS_IPV4 127
#define DCM_SLOTS_IPV6 101

/*
 * How many slots zebra gives a label entry. A netlink dump can show 3736 bytes of next hops, and
 * each takes 24 bytes, or 36 with an IPv6 gateway, plus 4 for each label. The answer is a prime
 * that fits.
 */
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
	bool drops_labels;   /* the kernel drops labelled packets that arrive on it */
	bool checks_sources; /* rp_filter is on, and would drop detoured IPv4 packets */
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

	/*
	 * An offload that is still in the FIB relies on the congestion bit that was configured when
	 * it began. If the settings no longer have that bit, it is advertised as well, until the
	 * offload is gone.
	 */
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
	bool loose;	    /* the host can send it as DCM_TARGET_BACKUP, and its LSP says so */
	uint64_t release;   /* for a loose one: the neighbour, or the PQ node of a remote LFA */
};

struct dcm_route {
	struct dcm_route_key key;
	uint8_t topology;
	bool labelled; /* it has an incoming label */

	/*
	 * With `own_sid`, the prefix has a SID of its own in the offloading Flex-Algo (OFA), and
	 * `exits` lists every router that advertises it. Otherwise its traffic is tunnelled to a
	 * router's node SID, and `exits` lists the routers at which the primary route ends.
	 */
	bool own_sid;
	uint16_t exit_count;
	uint16_t hop_count;
	const struct dcm_exit *exits;
	const struct dcm_hop *hops; /* of the primary route */
	struct dcm_backup backup;   /* needed only if the strategy's detours are backups */
};

/* The most hops on an explicit path. */
#define DCM_MAX_SEGMENTS 16

enum dcm_target_type {
	DCM_TARGET_OFA,	     /* the prefix's own SID in `ofa`, or the exit's node SID */
	DCM_TARGET_EXPLICIT, /* out by `hop`, then along `segments`, which end at the exit */
	DCM_TARGET_BACKUP,   /* by `hop` to the release point `exit`, and then as plain traffic */
	DCM_TARGET_PRIMARY,  /* only for probes: out by `hop`, and by the primary path to `exit` */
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
	uint32_t overhead;  /* the bytes that the tunnel adds to a packet on its first link */
	uint64_t signature; /* changes whenever the encapsulation does */
};

/* A probe carries this, and the host hands it back. Only the engine reads it. */
struct dcm_probe_id {
	uint64_t session;
	uint32_t sent_ms;
	uint16_t flow;
	uint8_t kind;
};

/*
 * A probe is a packet from this router to itself. It leaves by `target.hop`, goes through the
 * tunnel that route `key` has to `target`, and is routed back from there.
 */
struct dcm_probe {
	struct dcm_probe_id id;
	struct dcm_route_key key;
	struct dcm_target target;
	uint32_t variant; /* each value asks for other addresses or another flow label */
	uint32_t bytes; /* the size inside the tunnel, cut to fit the first link; 0 for the least */
};

struct dcm_traffic {
	struct dcm_route_key key;
	double bps;
};

struct dcm_split {
	uint32_t primary_weights[DCM_MAX_HOPS]; /* as `ports`; a hop of weight 0 is left out */
	uint16_t detour_count;
	struct dcm_target detour_targets[DCM_MAX_HOPS];
	struct dcm_hop detour_hops[DCM_MAX_HOPS];
	uint32_t detour_weights[DCM_MAX_HOPS];
};

/* Callbacks may call dcm_engine_split() and the queries of dcm_status.h, and nothing else. */
struct dcm_host {
	/*
	 * These are actions. After program(), the host sends the route to the FIB again, with the
	 * weights from dcm_engine_split(). It calls dcm_engine_installed() once the FIB has caught
	 * up.
	 */
	void (*advertise)(void *arg, uint32_t port, const struct dcm_signal *signal);
	void (*program)(void *arg, const struct dcm_route_key *key);
	void (*report)(void *arg, const struct dcm_event *event);

	/*
	 * These are questions. permits() applies the operator's prefix list. tunnel() fills in
	 * `tunnel`, which arrives empty. For a route with no SID of its own, its answer must depend
	 * on `target` alone.
	 */
	bool (*permits)(void *arg, const struct dcm_route_key *key);
	void (*tunnel)(void *arg, const struct dcm_route_key *key, const struct dcm_target *target,
		       struct dcm_tunnel *tunnel);

	/*
	 * Optional. While metering is on for a port, call dcm_engine_traffic() after each sample.
	 */
	void (*meter)(void *arg, uint32_t port, bool on);

	/*
	 * Optional; without it, plans are computed in place. Call dcm_plan_run() on any thread, and
	 * then dcm_engine_planned() on the engine's. Only one plan is out at a time.
	 */
	void (*plan)(void *arg, struct dcm_plan *plan);

	/* Optional; without it, detours are not verified. See dcm_engine_probe_returned(). */
	void (*probe)(void *arg, const struct dcm_probe *probe);

	/*
	 * Needed only with dcm_rebalance.h. Sets the flow table of a set of ports, or removes it.
	 */
	void (*distribute)(void *arg, const struct dcm_flow_table *table, bool present);

	/*
	 * If this is not 0, no call but dcm_engine_stop() programs more routes than this. The rest
	 * follow with the next ticks.
	 */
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
