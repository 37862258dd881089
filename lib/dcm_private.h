// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's state, shared by the files that implement dcm_engine.h and dcm_status.h.
 *
 *   dcm_engine.c    takes events, and runs a review or a round after them
 *   dcm_port.c      local links: load, phase and signal
 *   dcm_signal.c    what they advertise, and which links are closed: see dcm_signal.h
 *   dcm_topology.c     topologies, and what their changes reveal about other routers
 *   dcm_table.c     routes, grouped into destinations
 *   dcm_track.c     a destination's one detour, and its changes
 *   dcm_rules.c   the rules that hold for every strategy
 *   dcm_verify.c    probes of detours: see dcm_verify.h
 *   dcm_offload.c   slots and weights
 *   dcm_fib_queue.c    the routes that wait to go to the host, a batch at a time
 *   dcm_load.c      when a link's load is worth advertising
 *   dcm_traffic.c   traffic for each route, as measured or estimated
 *   dcm_history.c   events and counters
 *   dcm_groups.c    ECMP rebalancing, with dcm_rebalancer.c: see dcm_groups.h
 *
 * The rest is behind struct dcm_strategy: see dcm_stepwise.h, dcm_explicit.h and dcm_backup.h.
 *
 * A review follows any event that could make an offload unsafe, and ends those that are. A round
 * follows a timer, and is the only place where traffic is stepped. Both only mark routes as
 * changed; dcm_offload_commit() then hands them to the host, when all state is consistent.
 */
#ifndef DCM_PRIVATE_H
#define DCM_PRIVATE_H

#include "lib/base/dcm_array.h"
#include "lib/topology/dcm_claims.h"
#include "lib/base/dcm_damping.h"
#include "lib/strategy/stepwise/dcm_movable.h"
#include "lib/rebalance/dcm_groups.h"
#include "lib/strategy/explicit/dcm_plan.h"
#include "lib/topology/dcm_spf.h"
#include "lib/dcm_status.h"

/* The prefixes that one event will cover. */
struct dcm_tally {
	uint32_t prefixes;
	struct dcm_route_key first;
};

/* When a port is next planned for. See dcm_explicit.c. */
struct dcm_pace {
	uint64_t next_ms;
	uint32_t idle_plans; /* in a row that moved nothing */
	bool held_back;	     /* the last one took less because our claim had not left */
	bool in_trial;
	bool has_estimate;  /* the traffic has been estimated, and not yet acted on */
	enum dcm_task task; /* in this round */
	double load_bps;    /* when the last one was made */
};

/* What the backup strategy knows of a port. */
struct dcm_activation {
	uint32_t high_samples; /* in a row, at or beyond the congestion and restore thresholds */
	uint32_t low_samples;
	bool confirmed; /* there have been enough for this phase */
	bool measured;	/* or else each route is taken to have the average */
	double average_bps;
	double pretended_bps; /* what a dry run would have moved */
};

struct dcm_port {
	struct dcm_port_config config;
	struct dcm_monitor monitor;
	struct dcm_link_state state;
	struct dcm_signal signal;     /* what its load calls for */
	struct dcm_signal advertised; /* as last given to the host */
	bool in_fib;		      /* the FIB may hold an offload from it */
	int fib_bit;		      /* the congestion bit that such an offload relies on */
	uint64_t sampled_ms;
	uint64_t stale_ms; /* when the samples stop being trusted */
	bool paused;
	enum dcm_reason reason;
	struct dcm_counters counters;

	struct dcm_tally stepped; /* in this round */

	/* Tallied by each commit. */
	size_t offloaded_routes;
	double share;

	/* The most that the link would be offered without DCM, and its load when that was so. */
	double demand_bps;
	double demand_load_bps;
	struct dcm_movable movable;

	/* The latest step back: when, from what load, and by what share of the demand. */
	uint64_t restored_ms;
	double restored_load_bps;
	double restored_share;
	struct dcm_damping restore_damping;

	uint64_t congested_ms;	/* when it last began offloading */
	uint64_t load_check_ms; /* when the advertised load is next compared */
	bool near_congestion;	/* near congestion, so paths are searched and traffic is measured */
	bool metering;
	uint64_t metered_ms;	 /* the latest measurement of its traffic, or DCM_NEVER */
	double before_trial_bps; /* its load when the latest probe began */
	struct dcm_pace pace;
	struct dcm_activation activation;
	struct dcm_port_balance balance;
};

