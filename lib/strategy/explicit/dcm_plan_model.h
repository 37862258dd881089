// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the planner's linear programs have in common. Each has a row for every link that a move can
 * affect, and measures that row in units of the link's capacity, so that 0.8 stands for 80%.
 */
#ifndef DCM_PLAN_MODEL_H
#define DCM_PLAN_MODEL_H

#include "lib/strategy/explicit/dcm_lp.h"
#include "lib/strategy/explicit/dcm_plan.h"

struct dcm_model {
	struct dcm_plan *plan;
	struct dcm_lp lp;
	uint32_t *rows; /* the row of each resource, or DCM_NO_INDEX */
	bool *chosen;	/* whether each commodity is in the program */
	bool relieving; /* Traffic must leave at least one port. */
};

/* Returns false when out of memory. Call dcm_model_fini() in either case. */
bool dcm_model_init(struct dcm_model *model, struct dcm_plan *plan);
void dcm_model_fini(struct dcm_model *model);

/*
 * Sets `rows` to 0 for each link on a primary or candidate path of a chosen commodity, and to
 * DCM_NO_INDEX for the others. The caller then replaces each 0 with a row of its own.
 */
void dcm_model_mark_resources(struct dcm_model *model);

/* Adds to the latest column the effect of moving `bps` from the primary path to `path`. */
void dcm_model_add_move(struct dcm_model *model, const struct dcm_commodity *commodity,
			const struct dcm_explicit_path *path, double bps);

#endif /* DCM_PLAN_MODEL_H */
