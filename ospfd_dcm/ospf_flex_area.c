// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_area.h"

#include "lib/base/dcm_array.h"
#include "ospfd_dcm/ospf_flex_neighbor.h"

/* The link data of an unnumbered link is an ifindex, which is no address. */
#define LAST_IFINDEX 0xffffff

struct edge {
	uint64_t from;
	uint64_t to;
	struct ospf_flex_link_id link;
	uint16_t metric;
};

struct stub {
	uint32_t router;
	uint32_t address;
	uint8_t length;
	uint16_t metric;
};

struct description {
	uint32_t router;
	uint32_t lsa_id;
	struct ospf_flex_link link;
};

struct advertisement {
	uint32_t router;
	uint32_t lsa_id;
	struct ospf_flex_sid sid;
};

struct reader {
	struct ospf_flex_area *area;
	const struct ospf_area *source;

	/* These describe the LSA that is being read. */
	uint32_t lsa_id;
	struct ospf_flex_router *router;

	/* What has been read so far. Each of these is a darr. */
	struct edge *edges;
	struct stub *stubs;
	struct description *descriptions;
	struct advertisement *advertisements;
};

/* Orders two things by their next member, if they were equal so far. */
#define THEN(order, member) ((order) ? (order) : dcm_compare(a->member, b->member))

static int compare_routers(const void *left, const void *right)
{
	const struct ospf_flex_router *a = left;
	const struct ospf_flex_router *b = right;

	return dcm_compare(a->id, b->id);
}

static int compare_edges(const void *left, const void *right)
{
	const struct edge *a = left;
	const struct edge *b = right;
	int order = dcm_compare(a->from, b->from);

	return THEN(order, to);
}

static int compare_stubs(const void *left, const void *right)
{
	const struct stub *a = left;
	const struct stub *b = right;
	int order = dcm_compare(a->router, b->router);

	order = THEN(order, address);
	return THEN(order, length);
}

static int compare_far_ends(const void *left, const void *right)
{
	const struct description *a = left;
	const struct description *b = right;
	int order = dcm_compare(a->router, b->router);

	order = THEN(order, link.id.type);
	return THEN(order, link.id.id);
}

static int compare_descriptions(const void *left, const void *right)
{
	const struct description *a = left;
	const struct description *b = right;
	int order = compare_far_ends(a, b);

	return THEN(order, lsa_id);
}

static int compare_prefixes(const struct advertisement *a, const struct advertisement *b)
{
	int order = dcm_compare(a->router, b->router);

	order = THEN(order, sid.address);
	return THEN(order, sid.length);
}

static int compare_advertisements(const void *left, const void *right)
{
	const struct advertisement *a = left;
	const struct advertisement *b = right;
	int order = compare_prefixes(a, b);

	order = THEN(order, lsa_id);
	return THEN(order, sid.algorithm);
}

struct ospf_flex_router *ospf_flex_router_find(const struct ospf_flex_area *area, uint64_t id)
{
	const struct ospf_flex_router key = { .id = (uint32_t)id };

	if (id & OSPF_FLEX_PSEUDONODE)
		return NULL;
	return dcm_array_find(&key, area->routers, darr_len(area->routers), sizeof(key),
			      compare_routers);
}

struct ospf_flex_election *ospf_flex_elected(const struct ospf_flex_area *area, uint8_t algorithm)
{
	for (size_t i = 0; i < darr_len(area->elections); i++)
		if (area->elections[i].definition.rules.algorithm == algorithm)
			return &area->elections[i];
	return NULL;
}

