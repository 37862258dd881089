// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules that hold whatever the strategy: the draft's, by section, and the promises of
 * docs/architecture.md, by number. They see the true loads and each router's own database.
 */
#include "tests/world/world.h"

/* For whole packets and whole weights. */
#define MARGIN_PERCENT 0.5

/* Rounding the weights of one ECMP member shifts the others by less than this. */
#define ROUNDING_SLOTS 0.45

/* How long smoothing may put off what the draft demands, with the default weights. */
#define SET_SAMPLES   10
#define CLEAR_SAMPLES 40

/* Section 11.1: clearing is cautious, so it takes this many samples more than setting does. */
#define CAUTION_SAMPLES 3

static const struct router *owner(const struct link *link)
{
	return &world.routers[link->from];
}

const struct dcm_thresholds *link_thresholds(const struct link *link)
{
	return link->thresholds.congestion ? &link->thresholds
					   : &owner(link)->applied.config.thresholds;
}

/* Of the latest samples. One that the history has lost counts as either. */
static int count_above(const struct link *link, int samples, double percent)
{
	int count = 0;

	for (int i = 0; i < samples; i++)
		count += i >= link->history_count || link->history[i] >= percent - MARGIN_PERCENT;
	return count;
}

static int count_below(const struct link *link, int samples, double percent)
{
	int count = 0;

	for (int i = 0; i < samples; i++)
		count += i >= link->history_count || link->history[i] <= percent + MARGIN_PERCENT;
	return count;
}

static int spike_samples(const struct link *link)
{
	return (int)owner(link)->applied.config.smoothing.spike_samples;
}

/* For longer than a spike. */
static bool was_above(const struct link *link, double percent)
{
	return count_above(link, 2 * spike_samples(link) + 1, percent) > spike_samples(link);
}

static bool was_below(const struct link *link, double percent, int longer)
{
	return count_below(link, 2 * spike_samples(link) + 1 + longer, percent) >
	       spike_samples(link) + longer / 2;
}

/* The part of one primary hop's traffic that is in a slot. */
static double slot_share(const struct prefix *prefix, const struct entry *entry)
{
	return (double)entry->primary_count /
	       (prefix->key.ip_version == 6 ? DCM_SLOTS_IPV6 : DCM_SLOTS_IPV4);
}

static bool is_offloaded_in(const struct entry *entries, const struct link *link)
{
	EACH_PREFIX (prefix) {
		const struct entry *entry = &entries[prefix->index];

		if (entry_moved(entry, link) > ROUNDING_SLOTS * slot_share(prefix, entry))
			return true;
	}
	return false;
}

bool is_offloaded(const struct link *link)
{
	return is_offloaded_in(owner(link)->programmed, link);
}

bool is_excused(const struct router *router)
{
	return router->excused_ms == world.now_ms || world.short_of_memory;
}

void rules_learn(struct router *router)
{
	uint64_t congested = 0;
	struct paths paths;

	EACH_LINK (link)
		if (link->from == router->index && link->signal.congested)
			congested |= BIT(link->index);
	paths_compute(&router->view, router->index, congested, &paths);
	for (int algorithm = 0; algorithm < ALGORITHMS; algorithm++)
		for (int target = 0; target < MAX_TARGETS; target++)
			if (paths.links[algorithm][target] !=
			    router->known.links[algorithm][target])
				router->known_ms[algorithm][target] = world.now_ms;
	router->known = paths;
}

void rules_sample(struct link *link, double percent)
{
	if (link->unsampled || !link->up || !link->signal.capacity_bps) {
		link->history_count = 0;
		link->raised_ms[MAX_NODES] = world.now_ms;
	}
	if (link->unsampled || !link->up)
		return;
	memmove(link->history + 1, link->history, sizeof(link->history) - sizeof(double));
	link->history[0] = percent;
	link->history_count = DCM_MIN(link->history_count + 1, LOAD_HISTORY);
	link->sampled_ms = world.now_ms;
	link->restorable |= was_below(link, link_thresholds(link)->restore, 0);
}

