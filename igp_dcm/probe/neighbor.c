// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

/* These must come before FRR's vrf.h, which otherwise declares some of the same names. */
#include <libmnl/libmnl.h>
#include <linux/if_packet.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "igp_dcm/probe/neighbor.h"

/* How long the kernel's answer is used before it is asked again. */
#define KNOWN_MS   1000
#define UNKNOWN_MS 20

#define DISCARD_PORT 9

/* With more first hops than this in use, the kernel is asked more often. */
#define CACHE_SIZE 64

struct neighbor {
	int family;
	union g_addr gateway;
	struct sockaddr_ll address;
	uint16_t state;
	uint64_t until_ms;
};

static struct neighbor cache[CACHE_SIZE];

static size_t address_size(int family)
{
	return family == AF_INET ? sizeof(struct in_addr) : sizeof(struct in6_addr);
}

static int read_answer(const struct nlmsghdr *message, void *arg)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);
	struct neighbor *neighbor = arg;
	const struct nlattr *attribute;

	neighbor->state = header->ndm_state;
	mnl_attr_for_each (attribute, message, sizeof(*header)) {
		size_t size = mnl_attr_get_payload_len(attribute);

		if (mnl_attr_get_type(attribute) != NDA_LLADDR ||
		    size > sizeof(neighbor->address.sll_addr))
			continue;
		neighbor->address.sll_halen = (uint8_t)size;
		memcpy(neighbor->address.sll_addr, mnl_attr_get_payload(attribute), size);
	}
	return MNL_CB_STOP;
}

/* The kernel has queued its answer by the time the request is sent, so this never waits. */
static void ask_kernel(struct neighbor *neighbor)
{
	struct mnl_socket *sock = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	_Alignas(struct nlmsghdr) char buf[512] = { 0 };
	struct nlmsghdr *request = mnl_nlmsg_put_header(buf);
	struct ndmsg *header = mnl_nlmsg_put_extra_header(request, sizeof(*header));
	ssize_t size = -1;

	neighbor->state = NUD_NONE;
	neighbor->address.sll_halen = 0;
	if (!sock)
		return;
	request->nlmsg_type = RTM_GETNEIGH;
	request->nlmsg_flags = NLM_F_REQUEST;
	header->ndm_family = (uint8_t)neighbor->family;
	header->ndm_ifindex = neighbor->address.sll_ifindex;
	mnl_attr_put(request, NDA_DST, address_size(neighbor->family), &neighbor->gateway);
	if (mnl_socket_sendto(sock, request, request->nlmsg_len) > 0)
		size = mnl_socket_recvfrom(sock, buf, sizeof(buf));
	if (size > 0)
		mnl_cb_run(buf, (size_t)size, 0, 0, read_answer, neighbor);
	mnl_socket_close(sock);
}

/*
 * IS-IS needs no ARP, so an idle link may have no neighbour entry. Sending an empty datagram to the
 * gateway makes the kernel resolve it.
 */
static void provoke_resolution(const struct neighbor *neighbor)
{
	const int ifindex = neighbor->address.sll_ifindex;
	int fd = socket(neighbor->family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	union sockunion to = { .sa.sa_family = (sa_family_t)neighbor->family };

	if (fd < 0)
		return;
	if (neighbor->family == AF_INET) {
		to.sin.sin_addr = neighbor->gateway.ipv4;
		to.sin.sin_port = htons(DISCARD_PORT);
	} else {
		to.sin6.sin6_addr = neighbor->gateway.ipv6;
		to.sin6.sin6_port = htons(DISCARD_PORT);
		to.sin6.sin6_scope_id = (uint32_t)ifindex;
	}
	if (setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &ifindex, sizeof(ifindex)) == 0)
		(void)sendto(fd, "", 0, MSG_DONTROUTE, &to.sa, sizeof(to));
	close(fd);
}

static struct neighbor *get_neighbor(const struct neighbor *wanted)
{
	struct neighbor *oldest = cache;

	for (struct neighbor *each = cache; each < cache + CACHE_SIZE; each++) {
		if (each->address.sll_ifindex == wanted->address.sll_ifindex &&
		    each->family == wanted->family &&
		    !memcmp(&each->gateway, &wanted->gateway, address_size(wanted->family)))
			return each;
		if (each->until_ms < oldest->until_ms)
			oldest = each;
	}
	*oldest = *wanted;
	return oldest;
}

bool igp_dcm_neighbor_find(const struct interface *ifp, int family, const union g_addr *gateway,
			   struct sockaddr_ll *to)
{
	const struct neighbor wanted = {
		.family = family,
		.gateway = *gateway,
		.address = { .sll_family = AF_PACKET, .sll_ifindex = ifp->ifindex },
	};
	uint64_t now_ms = igp_dcm_now_ms();
	struct neighbor *neighbor;

	*to = wanted.address;
	if (CHECK_FLAG(ifp->flags, IFF_POINTOPOINT))
		return true;
	neighbor = get_neighbor(&wanted);
	if (now_ms >= neighbor->until_ms) {
		ask_kernel(neighbor);
		if (!neighbor->address.sll_halen || neighbor->state == NUD_STALE)
			provoke_resolution(neighbor);
		neighbor->until_ms = now_ms + (neighbor->address.sll_halen ? KNOWN_MS : UNKNOWN_MS);
	}
	*to = neighbor->address;
	return to->sll_halen > 0;
}