static void on_router_link(void *arg, const struct ospf_flex_link_id *link, uint16_t metric)
{
	struct reader *reader = arg;
	struct edge edge = { reader->router->id, link->id, *link, metric };

	if (link->type == LSA_LINK_TYPE_STUB) {
		const struct stub stub = { reader->router->id, link->id & link->data,
					   ip_masklen((struct in_addr){ htonl(link->data) }),
					   metric };

		darr_push_mt(reader->stubs, stub, MTYPE_OSPF_FLEX);
		return;
	}
	if (link->type == LSA_LINK_TYPE_TRANSIT)
		edge.to |= OSPF_FLEX_PSEUDONODE;
	if (link->type == LSA_LINK_TYPE_TRANSIT || link->type == LSA_LINK_TYPE_POINTOPOINT)
		darr_push_mt(reader->edges, edge, MTYPE_OSPF_FLEX);
}

static void on_attached_router(void *arg, uint32_t router)
{
	struct reader *reader = arg;
	const struct edge edge = { .from = OSPF_FLEX_PSEUDONODE | reader->lsa_id, .to = router };

	darr_push_mt(reader->edges, edge, MTYPE_OSPF_FLEX);
}

static void on_algorithms(void *arg, const struct dcm_algorithm_set *algorithms)
{
	struct ospf_flex_router *router = ((struct reader *)arg)->router;

	if (!router->has_algorithms)
		router->algorithms = *algorithms;
	router->has_algorithms = true;
}

static void on_srgb(void *arg, const struct ospf_flex_srgb *srgb)
{
	struct ospf_flex_router *router = ((struct reader *)arg)->router;

	if (!router->srgb.count)
		router->srgb = *srgb;
}

/* RFC 9350 section 5.3: the highest priority wins, and then the highest router id. */
static void on_definition(void *arg, const struct ospf_flex_definition *definition)
{
	struct reader *reader = arg;
	struct ospf_flex_area *area = reader->area;
	const struct ospf_flex_election candidate = { *definition, reader->router->id };
	struct ospf_flex_election *best = ospf_flex_elected(area, definition->rules.algorithm);

	if (dcm_algorithm_has(&reader->router->defined, definition->rules.algorithm))
		return;
	dcm_algorithm_add(&reader->router->defined, definition->rules.algorithm);

	if (!best)
		darr_push_mt(area->elections, candidate, MTYPE_OSPF_FLEX);
	else if (definition->priority > best->definition.priority ||
		 (definition->priority == best->definition.priority &&
		  candidate.router > best->router))
		*best = candidate;
}

static void on_sid(void *arg, const struct ospf_flex_sid *sid)
{
	struct reader *reader = arg;
	const struct advertisement advertisement = { reader->router->id, reader->lsa_id, *sid };

	darr_push_mt(reader->advertisements, advertisement, MTYPE_OSPF_FLEX);
}

static void on_lan_sid(void *arg, const struct ospf_flex_link_id *link, uint32_t neighbor,
		       uint32_t label)
{
	struct reader *reader = arg;
	const struct dcm_lan_segment segment = {
		reader->router->id, OSPF_FLEX_PSEUDONODE | link->id, neighbor, { { label } }
	};

	dcm_graph_add_lan_segment(reader->area->graph, &segment);
}

static void on_link(void *arg, const struct ospf_flex_link *link)
{
	struct reader *reader = arg;
	const struct description description = { reader->router->id, reader->lsa_id, *link };

	darr_push_mt(reader->descriptions, description, MTYPE_OSPF_FLEX);
}

static void read_lsa(struct reader *reader, const struct ospf_lsa *lsa)
{
	static const struct ospf_flex_visitor visitor = {
		.router_link = on_router_link,
		.attached_router = on_attached_router,
		.algorithms = on_algorithms,
		.srgb = on_srgb,
		.definition = on_definition,
		.sid = on_sid,
		.lan_sid = on_lan_sid,
		.link = on_link,
	};

	reader->lsa_id = ntohl(lsa->data->id.s_addr);
	reader->router = ospf_flex_router_find(reader->area, ntohl(lsa->data->adv_router.s_addr));
	if (reader->router)
		ospf_flex_lsa_read((const uint8_t *)lsa->data, lsa->size,
				   ospf_flex_load_application(), &visitor, reader);
}

