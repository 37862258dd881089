// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A small network with one engine in each router, for tests of lib/ through its public headers.
 *
 * Each router has its own database, routes and labels, which lag as they do in an IGP, and
 * traffic is a fluid that follows them. None of that uses lib/, so it can judge lib/: every
 * change of a route or a signal passes the rules in rules.c, and a broken rule fails the test.
 *
 * A test declares the network, then changes the members marked "input" between calls of
 * world_run(). DCM_TRACE=1 in the environment prints the engines' events and the routes' changes.
 */
#ifndef TESTS_WORLD_H
#define TESTS_WORLD_H

#include "lib/dcm_rebalance.h"
#include "lib/dcm_status.h"
#include "tests/unit.h"

#define MAX_NODES    10
#define MAX_LINKS    64
#define MAX_PREFIXES 16
#define MAX_FLOWS    24
#define MAX_HOPS     40
#define MAX_PROBES   512
#define MAX_TABLES   32
#define TICK_MS	     10
#define LOAD_HISTORY 48
#define PACKET_BYTES 1000
#define LABEL_BYTES  4

/* A tunnel leads to a node, or past those to a prefix's own SID. */
#define MAX_TARGETS (MAX_NODES + MAX_PREFIXES)

/* A link has 100 Gbit/s unless a test changes it, so Gbit/s are also percent. */
#define GBPS 1000000000ULL

#define CONGESTION_BIT 30
#define HIGH_BIT       31
#define RED_BIT	       1 /* an operator's own colour */

#define BIT(index)	((uint64_t)1 << (index))
#define HAS(set, index) (((set) & BIT(index)) != 0)

enum {
	A,
	B,
	C,
	D,
	E,
	F
};

/* FLEX avoids red links, and FLEX_OFA inherits that. */
enum algorithm {
	SHORTEST,
	OFA,
	FLEX,
	FLEX_OFA,
	ALGORITHMS
};

static inline uint8_t algorithm_number(enum algorithm algorithm)
{
	return algorithm ? DCM_FLEX_FIRST - 1 + algorithm : 0;
}

static inline enum algorithm algorithm_index(uint8_t number)
{
	return number ? number - DCM_FLEX_FIRST + 1 : SHORTEST;
}

struct definition {
	uint32_t exclude;
	uint16_t metric_type;
	uint16_t missing;
};

/* One direction. Its port id is its index plus 1, and the way back is at its index ^ 1. */
struct link {
	int index;
	int from;
	int to;

	/* Input. */
	bool up;
	bool speed_unknown;
	bool unsampled;
	bool no_offload;
	bool no_detour;
	bool no_segment; /* before the first run */
	bool drained;
	bool broken; /* it drops what is on a detour, and the IGP cannot tell */
	uint32_t delay_ms;
	bool paused;
	uint32_t metric;
	uint32_t mtu;
	uint32_t colours;
	uint64_t capacity_bps;
	struct dcm_thresholds thresholds; /* all 0 for the router's */

	struct dcm_signal signal;
	double offered_bps;
	double explicit_bps[MAX_NODES]; /* of that, by each router's explicit paths */
	double peak_percent;		/* the most that it was ever offered */
	double unsampled_bits;
	bool metered;
	double route_bps[MAX_PREFIXES]; /* without what is on a detour */
	double route_bits[MAX_PREFIXES];
	struct dcm_sample counters;

	/* Rebalancing has samples of its own. */
	double unassessed_bits;
	struct dcm_sample queue_counters;

	/* What the rules remember. */
	double history[LOAD_HISTORY]; /* true loads in percent, newest first */
	int history_count;
	int idle_samples; /* since it last had traffic offloaded */
	bool restorable;
	uint64_t sampled_ms;
	uint64_t broken_ms; /* when it last lost a probe */
	uint64_t sound_ms;  /* when it last was not broken */
	uint64_t marked_ms; /* since when LSPs have carried its congestion affinity */
	uint64_t raised_ms[MAX_NODES + 1]; /* by each router's steps, and by anything else */
};

struct prefix {
	int index;
	struct dcm_route_key key;

