// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Starts and ends probe sessions, and says what they mean for a strategy.
 */
#include "lib/verify/dcm_session.h"

/*
 * A path that forks gets this many flows for each extra branch. The chance that eight flows all
 * take the same one of two branches is 1 in 128.
 */
#define FORK_FLOWS 8
#define MOST_FLOWS 32

/* A session goes on for this many offload intervals after a strategy last asked about it. */
#define LINGER_INTERVALS 2

/* A pending session goes on this much longer, since its probes may be waiting for the budget. */
#define PENDING_LINGER_MS 30000

/* If an exit was found to filter probes this recently, a new detour to it does not wait for any. */
#define FILTERED_MS 60000

/* With more leading sessions than this, comparing every pair of them costs too much. */
#define MOST_COMPARED 64

struct dcm_verifier *dcm_verify_new(const struct dcm_ports *ports,
				    const struct dcm_topology *topologies, struct dcm_table *table,
				    struct dcm_history *history, uint64_t seed)
{
	struct dcm_verifier *verifier = calloc(1, sizeof(*verifier));

	if (!verifier)
		return NULL;
	*verifier = (struct dcm_verifier){
		.config = ports->config,
		.host = ports->host,
		.ports = ports,
		.topologies = topologies,
		.table = table,
		.history = history,
		.secret = dcm_mix(seed, seed),
		.next_ms = DCM_NEVER,
		.news_ms = DCM_NEVER,
	};
	dcm_extensions_add(&table->destination_extensions, &verifier->shared_checks,
			   sizeof(struct dcm_shared_check), NULL);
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

/* How many flows each first hop needs. That depends on how often the path forks beyond us. */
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

/*
 * Finds the narrowest link that probes cross, and the size of a full-size probe. Probes return by
 * the primary path, so that path limits both.
 */
static void measure(const struct dcm_verifier *verifier, const struct dcm_entry *entry,
		    struct dcm_session *session)
{
	const struct dcm_graph *graph = verifier->topologies[session->target.topology].graph;

	session->narrowest_bps = UINT64_MAX;
	session->full_bytes = verifier->config->payload_mtu;
	DCM_EACH (session->path.links, session->path.link_count, index)
		if (graph->links[*index].capacity_bps)
			session->narrowest_bps = DCM_MIN(session->narrowest_bps,
							 graph->links[*index].capacity_bps);
	DCM_EACH (entry->hops, entry->hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(verifier->ports, hop->port);

		if (!port || !port->config.capacity_bps)
			continue;
		session->narrowest_bps = DCM_MIN(session->narrowest_bps, port->config.capacity_bps);
		session->full_bytes = DCM_MIN(session->full_bytes, port->config.mtu);
	}
}

/* A prefix's own label may lead beyond the exit, so a labelled route has a record of its own. */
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

static struct dcm_session *add_session(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				       struct dcm_session session, const struct dcm_path *path)
{
	struct dcm_session *sessions = dcm_array_grow(verifier->sessions, verifier->session_count,
						      sizeof(*sessions));
	size_t place = verifier->session_count;

	if (!sessions)
		return NULL;
	verifier->sessions = sessions;
	session.target.segment_count = 0;
	session.flow_count =
		(uint16_t)(path->hop_count *
			   flows_per_hop(&verifier->topologies[session.target.topology], path));
	session.flows = dcm_array_new(session.flow_count, sizeof(*session.flows));
	if (!session.flows || !dcm_path_copy(&session.path, path) ||
	    !add_exit(verifier, entry, &session)) {
		session_fini(&session);
		return NULL;
	}
	measure(verifier, entry, &session);
	session.leader = find_leader(verifier, &session);
	dcm_session_restart(verifier, &session);

