// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/sids.h"

#include "lib/base/dcm_array.h"

DEFINE_MTYPE_STATIC(DCM, DCM_SIDS, "DCM prefix-SIDs");

static int compare_prefixes(const void *left, const void *right)
{
	const struct igp_dcm_sid *a = left;
	const struct igp_dcm_sid *b = right;

	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static int compare_nodes(const void *left, const void *right)
{
	const struct igp_dcm_sid *a = left;
	const struct igp_dcm_sid *b = right;

	if (a->exit.node != b->exit.node)
		return dcm_compare(a->exit.node, b->exit.node);
	return dcm_compare(a->key.algorithm, b->key.algorithm);
}

static int compare_nodes_then_prefixes(const void *a, const void *b)
{
	int order = compare_nodes(a, b);

	return order ? order : compare_prefixes(a, b);
}

/* Finds the first entry that compares equal to `key`, and returns how many do. */
static size_t find_run(struct igp_dcm_sid *array, size_t count, const struct igp_dcm_sid *key,
		       int (*compare)(const void *, const void *), struct igp_dcm_sid **first)
{
	struct igp_dcm_sid *sid = dcm_array_find(key, array, count, sizeof(*key), compare);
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

void igp_dcm_sids_add(struct igp_dcm_sids *sids, const struct igp_dcm_sid *sid)
{
	darr_push_mt(sids->by_prefix, *sid, MTYPE_DCM_SIDS);
	if (!memchr(sids->algorithms, sid->key.algorithm, sids->algorithm_count))
		sids->algorithms[sids->algorithm_count++] = sid->key.algorithm;
}

void igp_dcm_sids_sort(struct igp_dcm_sids *sids)
{
	dcm_array_sort(sids->by_prefix, darr_len(sids->by_prefix), sizeof(*sids->by_prefix),
		       compare_prefixes);
}

void igp_dcm_sids_note_advertiser(struct igp_dcm_sids *sids, const struct prefix *prefix,
				  uint64_t node)
{
	struct igp_dcm_sid key = { 0 };

	igp_dcm_key_from_prefix(&key.key, prefix, 0);
	for (size_t i = 0; i < sids->algorithm_count; i++) {
		struct igp_dcm_sid *first;
		bool listed = false;
		size_t count;

		key.key.algorithm = sids->algorithms[i];
		count = find_run(sids->by_prefix, darr_len(sids->by_prefix), &key, compare_prefixes,
				 &first);
		for (size_t j = 0; j < count; j++)
			listed |= first[j].exit.node == node;
		if (count && !listed)
			first->partial = true;
	}
}

void igp_dcm_sids_seal(struct igp_dcm_sids *sids)
{
	/* The node flag is no proof, because FRR sets it on a shared loopback address too. */
	for (size_t i = 0; i < darr_len(sids->by_prefix); i++) {
		const struct igp_dcm_sid *sid = &sids->by_prefix[i];
		const struct igp_dcm_sid *first;
		size_t count = igp_dcm_sids_of_prefix(sids, &sid->key, &first);
		bool alone = count && sid->node;

		for (size_t j = 0; alone && j < count; j++)
			alone = first[j].exit.node == sid->exit.node;
		if (alone)
			darr_push_mt(sids->by_node, *sid, MTYPE_DCM_SIDS);
	}
	dcm_array_sort(sids->by_node, darr_len(sids->by_node), sizeof(*sids->by_node),
		       compare_nodes_then_prefixes);
}

void igp_dcm_sids_clear(struct igp_dcm_sids *sids)
{
	darr_free(sids->by_prefix);
	darr_free(sids->by_node);
	memset(sids, 0, sizeof(*sids));
}

size_t igp_dcm_sids_of_prefix(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			      const struct igp_dcm_sid **first)
{
	const struct igp_dcm_sid wanted = { .key = *key };
	struct igp_dcm_sid *found;
	size_t count = find_run(sids->by_prefix, darr_len(sids->by_prefix), &wanted,
				compare_prefixes, &found);

	*first = found;
	return count && !found->partial ? count : 0;
}

const struct igp_dcm_sid *igp_dcm_node_sid(const struct igp_dcm_sids *sids, uint64_t node,
					   uint8_t algorithm)
{
	const struct igp_dcm_sid wanted = { .key.algorithm = algorithm, .exit.node = node };
	struct igp_dcm_sid *first;

	find_run(sids->by_node, darr_len(sids->by_node), &wanted, compare_nodes, &first);
	return first;
}

void igp_dcm_sids_describe_node(const struct igp_dcm_sids *sids, struct dcm_node *node)
{
	for (size_t i = 0; i < sids->algorithm_count; i++) {
		const struct igp_dcm_sid *sid = igp_dcm_node_sid(sids, node->id,
								 sids->algorithms[i]);

		if (!sid || !dcm_algorithm_has(&node->algorithms, sids->algorithms[i]))
			continue;
		dcm_algorithm_add(&node->node_sids, sids->algorithms[i]);
		node->other_areas |= sid->other_area;
	}
}

bool igp_dcm_sids_ofa_key(const struct igp_dcm_sids *sids, const struct dcm_route_key *key,
			  const struct dcm_target *target, struct dcm_route_key *ofa_key)
{
	const struct igp_dcm_sid *sid = igp_dcm_node_sid(sids, target->exit, target->ofa);

	*ofa_key = sid && !target->own_sid ? sid->key : *key;
	ofa_key->algorithm = target->ofa;
	return sid || target->own_sid;
}
