// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/topology/dcm_mesh.h"

#include <math.h>

#include "lib/base/dcm_array.h"

/* Each hop costs this much on top of its metric, so that a loop of zero metrics is never free. */
#define HOP_COST 1e-3

/* The most walks that dcm_mesh_k_shortest() can find. */
#define MOST_WALKS 16

static bool add_arc(struct dcm_mesh *mesh, uint32_t link, uint32_t beyond)
{
	const struct dcm_link *first = &mesh->graph->links[link];
	const struct dcm_link *second = beyond == DCM_NO_INDEX ? NULL : &mesh->graph->links[beyond];
	uint32_t to = second ? second->to_index : first->to_index;
	struct dcm_arc *arcs;

	if (to == first->from_index || mesh->graph->nodes[to].pseudonode ||
	    (first->from_index != mesh->root &&
	     !dcm_graph_find_segment(mesh->graph, first, second)))
		return true;
	arcs = dcm_array_grow(mesh->arcs, mesh->arc_count, sizeof(*arcs));
	if (!arcs)
		return false;
	mesh->arcs = arcs;
	arcs[mesh->arc_count++] = (struct dcm_arc){ first->from_index, to, link, beyond, 0 };
	return true;
}

static bool add_arcs(struct dcm_mesh *mesh, uint32_t link, const bool *usable)
{
	const struct dcm_graph *graph = mesh->graph;
	uint32_t to = graph->links[link].to_index;

	if (!graph->nodes[to].pseudonode)
		return add_arc(mesh, link, DCM_NO_INDEX);
	for (uint32_t i = graph->first_out[to]; i < graph->first_out[to + 1]; i++)
		if (usable[i] && !add_arc(mesh, link, i))
			return false;
	return true;
}

bool dcm_mesh_init(struct dcm_mesh *mesh, const struct dcm_graph *graph, uint32_t root,
		   const bool *usable)
{
	size_t cells = (size_t)(DCM_MAX_SEGMENTS + 1) * graph->node_count;
	bool ok;

	*mesh = (struct dcm_mesh){
		.graph = graph,
		.root = root,
		.first_arc = dcm_array_new((size_t)graph->node_count + 1, sizeof(uint32_t)),
		.costs = dcm_array_new(cells, sizeof(double)),
		.last_arcs = dcm_array_new(cells, sizeof(uint32_t)),
		.barred = dcm_array_new(graph->node_count, sizeof(bool)),
	};
	ok = mesh->first_arc && mesh->costs && mesh->last_arcs && mesh->barred;
	for (uint32_t node = 0; ok && node < graph->node_count; node++) {
		for (uint32_t i = graph->first_out[node]; ok && i < graph->first_out[node + 1]; i++)
			if (usable[i] && !graph->nodes[node].pseudonode)
				ok = add_arcs(mesh, i, usable);
		mesh->first_arc[node + 1] = mesh->arc_count;
	}
	if (!ok)
		dcm_mesh_fini(mesh);
	return ok;
}

void dcm_mesh_fini(struct dcm_mesh *mesh)
{
	free(mesh->arcs);
	free(mesh->first_arc);
	free(mesh->costs);
	free(mesh->last_arcs);
	free(mesh->barred);
	memset(mesh, 0, sizeof(*mesh));
}

void dcm_mesh_price_by_metric(struct dcm_mesh *mesh)
{
	for (uint32_t i = 0; i < mesh->arc_count; i++)
		mesh->arcs[i].cost = mesh->graph->links[mesh->arcs[i].link].metric + HOP_COST;
}

/*
 * This is Bellman-Ford, with one round for each hop. A round follows arcs only from the nodes whose
 * cost the round before it lowered.
 */
