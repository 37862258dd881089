// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/topology/dcm_claims.h"

#include "lib/base/dcm_array.h"

#define LEAST_FLOODING_MS 50

/* For this long after a new claim, routers advertise even small changes in load at once. */
#define URGENT_MS 10000

struct dcm_claim {
	uint64_t link_key;
	uint64_t node;
	double size_bps;
	uint64_t since_ms;
	uint64_t until_ms; /* DCM_NEVER while it is advertised */

	/* After a claim has shrunk, its former size still counts until `shrinks_ms`. */
	double former_bps;
	uint64_t shrinks_ms;
};

void dcm_claims_fini(struct dcm_claims *claims)
{
	free(claims->all);
}

/*
 * How long an LSP takes to reach every router. We take half of the time that `convergence-time`
 * allows beyond the SPF delay, which is 250 ms by default.
 */
static uint64_t flooding_ms(const struct dcm_config *config)
{
	uint32_t convergence_ms = dcm_config_convergence_ms(config);
	uint32_t half_ms = (convergence_ms - DCM_MIN(convergence_ms, config->spf_delay_ms)) / 2;

	return DCM_MAX(half_ms, LEAST_FLOODING_MS);
}

static double claim_size_bps(const struct dcm_config *config, const struct dcm_link *link)
{
	double percent_bps = (double)link->capacity_bps / 100;
	double load_bps = (double)link->load_bps;

	if (!dcm_affinity_has(&link->affinity, config->congestion_bit))
		return 0;
	if (!link->has_load)
		return config->step_percent * percent_bps;
	/*
	 * A router moves more traffic only while its link is above the non-congestion threshold.
	 * The true load may exceed the advertised one by a change that is too small to advertise.
	 */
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

/*
 * A claim shrinks because its router has moved traffic. The links that took that traffic may have
 * to wait for their LSP throttle before they can say so, and until then the former size counts.
 */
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

static void renew_claim(struct dcm_claims *claims, const struct dcm_config *config,
			const struct dcm_link *link, double size_bps, uint64_t now_ms)
{
	struct dcm_claim *all;

	for (size_t i = 0; i < claims->count; i++) {
		if (claims->all[i].link_key != link->key)
			continue;
		resize_claim(config, &claims->all[i], size_bps, now_ms);
		return;
	}
	all = dcm_array_grow(claims->all, claims->count, sizeof(*all));
	if (!all)
		return;
	claims->all = all;
	all[claims->count++] = (struct dcm_claim){
		.link_key = link->key,
		.node = link->from,
		.size_bps = size_bps,
		.since_ms = now_ms,
		.until_ms = DCM_NEVER,
	};
	claims->urgent_ms = now_ms + URGENT_MS;
}

void dcm_claims_update(struct dcm_claims *claims, const struct dcm_config *config,
		       const struct dcm_topology *topologies, uint64_t now_ms)
{
	size_t kept = 0;

	/* A claim that is not renewed below lasts for one more LSP throttle, as one that shrinks. */
	for (size_t i = 0; i < claims->count; i++) {
		struct dcm_claim claim = claims->all[i];

		claim.until_ms = DCM_MIN(claim.until_ms, now_ms + config->flood_throttle_ms);
		if (claim.until_ms >= now_ms)
			claims->all[kept++] = claim;
	}
	claims->count = kept;

	DCM_EACH (topologies, DCM_MAX_TOPOLOGIES, topology) {
		for (uint32_t i = 0; topology->graph && i < topology->graph->link_count; i++) {
			const struct dcm_link *link = &topology->graph->links[i];
			double size_bps = claim_size_bps(config, link);

			if (size_bps > 0 && link->from_index != topology->self)
				renew_claim(claims, config, link, size_bps, now_ms);
		}
	}
}

uint64_t dcm_claims_confirmed_ms(const struct dcm_config *config,
				 const struct dcm_topology *topologies)
{
	uint64_t confirmed_ms = 0;

	DCM_EACH (topologies, DCM_MAX_TOPOLOGIES, topology) {
		if (!topology->graph)
			continue;
		if (!dcm_topology_is_flooded(topology))
			return DCM_NEVER;
		confirmed_ms = DCM_MAX(confirmed_ms, topology->flooded_ms + flooding_ms(config));
	}
	return confirmed_ms;
}

static bool is_first_of_node(const struct dcm_claims *claims, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (claims->all[i].node == claims->all[index].node &&
		    claims->all[i].until_ms == claims->all[index].until_ms)
			return false;
	return true;
}

/* A router can have a claim if it watches a link. With only one link, it has no detour to use. */
static uint32_t count_possible_claimants(const struct dcm_graph *graph)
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

struct dcm_contention dcm_claims_contention(const struct dcm_claims *claims,
					    const struct dcm_config *config,
					    const struct dcm_topology *topologies,
					    uint64_t since_ms, uint64_t now_ms)
{
	/* A router's moves take this long to show in the loads that the others advertise. */
	uint64_t unseen_ms = dcm_config_derived_interval_ms(config);
	struct dcm_contention contention = {
		.confirmed = now_ms >= dcm_claims_confirmed_ms(config, topologies),
	};

	DCM_EACH (topologies, DCM_MAX_TOPOLOGIES, topology) {
		uint32_t routers = count_possible_claimants(topology->graph);

		contention.routers = DCM_MAX(contention.routers, routers);
	}
	for (size_t i = 0; i < claims->count; i++) {
		const struct dcm_claim *claim = &claims->all[i];

		if (now_ms > claim->until_ms)
			continue;
		if (claim->since_ms < since_ms && now_ms < claim->since_ms + unseen_ms) {
			contention.senior_bps += standing_bps(claim, now_ms);
		} else {
			contention.peer_bps += standing_bps(claim, now_ms);
			contention.peers += is_first_of_node(claims, i);
		}
	}
	return contention;
}
