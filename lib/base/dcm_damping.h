// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Damping suppresses something that has changed too often (section 10 of the DCM draft). By
 * default, the fourth change within a window of 60 s starts a hold of 60 s. Each further hold is
 * twice as long, up to `max-hold`.
 *
 * The window has a clock of its own, which stops while traffic is being moved in steps. It can take
 * a minute of steps before an elephant flow moves to a detour and congests it. If that time
 * counted, such a slow swing would never be caught.
 */
#ifndef DCM_DAMPING_H
#define DCM_DAMPING_H

#include "lib/base/dcm_config.h"

struct dcm_damping {
	int64_t changes_ms[DCM_MAX_DAMPING_CHANGES + 1]; /* on the window's clock, oldest first */
	uint32_t change_count;
	uint32_t hold_ms;    /* of the latest suppression */
	uint64_t stopped_ms; /* how long the window's clock has stood still since that began */
	uint64_t until_ms;   /* when it ends */
};

/* Counts a change. Returns the hold time if that starts a suppression, else 0. */
uint32_t dcm_damping_change(struct dcm_damping *damping, const struct dcm_damping_config *config,
			    uint64_t now_ms);

/* Stops the window's clock for the time that a step takes. `damping` may be NULL. */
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
