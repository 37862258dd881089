// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The format of a probe. This file uses only libc, so the unit tests can link it.
 *
 * A probe is a UDP datagram of class CS6, sent to the port of LSP Self-Ping (RFC 7746). Its payload
 * is the probe's id, followed by zeroes. Only the sender reads the id, so routers need not agree on
 * its layout.
 */
#ifndef IGP_DCM_PROBE_PACKET_H
#define IGP_DCM_PROBE_PACKET_H

#include <linux/filter.h>

#include "lib/dcm_engine.h"

#define IGP_DCM_PACKET_PORT 8503

/* The size of the largest probe, and how much of a packet must be read to find the id. */
#define IGP_DCM_PACKET_MAX  65535
#define IGP_DCM_PACKET_HEAD 128

struct igp_dcm_packet {
	struct dcm_probe_id id;
	bool ipv6;
	uint8_t source[16]; /* an IPv4 address is in the first four bytes */
	uint8_t destination[16];
	uint32_t flow; /* The IPv6 flow label is this plus 1. */
	/* The size with the IP header. It is adjusted to fit `mtu` and to hold the id. */
	uint32_t bytes;
	uint32_t mtu;

	/* The tunnel is either a label stack, top label first, or a list of 16-byte SIDs. */
	const uint32_t *labels;
	size_t label_count;
	const uint8_t *sids;
	size_t sid_count;
	uint8_t tunnel_source[16];

	/*
	 * The probe turns back at the exit's End SID, which is its only SID, and is not
	 * decapsulated there. `destination` is then the next segment in the same routing header.
	 */
	bool bounces;
};

/* Returns the size, and the EtherType in `protocol`. */
size_t igp_dcm_packet_write(const struct igp_dcm_packet *packet, uint8_t buf[IGP_DCM_PACKET_MAX],
			    uint16_t *protocol);

/* Reads the id from the start of an IP packet. Returns false if the packet is not a probe. */
bool igp_dcm_packet_read(const uint8_t *buf, size_t size, struct dcm_probe_id *id);

/* Returns a socket filter that passes the first bytes of any packet that may be a probe. */
struct sock_fprog igp_dcm_packet_filter(bool ipv6);

#endif /* IGP_DCM_PROBE_PACKET_H */
