// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/verify/dcm_verify.h"

/* For each branch but the first. Eight flows all miss one of two branches once in 128 times. */
#define FORK_FLOWS 8
#define MOST_FLOWS 32

/* A session outlives the last wish to use its detour by so many offload intervals. */
#define LINGER_INTERVALS 2

/* One that is still pending has this much longer, since it may be waiting for the budget. */
#define PENDING_LINGER_MS 30000

/* A new detour to an exit that filtered probes this recently need not wait for its own. */
#define FILTERED_MS 60000

/* Comparing every pair of sessions costs too much beyond this many. */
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

static void session_fini(struct dcm_session *session)
{
	dcm_path_fini(&session->path);
	free(session->flows);
}

void dcm_verify_free(struct dcm_verifier *verifier)
{
	if (!verifier)
		return;
	DCM_EACH (verifier->sessions, verifier->session_count, session)
		session_fini(session);
	free(verifier->sessions);
	free(verifier->exits);
	free(verifier);
}

static int compare_sessions(const void *key, const void *session)
{
	return dcm_compare(*(const uint64_t *)key, ((const struct dcm_session *)session)->key);
}

struct dcm_session *dcm_session_find(const struct dcm_verifier *verifier, uint64_t key)
{
	return dcm_array_find(&key, verifier->sessions, verifier->session_count,
			      sizeof(*verifier->sessions), compare_sessions);
}

struct dcm_exit_record *dcm_session_exit(const struct dcm_verifier *verifier,
					 const struct dcm_session *session)
{
	DCM_EACH (verifier->exits, verifier->exit_count, record)
		if (record->key == session->exit_key)
			return record;
	return NULL;
}

enum dcm_reason dcm_session_failure(const struct dcm_session *session)
{
	if (session->state != DCM_SESSION_FAILED && session->state != DCM_SESSION_LOCATING)
		return DCM_REASON_NONE;
	return session->failure.too_big ? DCM_REASON_PROBE_TOO_BIG : DCM_REASON_PROBE_FAILED;
}

uint32_t dcm_session_culprit(const struct dcm_session *session)
{
	if (session->state != DCM_SESSION_FAILED || session->failure.culprit == DCM_NO_INDEX)
		return DCM_NO_INDEX;
	return session->path.links[session->failure.culprit];
}

void dcm_session_restart(struct dcm_verifier *verifier, struct dcm_session *session)
{
	for (uint16_t i = 0; i < session->flow_count; i++)
		session->flows[i] = (struct dcm_probe_flow){ .variant = i / session->path.hop_count,
							     .asked_ms = DCM_NEVER };
	session->state = DCM_SESSION_PENDING;
	verifier->next_ms = 0;
}

static uint64_t path_key_of(const struct dcm_graph *graph, uint8_t topology, const uint32_t *links,
			    size_t count)
{
	uint64_t path_key = topology;

	for (size_t i = 0; i < count; i++)
		path_key += graph->links[links[i]].key;
	return path_key;
}

/* The flows for each first hop, by how many choices of next hop the routers after this one have. */
static uint32_t flows_per_hop(const struct dcm_topology *topology, const struct dcm_path *path)
{
	uint32_t branches = 0;

	for (uint32_t i = 0; i < path->link_count; i++) {
		uint32_t node = topology->graph->links[path->links[i]].from_index;
		bool second = false;

		for (uint32_t j = 0; node != topology->self && j < i; j++)
			second |= topology->graph->links[path->links[j]].from_index == node;
		branches += second;
	}
	return branches ? DCM_MIN(branches * FORK_FLOWS, MOST_FLOWS) : 1;
}

/* Probes return by the primary path, and no larger packet than fits that is worth a session. */
static void measure(const struct dcm_engine *engine, const struct dcm_entry *entry,
		    struct dcm_session *session)
{
	const struct dcm_graph *graph = engine->topologies[session->target.topology].graph;

