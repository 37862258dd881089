// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads LSAs. A function takes fixed fields only after it has checked their size.
 */
#include "ospfd_dcm/ospf_flex_lsa.h"

#define FIRST_LABEL 16
#define LAST_LABEL  0xfffffU

#define PREFIX_SID_VALUE_LOCAL 0x0c
#define ADJ_SID_VALUE_LOCAL    0x60
#define ADJ_SID_PERSISTENT     0x08

/* The largest believable bandwidth, in bytes a second. It is 8 Pbit/s. */
#define MOST_BANDWIDTH 1e15F

struct parser {
	const struct ospf_flex_visitor *visitor;
	void *arg;
	uint8_t load_application;
	const char *fault;
	unsigned int fault_count;
};

#define VISIT(parser, what, ...)                                                                   \
	do {                                                                                       \
		if ((parser)->visitor->what)                                                       \
			(parser)->visitor->what((parser)->arg, __VA_ARGS__);                       \
	} while (0)

/* Notes `part` as malformed unless `good` holds. Returns `good`. */
static bool check(struct parser *parser, bool good, const char *part)
{
	if (!good && !parser->fault_count++)
		parser->fault = part;
	return good;
}

static struct ospf_flex_bytes take_bytes(struct ospf_flex_bytes *bytes, size_t size)
{
	const struct ospf_flex_bytes taken = { bytes->data, DCM_MIN(size, bytes->size) };

	bytes->data += taken.size;
	bytes->size -= taken.size;
	return taken;
}

uint32_t ospf_flex_take(struct ospf_flex_bytes *bytes, size_t size)
{
	const struct ospf_flex_bytes taken = take_bytes(bytes, size);
	uint32_t number = 0;

	for (size_t i = 0; i < taken.size; i++)
		number = number << 8 | taken.data[i];
	return number;
}

bool ospf_flex_take_tlv(struct ospf_flex_bytes *bytes, uint16_t *type,
			struct ospf_flex_bytes *value)
{
	struct ospf_flex_bytes rest = *bytes;
	size_t length;

	if (rest.size < 4)
		return false;
	*type = (uint16_t)ospf_flex_take(&rest, 2);
	length = ospf_flex_take(&rest, 2);
	if (length > rest.size)
		return false;
	*value = take_bytes(&rest, length);
	/* Some routers leave the padding of the last sub-TLV out of its parent's length. */
	take_bytes(&rest, -length % 4);
	*bytes = rest;
	return true;
}

static bool next_tlv(struct parser *parser, struct ospf_flex_bytes *bytes, uint16_t *type,
		     struct ospf_flex_bytes *value)
{
	if (ospf_flex_take_tlv(bytes, type, value))
		return true;
	check(parser, !bytes->size, "TLV length");
	return false;
}

static bool is_zero(struct ospf_flex_bytes bytes)
{
	while (bytes.size)
		if (ospf_flex_take(&bytes, 1))
			return false;
	return true;
}

/* Reads an administrative group. Returns false if it has bits beyond those that we keep. */
static bool read_group(struct parser *parser, struct ospf_flex_bytes value,
		       struct dcm_affinity *group)
{
	check(parser, value.size % 4 == 0, "admin group");
	for (size_t i = 0; i < DCM_AFFINITY_WORDS && value.size >= 4; i++)
		group->words[i] = ospf_flex_take(&value, 4);
	return is_zero(value);
}

static bool read_bandwidth(struct parser *parser, struct ospf_flex_bytes value, uint64_t *bps)
{
	bool sized = value.size == 4;
	uint32_t bits = ospf_flex_take(&value, 4);
	float bandwidth;

	memcpy(&bandwidth, &bits, sizeof(bandwidth));
	/* NaN fails both comparisons. */
	if (!check(parser, sized && bandwidth >= 0 && bandwidth <= MOST_BANDWIDTH, "bandwidth"))
		return false;
	*bps = (uint64_t)bandwidth * 8;
	return true;
}

static void read_router(struct parser *parser, struct ospf_flex_bytes body)
{
	if (!check(parser, body.size >= 4, "Router-LSA"))
		return;

	/* As ospfd's SPF does, this goes by the length and not by the count of links. */
	take_bytes(&body, 4);
	while (body.size && check(parser, body.size >= 12, "router link")) {
		struct ospf_flex_link_id link;
		size_t other_metrics;
		uint16_t metric;

		link.id = ospf_flex_take(&body, 4);
		link.data = ospf_flex_take(&body, 4);
		link.type = ospf_flex_take(&body, 1);
		other_metrics = ospf_flex_take(&body, 1);
		metric = (uint16_t)ospf_flex_take(&body, 2);
		if (!check(parser, body.size >= 4 * other_metrics, "router link"))
			return;
		take_bytes(&body, 4 * other_metrics);
		VISIT(parser, router_link, &link, metric);
	}
}

