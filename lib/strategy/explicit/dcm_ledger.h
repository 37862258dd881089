// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What we know about a link's load that its advertisement does not say yet.
 *
 * Our own moves take a second or more to show in another router's LSP. If we have just put 2G on a
 * link that still advertises 3G, the next plan must take it to be at 5G. So each move is booked,
 * until the advertised load can be expected to include it.
 *
 * A router that has just flooded a failure must wait for its LSP throttle before it can flood the
 * loads that follow from that failure. Its links are the likeliest to have filled, so until then
 * their loads are marked as stale.
 */
#ifndef DCM_LEDGER_H
#define DCM_LEDGER_H

#include "lib/strategy/dcm_strategy.h"

/* Zeroed means empty. */
struct dcm_ledger {
	struct dcm_booking *bookings; /* sorted by link */
	size_t booking_count;
	struct dcm_stale_load *stale_loads;
	size_t stale_load_count;
};

/* A link's load in the light of our own moves. */
struct dcm_booked_load {
	double level_bps; /* the load with those moves */
	double added_bps; /* what they have put on the link, or 0 if they have added nothing */
	double base_bps;  /* the load without that addition */
};

void dcm_ledger_fini(struct dcm_ledger *ledger);

/* Here and below, `key` is from dcm_topology_link_key(). `reported_bps` is the link's known load. */
struct dcm_booked_load dcm_ledger_read(const struct dcm_ledger *ledger,
				       const struct dcm_context *ctx, uint64_t key,
				       double reported_bps, uint64_t now_ms);

/* Books a move onto a link, or off it if `change_bps` is negative. False when out of memory. */
bool dcm_ledger_book(struct dcm_ledger *ledger, const struct dcm_context *ctx, uint64_t key,
		     double reported_bps, double change_bps, uint64_t now_ms);

/* Drops the bookings that the loads must show by now. */
void dcm_ledger_settle(struct dcm_ledger *ledger, const struct dcm_context *ctx, uint64_t now_ms);

/* Drops all bookings. */
void dcm_ledger_clear(struct dcm_ledger *ledger);

/* Marks the loads of every router whose links or metrics differ between two graphs. */
void dcm_ledger_mark_stale(struct dcm_ledger *ledger, const struct dcm_config *config,
			   const struct dcm_graph *old, const struct dcm_graph *new,
			   uint64_t now_ms);
bool dcm_ledger_is_stale(const struct dcm_ledger *ledger, const struct dcm_link *link,
			 uint64_t now_ms);

/* The time from a change in traffic until a router that is not throttled has flooded its loads. */
uint64_t dcm_ledger_report_ms(const struct dcm_config *config);

#endif /* DCM_LEDGER_H */
