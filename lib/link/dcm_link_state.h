// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state machine that compares a link's load with the five thresholds (sections 7 and 9 of the
 * draft). It decides the link's two affinities, and in which direction traffic may move.
 *
 * One smoothed sample at a threshold sets an affinity. Clearing it takes several low samples in a
 * row, so that an affinity does not flap (section 11.1).
 */
#ifndef DCM_LINK_STATE_H
#define DCM_LINK_STATE_H

#include "lib/base/dcm_config.h"

/* A link advertises the congestion affinity in every phase but the first. */
enum dcm_phase {
	DCM_PHASE_NORMAL,
	DCM_PHASE_OFFLOADING, /* the link is congested, so traffic moves away */
	DCM_PHASE_HOLDING,    /* it is relieved, and traffic stays where it is */
	DCM_PHASE_RESTORING,  /* its load has fallen further, so traffic moves back */
};

struct dcm_link_state {
	enum dcm_phase phase;
	bool high_utilization;
	uint32_t uncongested_samples; /* in a row, with nothing offloaded */
	uint32_t low_samples;	      /* in a row at or below the low-utilization threshold */
};

struct dcm_link_reading {
	double smoothed_percent;
	double upper_percent; /* the higher of the smoothed and the filtered load */
	bool offloaded;	      /* some of the link's traffic is elsewhere, or on its way back */
};

void dcm_link_state_update(struct dcm_link_state *state, const struct dcm_thresholds *thresholds,
			   const struct dcm_smoothing *smoothing,
			   const struct dcm_link_reading *reading);

const char *dcm_phase_name(enum dcm_phase phase);

#endif /* DCM_LINK_STATE_H */