static void read_routers(struct reader *reader)
{
	struct ospf_flex_area *area = reader->area;
	struct route_node *node;
	struct ospf_lsa *lsa;

	LSDB_LOOP(ROUTER_LSDB(reader->source), node, lsa)
	{
		const struct ospf_flex_router router = { .id = ntohl(lsa->data->id.s_addr) };

		if (IS_LSA_MAXAGE(lsa) || !IPV4_ADDR_SAME(&lsa->data->id, &lsa->data->adv_router))
			continue;
		darr_push_mt(area->routers, router, MTYPE_OSPF_FLEX);
		read_lsa(reader, lsa);
	}
}

/* If two Network-LSAs have the same id, the first is used, as in ospfd's SPF. */
static void read_networks(struct reader *reader)
{
	char name[sizeof("LAN ") + INET_ADDRSTRLEN];
	struct dcm_node segment = { .name = name, .pseudonode = true };
	struct route_node *node;
	struct ospf_lsa *lsa;

	LSDB_LOOP(NETWORK_LSDB(reader->source), node, lsa)
	{
		uint64_t id = OSPF_FLEX_PSEUDONODE | ntohl(lsa->data->id.s_addr);

		if (IS_LSA_MAXAGE(lsa) || id == segment.id)
			continue;
		segment.id = id;
		snprintfrr(name, sizeof(name), "LAN %pI4", &lsa->data->id);
		dcm_graph_add_node(reader->area->graph, &segment);
		read_lsa(reader, lsa);
	}
}

static void add_sid(struct reader *reader, const struct advertisement *advertisement)
{
	const struct ospf_flex_sid *found = &advertisement->sid;
	const struct ospf_flex_router *router = ospf_flex_router_find(reader->area,
								      advertisement->router);
	const struct stub key = { router->id, found->address, found->length };
	const struct stub *stub = dcm_array_find(&key, reader->stubs, darr_len(reader->stubs),
						 sizeof(key), compare_stubs);
	struct igp_dcm_sid sid = {
		.node = found->length == IPV4_MAX_BITLEN &&
			(found->prefix_flags & OSPF_FLEX_PREFIX_NODE),
		.flags = found->flags,
		.index = found->index,
		.exit = { router->id, stub ? stub->metric : 0 },
	};
	/* A border router's own prefix from another area also ends at that router. */
	bool attached = found->route_type == OSPF_FLEX_INTER_AREA &&
			(found->prefix_flags & OSPF_FLEX_PREFIX_ATTACHED);
	struct prefix prefix;

	ospf_flex_sid_prefix(found, &prefix);
	igp_dcm_key_from_prefix(&sid.key, &prefix, found->algorithm);
	sid.other_area = !stub;
	if (found->algorithm == 0)
		igp_dcm_sids_add(&reader->area->base_sids, &sid);
	else if (found->algorithm >= DCM_FLEX_FIRST && (stub || attached) &&
		 dcm_algorithm_has(&router->algorithms, found->algorithm))
		igp_dcm_sids_add(&reader->area->sids, &sid);
}

