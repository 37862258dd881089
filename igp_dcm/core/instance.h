// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One DCM instance inside an IGP daemon: an engine, its settings, its timers and its interfaces.
 *
 * The IGP's module creates an instance for each `dcm` node and supplies what only that IGP knows
 * through struct igp_dcm_ops. Everything else under igp_dcm/ works on instances alone.
 */
#ifndef IGP_DCM_H
#define IGP_DCM_H

#include <zebra.h>

#include "frrevent.h"
#include "if.h"
#include "memory.h"
#include "prefix.h"
#include "typesafe.h"
#include "zclient.h"

#include "lib/dcm_engine.h"
#include "zebra_dcm/dcm_wire.h"

DECLARE_MGROUP(DCM);

#define IGP_DCM_MAX_AVOIDED 32

/* The `dcm` node. An empty name is one that is not configured. */
struct igp_dcm_settings {
	struct dcm_config engine; /* the instance fills in the bits and the IGP's timers */
	char congestion_affinity[DCM_NAME_SIZE];
	char high_utilization_affinity[DCM_NAME_SIZE];
	char ipv4_prefix_list[DCM_NAME_SIZE];
	char ipv6_prefix_list[DCM_NAME_SIZE];

	/* What explicit paths must not cross. Each list ends at its first empty name. */
	char avoided_routers[IGP_DCM_MAX_AVOIDED][DCM_NAME_SIZE];
	char avoided_affinities[IGP_DCM_MAX_AVOIDED][DCM_NAME_SIZE];
};

struct igp_dcm_interface_settings {
	uint32_t capacity_mbps; /* 0 if not configured */
	bool no_offload;
	bool no_detour;
	bool has_thresholds;
	struct dcm_thresholds thresholds;
};

enum igp_dcm_capacity_source {
	IGP_DCM_CAPACITY_UNKNOWN,
	IGP_DCM_CAPACITY_CONFIGURED,
	IGP_DCM_CAPACITY_BANDWIDTH,
	IGP_DCM_CAPACITY_KERNEL,
};

/* A port's traffic, which igp_dcm/zebra/meter.c keeps. */
struct igp_dcm_meter {
	bool on;
	int error; /* why zebra last failed to sample its packets, or 0 */
	uint64_t since_us;
	struct dcm_wire_flow *flows; /* of the round that is arriving */
	size_t flow_count;
};

PREDECL_RBTREE_UNIQ(igp_dcm_ports);

/* An interface that the IGP runs on. Its ifindex is the engine's port id. */
struct igp_dcm_port {
	struct igp_dcm_ports_item item;
	ifindex_t ifindex;
	uint32_t speed_mbps; /* from the latest sample; 0 if unknown */
	bool drops_labels;   /* these two are from it as well */
	bool checks_sources;
	struct dcm_wire_link reading; /* the latest, for display; the sample client keeps it */
	enum igp_dcm_capacity_source capacity_source;
	struct dcm_signal signal;
	struct igp_dcm_meter meter;
	bool listed;
};

/* One next hop of a tunnel, with its labels from the top. */
#define IGP_DCM_MAX_LABELS MPLS_MAX_LABELS

struct igp_dcm_labels {
	uint8_t count;
	mpls_label_t stack[IGP_DCM_MAX_LABELS];
};

/* Or with its SRv6 SIDs, from the first. */
#define IGP_DCM_MAX_SIDS SRV6_MAX_SEGS

struct igp_dcm_sid_list {
	uint8_t count;
	bool pinned; /* the first needs a route of its own: see igp_dcm/zebra/pins.h */
	struct in6_addr list[IGP_DCM_MAX_SIDS];
};

struct igp_dcm_nexthop {
	struct dcm_hop hop;
	int family;
	union g_addr gateway;
	struct igp_dcm_labels labels;
	struct igp_dcm_sid_list sids;
	bool unlabelled; /* plain IP, and not implicit null, so that LDP may label it */
};

struct igp_dcm;

struct igp_dcm_ops {
	/* Calls igp_dcm_list_interface() for each interface that can carry transit traffic. */
	void (*list_interfaces)(struct igp_dcm *dcm);

	/* Sets flood_throttle_ms, spf_delay_ms and segment_limit. */
	void (*get_limits)(const struct igp_dcm *dcm, struct dcm_config *config);

	/* The settings changed, so the engine needs its graphs and routes again. */
	void (*reload)(struct igp_dcm *dcm);

	/* A port's signal, or the bit that stands for it, changed. */
	void (*readvertise)(struct igp_dcm *dcm);

	/* Sends a route to zebra again, through igp_dcm/zebra/nexthop.h. */
	void (*resend)(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm);

