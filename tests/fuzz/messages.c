// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An input is read as each message between zebra and the IGP, as a sampled packet, and as each
 * answer from the kernel. What is accepted of a message must be written back in the same size.
 */
#include "tests/fuzz/fuzz.h"

#include <linux/if_ether.h>

#include "zebra_dcm/dcm_netlink.c" /* NOLINT(bugprone-suspicious-include): its parsers are static */
#include "zebra_dcm/dcm_tap.h"

static void check_flow(const struct dcm_wire_flow *flow)
{
	bool ipv4 = flow->kind == DCM_FLOW_IPV4 || flow->kind == DCM_FLOW_POPPED_IPV4;

	assert(flow->kind < DCM_FLOW_KINDS && flow->length <= (ipv4 ? 32 : 128));
}

static void read_messages(const uint8_t *data, size_t size)
{
	static uint8_t copy[DCM_WIRE_MAX_SIZE];
	static struct dcm_wire_traffic traffic;
	static struct dcm_report report;
	struct dcm_wire_meter meter;
	struct dcm_flow_table table;
	uint32_t interval_ms;
	bool present;

	if (!dcm_wire_get_subscribe(data, size, &interval_ms))
		assert(size == DCM_WIRE_SUBSCRIBE_SIZE);
	if (!dcm_wire_get_meter(data, size, &meter))
		assert(size == DCM_WIRE_METER_SIZE);
	if (!dcm_wire_get_report(data, size, &report))
		assert(dcm_wire_put_report(copy, &report) == size);
	if (!dcm_wire_get_table(data, size, &table, &present))
		assert(dcm_wire_put_table(copy, &table, present) == size);
	if (dcm_wire_get_traffic(data, size, &traffic))
		return;
	assert(dcm_wire_put_traffic(copy, &traffic) == size);
	for (size_t i = 0; i < traffic.flow_count; i++)
		check_flow(&traffic.flows[i]);
}

static void read_packet(const uint8_t *data, size_t size)
{
	static const uint16_t protocols[] = { ETH_P_IP, ETH_P_IPV6, ETH_P_MPLS_UC };
	struct dcm_wire_flow flow;

	for (size_t i = 0; i < sizeof(protocols) / sizeof(*protocols); i++) {
		dcm_tap_classify(protocols[i], data, size, &flow);
		check_flow(&flow);
		fuzz_check_label(flow.label);
	}
}

static void on_link(const struct dcm_netlink_link *link, void *size)
{
	assert(strlen(link->name) < *(size_t *)size);
}

static void on_stats(const struct dcm_netlink_stats *stats, void *size)
{
	(void)stats;
	assert(*(size_t *)size >= offsetof(struct rtnl_link_stats64, multicast));
}

static void on_qdisc(const struct dcm_netlink_qdisc *qdisc, void *size)
{
	(void)qdisc;
	assert(*(size_t *)size >= sizeof(struct tc_stats));
}

static void on_setting(uint32_t ifindex, uint32_t value, void *size)
{
	(void)ifindex;
	(void)value;
	assert(*(size_t *)size >= sizeof(struct netconfmsg));
}

/* The input is the body of one message, padded to whole words as the kernel would. */
static void read_datagram(const uint8_t *data, size_t size)
{
	const struct netconfmsg mpls = { .ncm_family = AF_MPLS };
	const struct dump dumps[] = {
		{ .header_size = sizeof(struct ifinfomsg),
		  .parse = parse_link,
		  .fn.link = on_link },
		{ .header_size = sizeof(struct if_stats_msg),
		  .parse = parse_stats,
		  .fn.stats = on_stats },
		{ .header_size = sizeof(struct tcmsg), .parse = parse_qdisc, .fn.qdisc = on_qdisc },
		{ .header = &mpls,
		  .header_size = MNL_ALIGNTO,
		  .setting = NETCONFA_INPUT,
		  .parse = parse_netconf,
		  .fn.setting = on_setting },
	};
	size_t length = sizeof(struct nlmsghdr) + MNL_ALIGN(size);
	struct nlmsghdr *message = calloc(length, 1);

	assert(message);
	*message = (struct nlmsghdr){ .nlmsg_len = length, .nlmsg_type = RTM_NEWLINK };
	memcpy(message + 1, data, size);
	for (size_t i = 0; i < sizeof(dumps) / sizeof(*dumps); i++) {
		struct dump dump = dumps[i];

		dump.reply_type = message->nlmsg_type;
		dump.arg = &length;
		assert(parse_datagram(message, (int)length, &dump) == 1);
	}
	free(message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_messages(data, size);
	read_packet(data, size);
	read_datagram(data, size);
	return 0;
}
