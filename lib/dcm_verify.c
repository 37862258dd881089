// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/dcm_verify.h"

/* For each branch but the first. Eight lanes all miss one of two branches once in 128 times. */
#define FORK_LANES 8
#define MOST_LANES 32

/* A check outlives the last wish to use its detour by so many offload intervals. */
#define LINGER_INTERVALS 2

/* One that is still pending has this much longer, since it may be waiting for the budget. */
#define PENDING_LINGER_MS 30000

/* A new detour to an exit that filtered probes this recently need not wait for its own. */
#define FILTERED_MS 60000

/* Comparing every pair of checks costs too much beyond this many. */
#define MOST_COMPARED 64

struct dcm_verifier *dcm_verify_new(uint64_t seed)
{
	struct dcm_verifier *verifier = calloc(1, sizeof(*verifier));

	if (!verifier)
		return NULL;
	verifier->secret = dcm_mix(seed, seed);
	verifier->next_ms = DCM_NEVER;
	verifier->news_ms = DCM_NEVER;
	return verifier;
}

static void check_fini(struct dcm_check *check)
{
	dcm_path_fini(&check->path);
	free(check->lanes);
}

void dcm_verify_free(struct dcm_verifier *verifier)
{
	if (!verifier)
		return;
	DCM_EACH (verifier->checks, verifier->check_count, check)
		check_fini(check);
	free(verifier->checks);
	free(verifier->exits);
	free(verifier);
}

static int compare_checks(const void *key, const void *check)
{
	return dcm_compare(*(const uint64_t *)key, ((const struct dcm_check *)check)->key);
}

struct dcm_check *dcm_check_find(const struct dcm_verifier *verifier, uint64_t key)
{
	return dcm_array_find(&key, verifier->checks, verifier->check_count,
			      sizeof(*verifier->checks), compare_checks);
}

struct dcm_exit_record *dcm_check_exit(const struct dcm_verifier *verifier,
				       const struct dcm_check *check)
{
	DCM_EACH (verifier->exits, verifier->exit_count, record)
		if (record->key == check->exit_key)
			return record;
	return NULL;
}

enum dcm_reason dcm_check_failure(const struct dcm_check *check)
{
	if (check->state != DCM_CHECK_FAILED && check->state != DCM_CHECK_LOCATING)
		return DCM_REASON_NONE;
	return check->failure.too_big ? DCM_REASON_PROBE_TOO_BIG : DCM_REASON_PROBE_FAILED;
}

uint32_t dcm_check_culprit(const struct dcm_check *check)
{
	if (check->state != DCM_CHECK_FAILED || check->failure.culprit == DCM_NO_INDEX)
		return DCM_NO_INDEX;
	return check->path.links[check->failure.culprit];
}

void dcm_check_restart(struct dcm_verifier *verifier, struct dcm_check *check)
{
	for (uint16_t i = 0; i < check->lane_count; i++)
		check->lanes[i] = (struct dcm_lane){ .variant = i / check->path.hop_count,
						     .asked_ms = DCM_NEVER };
	check->state = DCM_CHECK_PENDING;
	verifier->next_ms = 0;
}

static uint64_t way_of(const struct dcm_graph *graph, uint8_t plane, const uint32_t *links,
		       size_t count)
{
	uint64_t way = plane;

	for (size_t i = 0; i < count; i++)
		way += graph->links[links[i]].key;
	return way;
}

/* The lanes for each first hop, by how many choices of next hop the routers after this one have. */
static uint32_t lanes_per_hop(const struct dcm_plane *plane, const struct dcm_path *path)
{
	uint32_t branches = 0;

	for (uint32_t i = 0; i < path->link_count; i++) {
		uint32_t node = plane->graph->links[path->links[i]].from_index;
		bool second = false;

		for (uint32_t j = 0; node != plane->self && j < i; j++)
			second |= plane->graph->links[path->links[j]].from_index == node;
		branches += second;
	}
	return branches ? DCM_MIN(branches * FORK_LANES, MOST_LANES) : 1;
}

/* Probes return by the primary path, and no larger packet than fits that is worth a check. */
static void measure(const struct dcm_engine *engine, const struct dcm_entry *entry,
		    struct dcm_check *check)
{
	const struct dcm_graph *graph = engine->planes[check->target.plane].graph;

