// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The ZAPI opaque messages between zebra's module and the IGP modules.
 * Both sides link this codec. It uses libc only.
 *
 * Integers are in network byte order. The first byte of each message is the
 * version, in every version, so that each side can name a mismatch.
 *
 *   subscription:  version(1) interval_ms(4)
 *   report:        version(1) flags(1) host flags(1) hash policy v4(1) v6(1)
 *                  platform_labels(4) time_us(8) count(2), then count links
 *   link:          ifindex(4) flags(1) speed_mbps(4) time_us(8) tx_bytes(8)
 *                  tx_packets(8) tx_drops(8) qdisc_drops(8) backlog_bytes(8)
 *   meter:         version(1) ifindex(4) packets_per_s(4)
 *   traffic:       version(1) ifindex(4) error(2) since_us(8) count(2), then count flows
 *   flow:          kind(1) length(1) label(3) address(16) bytes(8)
 *   table:         version(1) present(1) count(1), then for each member ifindex(4) buckets(1)
 *   leave, left:   version(1)
 *
 * zebra sends `leave` before it takes labels or SIDs out of the kernel, and repeats it while it
 * waits. A daemon answers `left` once no detour crosses the router.
 *
 * A round is one reading of every interface. It takes as many reports as it
 * needs, of which the final one is marked. The round's traffic comes before them.
 *
 * ECMP rebalancing has a subscription and reports of the same form under types of their own, so
 * that its interval changes nothing for the others.
 */
#ifndef ZEBRA_DCM_DCM_WIRE_H
#define ZEBRA_DCM_DCM_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/rebalance/dcm_flow_table.h"

/* The message types are "DCM" and a number, far from FRR's own, which count up from 1. */
#define DCM_OPAQUE_SUBSCRIBE 0x44434d01U
#define DCM_OPAQUE_REPORT    0x44434d02U
#define DCM_OPAQUE_METER     0x44434d03U
#define DCM_OPAQUE_TRAFFIC   0x44434d04U
#define DCM_OPAQUE_LEAVE     0x44434d05U
#define DCM_OPAQUE_LEFT	     0x44434d06U

#define DCM_OPAQUE_WATCH_QUEUES 0x44434d10U
#define DCM_OPAQUE_QUEUES	0x44434d11U
#define DCM_OPAQUE_TABLE	0x44434d12U

#define DCM_WIRE_VERSION 1

/* The kernel table in which control packets are looked up first. */
#define DCM_CONTROL_TABLE 0x44434dU

/* A route for that table is sent with this distance, which zebra never installs. */
#define DCM_CONTROL_DORMANT 255

#define DCM_WIRE_SUBSCRIBE_SIZE 5
#define DCM_WIRE_HEADER_SIZE	19
#define DCM_WIRE_LINK_SIZE	57
#define DCM_WIRE_MAX_LINKS	128
#define DCM_WIRE_MAX_SIZE	(DCM_WIRE_HEADER_SIZE + DCM_WIRE_MAX_LINKS * DCM_WIRE_LINK_SIZE)

#define DCM_WIRE_METER_SIZE	     9
#define DCM_WIRE_TRAFFIC_HEADER_SIZE 17
#define DCM_WIRE_FLOW_SIZE	     29
#define DCM_WIRE_MAX_FLOWS	     250

#define DCM_WIRE_TABLE_HEADER_SIZE 3
#define DCM_WIRE_MEMBER_SIZE	   5
#define DCM_WIRE_TABLE_MAX_SIZE	   (DCM_WIRE_TABLE_HEADER_SIZE + DCM_MAX_HOPS * DCM_WIRE_MEMBER_SIZE)

/* These limit the work that a subscriber can ask of zebra. */
#define DCM_WIRE_MIN_INTERVAL_MS 10

/* The hash policy of a kernel that has no multipath routing for the address family. */
#define DCM_HASH_POLICY_UNKNOWN UINT8_MAX

/* What the kernel offers for forwarding over a detour. */
struct dcm_host_facts {
	bool kernel_mpls;
	/* zebra looks for MPLS at start-up, and when an interface turns it on. */
	bool zebra_mpls;
	/* zebra installs routes by way of nexthop groups, which can be resilient. */
	bool nexthop_groups;
	uint32_t platform_labels;
	uint8_t hash_policy_ipv4;
	uint8_t hash_policy_ipv6;

	/* For SRv6: zebra's source address, and the kernel's sysctls. */
	bool srv6_source;
	bool srv6_flow_label;
	bool hashes_flow_label;
	bool ipv6_forwarding;
};

