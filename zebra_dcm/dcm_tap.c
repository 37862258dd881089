// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra_dcm/dcm_tap.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/mpls.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

/* A frame holds the ring's own header, then an IPv6 header with 16 labels or with 8 SIDs. */
#define SNAP_BYTES  176
#define FRAME_BYTES 256
#define BLOCK_BYTES 65536
#define RING_BYTES  ((size_t)DCM_TAP_FRAMES * FRAME_BYTES)

#define LABEL_BYTES	  4
#define IPV4_HEADER_BYTES 20
#define IPV4_DESTINATION  16
#define IPV6_HEADER_BYTES 40
#define IPV6_DESTINATION  24
#define IPV6_NEXT_HEADER  6
#define SRH_BYTES	  8
#define SRH_TYPE	  4
#define SID_BYTES	  16

/* CS6 and CS7 (RFC 4594), with which routing protocols mark their packets. */
#define DSCP_NETWORK_CONTROL 48

int dcm_tap_open(struct dcm_tap *tap)
{
	/* A socket that is opened with no protocol receives nothing until it is bound. */
	*tap = (struct dcm_tap){ .fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0) };
	return tap->fd < 0 ? -errno : 0;
}

int dcm_tap_set_rate(struct dcm_tap *tap, uint32_t one_in)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_RANDOM)),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, UINT32_MAX / one_in, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, SNAP_BYTES),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { sizeof(code) / sizeof(*code), code };

	if (setsockopt(tap->fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) < 0)
		return -errno;
	tap->one_in = one_in;
	return 0;
}

int dcm_tap_start(struct dcm_tap *tap, uint32_t ifindex, uint32_t one_in)
{
	const int version = TPACKET_V2;
	const struct tpacket_req request = {
		.tp_block_size = BLOCK_BYTES,
		.tp_block_nr = RING_BYTES / BLOCK_BYTES,
		.tp_frame_size = FRAME_BYTES,
		.tp_frame_nr = DCM_TAP_FRAMES,
	};
	/* The kernel shows outgoing packets only to a socket that is bound to all protocols. */
	const struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = (int)ifindex,
	};
	int result = dcm_tap_set_rate(tap, one_in);
	void *ring;

	if (result < 0)
		return result;
	if (setsockopt(tap->fd, SOL_PACKET, PACKET_VERSION, &version, sizeof(version)) < 0 ||
	    setsockopt(tap->fd, SOL_PACKET, PACKET_RX_RING, &request, sizeof(request)) < 0)
		return -errno;
	ring = mmap(NULL, RING_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, tap->fd, 0);
	if (ring == MAP_FAILED)
		return -errno;
	tap->ring = ring;
	return bind(tap->fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ? -errno : 0;
}

void dcm_tap_close(struct dcm_tap *tap)
{
	if (tap->ring)
		munmap(tap->ring, RING_BYTES);
	if (tap->fd >= 0)
		close(tap->fd);
	*tap = (struct dcm_tap){ .fd = -1 };
}

static bool is_control(uint8_t traffic_class)
{
	uint8_t dscp = traffic_class >> 2;

	return dscp >= DSCP_NETWORK_CONTROL && dscp % 8 == 0;
}

/* RFC 8754: after the type come Segments Left and Last Entry, and the list is in reverse. */
static void find_previous_sid(const uint8_t *packet, size_t size, struct dcm_wire_flow *flow)
{
	const uint8_t *srh = packet + IPV6_HEADER_BYTES;
	size_t offset = IPV6_HEADER_BYTES + SRH_BYTES;

	if (size < offset || packet[IPV6_NEXT_HEADER] != IPPROTO_ROUTING || srh[2] != SRH_TYPE ||
	    srh[3] >= srh[4])
		return;
	offset += SID_BYTES * ((size_t)srh[3] + 1);
	if (size >= offset + SID_BYTES)
		memcpy(flow->previous_sid, packet + offset, SID_BYTES);
}

