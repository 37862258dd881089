// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's state, shared by the files that implement dcm_engine.h and dcm_status.h.
 *
 *   dcm_engine.c    takes events, and runs a review or a round after them
 *   dcm_port.c      local links: load, phase and signal
 *   dcm_plane.c     topologies, and what their changes reveal about other routers
 *   dcm_table.c     routes, grouped into destinations
 *   dcm_detour.c    each destination's OFA path
 *   dcm_verdict.c   whether a route's offload may stay, and whether it may grow
 *   dcm_stepwise.c  how much moves in a round
 *   dcm_offload.c   slots, weights, and the batch that goes to the host
 *   dcm_history.c   events and counters
 *
 * A review follows any event that could make an offload unsafe, and ends those that are. A round
 * follows a timer, and is the only place where traffic is stepped. Both only mark routes as
 * changed; dcm_offload_commit() then hands them to the host, when all state is consistent.
 */
#ifndef DCM_PRIVATE_H
#define DCM_PRIVATE_H

#include "lib/dcm_array.h"
#include "lib/dcm_damping.h"
#include "lib/dcm_spf.h"
#include "lib/dcm_status.h"

/* The prefixes that one event will cover. */
struct dcm_tally {
	uint32_t prefixes;
	struct dcm_route_key first;
};

struct dcm_port {
	struct dcm_port_config config;
	struct dcm_monitor monitor;
	struct dcm_link_state state;
	struct dcm_signal signal; /* as last given to the host */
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

	/* The latest step back: when, from what load, and by what share of the demand. */
	uint64_t restored_ms;
	double restored_load_bps;
	double restored_share;
	struct dcm_damping restore_damping;
};

struct dcm_plane {
	struct dcm_graph *graph;
	uint32_t self; /* our node's index */
	uint64_t own_signature; /* of our own links and their congestion affinity */
	uint64_t flooded_ms;	/* when those left, or DCM_NEVER */
	bool unsent;		/* a congested port lacks the affinity even in our own LSP */

	int16_t *raised_bits; /* by link: a bit without a name that it was seen to raise, or -1 */
	bool *odd_nodes;      /* by node: it signalled congestion without High Utilization */
};

struct dcm_detour {
	struct dcm_path path;
	uint64_t exit;
	uint32_t bottleneck;	/* a link's index */
	enum dcm_reason reason; /* NONE if traffic may stay on it */
	uint32_t culprit;	/* the link that the reason is about, or DCM_NO_INDEX */
};

/* Routes that share a detour. */
struct dcm_destination {
	uint64_t key;
	uint8_t plane;
	uint8_t algorithm;
	bool own_sid;
	uint16_t exit_count;
	struct dcm_exit *exits;

	bool wanted;  /* one of its routes leaves by a congested port */
	bool tracked; /* so the detour is kept up to date */
	bool changed; /* by the latest refresh */
	uint64_t changed_ms;
	struct dcm_detour detour;
};

/* What the IGP's tunnel means for a route. */
struct dcm_fit {
	uint64_t signature;
	bool labels_stay;
	bool mtu_warning;
};

struct dcm_offload {
	uint8_t ofa;
	uint64_t path_signature;
	struct dcm_fit fit;
	uint64_t stepped_ms;
	uint16_t slots[]; /* moved off each port, at the index of the route's first hop on it */
};

struct dcm_entry {
	struct dcm_route_key key;
	bool labelled;
	bool dirty;
	bool tried; /* offloaded during this congestion, so its path changes count */
	uint16_t hop_count;
	uint32_t destination;
	struct dcm_hop *hops; /* sorted */
	struct dcm_offload *offload;
	struct dcm_damping *damping; /* from its first offload on */
};

struct dcm_table {
	struct dcm_entry *entries; /* by key */
	size_t entry_count;
	struct dcm_destination *destinations; /* by key */
	size_t destination_count;
	struct dcm_hop *hops;
	struct dcm_exit *exits;
};

struct dcm_engine {
	const struct dcm_host *host;
	void *arg;
	uint64_t random;
	struct dcm_config config;
	bool paused;

	struct dcm_port **ports; /* by id */
	size_t port_count;
	uint32_t largest_mtu;
	struct dcm_plane planes[DCM_MAX_PLANES];
	struct dcm_table table;