struct dcm_topology {
	struct dcm_graph *graph;
	uint32_t self;		/* our node's index */
	uint64_t own_signature; /* of our own links and their congestion affinity */
	uint64_t flooded_ms;	/* when those left, or DCM_NEVER */
	uint64_t announced_ms;	/* since when all know that we activate backups, or DCM_NEVER */
	uint64_t changed_ms;	/* when a link or a metric last changed */
	struct dcm_graph *before_trial; /* the graph when a probe began */
	bool unsent; /* a congested port lacks the affinity even in our own LSP */

	int16_t *raised_bits; /* by link: a bit without a name that it was seen to raise, or -1 */
	bool *odd_nodes;      /* by node: it signalled congestion without High Utilization */
};

struct dcm_refusal {
	enum dcm_reason reason;
	uint32_t link; /* or DCM_NO_INDEX */
	uint64_t until_ms;
};

struct dcm_detour {
	struct dcm_path path;
	uint64_t exit;
	uint32_t bottleneck;	/* a link's index */
	enum dcm_reason reason; /* NONE if traffic may stay on it */
	uint32_t culprit;	/* the link that the reason is about, or DCM_NO_INDEX */
	bool strict;		/* a backup that follows `path` in order, by adjacency segments */
};

/* What the IGP's tunnel means for a route. */
struct dcm_tunnel_check {
	uint64_t signature;
	bool labels_stay;
	bool mtu_warning;
	bool unverified;	       /* no probe has shown that it delivers */
	enum dcm_reason freeze_reason; /* why that keeps it from taking more traffic */
};

/* Routes with the same next hops and exits, which share their detours. */
struct dcm_destination {
	uint64_t key;
	uint8_t topology;
	uint8_t algorithm;
	bool own_sid;
	uint16_t exit_count;
	struct dcm_exit *exits;
	struct dcm_backup backup;

	bool wanted;  /* one of its routes leaves by a congested port */
	bool tracked; /* so the detour is kept up to date */
	bool changed; /* by the latest refresh */
	uint64_t changed_ms;
	struct dcm_detour detour;

	/* Its explicit paths, in use or in reserve, and the topology that they were searched in. */
	struct dcm_weighted_path *paths;
	uint32_t path_count;
	uint64_t searched;
	struct dcm_refusal refusal; /* why the last plan moved no more of it */
	double estimate_bps;	    /* for each of its routes, from the latest fit */
	bool replanned;

	/* What dcm_tunnel_check_all() found, and in which pass. */
	uint64_t checked_pass;
	enum dcm_reason checked_reason;
	struct dcm_tunnel_check last_check;
};

struct dcm_offload {
	uint8_t ofa;
	uint64_t path_signature;
	struct dcm_tunnel_check check;
	uint64_t stepped_ms;
	uint16_t slots[]; /* moved off each port, at the index of the route's first hop on it */
};

struct dcm_entry {
	struct dcm_route_key key;
	bool labelled;
	bool dirty;
	bool unsent;	     /* committed, and waiting for its batch */
	bool install_failed; /* so its offload is about to be ended */
	bool ever_offloaded;
	bool tried; /* offloaded during this congestion, so its path changes count */
	uint16_t hop_count;
	enum dcm_reason refused; /* why the IGP could not put it on its destination's paths */
	double traffic_bps;	 /* over all its next hops */
	uint64_t rerouted_ms;	 /* when its primary path last changed, if it had traffic */
	uint32_t destination;
	struct dcm_hop *hops; /* sorted */
	struct dcm_offload *offload;
	struct dcm_damping *damping; /* from its first change of path on */
};

struct dcm_table {
	struct dcm_entry *entries; /* by key */
	size_t entry_count;
	struct dcm_destination *destinations; /* by key */
	size_t destination_count;
	struct dcm_hop *hops;
	struct dcm_exit *exits;
};

/* What a strategy supplies: its paths, and how traffic is split over them. */
struct dcm_strategy_ops {
	/* Brings the paths up to date after an event. */
	void (*refresh)(struct dcm_engine *engine, uint64_t now_ms);

	/* Why a route's offload must end, apart from the state of its ports. May trim it. */
	enum dcm_reason (*keep)(struct dcm_engine *engine, struct dcm_entry *entry,
				struct dcm_tunnel_check *check, uint64_t now_ms);

	/* Moves traffic, commits, and sets engine->round_ms. */
	void (*round)(struct dcm_engine *engine, uint64_t now_ms);

	/* Whether more traffic should leave a port. */
	bool (*needs_step)(const struct dcm_engine *engine, const struct dcm_port *port,
			   uint64_t now_ms);

	/* Why no more of a route moves, once dcm_rules_route() has no objection. */
	struct dcm_refusal (*explain)(const struct dcm_engine *engine,
				      const struct dcm_entry *entry, const struct dcm_port *port,
				      uint64_t now_ms);

