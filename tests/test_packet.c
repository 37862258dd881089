// SPDX-License-Identifier: GPL-2.0-or-later
/* A probe's bytes. The topotests show that Linux forwards them. */
#include <stdlib.h>

#include "igp_dcm/probe/packet.h"
#include "tests/unit.h"

static uint8_t buf[IGP_DCM_PACKET_MAX];
static uint16_t protocol;

static const struct igp_dcm_packet plain = {
	.id = { 0x0102030405060708, 0x11121314, 0x2122, 0x31 },
	.source = { 10, 0, 0, 1 },
	.destination = { 10, 0, 0, 2 },
	.mtu = 1600,
};

static void assert_returns(const uint8_t *packet, size_t size)
{
	struct dcm_probe_id id;

	assert_true(igp_dcm_packet_read(packet, DCM_MIN(size, IGP_DCM_PACKET_HEAD), &id));
	assert_true(id.session == plain.id.session && id.sent_ms == plain.id.sent_ms &&
		    id.flow == plain.id.flow && id.kind == plain.id.kind);
}

/* Input: two labels. Expected: class 6 and a TTL of 64 on each, around `bytes` of IPv4. */
static void test_labels_come_before_the_datagram(void **state)
{
	static const uint8_t expected[] = { 0x03, 0xe8, 0x1c, 64,   0x00, 0x01,
					    0x1d, 64,	0x45, 0xc0, 0x05, 0xdc };
	struct igp_dcm_packet packet = plain;

	packet.labels = (const uint32_t[]){ 16001, 17 };
	packet.label_count = 2;
	packet.bytes = 1500;
	assert_int_equal(igp_dcm_packet_write(&packet, buf, &protocol), 1508);
	assert_int_equal(protocol, 0x8847);
	assert_memory_equal(buf, expected, sizeof(expected));
	assert_returns(buf + 8, 1500);

	packet.mtu = 1500;
	assert_int_equal(igp_dcm_packet_write(&packet, buf, &protocol), 1500);
}

/* Input: two SIDs; then one that bounces. Expected: the last segment first, and an id to read. */
static void test_segments_stand_last_first(void **state)
{
	static const uint8_t sids[32] = { [0] = 0xa, [16] = 0xb };
	struct igp_dcm_packet packet = plain;
	size_t size;

	packet.sids = sids;
	packet.sid_count = 2;
	size = igp_dcm_packet_write(&packet, buf, &protocol);
	assert_int_equal(protocol, 0x86dd);
	assert_true(buf[24] == 0xa && buf[43] == 1 && buf[48] == 0xb && buf[64] == 0xa);
	assert_returns(buf + 80, size - 80);

	packet.sid_count = 1;
	packet.bounces = packet.ipv6 = true;
	size = igp_dcm_packet_write(&packet, buf, &protocol);
	assert_true(buf[48] == 10 && buf[64] == 0xa);
	assert_returns(buf, size);
}

/* Input: every shorter start of a probe, and a later fragment. Expected: none is read. */
static void test_a_cut_packet_is_no_probe(void **state)
{
	struct igp_dcm_packet packet = plain;
	struct dcm_probe_id id;

	for (int ipv6 = 1; ipv6 >= 0; ipv6--) {
		size_t size;

		packet.ipv6 = ipv6;
		size = igp_dcm_packet_write(&packet, buf, &protocol);
		for (size_t cut = 1; cut < size - 1; cut++) {
			uint8_t *copy = malloc(cut);

			memcpy(copy, buf, cut);
			assert_false(igp_dcm_packet_read(copy, cut, &id));
			free(copy);
		}
	}
	buf[7] = 1;
	assert_false(igp_dcm_packet_read(buf, IGP_DCM_PACKET_HEAD, &id));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_labels_come_before_the_datagram),
		cmocka_unit_test(test_segments_stand_last_first),
		cmocka_unit_test(test_a_cut_packet_is_no_probe),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
