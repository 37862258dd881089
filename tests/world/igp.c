// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The IGP: throttled LSPs that reach each router at another time, a delayed SPF, and OFA labels
 * that change late and linger as the engine asks of its host.
 */
#include "tests/world/world.h"

#define LONGEST_FLOOD_MS 80

static bool is_due(uint64_t *timer_ms)
{
	if (!*timer_ms || *timer_ms > world.now_ms)
		return false;
	*timer_ms = 0;
	return true;
}

static struct advert advert_of(const struct link *link)
{
	const struct router_input *input = &world.routers[link->from].applied;
	const struct dcm_config *config = &input->config;
	struct advert advert = {
		.capacity_bps = link->signal.capacity_bps,
		.load_bps = link->signal.has_load ? link->signal.load_bps + 1 : 0,
		.metric = link->metric + 1,
		.affinity = link->colours,
		.drained = link->drained,
		.activates = input->runs_dcm && world.strategy->uses_backups,
	};

	if (link->signal.congested && config->congestion_bit >= 0)
		advert.affinity |= BIT(config->congestion_bit);
	if (link->signal.high_utilization && config->high_utilization_bit >= 0)
		advert.affinity |= BIT(config->high_utilization_bit);
	return link->up ? advert : (struct advert){ 0 };
}

void igp_apply_input(struct router *router)
{
	const struct view *view = &router->view;
	bool outdated = memcmp(&view->nodes[router->index], &router->applied.advert,
			       sizeof(struct node_advert)) != 0;

	EACH_LINK (link) {
		struct advert advert;

		if (link->from != router->index)
			continue;
		advert = advert_of(link);
		outdated |= memcmp(&advert, &view->links[link->index], sizeof(advert)) != 0;
	}
	if (outdated && !router->originate_ms)
		router->originate_ms =
			DCM_MAX(world.now_ms + TICK_MS,
				router->originated_ms + router->applied.config.flood_throttle_ms);
}

static void note_changes(struct router *router, const struct view *before)
{
	EACH_LINK (link) {
		const struct advert *old = &before->links[link->index];
		const struct advert *new = &router->view.links[link->index];

		if (old->metric != new->metric || before->nodes[link->from].overloaded !=
							  router->view.nodes[link->from].overloaded)
			router->reshaped_ms = world.now_ms;
		if (old->activates != new->activates)
			router->announced_ms[link->from] = world.now_ms;
	}
}

static void database_changed(struct router *router, const struct view *before, bool own)
{
	note_changes(router, before);
	if (!router->spf_ms)
		router->spf_ms = world.now_ms + world_random(router->applied.config.spf_delay_ms);
	host_topology(router, own);
}

static void originate(struct router *router)
{
	struct node_advert *node = &router->view.nodes[router->index];
	const struct view before = router->view;

	if (memcmp(node, &router->applied.advert, sizeof(*node)) != 0)
		world.rerouted_ms = world.now_ms;
	*node = router->applied.advert;
	EACH_LINK (link) {
		struct advert *old = &router->view.links[link->index];
		struct advert new;

		if (link->from != router->index)
			continue;
		new = advert_of(link);
		if (new.metric != old->metric || HAS(new.affinity ^ old->affinity, RED_BIT))
			world.rerouted_ms = world.now_ms;
		if (!link->signal.congested || !link->up)
			link->marked_ms = 0;
		else if (!link->marked_ms)
			link->marked_ms = world.now_ms;
		*old = new;
	}
	EACH_ROUTER (other)
		if (other != router)
			other->arrive_ms[router->index] = world.now_ms +
							  world_random(LONGEST_FLOOD_MS);
	router->originated_ms = world.now_ms;
	database_changed(router, &before, true);
}

static void receive(struct router *router, const struct router *origin)
{
	const struct view before = router->view;

	router->view.nodes[origin->index] = origin->view.nodes[origin->index];
	EACH_LINK (link)
		if (link->from == origin->index)
			router->view.links[link->index] = origin->view.links[link->index];
	database_changed(router, &before, false);
}

/* Returns whether a label changed. */
static bool update_labels(struct router *router, const struct paths *old)
{
	const struct dcm_config *config = &router->applied.config;
	bool changed = false;

	router->next_label_ms = 0;
	for (int i = 0; i < ALGORITHMS * MAX_TARGETS; i++) {
		int algorithm = i / MAX_TARGETS;
		int target = i % MAX_TARGETS;
		uint64_t *timer_ms = &router->label_ms[algorithm][target];
		uint64_t links = router->rib.links[algorithm][target];
		uint64_t before = old->links[algorithm][target];

		if (links != before && (!*timer_ms || !links != !before))
			*timer_ms = world.now_ms + (links ? dcm_config_drain_ms(config)
							  : dcm_config_convergence_ms(config));
		if (is_due(timer_ms)) {
			router->labels.links[algorithm][target] = links;
			changed = true;
		}
		if (*timer_ms && (!router->next_label_ms || *timer_ms < router->next_label_ms))
			router->next_label_ms = *timer_ms;
	}
	return changed;
}

/* The first hop of the path that the route would take if its only link failed, as in TI-LFA. */
static struct hop find_backup(const struct router *router, const struct prefix *prefix)
{
	const struct entry *route = &router->routes[prefix->index];
	struct hop hops[MAX_HOPS] = { 0 };
	struct paths paths;

	if (!world.strategy->uses_backups || prefix->key.algorithm || route->count != 1)
		return hops[0];
	paths_compute(&router->view, router->index, BIT(route->hops[0].link), &paths);
	paths_first_hops(paths.links[SHORTEST][MAX_NODES + prefix->index], router->index, hops);
	return hops[0];
}

static void run_spf(struct router *router)
{
	const struct paths old = router->rib;

	paths_compute(&router->view, router->index, 0, &router->rib);
	EACH_PREFIX (prefix) {
		enum algorithm algorithm = algorithm_index(prefix->key.algorithm);
		uint64_t links = router->rib.links[algorithm][MAX_NODES + prefix->index];
		struct entry *route = &router->routes[prefix->index];

		memset(route, 0, sizeof(*route));
		route->primary_count = paths_first_hops(links, router->index, route->hops);
		route->count = route->primary_count;
		EACH_LINK (link)
			if (HAS(links, link->index))
				route->exits |= prefix->exits & BIT(link->to);
		router->backups[prefix->index] = find_backup(router, prefix);
	}
	host_routes(router);
	if (update_labels(router, &old))
		traffic_update(NULL);
}

void igp_tick(struct router *router)
{
	if (is_due(&router->originate_ms))
		originate(router);
	EACH_ROUTER (origin)
		if (is_due(&router->arrive_ms[origin->index]))
			receive(router, origin);
	if (is_due(&router->spf_ms) && !router->pseudonode)
		run_spf(router);
	if (is_due(&router->next_label_ms) && update_labels(router, &router->rib))
		traffic_update(NULL);
}
