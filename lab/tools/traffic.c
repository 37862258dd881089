// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Paced UDP traffic between network namespaces, for the topotests and the demo.
 *
 *   traffic SOURCE DESTINATION PORT FLOWS SIZE DF SECONDS TICK-MS SENDER-NETNS RECEIVER-NETNS...
 *
 * One process sends and receives, and numbers its packets, so it knows the fate of each.
 * Flows differ in the source port and in the last byte of each address.  It ends after SECONDS
 * or when its input does, and answers each line of input with a line of JSON:
 *
 *   rate BPS         send so many bits of Ethernet frames a second; 0 at the start
 *   count FIRST END  what became of the packets numbered from FIRST up to END
 *   flows FIRST END  the same for each flow: its first and last number of hops, how often that
 *                    changed, and its packets that came late or never
 *   losses FROM TO   of the packets sent between two times, each run of lost ones, as the times
 *                    at which they were sent.  Times are milliseconds of CLOCK_MONOTONIC
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_MS     1000000
#define RECEIVE_NS    40000000
#define NS_PER_S      1000000000
#define BATCH	      64
#define PACKET_MAX    9000
#define PACKETS_MAX   (1 << 24)
#define FLOWS_MAX     65536
#define RECEIVERS_MAX 8
#define TTL	      64

struct fate {
	uint32_t sent_ms; /* after the start */
	uint8_t copies;
	uint8_t ttl;
	bool late; /* after a later packet of its flow */
};

struct traffic {
	int family;
	uint8_t source[16], destination[16];
	uint16_t port;
	uint32_t flows, size;
	bool dont_fragment;

	int sender, receivers[RECEIVERS_MAX], receiver_count;
	double packets_per_s, owed;
	int64_t start_ms;
	uint32_t sent;
	struct fate *fates;
	uint32_t *latest; /* the highest number that has arrived, by flow */
};

static int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

static uint64_t number(const char *name, const char *text, uint64_t min, uint64_t max)
{
	char *end = NULL;
	uint64_t value = text ? strtoull(text, &end, 10) : 0;

	if (!text || end == text || *end || value < min || value > max)
		errx(2, "%s must be a number from %" PRIu64 " to %" PRIu64, name, min, max);
	return value;
}

static int socket_in(const char *netns, int family, int type, int protocol)
{
	int fd = open(netns, O_RDONLY);

	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(1, "%s", netns);
	close(fd);
	fd = socket(family, type | SOCK_NONBLOCK, protocol);
	if (fd < 0)
		err(1, "socket");
	return fd;
}

static void set_option(int fd, int level, int name, int value)
{
	if (setsockopt(fd, level, name, &value, sizeof(value)))
		err(1, "socket option %d", name);
}

