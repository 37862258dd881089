// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/rebalance.h"

#include "stream.h"

#include "igp_dcm/zebra/connection.h"
#include "igp_dcm/zebra/sampler.h"
#include "lib/dcm_rebalance.h"

/* zebra scales a route's largest weight to this. */
#define FULL_WEIGHT 254

static uint32_t subscribed_ms;

void igp_dcm_rebalance_subscribe(void)
{
	uint8_t payload[DCM_WIRE_SUBSCRIBE_SIZE];
	uint32_t interval_ms = 0;
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		uint32_t wanted_ms = dcm_rebalance_interval_ms(dcm->engine, igp_dcm_now_ms());

		if (wanted_ms && (!interval_ms || wanted_ms < interval_ms))
			interval_ms = wanted_ms;
	}
	if (interval_ms == subscribed_ms)
		return;
	subscribed_ms = interval_ms;
	dcm_wire_put_subscribe(payload, interval_ms);
	igp_dcm_zebra_send(DCM_OPAQUE_WATCH_QUEUES, payload, sizeof(payload));
}

void igp_dcm_rebalance_connected(void)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		dcm_rebalance_supported(dcm->engine, false, igp_dcm_now_ms());
	subscribed_ms = 0;
	igp_dcm_rebalance_subscribe();
}

/* A report of another version is ignored here, because sampler.c logs the mismatch. */
void igp_dcm_rebalance_receive(struct stream *s)
{
	uint64_t now_ms = igp_dcm_now_ms();
	struct dcm_report report;
	struct igp_dcm *dcm;

	if (dcm_wire_get_report(stream_pnt(s), STREAM_READABLE(s), &report) != DCM_WIRE_OK)
		return;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		for (size_t i = 0; i < report.link_count; i++) {
			const struct dcm_sample sample = igp_dcm_sample_of(&report.links[i]);

			dcm_rebalance_sample(dcm->engine, report.links[i].ifindex, &sample, now_ms);
		}
		if (!report.last)
			continue;
		dcm_rebalance_supported(dcm->engine, report.host.nexthop_groups, now_ms);
		dcm_rebalance_round(dcm->engine, report.zebra_idle && !igp_dcm_zebra_has_backlog(),
				    now_ms);
	}
	igp_dcm_rebalance_subscribe();
}

void igp_dcm_rebalance_distribute(void *arg, const struct dcm_flow_table *table, bool present)
{
	uint8_t payload[DCM_WIRE_TABLE_MAX_SIZE];

	igp_dcm_zebra_send(DCM_OPAQUE_TABLE, payload, dcm_wire_put_table(payload, table, present));
}

/*
 * zebra's module takes equal weights as the mark of a rebalanced route. If an offloaded route's
 * weights happen to be equal, one is lowered slightly so that it is not taken for one.
 */
static void avoid_mark(struct zapi_nexthop *nexthops, uint16_t count)
{
	for (size_t i = 1; i < count; i++)
		if (nexthops[i].weight != nexthops[0].weight)
			return;
	for (size_t i = 0; i < count; i++)
		nexthops[i].weight = FULL_WEIGHT - !i;
}

void igp_dcm_rebalance_weigh(const struct igp_dcm *dcm, const struct dcm_route_key *key,
			     bool label_entry, struct zapi_nexthop *nexthops, uint16_t count)
{
	uint32_t buckets[DCM_MAX_HOPS];
	uint32_t ports[DCM_MAX_HOPS];

	if (!dcm->settings.engine.rebalance.enabled || count < 2 || count > DCM_MAX_HOPS)
		return;
	if (nexthops[0].weight) {
		if (!label_entry)
			avoid_mark(nexthops, count);
		return;
	}

	for (size_t i = 0; i < count; i++)
		ports[i] = (uint32_t)nexthops[i].ifindex;
	if (dcm_rebalance_buckets(dcm->engine, key, ports, count, buckets))
		for (size_t i = 0; i < count; i++)
			nexthops[i].weight = label_entry ? buckets[i] : FULL_WEIGHT;
}
