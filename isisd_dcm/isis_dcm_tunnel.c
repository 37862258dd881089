// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_tunnel.h"

#include "isisd_dcm/isis_dcm_area.h"

#include "isisd/isis_sr.h"

#include "igp_dcm/core/sids.h"
#include "isisd_dcm/isis_dcm_backup.h"
#include "isisd_dcm/isis_dcm_spf.h"
#include "isisd_dcm/isis_dcm_srv6.h"
#include "isisd_dcm/isis_dcm_view.h"

/*
 * Returns the label that the exit expects under its node SID. That is the prefix's label, as the
 * exit's neighbour would send it.
 */
static mpls_label_t label_at_exit(struct isis_area *area, const struct dcm_route_key *key,
				  const struct dcm_target *target)
{
	uint8_t sysid[ISIS_SYS_ID_LEN];
	struct isis_route_info *route;

	if (target->own_sid || target->unlabelled)
		return MPLS_LABEL_IMPLICIT_NULL;
	route = isis_dcm_find_route(area, target->topology, key);
	if (!route)
		return MPLS_INVALID_LABEL;
	if (!route->sr_algo[key->algorithm].present)
		return MPLS_LABEL_IMPLICIT_NULL;
	isis_dcm_node_sysid(target->exit, sysid);
	return sr_prefix_out_label(&area->lspdb[isis_dcm_topology_level(target->topology) - 1],
				   isis_dcm_topology_family(target->topology),
				   &route->sr_algo[key->algorithm].sid, sysid, true);
}

static size_t labelled_nexthops(const struct isis_route_info *route,
				struct igp_dcm_nexthop *nexthops)
{
	const struct isis_nexthop *nexthop;
	struct listnode *node;
	size_t count = 0;

	if (!route || listcount(route->nexthops) > DCM_MAX_HOPS)
		return 0;

	for (ALL_LIST_ELEMENTS_RO(route->nexthops, node, nexthop)) {
		if (!nexthop->sr.present)
			return 0;
		nexthops[count] = (struct igp_dcm_nexthop){
			.hop = isis_dcm_hop(nexthop),
			.family = nexthop->family,
			.gateway = nexthop->ip,
		};
		igp_dcm_labels_add(&nexthops[count].labels, nexthop->sr.label);
		count++;
	}
	return count;
}

static size_t ofa_tunnel(const struct isis_dcm *state, const struct dcm_route_key *key,
			 const struct dcm_target *target, struct igp_dcm_nexthop *nexthops)
{
	struct dcm_route_key ofa_key;

	if (!igp_dcm_sids_ofa_key(&state->sids[target->topology], key, target, &ofa_key))
		return 0;
	return labelled_nexthops(isis_dcm_find_route(state->area, target->topology, &ofa_key),
				 nexthops);
}

size_t isis_dcm_tunnel(struct igp_dcm *dcm, const struct dcm_route_key *key,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthops)
{
	const struct isis_dcm *state = dcm->igp;
	size_t count;

	if (target->type == DCM_TARGET_BACKUP)
		return isis_dcm_backup_tunnel(isis_dcm_find_tree(state->area, target->topology, 0),
					      key, target, nexthops);
	if (dcm_config_uses_srv6(&dcm->settings.engine))
		return isis_dcm_srv6_tunnel(state, target, nexthops);
	if (target->type == DCM_TARGET_PRIMARY)
		return labelled_nexthops(isis_dcm_find_route(state->area, target->topology, key),
					 nexthops);
	if (target->type == DCM_TARGET_OFA)
		count = ofa_tunnel(state, key, target, nexthops);
	else
		count = isis_dcm_first_hop(state->area, target,
					   isis_dcm_topology_family(target->topology), nexthops);
	return igp_dcm_tunnel_add_labels(nexthops, count, target,
					 label_at_exit(state->area, key, target));
}

static bool block_has(uint32_t lower_bound, uint32_t size, mpls_label_t label)
{
	return label >= lower_bound && label - lower_bound < size;
}

static bool blocks_have(const struct isis_lsp *lsp, mpls_label_t label)
{
	const struct isis_router_cap *cap = lsp->tlvs ? lsp->tlvs->router_cap : NULL;

	return cap && (block_has(cap->srgb.lower_bound, cap->srgb.range_size, label) ||
		       block_has(cap->srlb.lower_bound, cap->srlb.range_size, label));
}

static bool is_segment_of(struct isis_area *area, const uint8_t *sysid, mpls_label_t label)
{
	for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
		const struct isis_lsp *lsp = isis_root_system_lsp(&area->lspdb[level - 1], sysid);
		const struct isis_lsp *fragment;
		struct listnode *node;

		if (!lsp)
			continue;
		if (blocks_have(lsp, label))
			return true;
		for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
			if (blocks_have(fragment, label))
				return true;
	}
	return false;
}

bool isis_dcm_is_segment(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label)
{
	struct isis_area *area = isis_dcm_area(dcm);
	const struct isis_adjacency *adjacency;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(area->adjacency_list, node, adjacency))
		if (adjacency->circuit->interface->ifindex == ifindex &&
		    is_segment_of(area, adjacency->sysid, label))
			return true;
	return false;
}
