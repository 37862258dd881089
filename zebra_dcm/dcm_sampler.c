// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A round costs two netlink dumps, of counters and of qdiscs, however many
 * interfaces there are. Speeds, sysctls and bond membership cost more and change
 * seldom, so they are surveyed only after the kernel announces a change, and
 * now and then for the changes that it does not announce.
 *
 * A bond counts what its members sent and has no queue of its own, so their
 * qdiscs are added to it. A VLAN or a bridge counts a packet as sent or as
 * dropped before any queue below it, and needs nothing added.
 */
#include <zebra.h>

#include "lib/memory.h"
#include "lib/typesafe.h"
#include "zebra/rib.h"

#include "zebra_dcm/dcm_netlink.h"
#include "zebra_dcm/dcm_sampler.h"

DEFINE_MTYPE_STATIC(ZEBRA, DCM_SAMPLER, "DCM sampler");
DEFINE_MTYPE_STATIC(ZEBRA, DCM_SAMPLER_LINK, "DCM sampled interface");

#define SURVEY_MIN_INTERVAL_US 1000000
#define SURVEY_MAX_INTERVAL_US 10000000
#define HOST_FACTS_INTERVAL_US 1000000

#define RP_FILTER_STRICT 1

PREDECL_RBTREE_UNIQ(links);

struct link {
	struct links_item item;
	struct dcm_wire_link reading;
	uint32_t bond_ifindex;
	uint32_t rp_filter;
	/* The last survey that found it. */
	uint64_t surveyed_us;
	/* The root qdisc as last read, if `has_qdisc`. */
	struct dcm_netlink_qdisc qdisc;
	bool has_qdisc;
};

struct dcm_sampler {
	struct dcm_netlink netlink;
	struct links_head links;
	struct dcm_host_facts host;
	uint32_t rp_filter_all;
	uint64_t round_us;
	uint64_t host_facts_us;
	/* 0 when the next round has to begin with a survey. */
	uint64_t survey_us;
	bool links_changed;
};

static int link_compare(const struct link *a, const struct link *b)
{
	return numcmp(a->reading.ifindex, b->reading.ifindex);
}

DECLARE_RBTREE_UNIQ(links, struct link, item, link_compare);

static struct link *link_find(struct dcm_sampler *sampler, uint32_t ifindex)
{
	const struct link key = { .reading.ifindex = ifindex };

	return links_find(&sampler->links, &key);
}

static void on_link(const struct dcm_netlink_link *found, void *arg)
{
	struct dcm_sampler *sampler = arg;
	struct link *link = link_find(sampler, found->ifindex);

	if (!link) {
		link = XCALLOC(MTYPE_DCM_SAMPLER_LINK, sizeof(*link));
		link->reading.ifindex = found->ifindex;
		links_add(&sampler->links, link);
	}
	link->surveyed_us = sampler->survey_us;
	link->bond_ifindex = found->bond_ifindex;
	link->reading.mpls_input = false;
	link->reading.speed_mbps = found->running
					   ? dcm_netlink_speed_mbps(&sampler->netlink, found->name)
					   : 0;
}

static void on_mpls_input(uint32_t ifindex, uint32_t value, void *arg)
{
	struct link *link = link_find(arg, ifindex);

	if (link)
		link->reading.mpls_input = value != 0;
}

static void on_rp_filter(uint32_t ifindex, uint32_t value, void *arg)
{
	struct dcm_sampler *sampler = arg;
	struct link *link = link_find(sampler, ifindex);

	if (!ifindex)
		sampler->rp_filter_all = value;
	else if (link)
		link->rp_filter = value;
}

static int survey(struct dcm_sampler *sampler)
{
	struct link *link;
	int result;

	sampler->survey_us = sampler->round_us;
	sampler->links_changed = false;
	result = dcm_netlink_dump_links(&sampler->netlink, on_link, sampler);
	if (result < 0)
		return result;

	frr_each_safe (links, &sampler->links, link) {
		if (link->surveyed_us == sampler->survey_us)
			continue;
		links_del(&sampler->links, link);
		XFREE(MTYPE_DCM_SAMPLER_LINK, link);
	}

	result = dcm_netlink_dump_rp_filter(&sampler->netlink, on_rp_filter, sampler);
	frr_each (links, &sampler->links, link)
		link->reading.strict_rp_filter = MAX(link->rp_filter, sampler->rp_filter_all) ==
						 RP_FILTER_STRICT;

	if (result < 0 || !sampler->host.kernel_mpls)
		return result;
	return dcm_netlink_dump_mpls_input(&sampler->netlink, on_mpls_input, sampler);
}

