// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/scenario/network.h"

#include <strings.h>

#define AMBIGUOUS (SIM_NONE - 1)

uint32_t sim_network_add_node(struct sim_network *network, const struct sim_place *place,
			      const char *name)
{
	if (network->node_count == SIM_MAX_ROUTERS)
		sim_fail(place, "more routers than the limit of %d", SIM_MAX_ROUTERS);
	if (strlen(name) >= DCM_NAME_SIZE)
		sim_fail(place, "a name is longer than the limit of %d bytes", DCM_NAME_SIZE - 1);
	SIM_APPEND(network->nodes, network->node_count,
		   (struct sim_node){ .name = sim_format("%s", name) });
	return network->node_count - 1;
}

uint32_t sim_network_add_link(struct sim_network *network, const struct sim_link *link)
{
	SIM_APPEND(network->links, network->link_count, *link);
	return network->link_count - 1;
}

void sim_network_add_adjacency(struct sim_network *network, const struct sim_place *place,
			       uint32_t link, uint32_t to)
{
	if (network->adjacency_count == SIM_MAX_ADJACENCIES)
		sim_fail(place, "more links than the limit of %d, counting each direction",
			 SIM_MAX_ADJACENCIES);
	network->links[link].lan = network->adjacency_count &&
				   network->adjacencies[network->adjacency_count - 1].link == link;
	network->links[link].to = to;
	SIM_APPEND(network->adjacencies, network->adjacency_count,
		   (struct sim_adjacency){ network->links[link].from, to, link });
}

static int compare_adjacencies(const void *left, const void *right)
{
	const struct sim_adjacency *a = left, *b = right;

	if (a->from != b->from)
		return dcm_compare(a->from, b->from);
	return a->to != b->to ? dcm_compare(a->to, b->to) : dcm_compare(a->link, b->link);
}

static int compare_names(const void *left, const void *right)
{
	const struct sim_name *a = left, *b = right;
	int order = strcasecmp(a->name, b->name);

	return order ? order : dcm_compare(a->node, b->node);
}

void sim_network_seal(struct sim_network *network)
{
	struct sim_adjacency *adjacencies = network->adjacencies;

	sim_sort(adjacencies, network->adjacency_count, sizeof(*adjacencies), compare_adjacencies);
	network->first = sim_alloc(network->node_count + 1, sizeof(*network->first));
	network->names = sim_alloc(network->node_count, sizeof(*network->names));
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		network->first[adjacencies[a].from + 1]++;
	for (uint32_t n = 0; n < network->node_count; n++) {
		network->first[n + 1] += network->first[n];
		network->names[n] = (struct sim_name){ network->nodes[n].name, n };
	}
	sim_sort(network->names, network->node_count, sizeof(*network->names), compare_names);
	for (uint32_t a = 0; a < network->adjacency_count; a++)
		adjacencies[a].reverse = sim_network_adjacency(network, adjacencies[a].to,
							       adjacencies[a].from);
}

void sim_network_free(struct sim_network *network)
{
	for (uint32_t n = 0; n < network->node_count; n++)
		free(network->nodes[n].name);
	free(network->nodes);
	free(network->links);
	free(network->adjacencies);
	free(network->first);
	free(network->names);
}

uint32_t sim_network_adjacency(const struct sim_network *network, uint32_t from, uint32_t to)
{
	uint32_t low = network->first[from], end = network->first[from + 1];

	for (uint32_t high = end; low < high;) {
		uint32_t middle = (low + high) / 2;

		if (network->adjacencies[middle].to < to)
			low = middle + 1;
		else
			high = middle;
	}
	return low < end && network->adjacencies[low].to == to ? low : SIM_NONE;
}

