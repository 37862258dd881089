// SPDX-License-Identifier: GPL-2.0-or-later
/* Counters, qdiscs, speeds and settings, as the Linux kernel reports them. */
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/netconf.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

#include "zebra_dcm/dcm_netlink.h"

/* The most that the kernel puts in one datagram of a dump. */
#define DUMP_BUFFER_SIZE    32768
#define REQUEST_BUFFER_SIZE 128

struct dump {
	uint16_t request_type;
	uint16_t reply_type;
	/* The fixed header that follows netlink's own, in request and reply. */
	const void *header;
	size_t header_size;
	/* IFLA_EXT_MASK, for a dump of links. */
	uint32_t ext_mask;
	/* The NETCONFA_ attribute, for a dump of a setting. */
	uint16_t setting;
	void (*parse)(const struct nlmsghdr *message, const struct dump *dump);
	union {
		void (*link)(const struct dcm_netlink_link *link, void *arg);
		void (*stats)(const struct dcm_netlink_stats *stats, void *arg);
		void (*qdisc)(const struct dcm_netlink_qdisc *qdisc, void *arg);
		dcm_netlink_setting_fn *setting;
	} fn;
	void *arg;
	/* When the kernel wrote the datagram that is being parsed. */
	uint64_t time_us;
};

uint64_t dcm_netlink_now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static struct mnl_socket *open_socket(int flags, unsigned int groups)
{
	struct mnl_socket *sock = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | flags);

	if (sock && mnl_socket_bind(sock, groups, MNL_SOCKET_AUTOPID) < 0) {
		int error = errno;

		mnl_socket_close(sock);
		errno = error;
		return NULL;
	}
	return sock;
}

int dcm_netlink_open(struct dcm_netlink *netlink)
{
	const unsigned int groups = RTMGRP_LINK | 1U << (RTNLGRP_MPLS_NETCONF - 1) |
				    1U << (RTNLGRP_IPV4_NETCONF - 1);
	int error;

	if (netlink->requests)
		return 0;

	netlink->requests = open_socket(0, 0);
	if (netlink->requests)
		netlink->changes = open_socket(SOCK_NONBLOCK, groups);
	if (netlink->changes)
		return 0;

	error = errno;
	dcm_netlink_close(netlink);
	return -error;
}

void dcm_netlink_close(struct dcm_netlink *netlink)
{
	if (netlink->requests)
		mnl_socket_close(netlink->requests);
	if (netlink->changes)
		mnl_socket_close(netlink->changes);
	*netlink = (struct dcm_netlink){ 0 };
}

bool dcm_netlink_changed(struct dcm_netlink *netlink)
{
	bool changed = false;
	char byte;

	/* We only need to know that a notification came. ENOBUFS means that some were lost. */
	while (recv(mnl_socket_get_fd(netlink->changes), &byte, 1, 0) > 0 || errno == ENOBUFS)
		changed = true;
	return changed;
}

static int send_request(struct dcm_netlink *netlink, const struct dump *dump)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_BUFFER_SIZE] = { 0 };
	struct nlmsghdr *request = mnl_nlmsg_put_header(buf);

	request->nlmsg_type = dump->request_type;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	request->nlmsg_seq = ++netlink->sequence;
	memcpy(mnl_nlmsg_put_extra_header(request, dump->header_size), dump->header,
	       dump->header_size);
	if (dump->ext_mask)
		mnl_attr_put_u32(request, IFLA_EXT_MASK, dump->ext_mask);

	return mnl_socket_sendto(netlink->requests, request, request->nlmsg_len) < 0 ? -errno : 0;
}

/*
 * Returns 1 if the dump has more datagrams. We do not use mnl_cb_run(), which gives up on a dump
 * during which any interface came or went. The samples of the other interfaces are still good.
 */
static int parse_datagram(const struct nlmsghdr *message, int size, const struct dump *dump)
{
	for (; mnl_nlmsg_ok(message, size); message = mnl_nlmsg_next(message, &size)) {
		size_t payload_size = mnl_nlmsg_get_payload_len(message);
		int error = 0;

		if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR) {
			if (payload_size >= sizeof(error))
				memcpy(&error, mnl_nlmsg_get_payload(message), sizeof(error));
			return error < 0 ? error : 0;
		}
		if (message->nlmsg_type == dump->reply_type && payload_size >= dump->header_size)
			dump->parse(message, dump);
	}
	return 1;
}

static int run_dump(struct dcm_netlink *netlink, struct dump *dump)
{
	_Alignas(struct nlmsghdr) char buf[DUMP_BUFFER_SIZE];
	int result = send_request(netlink, dump);
	uint64_t written_us = dcm_netlink_now_us();

	if (result < 0)
		return result;

	/* The kernel fills a datagram during the system call before the one that returns it. */
	do {
		ssize_t size = mnl_socket_recvfrom(netlink->requests, buf, sizeof(buf));

		if (size < 0)
			return -errno;
		dump->time_us = written_us;
		written_us = dcm_netlink_now_us();
		result = parse_datagram((const struct nlmsghdr *)buf, (int)size, dump);
	} while (result > 0);
	return result;
}

