// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An index of one plane's Flex-Algo prefix-SIDs.
 *
 * SPF keeps only a prefix's nearest advertisers. To know where an anycast label will lead once a
 * link is excluded, and that a node SID is not an anycast one, we need them all.
 */
#include "isisd_dcm/isis_dcm_private.h"

struct reader {
	struct isis_dcm_sids *sids;
	uint64_t node;
	struct dcm_algorithm_set node_algorithms;
	struct dcm_algorithm_set seen;
	uint8_t algorithms[DCM_ALGORITHMS];
	size_t algorithm_count;
};

static int compare_prefixes(const void *left, const void *right)
{
	const struct isis_dcm_sid *a = left;
	const struct isis_dcm_sid *b = right;

	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static int compare_nodes(const void *left, const void *right)
{
	const struct isis_dcm_sid *a = left;
	const struct isis_dcm_sid *b = right;

	if (a->exit.node != b->exit.node)
		return dcm_compare(a->exit.node, b->exit.node);
	return dcm_compare(a->key.algorithm, b->key.algorithm);
}

static int compare_nodes_then_prefixes(const void *a, const void *b)
{
	int order = compare_nodes(a, b);

	return order ? order : compare_prefixes(a, b);
}

/* The run of entries that compare equal to `key`. */
static size_t find_run(struct isis_dcm_sid *array, size_t count, const struct isis_dcm_sid *key,
		       int (*compare)(const void *, const void *), struct isis_dcm_sid **first)
{
	struct isis_dcm_sid *sid = dcm_array_find(key, array, count, sizeof(*key), compare);
	size_t length = 0;

	*first = sid;
	if (!sid)
		return 0;
	while (sid > array && !compare(sid - 1, key))
		*first = --sid;
	while (sid + length < array + count && !compare(sid + length, key))
		length++;
	return length;
}

static int read_sids(const struct prefix *prefix, uint32_t metric, bool external,
		     struct isis_subtlvs *subtlvs, void *arg)
{
	struct reader *reader = arg;
	struct isis_dcm_sids *sids = reader->sids;

	(void)external;
	for (struct isis_item *item = subtlvs ? subtlvs->prefix_sids.head : NULL; item;
	     item = item->next) {
		const struct isis_prefix_sid *psid = (struct isis_prefix_sid *)item;
		struct isis_dcm_sid sid = { .flags = psid->flags, .exit = { reader->node, metric } };

		/* Section 8: traffic for another area rides the border router's node SID. */
		if (psid->algorithm < DCM_FLEX_FIRST ||
		    CHECK_FLAG(psid->flags, ISIS_PREFIX_SID_READVERTISED) ||
		    !dcm_algorithm_has(&reader->node_algorithms, psid->algorithm))
			continue;
		igp_dcm_key_from_prefix(&sid.key, prefix, psid->algorithm);
		IGP_DCM_APPEND(MTYPE_DCM_ISIS, sids->by_prefix, sids->prefix_count, sid);

		if (!dcm_algorithm_has(&reader->seen, psid->algorithm))
			reader->algorithms[reader->algorithm_count++] = psid->algorithm;
		dcm_algorithm_add(&reader->seen, psid->algorithm);
	}
	return LSP_ITER_CONTINUE;
}

static int mark_partial(const struct prefix *prefix, uint32_t metric, bool external,
			struct isis_subtlvs *subtlvs, void *arg)
{
	struct reader *reader = arg;
	struct isis_dcm_sids *sids = reader->sids;
	struct isis_dcm_sid key = { 0 };

	(void)metric;
	(void)external;
	(void)subtlvs;
	igp_dcm_key_from_prefix(&key.key, prefix, 0);
	for (size_t i = 0; i < reader->algorithm_count; i++) {
		struct isis_dcm_sid *first;
		bool listed = false;
		size_t count;

		key.key.algorithm = reader->algorithms[i];
		count = find_run(sids->by_prefix, sids->prefix_count, &key, compare_prefixes, &first);
		for (size_t j = 0; j < count; j++)
			listed |= first[j].exit.node == reader->node;
		if (count && !listed)
			first->partial = true;
	}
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

void isis_dcm_sids_read(struct isis_dcm_sids *sids, const struct isis_dcm_view *view)
{
	struct reader reader = { .sids = sids };

	isis_dcm_sids_clear(sids);
	read_prefixes(view, &reader, read_sids);
	dcm_array_sort(sids->by_prefix, sids->prefix_count, sizeof(*sids->by_prefix),
		       compare_prefixes);
	if (sids->prefix_count)
		read_prefixes(view, &reader, mark_partial);

	/* isisd sets the node flag on any loopback address, shared or not. */
	for (size_t i = 0; i < sids->prefix_count; i++) {
		const struct isis_dcm_sid *sid = &sids->by_prefix[i];
		const struct isis_dcm_sid *first;
		size_t count = isis_dcm_sids_of_prefix(sids, &sid->key, &first);
		bool alone = count && CHECK_FLAG(sid->flags, ISIS_PREFIX_SID_NODE);

		for (size_t j = 0; alone && j < count; j++)
			alone = first[j].exit.node == sid->exit.node;
		if (alone)
			IGP_DCM_APPEND(MTYPE_DCM_ISIS, sids->by_node, sids->node_count, *sid);
	}
	dcm_array_sort(sids->by_node, sids->node_count, sizeof(*sids->by_node),
		       compare_nodes_then_prefixes);
}

void isis_dcm_sids_clear(struct isis_dcm_sids *sids)
{
	XFREE(MTYPE_DCM_ISIS, sids->by_prefix);
	XFREE(MTYPE_DCM_ISIS, sids->by_node);
	memset(sids, 0, sizeof(*sids));
}

size_t isis_dcm_sids_of_prefix(const struct isis_dcm_sids *sids, const struct dcm_route_key *key,
			       const struct isis_dcm_sid **first)
{
	const struct isis_dcm_sid wanted = { .key = *key };
	struct isis_dcm_sid *found;
	size_t count = find_run(sids->by_prefix, sids->prefix_count, &wanted, compare_prefixes,
				&found);

	*first = found;
	return count && !found->partial ? count : 0;
}

const struct isis_dcm_sid *isis_dcm_node_sid(const struct isis_dcm_sids *sids, uint64_t node,
					     uint8_t algorithm)
{
	const struct isis_dcm_sid wanted = { .key.algorithm = algorithm, .exit.node = node };
	struct isis_dcm_sid *first;

	find_run(sids->by_node, sids->node_count, &wanted, compare_nodes, &first);
	return first;
}
