// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/base/dcm_damping.h"

static void forget_before(struct dcm_damping *damping, int64_t start_ms)
{
	uint32_t kept = 0;

	for (uint32_t i = 0; i < damping->change_count; i++)
		if (damping->changes_ms[i] >= start_ms)
			damping->changes_ms[kept++] = damping->changes_ms[i];
	damping->change_count = kept;
}

uint32_t dcm_damping_change(struct dcm_damping *damping, const struct dcm_damping_config *config,
			    uint64_t now_ms)
{
	int64_t clock_ms = (int64_t)now_ms - (int64_t)damping->stopped_ms;
	uint32_t max_hold_ms = config->max_hold_s * 1000;
	uint32_t hold_ms = config->hold_s * 1000;

	if (dcm_damping_holds(damping, now_ms))
		return 0;

	forget_before(damping, clock_ms - (int64_t)config->window_s * 1000);
	damping->changes_ms[damping->change_count++] = clock_ms;
	if (damping->change_count <= config->changes)
		return 0;

	/* The hold doubles, unless the last one ended more than max-hold ago. */
	if (now_ms - damping->until_ms <= max_hold_ms + damping->stopped_ms)
		hold_ms = DCM_MAX(hold_ms, 2 * damping->hold_ms);
	damping->hold_ms = DCM_MIN(hold_ms, max_hold_ms);
	damping->until_ms = now_ms + damping->hold_ms;
	damping->change_count = 0;
	damping->stopped_ms = 0;
	return damping->hold_ms;
}