	/* Fills in up to DCM_MAX_HOPS next hops; returns 0 if any of them would lack a label. */
	size_t (*tunnel)(struct igp_dcm *dcm, const struct dcm_route_key *key,
			 const struct dcm_target *target, struct igp_dcm_nexthop *nexthops);

	/* Whether a label is from the SRGB or SRLB of a neighbour on this interface. */
	bool (*is_segment)(struct igp_dcm *dcm, ifindex_t ifindex, mpls_label_t label);

	/* For display, such as "level-2 IPv4". */
	const char *(*topology_name)(uint8_t topology);
};

PREDECL_DLIST(igp_dcm_instances);

struct igp_dcm {
	struct igp_dcm_instances_item item;
	const struct igp_dcm_ops *ops;
	void *igp;  /* the module's own state */
	char *name; /* the area tag or instance */
	vrf_id_t vrf_id;

	struct igp_dcm_settings settings;
	struct dcm_engine *engine;
	struct igp_dcm_ports_head ports;
	struct igp_dcm_worker *worker;
	struct igp_dcm_leave *leave;

	/* The route that each outgoing label stands for, which igp_dcm/zebra/meter.c keeps. */
	struct igp_dcm_out_label *out_labels;
	size_t out_label_count;
	bool out_labels_sorted;

	/* Routes were sent, and zebra has not yet been seen idle for long enough. */
	bool installing;
	uint64_t busy_ms;
	unsigned int idle_rounds;

	struct event *t_tick;
	struct event *t_refresh;
};

DECLARE_DLIST(igp_dcm_instances, struct igp_dcm, item);
extern struct igp_dcm_instances_head igp_dcm_all;

/* Once for the daemon. This also starts and stops the sample client. */
void igp_dcm_init(struct event_loop *loop, struct zclient *zclient);
void igp_dcm_fini(void);

/* NULL when out of memory. Deleting hands all routes and links back first. */
struct igp_dcm *igp_dcm_new(const struct igp_dcm_ops *ops, void *igp, const char *name,
			    vrf_id_t vrf_id);
void igp_dcm_del(struct igp_dcm *dcm);

/* `settings->engine` must pass dcm_config_check(). */
void igp_dcm_configure(struct igp_dcm *dcm, const struct igp_dcm_settings *settings);

/* Kept whether or not there is an instance. NULL goes back to the defaults. */
void igp_dcm_configure_interface(struct interface *ifp,
				 const struct igp_dcm_interface_settings *settings);

/* Reads interfaces, affinity-maps and timers again. It also runs by itself every second. */
void igp_dcm_refresh(struct igp_dcm *dcm);
void igp_dcm_refresh_soon(void);
void igp_dcm_list_interface(struct igp_dcm *dcm, struct interface *ifp, bool up);
struct igp_dcm_port *igp_dcm_port_find(struct igp_dcm *dcm, ifindex_t ifindex);

/* Whether explicit paths must avoid a router, which has a name and an id in the IGP's notation. */
bool igp_dcm_avoids(const struct igp_dcm *dcm, const char *name, const char *id);

/* Whether an algorithm carries offloaded traffic in any topology. */
bool igp_dcm_is_ofa(const struct igp_dcm *dcm, uint8_t algorithm);

/* The engine's clock: CLOCK_MONOTONIC. */
uint64_t igp_dcm_now_ms(void);

/* When the database may be read again, after a reading that began at `began_ms` and ends now. */
uint64_t igp_dcm_next_read_ms(uint64_t began_ms);

/* How long a change to the database waits for that reading. */
long igp_dcm_read_delay_ms(uint64_t next_read_ms);

/* Call after anything that changes the engine, to move its timer. */
void igp_dcm_reschedule(struct igp_dcm *dcm);

/* From the IGP's session with zebra. Each has the form of a hook. */
int igp_dcm_zebra_connected(struct zclient *zclient);
int igp_dcm_opaque_received(const struct zapi_opaque_msg *info, struct stream *s);
int igp_dcm_route_notified(vrf_id_t vrf_id, const struct prefix *prefix,
			   enum zapi_route_notify_owner note);

/* From the sample client: each interface of a round, then the round's end. */
void igp_dcm_sample(vrf_id_t vrf_id, ifindex_t ifindex, const struct dcm_sample *sample,
		    uint32_t speed_mbps);
void igp_dcm_sample_round(uint64_t time_us, bool zebra_idle);

void igp_dcm_key_from_prefix(struct dcm_route_key *key, const struct prefix *prefix,
			     uint8_t algorithm);
void igp_dcm_key_to_prefix(const struct dcm_route_key *key, struct prefix *prefix);
void igp_dcm_affinity_read(const struct admin_group *group, struct dcm_affinity *affinity);

#endif /* IGP_DCM_H */
