// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_srv6.h"

#include "isisd/isis_route.h"
#include "isisd/isis_spf_private.h"

#include "igp_dcm/zebra/sampler.h"
#include "isisd_dcm/isis_dcm_spf.h"

static uint8_t ipv6_topology(uint8_t topology)
{
	return topology | 1;
}

uint32_t isis_dcm_srv6_segment_limit(const struct isis_dcm *state)
{
	uint32_t limit = MIN(state->area->srv6db.config.max_h_encaps_msd, IGP_DCM_MAX_SIDS);

	for (size_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++)
		if (state->locators[topology].segment_limit)
			limit = MIN(limit, state->locators[topology].segment_limit);
	return limit;
}

/* Unless all of these hold, the kernel could drop a packet that it has just encapsulated. */
static bool can_encapsulate(const struct isis_dcm *state)
{
	struct igp_dcm_sampler_status sampler;

	igp_dcm_sampler_get_status(&sampler);
	return state->area->srv6db.config.enabled && state->dcm->vrf_id == VRF_DEFAULT &&
	       sampler.has_host && sampler.host.srv6_source && sampler.host.ipv6_forwarding;
}

/*
 * Whether a route of algorithm 0, at least as specific as the locator, would take the SID's
 * traffic.
 */
static bool is_shadowed(const struct isis_area *area, const struct isis_dcm_exit_sid *exit)
{
	const struct prefix_ipv6 host = { AF_INET6, IPV6_MAX_BITLEN, exit->sid };
	bool shadowed = false;

	for (size_t level = 0; level < ISIS_LEVELS; level++) {
		const struct isis_spftree *tree = area->spftree[SPFTREE_IPV6][level];
		struct route_node *node = tree ? route_node_match(tree->route_table, &host) : NULL;

		if (!node)
			continue;
		shadowed |= node->p.prefixlen >= exit->locator.prefixlen;
		route_unlock_node(node);
	}
	return shadowed;
}

/*
 * Holds one of an OFA's equal-cost next hops to its own link. Linux looks up a next hop's first SID
 * once and caches the answer, so they could otherwise all end up on one link. The packet is sent by
 * way of the neighbour's End SID, or with no encapsulation if the neighbour is the exit.
 */
static void hold_to_link(const struct isis_dcm *state, const struct dcm_target *target,
			 struct igp_dcm_nexthop *nexthop)
{
	const struct isis_dcm_exit_sid *neighbor = isis_dcm_locators_find(
		&state->locators[target->topology], nexthop->hop.neighbor, target->ofa);
	const struct dcm_target direct = { .topology = target->topology, .hop = nexthop->hop };
	struct igp_dcm_nexthop bare;

	if (nexthop->hop.neighbor == target->exit) {
		if (isis_dcm_first_hop(state->area, &direct,
				       isis_dcm_topology_family(target->topology), &bare))
			*nexthop = bare;
	} else if (neighbor && !IN6_IS_ADDR_UNSPECIFIED(&neighbor->end) &&
		   isis_dcm_srv6_segment_limit(state) >= 2) {
		nexthop->sids = (struct igp_dcm_sid_list){
			.count = 2,
			.pinned = true,
			.list = { neighbor->end, nexthop->sids.list[0] },
		};
	}
}

static size_t ofa_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			 struct igp_dcm_nexthop *nexthops)
{
	const struct isis_dcm_exit_sid *exit = isis_dcm_locators_find(
		&state->locators[target->topology], target->exit, target->ofa);
	const struct isis_route_info *route = NULL;
	const struct isis_nexthop *nexthop;
	struct dcm_route_key key;
	struct listnode *node;
	size_t count = 0;

	if (!exit || is_shadowed(state->area, exit))
		return 0;
	igp_dcm_key_from_prefix(&key, &exit->locator, target->ofa);

	/* The kernel follows the locator's route, which is level 1's if that has one. */
	for (uint8_t topology = ipv6_topology(0);
	     !route && topology <= ipv6_topology(target->topology); topology += 2)
		route = isis_dcm_find_route(state->area, topology, &key);
	if (!route || listcount(route->nexthops) > DCM_MAX_HOPS)
		return 0;

	for (ALL_LIST_ELEMENTS_RO(route->nexthops, node, nexthop))
		nexthops[count++] = (struct igp_dcm_nexthop){
			.hop = isis_dcm_hop(nexthop),
			.family = AF_INET6,
			.gateway = nexthop->ip,
			.sids = { .count = 1, .list = { exit->sid } },
		};
	for (size_t i = 0; count > 1 && i < count; i++)
		hold_to_link(state, target, &nexthops[i]);
	return count;
}

/* The last End.X leads to the exit itself, so a SID from any of its locators will do. */
static size_t explicit_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			      struct igp_dcm_nexthop *nexthop)
{
	const struct isis_dcm_exit_sid *exit =
		isis_dcm_locators_find(&state->locators[target->topology], target->exit, -1);

	if (!exit || !isis_dcm_first_hop(state->area, target, AF_INET6, nexthop))
		return 0;
	for (size_t i = 0; i < target->segment_count; i++)
		memcpy(&nexthop->sids.list[i], target->segments[i]->words, sizeof(exit->sid));
	nexthop->sids.list[target->segment_count] = exit->sid;
	nexthop->sids.count = target->segment_count + 1;
	nexthop->sids.pinned = true;
	return 1;
}

/*
 * A probe of the primary path turns back at the exit's End SID, so it works even if decapsulation
 * does not.
 */
static size_t primary_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			     struct igp_dcm_nexthop *nexthop)
{
	const struct isis_dcm_exit_sid *exit =
		isis_dcm_locators_find(&state->locators[target->topology], target->exit, 0);

	if (!exit || IN6_IS_ADDR_UNSPECIFIED(&exit->end) ||
	    !isis_dcm_first_hop(state->area, target, AF_INET6, nexthop))
		return 0;
	nexthop->sids = (struct igp_dcm_sid_list){ .count = 1, .list = { exit->end } };
	return 1;
}

size_t isis_dcm_srv6_tunnel(const struct isis_dcm *state, const struct dcm_target *target,
			    struct igp_dcm_nexthop *nexthops)
{
	bool ofa = target->type == DCM_TARGET_OFA;

	if (target->type == DCM_TARGET_PRIMARY)
		return primary_tunnel(state, target, nexthops);
	if (!ofa && !target->segment_count)
		return isis_dcm_first_hop(state->area, target,
					  isis_dcm_topology_family(target->topology), nexthops);
	if (!can_encapsulate(state) ||
	    (ofa ? 1U : target->segment_count + 1U) > isis_dcm_srv6_segment_limit(state))
		return 0;
	return ofa ? ofa_tunnel(state, target, nexthops) : explicit_tunnel(state, target, nexthops);
}
