// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A sweep runs a scenario once for each pair of neighbours, with the links between them failed.
 */
#ifndef SIM_SWEEP_H
#define SIM_SWEEP_H

#include "sim/model/model.h"

struct sim_case {
	struct sim_failure failure;
	struct sim_result result; /* without its links and points */
	double optimum;		  /* or NAN */
};

struct sim_sweep {
	struct sim_case *cases; /* worst first */
	size_t count;
	size_t congested; /* cases that plain routing leaves at or above the threshold */
	size_t relieved;  /* those of them that end under it */
};

typedef void sim_progress_fn(size_t done, size_t count, double elapsed_s);

/* Calls `progress`, unless it is NULL, after each case. The caller frees `cases`. */
void sim_sweep(const struct sim_scenario *scenario, bool optimum, sim_progress_fn *progress,
	       struct sim_sweep *sweep);

#endif /* SIM_SWEEP_H */