	check->narrowest_bps = UINT64_MAX;
	check->full_bytes = engine->config.payload_mtu;
	DCM_EACH (check->path.links, check->path.link_count, index)
		if (graph->links[*index].capacity_bps)
			check->narrowest_bps = DCM_MIN(check->narrowest_bps,
						       graph->links[*index].capacity_bps);
	DCM_EACH (entry->hops, entry->hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(engine, hop->port);

		if (!port || !port->config.capacity_bps)
			continue;
		check->narrowest_bps = DCM_MIN(check->narrowest_bps, port->config.capacity_bps);
		check->full_bytes = DCM_MIN(check->full_bytes, port->config.mtu);
	}
}

/* A prefix's own label may lead beyond the exit, so its probes have a record of their own. */
static bool add_exit(struct dcm_verifier *verifier, const struct dcm_entry *entry,
		     struct dcm_check *check)
{
	struct dcm_exit_record *exits;

	check->exit_key = dcm_mix(check->target.plane, check->target.exit);
	for (size_t i = 0; entry->labelled && i < sizeof(entry->key.address); i++)
		check->exit_key = dcm_mix(check->exit_key, entry->key.address[i]);
	if (dcm_check_exit(verifier, check))
		return true;
	exits = dcm_array_grow(verifier->exits, verifier->exit_count, sizeof(*exits));
	if (!exits)
		return false;
	verifier->exits = exits;
	exits[verifier->exit_count++] = (struct dcm_exit_record){ check->exit_key, DCM_NEVER,
								  DCM_NEVER };
	return true;
}

/* Whether a check's full-size probes can show that its path carries large packets. */
static bool can_lead(const struct dcm_check *check)
{
	if (!check || check->leader)
		return false;
	return check->state == DCM_CHECK_PENDING || check->state == DCM_CHECK_VERIFIED ||
	       dcm_check_failure(check) == DCM_REASON_PROBE_TOO_BIG;
}

static uint64_t find_leader(const struct dcm_verifier *verifier, const struct dcm_check *check)
{
	DCM_EACH (verifier->checks, verifier->check_count, other)
		if (other->way == check->way && other->key != check->key && can_lead(other) &&
		    other->overhead >= check->overhead && other->full_bytes >= check->full_bytes)
			return other->key;
	return 0;
}

static struct dcm_check *add_check(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   struct dcm_check check, const struct dcm_path *path)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct dcm_check *checks = dcm_array_grow(verifier->checks, verifier->check_count,
						  sizeof(*checks));
	size_t place = verifier->check_count;

	if (!checks)
		return NULL;
	verifier->checks = checks;
	check.target.segment_count = 0;
	check.lane_count = (uint16_t)(path->hop_count *
				      lanes_per_hop(&engine->planes[check.target.plane], path));
	check.lanes = dcm_array_new(check.lane_count, sizeof(*check.lanes));
	if (!check.lanes || !dcm_path_copy(&check.path, path) ||
	    !add_exit(verifier, entry, &check)) {
		check_fini(&check);
		return NULL;
	}
	measure(engine, entry, &check);
	check.leader = find_leader(verifier, &check);
	dcm_check_restart(verifier, &check);

	for (verifier->check_count++; place && checks[place - 1].key > check.key; place--)
		checks[place] = checks[place - 1];
	checks[place] = check;
	return &checks[place];
}

static bool verifies(const struct dcm_engine *engine)
{
	return engine->host->probe && !engine->config.skip_verification;
}

/* Why a detour that has not failed takes no more traffic. */
static enum dcm_reason doubt(const struct dcm_verifier *verifier, const struct dcm_check *check)
{
	const struct dcm_exit_record *record = dcm_check_exit(verifier, check);
	bool filtered = record->filtered_ms != DCM_NEVER;

	if (check->state == DCM_CHECK_UNANSWERED)
		return filtered ? DCM_REASON_NONE : DCM_REASON_UNVERIFIED;
	if (filtered && verifier->now_ms < record->filtered_ms + FILTERED_MS)
		return DCM_REASON_NONE;
	return DCM_REASON_VERIFYING;
}

