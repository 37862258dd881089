// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/lsdb.h"

#define BUCKETS 4096

struct sim_lsdb {
	struct sim_lsdb_pool *pool;
	struct sim_lsdb *next; /* in its bucket */
	uint32_t references;

	/*
	 * These hashes are XORs of one term for each LSP or adjacency, so updating them is cheap.
	 */
	uint64_t key;		/* of the sequence numbers */
	uint64_t signatures[2]; /* of algorithm 0, and of the OFA */

	uint32_t *sequences;	       /* by router */
	struct sim_lsp_entry *entries; /* by adjacency */
	struct dcm_graph *graph;       /* NULL until an engine needs it */
};

struct sim_lsdb_pool {
	const struct sim_network *network;
	struct sim_spf spf;
	struct sim_lsdb *buckets[BUCKETS];
};

struct sim_lsdb_pool *sim_lsdb_pool_new(const struct sim_network *network)
{
	struct sim_lsdb_pool *pool = sim_alloc(1, sizeof(*pool));

	pool->network = network;
	sim_spf_init(&pool->spf, network);
	return pool;
}

void sim_lsdb_pool_free(struct sim_lsdb_pool *pool)
{
	sim_spf_free(&pool->spf);
	free(pool);
}

static struct sim_lsdb **bucket_of(struct sim_lsdb_pool *pool, uint64_t key)
{
	return &pool->buckets[key % BUCKETS];
}

static struct sim_lsdb *lsdb_new(struct sim_lsdb_pool *pool, uint64_t key,
				 const struct sim_lsp_entry *entries)
{
	struct sim_lsdb *lsdb = sim_alloc(1, sizeof(*lsdb)), **bucket = bucket_of(pool, key);

	*lsdb = (struct sim_lsdb){ .pool = pool, .next = *bucket, .references = 1, .key = key };
	lsdb->sequences = sim_alloc(pool->network->node_count, sizeof(*lsdb->sequences));
	lsdb->entries = sim_copy(entries, pool->network->adjacency_count, sizeof(*entries));
	*bucket = lsdb;
	return lsdb;
}

struct sim_lsdb *sim_lsdb_first(struct sim_lsdb_pool *pool, const struct sim_lsp_entry *entries)
{
	return lsdb_new(pool, 0, entries);
}

struct sim_lsdb *sim_lsdb_hold(struct sim_lsdb *lsdb)
{
	lsdb->references++;
	return lsdb;
}

void sim_lsdb_release(struct sim_lsdb *lsdb)
{
	struct sim_lsdb **link = bucket_of(lsdb->pool, lsdb->key);

	if (--lsdb->references)
		return;
	while (*link != lsdb)
		link = &(*link)->next;
	*link = lsdb->next;
	dcm_graph_release(lsdb->graph);
	free(lsdb->sequences);
	free(lsdb->entries);
	free(lsdb);
}

static bool is_usable(struct sim_lsp_entry entry, bool ofa)
{
	return (entry.flags & SIM_LSP_LISTED) && !(ofa && (entry.flags & SIM_LSP_CONGESTION));
}

struct sim_lsdb *sim_lsdb_with(const struct sim_lsdb *lsdb, const struct sim_lsp *lsp)
{
	const struct sim_network *network = lsdb->pool->network;
	const uint64_t origin = dcm_mix(0, lsp->origin);
	const uint64_t key = lsdb->key ^ dcm_mix(origin, lsdb->sequences[lsp->origin]) ^
			     dcm_mix(origin, lsp->sequence);
	const uint32_t first = network->first[lsp->origin];
	struct sim_lsdb *next;

	for (next = *bucket_of(lsdb->pool, key); next; next = next->next)
		if (next->key == key)
			return sim_lsdb_hold(next);

