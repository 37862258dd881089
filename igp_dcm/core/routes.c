// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/routes.h"

DEFINE_MTYPE_STATIC(DCM, DCM_ROUTES, "DCM routes");

void igp_dcm_routes_add_hop(struct igp_dcm_routes *all, struct dcm_route *route, struct dcm_hop hop)
{
	darr_push_mt(all->hops, hop, MTYPE_DCM_ROUTES);
	route->hop_count++;
}

void igp_dcm_routes_add_exit(struct igp_dcm_routes *all, struct dcm_route *route,
			     struct dcm_exit exit)
{
	if (route->exit_count == UINT16_MAX)
		return;
	darr_push_mt(all->exits, exit, MTYPE_DCM_ROUTES);
	route->exit_count++;
}

bool igp_dcm_routes_add_own_sid(struct igp_dcm_routes *all, struct dcm_route *route,
				const struct igp_dcm *dcm, const struct igp_dcm_sids *sids)
{
	struct dcm_route_key ofa_key = route->key;
	const struct igp_dcm_sid *first;
	size_t count;

	ofa_key.algorithm = dcm_config_ofa(&dcm->settings.engine, route->key.algorithm);
	count = igp_dcm_sids_of_prefix(sids, &ofa_key, &first);
	route->own_sid = count && count <= UINT16_MAX;
	for (size_t i = 0; route->own_sid && i < count; i++)
		igp_dcm_routes_add_exit(all, route, first[i].exit);
	return route->own_sid;
}

void igp_dcm_routes_add(struct igp_dcm_routes *all, const struct dcm_route *route)
{
	darr_push_mt(all->routes, *route, MTYPE_DCM_ROUTES);
}

void igp_dcm_routes_feed(struct igp_dcm_routes *all, struct igp_dcm *dcm)
{
	size_t exit_count = 0;
	size_t hop_count = 0;

	for (size_t i = 0; i < darr_len(all->routes); i++) {
		struct dcm_route *route = &all->routes[i];

		route->hops = route->hop_count ? &all->hops[hop_count] : NULL;
		route->exits = route->exit_count ? &all->exits[exit_count] : NULL;
		hop_count += route->hop_count;
		exit_count += route->exit_count;
	}
	dcm_engine_routes(dcm->engine, all->routes, darr_len(all->routes), igp_dcm_now_ms());

	darr_free(all->routes);
	darr_free(all->hops);
	darr_free(all->exits);
}
