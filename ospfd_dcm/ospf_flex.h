// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Flexible Algorithm for OSPFv2 (RFC 9350), over SR-MPLS, with the IGP metric and affinities.
 *
 *   ospf_flex.c            hooks into ospfd, and the order of things
 *   ospf_flex_area.c       an area's database to its graph, SIDs and elected definitions
 *   ospf_flex_route.c      constrained SPF to labels in the LFIB
 *   ospf_flex_advertise.c  the configuration to our LSAs
 *   ospf_flex_throttle.c   keeps changes of a link's attributes from delaying other changes
 *   ospf_flex_lsa.h        the encodings
 *
 * Like ospfd's segment routing it runs in the default instance alone, so there is one of it. It
 * works without DCM, which attaches as its client. It keeps no pointer into ospfd's areas or
 * tables. A router's node id is its router id.
 */
#ifndef OSPF_FLEX_H
#define OSPF_FLEX_H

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

/* Marks the node id of a broadcast segment, whose other bits are the address of its DR. */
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
	struct dcm_algorithm_set algorithms; /* those with a flex-algo node */
	struct dcm_algorithm_set sr_mpls;
	struct dcm_algorithm_set advertised;
	uint8_t priorities[DCM_ALGORITHMS];
	struct ospf_flex_rule *rules;
	struct ospf_flex_sid *sids;
	size_t algorithm_count;
	size_t rule_count;
	size_t sid_count;
};

struct ospf_flex_router {
	uint32_t id;
	bool has_algorithms;
	struct dcm_algorithm_set algorithms;
	struct dcm_algorithm_set defined; /* it advertises a definition of these */
	struct ospf_flex_srgb srgb;
};

struct ospf_flex_election {
	struct ospf_flex_definition definition;
	uint32_t router;
};

struct ospf_flex_area {
	bool used; /* an area keeps its place for as long as it exists */
	struct in_addr id;
	bool changed;  /* since it was read */
	bool outdated; /* our Router-LSA still has a link whose adjacency is gone */

	struct dcm_graph *graph; /* NULL when out of memory */
	struct ospf_flex_router *routers;
	struct ospf_flex_election *elections;
	size_t router_count;
	size_t election_count;
	struct igp_dcm_sids sids;      /* of Flex-Algos, where they end at their advertiser */
	struct igp_dcm_sids base_sids; /* of algorithm 0 */
};

/* The label of a prefix in a Flex-Algo. */
struct ospf_flex_route {
	struct dcm_route_key key;
	size_t area;	     /* its place in ospf_flex.areas */
	uint64_t preference; /* among areas, the lowest wins */
	uint64_t exit;	     /* one of the nearest advertisers */
	mpls_label_t label;
	bool ambiguous;	       /* its advertisers give it different indexes */
	bool conflict;	       /* that, or another SID has the same label, so it is not installed */
	ifindex_t pop_ifindex; /* for our own SID without PHP; there are no next hops then */
	struct igp_dcm_nexthop *nexthops;
	size_t nexthop_count;
};

struct ospf_flex_routes {
	struct ospf_flex_route *routes; /* by key */
	size_t count;
	uint64_t links[DCM_ALGORITHMS]; /* a digest of those that each algorithm could use */
};

struct ospf_flex_client {
	/* Adds to what a link advertises. False if it has nothing to add. */
	bool (*link)(const struct ospf_interface *oi, struct ospf_flex_attributes *attributes);
	uint8_t (*load_application)(void);
	/* ospfd has built an LSA of ours, and its last instance is still in the database. */
	void (*built)(struct ospf_area *area, const struct lsa_header *lsa, size_t size);
	bool (*avoids)(const char *router_id);

	/* The areas that are marked as changed, and all routes, are new. No label has been sent. */
	void (*updated)(void);

	/* May edit a label on its way to zebra. True means: do not send it. */
	bool (*holds)(const struct prefix *prefix, uint8_t algorithm, int cmd,
		      struct zapi_labels *zl);
};

