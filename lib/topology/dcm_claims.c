// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/dcm_private.h"

/* Two samples show a change in load, after one that holds only part of it. */
#define REPORT_SAMPLES	 3
#define REPORT_MARGIN_MS 100

#define LEAST_FLOODING_MS 50

/* How long after a new claim other routers advertise small changes at once. */
#define URGENT_MS 10000

/* We stay this far under a threshold. */
#define MARGIN_PERCENT 1

void dcm_claims_fini(struct dcm_claims *claims)
{
	free(claims->claims);
	free(claims->ledger);
	free(claims->stale_loads);
}

/* From a move until the loads that other routers advertise show it. */
static uint64_t horizon_ms(const struct dcm_engine *engine)
{
	return dcm_config_derived_interval_ms(&engine->config);
}

/* Half of what the convergence time allows beyond the SPF delay: 250 ms by default. */
static uint64_t flooding_ms(const struct dcm_config *config)
{
	uint32_t convergence_ms = dcm_config_convergence_ms(config);
	uint32_t half_ms = (convergence_ms - DCM_MIN(convergence_ms, config->spf_delay_ms)) / 2;

	return DCM_MAX(half_ms, LEAST_FLOODING_MS);
}

uint64_t dcm_claims_report_ms(const struct dcm_config *config)
{
	return (uint64_t)REPORT_SAMPLES * config->sample_interval_ms + REPORT_MARGIN_MS;
}

static uint64_t links_signature(const struct dcm_graph *graph, uint32_t node)
{
	uint64_t signature = 0;

	for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++)
		signature += dcm_mix(graph->links[i].key, graph->links[i].metric);
	return signature;
}

void dcm_claims_mark_stale(struct dcm_engine *engine, const struct dcm_graph *old,
			   const struct dcm_graph *graph, uint64_t now_ms)
{
	uint64_t until_ms = now_ms + dcm_claims_report_ms(&engine->config) +
			    engine->config.flood_throttle_ms;
	struct dcm_claims *all = &engine->claims;
	size_t kept = 0;

	for (size_t i = 0; i < all->stale_load_count; i++)
		if (now_ms < all->stale_loads[i].until_ms)
			all->stale_loads[kept++] = all->stale_loads[i];
	all->stale_load_count = kept;

	for (uint32_t node = 0; node < graph->node_count; node++) {
		uint32_t before = dcm_graph_find_node(old, graph->nodes[node].id);

		if (before == DCM_NO_INDEX ||
		    links_signature(old, before) == links_signature(graph, node))
			continue;
		for (uint32_t i = graph->first_out[node]; i < graph->first_out[node + 1]; i++) {
			struct dcm_stale_load *stale_loads = dcm_array_grow(
				all->stale_loads, all->stale_load_count, sizeof(*stale_loads));

			if (!stale_loads)
				return;
			all->stale_loads = stale_loads;
			stale_loads[all->stale_load_count++] = (struct dcm_stale_load){
				graph->links[i].key, graph->links[i].load_bps, until_ms
			};
		}
	}
}

static bool is_stale(const struct dcm_claims *all, const struct dcm_link *link, uint64_t now_ms)
{
	DCM_EACH (all->stale_loads, all->stale_load_count, stale)
		if (stale->link_key == link->key && stale->load_bps == link->load_bps &&
		    now_ms < stale->until_ms)
			return true;
	return false;
}

static double claim_size_bps(const struct dcm_config *config, const struct dcm_link *link)
{
	double percent_bps = (double)link->capacity_bps / 100;
	double load_bps = (double)link->load_bps;

	if (!dcm_affinity_has(&link->affinity, config->congestion_bit))
		return 0;
	if (!link->has_load)
		return config->step_percent * percent_bps;
	/* Its router wants more above the threshold, and the advertised load may be a little low. */
	if (load_bps + config->load.change * percent_bps <=
	    config->thresholds.non_congestion * percent_bps)
		return 0;
	return load_bps - dcm_config_target(config, &config->thresholds) * percent_bps;
}

static double standing_bps(const struct dcm_claim *claim, uint64_t now_ms)
{
	return now_ms < claim->shrinks_ms ? DCM_MAX(claim->size_bps, claim->former_bps)
					  : claim->size_bps;
}

