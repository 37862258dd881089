// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_levels.h"

#include "isisd/isis_route.h"
#include "isisd/isis_spf_private.h"

#include "isisd_dcm/isis_dcm_spf.h"

static bool has_nexthop(const struct isis_route_info *route, const struct isis_nexthop *wanted)
{
	const struct isis_nexthop *nexthop;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(route->nexthops, node, nexthop))
		if (nexthop->ifindex == wanted->ifindex &&
		    !memcmp(nexthop->sysid, wanted->sysid, ISIS_SYS_ID_LEN))
			return true;
	return false;
}

/* Whether the level-1 route `first` has a next hop that the level-2 route `second` lacks. */
static bool leaves_level_2(const struct isis_route_info *first,
			   const struct isis_route_info *second)
{
	const struct isis_nexthop *nexthop;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(first->nexthops, node, nexthop))
		if (!has_nexthop(second, nexthop))
			return true;
	return false;
}

/* `topology` is one of level 2. The same family at level 1 has the number two lower. */
static bool levels_disagree(const struct isis_dcm *state, uint8_t topology, uint8_t algorithm)
{
	const struct isis_area *area = state->area;
	const struct isis_spftree *tree = isis_dcm_find_tree(area, topology - 2, algorithm);

	for (struct route_node *node = tree ? route_top(tree->route_table) : NULL; node;
	     node = route_next(node)) {
		const struct isis_route_info *first = node->info;
		const struct isis_route_info *second;
		struct dcm_route_key key;

		if (!first || !CHECK_FLAG(first->flag, ISIS_ROUTE_FLAG_ACTIVE))
			continue;
		/* The tree has every prefix, but packets follow only its SIDs and locators. */
		if (!first->sr_algo[algorithm].present &&
		    !isis_dcm_locators_cover(&state->locators[topology], &node->p))
			continue;
		igp_dcm_key_from_prefix(&key, &node->p, algorithm);
		second = isis_dcm_find_route(area, topology, &key);
		if (second && leaves_level_2(first, second)) {
			route_unlock_node(node);
			return true;
		}
	}
	return false;
}

static bool diverts(const struct isis_dcm *state)
{
	if (state->area->is_type != IS_LEVEL_1_AND_2)
		return false;
	for (uint8_t topology = 2; topology < ISIS_DCM_TOPOLOGIES; topology++)
		for (unsigned int algorithm = DCM_FLEX_FIRST; algorithm < DCM_ALGORITHMS;
		     algorithm++)
			if (dcm_engine_is_ofa(state->dcm->engine, topology, algorithm) &&
			    levels_disagree(state, topology, algorithm))
				return true;
	return false;
}

static void on_change(struct event *event)
{
	struct isis_dcm *state = EVENT_ARG(event);

	state->levels.diverts = !state->levels.diverts;
	state->dcm->ops->readvertise(state->dcm);
}

/* The two levels run SPF at different times, so a difference counts only once it has lasted. */
void isis_dcm_levels_compare(struct isis_dcm *state)
{
	if (diverts(state) == state->levels.diverts)
		event_cancel(&state->levels.t_change);
	else
		event_add_timer_msec(master, on_change, state,
				     dcm_config_convergence_ms(&state->dcm->settings.engine),
				     &state->levels.t_change);
}