	/* Input, before the first run. */
	uint64_t exits;
	bool own_sid;
	bool labelled;
};

struct flow {
	int source;
	const struct prefix *prefix;

	/* Input. */
	double gbps;
	bool elephant;
	double hash; /* from 0 to 1: where an elephant falls among a route's weights */
};

/* A link-state database. */
struct view {
	struct advert {
		uint64_t capacity_bps;
		uint64_t load_bps; /* plus 1; 0 if it is not advertised */
		uint32_t metric;   /* of the link, plus 1; 0 if the link is not advertised */
		uint32_t affinity;
		uint64_t drained;
		uint64_t activates; /* its router may use loose backups */
	} links[MAX_LINKS];
	struct node_advert {
		bool overloaded;
		bool node_sids;
		uint8_t algorithms;
	} nodes[MAX_NODES];
};

struct hop {
	int link;
	int neighbor;
	uint64_t weight;
	uint64_t path;	  /* the links of an explicit path */
	uint64_t buckets; /* its weight without an offload, if the route is rebalanced */
};

/* A forwarding entry: its primary hops, then those of its detour. */
struct entry {
	struct hop hops[MAX_HOPS];
	int primary_count;
	int count;
	enum algorithm ofa;
	int target;
	uint64_t exits;
};

/* Whatever their weights. */
static inline bool same_hops(const struct hop *a, const struct hop *b, int count)
{
	for (int i = 0; i < count; i++)
		if (a[i].link != b[i].link || a[i].neighbor != b[i].neighbor ||
		    a[i].path != b[i].path)
			return false;
	return true;
}

static inline bool is_split(const struct entry *entry)
{
	return entry->count > entry->primary_count;
}

static inline bool is_rebalanced(const struct entry *entry)
{
	return entry->hops[0].buckets != 0;
}

/* The links of all shortest paths, in each algorithm to each target. */
struct paths {
	uint64_t links[ALGORITHMS][MAX_TARGETS];
};

enum label_fault {
	LABELS_GOOD,
	LABELS_MISSING,
	LABELS_ELSEWHERE
};

struct router_input {
	struct dcm_config config;
	struct node_advert advert;
	bool runs_dcm;
	bool can_meter;
	bool filters_probes;	      /* that end their detour here */
	uint32_t return_loss_percent; /* of its own probes */
	uint32_t return_mtu;	      /* of their way back, or 0 */
	bool paused;
	uint64_t denied; /* prefixes */
	enum label_fault label_fault;
	uint32_t label_base;
	uint32_t install_ms;
	uint32_t batch; /* before the first run: the most routes that it takes at a time, or 0 */
};

struct offload_record {
	uint64_t path;
	uint64_t changes_ms[DCM_MAX_DAMPING_CHANGES + 1]; /* newest first */
	uint64_t suppressed_until_ms;
};

struct probe {
	struct dcm_probe_id id;
	uint64_t arrive_ms;
};

struct router {
	int index;
	bool pseudonode;
	struct router_input input;
	struct router_input applied;
	struct dcm_engine *engine;
	struct dcm_host host;
	struct dcm_plan *plan; /* that is being computed */

	struct view view;
	struct paths rib;    /* as of the last SPF */
	struct paths labels; /* what forwards */
	struct entry routes[MAX_PREFIXES];
	struct hop backups[MAX_PREFIXES]; /* with no weight where there is none */
	struct entry programmed[MAX_PREFIXES];
	struct entry fib[MAX_PREFIXES];
	uint64_t asked;			 /* prefixes that the engine wants programmed */
	uint64_t owed;			 /* prefixes that have changed, and wait for their batch */
	uint32_t burst;			 /* the routes programmed in this call into the engine */
	struct probe probes[MAX_PROBES]; /* that are on their way back */
	int probe_count;
	uint64_t probe_bits; /* sent */
	struct dcm_flow_table tables[MAX_TABLES];
	int table_count;