	/* The detour side of an offloaded route's split, with slots for weights. */
	void (*detours)(const struct dcm_engine *engine, const struct dcm_entry *entry,
			struct dcm_split *split);

	/* The main path that a route has or would have off a port. The caller frees detour->path. */
	bool (*find_detour)(const struct dcm_engine *engine, const struct dcm_entry *entry,
			    uint32_t port, bool search, struct dcm_detour *detour);

	/* Whether a step's effect is awaited for the whole offload interval. */
	bool paced;
};

extern const struct dcm_strategy_ops dcm_stepwise_strategy;
extern const struct dcm_strategy_ops dcm_explicit_strategy;
extern const struct dcm_strategy_ops dcm_backup_strategy;

struct dcm_engine {
	const struct dcm_strategy_ops *strategy;
	const struct dcm_host *host;
	void *arg;
	uint64_t random;
	struct dcm_config config;
	bool paused;
	bool retiring;

	struct dcm_port **ports; /* by id */
	size_t port_count;
	uint32_t largest_mtu;
	struct dcm_topology topologies[DCM_MAX_TOPOLOGIES];
	struct dcm_table table;

	bool active;	      /* the last review found a congested or warm port */
	bool backlog;	      /* some routes are `unsent`, or in `strays` */
	bool installing;      /* the host has yet to confirm what it was given */
	uint64_t step_ms;     /* no step before this */
	uint64_t round_ms;    /* the next round, or DCM_NEVER */
	uint64_t refusals_ms; /* when the routes with `install_failed` are ended, or DCM_NEVER */

	/* Routes that wait for their batch, and that the table does not hold. */
	struct dcm_route_key *removed;
	size_t removed_count;

	uint64_t pass; /* over the routes, while one is under way; else 0 */
	uint64_t passes;
	uint64_t moved_ms; /* the latest change to a route, or its arrival in the FIB */

	struct dcm_claims claims;
	bool planning;	       /* a plan is out with the host */
	uint64_t search_ms;    /* no search ahead of need before this */
	bool plan_waiting;     /* and a round has come meanwhile */
	uint64_t generation;   /* changes with whatever would make that plan wrong */
	struct dcm_plan *held; /* a finished plan whose paths are being verified */
	uint64_t held_ms;      /* until then */

	struct dcm_verifier *verifier;

	struct dcm_rebalancer rebalancer;

	struct dcm_tally terminated[DCM_REASON_COUNT];
	struct dcm_tally suppressed;
	uint32_t suppressed_ms;

	struct dcm_counters counters;
	struct dcm_event *history;
	uint64_t event_count;
	size_t history_count;
};

#define DCM_EACH_ENTRY(table, entry)                                                               \
	for (struct dcm_entry *entry = (table)->entries;                                           \
	     (entry) && (size_t)((entry) - (table)->entries) < (table)->entry_count; (entry)++)

static inline struct dcm_destination *dcm_entry_destination(const struct dcm_engine *engine,
							    const struct dcm_entry *entry)
{
	return &engine->table.destinations[entry->destination];
}

/* dcm_engine.c */
uint64_t dcm_random(struct dcm_engine *engine);

/* A time plus up to a quarter of it, so that routers do not act in step. */
uint64_t dcm_jitter(struct dcm_engine *engine, uint64_t duration_ms);

/* dcm_port.c */
struct dcm_port *dcm_port_find(const struct dcm_engine *engine, uint32_t id);
struct dcm_port *dcm_port_add(struct dcm_engine *engine, uint32_t id);
void dcm_port_del(struct dcm_engine *engine, struct dcm_port *port);
const struct dcm_thresholds *dcm_port_thresholds(const struct dcm_engine *engine,
						 const struct dcm_port *port);
double dcm_port_percent(const struct dcm_port *port, double bps);
bool dcm_port_is_congested(const struct dcm_engine *engine, uint32_t id);

/* Why a port, which may be NULL, can have nothing offloaded whatever its load. */
enum dcm_reason dcm_port_fault(const struct dcm_engine *engine, const struct dcm_port *port);

/* The link's own load plus the most that can have been moved away. */
double dcm_port_demand_bps(const struct dcm_engine *engine, const struct dcm_port *port,
			   double load_bps);

/* Keeps why a round moved nothing, and reports it if that is news. */
void dcm_port_set_reason(struct dcm_engine *engine, struct dcm_port *port, const uint32_t *counts,
			 uint64_t now_ms);

/* These three return whether a review is due. */
bool dcm_port_sample(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_sample *sample, uint64_t now_ms);
bool dcm_port_expire(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms);
bool dcm_port_recheck(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms);

