// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The CQI draft's flow table, as far as Linux lets it be steered. The kernel hashes each flow to
 * one of 256 buckets, and a table says how many of them each equal-cost port holds. Those ports are
 * the table's members. The kernel itself chooses which buckets a member holds.
 */
#ifndef DCM_FLOW_TABLE_H
#define DCM_FLOW_TABLE_H

#include "lib/base/dcm_types.h"

/* A member's weight in the kernel is its number of buckets, and has eight bits. */
#define DCM_BUCKETS 256

/* The buckets add up to DCM_BUCKETS. Each port keeps one, because a weight cannot be 0. */
struct dcm_flow_table {
	uint16_t count;
	uint32_t ports[DCM_MAX_HOPS]; /* ascending */
	uint16_t buckets[DCM_MAX_HOPS];
};

/*
 * Adds a port with no buckets, unless it is a member already. Returns false if the table is full.
 */
bool dcm_flow_table_add(struct dcm_flow_table *table, uint32_t port);

/* Returns a port's index in the table, or -1 if it is not a member. */
int dcm_flow_table_find(const struct dcm_flow_table *table, uint32_t port);

bool dcm_flow_table_same_ports(const struct dcm_flow_table *a, const struct dcm_flow_table *b);

/*
 * Rates a table for next hops that leave by `ports`: 0 if those are exactly its members, a higher
 * number the worse it fits, and -1 if it cannot be used. A table may have extra members, or lack
 * some, but not both. That happens for a moment when a link changes, as the kernel loses a member
 * before the IGP does, and regains it before the IGP has an adjacency there.
 */
int dcm_flow_table_misfit(const struct dcm_flow_table *table, const uint32_t *ports, size_t count);

/* How many more buckets a member has than in an even split. It is negative if it has fewer. */
int dcm_flow_table_excess(const struct dcm_flow_table *table, size_t place);
bool dcm_flow_table_is_even(const struct dcm_flow_table *table);

/*
 * Divides all buckets among the members. Those that are also in `old`, which may be NULL, keep
 * their proportions, and a new member gets their average.
 */
void dcm_flow_table_deal(struct dcm_flow_table *table, const struct dcm_flow_table *old);

/*
 * Replaces the weights of next hops, which leave by `ports`, with numbers of buckets. Next hops on
 * the same port divide its buckets by their old weights. If that port gains a bucket, one of them
 * gains it and the others do not change. A next hop whose port is no member gets one bucket.
 * `count` may be at most DCM_BUCKETS.
 */
void dcm_flow_table_weigh(const struct dcm_flow_table *table, const uint32_t *ports, size_t count,
			  uint32_t *weights);

#endif /* DCM_FLOW_TABLE_H */