static void read_network(struct parser *parser, struct ospf_flex_bytes body)
{
	if (!check(parser, body.size >= 4 && body.size % 4 == 0, "Network-LSA"))
		return;
	take_bytes(&body, 4);
	while (body.size) {
		uint32_t router = ospf_flex_take(&body, 4);

		VISIT(parser, attached_router, router);
	}
}

static void read_algorithms(struct parser *parser, struct ospf_flex_bytes value)
{
	struct dcm_algorithm_set algorithms = { 0 };

	while (value.size)
		dcm_algorithm_add(&algorithms, (uint8_t)ospf_flex_take(&value, 1));
	VISIT(parser, algorithms, &algorithms);
}

/* RFC 8665 section 3.2. */
static bool read_range(struct parser *parser, struct ospf_flex_bytes value,
		       struct ospf_flex_srgb *srgb)
{
	uint32_t size = ospf_flex_take(&value, 4) >> 8;
	struct ospf_flex_bytes label;
	uint32_t first = 0;
	uint16_t type;

	while (!first && next_tlv(parser, &value, &type, &label))
		if (type == OSPF_FLEX_RANGE_LABEL && label.size == 3)
			first = ospf_flex_take(&label, 3) & LAST_LABEL;
	if (!check(parser, size && first >= FIRST_LABEL && first + size - 1 <= LAST_LABEL, "SRGB"))
		return false;
	if (srgb->count < OSPF_FLEX_MAX_RANGES) {
		srgb->ranges[srgb->count].first = first;
		srgb->ranges[srgb->count++].size = size;
	}
	return true;
}

uint32_t ospf_flex_srgb_label(const struct ospf_flex_srgb *srgb, uint32_t index)
{
	for (size_t i = 0; i < srgb->count; i++) {
		if (index < srgb->ranges[i].size)
			return srgb->ranges[i].first + index;
		index -= srgb->ranges[i].size;
	}
	return 0;
}

/* Reads one constraint of a definition, and returns whether we support it. */
static bool read_constraint(struct parser *parser, uint16_t type, struct ospf_flex_bytes value,
			    struct dcm_definition *rules)
{
	switch (type) {
	case OSPF_FLEX_FAD_EXCLUDE_ANY:
		return read_group(parser, value, &rules->exclude_any);
	case OSPF_FLEX_FAD_INCLUDE_ANY:
		return read_group(parser, value, &rules->include_any);
	case OSPF_FLEX_FAD_INCLUDE_ALL:
		return read_group(parser, value, &rules->include_all);
	case OSPF_FLEX_FAD_FLAGS:
		return is_zero(value);
	default:
		return false;
	}
}

/* RFC 9350 sections 5.2 and 7: a constraint that appears twice voids the definition. */
static void read_definition(struct parser *parser, struct ospf_flex_bytes value)
{
	struct ospf_flex_definition definition = { 0 };
	unsigned int faults = parser->fault_count;
	struct ospf_flex_bytes constraint;
	unsigned int seen = 0;
	uint16_t type;

	if (!check(parser, value.size >= 4 && value.data[0] >= DCM_FLEX_FIRST, "definition"))
		return;
	definition.rules.algorithm = (uint8_t)ospf_flex_take(&value, 1);
	definition.rules.metric_type = (uint8_t)ospf_flex_take(&value, 1);
	definition.rules.calculation_type = (uint8_t)ospf_flex_take(&value, 1);
	definition.priority = (uint8_t)ospf_flex_take(&value, 1);
	definition.supported = !definition.rules.metric_type && !definition.rules.calculation_type;

	while (next_tlv(parser, &value, &type, &constraint)) {
		if (type && type <= OSPF_FLEX_FAD_EXCLUDE_SRLG) {
			check(parser, !(seen >> type & 1), "repeated constraint");
			seen |= 1U << type;
		}
		if (!read_constraint(parser, type, constraint, &definition.rules))
			definition.supported = false;
	}
	if (parser->fault_count == faults)
		VISIT(parser, definition, &definition);
}

static void read_router_information(struct parser *parser, struct ospf_flex_bytes body)
{
	struct ospf_flex_srgb srgb = { 0 };
	struct ospf_flex_bytes value;
	bool whole = true;
	uint16_t type;

	while (next_tlv(parser, &body, &type, &value)) {
		if (type == OSPF_FLEX_RI_ALGORITHMS)
			read_algorithms(parser, value);
		else if (type == OSPF_FLEX_RI_DEFINITION)
			read_definition(parser, value);
		else if (type == OSPF_FLEX_RI_LABEL_RANGE && !read_range(parser, value, &srgb))
			whole = false;
	}
	/* Without one of its ranges, the indexes of an SRGB would mean other labels. */
	if (srgb.count && whole)
		VISIT(parser, srgb, &srgb);
}