void rules_signal(const struct link *link, const struct dcm_signal *signal)
{
	const struct dcm_thresholds *thresholds = link_thresholds(link);
	const struct router *router = owner(link);
	const struct dcm_signal *old = &link->signal;

	if (old->congested && !signal->congested && link->up && router->input.runs_dcm)
		REQUIRE(!is_offloaded_in(router->fib, link), router,
			"promise 1: Congestion must stand until the offload has left the FIB");
	if (!signal->capacity_bps || is_excused(router))
		return;
	REQUIRE(signal->capacity_bps == link->capacity_bps && !link->speed_unknown, router,
		"the true capacity must be advertised");
	if (signal->congested && !old->congested)
		REQUIRE(was_above(link, thresholds->congestion), router,
			"section 6: Congestion needs more than a spike at its threshold");
	if (signal->high_utilization && !old->high_utilization)
		REQUIRE(was_above(link, thresholds->high_utilization), router,
			"section 6: High Utilization needs more than a spike at its threshold");
	if (!signal->congested && old->congested)
		REQUIRE(was_below(link, thresholds->non_congestion, 2 * CAUTION_SAMPLES) &&
				!is_offloaded(link),
			router, "section 11.1: Congestion must stay while the link needs it");
	if (!signal->high_utilization && old->high_utilization)
		REQUIRE(was_below(link, thresholds->low_utilization, 2 * CAUTION_SAMPLES), router,
			"section 11.1: High Utilization must stay until the load is low");
}

static bool stayed_above(const struct link *link, double percent)
{
	return !count_below(link, SET_SAMPLES + spike_samples(link), percent);
}

static bool stayed_below(const struct link *link, double percent)
{
	return !count_above(link, CLEAR_SAMPLES, percent - 1);
}

void rules_after_sample(struct link *link)
{
	const struct dcm_thresholds *thresholds = link_thresholds(link);
	const struct router *router = owner(link);
	const struct dcm_signal *signal = &link->signal;
	const struct dcm_config *config = &router->applied.config;

	link->idle_samples = is_offloaded(link) ? 0 : link->idle_samples + 1;
	REQUIRE(link->idle_samples || signal->congested, router,
		"section 7: only a congested link may have traffic offloaded");
	if (world.now_ms > link->sampled_ms + 8 * (uint64_t)config->sample_interval_ms + 1000 &&
	    !router->sent_ms && !link->no_detour)
		REQUIRE(!signal->capacity_bps && !signal->congested && !signal->high_utilization,
			router, "promise 3: a link with stale samples must signal nothing");
	if (!signal->capacity_bps)
		return;

	REQUIRE(signal->congested || !stayed_above(link, thresholds->congestion), router,
		"section 11.1: Congestion must be advertised above its threshold");
	REQUIRE(signal->high_utilization || !stayed_above(link, thresholds->high_utilization),
		router, "section 11.1: High Utilization must be advertised above its threshold");
	REQUIRE(!signal->congested || link->idle_samples < CLEAR_SAMPLES ||
			!stayed_below(link, thresholds->non_congestion),
		router, "section 11.1: Congestion must clear once nothing is offloaded");
	REQUIRE(!signal->high_utilization || !stayed_below(link, thresholds->low_utilization),
		router, "section 11.1: High Utilization must clear at a low load");
}

static bool has_way_back(const struct view *view, const struct link *link)
{
	EACH_LINK (back)
		if (back->from == link->to && back->to == link->from &&
		    view->links[back->index].metric)
			return true;
	return false;
}

/* Of the links from one router to another, those that are drained or closed to detours. */
static int count_closed(const struct view *view, int from, int to)
{
	int count = 0;

	EACH_LINK (link) {
		const struct advert *advert = &view->links[link->index];

		count += link->from == from && link->to == to &&
			 (advert->drained ||
			  (!advert->capacity_bps && HAS(advert->affinity, CONGESTION_BIT)));
	}
	return count;
}

