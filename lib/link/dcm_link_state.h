// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A link's place among the five thresholds (sections 7 and 9), and so its two affinities.
 * One sample at a threshold sets an affinity; clearing it takes a run of calm ones (section 11.1).
 */
#ifndef DCM_LINK_STATE_H
#define DCM_LINK_STATE_H

#include "lib/base/dcm_config.h"

/* A link advertises the congestion affinity in every phase but the first. */
enum dcm_phase {
	DCM_PHASE_NORMAL,
	DCM_PHASE_OFFLOADING,
	DCM_PHASE_HOLDING,
	DCM_PHASE_RESTORING,
};

struct dcm_link_state {
	enum dcm_phase phase;
	bool high_utilization;
	uint32_t uncongested_samples;
	uint32_t low_samples;
};

struct dcm_link_reading {
	double smoothed_percent;
	double upper_percent; /* the higher of the smoothed load and the latest one */
	bool offloaded;	      /* some of the link's traffic is elsewhere, or on its way back */
};

void dcm_link_state_update(struct dcm_link_state *state, const struct dcm_thresholds *thresholds,
			   const struct dcm_smoothing *smoothing,
			   const struct dcm_link_reading *reading);

const char *dcm_phase_name(enum dcm_phase phase);

#endif /* DCM_LINK_STATE_H */
