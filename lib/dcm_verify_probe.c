// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The way that a probe takes: the detour itself, a part of it, or the primary path.
 */
#include "lib/dcm_verify.h"

struct dcm_trail dcm_check_trail(const struct dcm_engine *engine, const struct dcm_check *check,
				 unsigned int hops)
{
	const struct dcm_graph *graph = engine->planes[check->target.plane].graph;
	struct dcm_trail trail = { 0 };

	DCM_EACH (check->path.links, check->path.link_count, index) {
		if (trail.hop_count == hops)
			break;
		trail.links[trail.link_count++] = *index;
		trail.hop_count += !graph->nodes[graph->links[*index].to_index].pseudonode;
	}
	return trail;
}

static bool follow_trail(const struct dcm_engine *engine, const struct dcm_check *check,
			 unsigned int hops, struct dcm_probe *probe)
{
	const struct dcm_trail trail = dcm_check_trail(engine, check, hops);

	return dcm_trail_target(engine->planes[check->target.plane].graph, &trail, &probe->target);
}

static struct dcm_tunnel tunnel_of(const struct dcm_engine *engine, const struct dcm_probe *probe)
{
	struct dcm_tunnel tunnel = { 0 };

	engine->host->tunnel(engine->arg, &probe->key, &probe->target, &tunnel);
	return tunnel;
}

bool dcm_check_has_tunnel(const struct dcm_engine *engine, const struct dcm_check *check)
{
	struct dcm_probe probe = { .key = check->route, .target = check->target };
	struct dcm_tunnel tunnel;

	if (check->target.type == DCM_TARGET_EXPLICIT &&
	    !follow_trail(engine, check, DCM_MAX_SEGMENTS, &probe))
		return false;
	tunnel = tunnel_of(engine, &probe);
	return tunnel.hop_count && tunnel.signature == check->signature;
}

/* It is padded by the labels that it lacks, so that each link sees it at the same size. */
static bool follow_part(const struct dcm_engine *engine, const struct dcm_check *check,
			unsigned int hops, struct dcm_probe *probe)
{
	probe->target.unlabelled = true;
	if (!follow_trail(engine, check, hops, probe))
		return false;
	if (check->failure.too_big)
		probe->bytes = check->full_bytes + check->overhead -
			       tunnel_of(engine, probe).ip_overhead;
	return true;
}

/* A route whose label ends at the same router, and nowhere else. */
static const struct dcm_entry *find_labelled(const struct dcm_engine *engine,
					     const struct dcm_check *check)
{
	DCM_EACH_ENTRY (&engine->table, entry) {
		const struct dcm_destination *destination = dcm_entry_destination(engine, entry);

		if (entry->labelled && destination->plane == check->target.plane &&
		    destination->exit_count == 1 &&
		    destination->exits[0].node == check->target.exit)
			return entry;
	}
	return NULL;
}

/*
 * Where the exit is a neighbour, the reference needs no label. Where no label or SID leads to the
 * exit, it turns back at the neighbour too: that at least shows that probes are not filtered here.
 */
static bool follow_primary(const struct dcm_engine *engine, const struct dcm_check *check,
			   unsigned int turn, struct dcm_probe *probe)
{
	const struct dcm_entry *entry = dcm_table_find(&engine->table, &check->route);
	const struct dcm_entry *guide = entry;
	struct dcm_hop hop;

	if (!entry)
		return false;
	hop = entry->hops[turn % entry->hop_count];
	if (!entry->labelled && hop.neighbor == check->target.exit)
		guide = NULL;
	else if (!entry->labelled && !dcm_config_uses_srv6(&engine->config))
		guide = find_labelled(engine, check);

	if (guide) {
		probe->key = guide->key;
		probe->target.type = DCM_TARGET_PRIMARY;
		probe->target.hop = guide->hops[turn % guide->hop_count];
		if (tunnel_of(engine, probe).hop_count)
			return true;
	}
	probe->key = entry->key;
	probe->target = (struct dcm_target){
		.type = DCM_TARGET_EXPLICIT,
		.plane = check->target.plane,
		.unlabelled = true,
		.exit = hop.neighbor,
		.hop = hop,
	};
	return true;
}

void dcm_verify_send(const struct dcm_engine *engine, const struct dcm_check *check, uint16_t lane,
		     unsigned int kind, uint64_t now_ms)
{
	bool full = kind == DCM_PROBE_FULL || kind == DCM_PROBE_FULL_REFERENCE;
	struct dcm_probe probe = {
		.id = { check->key, (uint32_t)now_ms, lane, (uint8_t)kind },
		.key = check->route,
		.target = check->target,
		.variant = check->lanes[lane].variant,
		.bytes = full ? check->full_bytes : 0,
	};
	bool found = true;

	if (kind >= DCM_PROBE_PART)
		found = follow_part(engine, check, kind - DCM_PROBE_PART, &probe);
	else if (kind == DCM_PROBE_SMALL_REFERENCE || kind == DCM_PROBE_FULL_REFERENCE)
		found = follow_primary(engine, check, check->lanes[lane].tries, &probe);
	else if (check->target.type == DCM_TARGET_EXPLICIT)
		found = follow_trail(engine, check, DCM_MAX_SEGMENTS, &probe);
	else
		probe.target.hop = check->path.hops[lane % check->path.hop_count];
	if (found)
		engine->host->probe(engine->arg, &probe);
}
