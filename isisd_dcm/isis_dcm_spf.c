// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_spf.h"

#include "srcdest_table.h"

#include "isisd/isis_spf_private.h"

struct isis_spftree *isis_dcm_find_tree(const struct isis_area *area, uint8_t topology,
					uint8_t algorithm)
{
	int tree = isis_dcm_topology_family(topology) == AF_INET ? SPFTREE_IPV4 : SPFTREE_IPV6;
	int level = isis_dcm_topology_level(topology);
	const struct isis_flex_algo_data *data;
	const struct flex_algo *flex_algo;

	if (!(area->is_type & level))
		return NULL;
	if (algorithm == SR_ALGORITHM_SPF)
		return area->spftree[tree][level - 1];
	flex_algo = flex_algo_lookup(area->flex_algos, algorithm);
	data = flex_algo ? flex_algo->data : NULL;
	return data ? data->spftree[tree][level - 1] : NULL;
}

struct isis_route_info *isis_dcm_tree_route(const struct isis_spftree *tree,
					    const struct prefix *prefix)
{
	struct route_node *node = tree ? srcdest_rnode_lookup(tree->route_table, prefix, NULL)
				       : NULL;
	struct isis_route_info *route;

	if (!node)
		return NULL;
	route = node->info;
	route_unlock_node(node);
	return route;
}

static struct isis_route_info *find_route(const struct isis_spftree *tree,
					  const struct prefix *prefix)
{
	struct isis_route_info *route = isis_dcm_tree_route(tree, prefix);

	return isis_dcm_route_is_active(route) ? route : NULL;
}

bool isis_dcm_is_rerouted(const struct isis_area *area, const struct prefix *prefix,
			  uint8_t algorithm)
{
	for (uint8_t topology = 0; topology < ISIS_DCM_TOPOLOGIES; topology++) {
		const struct isis_route_info *route;

		if (isis_dcm_topology_family(topology) != prefix->family)
			continue;
		route = find_route(isis_dcm_find_tree(area, topology, algorithm), prefix);
		if (route)
			return CHECK_FLAG(route->flag, ISIS_ROUTE_FLAG_SWITCHED);
	}
	return false;
}

struct isis_route_info *isis_dcm_find_route(const struct isis_area *area, uint8_t topology,
					    const struct dcm_route_key *key)
{
	struct prefix prefix;

	igp_dcm_key_to_prefix(key, &prefix);
	return find_route(isis_dcm_find_tree(area, topology, key->algorithm), &prefix);
}

static const struct isis_adjacency *find_adjacency(const struct isis_area *area,
						   const struct dcm_target *target)
{
	struct interface *ifp = if_lookup_by_index((ifindex_t)target->hop.port, area->isis->vrf_id);
	const struct isis_circuit *circuit = ifp ? circuit_scan_by_ifp(ifp) : NULL;
	const struct isis_adjacency *adjacency = NULL;
	uint8_t sysid[ISIS_SYS_ID_LEN];

	if (!circuit || circuit->state != C_STATE_UP)
		return NULL;
	isis_dcm_node_sysid(target->hop.neighbor, sysid);
	if (circuit->circ_type == CIRCUIT_T_P2P)
		adjacency = circuit->u.p2p.neighbor;
	else if (circuit->circ_type == CIRCUIT_T_BROADCAST)
		adjacency = isis_adj_lookup(
			sysid, circuit->u.bc.adjdb[isis_dcm_topology_level(target->topology) - 1]);
	return adjacency && adjacency->adj_state == ISIS_ADJ_UP &&
			       !memcmp(adjacency->sysid, sysid, sizeof(sysid))
		       ? adjacency
		       : NULL;
}

bool isis_dcm_first_hop(const struct isis_area *area, const struct dcm_target *target, int family,
			struct igp_dcm_nexthop *nexthop)
{
	const struct isis_adjacency *adjacency = find_adjacency(area, target);

	*nexthop = (struct igp_dcm_nexthop){ .hop = target->hop, .family = family };
	if (adjacency && nexthop->family == AF_INET && adjacency->ipv4_address_count)
		nexthop->gateway.ipv4 = adjacency->ipv4_addresses[0];
	else if (adjacency && nexthop->family == AF_INET6 && adjacency->ll_ipv6_count)
		nexthop->gateway.ipv6 = adjacency->ll_ipv6_addrs[0];
	else
		return false;
	return true;
}