	next = lsdb_new(lsdb->pool, key, lsdb->entries);
	memcpy(next->signatures, lsdb->signatures, sizeof(next->signatures));
	memcpy(next->sequences, lsdb->sequences, network->node_count * sizeof(*next->sequences));
	next->sequences[lsp->origin] = lsp->sequence;
	for (uint32_t a = first; a < network->first[lsp->origin + 1]; a++) {
		next->entries[a] = lsp->entries[a - first];
		for (int ofa = 0; ofa < 2; ofa++)
			if (is_usable(lsdb->entries[a], ofa) != is_usable(next->entries[a], ofa))
				next->signatures[ofa] ^= dcm_mix(0, a);
	}
	return next;
}

struct sim_lsp sim_lsdb_lsp(const struct sim_lsdb *lsdb, uint32_t origin)
{
	return (struct sim_lsp){ origin, lsdb->sequences[origin],
				 &lsdb->entries[lsdb->pool->network->first[origin]] };
}

uint64_t sim_lsdb_signature(const struct sim_lsdb *lsdb, bool ofa)
{
	return lsdb->signatures[ofa];
}

/*
 * As in isisd, one direction of a link is used if its own router lists it, whatever the other says.
 */
struct sim_table sim_lsdb_table(const struct sim_lsdb *lsdb, uint32_t router, bool ofa,
				uint32_t lost_link)
{
	const struct sim_network *network = lsdb->pool->network;
	struct sim_spf *spf = &lsdb->pool->spf;

	for (uint32_t a = 0; a < network->adjacency_count; a++) {
		spf->costs[a] = network->links[network->adjacencies[a].link].metric;
		if (!is_usable(lsdb->entries[a], ofa) || network->adjacencies[a].link == lost_link)
			spf->costs[a] = INFINITY;
	}
	return sim_spf_table(spf, router);
}

/* An adjacency's SID is its index, so the segments of an explicit path need no lookup. */
static void add_graph_link(struct dcm_graph *graph, const struct sim_network *network,
			   uint32_t adjacency, struct sim_lsp_entry entry)
{
	const struct sim_adjacency *hop = &network->adjacencies[adjacency];
	const struct sim_link *link = &network->links[hop->link];
	struct dcm_link copy = {
		.from = hop->from,
		.to = hop->to,
		.port = sim_port_id(hop->link),
		.metric = link->metric,
		.capacity_bps = entry.flags & SIM_LSP_CAPACITY ? (uint64_t)link->capacity_bps : 0,
		.activates = entry.flags & SIM_LSP_ACTIVATES,
		.has_load = entry.flags & SIM_LSP_LOAD,
		.load_bps = (uint64_t)entry.load_bps,
		.has_segment = true,
		.segment = { { adjacency } },
	};

	if (entry.flags & SIM_LSP_CONGESTION)
		dcm_affinity_add(&copy.affinity, SIM_CONGESTION_BIT);
	if (entry.flags & SIM_LSP_HIGH_UTILIZATION)
		dcm_affinity_add(&copy.affinity, SIM_HIGH_BIT);
	dcm_graph_add_link(graph, &copy);
}

struct dcm_graph *sim_lsdb_graph(struct sim_lsdb *lsdb)
{
	const struct sim_network *network = lsdb->pool->network;
	struct dcm_definition ofa = { .algorithm = SIM_OFA };
	struct dcm_node node = { 0 };

	if (lsdb->graph)
		return lsdb->graph;
	lsdb->graph = dcm_graph_new();
	dcm_affinity_add(&ofa.exclude_any, SIM_CONGESTION_BIT);
	dcm_graph_add_definition(lsdb->graph, &ofa);
	dcm_algorithm_add(&node.algorithms, 0);
	dcm_algorithm_add(&node.algorithms, SIM_OFA);
	node.node_sids = node.algorithms;
	for (; node.id < network->node_count; node.id++) {
		node.name = network->nodes[node.id].name;
		node.overloaded = network->nodes[node.id].overloaded;
		node.avoided = network->nodes[node.id].avoided;
		dcm_graph_add_node(lsdb->graph, &node);
	}
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		if (lsdb->entries[a].flags & SIM_LSP_LISTED)
			add_graph_link(lsdb->graph, network, a, lsdb->entries[a]);
	if (!dcm_graph_seal(lsdb->graph))
		sim_fail(NULL, "out of memory");
	return lsdb->graph;
}
