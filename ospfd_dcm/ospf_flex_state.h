// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state of Flex-Algo in ospfd: its configuration, what it has read from each area, and its
 * routes. Every array here that has no fixed size is a darr. ospf_flex.h says how the parts fit
 * together.
 */
#ifndef OSPF_FLEX_STATE_H
#define OSPF_FLEX_STATE_H

#include "igp_dcm/core/sids.h"

#include "affinitymap.h"
#include "linklist.h"
#include "table.h"

/* clang-format off */
#include "ospfd/ospfd.h"
#include "ospfd/ospf_interface.h"
#include "ospfd/ospf_ism.h"
#include "ospfd/ospf_asbr.h"
#include "ospfd/ospf_lsa.h"
#include "ospfd/ospf_lsdb.h"
#include "ospfd/ospf_neighbor.h"
#include "ospfd/ospf_nsm.h"
#include "ospfd/ospf_flood.h"
#include "ospfd/ospf_route.h"
#include "ospfd/ospf_sr.h"
#include "ospfd/ospf_zebra.h"
/* clang-format on */

#include "ospfd_dcm/ospf_flex_lsa.h"

DECLARE_MTYPE(OSPF_FLEX);

/* This bit marks the node id of a broadcast segment. The lower bits are the address of its DR. */
#define OSPF_FLEX_PSEUDONODE (1ULL << 32)

#define OSPF_FLEX_DEFAULT_PRIORITY 128

enum ospf_flex_rule_kind {
	OSPF_FLEX_EXCLUDE_ANY,
	OSPF_FLEX_INCLUDE_ANY,
	OSPF_FLEX_INCLUDE_ALL,
	OSPF_FLEX_RULE_KINDS,
};

struct ospf_flex_rule {
	uint8_t algorithm;
	enum ospf_flex_rule_kind kind;
	char affinity[AFFINITY_NAME_SIZE + 1];
};

struct ospf_flex_config {
	struct dcm_algorithm_set algorithms; /* the algorithms that have a flex-algo node */
	struct dcm_algorithm_set sr_mpls;
	struct dcm_algorithm_set advertised;
	uint8_t priorities[DCM_ALGORITHMS];
	struct ospf_flex_rule *rules;
	struct ospf_flex_sid *sids;
	size_t algorithm_count;
};

struct ospf_flex_router {
	uint32_t id;
	bool has_algorithms;
	struct dcm_algorithm_set algorithms;
	struct dcm_algorithm_set defined; /* the algorithms for which it advertises a definition */
	struct ospf_flex_srgb srgb;
};

struct ospf_flex_election {
	struct ospf_flex_definition definition;
	uint32_t router;
};

struct ospf_flex_area {
	bool used; /* An area keeps its place in the array for as long as it exists. */
	struct in_addr id;
	bool changed;  /* The database has changed since it was read. */
	bool outdated; /* Our Router-LSA still has a link whose adjacency is gone. */

	struct dcm_graph *graph; /* NULL when out of memory */
	struct ospf_flex_router *routers;
	struct ospf_flex_election *elections;
	struct igp_dcm_sids sids;      /* Flex-Algo SIDs that end at their advertiser */
	struct igp_dcm_sids base_sids; /* the SIDs of algorithm 0 */
};

/* The label of a prefix in a Flex-Algo. */
struct ospf_flex_route {
	struct dcm_route_key key;
	size_t area;	     /* an index into ospf_flex.areas */
	uint64_t preference; /* Of the routes in several areas, the lowest wins. */
	uint64_t exit;	     /* one of the nearest advertisers */
	mpls_label_t label;
	bool ambiguous; /* Its advertisers give it different indexes. */
	/* It is not installed, because it is ambiguous or shares its label. */
	bool conflict;
	ifindex_t pop_ifindex; /* set, instead of next hops, for our own SID without PHP */
	struct igp_dcm_nexthop *nexthops;
};

struct ospf_flex_routes {
	struct ospf_flex_route *routes; /* sorted by key */
	uint64_t links[DCM_ALGORITHMS]; /* a digest of the links that each algorithm could use */
};

struct ospf_flex_client {
	/* Adds to the attributes that a link advertises. Returns false if it has nothing to add. */
	bool (*link)(const struct ospf_interface *oi, struct ospf_flex_attributes *attributes);
	uint8_t (*load_application)(void);
	/*
	 * Called when ospfd has built an LSA of ours, while the previous one is still in the
	 * database.
	 */
	void (*built)(struct ospf_area *area, const struct lsa_header *lsa, size_t size);
	bool (*avoids)(const char *router_id);

	/*
	 * Called when the areas marked `changed`, and all routes, are new, before any label is
	 * sent.
	 */
	void (*updated)(void);

	/* May edit a label on its way to zebra. If it returns true, the label is not sent. */
	bool (*holds)(const struct prefix *prefix, uint8_t algorithm, int cmd,
		      struct zapi_labels *zl);
};

struct ospf_flex {
	struct ospf *ospf; /* NULL until there is a configuration or a client */
	const struct ospf_flex_client *client;
	struct ospf_flex_config config;
	struct ospf_flex_area *areas;
	struct ospf_flex_routes table;
	bool table_outdated;	/* More than the attributes of links has changed. */
	uint16_t most_nexthops; /* `maximum-paths` when the labels were last sent */

	uint64_t spf_runs[DCM_ALGORITHMS];
	uint64_t malformed_lsas;
	uint64_t next_complaint_ms;
	uint64_t next_update_ms;
	struct event *t_update;
	struct event *t_advertise;
};

extern struct ospf_flex ospf_flex;

static inline uint32_t ospf_flex_self(void)
{
	return ntohl(ospf_flex.ospf->router_id.s_addr);
}

/* The mask of the ASLA that carries a link's load, or 0 if there is no client to define one. */
uint8_t ospf_flex_load_application(void);

/* Returns NULL if Flex-Algo does not follow that area. */
struct ospf_flex_area *ospf_flex_area_find(struct in_addr id);

void ospf_flex_sid_prefix(const struct ospf_flex_sid *sid, struct prefix *prefix);

#endif /* OSPF_FLEX_STATE_H */
