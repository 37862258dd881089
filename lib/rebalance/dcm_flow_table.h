// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The CQI draft's flow table, as far as Linux lets it be steered: how many hash buckets each of a
 * set of equal-cost ports holds. The kernel chooses which buckets those are.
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

/* Adds a port, without buckets, unless it is there. False if the table is full. */
bool dcm_flow_table_add(struct dcm_flow_table *table, uint32_t port);

/* A port's place, or -1. */
int dcm_flow_table_find(const struct dcm_flow_table *table, uint32_t port);

bool dcm_flow_table_same_ports(const struct dcm_flow_table *a, const struct dcm_flow_table *b);

/*
 * How well a table suits next hops that leave by `ports`: 0 if those are its ports, more the worse
 * it does, and -1 if not at all. The kernel loses a member before the IGP does, and regains it
 * before the IGP has an adjacency there, so a table may have more ports or else fewer.
 */
int dcm_flow_table_misfit(const struct dcm_flow_table *table, const uint32_t *ports, size_t count);

/* The buckets that the member at a place has beyond an even split; negative if it has fewer. */
int dcm_flow_table_excess(const struct dcm_flow_table *table, size_t place);
bool dcm_flow_table_is_even(const struct dcm_flow_table *table);

/* Deals the buckets. Ports that are in `old`, which may be NULL, keep their proportions. */
void dcm_flow_table_deal(struct dcm_flow_table *table, const struct dcm_flow_table *old);

/*
 * Turns the weights of next hops that leave by `ports` into buckets. Those on one port share its
 * buckets by their weights, and one bucket more for the port is one more for one of them.
 * One on another port gets the least. There may be at most DCM_BUCKETS of them.
 */
void dcm_flow_table_weigh(const struct dcm_flow_table *table, const uint32_t *ports, size_t count,
			  uint32_t *weights);

#endif /* DCM_FLOW_TABLE_H */
