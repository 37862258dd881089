// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/probe/packet.h"

#include <linux/if_ether.h>
#include <netinet/in.h>

#define IPV4_SIZE  20
#define IPV6_SIZE  40
#define UDP_SIZE   8
#define LABEL_SIZE 4
#define SRH_SIZE   8
#define SID_SIZE   16
#define ID_SIZE	   15

/* The size of the headers of a probe that turns back at an End SID. It has two segments. */
#define BOUNCE_SIZE (IPV6_SIZE + SRH_SIZE + 2 * SID_SIZE)

#define BOTH_PORTS   (IGP_DCM_PACKET_PORT << 16 | IGP_DCM_PACKET_PORT)
#define CS6	     0xc0
#define MPLS_CLASS   6
#define HOP_LIMIT    64
#define ROUTING_TYPE 4

/* Writes a number in network byte order, and returns its end. */
static uint8_t *put(uint8_t *at, uint64_t value, size_t size)
{
	for (size_t i = 0; i < size; i++)
		at[i] = (uint8_t)(value >> 8 * (size - 1 - i));
	return at + size;
}

static uint64_t get(const uint8_t *at, size_t size)
{
	uint64_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | at[i];
	return value;
}

static uint8_t *put_bytes(uint8_t *at, const uint8_t *bytes, size_t size)
{
	memcpy(at, bytes, size);
	return at + size;
}

/* Adds an even number of bytes to an Internet checksum (RFC 1071). */
static uint32_t add_words(uint32_t sum, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i += 2)
		sum += (uint32_t)get(bytes + i, 2);
	return sum;
}

static uint16_t checksum(uint32_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum == 0xffff ? 0xffff : (uint16_t)~sum;
}

/*
 * The DF bit is clear, so that the way back may fragment the probe. That does not hide a small MTU
 * on the detour, because Linux never fragments a labelled packet.
 */
static uint8_t *put_ipv4(uint8_t *at, const struct igp_dcm_packet *packet, size_t payload)
{
	uint8_t *start = at;

	at = put(at, 0x4500 | CS6, 2);
	at = put(at, IPV4_SIZE + payload, 2);
	at = put(at, packet->id.sent_ms + packet->id.session, 2);
	at = put(at, HOP_LIMIT << 8 | IPPROTO_UDP, 4);
	at = put_bytes(put_bytes(at + 2, packet->source, 4), packet->destination, 4);
	put(start + 10, checksum(add_words(0, start, IPV4_SIZE)), 2);
	return at;
}

static uint8_t *put_ipv6(uint8_t *at, const struct igp_dcm_packet *packet, size_t payload,
			 uint8_t next, const uint8_t *source, const uint8_t *destination)
{
	at = put(at, 6U << 28 | CS6 << 20 | ((packet->flow + 1) & 0xfffff), 4);
	at = put(at, payload, 2);
	at = put(at, next << 8 | HOP_LIMIT, 2);
	return put_bytes(put_bytes(at, source, SID_SIZE), destination, SID_SIZE);
}

static size_t segment_count(const struct igp_dcm_packet *packet)
{
	return packet->sid_count + packet->bounces;
}

/* Writes an IPv6 header and a routing header, which lists the last segment first (RFC 8754). */
static uint8_t *put_segments(uint8_t *at, const struct igp_dcm_packet *packet, size_t payload)
{
	size_t count = segment_count(packet);
	uint8_t next = packet->bounces ? IPPROTO_UDP : packet->ipv6 ? IPPROTO_IPV6 : IPPROTO_IPIP;

	at = put_ipv6(at, packet, SRH_SIZE + count * SID_SIZE + payload, IPPROTO_ROUTING,
		      packet->bounces ? packet->source : packet->tunnel_source, packet->sids);
	at = put(at, next << 8 | 2 * count, 2);
	at = put(at, ROUTING_TYPE << 16 | (count - 1) << 8 | (count - 1), 3) + 3;
	if (packet->bounces)
		at = put_bytes(at, packet->destination, SID_SIZE);
	for (size_t i = packet->sid_count; i--;)
		at = put_bytes(at, packet->sids + i * SID_SIZE, SID_SIZE);
	return at;
}