static void read_prefix_sid(struct parser *parser, struct ospf_flex_bytes value,
			    struct ospf_flex_sid *sid)
{
	bool is_label = value.size && (value.data[0] & PREFIX_SID_VALUE_LOCAL);
	uint32_t topology;

	if (!check(parser, value.size == (is_label ? 7U : 8U), "Prefix-SID") || is_label)
		return;
	sid->flags = (uint8_t)(ospf_flex_take(&value, 2) >> 8);
	topology = ospf_flex_take(&value, 1);
	sid->algorithm = (uint8_t)ospf_flex_take(&value, 1);
	sid->index = ospf_flex_take(&value, 4);
	if (!topology)
		VISIT(parser, sid, sid);
}

static void read_prefix(struct parser *parser, struct ospf_flex_bytes value)
{
	struct ospf_flex_sid sid = { 0 };
	struct ospf_flex_bytes sub;
	uint16_t type;

	if (!check(parser, value.size >= 8 && value.data[1] <= 32 && !value.data[2],
		   "Extended Prefix"))
		return;
	sid.route_type = (uint8_t)ospf_flex_take(&value, 1);
	sid.length = (uint8_t)ospf_flex_take(&value, 1);
	sid.prefix_flags = (uint8_t)ospf_flex_take(&value, 2);
	sid.address = ospf_flex_take(&value, 4) & (uint32_t)(UINT64_MAX << (32 - sid.length));

	while (next_tlv(parser, &value, &type, &sub))
		if (type == OSPF_FLEX_PREFIX_SID)
			read_prefix_sid(parser, sub, &sid);
}

/*
 * Returns the label of an unprotected Adj-SID, or 0. A protected one is of no use, since its
 * packets could leave the explicit path.
 */
static uint32_t read_adjacency_sid(struct parser *parser, struct ospf_flex_bytes value,
				   uint32_t *neighbor)
{
	size_t fixed = neighbor ? 8 : 4;
	uint32_t topology;
	uint32_t flags;
	uint32_t label;

	if (!check(parser, value.size == fixed + 3 || value.size == fixed + 4, "Adj-SID"))
		return 0;
	flags = ospf_flex_take(&value, 2) >> 8;
	topology = ospf_flex_take(&value, 2) >> 8;
	if (neighbor)
		*neighbor = ospf_flex_take(&value, 4);
	if ((flags & ~(uint32_t)ADJ_SID_PERSISTENT) != ADJ_SID_VALUE_LOCAL || topology ||
	    value.size != 3)
		return 0;
	label = ospf_flex_take(&value, 3) & LAST_LABEL;
	return label >= FIRST_LABEL ? label : 0;
}

/* Of several values for one application, the first counts (RFC 9492 section 5). */
struct groups {
	bool present; /* There is an ASLA for the application, with or without groups. */
	bool has_standard;
	bool has_extended;
	uint32_t standard;
	struct dcm_affinity extended;
};

struct link_reader {
	struct ospf_flex_link link;
	struct groups flex_algo;
	struct groups any_application;
};

static void read_groups(struct parser *parser, uint16_t type, struct ospf_flex_bytes value,
			struct groups *groups)
{
	if (type == OSPF_FLEX_ASLA_ADMIN_GROUP && !groups->has_standard) {
		groups->has_standard = check(parser, value.size == 4, "admin group");
		groups->standard = ospf_flex_take(&value, 4);
	} else if (type == OSPF_FLEX_ASLA_EXTENDED_ADMIN_GROUP && !groups->has_extended) {
		groups->has_extended = true;
		read_group(parser, value, &groups->extended);
	}
}

static bool is_mask_size(size_t size)
{
	return size == 0 || size == 4 || size == 8;
}

static void read_asla(struct parser *parser, struct ospf_flex_bytes value,
		      struct link_reader *reader)
{
	struct ospf_flex_attributes *attributes = &reader->link.attributes;
	size_t standard_size = value.size >= 4 ? value.data[0] : 0;
	size_t user_size = value.size >= 4 ? value.data[1] : 0;
	struct groups *groups = NULL;
	struct ospf_flex_bytes sub;
	uint8_t applications;
	uint16_t type;

	if (!check(parser,
		   is_mask_size(standard_size) && is_mask_size(user_size) &&
			   value.size >= 4 + standard_size + user_size,
		   "ASLA"))
		return;
	applications = standard_size ? value.data[4] : 0;
	take_bytes(&value, 4 + standard_size + user_size);

