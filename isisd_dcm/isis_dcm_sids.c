// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads one plane's Flex-Algo prefix-SIDs.
 */
#include "isisd_dcm/isis_dcm_private.h"

struct reader {
	struct igp_dcm_sids *sids;
	uint64_t node;
	struct dcm_algorithm_set node_algorithms;
};

static int read_sids(const struct prefix *prefix, uint32_t metric, bool external,
		     struct isis_subtlvs *subtlvs, void *arg)
{
	struct reader *reader = arg;

	(void)external;
	for (struct isis_item *item = subtlvs ? subtlvs->prefix_sids.head : NULL; item;
	     item = item->next) {
		const struct isis_prefix_sid *psid = (struct isis_prefix_sid *)item;
		struct igp_dcm_sid sid = { .exit = { reader->node, metric },
					   .node = CHECK_FLAG(psid->flags, ISIS_PREFIX_SID_NODE) };

		/* Section 8: traffic for another area rides the border router's node SID. */
		if (psid->algorithm < DCM_FLEX_FIRST ||
		    CHECK_FLAG(psid->flags, ISIS_PREFIX_SID_READVERTISED) ||
		    !dcm_algorithm_has(&reader->node_algorithms, psid->algorithm))
			continue;
		igp_dcm_key_from_prefix(&sid.key, prefix, psid->algorithm);
		igp_dcm_sids_add(reader->sids, &sid);
	}
	return LSP_ITER_CONTINUE;
}

static int note_advertiser(const struct prefix *prefix, uint32_t metric, bool external,
			   struct isis_subtlvs *subtlvs, void *arg)
{
	struct reader *reader = arg;

	(void)metric;
	(void)external;
	(void)subtlvs;
	igp_dcm_sids_note_advertiser(reader->sids, prefix, reader->node);
	return LSP_ITER_CONTINUE;
}

static void read_prefixes(const struct isis_dcm_view *view, struct reader *reader,
			  lsp_ip_reach_iter_cb visit)
{
	struct isis_lsp *lsp;

	frr_each (lspdb, view->lspdb, lsp) {
		if (!isis_dcm_view_has(view, lsp))
			continue;
		reader->node = isis_dcm_node_id(lsp->hdr.lsp_id, LSP_PSEUDO_ID(lsp->hdr.lsp_id));
		isis_dcm_algorithms(lsp, &reader->node_algorithms);
		isis_lsp_iterate_ip_reach(lsp, view->family, view->mtid, visit, reader);
	}
}

void isis_dcm_sids_read(struct igp_dcm_sids *sids, const struct isis_dcm_view *view)
{
	struct reader reader = { .sids = sids };

	igp_dcm_sids_clear(sids);
	read_prefixes(view, &reader, read_sids);
	igp_dcm_sids_sort(sids);
	if (sids->prefix_count)
		read_prefixes(view, &reader, note_advertiser);
	igp_dcm_sids_seal(sids);
}