static void put_udp(uint8_t *at, const struct igp_dcm_packet *packet, size_t size)
{
	size_t address_size = packet->ipv6 ? SID_SIZE : 4;
	uint32_t sum = IPPROTO_UDP + (uint32_t)size;
	uint8_t *start = at;

	at = put(put(at, BOTH_PORTS, 4), size, 2) + 2;
	at = put(put(at, packet->id.session, 8), packet->id.sent_ms, 4);
	put(put(at, packet->id.flow, 2), packet->id.kind, 1);
	sum = add_words(sum, packet->source, address_size);
	sum = add_words(sum, packet->destination, address_size);
	put(start + 6, checksum(add_words(sum, start, UDP_SIZE + ID_SIZE + 1)), 2);
}

size_t igp_dcm_packet_write(const struct igp_dcm_packet *packet, uint8_t buf[IGP_DCM_PACKET_MAX],
			    uint16_t *protocol)
{
	size_t outer = packet->label_count * LABEL_SIZE + dcm_srv6_overhead(segment_count(packet));
	size_t inner = packet->bounces ? 0 : packet->ipv6 ? IPV6_SIZE : IPV4_SIZE;
	size_t least = outer + inner + UDP_SIZE + ID_SIZE + 1;
	size_t size = DCM_MIN(outer + packet->bytes, DCM_MIN(packet->mtu, IGP_DCM_PACKET_MAX));
	uint8_t *at = buf;

	size = DCM_MAX(size, least);
	memset(buf, 0, size);
	*protocol = packet->ipv6 || packet->sid_count ? ETH_P_IPV6 : ETH_P_IP;
	for (size_t i = 0; i < packet->label_count; i++) {
		uint32_t bottom = i + 1 == packet->label_count;

		at = put(at, packet->labels[i] << 12 | MPLS_CLASS << 9 | bottom << 8 | HOP_LIMIT,
			 4);
		*protocol = ETH_P_MPLS_UC;
	}
	if (packet->sid_count)
		at = put_segments(at, packet, size - outer);
	if (inner == IPV6_SIZE)
		at = put_ipv6(at, packet, size - outer - inner, IPPROTO_UDP, packet->source,
			      packet->destination);
	else if (inner)
		at = put_ipv4(at, packet, size - outer - inner);
	put_udp(at, packet, size - outer - inner);
	return size;
}

/* Returns the offset of the UDP header, or 0 if the packet has none where a probe would. */
static size_t find_udp(const uint8_t *buf, size_t size)
{
	if (size < IPV4_SIZE + UDP_SIZE + ID_SIZE)
		return 0;
	if (buf[0] == 0x45)
		return buf[9] == IPPROTO_UDP && !(get(buf + 6, 2) & 0x1fff) ? IPV4_SIZE : 0;
	if (buf[0] >> 4 != 6)
		return 0;
	if (buf[6] == IPPROTO_UDP)
		return IPV6_SIZE;
	return buf[6] == IPPROTO_ROUTING && buf[IPV6_SIZE] == IPPROTO_UDP ? BOUNCE_SIZE : 0;
}

bool igp_dcm_packet_read(const uint8_t *buf, size_t size, struct dcm_probe_id *id)
{
	size_t udp = find_udp(buf, size);

	if (!udp || size < udp + UDP_SIZE + ID_SIZE || get(buf + udp, 4) != BOTH_PORTS)
		return false;
	buf += udp + UDP_SIZE;
	*id = (struct dcm_probe_id){ get(buf, 8), (uint32_t)get(buf + 8, 4),
				     (uint16_t)get(buf + 12, 2), buf[14] };
	return true;
}

struct sock_fprog igp_dcm_packet_filter(bool ipv6)
{
	/* clang-format off */
	static struct sock_filter for_ipv4[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, IPV4_SIZE),
		BPF_JUMP(BPF_JMP | BPF_JEQ, BOTH_PORTS, 0, 1),
		BPF_STMT(BPF_RET, IGP_DCM_PACKET_HEAD),
		BPF_STMT(BPF_RET, 0),
	};
	static struct sock_filter for_ipv6[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, IPV6_SIZE),
		BPF_JUMP(BPF_JMP | BPF_JEQ, BOTH_PORTS, 2, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, BOUNCE_SIZE),
		BPF_JUMP(BPF_JMP | BPF_JEQ, BOTH_PORTS, 0, 1),
		BPF_STMT(BPF_RET, IGP_DCM_PACKET_HEAD),
		BPF_STMT(BPF_RET, 0),
	};
	/* clang-format on */

	if (ipv6)
		return (struct sock_fprog){ sizeof(for_ipv6) / sizeof(*for_ipv6), for_ipv6 };
	return (struct sock_fprog){ sizeof(for_ipv4) / sizeof(*for_ipv4), for_ipv4 };
}
