// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_link_state.h"

/*
 * An affinity is cleared after this many low samples, plus those that the spike filter holds back.
 * Traffic that has just moved back then has time to show in the load.
 */
#define CALM_SAMPLES 6

enum condition {
	CONGESTED = 1 << 0,   /* at or above the congestion threshold */
	UNCONGESTED = 1 << 1, /* at or below the non-congestion threshold */
	BUSY = 1 << 2,	      /* above the non-congestion threshold */
	RESTORABLE = 1 << 3,  /* at or below the restore threshold, with traffic offloaded */
	CALM = 1 << 4,	      /* uncongested for a while, with none offloaded */
};

/* Each sample takes the first transition from the current phase whose condition holds. */
static const struct {
	enum dcm_phase from;
	enum condition when;
	enum dcm_phase to;
} transitions[] = {
	{ DCM_PHASE_NORMAL, CONGESTED, DCM_PHASE_OFFLOADING },
	{ DCM_PHASE_OFFLOADING, UNCONGESTED, DCM_PHASE_HOLDING },
	{ DCM_PHASE_HOLDING, CONGESTED, DCM_PHASE_OFFLOADING },
	{ DCM_PHASE_HOLDING, RESTORABLE, DCM_PHASE_RESTORING },
	{ DCM_PHASE_HOLDING, CALM, DCM_PHASE_NORMAL },
	{ DCM_PHASE_RESTORING, CONGESTED, DCM_PHASE_OFFLOADING },
	{ DCM_PHASE_RESTORING, BUSY, DCM_PHASE_HOLDING },
	{ DCM_PHASE_RESTORING, CALM, DCM_PHASE_NORMAL },
};

/* Counts the samples in a row for which a condition holds, and returns whether they are enough. */
static bool count_run(uint32_t *samples, bool holds, uint32_t needed)
{
	*samples = holds ? DCM_MIN(*samples + 1, needed) : 0;
	return *samples >= needed;
}

void dcm_link_state_update(struct dcm_link_state *state, const struct dcm_thresholds *thresholds,
			   const struct dcm_smoothing *smoothing,
			   const struct dcm_link_reading *reading)
{
	uint32_t needed = smoothing->spike_samples + CALM_SAMPLES;
	bool uncongested = reading->upper_percent <= thresholds->non_congestion;
	unsigned int conditions = uncongested ? UNCONGESTED : BUSY;

	if (reading->smoothed_percent >= thresholds->congestion)
		conditions |= CONGESTED;
	if (reading->offloaded && reading->upper_percent <= thresholds->restore)
		conditions |= RESTORABLE;
	if (count_run(&state->uncongested_samples, uncongested && !reading->offloaded, needed))
		conditions |= CALM;

	for (size_t i = 0; i < sizeof(transitions) / sizeof(transitions[0]); i++) {
		if (transitions[i].from == state->phase && (conditions & transitions[i].when)) {
			state->phase = transitions[i].to;
			break;
		}
	}

	if (count_run(&state->low_samples, reading->upper_percent <= thresholds->low_utilization,
		      needed))
		state->high_utilization = false;
	if (reading->smoothed_percent >= thresholds->high_utilization)
		state->high_utilization = true;
}

const char *dcm_phase_name(enum dcm_phase phase)
{
	static const char *const names[] = {
		[DCM_PHASE_NORMAL] = "normal",
		[DCM_PHASE_OFFLOADING] = "offloading",
		[DCM_PHASE_HOLDING] = "holding",
		[DCM_PHASE_RESTORING] = "restoring",
	};

	return names[phase];
}