	for (verifier->session_count++; place && sessions[place - 1].key > session.key; place--)
		sessions[place] = sessions[place - 1];
	sessions[place] = session;
	return &sessions[place];
}

static bool verifies(const struct dcm_verifier *verifier)
{
	return verifier->host.calls->probe && !verifier->config->skip_verification;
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

static void want(struct dcm_verifier *verifier, const struct dcm_entry *entry,
		 const struct dcm_target *target, struct dcm_session *session)
{
	struct dcm_session *leader = dcm_session_find(verifier, session->leader);
	bool orphaned = session->leader && !can_lead(leader) && !dcm_session_failure(session);

	session->wanted = true;
	if (session->state == DCM_SESSION_DORMANT ||
	    !dcm_table_find(verifier->table, &session->route)) {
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

	/* A strategy must wait until a fault is located, or it could choose the same link again. */
	if (session && session->state != DCM_SESSION_LOCATING)
		reason = freeze_reason(verifier, session);
	check->unverified = true;
	if (reason && check->freeze_reason != DCM_REASON_VERIFYING)
		check->freeze_reason = reason;
	return session ? dcm_session_failure(session) : DCM_REASON_NONE;
}

enum dcm_reason dcm_session_consult(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				    const struct dcm_target *target, const struct dcm_path *path,
				    const struct dcm_tunnel *tunnel, struct dcm_tunnel_check *check)
{
	uint64_t path_key = path_key_of(verifier->topologies[target->topology].graph,
					target->topology, path->links, path->link_count);
	uint64_t key = dcm_mix(dcm_mix(verifier->secret, path_key), tunnel->signature) | 1;
	struct dcm_session *session = dcm_session_find(verifier, key);
	const struct dcm_session *leader;
	enum dcm_reason reason;

	/* A plain LFA has no label, so its probe would turn back at the first router. */
	if (!verifies(verifier) || (target->type == DCM_TARGET_BACKUP && !tunnel->overhead)) {
		check->unverified = true;
		return DCM_REASON_NONE;
	}
	if (!session && verifier->pass)
		session = add_session(
			verifier, entry,
			(struct dcm_session){
				.key = key,
				.path_key = path_key,
				.route = entry->key,
				.destination = dcm_entry_destination(verifier->table, entry)->key,
				.target = *target,
				.overhead = tunnel->overhead,
				.signature = tunnel->signature,
			},
			path);
	if (verifier->pass && !session)
		return DCM_REASON_NO_MEMORY;
	if (verifier->pass)
		want(verifier, entry, target, session);

	reason = judge(verifier, session, check);
	leader = session ? dcm_session_find(verifier, session->leader) : NULL;
	return !reason && can_lead(leader) ? judge(verifier, leader, check) : reason;
}

/*
 * Whether the strategy could still ask about a session's detour. An explicit path has no signature,
 * so for such a session only the tunnel is compared.
 */
static bool is_current(const struct dcm_verifier *verifier, const struct dcm_session *session,
		       dcm_signature_fn *path_signature, const void *arg)
{
	const struct dcm_entry *entry = dcm_table_find(verifier->table, &session->route);

	if (!entry || !verifier->ports->active || !verifies(verifier))
		return false;
	if (session->wanted)
		return true;
	return session->path.signature == path_signature(arg, entry) &&
	       dcm_session_has_tunnel(verifier, session);
}

/* Stops probing a detour that is no longer wanted. Returns whether the session must be kept. */
static bool age(const struct dcm_verifier *verifier, struct dcm_session *session, uint64_t now_ms)
{
	uint64_t linger_ms = LINGER_INTERVALS * (uint64_t)dcm_config_interval_ms(verifier->config) +
			     (session->state == DCM_SESSION_PENDING ? PENDING_LINGER_MS : 0);

	if (session->wanted)
		session->wanted_ms = now_ms;
	session->wanted = false;
	if (dcm_session_failure(session) || now_ms < session->wanted_ms + linger_ms)
		return true;
	session->state = DCM_SESSION_DORMANT;
	return session->failures > 0;
}

uint32_t dcm_session_common_links(const struct dcm_verifier *verifier, const struct dcm_session *a,
				  const struct dcm_session *b)
{
	const struct dcm_link *a_links = verifier->topologies[a->target.topology].graph->links;
	const struct dcm_link *b_links = verifier->topologies[b->target.topology].graph->links;
	uint32_t count = 0;

	DCM_EACH (a->path.links, a->path.link_count, i)
		DCM_EACH (b->path.links, b->path.link_count, j)
			count += a_links[*i].key == b_links[*j].key;
	return count;
}

static bool covers(const struct dcm_verifier *verifier, const struct dcm_session *a,
		   const struct dcm_session *b)
{
	return a != b && a->state == DCM_SESSION_VERIFIED && !a->leader && !a->covered &&
	       !a->size_unknown && a->overhead >= b->overhead && a->full_bytes >= b->full_bytes &&
	       dcm_session_common_links(verifier, a, b) >= b->path.link_count;
}

/*
 * A session needs no routine full-size probes if those of another cross all its links. That is
 * common, as one path often lies within a longer one, or serves both address families.
 */
static void find_covered(struct dcm_verifier *verifier)
{
	size_t leaders = 0;

	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		session->covered = false;
		leaders += !session->leader;
	}
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (session->leader || leaders > MOST_COMPARED)
			continue;
		DCM_EACH (verifier->sessions, verifier->session_count, other)
			session->covered = session->covered || covers(verifier, other, session);
	}
}

void dcm_verify_sweep(struct dcm_verifier *verifier, dcm_signature_fn *path_signature,
		      const void *arg, uint64_t now_ms)
{
	size_t kept = 0;

	verifier->now_ms = now_ms;
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (is_current(verifier, session, path_signature, arg) &&
		    age(verifier, session, now_ms))
			verifier->sessions[kept++] = *session;
		else
			session_fini(session);
	}
	verifier->session_count = kept;
	if (!kept)
		verifier->next_ms = DCM_NEVER;
	find_covered(verifier);
	if (!verifies(verifier))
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

void dcm_verify_remap(struct dcm_verifier *verifier, uint8_t topology, const struct dcm_graph *old)
{
	size_t kept = 0;

	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		if (session->target.topology != topology ||
		    remap(&session->path, old, verifier->topologies[topology].graph))
			verifier->sessions[kept++] = *session;
		else
			session_fini(session);
	}
	verifier->session_count = kept;
}