/* Dual-stack, so one kind of socket serves both families. */
static int receiver_open(const char *netns, uint16_t port)
{
	struct sockaddr_in6 any = { .sin6_family = AF_INET6, .sin6_port = htons(port) };
	int fd = socket_in(netns, AF_INET6, SOCK_DGRAM, 0);

	set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
	set_option(fd, IPPROTO_IP, IP_RECVTTL, 1);
	set_option(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
	/* A zero checksum, which spares the sender the sum. */
	set_option(fd, IPPROTO_UDP, UDP_NO_CHECK6_RX, 1);
	if (bind(fd, (struct sockaddr *)&any, sizeof(any)))
		err(1, "port %u", port);
	return fd;
}

static void packet_build(const struct traffic *t, uint32_t sequence, void *packet)
{
	uint32_t flow = sequence % t->flows;
	/* No two of the first 65,536 flows have the same pair of addresses. */
	uint8_t source = flow, destination = (flow >> 8) * 101 + flow * (flow + 1) / 2 % 256;
	struct udphdr *udp;

	if (t->family == AF_INET) {
		struct iphdr *ip = packet;

		*ip = (struct iphdr){ .version = 4, .ihl = 5, .ttl = TTL, .protocol = IPPROTO_UDP };
		ip->frag_off = htons(t->dont_fragment ? IP_DF : 0);
		memcpy(&ip->saddr, t->source, 4);
		memcpy(&ip->daddr, t->destination, 4);
		((uint8_t *)&ip->saddr)[3] += source;
		((uint8_t *)&ip->daddr)[3] += destination;
		udp = (struct udphdr *)(ip + 1);
	} else {
		struct ip6_hdr *ip = packet;

		ip->ip6_flow = htonl(6 << 28);
		ip->ip6_plen = htons(t->size - sizeof(*ip));
		ip->ip6_nxt = IPPROTO_UDP;
		ip->ip6_hlim = TTL;
		memcpy(&ip->ip6_src, t->source, 16);
		memcpy(&ip->ip6_dst, t->destination, 16);
		ip->ip6_src.s6_addr[15] += source;
		ip->ip6_dst.s6_addr[15] += destination;
		udp = (struct udphdr *)(ip + 1);
	}
	udp->source = htons(20000 + flow % 40000);
	udp->dest = htons(t->port);
	udp->len = htons(t->size - ((uint8_t *)udp - (uint8_t *)packet));
	memcpy(udp + 1, &sequence, sizeof(sequence));
}

/* A packet that the sender's kernel refuses counts as sent, and so as lost. */
static void send_batch(struct traffic *t, unsigned int count)
{
	static uint32_t packets[BATCH][PACKET_MAX / 4];
	struct sockaddr_in to4 = { .sin_family = AF_INET };
	struct sockaddr_in6 to6 = { .sin6_family = AF_INET6 };
	struct mmsghdr messages[BATCH];
	struct iovec vectors[BATCH];
	uint32_t sent_ms = now_ns() / NS_PER_MS - t->start_ms;

	memcpy(&to4.sin_addr, t->destination, 4);
	memcpy(&to6.sin6_addr, t->destination, 16);
	for (unsigned int i = 0; i < count; i++) {
		t->fates[t->sent].sent_ms = sent_ms;
		packet_build(t, t->sent++, packets[i]);
		vectors[i] = (struct iovec){ packets[i], t->size };
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = t->family == AF_INET ? (void *)&to4 : (void *)&to6,
			.msg_namelen = t->family == AF_INET ? sizeof(to4) : sizeof(to6),
			.msg_iov = &vectors[i],
			.msg_iovlen = 1,
		};
	}
	for (unsigned int done = 0; done < count;) {
		int taken = sendmmsg(t->sender, messages + done, count - done, 0);

		done += taken > 0 ? taken : 1;
	}
}

static void send_owed(struct traffic *t, int64_t elapsed_ns)
{
	t->owed += t->packets_per_s * (double)elapsed_ns / NS_PER_S;
	while (t->owed >= 1) {
		unsigned int count = t->owed > BATCH ? BATCH : (unsigned int)t->owed;

		if (t->sent + count > PACKETS_MAX)
			errx(1, "reached the limit of %d packets", PACKETS_MAX);
		send_batch(t, count);
		t->owed -= count;
	}
}

static int receive_batch(struct traffic *t, int fd)
{
	static size_t controls[BATCH][8];
	struct mmsghdr messages[BATCH];
	struct iovec vectors[BATCH];
	uint32_t sequences[BATCH];
	int count;

	for (int i = 0; i < BATCH; i++) {
		vectors[i] = (struct iovec){ &sequences[i], sizeof(sequences[i]) };
		messages[i].msg_hdr = (struct msghdr){
			.msg_iov = &vectors[i],
			.msg_iovlen = 1,
			.msg_control = controls[i],
			.msg_controllen = sizeof(controls[i]),
		};
	}
	count = recvmmsg(fd, messages, BATCH, 0, NULL);
	for (int i = 0; i < count; i++) {
		struct cmsghdr *control = CMSG_FIRSTHDR(&messages[i].msg_hdr);
		uint32_t *latest = &t->latest[sequences[i] % t->flows];
		struct fate *fate;
		int ttl;

		if (!control || sequences[i] >= t->sent)
			errx(1, "received a packet that was not sent");
		memcpy(&ttl, CMSG_DATA(control), sizeof(ttl));
		fate = &t->fates[sequences[i]];
		fate->ttl = ttl;
		fate->copies += fate->copies < UINT8_MAX;
		fate->late = sequences[i] < *latest;
		if (!fate->late)
			*latest = sequences[i];
	}
	return count;
}