	bool active;	   /* the last review found a congested port */
	bool installing;   /* the host has yet to confirm what it was given */
	uint64_t step_ms;  /* no step before this */
	uint64_t round_ms; /* the next round, or DCM_NEVER */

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

/* These three return whether a review is due. */
bool dcm_port_sample(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_sample *sample, uint64_t now_ms);
bool dcm_port_expire(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms);
bool dcm_port_recheck(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms);

/* dcm_plane.c */
void dcm_plane_set(struct dcm_engine *engine, struct dcm_plane *plane, struct dcm_graph *graph,
		   uint64_t self);
void dcm_plane_fini(struct dcm_plane *plane);
void dcm_plane_check_own_links(const struct dcm_engine *engine, struct dcm_plane *plane);
void dcm_plane_forget_suspects(struct dcm_plane *plane);
bool dcm_plane_link_suspect(const struct dcm_engine *engine, const struct dcm_plane *plane,
			    uint32_t link);

/* Why an algorithm cannot be offloaded in a plane. */
enum dcm_reason dcm_plane_fault(const struct dcm_engine *engine, uint8_t plane, uint8_t algorithm);

/* dcm_table.c */
bool dcm_table_build(struct dcm_table *table, const struct dcm_route *routes, size_t count);
void dcm_table_fini(struct dcm_table *table);
struct dcm_entry *dcm_table_find(const struct dcm_table *table, const struct dcm_route_key *key);

/* Makes `table` the engine's, with the state of the routes that remain. */
void dcm_table_replace(struct dcm_engine *engine, struct dcm_table *table);

/* dcm_detour.c */
void dcm_detour_refresh(struct dcm_engine *engine, uint64_t now_ms);

/* The OFA's shortest paths, without our congested ports and without `also_port`. */
bool dcm_detour_spf(const struct dcm_engine *engine, const struct dcm_destination *destination,
		    uint32_t also_port, struct dcm_spf *spf);
void dcm_detour_find(struct dcm_spf *spf, const struct dcm_destination *destination,
		     struct dcm_detour *detour);
struct dcm_target dcm_detour_target(const struct dcm_engine *engine,
				    const struct dcm_destination *destination);

/* dcm_verdict.c */
struct dcm_ruling {
	enum dcm_reason reason;
	uint32_t link; /* or DCM_NO_INDEX */
	uint64_t until_ms;
};

/* Why no more traffic may go onto a tracked destination's detour. */
struct dcm_ruling dcm_verdict_detour(const struct dcm_engine *engine,
				     const struct dcm_destination *destination, uint64_t now_ms);

/* Why a port that has no fault takes no step away. */
struct dcm_ruling dcm_verdict_port(const struct dcm_engine *engine, const struct dcm_port *port,
				   uint64_t now_ms);

/* Why a route's offload must end, apart from the state of its ports. */
enum dcm_reason dcm_verdict_keep(const struct dcm_engine *engine, const struct dcm_entry *entry,
				 struct dcm_fit *fit);

/* Why no more of a route may leave a port, apart from the size of the step. */
struct dcm_ruling dcm_verdict_grow(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   uint32_t port, uint64_t now_ms, struct dcm_fit *fit);

/* dcm_stepwise.c */
void dcm_stepwise_round(struct dcm_engine *engine, uint64_t now_ms);

/* Whether the link, less what a dry run would have moved, is above the non-congestion threshold. */
bool dcm_stepwise_needs_step(const struct dcm_engine *engine, const struct dcm_port *port);

/* dcm_verdict_grow(), and then the size of the step. */
struct dcm_ruling dcm_stepwise_explain(const struct dcm_engine *engine,
				       const struct dcm_entry *entry, uint32_t port,
				       uint64_t now_ms);

/* dcm_offload.c */

/* The part of a route that leaves by one port. */
struct dcm_member {
	uint16_t index; /* of its first hop */
	uint16_t hop_count;
	uint32_t moved;	   /* slots */
	double slot_share; /* of the member's traffic in one slot */
};

bool dcm_member_get(const struct dcm_entry *entry, uint32_t port, struct dcm_member *member);
uint32_t dcm_member_limit(const struct dcm_engine *engine, const struct dcm_member *member);

bool dcm_offload_start(struct dcm_engine *engine, struct dcm_entry *entry,
		       const struct dcm_fit *fit);
void dcm_offload_set(struct dcm_entry *entry, const struct dcm_member *member, uint32_t slots);
void dcm_offload_end(struct dcm_engine *engine, struct dcm_entry *entry, enum dcm_reason reason);
void dcm_offload_count_change(struct dcm_engine *engine, struct dcm_entry *entry, uint64_t now_ms);
void dcm_offload_review(struct dcm_engine *engine, uint64_t now_ms);
void dcm_offload_commit(struct dcm_engine *engine, uint64_t now_ms);

/* The weights that an offloaded route has, or would have but for a dry run. */
void dcm_offload_weights(const struct dcm_engine *engine, const struct dcm_entry *entry,
			 const uint32_t *ports, struct dcm_split *split);

/* dcm_history.c */
void dcm_tally_add(struct dcm_tally *tally, const struct dcm_route_key *key);

/* Completes the event, keeps it, counts it and reports it. `port` and `tally` may be NULL. */
void dcm_history_add(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_tally *tally, struct dcm_event event, uint64_t now_ms);

#endif /* DCM_PRIVATE_H */
