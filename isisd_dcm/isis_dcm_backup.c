// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_backup.h"

#include "srcdest_table.h"

#include "isisd/isis_lfa.h"
#include "isisd/isis_route.h"
#include "isisd/isis_spf_private.h"

#include "isisd_dcm/isis_dcm_spf.h"

static const struct isis_route_info *find_backup(const struct isis_spftree *tree,
						 const struct prefix *prefix)
{
	struct route_node *node = srcdest_rnode_lookup(tree->route_table_backup, prefix, NULL);
	const struct isis_route_info *route = node ? node->info : NULL;

	if (node)
		route_unlock_node(node);
	return route && CHECK_FLAG(route->flag, ISIS_ROUTE_FLAG_ACTIVE) ? route : NULL;
}

/*
 * Finds the router that has a remote LFA's PQ address. Only a host route to that address counts,
 * because LDP has a label for nothing else.
 */
static const struct isis_vertex *find_pq_node(struct isis_spftree *tree, struct in_addr address)
{
	static const enum vertextype types[] = { VTYPE_IPREACH_TE, VTYPE_IPREACH_INTERNAL };
	const struct prefix_pair host = {
		.dest = { .family = AF_INET, .prefixlen = IPV4_MAX_BITLEN, .u.prefix4 = address },
	};

	for (size_t i = 0; i < array_size(types); i++) {
		const struct isis_vertex *vertex = isis_find_vertex(&tree->paths, &host, types[i]);

		if (vertex && listcount(vertex->parents) == 1)
			return listnode_head(vertex->parents);
	}
	return NULL;
}

/*
 * A remote LFA is read from the SPF tree and not from the backup routes. Its route appears only
 * once LDP has answered, which is some time after each SPF.
 */
static struct dcm_backup remote_lfa(struct isis_spftree *tree, const struct rlfa *rlfa,
				    bool labelled)
{
	const struct isis_vertex_adj *first = listnode_head(rlfa->vertex->Adj_N);
	const struct isis_vertex *pq_node = find_pq_node(tree, rlfa->pq_address);

	/* Until the next SPF, this tree still points to an adjacency that is gone. */
	if (!first || !pq_node || !listnode_lookup(tree->area->adjacency_list, first->sadj->adj))
		return (struct dcm_backup){ 0 };
	return (struct dcm_backup){
		.hop = { (uint32_t)first->sadj->adj->circuit->interface->ifindex,
			 isis_dcm_node_id(first->sadj->id, 0) },
		/*
		 * isisd's stack is wrong for a labelled route, because it takes the prefix's label
		 * from the neighbour's SRGB and not from the PQ node's.
		 */
		.loose = !labelled,
		.release = isis_dcm_node_id(pq_node->N.id, 0),
	};
}

struct dcm_backup isis_dcm_backup(struct isis_spftree *tree, const struct prefix *prefix,
				  bool labelled)
{
	const struct rlfa wanted = { .prefix = *prefix };
	const struct rlfa *rlfa = rlfa_tree_const_find(&tree->lfa.remote.rlfas, &wanted);
	const struct isis_route_info *route = find_backup(tree, prefix);
	const struct isis_nexthop *first = route ? listnode_head(route->nexthops) : NULL;
	uint64_t neighbor = first ? isis_dcm_node_id(first->sysid, 0) : 0;

	if (rlfa)
		return remote_lfa(tree, rlfa, labelled);
	if (!first)
		return (struct dcm_backup){ 0 };
	return (struct dcm_backup){ { (uint32_t)first->ifindex, neighbor }, true, neighbor };
}

/*
 * Adds the labels of a loose backup: the whole stack for a remote LFA, or else the neighbour's
 * label for the prefix. A TI-LFA's repair list is never needed, since a TI-LFA is used loosely only
 * where its neighbour is a plain LFA.
 */
static bool add_labels(const struct isis_route_info *route, const struct isis_nexthop *backup,
		       const struct dcm_target *target, struct igp_dcm_nexthop *nexthop)
{
	const struct mpls_label_stack *stack = backup->label_stack;

	if (target->exit != target->hop.neighbor) {
		for (size_t i = 0; stack && i < stack->num_labels; i++)
			igp_dcm_labels_add(&nexthop->labels, stack->label[i]);
		return stack != NULL;
	}
	if (backup->sr.present)
		igp_dcm_labels_add(&nexthop->labels, backup->sr.label);
	nexthop->unlabelled = !backup->sr.present;
	return backup->sr.present || !route->sr_algo[SR_ALGORITHM_SPF].present;
}

size_t isis_dcm_backup_tunnel(struct isis_spftree *tree, const struct dcm_route_key *key,
			      const struct dcm_target *target, struct igp_dcm_nexthop *nexthop)
{
	const struct isis_route_info *primary;
	const struct isis_route_info *route;
	const struct isis_nexthop *backup;
	struct listnode *node;
	struct prefix prefix;

	if (!tree)
		return 0;
	igp_dcm_key_to_prefix(key, &prefix);
	primary = isis_dcm_find_route(tree->area, target->topology, key);
	route = find_backup(tree, &prefix);
	if (!primary || !route || !isis_dcm_first_hop(tree->area, target, prefix.family, nexthop))
		return 0;
	for (ALL_LIST_ELEMENTS_RO(route->nexthops, node, backup))
		if ((uint32_t)backup->ifindex == target->hop.port &&
		    isis_dcm_node_id(backup->sysid, 0) == target->hop.neighbor)
			return add_labels(primary, backup, target, nexthop);
	return 0;
}