static void index_sids(struct reader *reader)
{
	const struct advertisement *all = reader->advertisements;
	size_t count = darr_len(reader->advertisements);
	size_t first = 0;

	dcm_array_sort(reader->stubs, darr_len(reader->stubs), sizeof(*reader->stubs),
		       compare_stubs);
	dcm_array_sort(reader->advertisements, count, sizeof(*all), compare_advertisements);
	for (size_t i = 0; i < count; i++) {
		/* RFC 8665 section 5: two SIDs for one prefix and algorithm void each other. */
		bool twice = (i && !compare_advertisements(&all[i], &all[i - 1])) ||
			     (i + 1 < count && !compare_advertisements(&all[i], &all[i + 1]));

		if (compare_prefixes(&all[i], &all[first]))
			first = i;
		if (all[i].lsa_id == all[first].lsa_id && !twice)
			add_sid(reader, &all[i]);
	}

	igp_dcm_sids_sort(&reader->area->base_sids);
	igp_dcm_sids_sort(&reader->area->sids);
	for (size_t i = 0; i < darr_len(reader->stubs); i++) {
		const struct stub *stub = &reader->stubs[i];
		const struct ospf_flex_sid sid = { .address = stub->address,
						   .length = stub->length };
		struct prefix prefix;

		ospf_flex_sid_prefix(&sid, &prefix);
		igp_dcm_sids_note_advertiser(&reader->area->sids, &prefix, stub->router);
	}
	igp_dcm_sids_seal(&reader->area->sids);
}

static void add_routers(struct reader *reader)
{
	const struct ospf_flex_area *area = reader->area;

	for (size_t i = 0; i < darr_len(area->routers); i++) {
		const struct in_addr id = { htonl(area->routers[i].id) };
		char name[INET_ADDRSTRLEN];
		struct dcm_node node = {
			.id = area->routers[i].id,
			.name = name,
			.algorithms = area->routers[i].algorithms,
		};

		inet_ntop(AF_INET, &id, name, sizeof(name));
		node.avoided = ospf_flex.client && ospf_flex.client->avoids(name);
		igp_dcm_sids_describe_node(&area->sids, &node);
		dcm_graph_add_node(area->graph, &node);
	}
}

/*
 * Finds the Extended Link TLV for a link. ospfd describes an unnumbered link by its borrowed
 * address and not by its ifindex, so that can be matched only if there is no parallel link.
 */
static const struct ospf_flex_link *find_description(const struct reader *reader,
						     const struct edge *edge)
{
	const struct description key = { .router = (uint32_t)edge->from, .link.id = edge->link };
	const struct description *end = reader->descriptions + darr_len(reader->descriptions);
	const struct description *first = dcm_array_find(&key, reader->descriptions,
							 darr_len(reader->descriptions),
							 sizeof(key), compare_far_ends);
	const struct description *next;

	if (!first)
		return NULL;
	while (first > reader->descriptions && !compare_far_ends(first - 1, &key))
		first--;
	for (next = first; next < end && !compare_far_ends(next, &key); next++)
		if (next->link.id.data == edge->link.data)
			return &next->link;
	return edge->link.data <= LAST_IFINDEX && next == first + 1 ? &first->link : NULL;
}

/* RFC 8665 section 7.4.2: on a broadcast link, an Adj-SID leads to the DR. */
static void add_segment_to_dr(const struct reader *reader, const struct edge *edge, uint32_t label)
{
	const struct ospf_lsa *network =
		ospf_lsa_lookup_by_id((struct ospf_area *)reader->source, OSPF_NETWORK_LSA,
				      (struct in_addr){ htonl(edge->link.id) });
	struct dcm_lan_segment segment = { edge->from, edge->to, 0, { { label } } };

	if (!network)
		return;
	segment.neighbor = ntohl(network->data->adv_router.s_addr);
	dcm_graph_add_lan_segment(reader->area->graph, &segment);
}

static void describe(const struct reader *reader, const struct edge *edge, struct dcm_link *link)
{
	const struct ospf_flex_link *description = darr_len(reader->descriptions)
							   ? find_description(reader, edge)
							   : NULL;

	if (!description)
		return;
	link->affinity = description->attributes.affinity;
	link->has_load = description->attributes.has_load;
	link->load_bps = description->attributes.load_bps;
	link->capacity_bps = description->attributes.capacity_bps;

	if (description->label && (edge->to & OSPF_FLEX_PSEUDONODE)) {
		add_segment_to_dr(reader, edge, description->label);
	} else if (description->label) {
		link->has_segment = true;
		link->segment.words[0] = description->label;
	}
}

