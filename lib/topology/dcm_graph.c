// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/topology/dcm_graph.h"

#include "lib/base/dcm_array.h"

struct dcm_graph *dcm_graph_new(void)
{
	struct dcm_graph *graph = calloc(1, sizeof(*graph));

	if (graph)
		graph->references = 1;
	return graph;
}

struct dcm_graph *dcm_graph_hold(struct dcm_graph *graph)
{
	if (graph)
		graph->references++;
	return graph;
}

void dcm_graph_release(struct dcm_graph *graph)
{
	if (!graph || --graph->references)
		return;
	for (uint32_t i = 0; i < graph->node_count; i++)
		free((char *)graph->nodes[i].name);
	free(graph->nodes);
	free(graph->links);
	free(graph->definitions);
	free(graph->lan_segments);
	free(graph->first_out);
	free(graph->first_in);
	free(graph->in_links);
	free(graph);
}

/* Returns the array with the element appended, or as it was if the graph has failed. */
static void *append(struct dcm_graph *graph, void *array, uint32_t *count, const void *element,
		    size_t size)
{
	char *grown = graph->failed ? NULL : dcm_array_grow(array, *count, size);

	if (!grown) {
		graph->failed = true;
		return array;
	}
	memcpy(grown + (*count)++ * size, element, size);
	return grown;
}

void dcm_graph_add_node(struct dcm_graph *graph, const struct dcm_node *node)
{
	char *name;

	if (!graph)
		return;
	graph->nodes = append(graph, graph->nodes, &graph->node_count, node, sizeof(*node));
	if (graph->failed)
		return;
	name = strdup(node->name ? node->name : "");
	graph->nodes[graph->node_count - 1].name = name;
	graph->failed = !name;
}

void dcm_graph_add_link(struct dcm_graph *graph, const struct dcm_link *link)
{
	if (graph)
		graph->links = append(graph, graph->links, &graph->link_count, link, sizeof(*link));
}

void dcm_graph_add_definition(struct dcm_graph *graph, const struct dcm_definition *definition)
{
	if (graph)
		graph->definitions = append(graph, graph->definitions, &graph->definition_count,
					    definition, sizeof(*definition));
}

void dcm_graph_add_lan_segment(struct dcm_graph *graph, const struct dcm_lan_segment *segment)
{
	if (graph)
		graph->lan_segments = append(graph, graph->lan_segments, &graph->lan_segment_count,
					     segment, sizeof(*segment));
}

static int compare_lan_segments(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct dcm_lan_segment, segment));
}

static int compare_nodes(const void *a, const void *b)
{
	return dcm_compare(((const struct dcm_node *)a)->id, ((const struct dcm_node *)b)->id);
}

static int compare_ends(const void *left, const void *right)
{
	const struct dcm_link *a = left;
	const struct dcm_link *b = right;

	return a->from != b->from ? dcm_compare(a->from, b->from) : dcm_compare(a->to, b->to);
}

static int compare_links(const void *left, const void *right)
{
	const struct dcm_link *a = left;
	const struct dcm_link *b = right;
	int order = compare_ends(a, b);

	if (order)
		return order;
	return a->port != b->port ? dcm_compare(a->port, b->port)
				  : dcm_compare(a->metric, b->metric);
}

uint32_t dcm_graph_find_node(const struct dcm_graph *graph, uint64_t id)
{
	const struct dcm_node key = { .id = id };
	const struct dcm_node *node = dcm_array_find(&key, graph->nodes, graph->node_count,
						     sizeof(key), compare_nodes);

	return node ? (uint32_t)(node - graph->nodes) : DCM_NO_INDEX;
}

static void resolve_links(struct dcm_graph *graph)
{
	uint32_t kept = 0;
	uint32_t twins = 0;

	for (uint32_t i = 0; i < graph->link_count; i++) {
		struct dcm_link *link = &graph->links[i];

		link->from_index = dcm_graph_find_node(graph, link->from);
		link->to_index = dcm_graph_find_node(graph, link->to);
		if (link->from_index != DCM_NO_INDEX && link->to_index != DCM_NO_INDEX &&
		    link->from != link->to)
			graph->links[kept++] = *link;
	}
	graph->link_count = kept;
	dcm_array_sort(graph->links, kept, sizeof(*graph->links), compare_links);

	for (uint32_t i = 0; i < kept; i++) {
		struct dcm_link *link = &graph->links[i];
		const struct dcm_link back = { .from = link->to, .to = link->from };

		/* Parallel links that have no ids differ by their position alone. */
		if (i && !compare_ends(link, link - 1) && link->port == link[-1].port)
			twins++;
		else
			twins = 0;
		link->key = dcm_mix(dcm_mix(dcm_mix(twins, link->from), link->to), link->port);
		graph->signature += dcm_mix(link->key,
					    2 * (uint64_t)link->metric +
						    graph->nodes[link->from_index].overloaded);
		link->two_way = dcm_array_find(&back, graph->links, kept, sizeof(back),
					       compare_ends) != NULL;
	}
}

