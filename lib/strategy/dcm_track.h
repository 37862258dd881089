// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Follows one detour for each destination, and counts its changes for damping. A strategy that uses
 * this has a struct dcm_track as its state for each destination, and only has to find the detours.
 *
 * A destination is tracked only while it is behind a congested port, so an idle router runs no SPF.
 */
#ifndef DCM_TRACK_H
#define DCM_TRACK_H

#include "lib/strategy/dcm_strategy.h"

struct dcm_track {
	bool pending; /* during a refresh: it is behind a congested port, and has no new detour yet */
	bool tracked; /* `detour` is being kept up to date */
	bool changed; /* the latest refresh has changed the detour */
	uint64_t changed_ms;
	struct dcm_detour detour;
};

static inline struct dcm_track *dcm_track_of(const struct dcm_context *ctx,
					     const struct dcm_destination *destination)
{
	return dcm_destination_state(ctx, destination);
}

static inline const struct dcm_detour *dcm_track_detour(const struct dcm_context *ctx,
							const struct dcm_destination *destination)
{
	return &dcm_track_of(ctx, destination)->detour;
}

/*
 * Finds the detour of a pending destination, and gives it to dcm_track_set(). It should do the same
 * for all other pending destinations that the same SPF run can serve.
 */
typedef void dcm_track_fn(const struct dcm_context *ctx, const struct dcm_destination *first,
			  uint64_t now_ms);
void dcm_track_refresh(const struct dcm_context *ctx, dcm_track_fn *find, uint64_t now_ms);

/* The track takes over the detour's path. */
void dcm_track_set(struct dcm_track *track, const struct dcm_detour *detour, uint64_t now_ms);

/* Why a tracked destination's detour, or one of its links, takes no more traffic. */
struct dcm_refusal dcm_track_refusal(const struct dcm_context *ctx,
				     const struct dcm_destination *destination);

/* The caller frees detour->path. Returns false when out of memory. */
bool dcm_track_copy(const struct dcm_track *track, struct dcm_detour *detour);

/* Members of struct dcm_strategy_ops. */
void dcm_track_fini(void *state);
void dcm_track_reset(const struct dcm_context *ctx);
uint64_t dcm_track_signature(const struct dcm_context *ctx, const struct dcm_entry *entry);

#endif /* DCM_TRACK_H */
