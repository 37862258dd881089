// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_graph.h"

#include "jhash.h"

#include "isisd_dcm/isis_dcm_link.h"
#include "isisd_dcm/isis_dcm_locators.h"

/* The highest metric that SPF still uses (RFC 5305 section 3). Operators drain a link with it. */
#define LAST_RESORT_METRIC 0xfffffe

struct reader {
	const struct isis_dcm_view *view;
	struct dcm_graph *graph;
	uint64_t from;
	uint64_t other_areas; /* the level-1 areas of the node `from` */
	bool own;
	bool carries;
	bool has_segments;
	bool outdated;
};

/*
 * Finds out whether a router can carry our detours. Its list of algorithms does not say for which
 * data plane they are, and a router that has only the other one would drop the packets.
 */
static void read_dataplane(struct reader *reader, struct isis_lsp *lsp)
{
	const struct isis_router_cap *capability = isis_dcm_capability(lsp);
	bool srv6 = capability && capability->srv6_cap.is_srv6_capable;

	if (reader->view->locators) {
		reader->carries = srv6;
		reader->has_segments = srv6 && capability->srv6_msd.max_seg_left_msd;
	} else {
		reader->carries = !srv6 || capability->srgb.range_size;
	}
}

static bool is_overloaded(const struct isis_dcm_view *view, struct isis_lsp *lsp)
{
	const struct isis_mt_router_info *info;

	if (LSP_PSEUDO_ID(lsp->hdr.lsp_id))
		return false;
	if (view->mtid == ISIS_MT_IPV4_UNICAST)
		return ISIS_MASK_LSP_OL_BIT(lsp->hdr.lsp_bits);
	info = isis_tlvs_lookup_mt_router_info(lsp->tlvs, view->mtid);
	return !info || info->overload;
}

static void name_node(const struct isis_dcm_view *view, const struct isis_lsp *lsp, char *name,
		      size_t size)
{
	const struct isis_lsp *router = isis_root_system_lsp(view->lspdb, lsp->hdr.lsp_id);
	char pseudonode[sizeof(".00")];

	if (router && router->tlvs && router->tlvs->hostname)
		strlcpy(name, router->tlvs->hostname, size);
	else
		snprintfrr(name, size, "%pSY", lsp->hdr.lsp_id);
	if (LSP_PSEUDO_ID(lsp->hdr.lsp_id)) {
		(void)snprintf(pseudonode, sizeof(pseudonode), ".%02x",
			       LSP_PSEUDO_ID(lsp->hdr.lsp_id));
		strlcat(name, pseudonode, size);
	}
}

static bool has_adjacency(const struct isis_dcm_view *view, uint32_t ifindex)
{
	struct interface *ifp = if_lookup_by_index((ifindex_t)ifindex, view->area->isis->vrf_id);
	const struct isis_circuit *circuit = ifp ? circuit_scan_by_ifp(ifp) : NULL;

	return circuit && circuit->upadjcount[view->level - 1];
}

static void read_link(struct reader *reader, const struct isis_extended_reach *reach)
{
	struct dcm_link link = {
		.from = reader->from,
		.to = isis_dcm_node_id(reach->id, LSP_PSEUDO_ID(reach->id)),
		.metric = reach->metric,
		.drained = reach->metric >= LAST_RESORT_METRIC,
	};

	if (reach->subtlvs)
		isis_dcm_link_read(reader->view, reach->subtlvs, &link, reader->graph);
	if (reach->subtlvs && reader->has_segments)
		isis_dcm_locators_read_link(reach->subtlvs, &link, reader->graph);
	link.diverts &= reader->other_areas;
	if (!reader->carries)
		link.capacity_bps = 0;
	if (reader->own)
		link.port = (uint32_t)reach->ifindex;

	/* A detour over a lost adjacency must end now, however long the LSP is throttled. */
	if (reader->own && !has_adjacency(reader->view, link.port))
		reader->outdated = true;
	else
		dcm_graph_add_link(reader->graph, &link);
}