/* A claim shrinks by its router's moves, and the loads that they cause may wait for a throttle. */
static void resize_claim(const struct dcm_config *config, struct dcm_claim *claim, double size_bps,
			 uint64_t now_ms)
{
	if (size_bps < claim->size_bps) {
		claim->former_bps = claim->size_bps;
		claim->shrinks_ms = now_ms + config->flood_throttle_ms + config->sample_interval_ms;
	}
	claim->size_bps = size_bps;
	claim->until_ms = DCM_NEVER;
}

static void renew_claim(struct dcm_engine *engine, const struct dcm_link *link, double size_bps,
			uint64_t now_ms)
{
	struct dcm_claims *all = &engine->claims;
	struct dcm_claim *claims;

	for (size_t i = 0; i < all->claim_count; i++) {
		if (all->claims[i].link_key != link->key)
			continue;
		resize_claim(&engine->config, &all->claims[i], size_bps, now_ms);
		return;
	}
	claims = dcm_array_grow(all->claims, all->claim_count, sizeof(*claims));
	if (!claims)
		return;
	all->claims = claims;
	claims[all->claim_count++] = (struct dcm_claim){ .link_key = link->key,
							 .node = link->from,
							 .size_bps = size_bps,
							 .since_ms = now_ms,
							 .until_ms = DCM_NEVER };
	all->urgent_ms = now_ms + URGENT_MS;
}

void dcm_claims_update(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_claims *all = &engine->claims;
	size_t kept = 0;

	/* The loads that an ended claim caused may still be held up by a throttle. */
	for (size_t i = 0; i < all->claim_count; i++) {
		struct dcm_claim claim = all->claims[i];

		claim.until_ms = DCM_MIN(claim.until_ms, now_ms + engine->config.flood_throttle_ms);
		if (claim.until_ms >= now_ms)
			all->claims[kept++] = claim;
	}
	all->claim_count = kept;

	for (const struct dcm_topology *topology = engine->topologies;
	     topology < engine->topologies + DCM_MAX_TOPOLOGIES; topology++) {
		for (uint32_t i = 0; topology->graph && i < topology->graph->link_count; i++) {
			const struct dcm_link *link = &topology->graph->links[i];
			double size_bps = claim_size_bps(&engine->config, link);

			if (size_bps > 0 && link->from_index != topology->self)
				renew_claim(engine, link, size_bps, now_ms);
		}
	}
}

uint64_t dcm_claims_confirmed_ms(const struct dcm_engine *engine)
{
	uint64_t confirmed_ms = 0;

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++) {
		const struct dcm_topology *topology = &engine->topologies[i];

		if (!topology->graph)
			continue;
		if (topology->unsent || topology->flooded_ms == DCM_NEVER)
			return DCM_NEVER;
		confirmed_ms = DCM_MAX(confirmed_ms,
				       topology->flooded_ms + flooding_ms(&engine->config));
	}
	return confirmed_ms;
}

static bool is_first_of_node(const struct dcm_claims *all, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (all->claims[i].node == all->claims[index].node &&
		    all->claims[i].until_ms == all->claims[index].until_ms)
			return false;
	return true;
}

/* A router with a single link has no detour, and so no use for any room. */
static uint32_t count_watching(const struct dcm_graph *graph)
{
	uint32_t last = DCM_NO_INDEX;
	uint32_t count = 0;

	for (uint32_t i = 0; graph && i < graph->link_count; i++) {
		uint32_t node = graph->links[i].from_index;

		if (!graph->links[i].capacity_bps || node == last ||
		    graph->first_out[node + 1] - graph->first_out[node] < 2)
			continue;
		last = node;
		count++;
	}
	return count;
}

