// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The encodings of OSPFv2 Flex-Algo: RFC 7684, 8665, 9350 and 9492.
 *
 * What is read comes from other routers, so every length is checked. Nothing here uses FRR, which
 * lets the unit tests and the fuzzer link it. Addresses and router ids are in host byte order.
 */
#ifndef OSPF_FLEX_LSA_H
#define OSPF_FLEX_LSA_H

#include "lib/topology/dcm_graph.h"

#define OSPF_FLEX_HEADER_SIZE 20
#define OSPF_FLEX_MAX_RANGES  8

enum ospf_flex_lsa_type {
	OSPF_FLEX_ROUTER_LSA = 1,
	OSPF_FLEX_NETWORK_LSA = 2,
	OSPF_FLEX_AREA_OPAQUE_LSA = 10,
};

enum ospf_flex_opaque_type {
	OSPF_FLEX_ROUTER_INFORMATION = 4,
	OSPF_FLEX_EXTENDED_PREFIX = 7,
	OSPF_FLEX_EXTENDED_LINK = 8,
};

/* The types of TLVs and sub-TLVs, each named after what holds it. */
enum ospf_flex_tlv_type {
	OSPF_FLEX_RI_ALGORITHMS = 8,
	OSPF_FLEX_RI_LABEL_RANGE = 9,
	OSPF_FLEX_RI_DEFINITION = 16,
	OSPF_FLEX_RANGE_LABEL = 1,
	OSPF_FLEX_FAD_EXCLUDE_ANY = 1,
	OSPF_FLEX_FAD_INCLUDE_ANY = 2,
	OSPF_FLEX_FAD_INCLUDE_ALL = 3,
	OSPF_FLEX_FAD_FLAGS = 4,
	OSPF_FLEX_FAD_EXCLUDE_SRLG = 5,
	OSPF_FLEX_PREFIX = 1,
	OSPF_FLEX_PREFIX_SID = 2,
	OSPF_FLEX_LINK = 1,
	OSPF_FLEX_LINK_ADJ_SID = 2,
	OSPF_FLEX_LINK_LAN_ADJ_SID = 3,
	OSPF_FLEX_LINK_ASLA = 10,
	OSPF_FLEX_LINK_MAX_BANDWIDTH = 23,
	OSPF_FLEX_ASLA_UTILIZED_BANDWIDTH = 18,
	OSPF_FLEX_ASLA_ADMIN_GROUP = 19,
	OSPF_FLEX_ASLA_EXTENDED_ADMIN_GROUP = 20,
};

/* The X bit, in the first byte of an ASLA's standard application mask. */
#define OSPF_FLEX_APPLICATION 0x10

/* A prefix's route types and flags, and its SID's flags. */
#define OSPF_FLEX_INTRA_AREA	    1
#define OSPF_FLEX_INTER_AREA	    3
#define OSPF_FLEX_PREFIX_ATTACHED   0x80
#define OSPF_FLEX_PREFIX_NODE	    0x40
#define OSPF_FLEX_SID_NO_PHP	    0x40
#define OSPF_FLEX_SID_EXPLICIT_NULL 0x10

/* What names a link, in a Router-LSA and in an Extended Link TLV. */
struct ospf_flex_link_id {
	uint32_t type;
	uint32_t id;
	uint32_t data;
};

struct ospf_flex_attributes {
	struct dcm_affinity affinity;
	uint64_t capacity_bps; /* 0 if not advertised */
	bool has_load;
	uint64_t load_bps;
};

struct ospf_flex_link {
	struct ospf_flex_link_id id;
	struct ospf_flex_attributes attributes;
	uint32_t label; /* an unprotected adjacency SID, or 0 */
};

struct ospf_flex_srgb {
	size_t count;
	struct {
		uint32_t first;
		uint32_t size;
	} ranges[OSPF_FLEX_MAX_RANGES];
};

struct ospf_flex_definition {
	struct dcm_definition rules;
	uint8_t priority;
	bool supported; /* It has the IGP metric, and no constraint but affinities. */
};

/* One SID of a prefix. A SID that is given as a label, and not as an index, is skipped. */
struct ospf_flex_sid {
	uint32_t address;
	uint8_t length;
	uint8_t route_type;
	uint8_t prefix_flags;
	uint8_t algorithm;
	uint8_t flags;
	uint32_t index;
};

/* Any of these functions may be NULL. A link's LAN SIDs are visited before the link. */
struct ospf_flex_visitor {
	void (*router_link)(void *arg, const struct ospf_flex_link_id *link, uint16_t metric);
	void (*attached_router)(void *arg, uint32_t router);
	void (*algorithms)(void *arg, const struct dcm_algorithm_set *algorithms);
	void (*srgb)(void *arg, const struct ospf_flex_srgb *srgb);
	void (*definition)(void *arg, const struct ospf_flex_definition *definition);
	void (*sid)(void *arg, const struct ospf_flex_sid *sid);
	void (*lan_sid)(void *arg, const struct ospf_flex_link_id *link, uint32_t neighbor,
			uint32_t label);
	void (*link)(void *arg, const struct ospf_flex_link *link);
};

/*
 * Visits all that is well formed in an LSA, header included. Returns NULL, or the name of the first
 * part that was not. `load_application` is the mask of the ASLA that holds a link's load.
 */
const char *ospf_flex_lsa_read(const uint8_t *lsa, size_t size, uint8_t load_application,
			       const struct ospf_flex_visitor *visitor, void *arg);

/* The label for an index, or 0 if the SRGB has none. */
uint32_t ospf_flex_srgb_label(const struct ospf_flex_srgb *srgb, uint32_t index);

/* A view of bytes, which reading consumes. */
struct ospf_flex_bytes {
	const uint8_t *data;
	size_t size;
};

/* Takes a big-endian number of up to 4 bytes, which the caller knows to be there. */
uint32_t ospf_flex_take(struct ospf_flex_bytes *bytes, size_t size);

/*
 * Takes the next TLV. Returns false at the end, or at a TLV that is too long, which stays in
 * `bytes`.
 */
bool ospf_flex_take_tlv(struct ospf_flex_bytes *bytes, uint16_t *type,
			struct ospf_flex_bytes *value);

/* Where LSAs are written. Once it has overflowed, its content is of no use. */
struct ospf_flex_buffer {
	uint8_t *data;
	size_t room;
	size_t size;
	bool overflowed;
};

/* What this router adds to the LSAs that ospfd builds. */
struct ospf_flex_additions {
	struct dcm_algorithm_set algorithms;
	const struct ospf_flex_definition *definitions;
	size_t definition_count;
	const struct ospf_flex_sid *sids;
	size_t sid_count;
	uint8_t load_application;

	/* Fills in `attributes`, which arrives empty. Returns false if the link is to get none. */
	bool (*link)(void *arg, const struct ospf_flex_link_id *link,
		     struct ospf_flex_attributes *attributes);
	void *arg;
};

/*
 * Copies one of ospfd's opaque LSAs, with these additions in place of any earlier ones. The header
 * is copied as it is.
 */
void ospf_flex_lsa_rewrite(struct ospf_flex_buffer *buffer, const uint8_t *lsa, size_t size,
			   const struct ospf_flex_additions *additions);

/*
 * Writes the body of an Extended Prefix LSA for the prefix of `sid`, with all of that prefix's SIDs
 * from `additions`.
 */
void ospf_flex_prefix_write(struct ospf_flex_buffer *buffer, const struct ospf_flex_sid *sid,
			    const struct ospf_flex_additions *additions);

#endif /* OSPF_FLEX_LSA_H */