static void read_links(struct reader *reader, struct isis_lsp *fragment)
{
	uint16_t mtid = LSP_PSEUDO_ID(fragment->hdr.lsp_id) ? ISIS_MT_IPV4_UNICAST
							    : reader->view->mtid;
	const struct isis_item_list *list;

	if (!fragment->tlvs || !fragment->hdr.rem_lifetime)
		return;
	list = mtid == ISIS_MT_IPV4_UNICAST ? &fragment->tlvs->extended_reach
					    : isis_lookup_mt_items(&fragment->tlvs->mt_reach, mtid);
	for (const struct isis_item *item = list ? list->head : NULL; item; item = item->next)
		read_link(reader, (const struct isis_extended_reach *)item);
}

/*
 * Returns a level-2 router's area addresses, each hashed to one bit. Two routers that have a bit in
 * common may also be connected at level 1.
 */
static uint64_t level_1_areas(const struct isis_dcm_view *view, const struct isis_lsp *lsp)
{
	uint64_t areas = 0;

	for (const struct isis_area_address *address = (const void *)lsp->tlvs->area_addresses.head;
	     address && view->level == ISIS_LEVEL2; address = address->next)
		areas |= 1ULL << jhash(address->addr, address->len, 0) % 64;
	return areas;
}

static void read_node(struct reader *reader, const struct igp_dcm_sids *sids, struct isis_lsp *lsp)
{
	const struct isis_dcm_view *view = reader->view;
	struct isis_lsp *fragment;
	struct listnode *next;
	char name[DCM_NAME_SIZE];
	char sysid[ISO_SYSID_STRLEN];
	struct dcm_node node = {
		.id = isis_dcm_node_id(lsp->hdr.lsp_id, LSP_PSEUDO_ID(lsp->hdr.lsp_id)),
		.name = name,
		.pseudonode = LSP_PSEUDO_ID(lsp->hdr.lsp_id) != 0,
		.overloaded = is_overloaded(view, lsp),
		.other_areas = level_1_areas(view, lsp),
	};

	name_node(view, lsp, name, sizeof(name));
	snprintfrr(sysid, sizeof(sysid), "%pSY", lsp->hdr.lsp_id);
	node.avoided = igp_dcm_avoids(view->dcm, name, sysid);
	isis_dcm_algorithms(lsp, &node.algorithms);
	igp_dcm_sids_describe_node(sids, &node);
	if (view->locators)
		isis_dcm_locators_describe_node(view->locators, &node);
	dcm_graph_add_node(reader->graph, &node);

	reader->from = node.id;
	reader->other_areas = node.other_areas;
	reader->own = node.id == isis_dcm_node_id(view->area->isis->sysid, 0);
	read_dataplane(reader, lsp);
	read_links(reader, lsp);
	for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, next, fragment))
		read_links(reader, fragment);
}

static void read_definitions(const struct isis_dcm_view *view, struct dcm_graph *graph)
{
	struct flex_algo *algorithm;
	struct listnode *node;

	/*
	 * With narrow metrics no definition is usable. Those links carry no affinity, so isisd
	 * would route the OFA over them even when they are congested.
	 */
	if (view->area->oldmetric)
		return;

	for (ALL_LIST_ELEMENTS_RO(view->area->flex_algos->flex_algos, node, algorithm)) {
		struct dcm_definition definition = { .algorithm = algorithm->algorithm };
		const struct isis_router_cap_fad *elected = isis_flex_algo_elected_supported_level(
			algorithm->algorithm, view->area, view->level);

		if (!elected)
			continue;
		definition.metric_type = elected->fad.metric_type;
		definition.calculation_type = elected->fad.calc_type;
		igp_dcm_affinity_read(&elected->fad.admin_group_exclude_any,
				      &definition.exclude_any);
		igp_dcm_affinity_read(&elected->fad.admin_group_include_any,
				      &definition.include_any);
		igp_dcm_affinity_read(&elected->fad.admin_group_include_all,
				      &definition.include_all);
		dcm_graph_add_definition(graph, &definition);
	}
}

struct dcm_graph *isis_dcm_graph(const struct isis_dcm_view *view, const struct igp_dcm_sids *sids,
				 bool *outdated)
{
	struct reader reader = { .view = view, .graph = dcm_graph_new() };
	struct isis_lsp *lsp;

	frr_each (lspdb, view->lspdb, lsp)
		if (isis_dcm_view_has(view, lsp))
			read_node(&reader, sids, lsp);
	read_definitions(view, reader.graph);
	*outdated = reader.outdated;

	if (dcm_graph_seal(reader.graph))
		return reader.graph;
	dcm_graph_release(reader.graph);
	return NULL;
}
