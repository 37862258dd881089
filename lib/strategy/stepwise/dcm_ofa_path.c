// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/stepwise/dcm_ofa_path.h"

#include "lib/link/dcm_signal.h"

/* Runs the OFA's SPF without our congested ports, and without `also_port` unless that is 0. */
static bool run_spf(const struct dcm_view *view, const struct dcm_destination *destination,
		    uint32_t also_port, struct dcm_spf *spf)
{
	const struct dcm_topology *topology = dcm_view_topology(view, destination);
	const struct dcm_graph *graph = topology->graph;
	uint32_t self = topology->self;

	if (!dcm_spf_init(spf, graph, self, view->config->via[destination->algorithm]))
		return false;

	/* A port of ours is left out as soon as it is congested, before our LSP says so. */
	for (uint32_t i = graph->first_out[self]; i < graph->first_out[self + 1]; i++) {
		uint32_t port = graph->links[i].port;

		if ((also_port && port == also_port) || dcm_port_is_congested(view->ports, port))
			spf->admitted[i] = false;
	}
	if (dcm_spf_run(spf))
		return true;
	dcm_spf_fini(spf);
	return false;
}

/* The other areas by which a border router could reach one of a destination's exits. */
static uint64_t other_areas(const struct dcm_graph *graph,
			    const struct dcm_destination *destination)
{
	uint64_t areas = 0;

	DCM_EACH (destination->exits, destination->exit_count, exit) {
		uint32_t node = dcm_graph_find_node(graph, exit->node);

		areas |= node == DCM_NO_INDEX ? 0 : graph->nodes[node].other_areas;
	}
	return areas;
}

/*
 * We cannot steer the OFA around anything. So its path is unusable if it crosses a closed link, or a
 * border router that may send the packets on through another area.
 */
static void find_usable(const struct dcm_view *view, struct dcm_spf *spf,
			const struct dcm_destination *destination, struct dcm_detour *detour)
{
	const struct dcm_topology *topology = dcm_view_topology(view, destination);
	uint64_t areas = other_areas(topology->graph, destination);

	dcm_detour_shortest(spf, destination, detour);
	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		const struct dcm_link *link = &topology->graph->links[*index];
		enum dcm_reason reason = dcm_signal_link_closure(view->ports, topology, *index);

		if (!reason && link->from_index != topology->self && (link->diverts & areas))
			reason = DCM_REASON_OTHER_AREA;
		dcm_detour_blame(detour, reason, *index);
	}
}

static struct dcm_target target_of(const struct dcm_context *ctx,
				   const struct dcm_destination *destination)
{
	return (struct dcm_target){
		.topology = destination->topology,
		.ofa = ctx->view.config->via[destination->algorithm],
		.own_sid = destination->own_sid,
		.exit = dcm_track_detour(ctx, destination)->exit,
	};
}

/* One SPF run serves every pending destination that has the topology and algorithm of the first. */
static void refresh_alike(const struct dcm_context *ctx, const struct dcm_destination *first,
			  uint64_t now_ms)
{
	const struct dcm_view *view = &ctx->view;
	enum dcm_reason fault = dcm_view_fault(view, first);
	struct dcm_spf spf = { 0 };

	if (!fault && !run_spf(view, first, 0, &spf))
		fault = DCM_REASON_NO_MEMORY;

	DCM_EACH_DESTINATION (view->table, destination) {
		struct dcm_track *track = dcm_track_of(ctx, destination);
		struct dcm_detour detour = dcm_no_detour(fault);

		if (!track->pending || destination->topology != first->topology ||
		    destination->algorithm != first->algorithm)
			continue;
		if (!fault)
			find_usable(view, &spf, destination, &detour);
		dcm_track_set(track, &detour, now_ms);
	}
	dcm_spf_fini(&spf);
}

void dcm_ofa_path_refresh(const struct dcm_context *ctx, uint64_t now_ms)
{
	dcm_track_refresh(ctx, refresh_alike, now_ms);
}

uint64_t dcm_ofa_path_ready_ms(const struct dcm_context *ctx,
			       const struct dcm_destination *destination)
{
	uint64_t flooded_ms = dcm_view_topology(&ctx->view, destination)->flooded_ms;
	uint64_t changed_ms = dcm_track_of(ctx, destination)->changed_ms;

	return DCM_MAX(flooded_ms, changed_ms) + dcm_config_convergence_ms(ctx->view.config);
}