static void want(const struct dcm_engine *engine, const struct dcm_entry *entry,
		 const struct dcm_target *target, struct dcm_check *check)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct dcm_check *leader = dcm_check_find(verifier, check->leader);
	bool orphaned = check->leader && !can_lead(leader) && !dcm_check_failure(check);

	check->wanted = true;
	if (check->state == DCM_CHECK_DORMANT || !dcm_table_find(&engine->table, &check->route)) {
		check->route = entry->key;
		check->target = *target;
		check->target.segment_count = 0;
	}
	if (orphaned)
		check->leader = find_leader(verifier, check);
	else if (leader)
		leader->wanted = true;
	if (check->state == DCM_CHECK_DORMANT || (orphaned && !check->leader))
		dcm_check_restart(verifier, check);
}

static enum dcm_reason judge(const struct dcm_verifier *verifier, const struct dcm_check *check,
			     struct dcm_fit *fit)
{
	enum dcm_reason reason = DCM_REASON_VERIFYING;

	fit->unverified |= check && check->size_unknown;
	if (check && (check->state == DCM_CHECK_VERIFIED || check->state == DCM_CHECK_FAILED))
		return dcm_check_failure(check);

	/* Until a fault is located, a new plan could choose the same link again, so it waits. */
	if (check && check->state != DCM_CHECK_LOCATING)
		reason = doubt(verifier, check);
	fit->unverified = true;
	if (reason && fit->doubt != DCM_REASON_VERIFYING)
		fit->doubt = reason;
	return check ? dcm_check_failure(check) : DCM_REASON_NONE;
}

enum dcm_reason dcm_verify_tunnel(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_target *target, const struct dcm_path *path,
				  const struct dcm_tunnel *tunnel, struct dcm_fit *fit)
{
	struct dcm_verifier *verifier = engine->verifier;
	uint64_t way = way_of(engine->planes[target->plane].graph, target->plane, path->links,
			      path->link_count);
	uint64_t key = dcm_mix(dcm_mix(verifier->secret, way), tunnel->signature) | 1;
	struct dcm_check *check = dcm_check_find(verifier, key);
	const struct dcm_check *leader;
	enum dcm_reason reason;

	/* A plain LFA has no label, so its probe would turn back at the first router. */
	if (!verifies(engine) || (target->type == DCM_TARGET_BACKUP && !tunnel->ip_overhead)) {
		fit->unverified = true;
		return DCM_REASON_NONE;
	}
	if (!check && engine->pass)
		check = add_check(engine, entry,
				  (struct dcm_check){
					  .key = key,
					  .way = way,
					  .route = entry->key,
					  .destination = dcm_entry_destination(engine, entry)->key,
					  .target = *target,
					  .overhead = tunnel->ip_overhead,
					  .signature = tunnel->signature,
				  },
				  path);
	if (engine->pass && !check)
		return DCM_REASON_NO_MEMORY;
	if (engine->pass)
		want(engine, entry, target, check);

	reason = judge(verifier, check, fit);
	leader = check ? dcm_check_find(verifier, check->leader) : NULL;
	return !reason && can_lead(leader) ? judge(verifier, leader, fit) : reason;
}

/* Whether a strategy could still ask for a check's detour. Only tracked paths have a signature. */
static bool is_current(const struct dcm_engine *engine, const struct dcm_check *check)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, &check->route);

	if (!entry || !engine->active || !verifies(engine))
		return false;
	if (check->wanted)
		return true;
	return check->path.signature ==
		       dcm_entry_destination(engine, entry)->detour.path.signature &&
	       dcm_check_has_tunnel(engine, check);
}

/* Returns whether the check stays. */
static bool age(const struct dcm_engine *engine, struct dcm_check *check, uint64_t now_ms)
{
	uint64_t linger_ms = LINGER_INTERVALS * (uint64_t)dcm_config_interval_ms(&engine->config) +
			     (check->state == DCM_CHECK_PENDING ? PENDING_LINGER_MS : 0);

	if (!is_current(engine, check))
		return false;
	if (check->wanted)
		check->wanted_ms = now_ms;
	check->wanted = false;
	if (dcm_check_failure(check) || now_ms < check->wanted_ms + linger_ms)
		return true;
	check->state = DCM_CHECK_DORMANT;
	return check->failures > 0;
}