/* Multicast, broadcast and link-local packets follow no IGP route. */
static void classify_ip(const uint8_t *packet, size_t size, struct dcm_wire_flow *flow)
{
	if (size >= IPV4_HEADER_BYTES && packet[0] >> 4 == 4) {
		const uint8_t *to = packet + IPV4_DESTINATION;

		if (is_control(packet[1]) || to[0] >= 224 || (to[0] == 169 && to[1] == 254))
			return;
		*flow = (struct dcm_wire_flow){ .kind = DCM_FLOW_IPV4, .length = 32 };
		memcpy(flow->address, to, 4);
	} else if (size >= IPV6_HEADER_BYTES && packet[0] >> 4 == 6) {
		const uint8_t *to = packet + IPV6_DESTINATION;

		if (is_control((uint8_t)(packet[0] << 4 | packet[1] >> 4)) || to[0] == 0xff ||
		    (to[0] == 0xfe && (to[1] & 0xc0) == 0x80))
			return;
		*flow = (struct dcm_wire_flow){ .kind = DCM_FLOW_IPV6, .length = 128 };
		memcpy(flow->address, to, 16);
		find_previous_sid(packet, size, flow);
	}
}

/* MPLS does not name its payload, so IP is recognised by its first bits, as ECMP hashing does. */
static bool carries_control(const uint8_t *payload, size_t size)
{
	if (size >= IPV4_HEADER_BYTES && payload[0] == 0x45)
		return is_control(payload[1]);
	return size >= IPV6_HEADER_BYTES && payload[0] >> 4 == 6 &&
	       is_control((uint8_t)(payload[0] << 4 | payload[1] >> 4));
}

/* Finds the top label that steers the packet, skipping reserved labels and any entropy label. */
static void classify_mpls(const uint8_t *packet, size_t size, struct dcm_wire_flow *flow)
{
	bool bottom = false;
	bool entropy = false;
	uint32_t top = 0;

	for (; !bottom && size >= LABEL_BYTES; packet += LABEL_BYTES, size -= LABEL_BYTES) {
		uint32_t label = (uint32_t)packet[0] << 12 | (uint32_t)packet[1] << 4 |
				 packet[2] >> 4;

		if (!top && !entropy && label >= MPLS_LABEL_FIRST_UNRESERVED)
			top = label;
		entropy = label == MPLS_LABEL_ENTROPY;
		bottom = packet[2] & 1;
	}

	if (top && !(bottom && carries_control(packet, size)))
		*flow = (struct dcm_wire_flow){ .kind = DCM_FLOW_LABEL, .label = top };
	else if (!top && bottom)
		classify_ip(packet, size, flow);
}

void dcm_tap_classify(uint16_t protocol, const uint8_t *packet, size_t size,
		      struct dcm_wire_flow *flow)
{
	*flow = (struct dcm_wire_flow){ .kind = DCM_FLOW_OTHER };
	if (protocol == ETH_P_MPLS_UC)
		classify_mpls(packet, size, flow);
	else if (protocol == ETH_P_IP || protocol == ETH_P_IPV6)
		classify_ip(packet, size, flow);
}

size_t dcm_tap_read(struct dcm_tap *tap, struct dcm_wire_flow *samples, uint64_t *picked)
{
	struct tpacket_stats stats = { 0 };
	socklen_t stats_size = sizeof(stats);
	size_t count = 0;

	for (; count < DCM_TAP_FRAMES; count++) {
		uint8_t *frame = tap->ring + tap->next_frame * FRAME_BYTES;
		struct tpacket2_hdr *header = (void *)frame;
		const struct sockaddr_ll *link = (void *)(frame + TPACKET_ALIGN(sizeof(*header)));
		uint32_t status = __atomic_load_n(&header->tp_status, __ATOMIC_ACQUIRE);

		if (!(status & TP_STATUS_USER))
			break;
		/* A tagged packet belongs to a VLAN on this interface, which has its own routes. */
		dcm_tap_classify(status & TP_STATUS_VLAN_VALID ? ETH_P_8021Q
							       : ntohs(link->sll_protocol),
				 frame + header->tp_mac, header->tp_snaplen, &samples[count]);
		samples[count].bytes = header->tp_len + ETH_HLEN;
		__atomic_store_n(&header->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
		tap->next_frame = (tap->next_frame + 1) % DCM_TAP_FRAMES;
	}

	/* Reading the statistics also resets them. */
	(void)getsockopt(tap->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &stats_size);
	*picked = (uint64_t)count + stats.tp_drops;
	return count;
}