static uint32_t find_label(const struct sim_network *network, const char *name)
{
	const struct sim_name *names = network->names;
	uint32_t low = 0, exact = SIM_NONE, loose = SIM_NONE;

	for (uint32_t high = network->node_count; low < high;) {
		uint32_t middle = (low + high) / 2;

		if (strcasecmp(names[middle].name, name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	for (; low < network->node_count && !strcasecmp(names[low].name, name); low++) {
		loose = loose == SIM_NONE ? names[low].node : AMBIGUOUS;
		if (!strcmp(names[low].name, name))
			exact = exact == SIM_NONE ? names[low].node : AMBIGUOUS;
	}
	return exact != SIM_NONE ? exact : loose;
}

static uint32_t find_index(const struct sim_network *network, const char *name)
{
	unsigned long index = strtoul(name, NULL, 10);

	if (!*name || name[strspn(name, "0123456789")] || index >= network->node_count)
		return SIM_NONE;
	return (uint32_t)index;
}

uint32_t sim_network_node(struct sim_network *network, const struct sim_place *place,
			  const char *name)
{
	uint32_t labelled = find_label(network, name), indexed = find_index(network, name);

	if (labelled == AMBIGUOUS)
		sim_fail(place, "several routers are called '%.255s': name this one by its index",
			 name);
	if (labelled == SIM_NONE && indexed == SIM_NONE)
		sim_fail(place, "no router is called '%.255s', and it is no index from 0 to %u",
			 name, network->node_count - 1);
	if (labelled == SIM_NONE)
		return indexed;
	if (indexed != SIM_NONE && indexed != labelled && !network->noted_numbers) {
		sim_note(place, "'%s' is read as a label, not as an index; '0%s' is the index",
			 name, name);
		network->noted_numbers = true;
	}
	return labelled;
}

bool sim_network_has(const struct sim_network *network, const char *name)
{
	return find_label(network, name) != SIM_NONE || find_index(network, name) != SIM_NONE;
}

static bool is_known(const struct sim_network *network, const char *name, bool wildcards)
{
	return (wildcards && !strcmp(name, "*")) || sim_network_has(network, name);
}

void sim_network_pair(struct sim_network *network, const struct sim_place *place, const char *text,
		      bool wildcards, uint32_t pair[2])
{
	char *copy = sim_format("%s", text), *names[2] = { copy, NULL };

	for (char *colon = strchr(copy, ':'); colon; colon = strchr(colon + 1, ':')) {
		*colon = '\0';
		if (is_known(network, copy, wildcards) && is_known(network, colon + 1, wildcards)) {
			if (names[1])
				sim_fail(place, "'%s' can be split in several ways: use indexes",
					 text);
			names[1] = colon;
		}
		*colon = ':';
	}
	if (!names[1])
		names[1] = strchr(copy, ':');
	if (!names[1])
		sim_fail(place, "'%s' does not name two routers, as in A:B", text);
	*names[1]++ = '\0';
	for (int i = 0; i < 2; i++)
		pair[i] = wildcards && !strcmp(names[i], "*")
				  ? SIM_NONE
				  : sim_network_node(network, place, names[i]);
	free(copy);
}

char *sim_pair_name(const struct sim_network *network, uint32_t a, const char *between, uint32_t b)
{
	char *raw = sim_format("%s%s%s", network->nodes[a].name, between, network->nodes[b].name);
	char *safe = sim_printable(raw);

	free(raw);
	return safe;
}

char *sim_link_name(const struct sim_network *network, uint32_t link)
{
	const struct sim_link *ends = &network->links[link];

	return sim_pair_name(network, ends->from, ends->lan ? " > LAN with " : " > ", ends->to);
}

void sim_demands_add(struct sim_demands *demands, const struct sim_place *place,
		     const struct sim_demand *demand)
{
	if (demands->count == SIM_MAX_DEMANDS)
		sim_fail(place, "more demands than the limit of %d", SIM_MAX_DEMANDS);
	SIM_APPEND(demands->items, demands->count, *demand);

	/*
	 * A demand from a router to itself crosses no link. It is kept, since it may be the only
	 * one that marks the start of its matrix.
	 */
	if (demand->from == demand->to)
		demands->items[demands->count - 1].rate_bps = 0;
}

static int compare_demands(const void *left, const void *right)
{
	const struct sim_demand *a = left, *b = right;

	if (a->start_ms != b->start_ms)
		return dcm_compare(a->start_ms, b->start_ms);
	if (a->to != b->to)
		return dcm_compare(a->to, b->to);
	if (a->from != b->from)
		return dcm_compare(a->from, b->from);
	return (a->rate_bps > b->rate_bps) - (a->rate_bps < b->rate_bps);
}

void sim_demands_seal(struct sim_demands *demands)
{
	sim_sort(demands->items, demands->count, sizeof(*demands->items), compare_demands);
}