static const struct nlattr *find_in(const void *start, size_t size, uint16_t type, size_t least)
{
	const struct nlattr *attr = start;
	const char *end = (const char *)start + size;

	for (; mnl_attr_ok(attr, (int)(end - (const char *)attr)); attr = mnl_attr_next(attr))
		if (mnl_attr_get_type(attr) == type)
			return mnl_attr_get_payload_len(attr) >= least ? attr : NULL;
	return NULL;
}

/* The attribute of that type, if it has at least that many bytes. */
static const struct nlattr *find_attr(const struct nlmsghdr *message, const struct dump *dump,
				      uint16_t type, size_t least)
{
	return find_in(mnl_nlmsg_get_payload_offset(message, dump->header_size),
		       mnl_nlmsg_get_payload_len(message) - dump->header_size, type, least);
}

static const char *attr_string(const struct nlattr *attr)
{
	return attr && mnl_attr_validate(attr, MNL_TYPE_NUL_STRING) == 0 ? mnl_attr_get_str(attr)
									 : "";
}

static bool is_bond_member(const struct nlattr *info)
{
	const char *kind = attr_string(find_in(mnl_attr_get_payload(info),
					       mnl_attr_get_payload_len(info), IFLA_INFO_SLAVE_KIND,
					       1));

	return strcmp(kind, "bond") == 0 || strcmp(kind, "team") == 0;
}

static void parse_link(const struct nlmsghdr *message, const struct dump *dump)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *master = find_attr(message, dump, IFLA_MASTER, sizeof(uint32_t));
	const struct nlattr *info = find_attr(message, dump, IFLA_LINKINFO, 0);
	struct dcm_netlink_link link = {
		.ifindex = (uint32_t)header->ifi_index,
		.name = attr_string(find_attr(message, dump, IFLA_IFNAME, 1)),
		.running = header->ifi_flags & IFF_RUNNING,
	};

	if (master && info && is_bond_member(info))
		link.bond_ifindex = mnl_attr_get_u32(master);
	dump->fn.link(&link, dump->arg);
}

int dcm_netlink_dump_links(struct dcm_netlink *netlink,
			   void (*fn)(const struct dcm_netlink_link *link, void *arg), void *arg)
{
	const struct ifinfomsg header = { .ifi_family = AF_UNSPEC };
	struct dump dump = {
		.request_type = RTM_GETLINK,
		.reply_type = RTM_NEWLINK,
		.header = &header,
		.header_size = sizeof(header),
		.ext_mask = RTEXT_FILTER_SKIP_STATS,
		.parse = parse_link,
		.fn.link = fn,
		.arg = arg,
	};

	return run_dump(netlink, &dump);
}

static void parse_stats(const struct nlmsghdr *message, const struct dump *dump)
{
	/* The structure grows with the kernel, and is aligned to 4 bytes only. */
	const size_t needed = offsetof(struct rtnl_link_stats64, multicast);
	const struct if_stats_msg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attr = find_attr(message, dump, IFLA_STATS_LINK_64, needed);
	struct dcm_netlink_stats stats = { .ifindex = header->ifindex, .time_us = dump->time_us };
	struct rtnl_link_stats64 counters;

	if (!attr)
		return;

	memcpy(&counters, mnl_attr_get_payload(attr), needed);
	stats.tx_bytes = counters.tx_bytes;
	stats.tx_packets = counters.tx_packets;
	stats.tx_drops = counters.tx_dropped;
	dump->fn.stats(&stats, dump->arg);
}

int dcm_netlink_dump_stats(struct dcm_netlink *netlink,
			   void (*fn)(const struct dcm_netlink_stats *stats, void *arg), void *arg)
{
	const struct if_stats_msg header = {
		.filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64),
	};
	struct dump dump = {
		.request_type = RTM_GETSTATS,
		.reply_type = RTM_NEWSTATS,
		.header = &header,
		.header_size = sizeof(header),
		.parse = parse_stats,
		.fn.stats = fn,
		.arg = arg,
	};

	return run_dump(netlink, &dump);
}

static void parse_qdisc(const struct nlmsghdr *message, const struct dump *dump)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct dcm_netlink_qdisc qdisc = {
		.ifindex = (uint32_t)header->tcm_ifindex,
		.handle = header->tcm_handle,
	};
	const struct nlattr *attr;
	struct tc_stats stats;

	/*
	 * Only the root qdisc is read, since it sums up its children, even if it is mq. An ingress
	 * qdisc is not a root.
	 */
	if (header->tcm_parent != TC_H_ROOT)
		return;
	attr = find_attr(message, dump, TCA_STATS, sizeof(stats));
	if (!attr)
		return;

	memcpy(&stats, mnl_attr_get_payload(attr), sizeof(stats));
	qdisc.drops = stats.drops;
	qdisc.backlog_bytes = stats.backlog;
	dump->fn.qdisc(&qdisc, dump->arg);
}

