// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/topology/dcm_spf.h"

#include "lib/base/dcm_array.h"

struct heap_entry {
	uint64_t distance;
	uint32_t node;
};

struct heap {
	struct heap_entry *entries;
	size_t count;
};

static void heap_push(struct heap *heap, struct heap_entry entry)
{
	size_t place = heap->count++;

	while (place && heap->entries[(place - 1) / 2].distance > entry.distance) {
		heap->entries[place] = heap->entries[(place - 1) / 2];
		place = (place - 1) / 2;
	}
	heap->entries[place] = entry;
}

static struct heap_entry heap_pop(struct heap *heap)
{
	struct heap_entry top = heap->entries[0];
	struct heap_entry last = heap->entries[--heap->count];
	size_t place = 0;

	for (size_t child = 1; child < heap->count; child = 2 * place + 1) {
		if (child + 1 < heap->count &&
		    heap->entries[child + 1].distance < heap->entries[child].distance)
			child++;
		if (heap->entries[child].distance >= last.distance)
			break;
		heap->entries[place] = heap->entries[child];
		place = child;
	}
	heap->entries[place] = last;
	return top;
}

static bool takes_part(const struct dcm_node *node, uint8_t algorithm)
{
	return node->pseudonode || dcm_algorithm_has(&node->algorithms, algorithm);
}

bool dcm_spf_admits(const struct dcm_graph *graph, uint32_t root, const struct dcm_link *link,
		    uint8_t algorithm, const struct dcm_definition *definition)
{
	const struct dcm_node *from = &graph->nodes[link->from_index];
	const struct dcm_node *to = &graph->nodes[link->to_index];

	if (link->to_index == root || (from->overloaded && link->from_index != root))
		return false;
	if (algorithm == 0)
		return true;
	/*
	 * On a LAN, the links into the pseudonode have affinities, and those out of it have none.
	 */
	return definition && takes_part(from, algorithm) && takes_part(to, algorithm) &&
	       (from->pseudonode || dcm_definition_admits(definition, &link->affinity));
}

bool dcm_spf_init(struct dcm_spf *spf, const struct dcm_graph *graph, uint32_t root,
		  uint8_t algorithm)
{
	const struct dcm_definition *definition = dcm_graph_find_definition(graph, algorithm);

	*spf = (struct dcm_spf){
		.graph = graph,
		.root = root,
		.algorithm = algorithm,
		.admitted = dcm_array_new(graph->link_count, sizeof(bool)),
		.distance = dcm_array_new(graph->node_count, sizeof(uint64_t)),
		.visited = dcm_array_new(graph->node_count, sizeof(uint32_t)),
		.pending = dcm_array_new(graph->node_count, sizeof(uint32_t)),
		.links = dcm_array_new(graph->link_count, sizeof(uint32_t)),
	};
	if (!spf->admitted || !spf->distance || !spf->visited || !spf->pending || !spf->links) {
		dcm_spf_fini(spf);
		return false;
	}
	for (uint32_t i = 0; i < graph->link_count; i++)
		spf->admitted[i] = dcm_spf_admits(graph, root, &graph->links[i], algorithm,
						  definition);
	return true;
}

void dcm_spf_fini(struct dcm_spf *spf)
{
	free(spf->admitted);
	free(spf->distance);
	free(spf->visited);
	free(spf->pending);
	free(spf->links);
	memset(spf, 0, sizeof(*spf));
}

bool dcm_spf_run(struct dcm_spf *spf)
{
	const struct dcm_graph *graph = spf->graph;
	struct heap heap = {
		.entries = dcm_array_new((size_t)graph->link_count + 1, sizeof(struct heap_entry)),
	};

	if (!heap.entries)
		return false;
	for (uint32_t node = 0; node < graph->node_count; node++)
		spf->distance[node] = DCM_UNREACHABLE;
	spf->distance[spf->root] = 0;
	heap_push(&heap, (struct heap_entry){ 0, spf->root });

	while (heap.count) {
		struct heap_entry near = heap_pop(&heap);

		if (near.distance > spf->distance[near.node])
			continue;
		for (uint32_t i = graph->first_out[near.node]; i < graph->first_out[near.node + 1];
		     i++) {
			const struct dcm_link *link = &graph->links[i];
			struct heap_entry far = { near.distance + link->metric, link->to_index };

			if (spf->admitted[i] && far.distance < spf->distance[far.node]) {
				spf->distance[far.node] = far.distance;
				heap_push(&heap, far);
			}
		}
	}
	free(heap.entries);
	return true;
}

