// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_locators.h"

#include "table.h"

#include "lib/base/dcm_array.h"

DEFINE_MTYPE_STATIC(DCM, DCM_LOCATORS, "DCM SRv6 locators");

static bool decapsulates(uint16_t behavior, int family)
{
	if (behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT46 ||
	    behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT46_USID)
		return true;
	if (family == AF_INET)
		return behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT4 ||
		       behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT4_USID;
	return behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT6 ||
	       behavior == SRV6_ENDPOINT_BEHAVIOR_END_DT6_USID;
}

/* RFC 9352 section 7.2: a SID outside its locator is ignored. */
static void read_sids(const struct isis_srv6_locator_tlv *locator, int family,
		      struct isis_dcm_exit_sid *exit)
{
	const struct isis_item *item = locator->subtlvs ? locator->subtlvs->srv6_end_sids.head
							: NULL;

	for (; item; item = item->next) {
		const struct isis_srv6_end_sid_subtlv *sid = (const void *)item;
		const struct prefix_ipv6 host = { AF_INET6, IPV6_MAX_BITLEN, sid->sid };

		if (!prefix_match(&locator->prefix, &host))
			continue;
		if (decapsulates(sid->behavior, family))
			exit->sid = sid->sid;
		else if (sid->behavior == SRV6_ENDPOINT_BEHAVIOR_END ||
			 sid->behavior == SRV6_ENDPOINT_BEHAVIOR_END_NEXT_CSID)
			exit->end = sid->sid;
	}
}

struct reader {
	struct isis_dcm_locators *locators;
	const struct isis_dcm_view *view;
	uint64_t node;
	/*
	 * The router can decapsulate a packet that has a routing header (RFC 9352 section 4.4).
	 * zebra always adds that header.
	 */
	bool takes_srh;

	/* A darr of every locator, by which we find those that several routers share. */
	struct isis_dcm_exit_sid *all;
};

static void read_locator(struct reader *reader, const struct isis_srv6_locator_tlv *locator)
{
	struct isis_dcm_exit_sid exit = { .node = reader->node, .algorithm = locator->algorithm };

	prefix_copy(&exit.locator, &locator->prefix);
	if (locator->algorithm >= DCM_FLEX_FIRST)
		route_node_get(reader->locators->prefixes, &exit.locator)->info = reader->locators;
	if (reader->takes_srh)
		read_sids(locator, reader->view->family, &exit);
	darr_push_mt(reader->all, exit, MTYPE_DCM_LOCATORS);
}

static void read_mt(struct reader *reader, struct isis_lsp *fragment, uint16_t mtid)
{
	const struct isis_item_list *list;

	if (!fragment->tlvs || !fragment->hdr.rem_lifetime)
		return;
	list = isis_lookup_mt_items(&fragment->tlvs->srv6_locator, mtid);
	for (const struct isis_item *item = list ? list->head : NULL; item; item = item->next) {
		const struct isis_srv6_locator_tlv *locator = (const void *)item;

		if (mtid == reader->view->mtid || locator->algorithm == SR_ALGORITHM_SPF)
			read_locator(reader, locator);
	}
}

/* isisd puts algorithm 0's locator in the standard MT, whichever MT IPv6 uses. */
static void read_fragment(struct reader *reader, struct isis_lsp *fragment)
{
	read_mt(reader, fragment, reader->view->mtid);
	if (reader->view->mtid != ISIS_MT_STANDARD)
		read_mt(reader, fragment, ISIS_MT_STANDARD);
}

/* A router with a limit of 0 is on no explicit path, so its limit does not apply to the others. */
static void lower_limit(struct isis_dcm_locators *locators, uint32_t limit)
{
	if (limit && (!locators->segment_limit || limit < locators->segment_limit))
		locators->segment_limit = limit;
}

static void read_router(struct reader *reader, struct isis_lsp *lsp)
{
	const struct isis_router_cap *capability = isis_dcm_capability(lsp);
	const struct isis_srv6_msd *msd = capability ? &capability->srv6_msd : NULL;
	struct isis_lsp *fragment;
	struct listnode *node;

	reader->node = isis_dcm_node_id(lsp->hdr.lsp_id, 0);
	reader->takes_srh = msd && msd->max_end_d_msd;
	if (msd) {
		lower_limit(reader->locators, msd->max_end_d_msd);
		lower_limit(reader->locators,
			    msd->max_seg_left_msd ? msd->max_seg_left_msd + 1U : 0);
	}
	read_fragment(reader, lsp);
	for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
		read_fragment(reader, fragment);
}

static int compare_prefixes(const void *left, const void *right)
{
	const struct isis_dcm_exit_sid *a = left;
	const struct isis_dcm_exit_sid *b = right;

	return prefix_cmp(&a->locator, &b->locator);
}

static int compare_nodes(const void *left, const void *right)
{
	const struct isis_dcm_exit_sid *a = left;
	const struct isis_dcm_exit_sid *b = right;

	return a->node != b->node ? dcm_compare(a->node, b->node)
				  : dcm_compare(a->algorithm, b->algorithm);
}