int dcm_netlink_dump_qdiscs(struct dcm_netlink *netlink,
			    void (*fn)(const struct dcm_netlink_qdisc *qdisc, void *arg), void *arg)
{
	const struct tcmsg header = { .tcm_family = AF_UNSPEC };
	struct dump dump = {
		.request_type = RTM_GETQDISC,
		.reply_type = RTM_NEWQDISC,
		.header = &header,
		.header_size = sizeof(header),
		.parse = parse_qdisc,
		.fn.qdisc = fn,
		.arg = arg,
	};
	int result = run_dump(netlink, &dump);

	/* A kernel without CONFIG_NET_SCHED has no qdisc to report. */
	return result == -EOPNOTSUPP ? 0 : result;
}

static void parse_netconf(const struct nlmsghdr *message, const struct dump *dump)
{
	const struct netconfmsg *header = mnl_nlmsg_get_payload(message);
	const struct netconfmsg *request = dump->header;
	const struct nlattr *owner = find_attr(message, dump, NETCONFA_IFINDEX, sizeof(uint32_t));
	const struct nlattr *value = find_attr(message, dump, dump->setting, sizeof(uint32_t));
	int32_t ifindex;

	/* A kernel that lacks the address family answers for all the others instead. */
	if (header->ncm_family != request->ncm_family || !owner || !value)
		return;

	ifindex = (int32_t)mnl_attr_get_u32(owner);
	if (ifindex != NETCONFA_IFINDEX_DEFAULT)
		dump->fn.setting(ifindex == NETCONFA_IFINDEX_ALL ? 0 : (uint32_t)ifindex,
				 mnl_attr_get_u32(value), dump->arg);
}

static int dump_setting(struct dcm_netlink *netlink, uint8_t family, uint16_t setting,
			dcm_netlink_setting_fn *fn, void *arg)
{
	/* One byte, which netlink pads. */
	const uint8_t header[MNL_ALIGN(sizeof(struct netconfmsg))] = { family };
	struct dump dump = {
		.request_type = RTM_GETNETCONF,
		.reply_type = RTM_NEWNETCONF,
		.header = header,
		.header_size = sizeof(header),
		.setting = setting,
		.parse = parse_netconf,
		.fn.setting = fn,
		.arg = arg,
	};

	return run_dump(netlink, &dump);
}

int dcm_netlink_dump_mpls_input(struct dcm_netlink *netlink, dcm_netlink_setting_fn *fn, void *arg)
{
	return dump_setting(netlink, AF_MPLS, NETCONFA_INPUT, fn, arg);
}

int dcm_netlink_dump_rp_filter(struct dcm_netlink *netlink, dcm_netlink_setting_fn *fn, void *arg)
{
	return dump_setting(netlink, AF_INET, NETCONFA_RP_FILTER, fn, arg);
}

uint32_t dcm_netlink_speed_mbps(struct dcm_netlink *netlink, const char *name)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	struct ifreq request = { .ifr_data = (void *)&settings };
	uint32_t speed_mbps;

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (ioctl(mnl_socket_get_fd(netlink->requests), SIOCETHTOOL, &request) < 0)
		return 0;

	/* SPEED_UNKNOWN is -1, which older drivers wrote to the low half only. */
	speed_mbps = (uint32_t)settings.speed_hi << 16 | settings.speed;
	return speed_mbps > INT32_MAX || speed_mbps == UINT16_MAX ? 0 : speed_mbps;
}

/* Returns a negative number if the kernel has no such setting. */
static long read_sysctl(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char text[32] = "";
	ssize_t size;

	if (fd < 0)
		return -1;
	size = read(fd, text, sizeof(text) - 1);
	close(fd);
	return size > 0 ? strtol(text, NULL, 0) : -1;
}

static uint8_t read_hash_policy(const char *path)
{
	long policy = read_sysctl(path);

	return policy < 0 ? DCM_HASH_POLICY_UNKNOWN : (uint8_t)policy;
}

/* Of the fixed hash policies, only the one that uses ports leaves out the flow label. */
static bool hashes_flow_label(uint8_t policy)
{
	const long flow_label_field = 0x0008;

	if (policy == 3)
		return read_sysctl("/proc/sys/net/ipv6/fib_multipath_hash_fields") &
		       flow_label_field;
	return policy != 1;
}

void dcm_netlink_host_facts(struct dcm_host_facts *host)
{
	long labels = read_sysctl("/proc/sys/net/mpls/platform_labels");

	host->kernel_mpls = labels >= 0;
	host->platform_labels = labels < 0 ? 0 : (uint32_t)labels;
	host->hash_policy_ipv4 = read_hash_policy("/proc/sys/net/ipv4/fib_multipath_hash_policy");
	host->hash_policy_ipv6 = read_hash_policy("/proc/sys/net/ipv6/fib_multipath_hash_policy");
	host->hashes_flow_label = hashes_flow_label(host->hash_policy_ipv6);
	host->srv6_flow_label = read_sysctl("/proc/sys/net/ipv6/seg6_flowlabel") > 0;
	host->ipv6_forwarding = read_sysctl("/proc/sys/net/ipv6/conf/all/forwarding") > 0;
}