bool dcm_spf_uses(const struct dcm_spf *spf, uint32_t link)
{
	const struct dcm_link *l = &spf->graph->links[link];
	uint64_t distance = spf->distance[l->from_index];

	return spf->admitted[link] && distance != DCM_UNREACHABLE &&
	       distance + l->metric == spf->distance[l->to_index];
}

static void visit(struct dcm_spf *spf, uint32_t node, uint32_t *pending_count)
{
	if (spf->visited[node] == spf->visit)
		return;
	spf->visited[node] = spf->visit;
	spf->pending[(*pending_count)++] = node;
}

/*
 * Walks back from the nodes to the root, and lists the links in spf->links. Returns their number.
 */
static uint32_t collect_links(struct dcm_spf *spf, const uint32_t *nodes, size_t count)
{
	const struct dcm_graph *graph = spf->graph;
	uint32_t pending_count = 0;
	uint32_t link_count = 0;

	spf->visit++;
	for (size_t i = 0; i < count; i++)
		visit(spf, nodes[i], &pending_count);
	while (pending_count) {
		uint32_t node = spf->pending[--pending_count];

		for (uint32_t i = graph->first_in[node]; i < graph->first_in[node + 1]; i++) {
			uint32_t link = graph->in_links[i];

			if (!dcm_spf_uses(spf, link))
				continue;
			spf->links[link_count++] = link;
			visit(spf, graph->links[link].from_index, &pending_count);
		}
	}
	return link_count;
}

static bool add_hop(struct dcm_path *path, uint32_t port, uint64_t neighbor)
{
	struct dcm_hop *hops = dcm_array_grow(path->hops, path->hop_count, sizeof(*hops));

	if (!hops)
		return false;
	path->hops = hops;
	hops[path->hop_count++] = (struct dcm_hop){ port, neighbor };
	return true;
}

/* Over a broadcast link, the first hops are the routers behind the pseudonode. */
static bool add_hops(const struct dcm_graph *graph, struct dcm_path *path,
		     const struct dcm_link *first)
{
	if (!graph->nodes[first->to_index].pseudonode)
		return add_hop(path, first->port, first->to);

	for (uint32_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *next = &graph->links[path->links[i]];

		if (next->from_index == first->to_index && !add_hop(path, first->port, next->to))
			return false;
	}
	return true;
}

bool dcm_spf_path(struct dcm_spf *spf, const uint32_t *nodes, size_t count, struct dcm_path *path)
{
	uint32_t link_count = collect_links(spf, nodes, count);

	*path = (struct dcm_path){ .links = dcm_array_new(link_count, sizeof(uint32_t)) };
	if (!path->links)
		return false;
	path->link_count = link_count;
	memcpy(path->links, spf->links, link_count * sizeof(uint32_t));

	for (uint32_t i = 0; i < link_count; i++) {
		const struct dcm_link *link = &spf->graph->links[path->links[i]];

		path->signature += link->key;
		if (link->from_index == spf->root && !add_hops(spf->graph, path, link)) {
			dcm_path_fini(path);
			return false;
		}
	}
	dcm_array_sort(path->hops, path->hop_count, sizeof(*path->hops), dcm_hop_compare);
	return true;
}

bool dcm_path_copy(struct dcm_path *to, const struct dcm_path *from)
{
	*to = *from;
	to->links = dcm_array_copy(from->links, from->link_count, sizeof(*to->links));
	to->hops = dcm_array_copy(from->hops, from->hop_count, sizeof(*to->hops));
	if (to->links && to->hops)
		return true;
	dcm_path_fini(to);
	return false;
}

void dcm_path_fini(struct dcm_path *path)
{
	free(path->links);
	free(path->hops);
	memset(path, 0, sizeof(*path));
}

int dcm_hop_compare(const void *left, const void *right)
{
	const struct dcm_hop *a = left;
	const struct dcm_hop *b = right;

	return a->port != b->port ? dcm_compare(a->port, b->port)
				  : dcm_compare(a->neighbor, b->neighbor);
}

bool dcm_hops_equal(const struct dcm_hop *a, const struct dcm_hop *b, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (dcm_hop_compare(&a[i], &b[i]))
			return false;
	return true;
}