static int compare_nodes_then_prefixes(const void *a, const void *b)
{
	int order = compare_nodes(a, b);

	return order ? order : compare_prefixes(a, b);
}

/*
 * Drops the locators that several routers share. Such a locator leads to the nearest of them, which
 * need not know the SID that another has advertised.
 */
static void keep_usable(struct reader *reader)
{
	struct isis_dcm_locators *locators = reader->locators;
	const struct isis_dcm_exit_sid *all = reader->all;

	dcm_array_sort(reader->all, darr_len(reader->all), sizeof(*all), compare_prefixes);
	for (size_t first = 0, end = 0; first < darr_len(reader->all); first = end) {
		bool shared = false;

		for (; end < darr_len(reader->all) && !compare_prefixes(&all[first], &all[end]);
		     end++)
			shared |= compare_nodes(&all[first], &all[end]) != 0;
		if (!shared && !IN6_IS_ADDR_UNSPECIFIED(&all[first].sid))
			darr_push_mt(locators->sids, all[first], MTYPE_DCM_LOCATORS);
	}
	dcm_array_sort(locators->sids, darr_len(locators->sids), sizeof(*all),
		       compare_nodes_then_prefixes);
}

void isis_dcm_locators_read(struct isis_dcm_locators *locators, const struct isis_dcm_view *view)
{
	struct reader reader = { .locators = locators, .view = view };
	struct isis_lsp *lsp;

	isis_dcm_locators_clear(locators);
	locators->prefixes = route_table_init();
	frr_each (lspdb, view->lspdb, lsp)
		if (isis_dcm_view_has(view, lsp) && !LSP_PSEUDO_ID(lsp->hdr.lsp_id))
			read_router(&reader, lsp);
	keep_usable(&reader);
	darr_free(reader.all);
}

void isis_dcm_locators_clear(struct isis_dcm_locators *locators)
{
	darr_free(locators->sids);
	route_table_finish(locators->prefixes);
	memset(locators, 0, sizeof(*locators));
}

/* Returns the index of a router's first SID, or of the place where it would be. */
static size_t first_of(const struct isis_dcm_locators *locators, uint64_t node)
{
	size_t low = 0;

	for (size_t high = darr_len(locators->sids); low < high;) {
		size_t middle = (low + high) / 2;

		if (locators->sids[middle].node < node)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct isis_dcm_exit_sid *isis_dcm_locators_find(const struct isis_dcm_locators *locators,
						       uint64_t node, int algorithm)
{
	for (size_t i = first_of(locators, node);
	     i < darr_len(locators->sids) && locators->sids[i].node == node; i++)
		if (algorithm < 0 || locators->sids[i].algorithm == algorithm)
			return &locators->sids[i];
	return NULL;
}

void isis_dcm_locators_describe_node(const struct isis_dcm_locators *locators,
				     struct dcm_node *node)
{
	for (size_t i = first_of(locators, node->id);
	     i < darr_len(locators->sids) && locators->sids[i].node == node->id; i++)
		if (dcm_algorithm_has(&node->algorithms, locators->sids[i].algorithm))
			dcm_algorithm_add(&node->node_sids, locators->sids[i].algorithm);
}

bool isis_dcm_locators_cover(const struct isis_dcm_locators *locators, const struct prefix *prefix)
{
	struct route_node *node = locators->prefixes && prefix->family == AF_INET6
					  ? route_node_match(locators->prefixes, prefix)
					  : NULL;

	if (node)
		route_unlock_node(node);
	return node != NULL;
}

/* Copies a SID to `segment`. Returns whether it is an unprotected End.X SID of algorithm 0. */
static bool to_segment(uint8_t flags, uint8_t algorithm, uint16_t behavior,
		       const struct in6_addr *sid, struct dcm_segment *segment)
{
	memcpy(segment->words, sid, sizeof(segment->words));
	return !(flags & ~EXT_SUBTLV_LINK_SRV6_ENDX_SID_PFLG) && algorithm == SR_ALGORITHM_SPF &&
	       (behavior == SRV6_ENDPOINT_BEHAVIOR_END_X ||
		behavior == SRV6_ENDPOINT_BEHAVIOR_END_X_NEXT_CSID);
}

void isis_dcm_locators_read_link(const struct isis_ext_subtlvs *ext, struct dcm_link *link,
				 struct dcm_graph *graph)
{
	for (const struct isis_srv6_endx_sid_subtlv *sid = (const void *)ext->srv6_endx_sid.head;
	     sid && !link->has_segment; sid = sid->next)
		link->has_segment = to_segment(sid->flags, sid->algorithm, sid->behavior, &sid->sid,
					       &link->segment);

	for (const struct isis_srv6_lan_endx_sid_subtlv *sid =
		     (const void *)ext->srv6_lan_endx_sid.head;
	     sid; sid = sid->next) {
		struct dcm_lan_segment lan = { .from = link->from,
					       .pseudonode = link->to,
					       .neighbor = isis_dcm_node_id(sid->neighbor_id, 0) };

		if (to_segment(sid->flags, sid->algorithm, sid->behavior, &sid->sid, &lan.segment))
			dcm_graph_add_lan_segment(graph, &lan);
	}
}