/*
 * A border router may divert a detour, since it prefers the area that a SID's prefix belongs to.
 * See add_route() in ospf_flex_route.c.
 */
static bool is_border_router(const struct reader *reader, uint64_t id)
{
	const struct ospf_lsa *lsa =
		id & OSPF_FLEX_PSEUDONODE
			? NULL
			: ospf_lsa_lookup_by_id((struct ospf_area *)reader->source, OSPF_ROUTER_LSA,
						(struct in_addr){ htonl((uint32_t)id) });

	return lsa && IS_ROUTER_LSA_BORDER((const struct router_lsa *)lsa->data);
}

static void add_link(struct reader *reader, const struct edge *edge)
{
	const struct edge reverse = { .from = edge->to, .to = edge->from };
	struct dcm_link link = {
		.from = edge->from,
		.to = edge->to,
		.port = edge->link.data,
		.metric = edge->metric,
		/*
		 * The highest metric means "no transit" (RFC 6987). Operators also use the one
		 * below it.
		 */
		.drained = edge->metric >= OSPF_OUTPUT_COST_INFINITE - 1,
		.diverts = is_border_router(reader, edge->from),
	};

	/* A detour over a lost adjacency must end now, however long the LSA is throttled. */
	if (edge->from == ospf_flex_self()) {
		const struct ospf_interface *oi = ospf_flex_interface(reader->source, &edge->link);

		if (!oi || !oi->full_nbrs) {
			reader->area->outdated = true;
			return;
		}
		link.port = (uint32_t)oi->ifp->ifindex;
	}
	/*
	 * OSPF ignores a link that has no link back (RFC 2328 section 16.1), but lib/'s SPF would
	 * use it.
	 */
	if (!dcm_array_find(&reverse, reader->edges, darr_len(reader->edges), sizeof(reverse),
			    compare_edges))
		return;
	if (!(edge->from & OSPF_FLEX_PSEUDONODE))
		describe(reader, edge, &link);
	dcm_graph_add_link(reader->area->graph, &link);
}

void ospf_flex_area_read(struct ospf_flex_area *area, const struct ospf_area *source)
{
	struct reader reader = { .area = area, .source = source };
	struct route_node *node;
	struct ospf_lsa *lsa;

	ospf_flex_area_clear(area);
	area->graph = dcm_graph_new();
	read_routers(&reader);
	read_networks(&reader);
	LSDB_LOOP(OPAQUE_AREA_LSDB(source), node, lsa)
	if (!IS_LSA_MAXAGE(lsa))
		read_lsa(&reader, lsa);

	index_sids(&reader);
	add_routers(&reader);
	dcm_array_sort(reader.edges, darr_len(reader.edges), sizeof(*reader.edges), compare_edges);
	dcm_array_sort(reader.descriptions, darr_len(reader.descriptions),
		       sizeof(*reader.descriptions), compare_descriptions);
	for (size_t i = 0; i < darr_len(reader.edges); i++)
		add_link(&reader, &reader.edges[i]);
	for (size_t i = 0; i < darr_len(area->elections); i++)
		if (area->elections[i].definition.supported)
			dcm_graph_add_definition(area->graph, &area->elections[i].definition.rules);

	if (!dcm_graph_seal(area->graph)) {
		dcm_graph_release(area->graph);
		area->graph = NULL;
	}
	darr_free(reader.edges);
	darr_free(reader.stubs);
	darr_free(reader.descriptions);
	darr_free(reader.advertisements);
}

void ospf_flex_area_clear(struct ospf_flex_area *area)
{
	dcm_graph_release(area->graph);
	darr_free(area->routers);
	darr_free(area->elections);
	igp_dcm_sids_clear(&area->sids);
	igp_dcm_sids_clear(&area->base_sids);
	*area = (struct ospf_flex_area){ .used = area->used,
					 .id = area->id,
					 .changed = area->changed };
}
