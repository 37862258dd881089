// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/weights.h"

/* zebra scales the largest weight of an IP route to this, and rounds the others down. */
#define LARGEST_IP_WEIGHT 254

static void round_to_ip_weights(struct sim_shares *shares)
{
	double largest = 0;

	for (uint32_t i = 0; i < shares->count; i++)
		largest = fmax(largest, shares->items[i].fraction);
	for (uint32_t i = 0; i < shares->count; i++)
		shares->items[i].fraction =
			fmax(floor(shares->items[i].fraction * LARGEST_IP_WEIGHT / largest), 1);
}

/* The longer the label stacks are, the fewer slots fit in one of the kernel's label entries. */
static int slot_count(const struct sim_shares *shares)
{
	uint32_t labels = 1;

	for (uint32_t s = 0; s < shares->count; s++)
		labels = DCM_MAX(labels, shares->items[s].segment_count + 1);
	return (int)dcm_lfib_slots(labels, false);
}

/*
 * The kernel's label entries have no weights, so zebra repeats next hops over a fixed number of
 * slots. The slots that are left after rounding down go to the largest remainders.
 */
static void round_to_slots(struct sim_shares *shares)
{
	double total = 0, remainders[SIM_COUNT(shares->items)] = { 0 };
	const int slots = slot_count(shares);
	int spare = slots;

	for (uint32_t i = 0; i < shares->count; i++)
		total += shares->items[i].fraction;
	for (uint32_t i = 0; i < shares->count; i++) {
		double *weight = &shares->items[i].fraction;

		remainders[i] = modf(*weight * slots / total, weight);
		spare -= (int)*weight;
	}
	for (; shares->count && spare > 0; spare--) {
		uint32_t best = 0;

		for (uint32_t i = 1; i < shares->count; i++)
			if (remainders[i] > remainders[best])
				best = i;
		shares->items[best].fraction++;
		remainders[best] = -1;
	}
}

static uint32_t adjacency_of(const struct sim_network *network, uint32_t router,
			     const struct dcm_hop *hop)
{
	uint32_t a = sim_network_adjacency(network, router, (uint32_t)hop->neighbor);

	while (sim_port_id(network->adjacencies[a].link) != hop->port)
		a++;
	return a;
}

static struct sim_share detour_share(const struct sim_network *network, uint32_t router,
				     const struct dcm_split *split, uint32_t index)
{
	const struct dcm_target *target = &split->detour_targets[index];
	struct sim_share share = { adjacency_of(network, router, &split->detour_hops[index]),
				   SIM_DETOURED, split->detour_weights[index] };

	if (target->type == DCM_TARGET_BACKUP)
		share.class = SIM_LABELLED;
	if (target->type != DCM_TARGET_EXPLICIT)
		return share;
	share.class = SIM_EXPLICIT;
	for (; share.segment_count < target->segment_count; share.segment_count++)
		share.segments[share.segment_count] =
			target->segments[share.segment_count]->words[0];
	return share;
}

bool sim_weights(const struct sim_network *network, uint32_t router, struct dcm_engine *engine,
		 uint32_t destination, enum sim_class class, const struct sim_hops *hops,
		 struct sim_shares *shares)
{
	const struct dcm_route_key key = sim_route_key(destination);
	uint32_t ports[DCM_MAX_HOPS] = { 0 };
	struct dcm_split split;

	shares->count = 0;
	for (uint32_t i = 0; i < hops->count; i++)
		ports[i] = sim_port_id(network->adjacencies[hops->adjacencies[i]].link);
	if (!dcm_engine_split(engine, &key, class == SIM_LABELLED, ports, hops->count, &split)) {
		sim_shares_ecmp(shares, hops, SIM_LABELLED);
		return false;
	}
	for (uint32_t i = 0; i < hops->count; i++)
		sim_shares_add(shares, hops->adjacencies[i], SIM_LABELLED,
			       split.primary_weights[i]);
	for (uint32_t i = 0; i < split.detour_count; i++)
		shares->items[shares->count++] = detour_share(network, router, &split, i);
	if (class == SIM_IP)
		round_to_ip_weights(shares);
	else
		round_to_slots(shares);
	return true;
}