bool is_high(const struct router *router, const struct link *link)
{
	return HAS(router->view.links[link->index].affinity,
		   router->applied.config.high_utilization_bit) ||
	       (link->from == router->index && link->signal.high_utilization);
}

const char *path_fault(const struct router *router, const struct prefix *prefix, uint64_t path)
{
	const struct view *view = &router->view;

	if (!path)
		return "section 7: an offload needs a path";
	EACH_LINK (link) {
		const struct advert *advert = &view->links[link->index];
		bool own = link->from == router->index;

		if (!HAS(path, link->index))
			continue;
		if (HAS(advert->affinity, CONGESTION_BIT) || (own && link->signal.congested))
			return "section 4: offloaded traffic must avoid congested links";
		if (own && !link->signal.capacity_bps)
			return "promise 3: a detour must leave by a link that is watched";
		if (!owner(link)->pseudonode && !advert->capacity_bps &&
		    !world.strategy->uses_backups)
			return "promise 3: every link of a detour must be watched";
		if (advert->drained || count_closed(view, link->to, link->from) >
					       count_closed(view, link->from, link->to))
			return "a detour must cross no link that is drained or closed, at either end";
		if (!own && view->nodes[link->from].overloaded)
			return "a detour must not cross an overloaded router";
		if (!has_way_back(view, link))
			return "promise 3: a detour must have no one-way link";
		if (!paths_admit(view, algorithm_index(prefix->key.algorithm), link))
			return "section 5: a detour must keep to its algorithm's constraints";
	}
	return NULL;
}

static bool same_route(const struct prefix *prefix, const struct entry *a, const struct entry *b)
{
	return a->primary_count == b->primary_count &&
	       same_hops(a->hops, b->hops, a->primary_count) &&
	       (prefix->own_sid || a->exits == b->exits);
}

bool loses_probes(uint64_t path)
{
	EACH_LINK (link)
		if (HAS(path, link->index) && link->broken_ms &&
		    world.now_ms < link->broken_ms + 200)
			return true;
	return false;
}

/* Section 9: nothing else, and so no High Utilization, ends an offload at once. */
static bool may_end(const struct router *router, const struct prefix *prefix,
		    const struct link *link)
{
	const struct entry *old = &router->programmed[prefix->index];

	return is_split(old) &&
	       (is_excused(router) || !link->signal.capacity_bps || link->no_offload ||
		router->applied.label_fault || HAS(router->applied.denied, prefix->index) ||
		path_fault(router, prefix, world.strategy->detour(router, old)) ||
		loses_probes(world.strategy->detour(router, old)) ||
		world.strategy->lost_path(router, prefix) ||
		world.strategy->may_end(router, prefix));
}

/* Section 10. The engine may count more changes than these, which ended an offload. */
static void count_path_change(const struct router *router, struct offload_record *record)
{
	const struct dcm_damping_config *config = &router->applied.config.damping;
	uint64_t oldest_ms;

	memmove(record->changes_ms + 1, record->changes_ms,
		sizeof(record->changes_ms) - sizeof(uint64_t));
	record->changes_ms[0] = world.now_ms;
	oldest_ms = record->changes_ms[config->changes];
	if (oldest_ms && world.now_ms - oldest_ms < config->window_s * 1000ULL)
		record->suppressed_until_ms = world.now_ms + config->hold_s * 1000ULL;
}

static void check_pace(struct router *router, const struct link *link)
{
	uint64_t since_ms = world.now_ms - router->stepped_ms;

	REQUIRE(!router->applied.paused && !link->paused, router, "a pause must stop the steps");
	REQUIRE(!world.strategy->paced || !since_ms || !router->stepped_ms ||
			since_ms >= dcm_config_interval_ms(&router->applied.config),
		router, "section 11.2: steps must be an offload interval apart");
	REQUIRE(!router->sent_ms || router->sent_ms == world.now_ms || router->sent_other, router,
		"a step must wait until the last one is in the FIB");
	router->stepped_ms = world.now_ms;
}

