// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_show.h"

#include "igp_dcm/report/words.h"
#include "ospfd_dcm/ospf_flex_state.h"

#include "command.h"

#include "ospfd_dcm/ospf_flex_show_clippy.c"

#define EACH(item, object, key)                                                                    \
	for (size_t i_##item = 0;                                                                  \
	     ((item) = json_object_array_get_idx(json_object_object_get(object, key), i_##item));  \
	     i_##item++)

static struct json_object *add_array(struct json_object *to, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(to, key, array);
	return array;
}

static struct json_object *add_element(struct json_object *array)
{
	struct json_object *element = json_object_new_object();

	json_object_array_add(array, element);
	return element;
}

static void add_bits(struct json_object *to, const char *key, const struct dcm_affinity *affinity)
{
	struct json_object *bits = add_array(to, key);

	for (int bit = 0; bit < DCM_AFFINITY_BITS; bit++)
		if (dcm_affinity_has(affinity, bit))
			json_object_array_add(bits, json_object_new_int(bit));
}

static void add_router_id(struct json_object *to, const char *key, uint32_t id)
{
	igp_dcm_add_text(to, key, "%pI4", &(struct in_addr){ htonl(id) });
}

static void add_definition(struct json_object *to, const struct ospf_flex_area *area,
			   const struct ospf_flex_election *elected)
{
	const struct dcm_definition *rules = &elected->definition.rules;
	struct json_object *participants;

	json_object_int_add(to, "algorithm", rules->algorithm);
	add_router_id(to, "definedBy", elected->router);
	json_object_int_add(to, "priority", elected->definition.priority);
	json_object_boolean_add(to, "supported", elected->definition.supported);
	json_object_int_add(to, "spfRuns", (int64_t)ospf_flex.spf_runs[rules->algorithm]);
	add_bits(to, "excludeAny", &rules->exclude_any);
	add_bits(to, "includeAny", &rules->include_any);
	add_bits(to, "includeAll", &rules->include_all);
	participants = add_array(to, "participants");
	for (size_t i = 0; i < darr_len(area->routers); i++)
		if (dcm_algorithm_has(&area->routers[i].algorithms, rules->algorithm))
			add_router_id(participants, NULL, area->routers[i].id);
}

static void add_link(struct json_object *to, const struct dcm_graph *graph,
		     const struct dcm_link *link)
{
	igp_dcm_add_text(to, "from", "%s", graph->nodes[link->from_index].name);
	igp_dcm_add_text(to, "to", "%s", graph->nodes[link->to_index].name);
	json_object_int_add(to, "metric", link->metric);
	add_bits(to, "affinities", &link->affinity);
	if (link->capacity_bps)
		json_object_int_add(to, "capacityBps", (int64_t)link->capacity_bps);
	if (link->has_load)
		json_object_int_add(to, "loadBps", (int64_t)link->load_bps);
}

static void add_area(struct json_object *to, const struct ospf_flex_area *area)
{
	const struct dcm_graph *graph = area->graph;
	struct json_object *array;

	igp_dcm_add_text(to, "area", "%pI4", &area->id);
	array = add_array(to, "definitions");
	for (size_t i = 0; i < darr_len(area->elections); i++)
		add_definition(add_element(array), area, &area->elections[i]);
	array = add_array(to, "links");
	for (size_t i = 0; graph && i < graph->link_count; i++)
		if (!graph->nodes[graph->links[i].from_index].pseudonode)
			add_link(add_element(array), graph, &graph->links[i]);
}

static void add_route(struct json_object *to, const struct ospf_flex_route *route)
{
	struct json_object *nexthops;
	struct prefix prefix;

	igp_dcm_key_to_prefix(&route->key, &prefix);
	igp_dcm_add_text(to, "prefix", "%pFX", &prefix);
	json_object_int_add(to, "algorithm", route->key.algorithm);
	json_object_int_add(to, "label", route->label);
	json_object_boolean_add(to, "conflict", route->conflict);
	nexthops = add_array(to, "nexthops");
	for (size_t i = 0; i < darr_len(route->nexthops); i++) {
		const struct igp_dcm_nexthop *nexthop = &route->nexthops[i];
		struct json_object *element = add_element(nexthops);

		igp_dcm_add_text(element, "address", "%pI4", &nexthop->gateway.ipv4);
		igp_dcm_add_text(element, "interface", "%s",
				 ifindex2ifname((ifindex_t)nexthop->hop.port, VRF_DEFAULT));
		json_object_int_add(element, "label",
				    nexthop->labels.count ? nexthop->labels.stack[0]
							  : MPLS_LABEL_IMPLICIT_NULL);
	}
}

/* Prints nothing for an empty list. */
static void print_list(struct vty *vty, struct json_object *object, const char *key,
		       const char *before, const char *after)
{
	struct json_object *item;
	bool any = false;

	EACH(item, object, key)
	{
		vty_out(vty, "%s %s", any ? "" : before, json_object_get_string(item));
		any = true;
	}
	vty_out(vty, "%s", any ? after : "");
}

static bool is_true(struct json_object *object, const char *key)
{
	return json_object_get_boolean(json_object_object_get(object, key));
}

static void print_rate(struct vty *vty, struct json_object *link, const char *key, const char *name)
{
	struct json_object *bps = json_object_object_get(link, key);
	char rate[IGP_DCM_RATE_SIZE];

	if (bps)
		vty_out(vty, ", %s %s", name, igp_dcm_rate(rate, json_object_get_double(bps)));
}

static void print_area(struct vty *vty, struct json_object *area)
{
	struct json_object *item;

	vty_out(vty, "Area %s\n", igp_dcm_text_of(area, "area"));
	EACH(item, area, "definitions")
	{
		vty_out(vty, "  Algorithm %s: defined by %s with priority %s%s\n",
			igp_dcm_text_of(item, "algorithm"), igp_dcm_text_of(item, "definedBy"),
			igp_dcm_text_of(item, "priority"),
			is_true(item, "supported")
				? ""
				: ", in a way that this router does not support");
		print_list(vty, item, "excludeAny", "    Exclude any of bits:", "\n");
		print_list(vty, item, "includeAny", "    Include any of bits:", "\n");
		print_list(vty, item, "includeAll", "    Include all of bits:", "\n");
		print_list(vty, item, "participants", "    Participants:", "\n");
		vty_out(vty, "    SPF runs, in all areas: %s\n", igp_dcm_text_of(item, "spfRuns"));
	}
	EACH(item, area, "links")
	{
		vty_out(vty, "  Link %s to %s: metric %s", igp_dcm_text_of(item, "from"),
			igp_dcm_text_of(item, "to"), igp_dcm_text_of(item, "metric"));
		print_rate(vty, item, "capacityBps", "capacity");
		print_rate(vty, item, "loadBps", "load");
		print_list(vty, item, "affinities", ", bits", "");
		vty_out(vty, "\n");
	}
}

static void print(struct vty *vty, struct json_object *top)
{
	struct json_object *nexthop;
	struct json_object *item;

	EACH(item, top, "areas")
	print_area(vty, item);
	EACH(item, top, "labels")
	{
		vty_out(vty, "Label %s: %s in algorithm %s%s\n", igp_dcm_text_of(item, "label"),
			igp_dcm_text_of(item, "prefix"), igp_dcm_text_of(item, "algorithm"),
			is_true(item, "conflict")
				? ", not installed: its SID conflicts with another"
				: "");
		EACH(nexthop, item, "nexthops")
		vty_out(vty, "  via %s, %s, label %s\n", igp_dcm_text_of(nexthop, "address"),
			igp_dcm_text_of(nexthop, "interface"), igp_dcm_text_of(nexthop, "label"));
	}
	vty_out(vty, "Malformed LSAs received: %s\n", igp_dcm_text_of(top, "malformedLsas"));
}

/* clang-format off */
DEFPY(show_ospf_flex, show_ospf_flex_cmd,
      "show ip ospf flex-algo [json$json]",
      SHOW_STR
      IP_STR
      "OSPF information\n"
      "Flex-Algo definitions, links and labels\n"
      JSON_STR)
/* clang-format on */
{
	struct json_object *top;
	struct json_object *array;

	if (!ospf_flex.ospf && !json) {
		vty_out(vty, "%% Neither Flex-Algo nor DCM is configured\n");
		return CMD_WARNING;
	}
	top = json_object_new_object();
	if (!ospf_flex.ospf)
		return vty_json(vty, top);

	array = add_array(top, "areas");
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		if (ospf_flex.areas[i].used)
			add_area(add_element(array), &ospf_flex.areas[i]);
	array = add_array(top, "labels");
	for (size_t i = 0; i < darr_len(ospf_flex.table.routes); i++)
		add_route(add_element(array), &ospf_flex.table.routes[i]);
	json_object_int_add(top, "malformedLsas", (int64_t)ospf_flex.malformed_lsas);

	if (json)
		return vty_json(vty, top);
	print(vty, top);
	json_object_free(top);
	return CMD_SUCCESS;
}

void ospf_flex_show_init(void)
{
	install_element(VIEW_NODE, &show_ospf_flex_cmd);
}