static bool survey_due(struct dcm_sampler *sampler)
{
	uint64_t age_us = sampler->round_us - sampler->survey_us;

	if (dcm_netlink_changed(&sampler->netlink))
		sampler->links_changed = true;
	return !sampler->survey_us ||
	       age_us >= (sampler->links_changed ? SURVEY_MIN_INTERVAL_US : SURVEY_MAX_INTERVAL_US);
}

static void on_stats(const struct dcm_netlink_stats *stats, void *arg)
{
	struct link *link = link_find(arg, stats->ifindex);

	if (!link)
		return;
	link->reading.time_us = stats->time_us;
	link->reading.tx_bytes = stats->tx_bytes;
	link->reading.tx_packets = stats->tx_packets;
	link->reading.tx_drops = stats->tx_drops;
	link->reading.backlog_bytes = 0;
}

/*
 * Returns the drops since the last round. The kernel's counter has 32 bits, and starts again with
 * each new qdisc. If it has gone back, and not merely wrapped, a new qdisc is reusing the handle.
 */
static uint32_t new_drops(const struct link *link, const struct dcm_netlink_qdisc *qdisc)
{
	uint32_t drops = qdisc->drops - link->qdisc.drops;

	if (!link->has_qdisc || link->qdisc.handle != qdisc->handle || drops > INT32_MAX)
		return 0;
	return drops;
}

static void add_queue(struct link *link, uint32_t drops, uint32_t backlog_bytes)
{
	if (!link)
		return;
	link->reading.qdisc_drops += drops;
	link->reading.backlog_bytes += backlog_bytes;
}

static void on_qdisc(const struct dcm_netlink_qdisc *qdisc, void *arg)
{
	struct link *link = link_find(arg, qdisc->ifindex);
	uint32_t drops;

	if (!link)
		return;

	drops = new_drops(link, qdisc);
	link->qdisc = *qdisc;
	link->has_qdisc = true;
	add_queue(link, drops, qdisc->backlog_bytes);
	add_queue(link_find(arg, link->bond_ifindex), drops, qdisc->backlog_bytes);
}

int dcm_sampler_read(struct dcm_sampler *sampler)
{
	int result = dcm_netlink_open(&sampler->netlink);

	sampler->round_us = dcm_netlink_now_us();
	if (!sampler->survey_us ||
	    sampler->round_us - sampler->host_facts_us >= HOST_FACTS_INTERVAL_US) {
		dcm_netlink_host_facts(&sampler->host);
		sampler->host_facts_us = sampler->round_us;
	}

	if (result == 0 && survey_due(sampler))
		result = survey(sampler);
	if (result == 0)
		result = dcm_netlink_dump_stats(&sampler->netlink, on_stats, sampler);
	if (result == 0)
		result = dcm_netlink_dump_qdiscs(&sampler->netlink, on_qdisc, sampler);

	if (result < 0) {
		/* Whatever is left of the dump goes with the socket. */
		dcm_netlink_close(&sampler->netlink);
		sampler->survey_us = 0;
	}
	return result;
}

void dcm_sampler_report(const struct dcm_sampler *sampler, struct dcm_report *report,
			void (*fn)(const struct dcm_report *report))
{
	const struct dcm_host_facts of_zebra = report->host;
	const struct link *link;

	report->host = sampler->host;
	report->host.zebra_mpls = of_zebra.zebra_mpls;
	report->host.nexthop_groups = of_zebra.nexthop_groups;
	report->host.srv6_source = of_zebra.srv6_source;
	report->last = false;
	report->link_count = 0;

	frr_each (links_const, &sampler->links, link) {
		/* This interface has been deleted since the survey. */
		if (link->reading.time_us < sampler->round_us)
			continue;
		if (report->link_count == DCM_WIRE_MAX_LINKS) {
			fn(report);
			report->link_count = 0;
		}
		report->links[report->link_count++] = link->reading;
	}
	report->last = true;
	fn(report);
}

struct dcm_sampler *dcm_sampler_new(void)
{
	struct dcm_sampler *sampler = XCALLOC(MTYPE_DCM_SAMPLER, sizeof(*sampler));

	links_init(&sampler->links);
	return sampler;
}

void dcm_sampler_free(struct dcm_sampler **sampler)
{
	struct link *link;

	if (!*sampler)
		return;

	while ((link = links_pop(&(*sampler)->links)))
		XFREE(MTYPE_DCM_SAMPLER_LINK, link);
	links_fini(&(*sampler)->links);
	dcm_netlink_close(&(*sampler)->netlink);
	XFREE(MTYPE_DCM_SAMPLER, *sampler);
}