static void check_step_away(struct router *router, const struct prefix *prefix, struct link *link,
			    const struct entry *entry)
{
	uint32_t threshold = link_thresholds(link)->non_congestion;
	/* A strategy that moves at once cannot wait for the spike filter. */
	bool needed = world.strategy->paced ? was_above(link, threshold)
					    : count_above(link, SET_SAMPLES, threshold) > 0;

	REQUIRE(link->signal.congested && !link->no_offload, router,
		"section 7: only a congested link may have traffic offloaded");
	REQUIRE(needed || world.strategy->rebalances, router,
		"section 7: offloading must cease below the non-congestion threshold");
	REQUIRE(!HAS(router->applied.denied, prefix->index), router,
		"section 7: a filtered prefix must not move");
	REQUIRE(world.now_ms >= router->offloads[prefix->index].suppressed_until_ms ||
			world.short_of_memory,
		router, "section 10: a prefix whose path keeps changing must be suppressed");
	check_pace(router, link);
	world.strategy->check_step(router, prefix, link, entry);
	link->restorable = false;
}

static void check_step_back(struct router *router, const struct link *link)
{
	REQUIRE((link->restorable && was_below(link, link_thresholds(link)->non_congestion, 0)) ||
			world.strategy->rebalances,
		router,
		"section 7: an offload must stay until the link falls to the restore threshold");
	check_pace(router, link);
	router->sent_restoring |= BIT(link->index);
}

static void check_change(struct router *router, const struct prefix *prefix,
			 const struct entry *old, const struct entry *entry)
{
	for (int i = 0; i < entry->primary_count; i++) {
		struct link *link = &world.links[entry->hops[i].link];
		double slots = (entry_moved(entry, link) - entry_moved(old, link)) /
			       slot_share(prefix, entry);

		if (slots < ROUNDING_SLOTS && slots > -ROUNDING_SLOTS)
			continue;
		router->sent_coarse |= slots < 1.5 && slots > -1.5;
		if (slots > 0)
			check_step_away(router, prefix, link, entry);
		else if (may_end(router, prefix, link))
			router->sent_other = true;
		else
			check_step_back(router, link);
	}
}

/* An OFA is left out, since a fork may hide a link from the probes for a while. */
static void check_verified(const struct router *router, const struct prefix *prefix,
			   const struct entry *entry)
{
	const struct entry *old = &router->programmed[prefix->index];
	uint64_t new_links = 0;

	for (int i = entry->primary_count; i < entry->count; i++)
		new_links |= entry->hops[i].path;
	for (int i = old->primary_count; i < old->count; i++)
		new_links &= ~old->hops[i].path;
	EACH_LINK (link)
		REQUIRE(!HAS(new_links, link->index) || !link->broken ||
				world.now_ms < link->sound_ms + 1000 ||
				router->applied.config.skip_verification,
			router, "promise 1: a path that was broken beforehand must not be used");
}

static void check_srv6(const struct router *router, const struct entry *entry)
{
	for (int i = 0; i < entry->count; i++) {
		const struct hop *hop = &entry->hops[i];
		int sids = hop->path ? srv6_path_sids(hop->path) : 1;

		if (i < entry->primary_count)
			REQUIRE(hop->weight, router,
				"SRv6: recursive routes need a plain next hop");
		else if (sids)
			REQUIRE(router->applied.config.payload_mtu + srv6_bytes(sids) <=
					world.links[hop->link].mtu,
				router,
				"SRv6: a full-size packet and its header must fit the first link");
	}
}

static void check_offload(const struct router *router, const struct prefix *prefix,
			  const struct entry *entry)
{
	const struct dcm_config *config = &router->applied.config;
	const char *fault = path_fault(router, prefix, world.strategy->detour(router, entry));

	REQUIRE(!fault, router, fault);
	REQUIRE(!config->dry_run, router, "a dry run must change no route");
	REQUIRE(!router->applied.label_fault, router, "promise 3: an offload needs its labels");
	for (int i = 0; i < entry->primary_count; i++)
		REQUIRE(100 * entry_moved(entry, &world.links[entry->hops[i].link]) <=
				config->max_offload_percent + MARGIN_PERCENT,
			router, "no more than max-offload may move");
	for (int i = entry->primary_count; i < entry->count; i++)
		REQUIRE(entry->hops[i].weight, router, "a detour must have a weight");
	if (uses_srv6(router))
		check_srv6(router, entry);
	check_verified(router, prefix, entry);
	world.strategy->check_entry(router, prefix, entry);
}

