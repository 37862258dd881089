// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/dcm_track.h"

#include "lib/strategy/dcm_rules.h"

static struct dcm_track *track_of_entry(const struct dcm_context *ctx,
					const struct dcm_entry *entry)
{
	return dcm_track_of(ctx, dcm_view_destination(&ctx->view, entry));
}

static void mark_pending(const struct dcm_context *ctx)
{
	DCM_EACH_DESTINATION (ctx->view.table, destination) {
		struct dcm_track *track = dcm_track_of(ctx, destination);

		track->pending = false;
		track->changed = false;
		DCM_EACH (destination->hops, destination->hop_count, hop)
			track->pending |= dcm_port_is_congested(ctx->view.ports, hop->port);
	}
}

void dcm_track_set(struct dcm_track *track, const struct dcm_detour *detour, uint64_t now_ms)
{
	/*
	 * A link can stay on the path and yet stop being open to detours. That counts as a change
	 * too, so that a link which opens and closes in turn is damped like one that flaps.
	 */
	bool withdrawn = !track->detour.reason && (detour->reason == DCM_REASON_UNKNOWN_CAPACITY ||
						   detour->reason == DCM_REASON_CLOSED ||
						   detour->reason == DCM_REASON_OTHER_AREA);

	track->changed = track->tracked &&
			 (withdrawn || detour->path.signature != track->detour.path.signature);
	if (track->changed || !track->tracked)
		track->changed_ms = now_ms;
	dcm_path_fini(&track->detour.path);
	track->detour = *detour;
	track->tracked = track->pending;
	track->pending = false;
}

void dcm_track_refresh(const struct dcm_context *ctx, dcm_track_fn *find, uint64_t now_ms)
{
	const struct dcm_table *table = ctx->view.table;
	const struct dcm_detour untracked = dcm_no_detour(DCM_REASON_NOT_CONGESTED);

	mark_pending(ctx);
	DCM_EACH_DESTINATION (table, destination)
		if (!dcm_track_of(ctx, destination)->pending)
			dcm_track_set(dcm_track_of(ctx, destination), &untracked, now_ms);
	DCM_EACH_DESTINATION (table, destination)
		if (dcm_track_of(ctx, destination)->pending)
			find(ctx, destination, now_ms);

	DCM_EACH_ENTRY (table, entry) {
		if (!entry->counts_changes)
			continue;
		if (!track_of_entry(ctx, entry)->tracked)
			dcm_offload_stop_counting(ctx->offloads, entry);
		else if (track_of_entry(ctx, entry)->changed)
			dcm_offload_count_change(ctx->offloads, entry, now_ms);
	}
}

struct dcm_refusal dcm_track_refusal(const struct dcm_context *ctx,
				     const struct dcm_destination *destination)
{
	const struct dcm_topology *topology = dcm_view_topology(&ctx->view, destination);
	const struct dcm_detour *detour = dcm_track_detour(ctx, destination);

	if (detour->reason)
		return dcm_refuse_link(detour->reason, detour->culprit);
	DCM_EACH (detour->path.links, detour->path.link_count, index) {
		enum dcm_reason reason = dcm_rules_link(&ctx->view, topology, *index);

		if (reason)
			return dcm_refuse_link(reason, *index);
	}
	return dcm_allow();
}

bool dcm_track_copy(const struct dcm_track *track, struct dcm_detour *detour)
{
	*detour = track->detour;
	return dcm_path_copy(&detour->path, &track->detour.path);
}

void dcm_track_fini(void *state)
{
	struct dcm_track *track = state;

	dcm_path_fini(&track->detour.path);
}

void dcm_track_reset(const struct dcm_context *ctx)
{
	DCM_EACH_DESTINATION (ctx->view.table, destination) {
		struct dcm_track *track = dcm_track_of(ctx, destination);

		dcm_track_fini(track);
		track->tracked = false;
	}
}

uint64_t dcm_track_signature(const struct dcm_context *ctx, const struct dcm_entry *entry)
{
	return track_of_entry(ctx, entry)->detour.path.signature;
}
