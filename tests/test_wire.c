// SPDX-License-Identifier: GPL-2.0-or-later
/* The codec between zebra's module and the IGP modules, on good and bad input. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit.h"
#include "zebra_dcm/dcm_wire.h"

#define COUNT_OFFSET (DCM_WIRE_HEADER_SIZE - 2)

/* Version 1, written out by hand: a change to the format needs a new version. */
static const uint8_t one_link[] = {
	1,    0x07, 0x01, 1,	255,		     /* version, flags, host, hash policies */
	0x00, 0x0f, 0xff, 0xff,			     /* platform_labels */
	0,    0,    0,	  1,	0,    0,    0,	  2, /* time_us */
	0,    1,				     /* count */
	0,    0,    0,	  7,	0x03, 0x00, 0x06, 0x1a, 0x80, /* ifindex, flags, speed_mbps */
	0,    0,    0,	  1,	0,    0,    0,	  3,	      /* time_us */
	0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xfe,	      /* tx_bytes */
	0,    0,    0,	  0,	0,    0,    0,	  4,	      /* tx_packets */
	0,    0,    0,	  0,	0,    0,    0,	  5,	      /* tx_drops */
	0,    0,    0,	  1,	0,    0,    0,	  6,	      /* qdisc_drops */
	0,    0,    0,	  0,	0,    0,    1,	  0,	      /* backlog_bytes */
};

static struct dcm_report report;

/* From a heap block of exactly that size, so that ASan sees any read past it. */
static enum dcm_wire_result decode(const uint8_t *buf, size_t size)
{
	uint8_t *copy = malloc(size ? size : 1);
	enum dcm_wire_result result;

	assert_non_null(copy);
	memcpy(copy, buf, size);
	result = dcm_wire_get_report(copy, size, &report);
	free(copy);
	return result;
}

static size_t encode_links(uint8_t *buf, size_t count)
{
	report = (struct dcm_report){ .link_count = count };
	for (size_t i = 0; i < count && i < DCM_WIRE_MAX_LINKS; i++)
		report.links[i] = (struct dcm_wire_link){ .ifindex = (uint32_t)i + 1,
							  .tx_bytes = (uint64_t)i << 40 };
	return dcm_wire_put_report(buf, &report);
}

static void test_report_layout(void **state)
{
	uint8_t buf[DCM_WIRE_MAX_SIZE];

	(void)state;
	assert_int_equal(decode(one_link, sizeof(one_link)), DCM_WIRE_OK);
	assert_true(report.last && report.zebra_idle && report.stale_offloads);
	assert_true(report.host.kernel_mpls);
	assert_false(report.host.zebra_mpls);
	assert_int_equal(report.host.hash_policy_ipv4, 1);
	assert_int_equal(report.host.hash_policy_ipv6, DCM_HASH_POLICY_UNKNOWN);
	assert_int_equal(report.host.platform_labels, 1048575);
	assert_int_equal(report.time_us, 0x100000002);
	assert_int_equal(report.link_count, 1);
	assert_int_equal(report.links[0].ifindex, 7);
	assert_true(report.links[0].mpls_input && report.links[0].strict_rp_filter);
	assert_int_equal(report.links[0].speed_mbps, 400000);
	assert_int_equal(report.links[0].time_us, 0x100000003);
	assert_int_equal(report.links[0].tx_bytes, UINT64_MAX - 1);
	assert_int_equal(report.links[0].tx_packets, 4);
	assert_int_equal(report.links[0].tx_drops, 5);
	assert_int_equal(report.links[0].qdisc_drops, 0x100000006);
	assert_int_equal(report.links[0].backlog_bytes, 256);

	assert_int_equal(dcm_wire_put_report(buf, &report), sizeof(one_link));
	assert_memory_equal(buf, one_link, sizeof(one_link));
}

static void test_empty_and_full_reports(void **state)
{
	uint8_t buf[DCM_WIRE_MAX_SIZE];

	(void)state;
	assert_int_equal(decode(buf, encode_links(buf, 0)), DCM_WIRE_OK);
	assert_int_equal(report.link_count, 0);

	assert_int_equal(encode_links(buf, DCM_WIRE_MAX_LINKS), sizeof(buf));
	memset(&report, 0, sizeof(report));
	assert_int_equal(decode(buf, sizeof(buf)), DCM_WIRE_OK);
	assert_int_equal(report.link_count, DCM_WIRE_MAX_LINKS);
	for (size_t i = 0; i < DCM_WIRE_MAX_LINKS; i++)
		assert_int_equal(report.links[i].tx_bytes, (uint64_t)i << 40);

	assert_int_equal(encode_links(buf, DCM_WIRE_MAX_LINKS + 1), 0);
}

static void test_every_wrong_size_is_malformed(void **state)
{
	uint8_t buf[DCM_WIRE_MAX_SIZE] = { 0 };
	size_t right = encode_links(buf, 3);

	(void)state;
	for (size_t size = 0; size <= sizeof(buf); size++)
		assert_int_equal(decode(buf, size),
				 size == right ? DCM_WIRE_OK : DCM_WIRE_MALFORMED);
}

