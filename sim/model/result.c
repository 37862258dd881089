// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/result.h"

void sim_result_init(struct sim_result *result, const struct sim_network *network)
{
	*result = (struct sim_result){
		.last_update_ms = DCM_NEVER,
		.links = sim_alloc(network->link_count, sizeof(*result->links)),
	};
}

void sim_result_free(struct sim_result *result)
{
	free(result->links);
	free(result->points);
	free(result->plans);
	result->plans = NULL;
	result->plan_count = 0;
	result->links = NULL;
	result->points = NULL;
	result->point_count = 0;
}