static void index_links(struct dcm_graph *graph)
{
	for (uint32_t i = 0; i < graph->link_count; i++) {
		graph->first_out[graph->links[i].from_index + 1]++;
		graph->first_in[graph->links[i].to_index]++;
	}
	for (uint32_t node = 0; node < graph->node_count; node++) {
		graph->first_out[node + 1] += graph->first_out[node];
		graph->first_in[node + 1] += graph->first_in[node];
	}
	/*
	 * Each first_in now marks the end of its range. Filling that backwards moves it to the
	 * start.
	 */
	for (uint32_t i = graph->link_count; i--;)
		graph->in_links[--graph->first_in[graph->links[i].to_index]] = i;
}

bool dcm_graph_seal(struct dcm_graph *graph)
{
	if (!graph || graph->failed)
		return false;
	dcm_array_sort(graph->nodes, graph->node_count, sizeof(*graph->nodes), compare_nodes);
	dcm_array_sort(graph->lan_segments, graph->lan_segment_count, sizeof(*graph->lan_segments),
		       compare_lan_segments);
	resolve_links(graph);

	graph->first_out = dcm_array_new((size_t)graph->node_count + 1, sizeof(uint32_t));
	graph->first_in = dcm_array_new((size_t)graph->node_count + 1, sizeof(uint32_t));
	graph->in_links = dcm_array_new(graph->link_count, sizeof(uint32_t));
	if (!graph->first_out || !graph->first_in || !graph->in_links)
		return false;
	index_links(graph);
	return true;
}

const struct dcm_link *dcm_graph_find_link(const struct dcm_graph *graph,
					   const struct dcm_link *other)
{
	uint32_t from = other->from_index;

	/* Successive graphs mostly have the same nodes, which saves the search. */
	if (from >= graph->node_count || graph->nodes[from].id != other->from)
		from = dcm_graph_find_node(graph, other->from);
	if (from == DCM_NO_INDEX)
		return NULL;
	for (uint32_t i = graph->first_out[from]; i < graph->first_out[from + 1]; i++)
		if (graph->links[i].key == other->key)
			return &graph->links[i];
	return NULL;
}

const struct dcm_definition *dcm_graph_find_definition(const struct dcm_graph *graph,
						       uint8_t algorithm)
{
	for (uint32_t i = 0; i < graph->definition_count; i++)
		if (graph->definitions[i].algorithm == algorithm)
			return &graph->definitions[i];
	return NULL;
}

const struct dcm_segment *dcm_graph_find_segment(const struct dcm_graph *graph,
						 const struct dcm_link *link,
						 const struct dcm_link *beyond)
{
	const struct dcm_lan_segment key = {
		link->from, link->to, beyond ? beyond->to : 0, { { 0 } }
	};
	const struct dcm_lan_segment *found;

	if (!beyond)
		return link->has_segment ? &link->segment : NULL;
	found = dcm_array_find(&key, graph->lan_segments, graph->lan_segment_count, sizeof(key),
			       compare_lan_segments);
	return found ? &found->segment : NULL;
}

bool dcm_graph_activates(const struct dcm_graph *graph, uint32_t node)
{
	for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++)
		if (graph->links[i].activates)
			return true;
	return false;
}

bool dcm_affinity_intersects(const struct dcm_affinity *a, const struct dcm_affinity *b)
{
	uint32_t common = 0;

	for (size_t i = 0; i < DCM_AFFINITY_WORDS; i++)
		common |= a->words[i] & b->words[i];
	return common != 0;
}

static bool contains(const struct dcm_affinity *whole, const struct dcm_affinity *part)
{
	uint32_t missing = 0;

	for (size_t i = 0; i < DCM_AFFINITY_WORDS; i++)
		missing |= part->words[i] & ~whole->words[i];
	return missing == 0;
}

static bool is_empty(const struct dcm_affinity *affinity)
{
	return !dcm_affinity_intersects(affinity, affinity);
}

bool dcm_definition_admits(const struct dcm_definition *definition,
			   const struct dcm_affinity *affinity)
{
	return !dcm_affinity_intersects(&definition->exclude_any, affinity) &&
	       contains(affinity, &definition->include_all) &&
	       (is_empty(&definition->include_any) ||
		dcm_affinity_intersects(&definition->include_any, affinity));
}

bool dcm_definition_inherits(const struct dcm_definition *ofa, const struct dcm_definition *base)
{
	bool includes = is_empty(&base->include_any) ||
			dcm_affinity_intersects(&base->include_any, &ofa->include_all) ||
			(!is_empty(&ofa->include_any) &&
			 contains(&base->include_any, &ofa->include_any));

	return includes && ofa->metric_type == base->metric_type &&
	       ofa->calculation_type == base->calculation_type &&
	       contains(&ofa->exclude_any, &base->exclude_any) &&
	       contains(&ofa->include_all, &base->include_all);
}
