// SPDX-License-Identifier: GPL-2.0-or-later
/* Encoding and decoding of the messages. */
#include "zebra_dcm/dcm_wire.h"

#define REPORT_LAST	  0x01
#define REPORT_ZEBRA_IDLE 0x02
#define REPORT_STALE	  0x04
#define HOST_KERNEL_MPLS  0x01
#define HOST_ZEBRA_MPLS	  0x02
#define HOST_SRV6_SOURCE  0x04
#define HOST_SRV6_LABEL	  0x08
#define HOST_HASHES_LABEL 0x10
#define HOST_FORWARDING	  0x20
#define HOST_GROUPS	  0x80
#define LINK_MPLS_INPUT	  0x01
#define LINK_STRICT_RPF	  0x02

_Static_assert(DCM_WIRE_TRAFFIC_HEADER_SIZE + DCM_WIRE_MAX_FLOWS * DCM_WIRE_FLOW_SIZE <=
		       DCM_WIRE_MAX_SIZE,
	       "traffic must fit the buffer of a report");

static void put(uint8_t **cursor, uint64_t value, unsigned int bytes)
{
	while (bytes--)
		*(*cursor)++ = (uint8_t)(value >> (8 * bytes));
}

/* The caller has checked the size of the whole message. */
static uint64_t get(const uint8_t **cursor, unsigned int bytes)
{
	uint64_t value = 0;

	while (bytes--)
		value = value << 8 | *(*cursor)++;
	return value;
}

static enum dcm_wire_result check_start(const uint8_t *buf, size_t size, size_t least)
{
	if (size > 0 && buf[0] != DCM_WIRE_VERSION)
		return DCM_WIRE_OTHER_VERSION;
	return size < least ? DCM_WIRE_MALFORMED : DCM_WIRE_OK;
}

void dcm_wire_put_subscribe(uint8_t buf[DCM_WIRE_SUBSCRIBE_SIZE], uint32_t interval_ms)
{
	put(&buf, DCM_WIRE_VERSION, 1);
	put(&buf, interval_ms, 4);
}

enum dcm_wire_result dcm_wire_get_subscribe(const uint8_t *buf, size_t size, uint32_t *interval_ms)
{
	enum dcm_wire_result result = check_start(buf, size, DCM_WIRE_SUBSCRIBE_SIZE);

	if (result != DCM_WIRE_OK)
		return result;
	if (size != DCM_WIRE_SUBSCRIBE_SIZE)
		return DCM_WIRE_MALFORMED;

	buf++;
	*interval_ms = (uint32_t)get(&buf, 4);
	if (*interval_ms && *interval_ms < DCM_WIRE_MIN_INTERVAL_MS)
		return DCM_WIRE_MALFORMED;
	return DCM_WIRE_OK;
}

static void put_link(uint8_t **cursor, const struct dcm_wire_link *link)
{
	put(cursor, link->ifindex, 4);
	put(cursor,
	    (link->mpls_input ? LINK_MPLS_INPUT : 0) |
		    (link->strict_rp_filter ? LINK_STRICT_RPF : 0),
	    1);
	put(cursor, link->speed_mbps, 4);
	put(cursor, link->time_us, 8);
	put(cursor, link->tx_bytes, 8);
	put(cursor, link->tx_packets, 8);
	put(cursor, link->tx_drops, 8);
	put(cursor, link->qdisc_drops, 8);
	put(cursor, link->backlog_bytes, 8);
}

static bool get_link(const uint8_t **cursor, struct dcm_wire_link *link)
{
	uint64_t flags;

	link->ifindex = (uint32_t)get(cursor, 4);
	flags = get(cursor, 1);
	link->mpls_input = flags & LINK_MPLS_INPUT;
	link->strict_rp_filter = flags & LINK_STRICT_RPF;
	link->speed_mbps = (uint32_t)get(cursor, 4);
	link->time_us = get(cursor, 8);
	link->tx_bytes = get(cursor, 8);
	link->tx_packets = get(cursor, 8);
	link->tx_drops = get(cursor, 8);
	link->qdisc_drops = get(cursor, 8);
	link->backlog_bytes = get(cursor, 8);

	/* The kernel keeps both in an int, where negative means "none". */
	return link->ifindex > 0 && link->ifindex <= INT32_MAX && link->speed_mbps <= INT32_MAX;
}