/* One interface at one instant. Counters start again when it is re-created. */
struct dcm_wire_link {
	uint32_t ifindex;
	bool mpls_input;
	/*
	 * IPv4's rp_filter is in effect 1. The kernel uses the larger of the interface's value and
	 * `all`.
	 */
	bool strict_rp_filter;
	/* 0 if unknown. */
	uint32_t speed_mbps;
	/* CLOCK_MONOTONIC. */
	uint64_t time_us;
	uint64_t tx_bytes;
	uint64_t tx_packets;
	uint64_t tx_drops;
	/*
	 * The drops of the root qdisc, plus those of the members for a bond. This never decreases.
	 */
	uint64_t qdisc_drops;
	uint64_t backlog_bytes;
};

struct dcm_report {
	/* CLOCK_MONOTONIC, when the round began. */
	uint64_t time_us;
	/* This report ends the round. */
	bool last;
	/* zebra had no route or label work queued, before and after the round. */
	bool zebra_idle;
	/* The kernel may still have an offload that an earlier zebra installed. */
	bool stale_offloads;
	struct dcm_host_facts host;
	size_t link_count;
	struct dcm_wire_link links[DCM_WIRE_MAX_LINKS];
};

/* Asks for an interface's traffic with each round. */
struct dcm_wire_meter {
	uint32_t ifindex;
	/*
	 * A guess at the packet rate, from which the first sampling rate is chosen. 0 stops the
	 * meter.
	 */
	uint32_t packets_per_s;
};

enum dcm_flow_kind {
	/* Control traffic, and whatever follows no route of the daemon's. */
	DCM_FLOW_OTHER,
	/* The packet left with this label on top. */
	DCM_FLOW_LABEL,
	/*
	 * The packet follows the daemon's route to this prefix, or a route that resolves over that.
	 */
	DCM_FLOW_IPV4,
	DCM_FLOW_IPV6,
	/*
	 * No route sends the packet's destination this way, so it came with a label that was
	 * popped.
	 */
	DCM_FLOW_POPPED_IPV4,
	DCM_FLOW_POPPED_IPV6,
	DCM_FLOW_KINDS,
};

/* Sampled packets that follow the same route or label. Members that the kind does not use are 0. */
struct dcm_wire_flow {
	enum dcm_flow_kind kind;
	uint8_t length;
	uint32_t label;
	uint8_t address[16];
	/*
	 * For an SRv6 packet, the SID before its destination. It is used in zebra, and is not sent.
	 */
	uint8_t previous_sid[16];
	uint64_t bytes;
};

/* Some of the flows that an interface sent from `since_us` until this round. */
struct dcm_wire_traffic {
	uint32_t ifindex;
	/* The errno for which its packets cannot be sampled, or 0. */
	uint16_t error;
	uint64_t since_us;
	size_t flow_count;
	struct dcm_wire_flow flows[DCM_WIRE_MAX_FLOWS];
};

enum dcm_wire_result {
	DCM_WIRE_OK,
	DCM_WIRE_OTHER_VERSION,
	DCM_WIRE_MALFORMED,
};

/* An interval of 0 ends the subscription. */
void dcm_wire_put_subscribe(uint8_t buf[DCM_WIRE_SUBSCRIBE_SIZE], uint32_t interval_ms);
enum dcm_wire_result dcm_wire_get_subscribe(const uint8_t *buf, size_t size, uint32_t *interval_ms);

/* Returns the bytes written, or 0 for a report with too many links. */
size_t dcm_wire_put_report(uint8_t buf[DCM_WIRE_MAX_SIZE], const struct dcm_report *report);
/* The report is undefined unless the result is DCM_WIRE_OK. */
enum dcm_wire_result dcm_wire_get_report(const uint8_t *buf, size_t size,
					 struct dcm_report *report);

void dcm_wire_put_meter(uint8_t buf[DCM_WIRE_METER_SIZE], const struct dcm_wire_meter *meter);
enum dcm_wire_result dcm_wire_get_meter(const uint8_t *buf, size_t size,
					struct dcm_wire_meter *meter);

/* These two work like those for a report. */
size_t dcm_wire_put_traffic(uint8_t buf[DCM_WIRE_MAX_SIZE], const struct dcm_wire_traffic *traffic);
enum dcm_wire_result dcm_wire_get_traffic(const uint8_t *buf, size_t size,
					  struct dcm_wire_traffic *traffic);

/* Sets a flow table, or removes that of the same ports. Returns the bytes written. */
size_t dcm_wire_put_table(uint8_t buf[DCM_WIRE_TABLE_MAX_SIZE], const struct dcm_flow_table *table,
			  bool present);
enum dcm_wire_result dcm_wire_get_table(const uint8_t *buf, size_t size,
					struct dcm_flow_table *table, bool *present);

#endif
