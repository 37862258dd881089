// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Suppression after too many changes, with exponential back-off (section 10).
 *
 * The window's clock stops while traffic is being stepped. An elephant flow may need a minute of
 * steps to reach the detour that it congests, and would otherwise never be caught.
 */
#ifndef DCM_DAMPING_H
#define DCM_DAMPING_H

#include "lib/base/dcm_config.h"

struct dcm_damping {
	int64_t changes_ms[DCM_MAX_DAMPING_CHANGES + 1]; /* on the window's clock, oldest first */
	uint32_t change_count;
	uint32_t hold_ms; /* of the latest suppression */
	uint64_t stopped_ms;
	uint64_t until_ms;
};

/* Counts a change. Returns the hold time if that starts a suppression, else 0. */
uint32_t dcm_damping_change(struct dcm_damping *damping, const struct dcm_damping_config *config,
			    uint64_t now_ms);

/* Keeps the time that a step takes out of the window. Before any change, there may be none. */
static inline void dcm_damping_step(struct dcm_damping *damping, uint64_t duration_ms)
{
	if (damping)
		damping->stopped_ms += duration_ms;
}

static inline bool dcm_damping_holds(const struct dcm_damping *damping, uint64_t now_ms)
{
	return damping && now_ms < damping->until_ms;
}

#endif /* DCM_DAMPING_H */
