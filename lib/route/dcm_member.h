// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A member is the part of a route that leaves by one port.
 *
 * A route's traffic is counted in slots, which its primary next hops share equally. An offload
 * takes whole slots from the member on a congested port, and gives them to its detours. Take an IPv4
 * route with one next hop on each of two ports. Each member has 63.5 of the 127 slots, so moving
 * one slot takes 1/63.5 of that route's traffic off the port.
 */
#ifndef DCM_MEMBER_H
#define DCM_MEMBER_H

#include "lib/route/dcm_table.h"

struct dcm_member {
	uint16_t index; /* of its first hop, among the route's hops */
	uint16_t hop_count;
	uint32_t moved;	    /* the slots that are on detours */
	double route_share; /* the member's share of the route's traffic, if ECMP is even */
	double slot_share;  /* one slot's share of the member's traffic */
};

static inline uint32_t dcm_entry_slots(const struct dcm_entry *entry)
{
	return entry->key.ip_version == 6 ? DCM_SLOTS_IPV6 : DCM_SLOTS_IPV4;
}

/* Returns false if the route has no next hop on that port. */
static inline bool dcm_member_get(const struct dcm_entry *entry, uint32_t port,
				  struct dcm_member *member)
{
	memset(member, 0, sizeof(*member));
	for (uint16_t i = entry->hop_count; i--;) {
		if (entry->hops[i].port != port)
			continue;
		member->index = i;
		member->hop_count++;
	}
	if (!member->hop_count)
		return false;
	member->moved = entry->offload ? entry->offload->slots[member->index] : 0;
	member->route_share = (double)member->hop_count / entry->hop_count;
	member->slot_share = (double)entry->hop_count /
			     (dcm_entry_slots(entry) * member->hop_count);
	return true;
}

/* The most slots that `max-offload` lets a member move. */
uint32_t dcm_member_limit(const struct dcm_config *config, const struct dcm_member *member);

/* The share of a member's traffic that is on detours, or in a dry run would be. */
static inline double dcm_member_moved_share(const struct dcm_member *member)
{
	return member->moved * member->slot_share;
}

/* The share of a member's traffic that the port still carries. In a dry run that is all of it. */
static inline double dcm_member_kept_share(const struct dcm_config *config,
					   const struct dcm_member *member)
{
	return config->dry_run ? 1 : 1 - dcm_member_moved_share(member);
}

/* The slots that an offloaded route has moved off all its ports together. */
uint32_t dcm_entry_moved_slots(const struct dcm_entry *entry);

/*
 * Turns the slots of an offloaded route into weights. `split` arrives with its detours, whose weights
 * are in slots. `ports` has the port of each primary next hop, in the order that the caller wants.
 */
void dcm_entry_weigh(const struct dcm_entry *entry, const uint32_t *ports, struct dcm_split *split);

#endif /* DCM_MEMBER_H */
