// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Selects the instances that a command is about, and runs it on each.
 */
#include <zebra.h>

#include "command.h"
#include "libfrr.h"
#include "vrf.h"

#include "igp_dcm/operator/operator.h"
#include "igp_dcm/report/groups.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/report/snapshot.h"
#include "igp_dcm/report/state.h"
#include "igp_dcm/report/text.h"

static const char *vrf_or_default(const char *vrf_name)
{
	return vrf_name ? vrf_name : VRF_DEFAULT_NAME;
}

/* Returns the instance in that VRF that follows `dcm`, or the first if `dcm` is NULL. */
static struct igp_dcm *next_instance(struct igp_dcm *dcm, const char *vrf_name)
{
	vrf_name = vrf_or_default(vrf_name);
	dcm = dcm ? igp_dcm_instances_next(&igp_dcm_all, dcm)
		  : igp_dcm_instances_first(&igp_dcm_all);
	while (dcm && !strmatch(vrf_name, "all") &&
	       !strmatch(vrf_name, vrf_id_to_name(dcm->vrf_id)))
		dcm = igp_dcm_instances_next(&igp_dcm_all, dcm);
	return dcm;
}

/* Returns the first instance in that VRF. If there is none, it tells the operator. */
static struct igp_dcm *first_instance(struct vty *vty, const char *vrf_name)
{
	struct igp_dcm *dcm = next_instance(NULL, vrf_name);

	if (!dcm && vrf_name && strmatch(vrf_name, "all"))
		vty_out(vty, "%% DCM is not configured in any VRF\n");
	else if (!dcm)
		vty_out(vty, "%% DCM is not configured in VRF %s\n", vrf_or_default(vrf_name));
	return dcm;
}

static int no_such_interface(struct vty *vty, const char *vrf_name, const char *ifname)
{
	vty_out(vty, "%% DCM does not run on %s in VRF %s\n", ifname, vrf_or_default(vrf_name));
	return CMD_WARNING;
}

static bool has_entries(struct json_object *snapshot, const char *key)
{
	return json_object_array_length(json_object_object_get(snapshot, key)) > 0;
}

/* Returns false if the query names an interface or a prefix that the instance does not have. */
static bool fill_snapshot(struct igp_dcm *dcm, struct json_object *snapshot,
			  const struct igp_dcm_query *query)
{
	switch (query->view) {
	case IGP_DCM_VIEW_SUMMARY:
		igp_dcm_snapshot_summary(dcm, snapshot);
		break;
	case IGP_DCM_VIEW_INTERFACES:
		igp_dcm_snapshot_interfaces(dcm, snapshot, query->ifname);
		return !query->ifname || has_entries(snapshot, "interfaces");
	case IGP_DCM_VIEW_OFFLOADS:
		igp_dcm_snapshot_offloads(dcm, snapshot);
		break;
	case IGP_DCM_VIEW_PREFIX:
		igp_dcm_snapshot_prefix(dcm, snapshot, query->prefix);
		return has_entries(snapshot, "routes");
	case IGP_DCM_VIEW_HISTORY:
		igp_dcm_snapshot_history(dcm, snapshot);
		break;
	case IGP_DCM_VIEW_REBALANCE:
		igp_dcm_snapshot_rebalance(dcm, snapshot);
		igp_dcm_snapshot_groups(dcm, snapshot);
		break;
	}
	return true;
}

static void print_snapshot(struct vty *vty, struct json_object *snapshot,
			   const struct igp_dcm_query *query)
{
	switch (query->view) {
	case IGP_DCM_VIEW_SUMMARY:
		igp_dcm_text_summary(vty, snapshot);
		break;
	case IGP_DCM_VIEW_INTERFACES:
		igp_dcm_text_interfaces(vty, snapshot, query->ifname != NULL);
		break;
	case IGP_DCM_VIEW_OFFLOADS:
		igp_dcm_text_offloads(vty, snapshot);
		break;
	case IGP_DCM_VIEW_PREFIX:
		igp_dcm_text_prefix(vty, snapshot);
		break;
	case IGP_DCM_VIEW_HISTORY:
		igp_dcm_text_history(vty, snapshot);
		break;
	case IGP_DCM_VIEW_REBALANCE:
		igp_dcm_text_groups(vty, snapshot);
		break;
	}
}