struct dcm_refusal dcm_ofa_path_refusal(const struct dcm_context *ctx,
					const struct dcm_destination *destination, uint64_t now_ms)
{
	struct dcm_refusal refusal = dcm_track_refusal(ctx, destination);
	uint64_t ready_ms;

	if (refusal.reason)
		return refusal;

	/* A router that has not yet heard of the congestion may send the traffic back to us. */
	if (!dcm_topology_is_flooded(dcm_view_topology(&ctx->view, destination)))
		return dcm_refuse(DCM_REASON_FLOODING);
	ready_ms = dcm_ofa_path_ready_ms(ctx, destination);
	if (now_ms < ready_ms)
		return dcm_refuse_until(DCM_REASON_CONVERGING, ready_ms);
	return dcm_allow();
}

static enum dcm_reason check_tunnel(const void *arg, const struct dcm_entry *entry,
				    struct dcm_tunnel_check *check)
{
	const struct dcm_context *ctx = arg;
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_target target = target_of(ctx, destination);

	return dcm_verify_tunnel(ctx->verifier, entry, &target,
				 &dcm_track_detour(ctx, destination)->path, check);
}

enum dcm_reason dcm_ofa_path_check(const struct dcm_context *ctx, const struct dcm_entry *entry,
				   struct dcm_tunnel_check *check)
{
	return dcm_verify_route(ctx->verifier, entry, check_tunnel, ctx, check);
}

enum dcm_reason dcm_ofa_path_keep(const struct dcm_context *ctx, const struct dcm_entry *entry,
				  struct dcm_tunnel_check *check, uint64_t now_ms)
{
	struct dcm_track *track = dcm_track_of(ctx, dcm_view_destination(&ctx->view, entry));
	const struct dcm_offload *offload = entry->offload;
	enum dcm_reason reason = track->detour.reason;

	if (reason == DCM_REASON_NO_PATH || reason == DCM_REASON_ONE_WAY_LINK)
		return DCM_REASON_PATH_CHANGED;
	if (reason)
		return reason;
	if (offload->path_signature != track->detour.path.signature)
		return DCM_REASON_PATH_CHANGED;

	if (offload->ofa != ctx->view.config->via[entry->key.algorithm])
		reason = DCM_REASON_RECONFIGURED;
	else
		reason = dcm_ofa_path_check(ctx, entry, check);
	if (!reason && check->signature != offload->check.signature)
		reason = DCM_REASON_PATH_CHANGED;

	/* The other routers need as much time for new labels as they do for a new path. */
	if (reason && !dcm_reason_is_probe_failure(reason))
		track->changed_ms = now_ms;
	return reason;
}

/* The moved slots are dealt to the OFA's first hops in turn. */
void dcm_ofa_path_split(const struct dcm_context *ctx, const struct dcm_entry *entry,
			struct dcm_split *split)
{
	const struct dcm_destination *destination = dcm_view_destination(&ctx->view, entry);
	const struct dcm_path *path = &dcm_track_detour(ctx, destination)->path;
	uint32_t moved = dcm_entry_moved_slots(entry);

	split->detour_count = (uint16_t)DCM_MIN(path->hop_count, moved);
	for (uint32_t i = 0; i < split->detour_count; i++) {
		split->detour_targets[i] = target_of(ctx, destination);
		split->detour_hops[i] = path->hops[i];
		split->detour_weights[i] = moved / path->hop_count + (i < moved % path->hop_count);
	}
}

bool dcm_ofa_path_describe(const struct dcm_context *ctx, const struct dcm_entry *entry,
			   uint32_t port, bool search, struct dcm_detour *detour)
{
	const struct dcm_view *view = &ctx->view;
	const struct dcm_destination *destination = dcm_view_destination(view, entry);
	const struct dcm_track *track = dcm_track_of(ctx, destination);
	struct dcm_spf spf;

	if (track->tracked)
		return dcm_track_copy(track, detour);
	if (!search || dcm_view_fault(view, destination) || !run_spf(view, destination, port, &spf))
		return false;
	find_usable(view, &spf, destination, detour);
	dcm_spf_fini(&spf);
	return true;
}
