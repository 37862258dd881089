// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/explicit/dcm_plan_model.h"

bool dcm_model_init(struct dcm_model *model, struct dcm_plan *plan)
{
	*model = (struct dcm_model){
		.plan = plan,
		.rows = dcm_array_new(plan->resource_count, sizeof(uint32_t)),
		.chosen = dcm_array_new(plan->commodity_count, sizeof(bool)),
	};
	DCM_EACH (plan->sources, plan->source_count, source)
		model->relieving |= source->relieve;
	return model->rows && model->chosen;
}

void dcm_model_fini(struct dcm_model *model)
{
	dcm_lp_fini(&model->lp);
	free(model->rows);
	free(model->chosen);
}

static void mark_link(struct dcm_model *model, const struct dcm_commodity *commodity, uint32_t link)
{
	uint32_t resource = commodity->subgraph->resources[link];

	if (resource != DCM_NO_INDEX)
		model->rows[resource] = 0;
}

void dcm_model_mark_resources(struct dcm_model *model)
{
	const struct dcm_plan *plan = model->plan;

	memset(model->rows, 0xff, plan->resource_count * sizeof(*model->rows));
	DCM_EACH (plan->commodities, plan->commodity_count, commodity) {
		if (!model->chosen[commodity - plan->commodities])
			continue;
		DCM_EACH (commodity->flows, commodity->flow_count, flow)
			mark_link(model, commodity, flow->link);
		DCM_EACH (commodity->candidates, commodity->candidate_count, candidate)
			for (size_t i = 0; i < candidate->weighted.path.link_count; i++)
				mark_link(model, commodity, candidate->weighted.path.links[i]);
	}
}

static void add_load(struct dcm_model *model, const struct dcm_commodity *commodity, uint32_t link,
		     double bps)
{
	uint32_t resource = commodity->subgraph->resources[link];

	if (resource != DCM_NO_INDEX && model->rows[resource] != DCM_NO_INDEX)
		dcm_lp_cell(&model->lp, model->rows[resource],
			    bps / model->plan->resources[resource].capacity_bps);
}

void dcm_model_add_move(struct dcm_model *model, const struct dcm_commodity *commodity,
			const struct dcm_explicit_path *path, double bps)
{
	for (size_t i = 0; i < path->link_count; i++)
		add_load(model, commodity, path->links[i], bps);
	DCM_EACH (commodity->flows, commodity->flow_count, flow)
		add_load(model, commodity, flow->link, -bps * flow->share);
}
