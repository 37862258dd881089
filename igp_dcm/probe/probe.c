// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/probe/probe.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>

#include "privs.h"
#include "vrf.h"

#include "igp_dcm/probe/neighbor.h"
#include "igp_dcm/probe/packet.h"
#include "lib/dcm_status.h"

/* The sockets close when no probe has been sent for this long. */
#define IDLE_S 10

#define READS_PER_EVENT 64

/* Probes use up to this many addresses of the loopback, and as many again of the links. */
#define ADDRESSES_OF_A_KIND 4

static struct {
	struct event_loop *loop;
	struct receiver {
		uint16_t protocol;
		int fd;
		struct event *t_read;
	} receivers[2];
	bool used;
	int error;
	struct event *t_idle;
} prober = { .receivers = { { ETH_P_IP, -1 }, { ETH_P_IPV6, -1 } } };

static void on_read(struct event *event)
{
	struct receiver *receiver = EVENT_ARG(event);
	uint8_t packet[IGP_DCM_PACKET_HEAD];
	struct dcm_probe_id id;
	struct igp_dcm *dcm;

	event_add_read(prober.loop, on_read, receiver, receiver->fd, &receiver->t_read);
	for (int i = 0; i < READS_PER_EVENT; i++) {
		ssize_t size = recv(receiver->fd, packet, sizeof(packet), 0);

		if (size < 0)
			break;
		if (igp_dcm_packet_read(packet, (size_t)size, &id))
			frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
				dcm_engine_probe_returned(dcm->engine, &id, igp_dcm_now_ms());
	}
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		igp_dcm_reschedule(dcm);
}

/*
 * The socket is bound last, so that it receives nothing before it has its filter. Returns 0 or an
 * errno.
 */
static int open_receiver(struct receiver *receiver)
{
	const struct sock_fprog filter = igp_dcm_packet_filter(receiver->protocol == ETH_P_IPV6);
	const struct sockaddr_ll any = { .sll_family = AF_PACKET,
					 .sll_protocol = htons(receiver->protocol) };
	const int priority = TC_PRIO_INTERACTIVE;
	int error = 0;

	frr_with_privs (lib_privs) {
		receiver->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		error = errno;
	}
	if (receiver->fd < 0)
		return error;
	if (setsockopt(receiver->fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) < 0 ||
	    setsockopt(receiver->fd, SOL_SOCKET, SO_PRIORITY, &priority, sizeof(priority)) < 0 ||
	    bind(receiver->fd, (const struct sockaddr *)&any, sizeof(any)) < 0)
		return errno;
	event_add_read(prober.loop, on_read, receiver, receiver->fd, &receiver->t_read);
	return 0;
}

void igp_dcm_probe_fini(void)
{
	event_cancel(&prober.t_idle);
	for (size_t i = 0; i < array_size(prober.receivers); i++) {
		struct receiver *receiver = &prober.receivers[i];

		event_cancel(&receiver->t_read);
		if (receiver->fd >= 0)
			close(receiver->fd);
		receiver->fd = -1;
	}
}

static void on_idle(struct event *event)
{
	if (prober.used)
		event_add_timer(prober.loop, on_idle, NULL, IDLE_S, &prober.t_idle);
	else
		igp_dcm_probe_fini();
	prober.used = false;
}

static bool open_sockets(void)
{
	int error = 0;

	prober.used = true;
	if (prober.t_idle)
		return true;
	for (size_t i = 0; !error && i < array_size(prober.receivers); i++)
		error = open_receiver(&prober.receivers[i]);
	if (error && error != prober.error)
		zlog_warn("DCM: cannot open a packet socket, so detours are not verified: %s",
			  safe_strerror(error));
	prober.error = error;
	if (error)
		igp_dcm_probe_fini();
	else
		event_add_timer(prober.loop, on_idle, NULL, IDLE_S, &prober.t_idle);
	return !error;
}

struct addresses {
	union g_addr list[2 * ADDRESSES_OF_A_KIND];
	size_t count;
};

static bool is_routable(const struct prefix *address)
{
	if (address->family == AF_INET)
		return !IPV4_NET127(ntohl(address->u.prefix4.s_addr)) &&
		       !IPV4_LINKLOCAL(ntohl(address->u.prefix4.s_addr));
	return !IN6_IS_ADDR_LINKLOCAL(&address->u.prefix6) &&
	       !IN6_IS_ADDR_LOOPBACK(&address->u.prefix6);
}