struct dcm_contention dcm_claims_contention(const struct dcm_engine *engine, uint64_t since_ms,
					    uint64_t now_ms)
{
	const struct dcm_claims *all = &engine->claims;
	struct dcm_contention contention = { .confirmed = now_ms >=
							  dcm_claims_confirmed_ms(engine) };

	for (size_t i = 0; i < DCM_MAX_TOPOLOGIES; i++) {
		uint32_t routers = count_watching(engine->topologies[i].graph);

		contention.routers = DCM_MAX(contention.routers, routers);
	}
	for (size_t i = 0; i < all->claim_count; i++) {
		const struct dcm_claim *claim = &all->claims[i];

		if (now_ms > claim->until_ms)
			continue;
		if (claim->since_ms < since_ms && now_ms < claim->since_ms + horizon_ms(engine)) {
			contention.senior_bps += standing_bps(claim, now_ms);
		} else {
			contention.peer_bps += standing_bps(claim, now_ms);
			contention.peers += is_first_of_node(all, i);
		}
	}
	return contention;
}

/* Our own links go by port, which is the same in every topology and while they are down. */
static uint64_t port_key(uint32_t port)
{
	return port;
}

uint64_t dcm_claims_key(const struct dcm_topology *topology, const struct dcm_link *link)
{
	return link->from_index == topology->self ? port_key(link->port) : link->key | 1ULL << 63;
}

static bool is_own(const struct dcm_booking *booking)
{
	return !(booking->link_key >> 63);
}

static int compare_bookings(const void *a, const void *b)
{
	return dcm_compare(((const struct dcm_booking *)a)->link_key,
			   ((const struct dcm_booking *)b)->link_key);
}

static struct dcm_booking *find_booking(const struct dcm_claims *all, uint64_t key)
{
	const struct dcm_booking wanted = { .link_key = key };

	return dcm_array_find(&wanted, all->ledger, all->booking_count, sizeof(wanted),
			      compare_bookings);
}

/*
 * A small move shows only at a router's periodic check, unless its load has changed since. After a
 * termination, or with nothing offloaded, an unchanged load means that the traffic has left again.
 */
static bool is_pending(const struct dcm_engine *engine, const struct dcm_booking *booking,
		       double reported_bps, uint64_t now_ms)
{
	uint64_t wait_ms = horizon_ms(engine);

	if (is_own(booking))
		wait_ms = dcm_config_detection_ms(&engine->config);
	else if (reported_bps == booking->base_bps &&
		 booking->moved_ms >= engine->claims.ended_ms &&
		 (reported_bps > 0 || dcm_config_strategy(&engine->config)->reads_load))
		wait_ms += engine->config.load.interval_s * 1000ULL;
	return engine->installing || now_ms < booking->moved_ms + wait_ms;
}

static const struct dcm_booking *find_pending(const struct dcm_engine *engine, uint64_t key,
					      double reported_bps, uint64_t now_ms)
{
	const struct dcm_booking *booking = find_booking(&engine->claims, key);

	return booking && is_pending(engine, booking, reported_bps, now_ms) ? booking : NULL;
}

static double level_bps(const struct dcm_booking *booking, double reported_bps)
{
	double expected_bps = booking ? DCM_MAX(booking->base_bps + booking->taken_bps, 0) : 0;

	if (booking && booking->taken_bps < 0 &&
	    (is_own(booking) || reported_bps == booking->base_bps))
		return expected_bps;
	return booking && booking->taken_bps > 0 ? DCM_MAX(expected_bps, reported_bps)
						 : reported_bps;
}

double dcm_claims_port_level_bps(const struct dcm_engine *engine, uint32_t id, uint64_t now_ms)
{
	const struct dcm_port *port = dcm_port_find(engine, id);
	double reported_bps = port ? dcm_monitor_current_bps(&port->monitor) : 0;

	return level_bps(find_pending(engine, port_key(id), reported_bps, now_ms), reported_bps);
}

/* The other routers that may want a link's room. The one at its far end has no use for it. */
static uint32_t rivals(const struct dcm_contention *contention)
{
	return contention->confirmed ? contention->peers : DCM_MAX(contention->routers, 3) - 2;
}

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
 * A link that advertises no load is taken to be just under High Utilization. `local` needs no
 * loads, and takes it to be empty as the paper does.
 */
