// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The questions that the sampler puts to the kernel. None needs a privilege,
 * and any may wait for the kernel's RTNL lock. Nothing here knows of FRR.
 *
 * A dump calls its function once per interface, and returns 0 or -errno.
 */
#ifndef ZEBRA_DCM_DCM_NETLINK_H
#define ZEBRA_DCM_DCM_NETLINK_H

#include <stdbool.h>
#include <stdint.h>

#include "zebra_dcm/dcm_wire.h"

struct mnl_socket;

/* A zeroed structure is closed. */
struct dcm_netlink {
	struct mnl_socket *requests;
	struct mnl_socket *changes;
	uint32_t sequence;
};

struct dcm_netlink_link {
	uint32_t ifindex;
	const char *name;
	bool running;
	/* The bond or team that it is a member of, or 0. */
	uint32_t bond_ifindex;
};

struct dcm_netlink_stats {
	uint32_t ifindex;
	uint64_t time_us;
	uint64_t tx_bytes;
	uint64_t tx_packets;
	uint64_t tx_drops;
};

/* A root qdisc, whose figures include those of its children. */
struct dcm_netlink_qdisc {
	uint32_t ifindex;
	uint32_t handle;
	uint32_t drops;
	uint32_t backlog_bytes;
};

/* Does nothing if it is open. Returns 0 or -errno. */
int dcm_netlink_open(struct dcm_netlink *netlink);
void dcm_netlink_close(struct dcm_netlink *netlink);

/* Whether a link, or its MPLS or IPv4 settings, have changed since the last call. */
bool dcm_netlink_changed(struct dcm_netlink *netlink);

int dcm_netlink_dump_links(struct dcm_netlink *netlink,
			   void (*fn)(const struct dcm_netlink_link *link, void *arg), void *arg);
int dcm_netlink_dump_stats(struct dcm_netlink *netlink,
			   void (*fn)(const struct dcm_netlink_stats *stats, void *arg), void *arg);
int dcm_netlink_dump_qdiscs(struct dcm_netlink *netlink,
			    void (*fn)(const struct dcm_netlink_qdisc *qdisc, void *arg),
			    void *arg);

/* These two dump one sysctl. For rp_filter, `conf/all` is passed as ifindex 0. */
typedef void dcm_netlink_setting_fn(uint32_t ifindex, uint32_t value, void *arg);
int dcm_netlink_dump_mpls_input(struct dcm_netlink *netlink, dcm_netlink_setting_fn *fn, void *arg);
int dcm_netlink_dump_rp_filter(struct dcm_netlink *netlink, dcm_netlink_setting_fn *fn, void *arg);

/* Returns 0 if the speed is unknown. Use this sparingly, since some drivers ask their firmware. */
uint32_t dcm_netlink_speed_mbps(struct dcm_netlink *netlink, const char *name);

/* Fills in the facts about the kernel, and leaves those about zebra. */
void dcm_netlink_host_facts(struct dcm_host_facts *host);

/* CLOCK_MONOTONIC. */
uint64_t dcm_netlink_now_us(void);

#endif