size_t dcm_wire_put_report(uint8_t buf[DCM_WIRE_MAX_SIZE], const struct dcm_report *report)
{
	const struct dcm_host_facts *host = &report->host;
	uint8_t *cursor = buf;

	if (report->link_count > DCM_WIRE_MAX_LINKS)
		return 0;

	put(&cursor, DCM_WIRE_VERSION, 1);
	put(&cursor,
	    (report->last ? REPORT_LAST : 0) | (report->zebra_idle ? REPORT_ZEBRA_IDLE : 0) |
		    (report->stale_offloads ? REPORT_STALE : 0),
	    1);
	put(&cursor,
	    (host->kernel_mpls ? HOST_KERNEL_MPLS : 0) | (host->zebra_mpls ? HOST_ZEBRA_MPLS : 0) |
		    (host->nexthop_groups ? HOST_GROUPS : 0) |
		    (host->srv6_source ? HOST_SRV6_SOURCE : 0) |
		    (host->srv6_flow_label ? HOST_SRV6_LABEL : 0) |
		    (host->hashes_flow_label ? HOST_HASHES_LABEL : 0) |
		    (host->ipv6_forwarding ? HOST_FORWARDING : 0),
	    1);
	put(&cursor, host->hash_policy_ipv4, 1);
	put(&cursor, host->hash_policy_ipv6, 1);
	put(&cursor, host->platform_labels, 4);
	put(&cursor, report->time_us, 8);
	put(&cursor, report->link_count, 2);
	for (size_t i = 0; i < report->link_count; i++)
		put_link(&cursor, &report->links[i]);
	return (size_t)(cursor - buf);
}

enum dcm_wire_result dcm_wire_get_report(const uint8_t *buf, size_t size, struct dcm_report *report)
{
	enum dcm_wire_result result = check_start(buf, size, DCM_WIRE_HEADER_SIZE);
	uint64_t flags;

	if (result != DCM_WIRE_OK)
		return result;

	buf++;
	flags = get(&buf, 1);
	report->last = flags & REPORT_LAST;
	report->zebra_idle = flags & REPORT_ZEBRA_IDLE;
	report->stale_offloads = flags & REPORT_STALE;
	flags = get(&buf, 1);
	report->host.kernel_mpls = flags & HOST_KERNEL_MPLS;
	report->host.zebra_mpls = flags & HOST_ZEBRA_MPLS;
	report->host.nexthop_groups = flags & HOST_GROUPS;
	report->host.srv6_source = flags & HOST_SRV6_SOURCE;
	report->host.srv6_flow_label = flags & HOST_SRV6_LABEL;
	report->host.hashes_flow_label = flags & HOST_HASHES_LABEL;
	report->host.ipv6_forwarding = flags & HOST_FORWARDING;
	report->host.hash_policy_ipv4 = (uint8_t)get(&buf, 1);
	report->host.hash_policy_ipv6 = (uint8_t)get(&buf, 1);
	report->host.platform_labels = (uint32_t)get(&buf, 4);
	report->time_us = get(&buf, 8);
	report->link_count = get(&buf, 2);

	if (report->link_count > DCM_WIRE_MAX_LINKS ||
	    size != DCM_WIRE_HEADER_SIZE + report->link_count * DCM_WIRE_LINK_SIZE)
		return DCM_WIRE_MALFORMED;

	for (size_t i = 0; i < report->link_count; i++)
		if (!get_link(&buf, &report->links[i]))
			return DCM_WIRE_MALFORMED;
	return DCM_WIRE_OK;
}

void dcm_wire_put_meter(uint8_t buf[DCM_WIRE_METER_SIZE], const struct dcm_wire_meter *meter)
{
	put(&buf, DCM_WIRE_VERSION, 1);
	put(&buf, meter->ifindex, 4);
	put(&buf, meter->packets_per_s, 4);
}

enum dcm_wire_result dcm_wire_get_meter(const uint8_t *buf, size_t size,
					struct dcm_wire_meter *meter)
{
	enum dcm_wire_result result = check_start(buf, size, DCM_WIRE_METER_SIZE);

	if (result != DCM_WIRE_OK)
		return result;

	buf++;
	meter->ifindex = (uint32_t)get(&buf, 4);
	meter->packets_per_s = (uint32_t)get(&buf, 4);
	/* To the kernel, 0 is every interface. */
	if (size != DCM_WIRE_METER_SIZE || !meter->ifindex || meter->ifindex > INT32_MAX)
		return DCM_WIRE_MALFORMED;
	return DCM_WIRE_OK;
}

