// SPDX-License-Identifier: GPL-2.0-or-later
#include <ctype.h>
#include <json.h>
#include <math.h>

#include "sim/output/output.h"

static json_object *made(json_object *value)
{
	if (!value)
		sim_fail(NULL, "out of memory");
	return value;
}

/*
 * Adds to an object, or to an array if `key` is NULL. A NULL value is JSON's null. Returns `value`.
 */
static json_object *add(json_object *object, const char *key, json_object *value)
{
	if (key ? json_object_object_add(object, key, value) : json_object_array_add(object, value))
		sim_fail(NULL, "out of memory");
	return value;
}

static void add_string(json_object *object, const char *key, const char *value)
{
	add(object, key, made(json_object_new_string(value)));
}

static void add_count(json_object *object, const char *key, uint64_t value)
{
	add(object, key, made(json_object_new_uint64(value)));
}

static void add_real(json_object *object, const char *key, double value, int decimals)
{
	double power = pow(10, decimals), rounded = round(value * power) / power;
	char *text = sim_format("%.15g", rounded);

	add(object, key, made(json_object_new_double_s(rounded, text)));
	free(text);
}

static void add_seconds(json_object *object, const char *key, uint64_t time_ms)
{
	if (time_ms == DCM_NEVER)
		add(object, key, NULL);
	else
		add_real(object, key, (double)time_ms / 1000, 3);
}

static json_object *add_ends(json_object *object, const char *key,
			     const struct sim_network *network, uint32_t from, uint32_t to)
{
	json_object *ends = add(object, key, made(json_object_new_object()));

	add_string(ends, "from", network->nodes[from].name);
	add_string(ends, "to", network->nodes[to].name);
	add_count(ends, "fromIndex", from);
	add_count(ends, "toIndex", to);
	return ends;
}

static json_object *add_link(json_object *object, const char *key,
			     const struct sim_network *network, uint32_t link)
{
	return add_ends(object, key, network, network->links[link].from, network->links[link].to);
}

static void add_measures(json_object *object, const struct sim_network *network,
			 const struct sim_result *result, double optimum)
{
	add_real(object, "offeredPeak", result->offered_peak, 3);
	add_real(object, "finalPeak", result->final_peak, 3);
	if (!isnan(optimum))
		add_real(object, "optimum", optimum, 2);
	add_seconds(object, "reliefSeconds", result->relief_ms);
	add_real(object, "lostPercent", result->lost_percent, 6);
	add_real(object, "detourLostPercent", result->detour_lost_percent, 9);
	add_real(object, "unreachablePercent", result->unreachable_percent, 6);
	add_count(object, "routeUpdates", result->route_updates);
	add_count(object, "lsps", result->lsps);
	add_count(object, "spfRuns", result->spf_runs);
	add_count(object, "reversals", result->reversals);
	add_seconds(object, "lastUpdateSeconds", result->last_update_ms);
	add_link(object, "offeredPeakLink", network, result->offered_link);
	add_link(object, "finalPeakLink", network, result->final_link);
}

static void add_links(json_object *root, const struct sim_outcome *outcome)
{
	const struct sim_network *network = outcome->scenario->network;
	json_object *links = add(root, "links", made(json_object_new_array()));

	for (uint32_t l = 0; l < network->link_count; l++) {
		const struct sim_link_result *result = &outcome->result.links[l];
		json_object *link = add_link(links, NULL, network, l);

		add_count(link, "metric", network->links[l].metric);
		add_count(link, "capacityBps", (uint64_t)round(network->links[l].capacity_bps));
		add(link, "lan", made(json_object_new_boolean(network->links[l].lan)));
		add(link, "down", made(json_object_new_boolean(result->down)));
		add_real(link, "beforePercent", result->before, 3);
		add_real(link, "offeredPercent", result->offered, 3);
		add_real(link, "finalPercent", result->final, 3);
		add_real(link, "highestPercent", result->highest, 3);
		if (result->reason)
			add_string(link, "reason", dcm_reason_name(result->reason));
	}
}