struct ospf_flex {
	struct ospf *ospf; /* NULL until there is a configuration or a client */
	const struct ospf_flex_client *client;
	struct ospf_flex_config config;
	struct ospf_flex_area *areas;
	size_t area_count;
	struct ospf_flex_routes table;
	bool table_outdated;	/* by more than the attributes of links */
	uint16_t most_nexthops; /* when the labels were sent */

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

/* ospf_flex.c */
void ospf_flex_init(void);

/* Takes over the configuration's arrays. */
void ospf_flex_configure(struct ospf *ospf, const struct ospf_flex_config *config);

/* NULL detaches the client. */
void ospf_flex_attach(struct ospf *ospf, const struct ospf_flex_client *client);

/* Removes all labels, and forgets the instance and the configuration. */
void ospf_flex_stop(void);

/* Reads the areas that have changed, tells the client and sends the labels. */
void ospf_flex_update(void);
void ospf_flex_update_soon(void);

/* The same for all areas, and our LSAs too. */
void ospf_flex_reread_soon(void);

uint8_t ospf_flex_load_application(void);

/* A neighbour that we can forward to, by its router id or else by its address. */
struct ospf_neighbor *ospf_flex_neighbor(ifindex_t ifindex, uint32_t router_id,
					 struct in_addr address);

/* False if there is no such neighbour. It gets no label. */
bool ospf_flex_nexthop(const struct dcm_hop *hop, struct igp_dcm_nexthop *nexthop);

/* The interface of one of our links, or NULL. */
struct ospf_interface *ospf_flex_interface(const struct ospf_area *area,
					   const struct ospf_flex_link_id *link);

void ospf_flex_sid_prefix(const struct ospf_flex_sid *sid, struct prefix *prefix);

/* ospf_flex_area.c */
void ospf_flex_area_read(struct ospf_flex_area *area, const struct ospf_area *source);
void ospf_flex_area_clear(struct ospf_flex_area *area);
struct ospf_flex_area *ospf_flex_area_find(struct in_addr id);
struct ospf_flex_router *ospf_flex_router_find(const struct ospf_flex_area *area, uint64_t id);
struct ospf_flex_election *ospf_flex_elected(const struct ospf_flex_area *area, uint8_t algorithm);

/* ospf_flex_route.c */

/* Unless the table is outdated, an algorithm that keeps its links keeps its routes of `old`. */
void ospf_flex_routes_compute(struct ospf_flex_routes *table, const struct ospf_flex_routes *old);

/* Sends how ospf_flex.table differs from `old`, and frees that. */
void ospf_flex_routes_install(struct ospf_flex_routes *old);
void ospf_flex_route_send(const struct ospf_flex_route *route);
const struct ospf_flex_route *ospf_flex_route_find(const struct dcm_route_key *key);

/* What a router expects of a prefix with these SIDs, or MPLS_INVALID_LABEL. */
mpls_label_t ospf_flex_label_at(const struct ospf_flex_area *area, const struct igp_dcm_sid *sids,
				size_t count, uint64_t router);

/* ospf_flex_advertise.c */

/* Brings our LSAs in line, as the throttle allows. It also runs by itself every second. */
void ospf_flex_advertise_soon(void);

/*
 * The same for a router that is about to stop. A link's LSA then waits only for the neighbours'
 * MinLSArrival. Returns the milliseconds after which to call again, or 0 if all have been sent.
 */
uint32_t ospf_flex_advertise_now(void);
int ospf_flex_lsa_built(struct ospf_area *area, struct stream *s);
int ospf_flex_lsa_refresh(struct ospf_lsa *lsa, struct ospf_lsa **new);

/* The least time between two instances of one of our LSAs. */
uint32_t ospf_flex_throttle_ms(const struct ospf *ospf);

/* The OSPF interface that has a SID's prefix, or NULL. */
struct ospf_interface *ospf_flex_sid_interface(const struct ospf_flex_sid *sid);

/* Whether a prefix also has a SID in algorithm 0, which stock ospfd would then discard. */
bool ospf_flex_shares_prefix(const struct prefix *prefix);

/* ospf_flex_throttle.c */

/* Whether it is an Extended Link LSA. */
bool ospf_flex_is_link_lsa(const struct lsa_header *lsa);
void ospf_flex_throttle_init(void);

#endif /* OSPF_FLEX_H */