	/* Timers; 0 is not running. */
	uint64_t originate_ms;
	uint64_t arrive_ms[MAX_NODES];
	uint64_t spf_ms;
	uint64_t label_ms[ALGORITHMS][MAX_TARGETS];
	uint64_t next_label_ms;
	uint64_t sample_ms;
	uint64_t assess_ms;
	uint64_t planned_ms;
	uint64_t sent_ms; /* of the routes that are on their way to the FIB */
	uint64_t originated_ms;

	/* What the rules remember. */
	struct paths known; /* by the database and the router's own signals */
	uint64_t known_ms[ALGORITHMS][MAX_TARGETS];
	struct offload_record offloads[MAX_PREFIXES];
	uint64_t stepped_ms;
	uint64_t mtu_ended_ms; /* when it last reported that an MTU ended an offload */
	uint64_t reshaped_ms;  /* when its database last changed in a metric or an overload bit */
	uint64_t announced_ms
		[MAX_NODES];	 /* when it learnt that each began or ceased to use backups */
	uint64_t excused_ms;	 /* when its inputs last changed */
	bool sent_other;	 /* the routes on their way hold more than a step */
	bool sent_coarse;	 /* a step in them is a single slot, which may exceed `step` */
	uint64_t sent_restoring; /* the links that they restore */
};

/* What a strategy adds to the rules that hold for all. */
struct strategy {
	enum dcm_strategy_type type;
	bool paced;	   /* steps are an offload interval apart */
	bool rebalances;   /* it may move one prefix back, or away, to make room for another */
	bool uses_backups; /* which may cross links that nobody watches */

	/* The links that an entry's offloaded traffic will cross, as the router sees them. */
	uint64_t (*detour)(const struct router *router, const struct entry *entry);
	/* Of an entry that is about to replace the programmed one. */
	void (*check_entry)(const struct router *router, const struct prefix *prefix,
			    const struct entry *entry);
	void (*check_step)(const struct router *router, const struct prefix *prefix,
			   const struct link *relieved, const struct entry *entry);

	/* Whether something has happened that ends the programmed offload, or a part of it. */
	bool (*lost_path)(const struct router *router, const struct prefix *prefix);
	bool (*may_end)(const struct router *router, const struct prefix *prefix);

	/* Optional: the part of a link's load, in percent, that the router has no way to know. */
	double (*unknown)(const struct router *router, const struct link *link);

	/* A step raised a link's load, and nothing else has for a while. */
	void (*check_rise)(const struct router *router, const struct link *link, double percent);
};

extern const struct strategy stepwise, local, proportional, optimal, backup;

/* The rules of each of the engine's strategies. */
extern const struct strategy *const world_strategies[DCM_STRATEGY_COUNT];

struct world {
	const struct strategy *strategy;
	uint64_t seed;
	uint64_t random;
	uint64_t now_ms;
	bool short_of_memory; /* input: the engines may give up at any time */
	bool traced;

	struct definition definitions[ALGORITHMS]; /* input */
	struct definition applied_definitions[ALGORITHMS];
	struct router routers[MAX_NODES];
	struct link links[MAX_LINKS];
	struct prefix prefixes[MAX_PREFIXES];
	struct flow flows[MAX_FLOWS];
	int node_count;
	int link_count;
	int prefix_count;
	int flow_count;

	uint64_t rerouted_ms; /* when the IGP's own topology last changed somewhere */
	uint64_t events[DCM_EVENT_COUNT];
	uint64_t judged_rises;
	uint64_t moved_buckets;
	uint64_t deferred_routes; /* that had to wait for their batch */
	uint64_t loose_backups;	  /* that were activated */
};

extern struct world world;

#define EACH(type, item, array, count)                                                             \
	for (struct type *item = world.array; (item) < world.array + world.count; (item)++)
#define EACH_ROUTER(item) EACH(router, item, routers, node_count)
#define EACH_LINK(item)	  EACH(link, item, links, link_count)
#define EACH_PREFIX(item) EACH(prefix, item, prefixes, prefix_count)
#define EACH_FLOW(item)	  EACH(flow, item, flows, flow_count)

#define REQUIRE(condition, router, rule)                                                           \
	do {                                                                                       \
		if (!(condition))                                                                  \
			world_fail(router, rule);                                                  \
	} while (0)

