// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Follows ospfd's database. Opaque LSAs never start ospfd's SPF, so Flex-Algo has its own timer.
 */
#include "ospfd_dcm/ospf_flex.h"

#include "ospfd_dcm/ospf_flex_advertise.h"
#include "ospfd_dcm/ospf_flex_area.h"
#include "ospfd_dcm/ospf_flex_route.h"
#include "ospfd_dcm/ospf_flex_throttle.h"

#define COMPLAINT_GAP_MS 60000

static void add_area(struct in_addr id)
{
	const struct ospf_flex_area area = { .used = true, .id = id, .changed = true };

	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++) {
		if (!ospf_flex.areas[i].used) {
			ospf_flex.areas[i] = area;
			return;
		}
	}
	darr_push_mt(ospf_flex.areas, area, MTYPE_OSPF_FLEX);
}

static bool is_needed(void)
{
	return ospf_flex.client || ospf_flex.config.algorithm_count;
}

/* Reads the areas that have changed, and returns whether there were any. */
static bool read_areas(void)
{
	const struct ospf_area *source;
	struct listnode *node;
	bool changed = false;

	for (ALL_LIST_ELEMENTS_RO(ospf_flex.ospf->areas, node, source))
		if (is_needed() && !ospf_flex_area_find(source->area_id))
			add_area(source->area_id);

	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++) {
		struct ospf_flex_area *area = &ospf_flex.areas[i];

		if (!area->used)
			continue;
		source = ospf_area_lookup_by_area_id(ospf_flex.ospf, area->id);
		if (!source || !is_needed()) {
			ospf_flex_area_clear(area);
			area->used = false;
			area->changed = true;
			ospf_flex.table_outdated = true;
		} else if (area->changed) {
			ospf_flex_area_read(area, source);
		}
		changed |= area->changed;
	}
	return changed;
}

void ospf_flex_update(void)
{
	struct ospf_flex_routes old = ospf_flex.table;
	uint64_t began_ms = igp_dcm_now_ms();
	bool changed;

	event_cancel(&ospf_flex.t_update);
	changed = read_areas();
	if (changed)
		ospf_flex_routes_compute(&ospf_flex.table, &old);
	ospf_flex.table_outdated = false;
	if (ospf_flex.client)
		ospf_flex.client->updated();
	if (changed) {
		ospf_flex_routes_install(&old);
		ospf_flex_advertise_soon();
	}
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		ospf_flex.areas[i].changed = false;
	ospf_flex.next_update_ms = igp_dcm_next_read_ms(began_ms);
}

static void on_update(struct event *event)
{
	(void)event;
	ospf_flex_update();
}

void ospf_flex_update_soon(void)
{
	event_add_timer_msec(master, on_update, NULL,
			     igp_dcm_read_delay_ms(ospf_flex.next_update_ms), &ospf_flex.t_update);
}

void ospf_flex_reread_soon(void)
{
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		ospf_flex.areas[i].changed = true;
	ospf_flex.table_outdated = true;
	ospf_flex_update_soon();
	ospf_flex_advertise_soon();
}

/* `only_links` says that no more than an Extended Link LSA has changed. */
static void area_changed(const struct ospf_area *source, bool only_links)
{
	struct ospf_flex_area *area = source ? ospf_flex_area_find(source->area_id) : NULL;

	if (area)
		area->changed = true;
	ospf_flex.table_outdated |= !only_links;
	ospf_flex_update_soon();
}

static void free_config(void)
{
	darr_free(ospf_flex.config.rules);
	darr_free(ospf_flex.config.sids);
}

void ospf_flex_configure(struct ospf *ospf, const struct ospf_flex_config *config)
{
	free_config();
	ospf_flex.ospf = ospf;
	ospf_flex.config = *config;
	ospf_flex_reread_soon();
}

void ospf_flex_attach(struct ospf *ospf, const struct ospf_flex_client *client)
{
	ospf_flex.ospf = ospf;
	ospf_flex.client = client;
	ospf_flex_reread_soon();
}

