// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How much of a link's free capacity this router may take, when others may want it too.
 *
 * A link that is overloaded and advertises the congestion affinity is its router's claim on the
 * network's free capacity, and its load says how large that claim can be. No message is added.
 *
 *  - A claim that was flooded before we congested is senior. Its router may be acting without
 *    knowing of us, so its whole size is set aside until its moves show in the loads.
 *  - Other claims are peers, with whom each link's room is shared equally.
 *  - Until our own claim has left, every other router may be in the same position, unseen. So each
 *    takes only its part of what the known claims leave: a sixth, in a network of seven routers.
 *
 * A ledger adds our own moves to the advertised loads for as long as those cannot show them.
 *
 * A router that has just flooded a failure must wait out its throttle before it can flood the loads
 * that follow from it, and its links are the likeliest to have filled. Until then they take one step.
 */
#ifndef DCM_CLAIMS_H
#define DCM_CLAIMS_H

#include "lib/base/dcm_config.h"
#include "lib/topology/dcm_graph.h"

struct dcm_engine;
struct dcm_room;
struct dcm_topology;

struct dcm_claim {
	uint64_t link_key;
	uint64_t node;
	double size_bps;
	uint64_t since_ms;
	uint64_t until_ms; /* DCM_NEVER while it is advertised */
	double former_bps; /* a larger size, which stands until shrinks_ms */
	uint64_t shrinks_ms;
};

struct dcm_booking {
	uint64_t link_key;
	double base_bps;  /* the load that we knew before our moves */
	double taken_bps; /* negative for a link that we relieved */
	uint64_t moved_ms;
};

struct dcm_stale_load {
	uint64_t link_key;
	uint64_t load_bps; /* any other load is a newer one */
	uint64_t until_ms;
};

struct dcm_claims {
	struct dcm_claim *claims;
	size_t claim_count;
	struct dcm_booking *ledger; /* by link */
	size_t booking_count;
	struct dcm_stale_load *stale_loads;
	size_t stale_load_count;
	uint64_t ended_ms;  /* when an offload was last terminated, or the last one restored */
	uint64_t urgent_ms; /* until then some router is acting on advertised loads */
};

struct dcm_contention {
	double senior_bps;
	double peer_bps;
	uint32_t peers;
	uint32_t routers; /* that watch their links and have several, and so could want room */
	bool confirmed;	  /* our own claim has reached the others */
};

void dcm_claims_fini(struct dcm_claims *claims);

/* After each change of topology. */
void dcm_claims_update(struct dcm_engine *engine, uint64_t now_ms);

/* When a link or a metric differs between a topology's old graph and its new one. */
void dcm_claims_mark_stale(struct dcm_engine *engine, const struct dcm_graph *old,
			   const struct dcm_graph *graph, uint64_t now_ms);

/* From a change in traffic until a router that is not throttled has flooded its loads. */
uint64_t dcm_claims_report_ms(const struct dcm_config *config);

/* When our own claim will have reached the others, or DCM_NEVER. */
uint64_t dcm_claims_confirmed_ms(const struct dcm_engine *engine);

/* `since_ms` is when our own claim began. */
struct dcm_contention dcm_claims_contention(const struct dcm_engine *engine, uint64_t since_ms,
					    uint64_t now_ms);
struct dcm_room dcm_claims_room(const struct dcm_engine *engine,
				const struct dcm_contention *contention,
				const struct dcm_topology *topology, uint32_t link,
				uint64_t now_ms);

/* One of our own ports' load, with the moves that its samples cannot show yet. */
double dcm_claims_port_level_bps(const struct dcm_engine *engine, uint32_t port, uint64_t now_ms);

/* Books a move on a link, under dcm_claims_key(). False when out of memory. */
bool dcm_claims_book(struct dcm_engine *engine, uint64_t key, double reported_bps,
		     double change_bps, uint64_t now_ms);
uint64_t dcm_claims_key(const struct dcm_topology *topology, const struct dcm_link *link);

/* Drops the bookings that the loads now show. */
void dcm_claims_settle(struct dcm_engine *engine, uint64_t now_ms);

#endif /* DCM_CLAIMS_H */
