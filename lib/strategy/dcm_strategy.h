// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/strategy/ says what a strategy is, and holds what all strategies share. It owns no state. Each
 * strategy has a folder below this one, and a row in lib/base/dcm_strategies.h.
 *
 *   dcm_strategy  the ops that a strategy provides, and the context that it is given
 *   dcm_view      what a strategy may read
 *   dcm_rules     the rules that every strategy obeys
 *   dcm_demand    what a link would carry if nothing had been moved off it
 *   dcm_detour    one detour, and how to find the shortest
 *   dcm_track     follows one detour for each destination, for the strategies that use only one
 *
 * The engine calls a strategy in two ways. A review follows any event that could make an offload
 * unsafe. In it, the strategy brings its paths up to date, and says for each offload whether it may
 * stay. A round follows a timer, and is where the strategy moves traffic.
 */
#ifndef DCM_STRATEGY_H
#define DCM_STRATEGY_H

#include "lib/base/dcm_random.h"
#include "lib/route/dcm_offload.h"
#include "lib/strategy/dcm_detour.h"
#include "lib/strategy/dcm_view.h"
#include "lib/verify/dcm_verify.h"

/* Why no more traffic moves. A reason of NONE means that nothing stands in the way. */
struct dcm_refusal {
	enum dcm_reason reason;
	uint32_t link;	   /* the link that the reason is about, or DCM_NO_INDEX */
	uint64_t until_ms; /* when the reason will pass by itself, or 0 if that is not known */
};

static inline struct dcm_refusal dcm_refuse_link(enum dcm_reason reason, uint32_t link)
{
	return (struct dcm_refusal){ .reason = reason, .link = link };
}

static inline struct dcm_refusal dcm_refuse(enum dcm_reason reason)
{
	return dcm_refuse_link(reason, DCM_NO_INDEX);
}

static inline struct dcm_refusal dcm_refuse_until(enum dcm_reason reason, uint64_t until_ms)
{
	return (struct dcm_refusal){ .reason = reason, .link = DCM_NO_INDEX, .until_ms = until_ms };
}

static inline struct dcm_refusal dcm_allow(void)
{
	return dcm_refuse(DCM_REASON_NONE);
}

/* All that a strategy can reach. The engine makes one for each set of ops, and keeps it for life. */
struct dcm_context {
	const struct dcm_strategy_ops *ops;
	struct dcm_view view;

	/* The parts through which it acts. */
	struct dcm_offloads *offloads;
	struct dcm_verifier *verifier;
	struct dcm_history *history;
	struct dcm_random *random;

	/* Its private state, of the sizes that its ops give. All of it starts as zeroes. */
	void *state;
	struct dcm_extension port_state;
	struct dcm_extension destination_state;
	struct dcm_extension entry_state;
};

static inline void *dcm_port_state(const struct dcm_context *ctx, const struct dcm_port *port)
{
	return dcm_extension_get(&ctx->port_state, port->extensions);
}

static inline void *dcm_destination_state(const struct dcm_context *ctx,
					  const struct dcm_destination *destination)
{
	return dcm_extension_get(&ctx->destination_state, destination->extensions);
}

static inline void *dcm_entry_state(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	return dcm_extension_get(&ctx->entry_state, dcm_entry_extensions(ctx->view.table, entry));
}

/* When a strategy wants its next round. The scheduler may bring that forward after an event. */
struct dcm_next_round {
	uint64_t at_ms;

	/*
	 * If this is not 0, it replaces `at_ms`: a step has been taken, and its effect takes this
	 * long to show. The scheduler adds jitter, and no review brings the next round forward.
	 */
	uint64_t settle_ms;
};

struct dcm_strategy_ops {
	/* Its private state for the router, and for each port, destination and route. */
	size_t state_size;
	size_t port_size;
	size_t destination_size;
	size_t entry_size;

	/* Optional. These free what that state points to. */
	void (*state_fini)(void *state);
	void (*destination_fini)(void *state);

	/* The first part of a review: brings the paths up to date. */
	void (*refresh)(const struct dcm_context *ctx, uint64_t now_ms);

	/*
	 * The second part, for each offloaded route whose ports and filter still allow it. Returns
	 * why the offload must end, or NONE after filling in `check`. It may reduce the offload.
	 */
	enum dcm_reason (*keep)(const struct dcm_context *ctx, const struct dcm_entry *entry,
				struct dcm_tunnel_check *check, uint64_t now_ms);

	/* Moves traffic, and commits what it has moved with dcm_offloads_commit_round(). */
	struct dcm_next_round (*round)(const struct dcm_context *ctx, uint64_t now_ms);

	/* The offloads have all been ended, for a new strategy or mode. It must forget its paths. */
	void (*reset)(const struct dcm_context *ctx);

	/* Questions, which must change nothing. */

	/* Whether more traffic should leave a port. */
	bool (*needs_step)(const struct dcm_context *ctx, const struct dcm_port *port,
			   uint64_t now_ms);

	/* Fills in the detours of an offloaded route, with the slots on each as its weight. */
	void (*detours)(const struct dcm_context *ctx, const struct dcm_entry *entry,
			struct dcm_split *split);

	/* For `show`: why no more of a route moves, given that dcm_rules_route() allows it. */
	struct dcm_refusal (*explain)(const struct dcm_context *ctx, const struct dcm_entry *entry,
				      const struct dcm_port *port, uint64_t now_ms);

	/*
	 * For `show`: the main detour that a route has. With `search`, it may also find the one that
	 * the route would take off `port`. If it returns true, the caller frees detour->path.
	 */
	bool (*find_detour)(const struct dcm_context *ctx, const struct dcm_entry *entry,
			    uint32_t port, bool search, struct dcm_detour *detour);

	/*
	 * Optional. The signature of the one detour that the strategy has for a route. For as long
	 * as that stays the same, the verifier remembers what the detour's probes have shown.
	 */
	uint64_t (*path_signature)(const struct dcm_context *ctx, const struct dcm_entry *entry);

	/* Events, all optional. Only the strategy that runs gets these three. */

	void (*configured)(const struct dcm_context *ctx);
	void (*phase_changed)(const struct dcm_context *ctx, const struct dcm_port *port,
			      uint64_t now_ms);

	/* A port has a new load. Returns whether that calls for a review, and so for a round. */
	bool (*sampled)(const struct dcm_context *ctx, const struct dcm_port *port);

	/* Every strategy gets these two, since one that has stopped may still hold links or a plan. */

	/* The host has replaced a topology's graph. Either graph may be NULL. */
	void (*topology_changed)(const struct dcm_context *ctx, uint8_t topology,
				 const struct dcm_graph *old, const struct dcm_graph *new,
				 uint64_t now_ms);

	/* The host has run a plan. Returns the time of the next round, or DCM_NEVER to leave it. */
	uint64_t (*planned)(const struct dcm_context *ctx, struct dcm_plan *plan, uint64_t now_ms);
};

#endif /* DCM_STRATEGY_H */