static void add_addresses(struct addresses *to, struct interface *ifp, int family)
{
	struct connected *connected;

	if (!ifp || !if_is_operative(ifp))
		return;
	frr_each (if_connected, ifp->connected, connected) {
		const struct prefix *address = connected->address;

		if (to->count == ADDRESSES_OF_A_KIND || address->family != family ||
		    !is_routable(address))
			continue;
		memcpy(&to->list[to->count++], address->u.val, prefix_blen(address));
	}
}

/*
 * Lists addresses of the loopback and of the links in turn, starting with the loopback. Both kinds
 * are tried early, because the IGP may advertise only one of them.
 */
static struct addresses own_addresses(struct igp_dcm *dcm, int family)
{
	struct addresses kinds[2] = {};
	struct addresses all = {};
	struct dcm_port_status port;

	add_addresses(&kinds[0], if_get_vrf_loopback(dcm->vrf_id), family);
	for (size_t i = 0;
	     kinds[1].count < ADDRESSES_OF_A_KIND && dcm_status_port(dcm->engine, i, &port); i++)
		add_addresses(&kinds[1],
			      if_lookup_by_index((ifindex_t)port.config->id, dcm->vrf_id), family);
	for (size_t i = 0; i < array_size(all.list); i++)
		if (i / 2 < kinds[i % 2].count)
			all.list[all.count++] = kinds[i % 2].list[i / 2];
	return all;
}

/* As `variant` counts up, this goes through every pair of source and destination address. */
static bool choose_addresses(struct igp_dcm *dcm, uint32_t variant, struct igp_dcm_packet *packet)
{
	struct addresses own = own_addresses(dcm, packet->ipv6 ? AF_INET6 : AF_INET);

	if (!own.count)
		return false;
	memcpy(packet->destination, &own.list[variant % own.count], sizeof(packet->destination));
	memcpy(packet->source, &own.list[(variant + variant / own.count) % own.count],
	       sizeof(packet->source));
	if (!packet->sid_count)
		return true;
	own = own_addresses(dcm, AF_INET6);
	memcpy(packet->tunnel_source, &own.list[0], sizeof(packet->tunnel_source));
	return own.count > 0;
}

static const struct igp_dcm_nexthop *
find_nexthop(struct igp_dcm *dcm, const struct dcm_probe *probe, struct igp_dcm_nexthop *nexthops)
{
	size_t count = dcm->ops->tunnel(dcm, &probe->key, &probe->target, nexthops);

	for (size_t i = 0; i < count; i++)
		if (nexthops[i].hop.port == probe->target.hop.port &&
		    nexthops[i].hop.neighbor == probe->target.hop.neighbor)
			return &nexthops[i];
	return NULL;
}

void igp_dcm_probe_send(void *arg, const struct dcm_probe *probe)
{
	static uint8_t buffer[IGP_DCM_PACKET_MAX];
	struct igp_dcm *dcm = arg;
	struct igp_dcm_nexthop nexthops[DCM_MAX_HOPS];
	const struct igp_dcm_nexthop *nexthop = find_nexthop(dcm, probe, nexthops);
	const struct interface *ifp = if_lookup_by_index((ifindex_t)probe->target.hop.port,
							 dcm->vrf_id);
	struct igp_dcm_packet packet = { .id = probe->id, .flow = probe->variant };
	struct sockaddr_ll to;
	uint16_t protocol;
	size_t size;

	if (!nexthop || !ifp || !open_sockets())
		return;
	packet.labels = nexthop->labels.stack;
	packet.label_count = nexthop->labels.count;
	packet.sids = (const uint8_t *)nexthop->sids.list;
	packet.sid_count = nexthop->sids.count;
	packet.bounces = packet.sid_count && probe->target.type == DCM_TARGET_PRIMARY;
	packet.ipv6 = probe->key.ip_version == 6 || packet.bounces;
	packet.bytes = probe->bytes;
	packet.mtu = ifp->mtu;
	if (!choose_addresses(dcm, probe->variant, &packet) ||
	    !igp_dcm_neighbor_find(ifp, nexthop->family, &nexthop->gateway, &to))
		return;

	size = igp_dcm_packet_write(&packet, buffer, &protocol);
	to.sll_protocol = htons(protocol);
	(void)sendto(prober.receivers[0].fd, buffer, size, 0, (struct sockaddr *)&to, sizeof(to));
}

int igp_dcm_probe_error(void)
{
	return prober.error;
}

void igp_dcm_probe_init(struct event_loop *loop)
{
	prober.loop = loop;
}
