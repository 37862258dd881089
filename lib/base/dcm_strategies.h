// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The table of strategies. A strategy decides where the traffic of a congested link goes, and how
 * much of it moves.
 *
 * Code outside a strategy's folder never asks which strategy runs. It reads the property that it
 * depends on, from the row that dcm_config_strategy() returns.
 */
#ifndef DCM_STRATEGIES_H
#define DCM_STRATEGIES_H

#include <stdbool.h>

/* What the IGP must provide in order to carry a strategy's offloaded traffic. */
enum dcm_detour_kind {
	DCM_DETOUR_OFA,	     /* the shortest path in an offloading Flex-Algo (OFA) */
	DCM_DETOUR_EXPLICIT, /* a list of adjacency segments, which the engine chooses */
	DCM_DETOUR_BACKUP,   /* the route's own fast-reroute backup */
};

struct dcm_strategy {
	enum dcm_detour_kind detours;

	/* It cannot run unless both affinities are configured. */
	bool needs_affinities;

	/* All of its detours are tunnels, so links must accept labels and have the MTU for them. */
	bool needs_tunnels;

	/* It goes by the loads that other routers advertise, and so advertises this router's too. */
	bool reads_load;

	/* It solves a linear program, for which it measures or estimates each route's traffic. */
	bool optimizes;

	/* It moves some routes and leaves others, as the settings `selection` and `samples` say. */
	bool selects_routes;

	/* It takes small steps, and waits a whole offload interval after each has reached the FIB. */
	bool paced;

	/* It keeps control packets to an offloaded host route on the primary path. */
	bool spares_control;
};

/*
 * X(constant, name, ops, properties...). The first row is the default. `ops` names the strategy's
 * struct dcm_strategy_ops. Only the engine expands that column, so a program can link the settings
 * without the strategies. Rows that name the same ops share their state.
 */
/* clang-format off */
#define DCM_STRATEGIES(X) \
	X(STEPWISE, "stepwise", dcm_stepwise_ops, \
	  .detours = DCM_DETOUR_OFA, .needs_affinities = true, .needs_tunnels = true, \
	  .paced = true) \
	X(LOCAL, "local", dcm_explicit_ops, \
	  .detours = DCM_DETOUR_EXPLICIT, .needs_affinities = true, .needs_tunnels = true, \
	  .spares_control = true) \
	X(PROPORTIONAL, "proportional", dcm_explicit_ops, \
	  .detours = DCM_DETOUR_EXPLICIT, .needs_affinities = true, .needs_tunnels = true, \
	  .spares_control = true, .reads_load = true) \
	X(OPTIMAL, "optimal", dcm_explicit_ops, \
	  .detours = DCM_DETOUR_EXPLICIT, .needs_affinities = true, .needs_tunnels = true, \
	  .spares_control = true, .reads_load = true, .optimizes = true) \
	X(BACKUP, "backup", dcm_backup_ops, \
	  .detours = DCM_DETOUR_BACKUP, .spares_control = true, .selects_routes = true)
/* clang-format on */

#define DCM_STRATEGY_CONSTANT(constant, ...) DCM_STRATEGY_##constant,
enum dcm_strategy_type {
	DCM_STRATEGIES(DCM_STRATEGY_CONSTANT) DCM_STRATEGY_COUNT
};

/* Both are indexed by enum dcm_strategy_type, and are defined with the settings. */
extern const struct dcm_strategy dcm_strategies[DCM_STRATEGY_COUNT];
extern const char *const dcm_strategy_names[DCM_STRATEGY_COUNT];

#endif /* DCM_STRATEGIES_H */