static inline bool uses_srv6(const struct router *router)
{
	return router->applied.config.dataplane == DCM_DATAPLANE_SRV6;
}

/* An IPv6 header and a routing header. A detour of one hop needs neither. */
static inline uint32_t srv6_bytes(int sids)
{
	return sids ? 48 + 16 * sids : 0;
}

/* An explicit path has a SID for each hop after the first, and one that decapsulates. */
static inline int srv6_path_sids(uint64_t path)
{
	int hops = 0;

	EACH_LINK (link)
		hops += HAS(path, link->index) && !world.routers[link->to].pseudonode;
	return hops > 1 ? hops : 0;
}

/* world.c */
void world_reset(const struct strategy *strategy, uint64_t seed);
void world_free(void);
uint32_t world_random(uint32_t below);
bool world_chance(uint32_t percent);
void world_fail(const struct router *router, const char *rule);

/* Routers exist from their first link on. Returns the direction from `a` to `b`. */
struct link *world_link(int a, int b, uint32_t metric);
void world_lan(int pseudonode, uint64_t routers, uint32_t metric);
struct prefix *world_prefix(uint64_t exits, enum algorithm algorithm, uint8_t ip_version);
struct flow *world_flow(int source, const struct prefix *prefix, double gbps);
void world_run(uint64_t duration_ms);

/* paths.c */
bool paths_admit(const struct view *view, enum algorithm algorithm, const struct link *link);
void paths_compute(const struct view *view, int root, uint64_t pruned, struct paths *paths);
int paths_first_hops(uint64_t links, int root, struct hop *hops);

/* igp.c */
void igp_apply_input(struct router *router);
void igp_tick(struct router *router);

/* host.c: the only file that drives an engine. */
struct dcm_engine *host_enter(struct router *router);
void host_apply_input(struct router *router, bool redefined);
void host_stop(struct router *router);
void host_free(struct router *router);
void host_topology(struct router *router, bool flooded);
void host_routes(struct router *router);
void host_tick(struct router *router);
void host_install_failed(struct router *router, const struct prefix *prefix);
void host_reset_counters(struct link *link);
bool host_split(const struct router *router, const struct prefix *prefix, bool label_entry,
		struct entry *entry);

/* probes.c. `links` are those of all the branches that a probe can take. */
void probes_send(struct router *router, const struct dcm_probe *probe, uint64_t links);
void probes_deliver(struct router *router);

/* tables.c */
void tables_distribute(void *arg, const struct dcm_flow_table *table, bool present);
void tables_check_entry(struct router *router, const struct prefix *prefix,
			const struct entry *entry);
bool tables_are_even(const struct router *router);

/* Whether two members of one uneven table are congested. */
bool tables_are_contended(const struct router *router);

/* traffic.c. `stepper` is the router whose step is the only change, or NULL. */
void traffic_update(const struct router *stepper);
double link_percent(const struct link *link);

/* The part of an entry's traffic that takes one of its hops. */
double hop_share(const struct entry *entry, int index);

/* The part of a link's plain share of an entry that it has lost, from 0 to 1. */
double entry_moved(const struct entry *entry, const struct link *link);

/* rules.c */
const struct dcm_thresholds *link_thresholds(const struct link *link);
bool is_high(const struct router *router, const struct link *link);
bool is_offloaded(const struct link *link);
bool loses_probes(uint64_t path);

/* Whether the router's inputs have just changed, so that it may do what no load calls for. */
bool is_excused(const struct router *router);

/* The rule that keeps all offloaded traffic off a path, or NULL. */
const char *path_fault(const struct router *router, const struct prefix *prefix, uint64_t path);
void rules_learn(struct router *router);
void rules_sample(struct link *link, double percent);
void rules_signal(const struct link *link, const struct dcm_signal *signal);
void rules_after_sample(struct link *link);
void rules_entry(struct router *router, const struct prefix *prefix, const struct entry *entry);
void rules_rise(const struct router *stepper, const struct link *link, double percent);

#endif /* TESTS_WORLD_H */
