// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads an area's link-state database into its graph, its SIDs and its elected definitions.
 *
 * If a router describes one thing in several LSAs, the one with the lowest opaque ID counts (RFC
 * 7684 sections 2.1 and 3.1). The database is walked in the order of link-state ids, so that is the
 * one that is met first.
 */
#ifndef OSPF_FLEX_AREA_H
#define OSPF_FLEX_AREA_H

#include "ospfd_dcm/ospf_flex_state.h"

void ospf_flex_area_read(struct ospf_flex_area *area, const struct ospf_area *source);

/* Frees what was read. The area keeps its id and its place. */
void ospf_flex_area_clear(struct ospf_flex_area *area);

/* Each of these returns NULL if the area has no such router or definition. */
struct ospf_flex_router *ospf_flex_router_find(const struct ospf_flex_area *area, uint64_t id);
struct ospf_flex_election *ospf_flex_elected(const struct ospf_flex_area *area, uint8_t algorithm);

#endif /* OSPF_FLEX_AREA_H */
