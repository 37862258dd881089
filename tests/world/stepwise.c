// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules of the draft's own strategy: small steps onto the OFA. */
#include "tests/world/world.h"

/* Weights are whole, and a load is measured a little late. */
#define STEP_TOLERANCE 1.15

static void configure(struct dcm_config *config)
{
	config->via[0] = algorithm_number(OFA);
}

static uint64_t detour(const struct router *router, const struct entry *entry)
{
	return router->known.links[entry->ofa][entry->target];
}

static bool excludes_congestion(enum algorithm algorithm)
{
	return HAS(world.applied_definitions[algorithm].exclude, CONGESTION_BIT);
}

static void check_step(const struct router *router, const struct prefix *prefix,
		       const struct link *relieved, const struct entry *entry)
{
	const struct dcm_config *config = &router->applied.config;
	uint64_t settled_ms = world.now_ms - dcm_config_convergence_ms(config);

	REQUIRE(algorithm_number(entry->ofa) == config->via[prefix->key.algorithm], router,
		"section 5: traffic must use the OFA of its own algorithm");
	REQUIRE(excludes_congestion(entry->ofa), router,
		"section 11.1: the OFA must exclude the Congestion affinity");
	REQUIRE(!excludes_congestion(algorithm_index(prefix->key.algorithm)), router,
		"section 11.1: an OFA must not be offloaded");
	REQUIRE(relieved->marked_ms && relieved->marked_ms <= settled_ms, router,
		"promise 1: a step must wait until all have acted on the Congestion affinity");
	REQUIRE(router->known_ms[entry->ofa][entry->target] <= settled_ms, router,
		"promise 1: a step must wait until all have the new path");

	EACH_LINK (link) {
		bool high = HAS(router->view.links[link->index].affinity,
				config->high_utilization_bit) ||
			    (link->from == router->index && link->signal.high_utilization);

		REQUIRE(!high || !HAS(detour(router, entry), link->index), router,
			"section 7: no more traffic may go onto a High Utilization link");
	}
}

static void check_rise(const struct router *router, const struct link *link, double percent)
{
	if (HAS(router->sent_restoring, link->index))
		REQUIRE(link_percent(link) <= link_thresholds(link)->non_congestion + 1, router,
			"section 7: restoration must cease at the non-congestion threshold");
	REQUIRE(router->sent_coarse ||
			percent <= router->applied.config.step_percent * STEP_TOLERANCE,
		router, "section 7: a step must be `step` percent of each link at most");
}

const struct strategy stepwise = {
	.name = "stepwise",
	.configure = configure,
	.detour = detour,
	.check_step = check_step,
	.check_rise = check_rise,
};