void dcm_verify_forgive(struct dcm_verifier *verifier)
{
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		session->failures = 0;
		session->failure.until_ms = 0;
		if (session->state == DCM_SESSION_UNANSWERED)
			dcm_session_restart(verifier, session);
	}
	DCM_EACH (verifier->exits, verifier->exit_count, record)
		*record = (struct dcm_exit_record){ record->key, DCM_NEVER, DCM_NEVER };
}

enum dcm_reason dcm_verify_path(const struct dcm_verifier *verifier, uint8_t topology,
				const struct dcm_explicit_path *path)
{
	uint64_t path_key = path_key_of(verifier->topologies[topology].graph, topology, path->links,
					path->link_count);

	DCM_EACH (verifier->sessions, verifier->session_count, session)
		if (session->path_key == path_key && dcm_session_failure(session))
			return dcm_session_failure(session);
	return DCM_REASON_NONE;
}

enum dcm_reason dcm_verify_destination(const struct dcm_verifier *verifier, uint64_t destination)
{
	DCM_EACH (verifier->sessions, verifier->session_count, session)
		if (session->destination == destination && dcm_session_failure(session))
			return dcm_session_failure(session);
	return DCM_REASON_NONE;
}

void dcm_verify_bar_faults(const struct dcm_verifier *verifier, uint8_t topology, bool *usable)
{
	DCM_EACH (verifier->sessions, verifier->session_count, session)
		if (session->target.topology == topology &&
		    dcm_session_culprit(session) != DCM_NO_INDEX)
			usable[dcm_session_culprit(session)] = false;
}

uint64_t dcm_verify_fault_signature(const struct dcm_verifier *verifier)
{
	uint64_t signature = 0;

	DCM_EACH (verifier->sessions, verifier->session_count, session)
		signature += dcm_session_culprit(session) == DCM_NO_INDEX ? 0 : session->key;
	return signature;
}

uint64_t dcm_verify_fault_count(const struct dcm_verifier *verifier)
{
	return verifier->faults_located;
}
