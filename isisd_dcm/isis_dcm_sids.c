// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_sids.h"

DEFINE_MTYPE_STATIC(DCM, DCM_DIGESTS, "DCM digests of LSPs");

struct isis_dcm_digest {
	uint64_t version; /* changes whenever any of the router's fragments does */
	uint64_t prefixes;
};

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

		/*
		 * A SID from another area is skipped, because such traffic goes to the border
		 * router's node SID (section 8 of the draft).
		 */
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
	if (darr_len(sids->by_prefix))
		read_prefixes(view, &reader, note_advertiser);
	igp_dcm_sids_seal(sids);
}

static uint64_t fragment_version(const struct isis_lsp *lsp)
{
	uint64_t version = dcm_mix(LSP_FRAGMENT(lsp->hdr.lsp_id), lsp->hdr.seqno);

	return lsp->tlvs && lsp->hdr.rem_lifetime ? dcm_mix(version, lsp->hdr.checksum) : 0;
}

static uint64_t router_seed(const struct isis_dcm_view *view, const struct isis_lsp *lsp)
{
	return dcm_mix(view->mtid,
		       isis_dcm_node_id(lsp->hdr.lsp_id, LSP_PSEUDO_ID(lsp->hdr.lsp_id)));
}

static uint64_t router_version(const struct isis_dcm_view *view, const struct isis_lsp *lsp)
{
	uint64_t version = fragment_version(lsp);
	const struct isis_lsp *fragment;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
		version += fragment_version(fragment);
	return dcm_mix(router_seed(view, lsp), version);
}

static int digest_prefix(const struct prefix *prefix, uint32_t metric, bool external,
			 struct isis_subtlvs *subtlvs, void *arg)
{
	size_t words = prefix->family == AF_INET ? 1 : 4;
	uint64_t *digest = arg;

	(void)external;
	*digest = dcm_mix(dcm_mix(*digest, prefix->prefixlen), metric);
	for (size_t i = 0; i < words; i++)
		*digest = dcm_mix(*digest, prefix->u.val32[i]);
	for (struct isis_item *item = subtlvs ? subtlvs->prefix_sids.head : NULL; item;
	     item = item->next) {
		const struct isis_prefix_sid *psid = (struct isis_prefix_sid *)item;

		*digest = dcm_mix(dcm_mix(*digest, psid->algorithm), psid->flags);
	}
	return LSP_ITER_CONTINUE;
}

static uint64_t digest_router(const struct isis_dcm_view *view, struct isis_lsp *lsp)
{
	uint64_t digest = router_seed(view, lsp);
	struct dcm_algorithm_set algorithms;

	isis_dcm_algorithms(lsp, &algorithms);
	for (size_t i = 0; i < array_size(algorithms.words); i++)
		digest = dcm_mix(digest, algorithms.words[i]);
	isis_lsp_iterate_ip_reach(lsp, view->family, view->mtid, digest_prefix, &digest);
	return digest;
}

bool isis_dcm_digests_update(struct isis_dcm_digests *digests, const struct isis_dcm_view *view)
{
	struct isis_dcm_digests new = { 0 };
	struct isis_lsp *lsp;
	bool changed;

	frr_each (lspdb, view->lspdb, lsp) {
		size_t place = darr_len(new.routers);
		struct isis_dcm_digest digest;

		if (!isis_dcm_view_has(view, lsp))
			continue;
		digest.version = router_version(view, lsp);
		if (!lsp->own_lsp && place < darr_len(digests->routers) &&
		    digests->routers[place].version == digest.version)
			digest = digests->routers[place];
		else
			digest.prefixes = digest_router(view, lsp);
		darr_push_mt(new.routers, digest, MTYPE_DCM_DIGESTS);
		new.sum += digest.prefixes;
	}
	changed = new.sum != digests->sum;
	isis_dcm_digests_clear(digests);
	*digests = new;
	return changed;
}

void isis_dcm_digests_clear(struct isis_dcm_digests *digests)
{
	darr_free(digests->routers);
	memset(digests, 0, sizeof(*digests));
}
