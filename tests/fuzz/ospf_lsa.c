// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An input is the body of an LSA, and is read as each kind in turn. Beyond what the sanitizers see,
 * nothing that is visited may be out of range, and rewriting must settle at once, or a router
 * would flood for ever.
 */
#include "tests/fuzz/fuzz.h"

#include "ospfd_dcm/ospf_flex_lsa.h"

#define LOAD_APPLICATION 0x08
#define ROOM		 1500

static void on_srgb(void *arg, const struct ospf_flex_srgb *srgb)
{
	uint32_t size = 0;

	(void)arg;
	for (size_t i = 0; i < srgb->count; i++) {
		size += srgb->ranges[i].size;
		assert(ospf_flex_srgb_label(srgb, size - 1));
		fuzz_check_label(ospf_flex_srgb_label(srgb, size - 1));
	}
	assert(!ospf_flex_srgb_label(srgb, size));
}

static void on_definition(void *arg, const struct ospf_flex_definition *definition)
{
	(void)arg;
	assert(definition->rules.algorithm >= DCM_FLEX_FIRST);
}

static void on_sid(void *arg, const struct ospf_flex_sid *sid)
{
	(void)arg;
	assert(sid->length <= 32 && !(uint32_t)((uint64_t)sid->address << sid->length));
}

static void on_lan_sid(void *arg, const struct ospf_flex_link_id *link, uint32_t neighbor,
		       uint32_t label)
{
	(void)arg;
	(void)link;
	(void)neighbor;
	fuzz_check_label(label);
}

static void on_link(void *arg, const struct ospf_flex_link *link)
{
	(void)arg;
	fuzz_check_label(link->label);
	fuzz_check_rate(link->attributes.capacity_bps);
	fuzz_check_rate(link->attributes.load_bps);
}

static const struct ospf_flex_visitor visitor = {
	.srgb = on_srgb,
	.definition = on_definition,
	.sid = on_sid,
	.lan_sid = on_lan_sid,
	.link = on_link,
};

static bool attributes_of(void *arg, const struct ospf_flex_link_id *link,
			  struct ospf_flex_attributes *attributes)
{
	(void)arg;
	dcm_affinity_add(&attributes->affinity, (int)(link->id % DCM_AFFINITY_BITS));
	attributes->capacity_bps = link->data;
	attributes->has_load = link->type & 1;
	return link->type != 0;
}

static void rewrite(const uint8_t *lsa, size_t size, bool well_formed)
{
	static const struct ospf_flex_definition definition = { .rules = { 128, .exclude_any = {
											{ 1 } } } };
	static const struct ospf_flex_sid sid = { .algorithm = 128 };
	static const struct ospf_flex_additions additions = {
		.algorithms.words[4] = 1,
		.definitions = &definition,
		.definition_count = 1,
		.sids = &sid,
		.sid_count = 1,
		.load_application = LOAD_APPLICATION,
		.link = attributes_of,
	};
	uint8_t first[ROOM];
	uint8_t second[ROOM];
	struct ospf_flex_buffer once = { first, sizeof(first) };
	struct ospf_flex_buffer twice = { second, sizeof(second) };

	ospf_flex_lsa_rewrite(&once, lsa, size, &additions);
	if (once.overflowed)
		return;
	assert(!well_formed ||
	       !ospf_flex_lsa_read(first, once.size, LOAD_APPLICATION, &visitor, NULL));
	ospf_flex_lsa_rewrite(&twice, first, once.size, &additions);
	assert(twice.size == once.size && !memcmp(first, second, once.size));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint8_t kinds[][2] = {
		{ OSPF_FLEX_ROUTER_LSA },
		{ OSPF_FLEX_NETWORK_LSA },
		{ OSPF_FLEX_AREA_OPAQUE_LSA, OSPF_FLEX_ROUTER_INFORMATION },
		{ OSPF_FLEX_AREA_OPAQUE_LSA, OSPF_FLEX_EXTENDED_PREFIX },
		{ OSPF_FLEX_AREA_OPAQUE_LSA, OSPF_FLEX_EXTENDED_LINK },
	};
	size_t length = OSPF_FLEX_HEADER_SIZE + size;
	uint8_t *lsa = calloc(length, 1);

	assert(lsa);
	ospf_flex_lsa_read(data, size, LOAD_APPLICATION, &visitor, NULL);
	memcpy(lsa + OSPF_FLEX_HEADER_SIZE, data, size);
	for (size_t i = 0; i < sizeof(kinds) / sizeof(*kinds); i++) {
		const char *fault;

		memcpy(lsa + 3, kinds[i], sizeof(kinds[i]));
		fault = ospf_flex_lsa_read(lsa, length, LOAD_APPLICATION, &visitor, NULL);
		if (kinds[i][0] == OSPF_FLEX_AREA_OPAQUE_LSA)
			rewrite(lsa, length, !fault);
	}
	free(lsa);
	return 0;
}
