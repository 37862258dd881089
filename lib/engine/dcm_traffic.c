// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each route's traffic, from what the host measures on a busy port.
 */
#include "lib/dcm_private.h"

/* How far below the compute threshold a port must fall to stop being warm. */
#define COOLING_PERCENT 10

/* A measurement within this part of the last one is averaged with it; another replaces it. */
#define STEADY_CHANGE 0.1

bool dcm_traffic_watch(struct dcm_engine *engine, struct dcm_port *port)
{
	const struct dcm_monitor *monitor = &port->monitor;
	double latest_bps = DCM_MAX(monitor->rates_bps[0], monitor->smoothed_bps);
	double threshold = dcm_config_compute(&engine->config, dcm_port_thresholds(engine, port));
	bool was_near = port->near_congestion;
	bool metering;

	if (was_near)
		threshold -= DCM_MIN(COOLING_PERCENT, threshold / 2);
	/* The latest sample counts, so that the work is done while the spike filter waits. */
	port->near_congestion =
		dcm_config_prepares(&engine->config) && !dcm_port_fault(engine, port) &&
		(port->signal.congested || dcm_port_percent(port, latest_bps) >= threshold);

	metering = port->near_congestion && engine->host->meter &&
		   dcm_config_measures_traffic(&engine->config);
	if (engine->host->meter && metering != port->metering) {
		port->metering = metering;
		port->metered_ms = DCM_NEVER;
		engine->host->meter(engine->arg, port->config.id, metering);
	}
	return port->near_congestion != was_near;
}

bool dcm_traffic_is_metered(const struct dcm_engine *engine, const struct dcm_port *port,
			    uint64_t now_ms)
{
	return port->metered_ms != DCM_NEVER &&
	       now_ms < port->metered_ms + dcm_config_stale_ms(&engine->config);
}

/* The part of a route's traffic that leaves by a port. */
static double share_on(const struct dcm_engine *engine, const struct dcm_entry *entry,
		       uint32_t port)
{
	struct dcm_member member;
	double moved;

	if (!dcm_member_get(entry, port, &member))
		return 0;
	moved = engine->config.dry_run ? 0 : member.moved * member.slot_share;
	return dcm_member_share(engine, entry, &member) * DCM_MAX(1 - moved, 0);
}

/* A port shows too little of a route that came to it during the measurement. */
static bool is_rerouted(const struct dcm_entry *entry, uint64_t since_ms)
{
	return entry->rerouted_ms > since_ms;
}

void dcm_engine_traffic(struct dcm_engine *engine, uint32_t id, const struct dcm_traffic *traffic,
			size_t count, uint64_t since_ms, uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, id);
	double before_bps = 0;
	double total_bps = 0;
	double weight = 1;
	bool first;

	if (!port || !port->metering)
		return;
	first = port->metered_ms == DCM_NEVER;
	/* What was measured while the split changed says little about either. */
	if (since_ms < engine->moved_ms || engine->installing) {
		if (!first)
			port->metered_ms = now_ms;
		return;
	}
	port->metered_ms = now_ms;

	for (size_t i = 0; i < count; i++)
		total_bps += traffic[i].bps;
	DCM_EACH_ENTRY (&engine->table, entry)
		before_bps += entry->traffic_bps * share_on(engine, entry, id);
	if (!first &&
	    DCM_MAX(total_bps - before_bps, before_bps - total_bps) < STEADY_CHANGE * total_bps)
		weight = 0.5;

	/* A route that is wholly moved cannot be seen here, and keeps its last figure. */
	DCM_EACH_ENTRY (&engine->table, entry)
		if (share_on(engine, entry, id) > 0 && !is_rerouted(entry, since_ms))
			entry->traffic_bps *= 1 - weight;
	for (size_t i = 0; i < count; i++) {
		struct dcm_entry *entry = dcm_table_find(&engine->table, &traffic[i].key);
		double share = entry ? share_on(engine, entry, id) : 0;

		if (!entry || share <= 0 || traffic[i].bps <= 0)
			continue;
		if (is_rerouted(entry, since_ms))
			entry->traffic_bps = DCM_MAX(entry->traffic_bps, traffic[i].bps / share);
		else
			entry->traffic_bps += weight * traffic[i].bps / share;
	}
	if (first && engine->active)
		engine->round_ms = DCM_MIN(engine->round_ms, now_ms);
}
