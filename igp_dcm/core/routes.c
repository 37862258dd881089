// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/routes.h"

#include "igp_dcm/core/array.h"

DEFINE_MTYPE_STATIC(DCM, DCM_ROUTES, "DCM routes");

void igp_dcm_routes_add_hop(struct igp_dcm_routes *all, struct dcm_route *route, struct dcm_hop hop)
{
	IGP_DCM_APPEND(MTYPE_DCM_ROUTES, all->hops, all->hop_count, hop);
	route->hop_count++;
}

void igp_dcm_routes_add_exit(struct igp_dcm_routes *all, struct dcm_route *route,
			     struct dcm_exit exit)
{
	if (route->exit_count == UINT16_MAX)
		return;
	IGP_DCM_APPEND(MTYPE_DCM_ROUTES, all->exits, all->exit_count, exit);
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
	IGP_DCM_APPEND(MTYPE_DCM_ROUTES, all->routes, all->route_count, *route);
}

void igp_dcm_routes_feed(struct igp_dcm_routes *all, struct igp_dcm *dcm)
{
	size_t exit_count = 0;
	size_t hop_count = 0;

	for (size_t i = 0; i < all->route_count; i++) {
		struct dcm_route *route = &all->routes[i];

		route->hops = route->hop_count ? &all->hops[hop_count] : NULL;
		route->exits = route->exit_count ? &all->exits[exit_count] : NULL;
		hop_count += route->hop_count;
		exit_count += route->exit_count;
	}
	dcm_engine_routes(dcm->engine, all->routes, all->route_count, igp_dcm_now_ms());

	XFREE(MTYPE_DCM_ROUTES, all->routes);
	XFREE(MTYPE_DCM_ROUTES, all->hops);
	XFREE(MTYPE_DCM_ROUTES, all->exits);
}