/* The size agrees with the count, so only the limit protects the array. */
static void test_too_many_links(void **state)
{
	uint8_t buf[DCM_WIRE_MAX_SIZE + DCM_WIRE_LINK_SIZE];

	(void)state;
	encode_links(buf, DCM_WIRE_MAX_LINKS);
	memcpy(buf + DCM_WIRE_MAX_SIZE, buf + DCM_WIRE_HEADER_SIZE, DCM_WIRE_LINK_SIZE);
	buf[COUNT_OFFSET + 1]++;
	assert_int_equal(decode(buf, sizeof(buf)), DCM_WIRE_MALFORMED);
}

static void test_impossible_values(void **state)
{
	const struct dcm_wire_link bad[] = {
		{ .ifindex = 0 },
		{ .ifindex = UINT32_MAX },
		{ .ifindex = 1, .speed_mbps = UINT32_MAX },
	};
	uint8_t buf[DCM_WIRE_MAX_SIZE];

	(void)state;
	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
		encode_links(buf, 2);
		report.links[1] = bad[i];
		assert_int_equal(decode(buf, dcm_wire_put_report(buf, &report)),
				 DCM_WIRE_MALFORMED);
	}
}

static void test_other_version_at_any_size(void **state)
{
	uint8_t buf[sizeof(one_link)];
	uint32_t interval_ms;

	(void)state;
	memcpy(buf, one_link, sizeof(buf));
	buf[0] = DCM_WIRE_VERSION + 1;
	for (size_t size = 1; size <= sizeof(buf); size++) {
		assert_int_equal(decode(buf, size), DCM_WIRE_OTHER_VERSION);
		assert_int_equal(dcm_wire_get_subscribe(buf, size, &interval_ms),
				 DCM_WIRE_OTHER_VERSION);
	}
}

/* No single flipped bit crashes the decoder, or gets a wrong count past it. */
static void test_flipped_bits(void **state)
{
	uint8_t buf[sizeof(one_link)];

	(void)state;
	for (size_t bit = 0; bit < 8 * sizeof(buf); bit++) {
		memcpy(buf, one_link, sizeof(buf));
		buf[bit / 8] ^= 1U << bit % 8;
		if (decode(buf, sizeof(buf)) == DCM_WIRE_OK)
			assert_int_equal(report.link_count, 1);
	}
}

static void test_subscription(void **state)
{
	const uint8_t expected[DCM_WIRE_SUBSCRIBE_SIZE] = { 1, 0, 1, 0, 250 };
	uint8_t buf[DCM_WIRE_SUBSCRIBE_SIZE + 1] = { 0 };
	uint32_t interval_ms = 0;

	(void)state;
	dcm_wire_put_subscribe(buf, 65786);
	assert_memory_equal(buf, expected, sizeof(expected));
	for (size_t size = 0; size <= sizeof(buf); size++)
		assert_int_equal(dcm_wire_get_subscribe(buf, size, &interval_ms),
				 size == sizeof(expected) ? DCM_WIRE_OK : DCM_WIRE_MALFORMED);
	assert_int_equal(interval_ms, 65786);

	for (uint32_t asked_ms = 0; asked_ms <= DCM_WIRE_MIN_INTERVAL_MS; asked_ms++) {
		bool valid = asked_ms == 0 || asked_ms == DCM_WIRE_MIN_INTERVAL_MS;

		dcm_wire_put_subscribe(buf, asked_ms);
		assert_int_equal(dcm_wire_get_subscribe(buf, sizeof(expected), &interval_ms),
				 valid ? DCM_WIRE_OK : DCM_WIRE_MALFORMED);
	}
}

static void test_malformed_tables(void **state)
{
	const struct dcm_flow_table good = { 2, { 1, 2 }, { 100, 156 } };
	const struct dcm_flow_table bad[] = {
		{ 0 },
		{ 2, { 1, 2 }, { 128, 127 } },
		{ 2, { 2, 2 }, { 128, 128 } },
		{ 2, { 0, 2 }, { 128, 128 } },
		{ 3, { 1, 2, 3 }, { 128, 0, 128 } },
	};
	uint8_t message[DCM_WIRE_TABLE_MAX_SIZE + DCM_WIRE_MEMBER_SIZE] = { 0 };
	size_t size = dcm_wire_put_table(message, &good, true);
	struct dcm_flow_table table;
	bool present;

	for (size_t wrong = 0; wrong < sizeof(message); wrong++)
		assert_int_equal(dcm_wire_get_table(message, wrong, &table, &present),
				 wrong == size ? DCM_WIRE_OK : DCM_WIRE_MALFORMED);
	message[2] = DCM_MAX_HOPS + 1;
	assert_int_equal(dcm_wire_get_table(message, sizeof(message), &table, &present),
			 DCM_WIRE_MALFORMED);
	for (size_t i = 0; i < COUNT_OF(bad); i++) {
		size = dcm_wire_put_table(message, &bad[i], true);
		assert_int_equal(dcm_wire_get_table(message, size, &table, &present),
				 DCM_WIRE_MALFORMED);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_report_layout),
		cmocka_unit_test(test_empty_and_full_reports),
		cmocka_unit_test(test_every_wrong_size_is_malformed),
		cmocka_unit_test(test_too_many_links),
		cmocka_unit_test(test_impossible_values),
		cmocka_unit_test(test_other_version_at_any_size),
		cmocka_unit_test(test_flipped_bits),
		cmocka_unit_test(test_subscription),
		cmocka_unit_test(test_malformed_tables),
	};

	return cmocka_run_group_tests_name("wire", tests, NULL, NULL);
}
