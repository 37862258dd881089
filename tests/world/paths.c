// SPDX-License-Identifier: GPL-2.0-or-later
/* Shortest paths by Bellman and Ford, which share nothing with the SPF under test. */
#include "tests/world/world.h"

#define FAR (UINT64_MAX / 2)

static bool takes_part(const struct view *view, enum algorithm algorithm, int node)
{
	return world.routers[node].pseudonode || HAS(view->nodes[node].algorithms, algorithm);
}

bool paths_admit(const struct view *view, enum algorithm algorithm, const struct link *link)
{
	const struct definition *definition = &world.applied_definitions[algorithm];
	const struct advert *advert = &view->links[link->index];

	return advert->metric && !definition->missing &&
	       !(advert->affinity & definition->exclude) &&
	       takes_part(view, algorithm, link->from) && takes_part(view, algorithm, link->to);
}

/* Returns the links that lie on a shortest path to their far end. */
static uint64_t measure(const struct view *view, int root, uint64_t links, uint64_t *distance)
{
	uint64_t tight = 0;
	bool improved = true;

	for (int node = 0; node < MAX_NODES; node++)
		distance[node] = node == root ? 0 : FAR;
	while (improved) {
		improved = false;
		tight = 0;
		for (uint64_t rest = links; rest; rest &= rest - 1) {
			const struct link *link = &world.links[__builtin_ctzll(rest)];
			uint64_t through = distance[link->from] + view->links[link->index].metric -
					   1;

			if (through >= FAR || through > distance[link->to])
				continue;
			improved |= through < distance[link->to];
			distance[link->to] = through;
			tight |= BIT(link->index);
		}
	}
	return tight;
}

static uint64_t links_towards(uint64_t tight, int node)
{
	uint64_t links = 0;

	for (uint64_t rest = tight; rest; rest &= rest - 1) {
		const struct link *link = &world.links[__builtin_ctzll(rest)];

		if (link->to == node)
			links |= BIT(link->index) | links_towards(tight, link->from);
	}
	return links;
}

static uint64_t links_to_nearest(const uint64_t *to_node, const uint64_t *distance, uint64_t exits)
{
	uint64_t least = FAR;
	uint64_t links = 0;

	for (int node = 0; node < world.node_count; node++) {
		if (!HAS(exits, node) || distance[node] > least)
			continue;
		links = (distance[node] == least ? links : 0) | to_node[node];
		least = distance[node];
	}
	return links;
}

void paths_compute(const struct view *view, int root, uint64_t pruned, struct paths *paths)
{
	memset(paths, 0, sizeof(*paths));
	for (enum algorithm algorithm = SHORTEST; algorithm < ALGORITHMS; algorithm++) {
		uint64_t *to = paths->links[algorithm];
		uint64_t distance[MAX_NODES];
		uint64_t links = 0;

		EACH_LINK (link)
			if (!HAS(pruned, link->index) && paths_admit(view, algorithm, link) &&
			    (link->from == root || !view->nodes[link->from].overloaded))
				links |= BIT(link->index);
		links = measure(view, root, links, distance);
		for (int node = 0; node < world.node_count; node++)
			to[node] = links_towards(links, node);
		EACH_PREFIX (prefix)
			to[MAX_NODES + prefix->index] = links_to_nearest(to, distance,
									 prefix->exits);
	}
}

int paths_first_hops(uint64_t links, int root, struct hop *hops)
{
	int count = 0;

	for (uint64_t rest = links; rest; rest &= rest - 1) {
		const struct link *first = &world.links[__builtin_ctzll(rest)];

		if (first->from != root)
			continue;
		if (!world.routers[first->to].pseudonode) {
			hops[count++] = (struct hop){ first->index, first->to, 1 };
			continue;
		}
		EACH_LINK (second)
			if (HAS(links, second->index) && second->from == first->to)
				hops[count++] = (struct hop){ first->index, second->to, 1 };
	}
	assert_true(count <= MAX_HOPS / 4);
	return count;
}
