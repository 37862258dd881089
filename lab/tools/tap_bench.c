// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What it costs to measure traffic per destination: the CPU time of sending a packet on a veth,
 * plain, with zebra's tap, and with the alternative, a tc program that counts every packet.
 *
 * It runs in a network namespace of its own. The methods take turns, so that they share whatever
 * else the machine does, and each is judged by its median difference from the plain turn before.
 */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "zebra_dcm/dcm_tap.h"

#define TURNS	    41
#define BATCH	    64
#define PACKETS	    (BATCH * 500)
#define FRAME_BYTES 64
#define DESTINATION (ETH_HLEN + 16)
#define FIRST_NET   0x0a000000U

/* zebra's rate on a link that sends a million packets a second. */
#define ONE_IN 125

struct prefix {
	uint32_t length;
	uint32_t address;
};

static unsigned int ifindex;
static int sender;

static double cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void make_link(void)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_protocol = 0 };

	if (unshare(CLONE_NEWNET))
		err(1, "a network namespace");
	/* NOLINTNEXTLINE(cert-env33-c): a constant command. */
	if (system("ip link add name near up type veth peer name far && ip link set far up"))
		errx(1, "cannot make a veth");
	ifindex = if_nametoindex("near");
	address.sll_ifindex = (int)ifindex;
	sender = socket(AF_PACKET, SOCK_RAW, 0);
	if (sender < 0 || bind(sender, (struct sockaddr *)&address, sizeof(address)))
		err(1, "a packet socket");
}

/* Nanoseconds for each packet, to one of so many /24s. The far end drops it: it is not its own. */
static double send_packets(uint32_t prefixes)
{
	static uint8_t frames[BATCH][FRAME_BYTES];
	static uint32_t seed = 1;
	struct sockaddr_ll to = { AF_PACKET, htons(ETH_P_IP), .sll_ifindex = (int)ifindex };
	struct mmsghdr messages[BATCH];
	struct iovec vectors[BATCH];
	double start_ns;

	for (size_t i = 0; i < BATCH; i++) {
		frames[i][0] = 0x02;
		frames[i][2 * (size_t)ETH_ALEN] = ETH_P_IP >> 8;
		frames[i][ETH_HLEN] = 0x45;
		vectors[i] = (struct iovec){ frames[i], FRAME_BYTES };
		messages[i].msg_hdr = (struct msghdr){ &to, sizeof(to), &vectors[i],
						       .msg_iovlen = 1 };
	}
	start_ns = cpu_ns();
	for (int sent = 0; sent < PACKETS; sent += BATCH) {
		for (size_t i = 0; i < BATCH; i++) {
			uint32_t address;

			seed = seed * 1664525 + 1013904223;
			address = htonl(FIRST_NET + ((seed >> 8) % prefixes << 8) + 1);
			memcpy(&frames[i][DESTINATION], &address, sizeof(address));
		}
		if (sendmmsg(sender, messages, BATCH, 0) != BATCH)
			err(1, "sendmmsg");
	}
	return (cpu_ns() - start_ns) / PACKETS;
}

/* Reading the samples is part of the cost. */
static double with_tap(int unused, uint32_t prefixes)
{
	static struct dcm_wire_flow samples[DCM_TAP_FRAMES];
	struct dcm_tap tap;
	uint64_t picked;
	double start_ns;
	double each_ns;

	(void)unused;
	if ((errno = -dcm_tap_open(&tap)) || (errno = -dcm_tap_start(&tap, ifindex, ONE_IN)))
		err(1, "the tap");
	each_ns = send_packets(prefixes);
	start_ns = cpu_ns();
	if (dcm_tap_read(&tap, samples, &picked) < PACKETS / ONE_IN / 2 ||
	    picked > 2 * PACKETS / ONE_IN)
		errx(1, "the tap did not pick one packet in %d", ONE_IN);
	each_ns += (cpu_ns() - start_ns) / PACKETS;
	dcm_tap_close(&tap);
	return each_ns;
}

static int bpf(enum bpf_cmd command, union bpf_attr *attr, const char *what)
{
	long result = syscall(SYS_bpf, command, attr, sizeof(*attr));

	if (result < 0)
		err(1, "%s", what);
	return (int)result;
}

