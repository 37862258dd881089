// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine's random numbers. They follow from the host's seed alone, so a run can be repeated.
 */
#ifndef DCM_RANDOM_H
#define DCM_RANDOM_H

#include "lib/base/dcm_types.h"

#define DCM_JITTER_PERCENT 25

struct dcm_random {
	uint64_t state;
};

static inline uint64_t dcm_random(struct dcm_random *random)
{
	random->state = dcm_mix(random->state, 0);
	return random->state;
}

/* Lengthens a wait by up to a quarter, so that routers do not all act at the same moment. */
static inline uint64_t dcm_jitter(struct dcm_random *random, uint64_t duration_ms)
{
	return duration_ms + dcm_random(random) % (duration_ms * DCM_JITTER_PERCENT / 100 + 1);
}

#endif /* DCM_RANDOM_H */