static int print_snapshots(struct vty *vty, struct json_object *snapshots,
			   const struct igp_dcm_query *query)
{
	size_t count = json_object_array_length(snapshots);

	for (size_t i = 0; i < count; i++) {
		vty_out(vty, "%s", i ? "\n" : "");
		print_snapshot(vty, json_object_array_get_idx(snapshots, i), query);
	}
	if (count)
		return CMD_SUCCESS;

	if (!first_instance(vty, query->vrf_name))
		return CMD_WARNING;
	if (query->ifname)
		return no_such_interface(vty, query->vrf_name, query->ifname);
	vty_out(vty,
		"%% DCM has no route to exactly %pFX. It knows the IGP's routes to other routers;\n"
		"%% a BGP or static route follows the one that its next hop resolves over.\n",
		query->prefix);
	return CMD_WARNING;
}

int igp_dcm_show(struct vty *vty, const struct igp_dcm_query *query)
{
	struct json_object *snapshots = json_object_new_array();
	struct igp_dcm *dcm = NULL;
	int result;

	while ((dcm = next_instance(dcm, query->vrf_name))) {
		struct json_object *snapshot = igp_dcm_snapshot_new(dcm);

		if (fill_snapshot(dcm, snapshot, query))
			json_object_array_add(snapshots, snapshot);
		else
			json_object_free(snapshot);
	}

	if (query->json) {
		struct json_object *top = json_object_new_object();

		if (json_object_array_length(snapshots))
			json_object_object_add(top, "instances", json_object_get(snapshots));
		result = vty_json(vty, top);
	} else {
		result = print_snapshots(vty, snapshots, query);
	}
	json_object_free(snapshots);
	return result;
}

int igp_dcm_clear(struct vty *vty, const char *vrf_name, void (*clear)(struct dcm_engine *engine))
{
	struct igp_dcm *dcm = first_instance(vty, vrf_name);

	if (!dcm)
		return CMD_WARNING;
	for (; dcm; dcm = next_instance(dcm, vrf_name))
		clear(dcm->engine);
	return CMD_SUCCESS;
}

int igp_dcm_clear_damping(struct vty *vty, const char *vrf_name, const struct prefix *prefix)
{
	struct igp_dcm *dcm = first_instance(vty, vrf_name);
	struct dcm_route_key key;
	size_t released = 0;

	if (!dcm)
		return CMD_WARNING;
	if (prefix)
		igp_dcm_key_from_prefix(&key, prefix, 0);

	for (; dcm; dcm = next_instance(dcm, vrf_name)) {
		released += dcm_engine_clear_damping(dcm->engine, prefix ? &key : NULL,
						     igp_dcm_now_ms());
		igp_dcm_reschedule(dcm);
	}
	vty_out(vty, "Damped routes released: %zu\n", released);
	return CMD_SUCCESS;
}

int igp_dcm_pause(struct vty *vty, const char *vrf_name, const char *ifname, bool paused)
{
	struct igp_dcm *dcm = first_instance(vty, vrf_name);
	bool found = false;

	if (!dcm)
		return CMD_WARNING;

	for (; dcm; dcm = next_instance(dcm, vrf_name)) {
		const struct interface *ifp = ifname ? if_lookup_by_name(ifname, dcm->vrf_id)
						     : NULL;
		uint32_t port = ifp ? (uint32_t)ifp->ifindex : 0;
		struct dcm_status status;

		/* An unknown interface must not become port 0, which means the whole router. */
		if ((ifname && !port) ||
		    !dcm_engine_pause(dcm->engine, port, paused, igp_dcm_now_ms()))
			continue;
		found = true;
		igp_dcm_reschedule(dcm);

		dcm_status_get(dcm->engine, igp_dcm_now_ms(), &status);
		if (!paused && status.paused)
			vty_out(vty, "The whole router is still paused: run '%s resume'\n",
				igp_dcm_dialect->command);
	}
	return found ? CMD_SUCCESS : no_such_interface(vty, vrf_name, ifname);
}

static int operator_fini(void)
{
	igp_dcm_report_fini();
	igp_dcm_state_fini();
	return 0;
}

void igp_dcm_operator_init(struct event_loop *loop, const struct igp_dcm_dialect *dialect)
{
	igp_dcm_dialect = dialect;
	igp_dcm_report_init(loop);
	igp_dcm_state_init();
	hook_register(frr_early_fini, operator_fini);
}