void dcm_mesh_search(struct dcm_mesh *mesh, uint32_t source, uint32_t hops)
{
	size_t nodes = mesh->graph->node_count;
	bool improved = true;

	for (size_t node = 0; node < nodes; node++)
		mesh->costs[node] = INFINITY;
	mesh->costs[source] = 0;

	for (mesh->depth = 0; improved && mesh->depth < hops; mesh->depth++) {
		const double *before = mesh->costs + mesh->depth * nodes;
		const uint32_t *reached = mesh->last_arcs + mesh->depth * nodes;
		double *costs = mesh->costs + (mesh->depth + 1) * nodes;
		uint32_t *last_arcs = mesh->last_arcs + (mesh->depth + 1) * nodes;

		memcpy(costs, before, nodes * sizeof(*costs));
		memset(last_arcs, 0xff, nodes * sizeof(*last_arcs));
		improved = false;
		for (uint32_t node = 0; node < nodes; node++) {
			if (mesh->depth ? reached[node] == DCM_NO_INDEX : node != source)
				continue;
			for (uint32_t i = mesh->first_arc[node]; i < mesh->first_arc[node + 1];
			     i++) {
				const struct dcm_arc *arc = &mesh->arcs[i];

				if (before[node] + arc->cost >= costs[arc->to] ||
				    mesh->barred[arc->to])
					continue;
				costs[arc->to] = before[node] + arc->cost;
				last_arcs[arc->to] = i;
				improved = true;
			}
		}
	}
}

bool dcm_mesh_extend(const struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
		     uint32_t hops, struct dcm_walk *walk)
{
	size_t stride = mesh->graph->node_count;
	uint32_t backwards[DCM_MAX_SEGMENTS];
	uint32_t node = DCM_NO_INDEX;
	double best = INFINITY;
	uint32_t length = 0;
	uint32_t depth;

	if (walk->count > hops)
		return false;
	depth = DCM_MIN(hops - walk->count, mesh->depth);
	for (size_t i = 0; i < count; i++) {
		if (mesh->costs[depth * stride + nodes[i]] < best) {
			node = nodes[i];
			best = mesh->costs[depth * stride + node];
		}
	}
	if (node == DCM_NO_INDEX)
		return false;

	for (; depth; depth--) {
		uint32_t arc = mesh->last_arcs[depth * stride + node];

		if (arc == DCM_NO_INDEX)
			continue;
		backwards[length++] = arc;
		node = mesh->arcs[arc].from;
	}
	while (length)
		walk->arcs[walk->count++] = backwards[--length];
	walk->cost += best;
	return walk->count > 0;
}

static bool starts_alike(const struct dcm_walk *a, const struct dcm_walk *b, uint32_t count)
{
	return a->count >= count && b->count >= count &&
	       !memcmp(a->arcs, b->arcs, count * sizeof(a->arcs[0]));
}

/*
 * The state of Yen's algorithm. walks[0 .. found) are final, and walks[found .. count) are the
 * candidates, cheapest first. It keeps no more candidates than it still needs walks.
 */
struct yen {
	struct dcm_mesh *mesh;
	const uint32_t *nodes;
	size_t node_count;
	uint32_t hops;
	struct dcm_walk *walks;
	size_t found;
	size_t count;
	size_t most;
};

static void add_candidate(struct yen *yen, const struct dcm_walk *walk)
{
	size_t place;

	for (size_t i = 0; i < yen->count; i++)
		if (yen->walks[i].count == walk->count &&
		    starts_alike(&yen->walks[i], walk, walk->count))
			return;
	if (yen->count == yen->most && walk->cost >= yen->walks[yen->count - 1].cost)
		return;
	yen->count = DCM_MIN(yen->count + 1, yen->most);
	for (place = yen->count - 1; place > yen->found && yen->walks[place - 1].cost > walk->cost;
	     place--)
		yen->walks[place] = yen->walks[place - 1];
	yen->walks[place] = *walk;
}

/*
 * Adds as a candidate the cheapest walk that follows `stem` to `node`, and there takes an arc that
 * no final walk with that stem takes.
 */
static void branch_off(struct yen *yen, const struct dcm_walk *stem, uint32_t node)
{
	struct dcm_arc *arcs = yen->mesh->arcs;
	uint32_t barred[MOST_WALKS];
	double costs[MOST_WALKS];
	struct dcm_walk walk = *stem;
	size_t count = 0;

	for (const struct dcm_walk *other = yen->walks; other < yen->walks + yen->found; other++) {
		if (other->count <= stem->count || !starts_alike(other, stem, stem->count))
			continue;
		barred[count] = other->arcs[stem->count];
		costs[count] = arcs[barred[count]].cost;
		arcs[barred[count++]].cost = INFINITY;
	}
	dcm_mesh_search(yen->mesh, node, yen->hops - stem->count);
	while (count--)
		arcs[barred[count]].cost = costs[count];
	if (dcm_mesh_extend(yen->mesh, yen->nodes, yen->node_count, yen->hops, &walk))
		add_candidate(yen, &walk);
}

