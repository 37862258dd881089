// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/scenario/spf.h"

void sim_spf_init(struct sim_spf *spf, const struct sim_network *network)
{
	*spf = (struct sim_spf){
		.network = network,
		.costs = sim_alloc(network->adjacency_count, sizeof(*spf->costs)),
		.distances = sim_alloc(network->node_count, sizeof(*spf->distances)),
		.parents = sim_alloc(network->node_count, sizeof(*spf->parents)),
		.order = sim_alloc(network->node_count, sizeof(*spf->order)),
	};
}

void sim_spf_free(struct sim_spf *spf)
{
	free(spf->costs);
	free(spf->distances);
	free(spf->parents);
	free(spf->order);
	free(spf->heap.entries);
}

static void reach(struct sim_spf *spf, uint32_t node, double distance, uint32_t parent)
{
	spf->distances[node] = distance;
	spf->parents[node] = parent;
	sim_heap_push(&spf->heap, (struct sim_heap_entry){ distance, node, node });
}

void sim_spf_search(struct sim_spf *spf, uint32_t root, bool traffic)
{
	const struct sim_network *network = spf->network;

	for (uint32_t n = 0; n < network->node_count; n++)
		spf->distances[n] = INFINITY;
	spf->reached = 0;
	reach(spf, root, 0, SIM_NONE);
	while (spf->heap.count) {
		struct sim_heap_entry entry = sim_heap_pop(&spf->heap);
		uint32_t node = entry.item;

		if (entry.key > spf->distances[node])
			continue;
		spf->order[spf->reached++] = node;
		if (traffic && node != root && network->nodes[node].overloaded)
			continue;
		for (uint32_t a = network->first[node]; a < network->first[node + 1]; a++)
			if (entry.key + spf->costs[a] < spf->distances[network->adjacencies[a].to])
				reach(spf, network->adjacencies[a].to, entry.key + spf->costs[a],
				      a);
	}
}

static uint8_t *row_of(const struct sim_table *table, uint32_t destination)
{
	return table->bits + (size_t)destination * table->width;
}

struct sim_table sim_spf_table(struct sim_spf *spf, uint32_t root)
{
	const struct sim_network *network = spf->network;
	const uint32_t *first = network->first;
	struct sim_table table = { .width = (first[root + 1] - first[root] + 7) / 8 };

	table.bits = sim_alloc(network->node_count, table.width);
	sim_spf_search(spf, root, true);
	for (uint32_t i = 0; i < spf->reached; i++) {
		uint32_t node = spf->order[i];

		if (node != root && network->nodes[node].overloaded)
			continue;
		for (uint32_t a = first[node]; a < first[node + 1]; a++) {
			uint32_t to = network->adjacencies[a].to;
			uint8_t *row = row_of(&table, to);

			/* Metrics are whole numbers, so their sums are exact. */
			if (isinf(spf->costs[a]) ||
			    spf->distances[node] + spf->costs[a] != spf->distances[to])
				continue;
			if (node == root)
				row[(a - first[root]) / 8] |= 1 << (a - first[root]) % 8;
			for (uint32_t byte = 0; byte < table.width; byte++)
				row[byte] |= row_of(&table, node)[byte];
		}
	}
	return table;
}

void sim_table_hops(const struct sim_table *table, const struct sim_network *network,
		    uint32_t router, uint32_t destination, struct sim_hops *hops)
{
	const uint8_t *row = row_of(table, destination);

	hops->count = 0;
	for (uint32_t byte = 0; byte < table->width; byte++)
		for (unsigned int bits = row[byte]; bits && hops->count < DCM_MAX_HOPS;
		     bits &= bits - 1)
			hops->adjacencies[hops->count++] = network->first[router] + 8 * byte +
							   (uint32_t)__builtin_ctz(bits);
}

bool sim_table_same(const struct sim_table *a, const struct sim_table *b, uint32_t destination)
{
	return !memcmp(row_of(a, destination), row_of(b, destination), a->width);
}

struct sim_table sim_table_copy(const struct sim_table *table, const struct sim_network *network)
{
	size_t size = (size_t)network->node_count * table->width;

	return (struct sim_table){ sim_copy(table->bits, size, 1), table->width };
}

void sim_table_copy_hops(struct sim_table *to, const struct sim_table *from, uint32_t destination)
{
	memcpy(row_of(to, destination), row_of(from, destination), from->width);
}
