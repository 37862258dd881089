// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/route/dcm_member.h"

uint32_t dcm_member_limit(const struct dcm_config *config, const struct dcm_member *member)
{
	double slots = config->max_offload_percent / (100 * member->slot_share);
	bool all = config->max_offload_percent == 100;
	/* With ECMP a member may have 63.5 slots, and moving all of them must round that up. */
	uint32_t limit = (uint32_t)(slots + (all ? 0.999 : 0.001));

	/*
	 * With SRv6 the last slot stays. A recursive route that has labels, or is of the other
	 * address family, can resolve only over a plain next hop.
	 */
	return limit - (all && dcm_config_uses_srv6(config));
}

uint32_t dcm_entry_moved_slots(const struct dcm_entry *entry)
{
	uint32_t slots = 0;

	for (size_t i = 0; i < entry->hop_count; i++)
		slots += entry->offload->slots[i];
	return slots;
}

/* One slot is given a weight equal to the number of next hops, so that every weight is whole. */
void dcm_entry_weigh(const struct dcm_entry *entry, const uint32_t *ports, struct dcm_split *split)
{
	for (size_t i = 0; i < entry->hop_count; i++) {
		struct dcm_member member;
		uint32_t taken;

		split->primary_weights[i] = dcm_entry_slots(entry);
		if (!dcm_member_get(entry, ports[i], &member))
			continue;
		taken = (member.moved * entry->hop_count + member.hop_count / 2) / member.hop_count;
		split->primary_weights[i] -= DCM_MIN(taken, dcm_entry_slots(entry));
	}
	for (uint32_t i = 0; i < split->detour_count; i++)
		split->detour_weights[i] *= entry->hop_count;
}
