// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Fills in the result of a run. The other parts say what has happened, and this one decides what
 * counts. For example, it leaves the warm-up out of every total.
 */
#ifndef SIM_MEASURE_H
#define SIM_MEASURE_H

#include "sim/model/clock.h"
#include "sim/model/flow.h"
#include "sim/model/result.h"
#include "sim/scenario/scenario.h"

struct sim_measure;

struct sim_measure *sim_measure_new(const struct sim_scenario *scenario,
				    const struct sim_clock *clock, struct sim_result *result);
void sim_measure_free(struct sim_measure *measure);

void sim_measure_lsp(struct sim_measure *measure);
void sim_measure_spf(struct sim_measure *measure);
void sim_measure_route_update(struct sim_measure *measure);
void sim_measure_plan(struct sim_measure *measure, struct sim_plan_cost cost);

/*
 * Counts a reversal if a link's offload shrinks after it has grown, or grows after it has shrunk.
 */
void sim_measure_offload(struct sim_measure *measure, uint32_t link, double size);

/* Call the first of these just before the loads change, and the second just after. */
void sim_measure_old_loads(struct sim_measure *measure, const struct sim_loads *loads);
void sim_measure_new_loads(struct sim_measure *measure, const struct sim_loads *loads);

void sim_measure_end_of_warm_up(struct sim_measure *measure, const struct sim_loads *loads);

/* `link_up` has an entry for each link. */
void sim_measure_end_of_run(struct sim_measure *measure, const struct sim_loads *loads,
			    const bool *link_up);

/* Records why a link is still congested at the end of the run. */
void sim_measure_reason(struct sim_measure *measure, uint32_t link, enum dcm_reason reason);

#endif /* SIM_MEASURE_H */