size_t dcm_mesh_k_shortest(struct dcm_mesh *mesh, const uint32_t *nodes, size_t count,
			   uint32_t hops, struct dcm_walk *walks, size_t most)
{
	struct yen yen = { mesh, nodes, count, hops, walks, 0, 0, DCM_MIN(most, MOST_WALKS) };
	struct dcm_walk stem = { 0 };

	branch_off(&yen, &stem, mesh->root);
	while (yen.found < yen.count) {
		const struct dcm_walk last = walks[yen.found++];

		if (yen.found == yen.most)
			break;
		stem = (struct dcm_walk){ 0 };
		for (uint32_t i = 0; i < last.count; i++) {
			const struct dcm_arc *arc = &mesh->arcs[last.arcs[i]];

			mesh->barred[arc->from] = true;
			branch_off(&yen, &stem, arc->from);
			stem.arcs[stem.count++] = last.arcs[i];
			stem.cost += arc->cost;
		}
		for (uint32_t i = 0; i < last.count; i++)
			mesh->barred[mesh->arcs[last.arcs[i]].from] = false;
	}
	return yen.found;
}

struct dcm_explicit_path dcm_mesh_path(const struct dcm_mesh *mesh, const struct dcm_walk *walk)
{
	struct dcm_explicit_path path = { .hop_count = (uint8_t)walk->count };

	for (uint32_t i = 0; i < walk->count; i++) {
		const struct dcm_arc *arc = &mesh->arcs[walk->arcs[i]];

		path.links[path.link_count++] = arc->link;
		if (arc->beyond != DCM_NO_INDEX)
			path.links[path.link_count++] = arc->beyond;
	}
	return path;
}

bool dcm_explicit_path_equal(const struct dcm_explicit_path *a, const struct dcm_explicit_path *b)
{
	return a->link_count == b->link_count &&
	       !memcmp(a->links, b->links, a->link_count * sizeof(a->links[0]));
}

bool dcm_explicit_path_crosses(const struct dcm_explicit_path *path, uint32_t link)
{
	for (size_t i = 0; i < path->link_count; i++)
		if (path->links[i] == link)
			return true;
	return false;
}

uint32_t dcm_explicit_path_bottleneck(const struct dcm_graph *graph,
				      const struct dcm_explicit_path *path)
{
	uint32_t narrowest = path->links[0];

	for (size_t i = 1; i < path->link_count; i++) {
		uint64_t capacity_bps = graph->links[path->links[i]].capacity_bps;

		if (capacity_bps && capacity_bps < graph->links[narrowest].capacity_bps)
			narrowest = path->links[i];
	}
	return narrowest;
}

bool dcm_explicit_path_remap(struct dcm_explicit_path *path, const struct dcm_graph *from,
			     const struct dcm_graph *to)
{
	for (size_t i = 0; from != to && i < path->link_count; i++) {
		const struct dcm_link *link =
			to ? dcm_graph_find_link(to, &from->links[path->links[i]]) : NULL;

		if (!link)
			return false;
		path->links[i] = (uint32_t)(link - to->links);
	}
	return true;
}

bool dcm_explicit_path_target(const struct dcm_graph *graph, const struct dcm_explicit_path *path,
			      struct dcm_target *target)
{
	target->type = DCM_TARGET_EXPLICIT;
	target->segment_count = 0;
	for (size_t i = 0; i < path->link_count; i++) {
		const struct dcm_link *link = &graph->links[path->links[i]];
		bool first = i == 0;
		const struct dcm_link *beyond = graph->nodes[link->to_index].pseudonode
							? &graph->links[path->links[++i]]
							: NULL;
		const struct dcm_segment *segment = dcm_graph_find_segment(graph, link, beyond);

		target->exit = beyond ? beyond->to : link->to;
		if (first)
			target->hop = (struct dcm_hop){ link->port, target->exit };
		else if (segment)
			target->segments[target->segment_count++] = segment;
		else
			return false;
	}
	return true;
}
