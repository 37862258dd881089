// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Chooses the path that a probe takes: the detour itself, a part of it, or the primary path.
 */
#include "lib/verify/dcm_session.h"

struct dcm_explicit_path dcm_session_path(const struct dcm_verifier *verifier,
					  const struct dcm_session *session, unsigned int hops)
{
	const struct dcm_graph *graph = verifier->topologies[session->target.topology].graph;
	struct dcm_explicit_path path = { 0 };

	DCM_EACH (session->path.links, session->path.link_count, index) {
		if (path.hop_count == hops)
			break;
		path.links[path.link_count++] = *index;
		path.hop_count += !graph->nodes[graph->links[*index].to_index].pseudonode;
	}
	return path;
}

static bool follow_path(const struct dcm_verifier *verifier, const struct dcm_session *session,
			unsigned int hops, struct dcm_probe *probe)
{
	const struct dcm_explicit_path path = dcm_session_path(verifier, session, hops);

	return dcm_explicit_path_target(verifier->topologies[session->target.topology].graph, &path,
					&probe->target);
}

static struct dcm_tunnel tunnel_of(const struct dcm_verifier *verifier,
				   const struct dcm_probe *probe)
{
	struct dcm_tunnel tunnel = { 0 };

	verifier->host.calls->tunnel(verifier->host.arg, &probe->key, &probe->target, &tunnel);
	return tunnel;
}

bool dcm_session_has_tunnel(const struct dcm_verifier *verifier, const struct dcm_session *session)
{
	struct dcm_probe probe = { .key = session->route, .target = session->target };
	struct dcm_tunnel tunnel;

	if (session->target.type == DCM_TARGET_EXPLICIT &&
	    !follow_path(verifier, session, DCM_MAX_SEGMENTS, &probe))
		return false;
	tunnel = tunnel_of(verifier, &probe);
	return tunnel.hop_count && tunnel.signature == session->signature;
}

/* A partial probe has fewer labels. It is padded, so that it has the same size on each link. */
static bool follow_part(const struct dcm_verifier *verifier, const struct dcm_session *session,
			unsigned int hops, struct dcm_probe *probe)
{
	probe->target.unlabelled = true;
	if (!follow_path(verifier, session, hops, probe))
		return false;
	if (session->failure.too_big)
		probe->bytes = session->full_bytes + session->overhead -
			       tunnel_of(verifier, probe).overhead;
	return true;
}

/* Finds a route whose label leads to the session's exit router, and to no other. */
static const struct dcm_entry *find_labelled(const struct dcm_verifier *verifier,
					     const struct dcm_session *session)
{
	DCM_EACH_ENTRY (verifier->table, entry) {
		const struct dcm_destination *destination = dcm_entry_destination(verifier->table,
										  entry);

		if (entry->labelled && destination->topology == session->target.topology &&
		    destination->exit_count == 1 &&
		    destination->exits[0].node == session->target.exit)
			return entry;
	}
	return NULL;
}

/*
 * Aims a reference at the exit router. If that is a neighbour, the reference needs no label. If no
 * label or SID leads there, the reference turns back at the neighbour too, which at least shows
 * that this router does not filter probes.
 */
static bool follow_primary(const struct dcm_verifier *verifier, const struct dcm_session *session,
			   unsigned int turn, struct dcm_probe *probe)
{
	const struct dcm_entry *entry = dcm_table_find(verifier->table, &session->route);
	const struct dcm_entry *guide = entry;
	struct dcm_hop hop;

	if (!entry)
		return false;
	hop = entry->hops[turn % entry->hop_count];
	if (!entry->labelled && hop.neighbor == session->target.exit)
		guide = NULL;
	else if (!entry->labelled && !dcm_config_uses_srv6(verifier->config))
		guide = find_labelled(verifier, session);

	if (guide) {
		probe->key = guide->key;
		probe->target.type = DCM_TARGET_PRIMARY;
		probe->target.hop = guide->hops[turn % guide->hop_count];
		if (tunnel_of(verifier, probe).hop_count)
			return true;
	}
	probe->key = entry->key;
	probe->target = (struct dcm_target){
		.type = DCM_TARGET_EXPLICIT,
		.topology = session->target.topology,
		.unlabelled = true,
		.exit = hop.neighbor,
		.hop = hop,
	};
	return true;
}

void dcm_session_send(const struct dcm_verifier *verifier, const struct dcm_session *session,
		      uint16_t flow, unsigned int kind, uint64_t now_ms)
{
	bool full = kind == DCM_PROBE_FULL || kind == DCM_PROBE_FULL_REFERENCE;
	struct dcm_probe probe = {
		.id = { session->key, (uint32_t)now_ms, flow, (uint8_t)kind },
		.key = session->route,
		.target = session->target,
		.variant = session->flows[flow].variant,
		.bytes = full ? session->full_bytes : 0,
	};
	bool found = true;

	if (kind >= DCM_PROBE_PART)
		found = follow_part(verifier, session, kind - DCM_PROBE_PART, &probe);
	else if (kind == DCM_PROBE_SMALL_REFERENCE || kind == DCM_PROBE_FULL_REFERENCE)
		found = follow_primary(verifier, session, session->flows[flow].tries, &probe);
	else if (session->target.type == DCM_TARGET_EXPLICIT)
		found = follow_path(verifier, session, DCM_MAX_SEGMENTS, &probe);
	else
		probe.target.hop = session->path.hops[flow % session->path.hop_count];
	if (found)
		verifier->host.calls->probe(verifier->host.arg, &probe);
}