uint32_t dcm_check_common_links(const struct dcm_engine *engine, const struct dcm_check *a,
				const struct dcm_check *b)
{
	const struct dcm_link *a_links = engine->planes[a->target.plane].graph->links;
	const struct dcm_link *b_links = engine->planes[b->target.plane].graph->links;
	uint32_t count = 0;

	DCM_EACH (a->path.links, a->path.link_count, i)
		DCM_EACH (b->path.links, b->path.link_count, j)
			count += a_links[*i].key == b_links[*j].key;
	return count;
}

static bool covers(const struct dcm_engine *engine, const struct dcm_check *a,
		   const struct dcm_check *b)
{
	return a != b && a->state == DCM_CHECK_VERIFIED && !a->leader && !a->covered &&
	       !a->size_unknown && a->overhead >= b->overhead && a->full_bytes >= b->full_bytes &&
	       dcm_check_common_links(engine, a, b) >= b->path.link_count;
}

/* One path often lies within a longer one, or serves both address families. */
static void find_covered(const struct dcm_engine *engine)
{
	const struct dcm_verifier *verifier = engine->verifier;
	size_t leaders = 0;

	DCM_EACH (verifier->checks, verifier->check_count, check) {
		check->covered = false;
		leaders += !check->leader;
	}
	DCM_EACH (verifier->checks, verifier->check_count, check) {
		if (check->leader || leaders > MOST_COMPARED)
			continue;
		DCM_EACH (verifier->checks, verifier->check_count, other)
			check->covered = check->covered || covers(engine, other, check);
	}
}

void dcm_verify_sweep(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_verifier *verifier = engine->verifier;
	size_t kept = 0;

	verifier->now_ms = now_ms;
	DCM_EACH (verifier->checks, verifier->check_count, check) {
		if (age(engine, check, now_ms))
			verifier->checks[kept++] = *check;
		else
			check_fini(check);
	}
	verifier->check_count = kept;
	if (!kept)
		verifier->next_ms = DCM_NEVER;
	find_covered(engine);
	if (!verifies(engine))
		verifier->exit_count = 0;
}

static bool remap(struct dcm_path *path, const struct dcm_graph *old, const struct dcm_graph *graph)
{
	DCM_EACH (path->links, path->link_count, index) {
		const struct dcm_link *link =
			graph ? dcm_graph_find_link(graph, &old->links[*index]) : NULL;

		if (!link)
			return false;
		*index = (uint32_t)(link - graph->links);
	}
	return true;
}

void dcm_verify_remap(struct dcm_engine *engine, uint8_t plane, const struct dcm_graph *old)
{
	struct dcm_verifier *verifier = engine->verifier;
	size_t kept = 0;

	DCM_EACH (verifier->checks, verifier->check_count, check) {
		if (check->target.plane != plane ||
		    remap(&check->path, old, engine->planes[plane].graph))
			verifier->checks[kept++] = *check;
		else
			check_fini(check);
	}
	verifier->check_count = kept;
}

void dcm_verify_forgive(struct dcm_engine *engine)
{
	struct dcm_verifier *verifier = engine->verifier;

	DCM_EACH (verifier->checks, verifier->check_count, check) {
		check->failures = 0;
		check->failure.until_ms = 0;
		if (check->state == DCM_CHECK_UNANSWERED)
			dcm_check_restart(verifier, check);
	}
	DCM_EACH (verifier->exits, verifier->exit_count, record)
		*record = (struct dcm_exit_record){ record->key, DCM_NEVER, DCM_NEVER };
}

enum dcm_reason dcm_verify_trail(const struct dcm_engine *engine, uint8_t plane,
				 const struct dcm_trail *trail)
{
	uint64_t way = way_of(engine->planes[plane].graph, plane, trail->links, trail->link_count);

	DCM_EACH (engine->verifier->checks, engine->verifier->check_count, check)
		if (check->way == way && dcm_check_failure(check))
			return dcm_check_failure(check);
	return DCM_REASON_NONE;
}

enum dcm_reason dcm_verify_destination(const struct dcm_engine *engine, uint64_t destination)
{
	DCM_EACH (engine->verifier->checks, engine->verifier->check_count, check)
		if (check->destination == destination && dcm_check_failure(check))
			return dcm_check_failure(check);
	return DCM_REASON_NONE;
}