/* dcm_topology.c */
void dcm_topology_set(struct dcm_engine *engine, struct dcm_topology *topology,
		      struct dcm_graph *graph, uint64_t self, uint64_t now_ms);
void dcm_topology_fini(struct dcm_topology *topology);

/* The port of a link that is ours, or NULL. */
struct dcm_port *dcm_topology_port(const struct dcm_engine *engine,
				   const struct dcm_topology *topology,
				   const struct dcm_link *link);

/* A link's capacity. That of our own links is known even while they are closed. */
uint64_t dcm_topology_capacity_bps(const struct dcm_engine *engine,
				   const struct dcm_topology *topology,
				   const struct dcm_link *link);
void dcm_topology_check_own_links(const struct dcm_engine *engine, struct dcm_topology *topology);
void dcm_topology_forget_suspects(struct dcm_topology *topology);
bool dcm_topology_link_suspect(const struct dcm_engine *engine, const struct dcm_topology *topology,
			       uint32_t link);

/* Our LSP has left. Returns whether that is news. */
bool dcm_topology_flooded(struct dcm_topology *topology, uint64_t now_ms);

/* Why an algorithm cannot be offloaded in a topology. */
enum dcm_reason dcm_topology_fault(const struct dcm_engine *engine, uint8_t topology,
				   uint8_t algorithm);

/* dcm_table.c */
bool dcm_table_build(struct dcm_table *table, const struct dcm_route *routes, size_t count);
void dcm_table_fini(struct dcm_table *table);
struct dcm_entry *dcm_table_find(const struct dcm_table *table, const struct dcm_route_key *key);
struct dcm_destination *dcm_table_find_destination(const struct dcm_table *table, uint64_t key);

/* Makes `table` the engine's, with the state of the routes that remain. */
void dcm_table_replace(struct dcm_engine *engine, struct dcm_table *table, uint64_t now_ms);

static inline uint64_t dcm_backup_signature(const struct dcm_backup *backup)
{
	return dcm_mix(dcm_mix(dcm_mix(backup->hop.port, backup->hop.neighbor), backup->loose),
		       backup->release);
}

/* dcm_track.c */
static inline struct dcm_detour dcm_no_detour(enum dcm_reason reason)
{
	return (struct dcm_detour){
		.reason = reason,
		.bottleneck = DCM_NO_INDEX,
		.culprit = DCM_NO_INDEX,
	};
}

/* Calls dcm_track_set() for a wanted destination, and for any others that the same work serves. */
typedef void dcm_track_fn(struct dcm_engine *engine, struct dcm_destination *first,
			  uint64_t now_ms);
void dcm_track_refresh(struct dcm_engine *engine, dcm_track_fn *find, uint64_t now_ms);

/* Takes over the detour's path. */
void dcm_track_set(struct dcm_destination *destination, const struct dcm_detour *detour,
		   uint64_t now_ms);

/* Why a tracked destination's detour, or a link on it, takes no more traffic. */
struct dcm_refusal dcm_track_refusal(const struct dcm_engine *engine,
				     const struct dcm_destination *destination);

/* dcm_rules.c */
static inline struct dcm_refusal dcm_refuse(enum dcm_reason reason)
{
	return (struct dcm_refusal){ .reason = reason, .link = DCM_NO_INDEX };
}

static inline struct dcm_refusal dcm_refuse_until(enum dcm_reason reason, uint64_t until_ms)
{
	return (struct dcm_refusal){ .reason = reason, .link = DCM_NO_INDEX, .until_ms = until_ms };
}

/* Why a link takes no more traffic, by its affinities. */
enum dcm_reason dcm_rules_link(const struct dcm_engine *engine, const struct dcm_topology *topology,
			       uint32_t index);

/* The part of a link without High Utilization that one step may take. */
double dcm_rules_headroom(const struct dcm_engine *engine, const struct dcm_topology *topology,
			  const struct dcm_link *link);

/* Why a port that has no fault takes no step away. */
struct dcm_refusal dcm_rules_port(const struct dcm_engine *engine, const struct dcm_port *port,
				  uint64_t now_ms);

/* Why no more of a route may leave a port, whatever its detours. */
struct dcm_refusal dcm_rules_route(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   uint32_t port, uint64_t now_ms);

/* Why the IGP's tunnel to a target cannot be used over `path`. Adds what it learns to `fit`. */
enum dcm_reason dcm_tunnel_check(const struct dcm_engine *engine, const struct dcm_entry *entry,
				 const struct dcm_target *target, const struct dcm_path *path,
				 struct dcm_tunnel_check *check);

