// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The private state of the strategies that use explicit paths.
 */
#ifndef DCM_EXPLICIT_STATE_H
#define DCM_EXPLICIT_STATE_H

#include "lib/strategy/dcm_demand.h"
#include "lib/strategy/explicit/dcm_ledger.h"
#include "lib/strategy/explicit/dcm_plan.h"

struct dcm_explicit {
	bool planning;	       /* a plan is out with the host, or is held */
	bool round_missed;     /* a round has come during that time */
	struct dcm_plan *held; /* a finished plan whose paths are being verified */
	uint64_t held_ms;      /* when it is applied at the latest */
	uint64_t search_ms;    /* paths are not searched ahead of need before this */
	uint64_t withdrawals;  /* counts the paths that were withdrawn while in use */

	struct dcm_graph *before_trial[DCM_MAX_TOPOLOGIES]; /* as the latest trial found them */
	struct dcm_ledger ledger;
};

/* When a port is next planned for, and for what. This starts afresh with each congestion. */
struct dcm_plan_schedule {
	uint64_t next_ms;
	uint32_t idle_plans; /* the plans in a row that have moved nothing */
	bool held_back;	     /* the last plan took less because our claim had not been flooded */
	bool in_trial;	     /* the last plan was a trial, so an estimate comes next */
	bool has_estimate;   /* the traffic has been estimated, and no plan has used that yet */
	enum dcm_task task;  /* what it needs in this round */
	double load_bps;     /* its load when the last plan was made */
};

struct dcm_explicit_port {
	struct dcm_plan_schedule schedule;
	struct dcm_demand demand;
	double before_trial_bps; /* its load when the latest trial began */
};

struct dcm_explicit_destination {
	struct dcm_weighted_path *paths; /* those in use, and those with no slots in reserve */
	uint32_t path_count;
	uint64_t searched; /* the shape of the subgraph that they were found in, or 0 */

	bool has_offload; /* one of its routes was offloaded at the last review */
	bool lost_path;	  /* a path in use has been withdrawn since then */
	bool replanned;	  /* a plan has changed its slots, and its routes have yet to follow */

	struct dcm_refusal refusal; /* why the last plan moved no more of it */
	double estimate_bps;	    /* for each of its routes, from the latest estimate */
};

struct dcm_explicit_entry {
	enum dcm_reason tunnel_fault; /* why the IGP could not put it on its destination's paths */
};

static inline struct dcm_explicit *dcm_explicit(const struct dcm_context *ctx)
{
	return ctx->state;
}

static inline struct dcm_explicit_port *dcm_explicit_port(const struct dcm_context *ctx,
							  const struct dcm_port *port)
{
	return dcm_port_state(ctx, port);
}

static inline struct dcm_explicit_destination *
dcm_explicit_destination(const struct dcm_context *ctx, const struct dcm_destination *destination)
{
	return dcm_destination_state(ctx, destination);
}

static inline struct dcm_explicit_destination *
dcm_explicit_destination_of(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	return dcm_destination_state(ctx, dcm_view_destination(&ctx->view, entry));
}

static inline struct dcm_explicit_entry *dcm_explicit_entry(const struct dcm_context *ctx,
							    const struct dcm_entry *entry)
{
	return dcm_entry_state(ctx, entry);
}

/* A port's load, with the moves that its samples cannot show yet. */
static inline double dcm_explicit_level_bps(const struct dcm_context *ctx,
					    const struct dcm_port *port, uint64_t now_ms)
{
	return dcm_ledger_read(&dcm_explicit(ctx)->ledger, ctx, port->config.id,
			       dcm_monitor_current_bps(&port->monitor), now_ms)
		.level_bps;
}

/* A plan may be applied only if this number has not changed since the plan was made. */
static inline uint64_t dcm_explicit_generation(const struct dcm_context *ctx)
{
	return dcm_offloads_generation(ctx->offloads) + dcm_verify_fault_count(ctx->verifier) +
	       dcm_explicit(ctx)->withdrawals;
}

#endif /* DCM_EXPLICIT_STATE_H */