	if (applications & OSPF_FLEX_APPLICATION)
		groups = &reader->flex_algo;
	else if (!standard_size && !user_size)
		groups = &reader->any_application;
	if (groups)
		groups->present = true;

	while (next_tlv(parser, &value, &type, &sub)) {
		if (groups)
			read_groups(parser, type, sub, groups);
		if (type == OSPF_FLEX_ASLA_UTILIZED_BANDWIDTH && !attributes->has_load &&
		    (applications & parser->load_application))
			attributes->has_load = read_bandwidth(parser, sub, &attributes->load_bps);
	}
}

static void read_link_attribute(struct parser *parser, uint16_t type, struct ospf_flex_bytes value,
				struct link_reader *reader)
{
	struct ospf_flex_link *link = &reader->link;
	uint32_t neighbor;
	uint32_t label;

	if (type == OSPF_FLEX_LINK_ASLA) {
		read_asla(parser, value, reader);
	} else if (type == OSPF_FLEX_LINK_MAX_BANDWIDTH && !link->attributes.capacity_bps) {
		read_bandwidth(parser, value, &link->attributes.capacity_bps);
	} else if (type == OSPF_FLEX_LINK_ADJ_SID && !link->label) {
		link->label = read_adjacency_sid(parser, value, NULL);
	} else if (type == OSPF_FLEX_LINK_LAN_ADJ_SID) {
		label = read_adjacency_sid(parser, value, &neighbor);
		if (label)
			VISIT(parser, lan_sid, &link->id, neighbor, label);
	}
}

static void read_link(struct parser *parser, struct ospf_flex_bytes value)
{
	unsigned int faults = parser->fault_count;
	struct link_reader reader = { 0 };
	struct ospf_flex_attributes *attributes = &reader.link.attributes;
	const struct groups *groups;
	struct ospf_flex_bytes sub;
	uint16_t type;

	if (!check(parser, value.size >= 12, "Extended Link"))
		return;
	reader.link.id.type = ospf_flex_take(&value, 4) >> 24;
	reader.link.id.id = ospf_flex_take(&value, 4);
	reader.link.id.data = ospf_flex_take(&value, 4);
	while (next_tlv(parser, &value, &type, &sub))
		read_link_attribute(parser, type, sub, &reader);

	/* RFC 7308 section 2.3.1: a standard group overrides the first word of an extended one. */
	groups = reader.flex_algo.present ? &reader.flex_algo : &reader.any_application;
	attributes->affinity = groups->extended;
	if (groups->has_standard)
		attributes->affinity.words[0] = groups->standard;

	/*
	 * A capacity or a label would invite detours. They are dropped if part of the TLV was
	 * unreadable, since that part may have said that the link is congested.
	 */
	if (!reader.flex_algo.present || parser->fault_count != faults)
		attributes->capacity_bps = 0;
	if (parser->fault_count != faults)
		reader.link.label = 0;
	VISIT(parser, link, &reader.link);
}

static void read_opaque(struct parser *parser, uint8_t opaque_type, struct ospf_flex_bytes body)
{
	struct ospf_flex_bytes value;
	uint16_t type;

	switch (opaque_type) {
	case OSPF_FLEX_ROUTER_INFORMATION:
		read_router_information(parser, body);
		break;
	case OSPF_FLEX_EXTENDED_PREFIX:
		while (next_tlv(parser, &body, &type, &value))
			if (type == OSPF_FLEX_PREFIX)
				read_prefix(parser, value);
		break;
	case OSPF_FLEX_EXTENDED_LINK:
		while (next_tlv(parser, &body, &type, &value))
			if (type == OSPF_FLEX_LINK)
				read_link(parser, value);
		break;
	default:
		break;
	}
}

const char *ospf_flex_lsa_read(const uint8_t *lsa, size_t size, uint8_t load_application,
			       const struct ospf_flex_visitor *visitor, void *arg)
{
	struct parser parser = { .visitor = visitor,
				 .arg = arg,
				 .load_application = load_application };
	struct ospf_flex_bytes body = { lsa, size };

	if (!check(&parser, size >= OSPF_FLEX_HEADER_SIZE, "LSA header"))
		return parser.fault;
	take_bytes(&body, OSPF_FLEX_HEADER_SIZE);

	if (lsa[3] == OSPF_FLEX_ROUTER_LSA)
		read_router(&parser, body);
	else if (lsa[3] == OSPF_FLEX_NETWORK_LSA)
		read_network(&parser, body);
	else if (lsa[3] == OSPF_FLEX_AREA_OPAQUE_LSA)
		read_opaque(&parser, lsa[4], body);
	return parser.fault;
}