	session->narrowest_bps = UINT64_MAX;
	session->full_bytes = engine->config.payload_mtu;
	DCM_EACH (session->path.links, session->path.link_count, index)
		if (graph->links[*index].capacity_bps)
			session->narrowest_bps = DCM_MIN(session->narrowest_bps,
							 graph->links[*index].capacity_bps);
	DCM_EACH (entry->hops, entry->hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(engine, hop->port);

		if (!port || !port->config.capacity_bps)
			continue;
		session->narrowest_bps = DCM_MIN(session->narrowest_bps, port->config.capacity_bps);
		session->full_bytes = DCM_MIN(session->full_bytes, port->config.mtu);
	}
}

/* A prefix's own label may lead beyond the exit, so its probes have a record of their own. */
static bool add_exit(struct dcm_verifier *verifier, const struct dcm_entry *entry,
		     struct dcm_session *session)
{
	struct dcm_exit_record *exits;

	session->exit_key = dcm_mix(session->target.topology, session->target.exit);
	for (size_t i = 0; entry->labelled && i < sizeof(entry->key.address); i++)
		session->exit_key = dcm_mix(session->exit_key, entry->key.address[i]);
	if (dcm_session_exit(verifier, session))
		return true;
	exits = dcm_array_grow(verifier->exits, verifier->exit_count, sizeof(*exits));
	if (!exits)
		return false;
	verifier->exits = exits;
	exits[verifier->exit_count++] = (struct dcm_exit_record){ session->exit_key, DCM_NEVER,
								  DCM_NEVER };
	return true;
}

/* Whether a session's full-size probes can show that its path carries large packets. */
static bool can_lead(const struct dcm_session *session)
{
	if (!session || session->leader)
		return false;
	return session->state == DCM_SESSION_PENDING || session->state == DCM_SESSION_VERIFIED ||
	       dcm_session_failure(session) == DCM_REASON_PROBE_TOO_BIG;
}

static uint64_t find_leader(const struct dcm_verifier *verifier, const struct dcm_session *session)
{
	DCM_EACH (verifier->sessions, verifier->session_count, other)
		if (other->path_key == session->path_key && other->key != session->key &&
		    can_lead(other) && other->overhead >= session->overhead &&
		    other->full_bytes >= session->full_bytes)
			return other->key;
	return 0;
}

static struct dcm_session *add_session(const struct dcm_engine *engine,
				       const struct dcm_entry *entry, struct dcm_session session,
				       const struct dcm_path *path)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct dcm_session *sessions = dcm_array_grow(verifier->sessions, verifier->session_count,
						      sizeof(*sessions));
	size_t place = verifier->session_count;

	if (!sessions)
		return NULL;
	verifier->sessions = sessions;
	session.target.segment_count = 0;
	session.flow_count =
		(uint16_t)(path->hop_count *
			   flows_per_hop(&engine->topologies[session.target.topology], path));
	session.flows = dcm_array_new(session.flow_count, sizeof(*session.flows));
	if (!session.flows || !dcm_path_copy(&session.path, path) ||
	    !add_exit(verifier, entry, &session)) {
		session_fini(&session);
		return NULL;
	}
	measure(engine, entry, &session);
	session.leader = find_leader(verifier, &session);
	dcm_session_restart(verifier, &session);

	for (verifier->session_count++; place && sessions[place - 1].key > session.key; place--)
		sessions[place] = sessions[place - 1];
	sessions[place] = session;
	return &sessions[place];
}

static bool verifies(const struct dcm_engine *engine)
{
	return engine->host->probe && !engine->config.skip_verification;
}

/* Why a detour that has not failed takes no more traffic. */
static enum dcm_reason freeze_reason(const struct dcm_verifier *verifier,
				     const struct dcm_session *session)
{
	const struct dcm_exit_record *record = dcm_session_exit(verifier, session);
	bool filtered = record->filtered_ms != DCM_NEVER;

	if (session->state == DCM_SESSION_UNANSWERED)
		return filtered ? DCM_REASON_NONE : DCM_REASON_UNVERIFIED;
	if (filtered && verifier->now_ms < record->filtered_ms + FILTERED_MS)
		return DCM_REASON_NONE;
	return DCM_REASON_VERIFYING;
}

