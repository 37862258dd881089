// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The DCM engine: one router's decisions (draft-psenak-lsr-igp-dcm-00).
 *
 * A host, which is an IGP module or the simulator, feeds it events and the time, and it answers
 * through the host's callbacks. It does no I/O and has no clock or global state, so the same
 * events give the same answers. After any call, dcm_engine_deadline() may have moved.
 *
 * The engine copies what it is given, except graphs, which it holds. When memory runs out it
 * ends offloads rather than keep ones that it cannot check.
 */
#ifndef DCM_ENGINE_H
#define DCM_ENGINE_H

#include "lib/base/dcm_config.h"
#include "lib/base/dcm_event.h"
#include "lib/topology/dcm_graph.h"
#include "lib/link/dcm_monitor.h"

struct dcm_engine;
struct dcm_flow_table;
struct dcm_plan;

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

/* Searches paths and solves. It touches nothing but the plan. */
void dcm_plan_run(struct dcm_plan *plan);

/* Applies a plan if it is still valid, and frees it. Call it before freeing the engine. */
void dcm_engine_planned(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms);

/* `seed` drives the jitter. NULL when out of memory. */
struct dcm_engine *dcm_engine_new(const struct dcm_host *host, void *arg, uint64_t seed);

/* Takes no action: call dcm_engine_stop() first to hand the routes and links back. */
void dcm_engine_free(struct dcm_engine *engine);

/* Ends every offload and withdraws every signal, by removing all ports. */
void dcm_engine_stop(struct dcm_engine *engine, uint64_t now_ms);

/*
 * Call this ahead of a planned stop. It ends every offload and closes every link, so that other
 * routers take their detours elsewhere. With `retiring` false, the engine goes back to work.
 */
void dcm_engine_retire(struct dcm_engine *engine, bool retiring, uint64_t now_ms);

/* Whether that is done: no offload is left in the FIB, and the closed links have been flooded. */
bool dcm_engine_retired(const struct dcm_engine *engine);

/* Whether an offload is in the FIB, or may be until dcm_engine_installed() is called. */
bool dcm_engine_has_offloads(const struct dcm_engine *engine);

/*
 * Whether any link, ours or another router's, has either affinity. High Utilization counts, as an
 * explicit path can take traffic while its router's congestion affinity waits for a throttle.
 */
bool dcm_engine_sees_congestion(const struct dcm_engine *engine);

/* The configuration must pass dcm_config_check(). Offloads that it still allows are kept. */
void dcm_engine_configure(struct dcm_engine *engine, const struct dcm_config *config,
			  uint64_t now_ms);

/* Adds or updates a port. False when out of memory. */
bool dcm_engine_port(struct dcm_engine *engine, const struct dcm_port_config *config,
		     uint64_t now_ms);
void dcm_engine_port_remove(struct dcm_engine *engine, uint32_t port, uint64_t now_ms);
void dcm_engine_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
		       uint64_t now_ms);

struct dcm_traffic {
	struct dcm_route_key key;
	double bps;
};

/*
 * What each route offered a port from `since_ms` until now. Routes that are not listed offered
 * nothing. Leave out control traffic, and traffic that is on an OFA or an explicit path.
 */
void dcm_engine_traffic(struct dcm_engine *engine, uint32_t port, const struct dcm_traffic *traffic,
			size_t count, uint64_t since_ms, uint64_t now_ms);

/*
 * A topology's sealed graph, as soon as the database changes and not after the IGP's SPF; NULL if
 * the topology is gone. `self` is this router's node, whose links carry our port ids and the signals
 * that our LSP holds now. Call dcm_engine_flooded() once that LSP has left on every link.
 */
void dcm_engine_topology(struct dcm_engine *engine, uint8_t topology, struct dcm_graph *graph,
			 uint64_t self, uint64_t now_ms);
void dcm_engine_flooded(struct dcm_engine *engine, uint64_t now_ms);

/* All routes, in any order, after each SPF. Of two with one key, the first is kept. */
void dcm_engine_routes(struct dcm_engine *engine, const struct dcm_route *routes, size_t count,
		       uint64_t now_ms);

/* Everything programmed so far has been in the FIB since `since_ms`. */
void dcm_engine_installed(struct dcm_engine *engine, uint64_t since_ms);

/* A route's split is not in the FIB, so a tick will end its offload. Callbacks may call this. */
void dcm_engine_install_failed(struct dcm_engine *engine, const struct dcm_route_key *key,
			       uint64_t now_ms);

/* For any packet that looks like a probe: the engine knows its own. */
void dcm_engine_probe_returned(struct dcm_engine *engine, const struct dcm_probe_id *id,
			       uint64_t now_ms);

/* When dcm_engine_tick() is next due, or DCM_NEVER. An early tick is harmless. */
uint64_t dcm_engine_deadline(const struct dcm_engine *engine);
void dcm_engine_tick(struct dcm_engine *engine, uint64_t now_ms);

struct dcm_split {
	uint32_t primary_weights[DCM_MAX_HOPS]; /* in the order of `ports`; leave out a 0 */
	uint16_t detour_count;
	struct dcm_target detour_targets[DCM_MAX_HOPS];
	struct dcm_hop detour_hops[DCM_MAX_HOPS];
	uint32_t detour_weights[DCM_MAX_HOPS];
};

/*
 * The weights for a route's IP or label entry, whose primary next hops leave by `ports`.
 * False means: install it as the IGP computed it. That includes next hops other than those that
 * the offload was planned for, as after a fast reroute.
 */
bool dcm_engine_split(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      bool label_entry, const uint32_t *ports, size_t port_count,
		      struct dcm_split *split);

/*
 * Whether a route is offloaded, and control packets must keep to its primary next hops. That holds
 * for host routes, at which sessions end, under every strategy but the draft's.
 */
bool dcm_engine_spares_control(const struct dcm_engine *engine, const struct dcm_route_key *key);

/* Whether an algorithm carries offloaded traffic in this topology, for any router. */
bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t topology, uint8_t algorithm);

/*
 * The operator's controls. Port 0 is the whole router, and false means that there is no such port.
 * A pause freezes the steps in both directions; signals and safety stops go on.
 */
bool dcm_engine_pause(struct dcm_engine *engine, uint32_t port, bool paused, uint64_t now_ms);

/* For one prefix in every algorithm, or for all with NULL. Returns how many were suppressed. */
size_t dcm_engine_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *prefix,
				uint64_t now_ms);
void dcm_engine_clear_counters(struct dcm_engine *engine);
void dcm_engine_clear_history(struct dcm_engine *engine);

#endif /* DCM_ENGINE_H */