/* Finds the destination in a trie of prefixes, and adds the packet's length to its counter. */
static int load_counter(int map)
{
	/* NOLINTBEGIN(misc-redundant-expression): several parts of an opcode are 0. */
	/* clang-format off */
	const struct bpf_insn code[] = {
		{ BPF_ALU64 | BPF_MOV | BPF_X, 6, 1, 0, 0 },
		{ BPF_LDX | BPF_MEM | BPF_W, 2, 1, offsetof(struct __sk_buff, data), 0 },
		{ BPF_LDX | BPF_MEM | BPF_W, 3, 1, offsetof(struct __sk_buff, data_end), 0 },
		{ BPF_ALU64 | BPF_ADD | BPF_K, 2, 0, 0, DESTINATION + 4 },
		{ BPF_JMP | BPF_JGT | BPF_X, 2, 3, 11, 0 },
		{ BPF_LDX | BPF_MEM | BPF_W, 2, 2, -4, 0 },
		{ BPF_STX | BPF_MEM | BPF_W, 10, 2, -4, 0 },
		{ BPF_ST | BPF_MEM | BPF_W, 10, 0, -8, 32 },
		{ BPF_ALU64 | BPF_MOV | BPF_X, 2, 10, 0, 0 },
		{ BPF_ALU64 | BPF_ADD | BPF_K, 2, 0, 0, -8 },
		{ BPF_LD | BPF_DW | BPF_IMM, 1, BPF_PSEUDO_MAP_FD, 0, map },
		{ 0 },
		{ BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_map_lookup_elem },
		{ BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 2, 0 },
		{ BPF_LDX | BPF_MEM | BPF_W, 1, 6, offsetof(struct __sk_buff, len), 0 },
		{ BPF_STX | BPF_ATOMIC | BPF_DW, 0, 1, 0, BPF_ADD },
		{ BPF_ALU64 | BPF_MOV | BPF_K, 0, 0, 0, TCX_NEXT },
		{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
	};
	/* clang-format on */
	/* NOLINTEND(misc-redundant-expression) */
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.prog_type = BPF_PROG_TYPE_SCHED_CLS;
	attr.insns = (uintptr_t)code;
	attr.insn_cnt = sizeof(code) / sizeof(*code);
	attr.license = (uintptr_t)"GPL";
	return bpf(BPF_PROG_LOAD, &attr, "loading the tc program");
}

static uint64_t use_counter(enum bpf_cmd command, int map, uint32_t index)
{
	const struct prefix key = { 24, htonl(FIRST_NET + (index << 8)) };
	uint64_t bytes = 0;
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.map_fd = (uint32_t)map;
	attr.key = (uintptr_t)&key;
	attr.value = (uintptr_t)&bytes;
	bpf(command, &attr, "a counter");
	return bytes;
}

static int make_counters(uint32_t prefixes)
{
	union bpf_attr attr;
	int map;

	memset(&attr, 0, sizeof(attr));
	attr.map_type = BPF_MAP_TYPE_LPM_TRIE;
	attr.key_size = sizeof(struct prefix);
	attr.value_size = sizeof(uint64_t);
	attr.max_entries = prefixes;
	attr.map_flags = BPF_F_NO_PREALLOC;
	map = bpf(BPF_MAP_CREATE, &attr, "the trie");
	for (uint32_t i = 0; i < prefixes; i++)
		use_counter(BPF_MAP_UPDATE_ELEM, map, i);
	return map;
}

static double with_tc(int program, uint32_t prefixes)
{
	union bpf_attr attr;
	double each_ns;
	int link;

	memset(&attr, 0, sizeof(attr));
	attr.link_create.prog_fd = (uint32_t)program;
	attr.link_create.target_ifindex = ifindex;
	attr.link_create.attach_type = BPF_TCX_EGRESS;
	link = bpf(BPF_LINK_CREATE, &attr, "attaching the tc program, which needs Linux 6.6");
	each_ns = send_packets(prefixes);
	close(link);
	return each_ns;
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static void measure(const char *name, double (*method)(int, uint32_t), int program,
		    uint32_t prefixes)
{
	double plain_ns[TURNS];
	double added_ns[TURNS];

	for (int turn = 0; turn < TURNS; turn++) {
		plain_ns[turn] = send_packets(prefixes);
		added_ns[turn] = method(program, prefixes) - plain_ns[turn];
	}
	qsort(plain_ns, TURNS, sizeof(double), compare);
	qsort(added_ns, TURNS, sizeof(double), compare);
	printf("%-8s %9u %9.0f %9.0f %7.0f to %.0f\n", name, prefixes, plain_ns[TURNS / 2],
	       added_ns[TURNS / 2], added_ns[TURNS / 4], added_ns[3 * TURNS / 4]);
}

int main(void)
{
	make_link();
	printf("Method    Prefixes  Plain ns  Added ns  Quartiles\n");
	for (uint32_t prefixes = 100; prefixes <= 1000000; prefixes *= 100) {
		int map = make_counters(prefixes);
		int program = load_counter(map);
		uint64_t bytes = 0;

		measure("sampling", with_tap, -1, prefixes);
		measure("tc", with_tc, program, prefixes);
		for (uint32_t i = 0; i < 100; i++)
			bytes += use_counter(BPF_MAP_LOOKUP_ELEM, map, i);
		if (!bytes)
			errx(1, "the tc program counted nothing");
		close(program);
		close(map);
	}
	return 0;
}
