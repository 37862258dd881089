// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/engine/ owns struct dcm_engine, which holds one of each part and nothing else. It implements
 * the hosts' headers in lib/: it passes each event to the part that owns it, and passes on what that
 * part answers. No other folder sees this header, so no part can reach another through the engine.
 *
 *   dcm_parts      makes the parts, and connects them
 *   dcm_engine     takes the host's events, and runs reviews and rounds
 *   dcm_scheduler  decides when the next round and the next tick are due
 *   dcm_traffic    takes the host's measurements of each route's traffic
 *   dcm_split      answers the host's question of how to weight a route
 *   dcm_rebalance  passes the calls of lib/dcm_rebalance.h to the rebalancer
 *   dcm_status     copies the state out for display
 *   dcm_names      names links and paths for display
 *   dcm_findings   lists what is missing or risky
 */
#ifndef DCM_PARTS_H
#define DCM_PARTS_H

#include "lib/dcm_status.h"
#include "lib/engine/dcm_scheduler.h"
#include "lib/strategy/dcm_strategy.h"

struct dcm_engine {
	struct dcm_config config;
	struct dcm_random random;
	struct dcm_history history;

	struct dcm_topology topologies[DCM_MAX_TOPOLOGIES];
	struct dcm_claims claims;
	struct dcm_ports ports;
	struct dcm_table table;
	struct dcm_fib_queue fib;
	struct dcm_offloads *offloads;
	struct dcm_rebalancer *rebalancer;
	struct dcm_verifier *verifier;
	struct dcm_scheduler scheduler;

	/* One context for each different set of ops in the table of strategies. */
	struct dcm_context contexts[DCM_STRATEGY_COUNT];
	size_t context_count;
	const struct dcm_context *strategy; /* the one that runs */
};

const struct dcm_context *dcm_parts_context(const struct dcm_engine *engine,
					    enum dcm_strategy_type strategy);

#endif /* DCM_PARTS_H */
