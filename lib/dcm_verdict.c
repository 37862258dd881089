// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules of section 7: whether an offload may stay, and whether it may grow. Rounds and
 * `show` ask the same functions, so the reason that an operator reads is the one that applied.
 */
#include "lib/dcm_private.h"

#define LABEL_BYTES 4

static struct dcm_ruling ruling(enum dcm_reason reason)
{
	return (struct dcm_ruling){ .reason = reason, .link = DCM_NO_INDEX };
}

static struct dcm_ruling ruling_until(enum dcm_reason reason, uint64_t until_ms)
{
	return (struct dcm_ruling){ .reason = reason, .link = DCM_NO_INDEX, .until_ms = until_ms };
}

/* Why no more traffic may go onto a link. For our own links we know more than our LSP says. */
static enum dcm_reason link_stop(const struct dcm_engine *engine, const struct dcm_plane *plane,
				 uint32_t index)
{
	const struct dcm_link *link = &plane->graph->links[index];

	if (link->from_index == plane->self) {
		const struct dcm_port *port = dcm_port_find(engine, link->port);

		if (!port || !port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		if (port->signal.high_utilization)
			return DCM_REASON_BUSY;
	}
	if (dcm_affinity_has(&link->affinity, engine->config.high_utilization_bit))
		return DCM_REASON_BUSY;
	if (dcm_plane_link_suspect(engine, plane, index))
		return DCM_REASON_UNKNOWN_AFFINITY;
	return DCM_REASON_NONE;
}

struct dcm_ruling dcm_verdict_detour(const struct dcm_engine *engine,
				     const struct dcm_destination *destination, uint64_t now_ms)
{
	const struct dcm_plane *plane = &engine->planes[destination->plane];
	const struct dcm_detour *detour = &destination->detour;
	uint64_t ready_ms;

	if (detour->reason)
		return (struct dcm_ruling){ .reason = detour->reason, .link = detour->culprit };
	for (uint32_t i = 0; i < detour->path.link_count; i++) {
		enum dcm_reason reason = link_stop(engine, plane, detour->path.links[i]);

		if (reason)
			return (struct dcm_ruling){ .reason = reason, .link = detour->path.links[i] };
	}

	/* Until every router on it has this path too, it may lead back to us. */
	if (plane->unsent || plane->flooded_ms == DCM_NEVER)
		return ruling(DCM_REASON_FLOODING);
	ready_ms = DCM_MAX(plane->flooded_ms, destination->changed_ms) +
		   dcm_config_convergence_ms(&engine->config);
	if (now_ms < ready_ms)
		return ruling_until(DCM_REASON_CONVERGING, ready_ms);
	return ruling(DCM_REASON_NONE);
}

/*
 * Linux answers an IP packet that is too big with an ICMP error, but drops a labelled one in
 * silence. A labelled packet also had to fit the link that it came in by.
 */
static void check_mtu(const struct dcm_engine *engine, const struct dcm_entry *entry,
		      const struct dcm_tunnel *tunnel, uint32_t mtu, struct dcm_fit *fit)
{
	uint32_t payload = engine->config.payload_mtu;
	uint32_t labelled = DCM_MIN(payload + LABEL_BYTES, engine->largest_mtu);

	if (entry->labelled && labelled + tunnel->label_overhead > mtu + LABEL_BYTES)
		fit->labels_stay = true;
	if (!entry->key.algorithm && payload + tunnel->ip_overhead > mtu)
		fit->mtu_warning = true;
}

/* The IGP installs the OFA's labels itself, so its first hops must be the ones that we checked. */
static enum dcm_reason check_tunnel(const struct dcm_engine *engine, const struct dcm_entry *entry,
				    struct dcm_fit *fit)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_path *path = &destination->detour.path;
	struct dcm_target target = dcm_detour_target(engine, destination);
	struct dcm_tunnel tunnel = { 0 };

	engine->host->tunnel(engine->arg, &entry->key, &target, &tunnel);
	if (!tunnel.hop_count)
		return DCM_REASON_NO_LABEL;
	dcm_array_sort(tunnel.hops, tunnel.hop_count, sizeof(*tunnel.hops), dcm_hop_compare);
	if (tunnel.hop_count != path->hop_count ||
	    !dcm_hops_equal(tunnel.hops, path->hops, path->hop_count))
		return DCM_REASON_HOPS_DIFFER;

	*fit = (struct dcm_fit){ .signature = tunnel.signature };
	for (uint32_t i = 0; i < path->hop_count; i++) {
		const struct dcm_port *port = dcm_port_find(engine, path->hops[i].port);

		if (!port || !port->config.up)
			return DCM_REASON_PATH_CHANGED;
		if (!port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		check_mtu(engine, entry, &tunnel, port->config.mtu, fit);
	}
	return fit->labels_stay && entry->key.algorithm ? DCM_REASON_MTU : DCM_REASON_NONE;
}

enum dcm_reason dcm_verdict_keep(const struct dcm_engine *engine, const struct dcm_entry *entry,
				 struct dcm_fit *fit)
{
	const struct dcm_detour *detour = &dcm_entry_destination(engine, entry)->detour;
	const struct dcm_offload *offload = entry->offload;
	enum dcm_reason reason = detour->reason;

	if (reason == DCM_REASON_NO_PATH || reason == DCM_REASON_ONE_WAY_LINK)
		return DCM_REASON_PATH_CHANGED;
	if (reason)
		return reason;
	if (offload->ofa != engine->config.via[entry->key.algorithm])
		return DCM_REASON_RECONFIGURED;
	if (offload->path_signature != detour->path.signature)
		return DCM_REASON_PATH_CHANGED;
	if (!engine->host->permits(engine->arg, &entry->key))
		return DCM_REASON_FILTERED;

	reason = check_tunnel(engine, entry, fit);
	if (reason)
		return reason;
	if (fit->signature != offload->fit.signature)
		return DCM_REASON_PATH_CHANGED;
	/* Labelled traffic that was left behind must not follow all at once. */
	if (offload->fit.labels_stay && !fit->labels_stay)
		return DCM_REASON_RECONFIGURED;
	return DCM_REASON_NONE;
}

struct dcm_ruling dcm_verdict_port(const struct dcm_engine *engine, const struct dcm_port *port,
				   uint64_t now_ms)
{
	if (port->state.phase == DCM_PHASE_NORMAL)
		return ruling(DCM_REASON_NOT_CONGESTED);
	if (engine->paused || port->paused)
		return ruling(DCM_REASON_PAUSED);
	if (port->state.phase == DCM_PHASE_RESTORING &&
	    dcm_damping_holds(&port->restore_damping, now_ms))
		return ruling_until(DCM_REASON_RESTORE_DAMPED, port->restore_damping.until_ms);
	if (!dcm_stepwise_needs_step(engine, port))
		return ruling(DCM_REASON_RELIEVED);
	return ruling(DCM_REASON_NONE);
}

struct dcm_ruling dcm_verdict_grow(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   uint32_t port_id, uint64_t now_ms, struct dcm_fit *fit)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_port *port = dcm_port_find(engine, port_id);
	struct dcm_ruling result;
	struct dcm_member member;

	result = ruling(dcm_plane_fault(engine, destination->plane, destination->algorithm));
	if (result.reason)
		return result;
	if (!engine->host->permits(engine->arg, &entry->key))
		return ruling(DCM_REASON_FILTERED);
	result = ruling(dcm_port_fault(engine, port));
	if (result.reason)
		return result;
	if (dcm_damping_holds(entry->damping, now_ms))
		return ruling_until(DCM_REASON_DAMPED, entry->damping->until_ms);
	result = dcm_verdict_port(engine, port, now_ms);
	if (result.reason)
		return result;
	if (!dcm_member_get(entry, port_id, &member) ||
	    member.moved >= dcm_member_limit(engine, &member))
		return ruling(DCM_REASON_MAX_OFFLOAD);
	result = dcm_verdict_detour(engine, destination, now_ms);
	if (result.reason)
		return result;
	if (engine->installing)
		return ruling(DCM_REASON_INSTALLING);
	return ruling(check_tunnel(engine, entry, fit));
}