static bool same_buckets(const struct entry *a, const struct entry *b)
{
	for (int i = 0; i < a->primary_count; i++)
		if (a->hops[i].buckets != b->hops[i].buckets)
			return false;
	return true;
}

/* An IP route that uses a flow table follows it without being sent again. */
static bool follows_table(const struct prefix *prefix, const struct entry *entry)
{
	return is_rebalanced(entry) && !is_split(entry) && !prefix->labelled;
}

static void require_program(struct router *router, const struct prefix *prefix)
{
	if (HAS(router->asked, prefix->index))
		return;
	REQUIRE(router->applied.batch, router,
		"promise 4: every change of a split must be programmed");
	router->owed |= BIT(prefix->index);
	world.deferred_routes++;
}

void rules_entry(struct router *router, const struct prefix *prefix, const struct entry *entry)
{
	struct offload_record *record = &router->offloads[prefix->index];
	const struct entry *old = &router->programmed[prefix->index];

	if (!entry->count)
		memset(record, 0, sizeof(*record));
	if (is_rebalanced(entry))
		tables_check_entry(router, prefix, entry);
	if (is_split(entry))
		check_offload(router, prefix, entry);
	if (is_split(old) && world.strategy->lost_path(router, prefix))
		count_path_change(router, record);

	if (!same_route(prefix, old, entry)) {
		REQUIRE(!is_split(entry), router, "a new primary route must start with no offload");
		router->sent_other = true;
	} else if (memcmp(old->hops, entry->hops, sizeof(old->hops)) != 0) {
		if (!follows_table(prefix, old) || !follows_table(prefix, entry))
			require_program(router, prefix);
		router->sent_other |= !same_buckets(old, entry);
		check_change(router, prefix, old, entry);
	}
	record->path = is_split(entry) ? world.strategy->detour(router, entry) : 0;
}

/* Whether the router has had time to learn of all that others added to a link. */
static bool is_quiet(const struct router *router, const struct link *link)
{
	const struct dcm_config *config = &router->applied.config;
	uint64_t quiet_ms = dcm_config_derived_interval_ms(config) +
			    SET_SAMPLES * (uint64_t)config->sample_interval_ms;

	for (int cause = 0; cause <= MAX_NODES; cause++)
		if (cause != router->index && world.now_ms < link->raised_ms[cause] + quiet_ms)
			return false;
	return true;
}

void rules_rise(const struct router *stepper, const struct link *link, double percent)
{
	const struct dcm_thresholds *thresholds = link_thresholds(link);
	bool restored = HAS(stepper->sent_restoring, link->index);
	double unknown = 0;

	/* Restored traffic goes where the IGP sends it, and an elephant moves whole. */
	if ((stepper->sent_restoring && !restored) || !is_quiet(stepper, link))
		return;
	if (100 * percent < MARGIN_PERCENT * link_percent(link))
		return;
	EACH_FLOW (flow)
		if (flow->elephant && flow->gbps > 0)
			return;
	EACH_LINK (own)
		if (own->from == stepper->index && own->signal.congested && !is_quiet(stepper, own))
			return;
	/* docs/rebalancing.md states this limit of `optimal`. */
	if (world.strategy->rebalances && tables_are_contended(stepper))
		return;

	world.judged_rises++;
	if (world.strategy->unknown)
		unknown = world.strategy->unknown(stepper, link);
	REQUIRE(link_percent(link) - unknown < thresholds->congestion, stepper,
		"section 4, promise 2: a step must not congest a link");
	world.strategy->check_rise(stepper, link, percent);
}
