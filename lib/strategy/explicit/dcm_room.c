// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_room.h"

#include "lib/strategy/dcm_rules.h"

/* We stay this many points under the non-congestion threshold. */
#define MARGIN_PERCENT 1

/*
 * How many other routers may want a link's room. Until our own claim has reached them, that could be
 * any router but ourselves and the one at the link's far end. We then assume at least one.
 */
static uint32_t rivals(const struct dcm_contention *contention)
{
	return contention->confirmed ? contention->peers : DCM_MAX(contention->routers, 3) - 2;
}

/* We get an equal share with our peers, or all that their claims leave if that is more. */
static double share_of_room(const struct dcm_contention *contention,
			    const struct dcm_thresholds *thresholds, double percent_bps,
			    double load_bps)
{
	double used_bps = load_bps + contention->senior_bps + MARGIN_PERCENT * percent_bps;
	double room_bps = thresholds->non_congestion * percent_bps - used_bps;
	double share_bps = DCM_MAX(room_bps / (contention->peers + 1),
				   room_bps - contention->peer_bps);
	double wary_bps = (room_bps - contention->peer_bps) / (rivals(contention) + 1);

	return contention->confirmed ? share_bps : DCM_MIN(share_bps, wary_bps);
}

/*
 * If a link advertises no load, a strategy that reads loads takes it to be just under High
 * Utilization. One that does not read them expects none, and takes the link to be empty.
 */
static struct dcm_room read_link(const struct dcm_config *config, const struct dcm_link *link,
				 const struct dcm_port *port)
{
	struct dcm_room room = { .known = port || link->has_load };

	if (port)
		room.reported_bps = dcm_monitor_current_bps(&port->monitor);
	else if (room.known)
		room.reported_bps = (double)link->load_bps;
	else if (dcm_config_strategy(config)->reads_load)
		room.reported_bps = (double)link->capacity_bps *
				    config->thresholds.high_utilization / 100;
	return room;
}

/*
 * How much traffic grows on a detour. Labels add too little to matter. An SRv6 header with two SIDs
 * adds 80 bytes, so packets of 400 bytes grow by a factor of 1.2.
 */
static double encapsulation_factor(const struct dcm_view *view)
{
	double most = 1;

	if (!dcm_config_uses_srv6(view->config))
		return most;
	DCM_EACH_PORT (view->ports, port)
		if (port->signal.congested && port->monitor.packet_bytes > 0)
			most = DCM_MAX(most, 1 + dcm_srv6_overhead(2) / port->monitor.packet_bytes);
	return most;
}

struct dcm_room dcm_room_of_link(const struct dcm_context *ctx,
				 const struct dcm_contention *contention,
				 const struct dcm_topology *topology, uint32_t index,
				 uint64_t now_ms)
{
	const struct dcm_view *view = &ctx->view;
	const struct dcm_ledger *ledger = &dcm_explicit(ctx)->ledger;
	const struct dcm_link *link = &topology->graph->links[index];
	const struct dcm_port *port = dcm_port_of_link(view->ports, topology, link);
	const struct dcm_thresholds *thresholds = dcm_port_thresholds(view->config, port);
	double percent_bps = (double)dcm_link_capacity_bps(view->ports, topology, link) / 100;
	bool ours_congested = port && port->signal.congested;
	struct dcm_room room = read_link(view->config, link, port);
	const struct dcm_booked_load load = dcm_ledger_read(
		ledger, ctx, dcm_topology_link_key(topology, link), room.reported_bps, now_ms);

	room.level_bps = load.level_bps;
	room.allowance_bps = (thresholds->non_congestion - MARGIN_PERCENT) * percent_bps -
			     room.level_bps;

	/* No other router's detour crosses a congested link of ours, so we need not share that one. */
	if (!ours_congested) {
		double share_bps = share_of_room(contention, thresholds, percent_bps,
						 load.base_bps);

		room.allowance_bps = DCM_MIN(room.allowance_bps, share_bps - load.added_bps);
		if ((!room.known || !dcm_config_strategy(view->config)->reads_load) &&
		    dcm_rules_link(view, topology, index))
			room.allowance_bps = 0;
	}

	/*
	 * A guess at an unknown load is a risk that we take only if we are probably alone. With a
	 * peer, or with several routers that could be one, we take our share of a safe step.
	 */
	room.step_bps = room.allowance_bps;
	if (!room.known && (contention->peers || rivals(contention) > 1))
		room.step_bps = 100 * percent_bps * dcm_rules_headroom(view, topology, link) /
					(rivals(contention) + 1) -
				load.added_bps;

	/* A link whose load is stale takes only one step. */
	if (!port && room.known && dcm_ledger_is_stale(ledger, link, now_ms))
		room.allowance_bps =
			DCM_MIN(room.allowance_bps,
				view->config->step_percent * percent_bps - load.added_bps);

	room.encapsulation_factor = ours_congested ? 1 : encapsulation_factor(view);
	room.allowance_bps = DCM_MAX(room.allowance_bps, 0) / room.encapsulation_factor;
	room.step_bps = DCM_MAX(room.step_bps, 0) / room.encapsulation_factor;
	return room;
}