static struct dcm_room read_link(const struct dcm_engine *engine, const struct dcm_link *link,
				 const struct dcm_port *port)
{
	const struct dcm_config *config = &engine->config;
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

/* Labels are lost in the noise. An SRv6 header is not: this takes one with two SIDs. */
static double encapsulation_factor(const struct dcm_engine *engine)
{
	double most = 1;

	for (size_t i = 0; dcm_config_uses_srv6(&engine->config) && i < engine->port_count; i++) {
		const struct dcm_port *port = engine->ports[i];

		if (port->signal.congested && port->monitor.packet_bytes > 0)
			most = DCM_MAX(most, 1 + dcm_srv6_overhead(2) / port->monitor.packet_bytes);
	}
	return most;
}

struct dcm_room dcm_claims_room(const struct dcm_engine *engine,
				const struct dcm_contention *contention,
				const struct dcm_topology *topology, uint32_t index,
				uint64_t now_ms)
{
	const struct dcm_link *link = &topology->graph->links[index];
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);
	const struct dcm_thresholds *thresholds = port ? dcm_port_thresholds(engine, port)
						       : &engine->config.thresholds;
	double percent_bps = (double)dcm_topology_capacity_bps(engine, topology, link) / 100;
	struct dcm_room room = read_link(engine, link, port);
	const struct dcm_booking *booking = find_pending(engine, dcm_claims_key(topology, link),
							 room.reported_bps, now_ms);
	bool took = booking && booking->taken_bps > 0;
	double share_bps;

	room.level_bps = level_bps(booking, room.reported_bps);
	room.allowance_bps = (thresholds->non_congestion - MARGIN_PERCENT) * percent_bps -
			     room.level_bps;

	/* No other router's detour crosses a link of ours that is congested. */
	if (!port || !port->signal.congested) {
		share_bps = share_of_room(contention, thresholds, percent_bps,
					  took ? booking->base_bps : room.level_bps);
		share_bps -= took ? booking->taken_bps : 0;
		room.allowance_bps = DCM_MIN(room.allowance_bps, share_bps);
		if ((!room.known || !dcm_config_strategy(&engine->config)->reads_load) &&
		    dcm_rules_link(engine, topology, index))
			room.allowance_bps = 0;
	}
	room.step_bps = room.allowance_bps;
	/* `local` gambles that such a link is empty, but not beside a known claim, or many unseen ones. */
	if (!room.known && (contention->peers || rivals(contention) > 1))
		room.step_bps = 100 * percent_bps * dcm_rules_headroom(engine, topology, link) /
					(rivals(contention) + 1) -
				(took ? booking->taken_bps : 0);
	if (!port && room.known && is_stale(&engine->claims, link, now_ms))
		room.allowance_bps = DCM_MIN(room.allowance_bps,
					     engine->config.step_percent * percent_bps -
						     (took ? booking->taken_bps : 0));
	room.encapsulation_factor = port && port->signal.congested ? 1
								   : encapsulation_factor(engine);
	room.allowance_bps = DCM_MAX(room.allowance_bps, 0) / room.encapsulation_factor;
	room.step_bps = DCM_MAX(room.step_bps, 0) / room.encapsulation_factor;
	return room;
}

bool dcm_claims_book(struct dcm_engine *engine, uint64_t key, double reported_bps,
		     double change_bps, uint64_t now_ms)
{
	struct dcm_claims *all = &engine->claims;
	struct dcm_booking *booking = find_booking(all, key);

	if (!booking) {
		size_t place = all->booking_count;

		booking = dcm_array_grow(all->ledger, all->booking_count, sizeof(*booking));
		if (!booking)
			return false;
		all->ledger = booking;
		for (all->booking_count++; place && booking[place - 1].link_key > key; place--)
			booking[place] = booking[place - 1];
		booking += place;
		*booking = (struct dcm_booking){ .link_key = key, .base_bps = reported_bps };
	} else if (!is_pending(engine, booking, reported_bps, now_ms)) {
		*booking = (struct dcm_booking){ .link_key = key, .base_bps = reported_bps };
	}
	booking->taken_bps += change_bps;
	booking->moved_ms = now_ms;
	return true;
}

void dcm_claims_settle(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_claims *all = &engine->claims;
	size_t kept = 0;

	for (size_t i = 0; i < all->booking_count; i++)
		if (is_pending(engine, &all->ledger[i], all->ledger[i].base_bps, now_ms))
			all->ledger[kept++] = all->ledger[i];
	all->booking_count = kept;
}
