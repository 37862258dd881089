// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Writes Flex-Algo's TLVs. RFC 7684 lets only one LSA describe a link or a prefix, and stock ospfd
 * tolerates only one Router Information LSA, so they go into the LSAs that ospfd builds.
 */
#include "ospfd_dcm/ospf_flex_lsa.h"

static void put_bytes(struct ospf_flex_buffer *buffer, const uint8_t *data, size_t size)
{
	if (size > buffer->room - buffer->size)
		buffer->overflowed = true;
	if (buffer->overflowed)
		return;
	memcpy(buffer->data + buffer->size, data, size);
	buffer->size += size;
}

static void put(struct ospf_flex_buffer *buffer, uint32_t number, size_t size)
{
	const uint8_t bytes[] = { (uint8_t)(number >> 24), (uint8_t)(number >> 16),
				  (uint8_t)(number >> 8), (uint8_t)number };

	put_bytes(buffer, bytes + sizeof(bytes) - size, size);
}

/* Starts a TLV, and returns where its value begins, for close_tlv(). */
static size_t open_tlv(struct ospf_flex_buffer *buffer, uint16_t type)
{
	put(buffer, (uint32_t)type << 16, 4);
	return buffer->size;
}

static void close_tlv(struct ospf_flex_buffer *buffer, size_t start)
{
	size_t length = buffer->size - start;

	if (buffer->overflowed)
		return;
	buffer->data[start - 2] = (uint8_t)(length >> 8);
	buffer->data[start - 1] = (uint8_t)length;
	put(buffer, 0, -length % 4);
}

static void put_tlv(struct ospf_flex_buffer *buffer, uint16_t type, struct ospf_flex_bytes value)
{
	size_t start = open_tlv(buffer, type);

	put_bytes(buffer, value.data, value.size);
	close_tlv(buffer, start);
}

/* Writes nothing for an empty group. */
static void put_group(struct ospf_flex_buffer *buffer, uint16_t type,
		      const struct dcm_affinity *group)
{
	size_t words = DCM_AFFINITY_WORDS;
	size_t start;

	while (words && !group->words[words - 1])
		words--;
	if (!words)
		return;
	start = open_tlv(buffer, type);
	for (size_t i = 0; i < words; i++)
		put(buffer, group->words[i], 4);
	close_tlv(buffer, start);
}

static void put_bandwidth(struct ospf_flex_buffer *buffer, uint16_t type, uint64_t bps)
{
	size_t start = open_tlv(buffer, type);
	float bandwidth = (float)bps / 8;
	uint32_t bits;

	memcpy(&bits, &bandwidth, sizeof(bits));
	put(buffer, bits, 4);
	close_tlv(buffer, start);
}

static void put_definition(struct ospf_flex_buffer *buffer,
			   const struct ospf_flex_definition *definition)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_RI_DEFINITION);

	put(buffer, definition->rules.algorithm, 1);
	put(buffer, definition->rules.metric_type, 1);
	put(buffer, definition->rules.calculation_type, 1);
	put(buffer, definition->priority, 1);
	put_group(buffer, OSPF_FLEX_FAD_EXCLUDE_ANY, &definition->rules.exclude_any);
	put_group(buffer, OSPF_FLEX_FAD_INCLUDE_ANY, &definition->rules.include_any);
	put_group(buffer, OSPF_FLEX_FAD_INCLUDE_ALL, &definition->rules.include_all);
	close_tlv(buffer, start);
}

static void put_algorithms(struct ospf_flex_buffer *buffer, struct ospf_flex_bytes value,
			   const struct dcm_algorithm_set *added)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_RI_ALGORITHMS);

	for (size_t i = 0; i < value.size; i++)
		if (value.data[i] < DCM_FLEX_FIRST)
			put(buffer, value.data[i], 1);
	for (unsigned int algorithm = DCM_FLEX_FIRST; algorithm < DCM_ALGORITHMS; algorithm++)
		if (dcm_algorithm_has(added, (uint8_t)algorithm))
			put(buffer, algorithm, 1);
	close_tlv(buffer, start);
}

static void rewrite_router_information(struct ospf_flex_buffer *buffer, struct ospf_flex_bytes body,
				       const struct ospf_flex_additions *additions)
{
	struct ospf_flex_bytes value;
	uint16_t type;

	while (ospf_flex_take_tlv(&body, &type, &value)) {
		if (type == OSPF_FLEX_RI_ALGORITHMS)
			put_algorithms(buffer, value, &additions->algorithms);
		else if (type != OSPF_FLEX_RI_DEFINITION)
			put_tlv(buffer, type, value);
	}
	for (size_t i = 0; i < additions->definition_count; i++)
		put_definition(buffer, &additions->definitions[i]);
}

static void put_sids(struct ospf_flex_buffer *buffer, uint32_t address, uint8_t length,
		     const struct ospf_flex_additions *additions)
{
	for (size_t i = 0; i < additions->sid_count; i++) {
		const struct ospf_flex_sid *sid = &additions->sids[i];
		size_t start;

		if (sid->address != address || sid->length != length)
			continue;
		start = open_tlv(buffer, OSPF_FLEX_PREFIX_SID);
		put(buffer, (uint32_t)sid->flags << 24 | sid->algorithm, 4);
		put(buffer, sid->index, 4);
		close_tlv(buffer, start);
	}
}