static void receive_all(struct traffic *t)
{
	for (int i = 0; i < t->receiver_count; i++)
		while (receive_batch(t, t->receivers[i]) == BATCH)
			;
}

static void report(const struct traffic *t, uint32_t first, uint32_t end)
{
	uint32_t by_ttl[UINT8_MAX + 1] = {}, delivered = 0, duplicates = 0, gap = 0, longest = 0;
	const char *separator = "";

	for (const struct fate *fate = t->fates + first; fate < t->fates + end; fate++) {
		gap = fate->copies ? 0 : gap + 1;
		if (gap > longest)
			longest = gap;
		if (fate->copies) {
			delivered++;
			duplicates += fate->copies - 1;
			by_ttl[fate->ttl]++;
		}
	}
	printf("{\"next\":%u,\"delivered\":%u,\"duplicates\":%u,\"longestGap\":%u,\"hops\":{",
	       t->sent, delivered, duplicates, longest);
	for (int ttl = UINT8_MAX; ttl >= 0; ttl--) {
		if (by_ttl[ttl]) {
			printf("%s\"%d\":%u", separator, TTL - ttl, by_ttl[ttl]);
			separator = ",";
		}
	}
	printf("}}\n");
	fflush(stdout);
}

static void report_flows(const struct traffic *t, uint32_t first, uint32_t end)
{
	printf("[");
	for (uint32_t flow = 0; flow < t->flows; flow++) {
		uint32_t start = first + (flow + t->flows - first % t->flows) % t->flows;
		uint32_t switches = 0, late = 0, lost = 0;
		int first_hops = -1, last_hops = -1;

		for (uint32_t i = start; i < end; i += t->flows) {
			int hops = TTL - t->fates[i].ttl;

			lost += !t->fates[i].copies;
			if (!t->fates[i].copies)
				continue;
			if (first_hops < 0)
				first_hops = last_hops = hops;
			switches += hops != last_hops;
			late += t->fates[i].late;
			last_hops = hops;
		}
		printf("%s[%d,%d,%u,%u,%u]", flow ? "," : "", first_hops, last_hops, switches, late,
		       lost);
	}
	printf("]\n");
	fflush(stdout);
}

/* The number of the first packet that was sent at a time or later. */
static uint32_t first_since(const struct traffic *t, int64_t ms)
{
	uint32_t first = t->sent;

	while (first && t->start_ms + t->fates[first - 1].sent_ms >= ms)
		first--;
	return first;
}

static void report_losses(const struct traffic *t, uint32_t first, uint32_t end)
{
	const char *separator = "";

	printf("{\"sent\":%u,\"gaps\":[", end - first);
	for (uint32_t i = first; i < end; i++) {
		bool opens = i == first || t->fates[i - 1].copies;
		bool closes = i + 1 == end || t->fates[i + 1].copies;

		if (t->fates[i].copies)
			continue;
		printf("%s%s%" PRId64 "%s", separator, opens ? "[" : "",
		       t->start_ms + t->fates[i].sent_ms, closes ? "]" : "");
		separator = ",";
	}
	printf("]}\n");
	fflush(stdout);
}