size_t dcm_wire_put_table(uint8_t buf[DCM_WIRE_TABLE_MAX_SIZE], const struct dcm_flow_table *table,
			  bool present)
{
	uint8_t *cursor = buf;

	put(&cursor, DCM_WIRE_VERSION, 1);
	put(&cursor, present, 1);
	put(&cursor, table->count, 1);
	for (size_t i = 0; i < table->count; i++) {
		put(&cursor, table->ports[i], 4);
		put(&cursor, table->buckets[i], 1);
	}
	return (size_t)(cursor - buf);
}

enum dcm_wire_result dcm_wire_get_table(const uint8_t *buf, size_t size,
					struct dcm_flow_table *table, bool *present)
{
	enum dcm_wire_result result = check_start(buf, size, DCM_WIRE_TABLE_HEADER_SIZE);
	uint32_t total = 0;

	if (result != DCM_WIRE_OK)
		return result;

	buf++;
	*present = get(&buf, 1);
	*table = (struct dcm_flow_table){ .count = (uint16_t)get(&buf, 1) };
	if (table->count > DCM_MAX_HOPS ||
	    size != DCM_WIRE_TABLE_HEADER_SIZE + (size_t)table->count * DCM_WIRE_MEMBER_SIZE)
		return DCM_WIRE_MALFORMED;

	for (size_t i = 0; i < table->count; i++) {
		table->ports[i] = (uint32_t)get(&buf, 4);
		table->buckets[i] = (uint16_t)get(&buf, 1);
		total += table->buckets[i];
		if (table->ports[i] <= (i ? table->ports[i - 1] : 0) || !table->buckets[i])
			return DCM_WIRE_MALFORMED;
	}
	return total == DCM_BUCKETS ? DCM_WIRE_OK : DCM_WIRE_MALFORMED;
}

size_t dcm_wire_put_traffic(uint8_t buf[DCM_WIRE_MAX_SIZE], const struct dcm_wire_traffic *traffic)
{
	uint8_t *cursor = buf;

	if (traffic->flow_count > DCM_WIRE_MAX_FLOWS)
		return 0;

	put(&cursor, DCM_WIRE_VERSION, 1);
	put(&cursor, traffic->ifindex, 4);
	put(&cursor, traffic->error, 2);
	put(&cursor, traffic->since_us, 8);
	put(&cursor, traffic->flow_count, 2);
	for (size_t i = 0; i < traffic->flow_count; i++) {
		const struct dcm_wire_flow *flow = &traffic->flows[i];

		put(&cursor, flow->kind, 1);
		put(&cursor, flow->length, 1);
		put(&cursor, flow->label, 3);
		for (size_t j = 0; j < sizeof(flow->address); j++)
			put(&cursor, flow->address[j], 1);
		put(&cursor, flow->bytes, 8);
	}
	return (size_t)(cursor - buf);
}

static bool get_flow(const uint8_t **cursor, struct dcm_wire_flow *flow)
{
	uint64_t kind = get(cursor, 1);

	if (kind >= DCM_FLOW_KINDS)
		return false;
	flow->kind = (enum dcm_flow_kind)kind;
	flow->length = (uint8_t)get(cursor, 1);
	flow->label = (uint32_t)get(cursor, 3);
	for (size_t i = 0; i < sizeof(flow->address); i++)
		flow->address[i] = (uint8_t)get(cursor, 1);
	flow->bytes = get(cursor, 8);
	return flow->length <= (kind == DCM_FLOW_IPV6 ? 128 : 32);
}

enum dcm_wire_result dcm_wire_get_traffic(const uint8_t *buf, size_t size,
					  struct dcm_wire_traffic *traffic)
{
	enum dcm_wire_result result = check_start(buf, size, DCM_WIRE_TRAFFIC_HEADER_SIZE);

	if (result != DCM_WIRE_OK)
		return result;

	buf++;
	traffic->ifindex = (uint32_t)get(&buf, 4);
	traffic->error = (uint16_t)get(&buf, 2);
	traffic->since_us = get(&buf, 8);
	traffic->flow_count = get(&buf, 2);
	if (traffic->flow_count > DCM_WIRE_MAX_FLOWS ||
	    size != DCM_WIRE_TRAFFIC_HEADER_SIZE + traffic->flow_count * DCM_WIRE_FLOW_SIZE)
		return DCM_WIRE_MALFORMED;

	for (size_t i = 0; i < traffic->flow_count; i++)
		if (!get_flow(&buf, &traffic->flows[i]))
			return DCM_WIRE_MALFORMED;
	return DCM_WIRE_OK;
}
