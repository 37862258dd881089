// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/report/groups.h"

#include "lib/dcm_rebalance.h"

void igp_dcm_snapshot_rebalance(const struct igp_dcm *dcm, struct json_object *snapshot)
{
	const struct dcm_rebalance_config *config = &dcm->settings.engine.rebalance;
	uint64_t now_ms = igp_dcm_now_ms();
	struct dcm_group_status group;
	struct json_object *to;
	int64_t routes = 0;
	int64_t uneven = 0;
	size_t count = 0;

	if (!config->enabled)
		return;
	for (; dcm_rebalance_group(dcm->engine, count, now_ms, &group); count++) {
		routes += (int64_t)group.routes;
		uneven += !dcm_flow_table_is_even(group.table);
	}

	to = json_object_new_object();
	json_object_int_add(to, "assessmentIntervalMs", config->interval_ms);
	json_object_int_add(to, "currentIntervalMs",
			    dcm_rebalance_interval_ms(dcm->engine, now_ms));
	json_object_int_add(to, "maxRate", config->max_rate);
	json_object_int_add(to, "driftAfterMs", config->drift_after_s * 1000LL);
	json_object_int_add(to, "groupCount", (int64_t)count);
	json_object_int_add(to, "unevenGroups", uneven);
	json_object_int_add(to, "routeCount", routes);
	json_object_object_add(snapshot, "rebalance", to);
}

void igp_dcm_snapshot_queue(const struct igp_dcm *dcm, uint32_t port, struct json_object *to)
{
	struct dcm_queue_status queue;

	if (!dcm_rebalance_queue(dcm->engine, port, igp_dcm_now_ms(), &queue) || !queue.measured)
		return;
	json_object_int_add(to, "congestionIndex", queue.index);
	json_object_int_add(to, "queueSizeBytes", (int64_t)queue.size_bytes);
}

static void add_members(const struct igp_dcm *dcm, const struct dcm_flow_table *table,
			struct json_object *to)
{
	struct json_object *members = json_object_new_array();
	struct dcm_queue_status queue;

	for (size_t i = 0; i < table->count; i++) {
		struct json_object *member = json_object_new_object();

		if (dcm_rebalance_queue(dcm->engine, table->ports[i], igp_dcm_now_ms(), &queue))
			igp_dcm_add_text(member, "interface", "%s", queue.name);
		json_object_int_add(member, "buckets", table->buckets[i]);
		igp_dcm_snapshot_queue(dcm, table->ports[i], member);
		json_object_array_add(members, member);
	}
	json_object_object_add(to, "members", members);
}

void igp_dcm_snapshot_groups(const struct igp_dcm *dcm, struct json_object *snapshot)
{
	struct json_object *groups = json_object_new_array();
	struct dcm_group_status status;

	for (size_t i = 0; dcm_rebalance_group(dcm->engine, i, igp_dcm_now_ms(), &status); i++) {
		struct json_object *group = json_object_new_object();
		struct prefix first;

		igp_dcm_key_to_prefix(&status.first, &first);
		igp_dcm_add_text(group, "prefix", "%pFX", &first);
		json_object_int_add(group, "routeCount", (int64_t)status.routes);
		json_object_string_add(group, "state", dcm_group_state_name(status.state));
		json_object_boolean_add(group, "dryRun", dcm->settings.engine.dry_run);
		add_members(dcm, status.table, group);
		json_object_array_add(groups, group);
	}
	json_object_object_add(snapshot, "groups", groups);
}