/* The caller waits for each answer, so at most one line is ever pending. */
static bool command_run(struct traffic *t)
{
	char line[128], *rest;
	const char *verb;
	uint32_t first = 0, end = 0;

	if (!fgets(line, sizeof(line), stdin))
		return false;
	verb = strtok_r(line, " \n", &rest);
	if (verb && !strcmp(verb, "rate")) {
		uint64_t bps = number("BPS", strtok_r(NULL, " \n", &rest), 0, 10000000000);

		t->packets_per_s = (double)bps / 8 / (t->size + ETH_HLEN);
	} else if (verb && (!strcmp(verb, "count") || !strcmp(verb, "flows"))) {
		first = number("FIRST", strtok_r(NULL, " \n", &rest), 0, t->sent);
		end = number("END", strtok_r(NULL, " \n", &rest), first, t->sent);
		receive_all(t);
	} else if (verb && !strcmp(verb, "losses")) {
		uint64_t from_ms = number("FROM", strtok_r(NULL, " \n", &rest), 0, INT64_MAX);
		uint64_t to_ms = number("TO", strtok_r(NULL, " \n", &rest), from_ms, INT64_MAX);

		first = first_since(t, (int64_t)from_ms);
		end = first_since(t, (int64_t)to_ms);
		receive_all(t);
	} else {
		errx(2, "the commands are rate, count, flows and losses");
	}
	if (!strcmp(verb, "flows"))
		report_flows(t, first, end);
	else if (!strcmp(verb, "losses"))
		report_losses(t, first, end);
	else
		report(t, first, end);
	return true;
}

static void run(struct traffic *t, int64_t duration_ns, int64_t tick_ns)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	int64_t last = now_ns(), deadline = last + duration_ns;

	for (unsigned int tick = 0; last < deadline; tick++) {
		struct timespec wait = { .tv_nsec = t->packets_per_s ? tick_ns : NS_PER_S - 1 };
		int ready = ppoll(&input, 1, &wait, NULL);
		int64_t now = now_ns();

		send_owed(t, now - last);
		last = now;
		if (tick % (RECEIVE_NS / tick_ns) == 0)
			receive_all(t);
		if (ready > 0 && !command_run(t))
			return;
	}
	errx(1, "reached its time limit");
}

int main(int argc, char **argv)
{
	static struct fate fates[PACKETS_MAX];
	static uint32_t latest[FLOWS_MAX];
	struct traffic t = { .fates = fates, .latest = latest, .start_ms = now_ns() / NS_PER_MS };
	int64_t seconds, tick_ms;

	if (argc < 11 || argc > 10 + RECEIVERS_MAX)
		errx(2,
		     "usage: SOURCE DESTINATION PORT FLOWS SIZE DF SECONDS TICK-MS NETNS NETNS...");
	t.family = strchr(argv[1], ':') ? AF_INET6 : AF_INET;
	if (inet_pton(t.family, argv[1], t.source) != 1 ||
	    inet_pton(t.family, argv[2], t.destination) != 1)
		errx(2, "%s and %s are not addresses of one family", argv[1], argv[2]);
	t.port = number("PORT", argv[3], 1, UINT16_MAX);
	t.flows = number("FLOWS", argv[4], 1, FLOWS_MAX);
	t.size = number("SIZE", argv[5], 64, PACKET_MAX);
	t.dont_fragment = number("DF", argv[6], 0, 1);
	seconds = (int64_t)number("SECONDS", argv[7], 1, 86400);
	tick_ms = (int64_t)number("TICK-MS", argv[8], 1, RECEIVE_NS / NS_PER_MS);

	t.sender = socket_in(argv[9], t.family, SOCK_RAW, IPPROTO_RAW);
	/* Packets queued anywhere on the path are charged to this socket. */
	set_option(t.sender, SOL_SOCKET, SO_SNDBUFFORCE, 64 << 20);
	for (int i = 10; i < argc; i++)
		t.receivers[t.receiver_count++] = receiver_open(argv[i], t.port);

	run(&t, seconds * NS_PER_S, tick_ms * NS_PER_MS);
	return 0;
}