static void want(const struct dcm_engine *engine, const struct dcm_entry *entry,
		 const struct dcm_target *target, struct dcm_session *session)
{
	struct dcm_verifier *verifier = engine->verifier;
	struct dcm_session *leader = dcm_session_find(verifier, session->leader);
	bool orphaned = session->leader && !can_lead(leader) && !dcm_session_failure(session);

	session->wanted = true;
	if (session->state == DCM_SESSION_DORMANT ||
	    !dcm_table_find(&engine->table, &session->route)) {
		session->route = entry->key;
		session->target = *target;
		session->target.segment_count = 0;
	}
	if (orphaned)
		session->leader = find_leader(verifier, session);
	else if (leader)
		leader->wanted = true;
	if (session->state == DCM_SESSION_DORMANT || (orphaned && !session->leader))
		dcm_session_restart(verifier, session);
}

static enum dcm_reason judge(const struct dcm_verifier *verifier, const struct dcm_session *session,
			     struct dcm_tunnel_check *check)
{
	enum dcm_reason reason = DCM_REASON_VERIFYING;

	check->unverified |= session && session->size_unknown;
	if (session &&
	    (session->state == DCM_SESSION_VERIFIED || session->state == DCM_SESSION_FAILED))
		return dcm_session_failure(session);

	/* Until a fault is located, a new plan could choose the same link again, so it waits. */
	if (session && session->state != DCM_SESSION_LOCATING)
		reason = freeze_reason(verifier, session);
	check->unverified = true;
	if (reason && check->freeze_reason != DCM_REASON_VERIFYING)
		check->freeze_reason = reason;
	return session ? dcm_session_failure(session) : DCM_REASON_NONE;
}

enum dcm_reason dcm_verify_tunnel(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_target *target, const struct dcm_path *path,
				  const struct dcm_tunnel *tunnel, struct dcm_tunnel_check *check)
{
	struct dcm_verifier *verifier = engine->verifier;
	uint64_t path_key = path_key_of(engine->topologies[target->topology].graph,
					target->topology, path->links, path->link_count);
	uint64_t key = dcm_mix(dcm_mix(verifier->secret, path_key), tunnel->signature) | 1;
	struct dcm_session *session = dcm_session_find(verifier, key);
	const struct dcm_session *leader;
	enum dcm_reason reason;

	/* A plain LFA has no label, so its probe would turn back at the first router. */
	if (!verifies(engine) || (target->type == DCM_TARGET_BACKUP && !tunnel->ip_overhead)) {
		check->unverified = true;
		return DCM_REASON_NONE;
	}
	if (!session && engine->pass)
		session = add_session(
			engine, entry,
			(struct dcm_session){
				.key = key,
				.path_key = path_key,
				.route = entry->key,
				.destination = dcm_entry_destination(engine, entry)->key,
				.target = *target,
				.overhead = tunnel->ip_overhead,
				.signature = tunnel->signature,
			},
			path);
	if (engine->pass && !session)
		return DCM_REASON_NO_MEMORY;
	if (engine->pass)
		want(engine, entry, target, session);

	reason = judge(verifier, session, check);
	leader = session ? dcm_session_find(verifier, session->leader) : NULL;
	return !reason && can_lead(leader) ? judge(verifier, leader, check) : reason;
}

/* Whether a strategy could still ask for a session's detour. Only tracked paths have a signature. */
static bool is_current(const struct dcm_engine *engine, const struct dcm_session *session)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, &session->route);

	if (!entry || !engine->active || !verifies(engine))
		return false;
	if (session->wanted)
		return true;
	return session->path.signature ==
		       dcm_entry_destination(engine, entry)->detour.path.signature &&
	       dcm_session_has_tunnel(engine, session);
}