static void add_sweep(json_object *root, const struct sim_network *network,
		      const struct sim_sweep *sweep)
{
	json_object *cases;

	add_count(root, "congestedFailures", sweep->congested);
	add_count(root, "relievedFailures", sweep->relieved);
	cases = add(root, "sweep", made(json_object_new_array()));
	for (const struct sim_case *item = sweep->cases; item < sweep->cases + sweep->count; item++)
		add_measures(add_ends(cases, NULL, network, item->failure.ends[0],
				      item->failure.ends[1]),
			     network, &item->result, item->optimum);
}

static void add_settings(json_object *root, const struct sim_settings *settings)
{
	json_object *object = add(root, "settings", made(json_object_new_object()));
	const struct dcm_config config = sim_settings_config(settings);

	for (const struct dcm_setting *setting = dcm_settings; setting->name; setting++) {
		char *key;

		if (dcm_setting_rebalances(setting))
			continue;
		key = sim_format("%s", setting->name);
		for (char *dash; (dash = strchr(key, '-'));) {
			memmove(dash, dash + 1, strlen(dash));
			*dash = (char)toupper((unsigned char)*dash);
		}
		add_count(object, key, dcm_setting_in_force(setting, &config));
		free(key);
	}
	add_count(object, "lspGenInterval", settings->lsp_gen_interval_s);
	add_count(object, "spfInterval", settings->spf_interval_s);
	add_count(object, "floodDelay", settings->flood_delay_ms);
	add_count(object, "solveDelay", settings->solve_delay_ms);
	add_string(object, "paths", dcm_path_source_names[dcm_config_path_source(&config)]);
	add_string(object, "objective", dcm_objective_names[config.objective]);
	add_string(object, "traffic", config.estimate_traffic ? "estimate" : "measure");
	add(object, "advertiseLoad",
	    made(json_object_new_boolean(dcm_config_advertises_load(&config))));
	add_real(object, "noise", settings->noise_percent, 6);
	add(object, "dryRun", made(json_object_new_boolean(config.dry_run)));
}

static void add_plans(json_object *root, const struct sim_result *result)
{
	json_object *plans = add(root, "plans", made(json_object_new_array()));

	for (size_t i = 0; i < result->plan_count; i++) {
		json_object *plan = add(plans, NULL, made(json_object_new_object()));

		add_string(plan, "task", result->plans[i].task);
		add_count(plan, "destinations", result->plans[i].destinations);
		add_real(plan, "cpuMs", result->plans[i].cpu_ms, 4);
	}
}

void sim_output_json(FILE *stream, const struct sim_outcome *outcome)
{
	const struct sim_scenario *scenario = outcome->scenario;
	const struct sim_network *network = scenario->network;
	json_object *root = made(json_object_new_object()), *failures;
	const char *text;

	add_string(root, "strategy", sim_strategy_name(&scenario->settings));
	add_count(root, "routers", network->node_count);
	add_real(root, "scale", scenario->scale, 12);
	add_count(root, "seed", scenario->settings.seed);
	add_seconds(root, "durationSeconds", scenario->duration_ms);
	failures = add(root, "failures", made(json_object_new_array()));
	for (size_t i = 0; i < scenario->failure_count; i++)
		add_ends(failures, NULL, network, scenario->failures[i].ends[0],
			 scenario->failures[i].ends[1]);
	add_measures(root, network, &outcome->result, outcome->optimum);
	add_settings(root, &scenario->settings);
	if (outcome->timing)
		add_plans(root, &outcome->result);
	if (outcome->sweep)
		add_sweep(root, network, outcome->sweep);
	else
		add_links(root, outcome);

	text = json_object_to_json_string_ext(root, JSON_C_TO_STRING_PRETTY |
							    JSON_C_TO_STRING_SPACED |
							    JSON_C_TO_STRING_NOSLASHESCAPE);
	if (!text)
		sim_fail(NULL, "out of memory");
	sim_print(stream, "%s\n", text);
	json_object_put(root);
}
