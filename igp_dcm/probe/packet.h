// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A probe on the wire. This uses libc only.
 *
 * It is a UDP datagram of class CS6, to the port of LSP Self-Ping (RFC 7746). The payload is the
 * probe's id and then zeroes. Only the sender reads the id, so its layout is no protocol.
 */
#ifndef IGP_DCM_PROBE_PACKET_H
#define IGP_DCM_PROBE_PACKET_H

#include <linux/filter.h>

#include "lib/dcm_engine.h"

#define IGP_DCM_PACKET_PORT 8503

/* The most that is written, and as much as must be read to find the id. */
#define IGP_DCM_PACKET_MAX  65535
#define IGP_DCM_PACKET_HEAD 128

struct igp_dcm_packet {
	struct dcm_probe_id id;
	bool ipv6;
	uint8_t source[16]; /* an IPv4 address is in the first four bytes */
	uint8_t destination[16];
	uint32_t flow;	/* the IPv6 flow label, less 1 */
	uint32_t bytes; /* of the datagram with its IP header; it is made to fit `mtu` and the id */
	uint32_t mtu;

	/* Labels from the top, or SIDs of 16 bytes from the first. */
	const uint32_t *labels;
	size_t label_count;
	const uint8_t *sids;
	size_t sid_count;
	uint8_t tunnel_source[16];

	/* The one SID is an End SID. No header is removed there: `destination` is the next segment. */
	bool bounces;
};

/* Returns the size, and the EtherType in `protocol`. */
size_t igp_dcm_packet_write(const struct igp_dcm_packet *packet, uint8_t buf[IGP_DCM_PACKET_MAX],
			    uint16_t *protocol);

/* Reads the id from the start of an IP packet. False if that is no probe. */
bool igp_dcm_packet_read(const uint8_t *buf, size_t size, struct dcm_probe_id *id);

/* A socket filter that passes the start of what may be a probe. */
struct sock_fprog igp_dcm_packet_filter(bool ipv6);

#endif /* IGP_DCM_PROBE_PACKET_H */