void ospf_flex_prefix_write(struct ospf_flex_buffer *buffer, const struct ospf_flex_sid *sid,
			    const struct ospf_flex_additions *additions)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_PREFIX);

	put(buffer, sid->route_type, 1);
	put(buffer, sid->length, 1);
	put(buffer, sid->prefix_flags, 2);
	put(buffer, sid->address, 4);
	put_sids(buffer, sid->address, sid->length, additions);
	close_tlv(buffer, start);
}

static void rewrite_prefix(struct ospf_flex_buffer *buffer, struct ospf_flex_bytes value,
			   const struct ospf_flex_additions *additions)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_PREFIX);
	uint32_t head = ospf_flex_take(&value, 4);
	uint32_t address = ospf_flex_take(&value, 4);
	struct ospf_flex_bytes sub;
	uint16_t type;

	put(buffer, head, 4);
	put(buffer, address, 4);
	while (ospf_flex_take_tlv(&value, &type, &sub))
		if (type != OSPF_FLEX_PREFIX_SID || sub.size < 4 || sub.data[3] < DCM_FLEX_FIRST)
			put_tlv(buffer, type, sub);
	put_sids(buffer, address, (uint8_t)(head >> 16), additions);
	close_tlv(buffer, start);
}

static size_t open_asla(struct ospf_flex_buffer *buffer, uint8_t applications)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_LINK_ASLA);

	/* A standard mask of 4 bytes, and no user-defined one. */
	put(buffer, 4U << 24, 4);
	put(buffer, (uint32_t)applications << 24, 4);
	return start;
}

static void put_attributes(struct ospf_flex_buffer *buffer,
			   const struct ospf_flex_attributes *attributes, uint8_t load_application)
{
	size_t start = open_asla(buffer, OSPF_FLEX_APPLICATION);

	put_group(buffer, OSPF_FLEX_ASLA_EXTENDED_ADMIN_GROUP, &attributes->affinity);
	close_tlv(buffer, start);

	/* The load has an ASLA of its own, so that no other application has to follow it. */
	if (attributes->has_load) {
		start = open_asla(buffer, load_application);
		put_bandwidth(buffer, OSPF_FLEX_ASLA_UTILIZED_BANDWIDTH, attributes->load_bps);
		close_tlv(buffer, start);
	}
	/* The capacity is for all applications, so it is outside any ASLA (RFC 9492 section 7). */
	if (attributes->capacity_bps)
		put_bandwidth(buffer, OSPF_FLEX_LINK_MAX_BANDWIDTH, attributes->capacity_bps);
}

static void rewrite_link(struct ospf_flex_buffer *buffer, struct ospf_flex_bytes value,
			 const struct ospf_flex_additions *additions)
{
	size_t start = open_tlv(buffer, OSPF_FLEX_LINK);
	struct ospf_flex_attributes attributes = { 0 };
	struct ospf_flex_link_id link;
	struct ospf_flex_bytes sub;
	uint16_t type;

	put_bytes(buffer, value.data, 12);
	link.type = ospf_flex_take(&value, 4) >> 24;
	link.id = ospf_flex_take(&value, 4);
	link.data = ospf_flex_take(&value, 4);
	while (ospf_flex_take_tlv(&value, &type, &sub))
		if (type != OSPF_FLEX_LINK_ASLA && type != OSPF_FLEX_LINK_MAX_BANDWIDTH)
			put_tlv(buffer, type, sub);
	if (additions->link(additions->arg, &link, &attributes))
		put_attributes(buffer, &attributes, additions->load_application);
	close_tlv(buffer, start);
}

void ospf_flex_lsa_rewrite(struct ospf_flex_buffer *buffer, const uint8_t *lsa, size_t size,
			   const struct ospf_flex_additions *additions)
{
	struct ospf_flex_bytes body;
	struct ospf_flex_bytes value;
	uint16_t type;

	put_bytes(buffer, lsa, DCM_MIN(size, (size_t)OSPF_FLEX_HEADER_SIZE));
	if (size < OSPF_FLEX_HEADER_SIZE)
		return;
	body = (struct ospf_flex_bytes){ lsa + OSPF_FLEX_HEADER_SIZE,
					 size - OSPF_FLEX_HEADER_SIZE };

	if (lsa[4] == OSPF_FLEX_ROUTER_INFORMATION) {
		rewrite_router_information(buffer, body, additions);
		return;
	}
	while (ospf_flex_take_tlv(&body, &type, &value)) {
		if (lsa[4] == OSPF_FLEX_EXTENDED_PREFIX && type == OSPF_FLEX_PREFIX &&
		    value.size >= 8)
			rewrite_prefix(buffer, value, additions);
		else if (lsa[4] == OSPF_FLEX_EXTENDED_LINK && type == OSPF_FLEX_LINK &&
			 value.size >= 12)
			rewrite_link(buffer, value, additions);
		else
			put_tlv(buffer, type, value);
	}
}
