// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/tunnel.h"

void igp_dcm_labels_add(struct igp_dcm_labels *labels, mpls_label_t label)
{
	if (label != MPLS_LABEL_IMPLICIT_NULL && labels->count < IGP_DCM_MAX_LABELS)
		labels->stack[labels->count++] = label;
}

size_t igp_dcm_tunnel_add_labels(struct igp_dcm_nexthop *nexthops, size_t count,
				 const struct dcm_target *target, mpls_label_t exit_label)
{
	size_t segment_count = target->type == DCM_TARGET_OFA ? 0 : target->segment_count;

	if (exit_label == MPLS_INVALID_LABEL)
		return 0;
	for (size_t i = 0; i < count; i++) {
		for (size_t j = 0; j < segment_count; j++)
			igp_dcm_labels_add(&nexthops[i].labels, target->segments[j]->words[0]);
		igp_dcm_labels_add(&nexthops[i].labels, exit_label);
	}
	return count;
}

void igp_dcm_tunnel_describe(const struct igp_dcm_nexthop *nexthops, size_t count,
			     struct dcm_tunnel *tunnel)
{
	tunnel->hop_count = count;
	for (size_t i = 0; i < count; i++) {
		const struct igp_dcm_nexthop *nexthop = &nexthops[i];
		uint64_t signature = dcm_mix(nexthop->hop.port, nexthop->hop.neighbor);
		size_t words = nexthop->family == AF_INET ? 1 : 4;

		for (size_t j = 0; j < words; j++)
			signature = dcm_mix(signature, nexthop->gateway.ipv6.s6_addr32[j]);
		for (size_t j = 0; j < nexthop->labels.count; j++)
			signature = dcm_mix(signature, nexthop->labels.stack[j]);
		for (size_t j = 0; j < 4 * (size_t)nexthop->sids.count; j++)
			signature = dcm_mix(signature, nexthop->sids.list[j / 4].s6_addr32[j % 4]);
		tunnel->signature += signature;
		tunnel->hops[i] = nexthop->hop;
		tunnel->overhead = MAX(tunnel->overhead,
				       nexthop->labels.count * sizeof(mpls_lse_t) +
					       dcm_srv6_overhead(nexthop->sids.count));
	}
}
