// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Works out each route's traffic from what the host measures on a port that is near congestion.
 *
 * A port sees only its own share of a route. If it sees 1G of a route that has two equal next hops,
 * and half of that member has been moved to a detour, then the route carries 4G in all.
 */
#include "lib/engine/dcm_parts.h"

/* A measurement whose total is within 10% of the last is averaged with it. Any other replaces it. */
#define STEADY_CHANGE 0.1

/* The share of a route's traffic that leaves by a port. */
static double share_on(const struct dcm_engine *engine, const struct dcm_entry *entry,
		       uint32_t port)
{
	struct dcm_member member;
	double kept;

	if (!dcm_member_get(entry, port, &member))
		return 0;
	kept = dcm_member_kept_share(&engine->config, &member);
	return dcm_rebalancer_share(engine->rebalancer, entry, &member) * DCM_MAX(kept, 0);
}

/* If a route came to the port during the measurement, the port has seen only a part of its traffic. */
static bool is_rerouted(const struct dcm_entry *entry, uint64_t since_ms)
{
	return entry->rerouted_ms > since_ms;
}

static bool is_steady(const struct dcm_engine *engine, uint32_t port,
		      const struct dcm_traffic *traffic, size_t count)
{
	double before_bps = 0;
	double total_bps = 0;

	for (size_t i = 0; i < count; i++)
		total_bps += traffic[i].bps;
	DCM_EACH_ENTRY (&engine->table, entry)
		before_bps += entry->traffic_bps * share_on(engine, entry, port);
	return DCM_MAX(total_bps - before_bps, before_bps - total_bps) < STEADY_CHANGE * total_bps;
}

void dcm_engine_traffic(struct dcm_engine *engine, uint32_t id, const struct dcm_traffic *traffic,
			size_t count, uint64_t since_ms, uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_edit(&engine->ports, dcm_port_find(&engine->ports, id));
	double weight;
	bool first;

	if (!port || !port->metering)
		return;
	first = port->metered_ms == DCM_NEVER;

	/* If traffic moved during the measurement, we do not know the shares, and keep our figures. */
	if (since_ms < engine->fib.moved_ms || engine->fib.installing) {
		if (!first)
			port->metered_ms = now_ms;
		return;
	}
	port->metered_ms = now_ms;
	weight = !first && is_steady(engine, id, traffic, count) ? 0.5 : 1;

	/* A route that has been moved entirely cannot be seen here, and keeps its last figure. */
	DCM_EACH_ENTRY (&engine->table, entry)
		if (share_on(engine, entry, id) > 0 && !is_rerouted(entry, since_ms))
			dcm_offload_set_traffic(engine->offloads, entry,
						entry->traffic_bps * (1 - weight));
	for (size_t i = 0; i < count; i++) {
		const struct dcm_entry *entry = dcm_table_find(&engine->table, &traffic[i].key);
		double share = entry ? share_on(engine, entry, id) : 0;
		double bps;

		if (!entry || share <= 0 || traffic[i].bps <= 0)
			continue;
		if (is_rerouted(entry, since_ms))
			bps = DCM_MAX(entry->traffic_bps, traffic[i].bps / share);
		else
			bps = entry->traffic_bps + weight * traffic[i].bps / share;
		dcm_offload_set_traffic(engine->offloads, entry, bps);
	}
	if (first)
		dcm_scheduler_metered(&engine->scheduler, now_ms);
}
