// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A tap samples the packets that an interface sends: a packet socket, whose filter picks them at
 * random and copies their headers to a ring. A full ring drops samples and never traffic, and
 * nothing is added to the interface or its qdiscs. Nothing here knows of FRR.
 */
#ifndef ZEBRA_DCM_DCM_TAP_H
#define ZEBRA_DCM_DCM_TAP_H

#include "zebra_dcm/dcm_wire.h"

/* The most samples that wait to be read. */
#define DCM_TAP_FRAMES 4096

/* `fd` is -1 while there is no socket. */
struct dcm_tap {
	int fd;
	uint8_t *ring;
	size_t next_frame;
	uint32_t one_in;
};

/* Each returns 0 or -errno. Only this one needs a privilege, CAP_NET_RAW. */
int dcm_tap_open(struct dcm_tap *tap);

/* These two wait for the kernel's RCU grace period, which takes tens of milliseconds. */
int dcm_tap_start(struct dcm_tap *tap, uint32_t ifindex, uint32_t one_in);
void dcm_tap_close(struct dcm_tap *tap);

int dcm_tap_set_rate(struct dcm_tap *tap, uint32_t one_in);

/*
 * Empties the ring into `samples`, which has room for DCM_TAP_FRAMES, and returns their number.
 * `picked` also counts those that the ring had no room for.
 */
size_t dcm_tap_read(struct dcm_tap *tap, struct dcm_wire_flow *samples, uint64_t *picked);

/*
 * What a packet follows: its top label, or its destination as a host prefix. `protocol` is an
 * EtherType. Control traffic, and what is neither IP nor MPLS, is DCM_FLOW_OTHER.
 */
void dcm_tap_classify(uint16_t protocol, const uint8_t *packet, size_t size,
		      struct dcm_wire_flow *flow);

#endif