void ospf_flex_stop(void)
{
	struct ospf_flex_routes old = ospf_flex.table;

	ospf_flex.table = (struct ospf_flex_routes){ 0 };
	ospf_flex_routes_install(&old);
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		ospf_flex_area_clear(&ospf_flex.areas[i]);
	darr_free(ospf_flex.areas);
	free_config();
	event_cancel(&ospf_flex.t_update);
	event_cancel(&ospf_flex.t_advertise);
	memset(&ospf_flex, 0, sizeof(ospf_flex));
}

static int on_lsa_retired(struct ospf *ospf, struct ospf_lsa *lsa)
{
	uint8_t type = lsa->data->type;

	if (ospf != ospf_flex.ospf)
		return 0;
	if (type == OSPF_ROUTER_LSA || type == OSPF_NETWORK_LSA || type == OSPF_OPAQUE_AREA_LSA)
		area_changed(lsa->area, ospf_flex_is_link_lsa(lsa->data));
	else if (type == OSPF_AS_EXTERNAL_LSA || type == OSPF_AS_NSSA_LSA)
		ospf_flex_update_soon(); /* These change the client's routes without an SPF. */
	return 0;
}

/* A malformed LSA is counted here, as it arrives, and not at each update that reads it. */
static int on_lsa_installed(struct ospf *ospf, struct ospf_lsa *lsa)
{
	static const struct ospf_flex_visitor nobody;
	const char *fault;

	if (ospf != ospf_flex.ospf)
		return 0;
	on_lsa_retired(ospf, lsa);
	fault = ospf_flex_lsa_read((const uint8_t *)lsa->data, lsa->size,
				   ospf_flex_load_application(), &nobody, NULL);
	if (!fault || IS_LSA_MAXAGE(lsa))
		return 0;

	ospf_flex.malformed_lsas++;
	if (igp_dcm_now_ms() >= ospf_flex.next_complaint_ms) {
		ospf_flex.next_complaint_ms = igp_dcm_now_ms() + COMPLAINT_GAP_MS;
		zlog_warn(
			"Flex-Algo: ignoring a malformed %s in LSA %pI4 of router %pI4; 'show ip ospf flex-algo' counts such LSAs",
			fault, &lsa->data->id, &lsa->data->adv_router);
	}
	return 0;
}

static int on_neighbor_change(struct ospf_neighbor *neighbor, int state, int old_state)
{
	if (neighbor->oi->ospf == ospf_flex.ospf &&
	    ((state >= NSM_TwoWay) != (old_state >= NSM_TwoWay) || state == NSM_Full ||
	     old_state == NSM_Full))
		area_changed(neighbor->oi->area, false);
	return 0;
}

/* A new zebra has none of our labels. */
static int on_zebra_replay(struct ospf *ospf)
{
	for (size_t i = 0; ospf == ospf_flex.ospf && i < darr_len(ospf_flex.table.routes); i++)
		ospf_flex_route_send(&ospf_flex.table.routes[i]);
	return 0;
}

/* ospfd computes its routes again when `maximum-paths` changes. */
static int on_routes_done(struct ospf *ospf)
{
	if (ospf != ospf_flex.ospf || ospf->max_multipath == ospf_flex.most_nexthops)
		return 0;
	ospf_flex.most_nexthops = ospf->max_multipath;
	return on_zebra_replay(ospf);
}

void ospf_flex_init(void)
{
	ospf_flex_throttle_init();
	hook_register(ospf_routes_done_hook, on_routes_done);
	hook_register(ospf_lsa_installed_hook, on_lsa_installed);
	hook_register(ospf_lsa_retired_hook, on_lsa_retired);
	hook_register(ospf_nsm_change, on_neighbor_change);
	hook_register(ospf_opaque_lsa_built_hook, ospf_flex_lsa_built);
	hook_register(ospf_opaque_lsa_refresh_hook, ospf_flex_lsa_refresh);
	hook_register(ospf_zebra_replay_hook, on_zebra_replay);
}
