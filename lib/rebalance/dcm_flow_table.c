// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/rebalance/dcm_flow_table.h"

int dcm_flow_table_find(const struct dcm_flow_table *table, uint32_t port)
{
	for (int i = 0; i < table->count; i++)
		if (table->ports[i] == port)
			return i;
	return -1;
}

bool dcm_flow_table_add(struct dcm_flow_table *table, uint32_t port)
{
	size_t place = table->count;

	if (dcm_flow_table_find(table, port) >= 0)
		return true;
	if (table->count == DCM_MAX_HOPS)
		return false;
	for (; place && table->ports[place - 1] > port; place--) {
		table->ports[place] = table->ports[place - 1];
		table->buckets[place] = table->buckets[place - 1];
	}
	table->ports[place] = port;
	table->buckets[place] = 0;
	table->count++;
	return true;
}

bool dcm_flow_table_same_ports(const struct dcm_flow_table *a, const struct dcm_flow_table *b)
{
	return a->count == b->count && !memcmp(a->ports, b->ports, a->count * sizeof(a->ports[0]));
}

int dcm_flow_table_misfit(const struct dcm_flow_table *table, const uint32_t *ports, size_t count)
{
	bool used[DCM_MAX_HOPS] = { 0 };
	int unused = table->count;
	int foreign = 0;

	for (size_t i = 0; i < count; i++) {
		int place = dcm_flow_table_find(table, ports[i]);

		if (place < 0) {
			foreign++;
		} else if (!used[place]) {
			used[place] = true;
			unused--;
		}
	}
	if (!count || (foreign && unused))
		return -1;
	return foreign ? DCM_MAX_HOPS + foreign : unused;
}

int dcm_flow_table_excess(const struct dcm_flow_table *table, size_t place)
{
	size_t count = table->count;

	return table->buckets[place] - (int)(DCM_BUCKETS / count + (place < DCM_BUCKETS % count));
}

bool dcm_flow_table_is_even(const struct dcm_flow_table *table)
{
	for (size_t i = 0; i < table->count; i++)
		if (dcm_flow_table_excess(table, i))
			return false;
	return true;
}

/*
 * Divides `total` in proportion to the claims, by the Sainte-Lague method. Each claim gets one
 * first. Each further one goes to the claim that has the least so far, relative to its size.
 */
static void apportion(uint32_t total, const double *claims, size_t count, uint16_t *shares)
{
	for (size_t i = 0; i < count; i++)
		shares[i] = 1;
	for (size_t dealt = count; count && dealt < total; dealt++) {
		size_t best = 0;

		for (size_t i = 1; i < count; i++)
			if (claims[i] * (shares[best] + 0.5) > claims[best] * (shares[i] + 0.5))
				best = i;
		shares[best]++;
	}
}

void dcm_flow_table_deal(struct dcm_flow_table *table, const struct dcm_flow_table *old)
{
	double claims[DCM_MAX_HOPS] = { 0 };
	double kept = 0;
	size_t common = 0;

	for (size_t i = 0; old && i < table->count; i++) {
		int place = dcm_flow_table_find(old, table->ports[i]);

		if (place < 0)
			continue;
		/* An even table such as 86, 85, 85 stands for equal shares, and stays even. */
		claims[i] = dcm_flow_table_is_even(old) ? 1 : old->buckets[place];
		kept += claims[i];
		common++;
	}
	for (size_t i = 0; i < table->count; i++)
		if (claims[i] == 0)
			claims[i] = common ? kept / (double)common : 1;
	apportion(DCM_BUCKETS, claims, table->count, table->buckets);
}

void dcm_flow_table_weigh(const struct dcm_flow_table *table, const uint32_t *ports, size_t count,
			  uint32_t *weights)
{
	for (size_t i = 0; i < count; i++)
		if (dcm_flow_table_find(table, ports[i]) < 0)
			weights[i] = 1;

	for (size_t member = 0; member < table->count; member++) {
		uint16_t shares[DCM_BUCKETS];
		double claims[DCM_BUCKETS] = { 0 };
		size_t places[DCM_BUCKETS];
		size_t sharers = 0;

		for (size_t i = 0; i < count; i++) {
			if (ports[i] != table->ports[member])
				continue;
			places[sharers] = i;
			claims[sharers++] = DCM_MAX(weights[i], 1);
		}
		apportion(table->buckets[member], claims, sharers, shares);
		for (size_t i = 0; i < sharers; i++)
			weights[places[i]] = shares[i];
	}
}