/*
 * Checks all of a route's tunnels. Routes with no SID have those of their destination, so within a
 * pass, during which no path may change, the IGP is asked about one of them alone.
 */
typedef enum dcm_reason dcm_tunnels_fn(const struct dcm_engine *engine,
				       const struct dcm_entry *entry,
				       struct dcm_tunnel_check *check);
enum dcm_reason dcm_tunnel_check_all(const struct dcm_engine *engine, const struct dcm_entry *entry,
				     dcm_tunnels_fn *check_route, struct dcm_tunnel_check *check);

static inline void dcm_pass_begin(struct dcm_engine *engine)
{
	engine->pass = ++engine->passes;
}

static inline void dcm_pass_end(struct dcm_engine *engine)
{
	engine->pass = 0;
}

/* dcm_load.c: fills in the load that a watched port should advertise. */
void dcm_load_signal(const struct dcm_engine *engine, struct dcm_port *port,
		     struct dcm_signal *signal, uint64_t now_ms);

/* dcm_traffic.c */
bool dcm_traffic_is_metered(const struct dcm_engine *engine, const struct dcm_port *port,
			    uint64_t now_ms);

/* Follows a port's load into and out of being warm. Returns whether that changed. */
bool dcm_traffic_watch(struct dcm_engine *engine, struct dcm_port *port);

/* dcm_offload.c */

/* The part of a route that leaves by one port. */
struct dcm_member {
	uint16_t index; /* of its first hop */
	uint16_t hop_count;
	uint32_t moved;	    /* slots */
	double route_share; /* of the route's traffic that is the member's */
	double slot_share;  /* of the member's traffic in one slot */
};

bool dcm_member_get(const struct dcm_entry *entry, uint32_t port, struct dcm_member *member);

/* The part of a route's traffic that is the member's: its `route_share`, unless it is rebalanced. */
double dcm_member_share(const struct dcm_engine *engine, const struct dcm_entry *entry,
			const struct dcm_member *member);
uint32_t dcm_member_limit(const struct dcm_engine *engine, const struct dcm_member *member);

bool dcm_offload_start(struct dcm_engine *engine, struct dcm_entry *entry,
		       const struct dcm_tunnel_check *check);
void dcm_offload_set(struct dcm_entry *entry, const struct dcm_member *member, uint32_t slots);
void dcm_offload_drop(struct dcm_entry *entry);
void dcm_offload_end(struct dcm_engine *engine, struct dcm_entry *entry, enum dcm_reason reason);
void dcm_offload_count_change(struct dcm_engine *engine, struct dcm_entry *entry, uint64_t now_ms);
void dcm_offload_review(struct dcm_engine *engine, uint64_t now_ms);
void dcm_offload_commit(struct dcm_engine *engine, uint64_t now_ms);

/* Commits a round, reports each port's `stepped`, and returns whether there was any. */
bool dcm_offload_commit_round(struct dcm_engine *engine, uint64_t now_ms);

/* The same, and the next round is at `wake_ms`, or a jittered interval away if there was a step. */
void dcm_offload_end_round(struct dcm_engine *engine, uint64_t interval_ms, uint64_t wake_ms,
			   uint64_t now_ms);
uint32_t dcm_offload_slots(const struct dcm_entry *entry);

/* The weights that an offloaded route has, or would have but for a dry run. */
void dcm_offload_weights(const struct dcm_engine *engine, const struct dcm_entry *entry,
			 const uint32_t *ports, struct dcm_split *split);

/* dcm_status.c */
struct dcm_link_status dcm_status_link(const struct dcm_engine *engine,
				       const struct dcm_topology *topology, uint32_t index);

/* Names the routers along a path's links from us, leaving by `port` if it can. */
void dcm_status_routers(const struct dcm_topology *topology, const struct dcm_path *path,
			uint32_t port, struct dcm_path_status *status);

/* dcm_fib_queue.c */

/* Has the host send a route again, with a later batch. The table need not hold it. */
void dcm_fib_queue_add(struct dcm_engine *engine, const struct dcm_route_key *key);

/* Programs up to `most` of the routes that wait, or all if that is 0. Returns whether any did. */
bool dcm_fib_queue_send(struct dcm_engine *engine, size_t most);

/* dcm_history.c */
void dcm_tally_add(struct dcm_tally *tally, const struct dcm_route_key *key);

/* Completes the event, keeps it, counts it and reports it. `port` and `tally` may be NULL. */
void dcm_history_add(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_tally *tally, struct dcm_event event, uint64_t now_ms);

#endif /* DCM_PRIVATE_H */