/* Returns whether the session stays. */
static bool age(const struct dcm_engine *engine, struct dcm_session *session, uint64_t now_ms)
{
	uint64_t linger_ms = LINGER_INTERVALS * (uint64_t)dcm_config_interval_ms(&engine->config) +
			     (session->state == DCM_SESSION_PENDING ? PENDING_LINGER_MS : 0);

	if (!is_current(engine, session))
		return false;
	if (session->wanted)
		session->wanted_ms = now_ms;
	session->wanted = false;
	if (dcm_session_failure(session) || now_ms < session->wanted_ms + linger_ms)
		return true;
	session->state = DCM_SESSION_DORMANT;
	return session->failures > 0;
}

uint32_t dcm_session_common_links(const struct dcm_engine *engine, const struct dcm_session *a,
				  const struct dcm_session *b)
{
	const struct dcm_link *a_links = engine->topologies[a->target.topology].graph->links;
	const struct dcm_link *b_links = engine->topologies[b->target.topology].graph->links;
	uint32_t count = 0;

	DCM_EACH (a->path.links, a->path.link_count, i)
		DCM_EACH (b->path.links, b->path.link_count, j)
			count += a_links[*i].key == b_links[*j].key;
	return count;
}

static bool covers(const struct dcm_engine *engine, const struct dcm_session *a,
		   const struct dcm_session *b)
{
	return a != b && a->state == DCM_SESSION_VERIFIED && !a->leader && !a->covered &&
	       !a->size_unknown && a->overhead >= b->overhead && a->full_bytes >= b->full_bytes &&
	       dcm_session_common_links(engine, a, b) >= b->path.link_count;
}

/* One path often lies within a longer one, or serves both address families. */
static void find_covered(const struct dcm_engine *engine)
{
	const struct dcm_verifier *verifier = engine->verifier;
	size_t leaders = 0;

	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		session->covered = false;
		leaders += !session->leader;
	}
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (session->leader || leaders > MOST_COMPARED)
			continue;
		DCM_EACH (verifier->sessions, verifier->session_count, other)
			session->covered = session->covered || covers(engine, other, session);
	}
}

void dcm_verify_sweep(struct dcm_engine *engine, uint64_t now_ms)
{
	struct dcm_verifier *verifier = engine->verifier;
	size_t kept = 0;

	verifier->now_ms = now_ms;
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (age(engine, session, now_ms))
			verifier->sessions[kept++] = *session;
		else
			session_fini(session);
	}
	verifier->session_count = kept;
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

void dcm_verify_remap(struct dcm_engine *engine, uint8_t topology, const struct dcm_graph *old)
{
	struct dcm_verifier *verifier = engine->verifier;
	size_t kept = 0;

	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (session->target.topology != topology ||
		    remap(&session->path, old, engine->topologies[topology].graph))
			verifier->sessions[kept++] = *session;
		else
			session_fini(session);
	}
	verifier->session_count = kept;
}

void dcm_verify_forgive(struct dcm_engine *engine)
{
	struct dcm_verifier *verifier = engine->verifier;

	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		session->failures = 0;
		session->failure.until_ms = 0;
		if (session->state == DCM_SESSION_UNANSWERED)
			dcm_session_restart(verifier, session);
	}
	DCM_EACH (verifier->exits, verifier->exit_count, record)
		*record = (struct dcm_exit_record){ record->key, DCM_NEVER, DCM_NEVER };
}

enum dcm_reason dcm_verify_path(const struct dcm_engine *engine, uint8_t topology,
				const struct dcm_explicit_path *path)
{
	uint64_t path_key = path_key_of(engine->topologies[topology].graph, topology, path->links,
					path->link_count);

	DCM_EACH (engine->verifier->sessions, engine->verifier->session_count, session)
		if (session->path_key == path_key && dcm_session_failure(session))
			return dcm_session_failure(session);
	return DCM_REASON_NONE;
}

enum dcm_reason dcm_verify_destination(const struct dcm_engine *engine, uint64_t destination)
{
	DCM_EACH (engine->verifier->sessions, engine->verifier->session_count, session)
		if (session->destination == destination && dcm_session_failure(session))
			return dcm_session_failure(session);
	return DCM_REASON_NONE;
}
