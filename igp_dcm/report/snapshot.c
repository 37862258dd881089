// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Copies the engine's status into a snapshot.
 */
#include <zebra.h>

#include "vrf.h"

#include "igp_dcm/report/doctor.h"
#include "igp_dcm/report/groups.h"
#include "igp_dcm/report/snapshot.h"
#include "igp_dcm/zebra/sampler.h"

/* A wrong capacity can give an absurd load. These limits keep it within the YANG types. */
#define MAX_PERCENT 1e15
#define MAX_BPS	    1e18

static const char *const sampler_states[] = {
	[IGP_DCM_SAMPLER_OFF] = "off",
	[IGP_DCM_SAMPLER_NO_ZEBRA] = "no-zebra",
	[IGP_DCM_SAMPLER_STARTING] = "starting",
	[IGP_DCM_SAMPLER_NO_MODULE] = "no-module",
	[IGP_DCM_SAMPLER_OTHER_VERSION] = "other-version",
	[IGP_DCM_SAMPLER_RECEIVING] = "receiving",
	[IGP_DCM_SAMPLER_STALLED] = "stalled",
};

static const char *const capacity_sources[] = {
	[IGP_DCM_CAPACITY_UNKNOWN] = "unknown",
	[IGP_DCM_CAPACITY_CONFIGURED] = "configured",
	[IGP_DCM_CAPACITY_BANDWIDTH] = "bandwidth",
	[IGP_DCM_CAPACITY_KERNEL] = "kernel",
};

const char *igp_dcm_snapshot_key(char key[IGP_DCM_KEY_SIZE], const char *name)
{
	size_t length = 0;
	bool capital = false;

	for (; *name && length + 1 < IGP_DCM_KEY_SIZE; name++) {
		if (*name != '-')
			key[length++] = (char)(capital ? toupper((unsigned char)*name) : *name);
		capital = *name == '-';
	}
	key[length] = '\0';
	return key;
}

/* Adds an empty object to `to`: as a member, or as an array's element if `key` is NULL. */
static struct json_object *add_object(struct json_object *to, const char *key)
{
	struct json_object *object = json_object_new_object();

	if (key)
		json_object_object_add(to, key, object);
	else
		json_object_array_add(to, object);
	return object;
}

static struct json_object *add_array(struct json_object *to, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(to, key, array);
	return array;
}

static void add_number(struct json_object *to, const char *key, uint64_t value)
{
	json_object_object_add(to, key, json_object_new_uint64(value));
}

static void add_known(struct json_object *to, const char *key, uint64_t value)
{
	if (value)
		add_number(to, key, value);
}

static uint64_t whole_bps(double bps)
{
	return bps > 0 ? (uint64_t)MIN(bps, MAX_BPS) : 0;
}

static void add_name(struct json_object *to, const char *key, const char *name)
{
	if (name && *name)
		igp_dcm_add_text(to, key, "%s", name);
}

static void add_percent(struct json_object *to, const char *key, double percent)
{
	char text[32];

	percent = percent > 0 ? MIN(percent, MAX_PERCENT) : 0;
	snprintf(text, sizeof(text), "%.1f", percent);
	json_object_object_add(to, key, json_object_new_double_s(percent, text));
}

/* Adds a time on the engine's clock as a wall-clock time, in the format of RFC 3339. */
static void add_time(struct json_object *to, const char *key, uint64_t time_ms)
{
	char text[sizeof("YYYY-MM-DDThh:mm:ss")];
	struct timespec wall;
	uint64_t wall_ms;
	struct tm parts;

	clock_gettime(CLOCK_REALTIME, &wall);
	wall_ms = (uint64_t)wall.tv_sec * 1000 + (uint64_t)wall.tv_nsec / 1000000;
	wall_ms += time_ms - igp_dcm_now_ms();
	wall.tv_sec = (time_t)(wall_ms / 1000);
	if (gmtime_r(&wall.tv_sec, &parts) && strftime(text, sizeof(text), "%FT%T", &parts))
		igp_dcm_add_text(to, key, "%s.%03uZ", text, (unsigned int)(wall_ms % 1000));
}

static void add_key(struct json_object *to, const struct dcm_route_key *key)
{
	struct prefix prefix;

	igp_dcm_key_to_prefix(key, &prefix);
	igp_dcm_add_text(to, "prefix", "%pFX", &prefix);
	add_number(to, "algorithm", key->algorithm);
}

/* Adds the counters that both an instance and an interface have. */
static struct json_object *add_counters(struct json_object *to, const struct dcm_counters *counters)
{
	struct json_object *object = add_object(to, "counters");
	struct json_object *events;
	char key[IGP_DCM_KEY_SIZE];

	add_number(object, "samples", counters->samples);
	add_number(object, "counterResets", counters->counter_resets);
	add_number(object, "signalChanges", counters->signal_changes);
	add_number(object, "bucketsMoved", counters->buckets_moved);
	add_number(object, "bucketsReturned", counters->buckets_returned);
	events = add_object(object, "events");
	for (enum dcm_event_type type = 0; type < DCM_EVENT_COUNT; type++)
		add_number(events, igp_dcm_snapshot_key(key, dcm_event_name(type)),
			   counters->events[type]);
	return object;
}

static void add_thresholds(struct json_object *to, const struct dcm_thresholds *thresholds)
{
	struct json_object *object = add_object(to, "thresholds");

	add_number(object, "congestion", thresholds->congestion);
	add_number(object, "nonCongestion", thresholds->non_congestion);
	add_number(object, "highUtilization", thresholds->high_utilization);
	add_number(object, "restore", thresholds->restore);
	add_number(object, "lowUtilization", thresholds->low_utilization);
}

static void add_affinity(struct json_object *to, const char *key, const char *name, int bit)
{
	struct json_object *object = add_object(to, key);

	add_name(object, "name", name);
	if (bit >= 0)
		add_number(object, "bit", (uint64_t)bit);
}

struct json_object *igp_dcm_snapshot_new(const struct igp_dcm *dcm)
{
	struct json_object *snapshot = json_object_new_object();

	add_name(snapshot, "protocol", igp_dcm_dialect->protocol);
	add_name(snapshot, "vrf", vrf_id_to_name(dcm->vrf_id));
	add_name(snapshot, "name", dcm->name);
	return snapshot;
}

static void add_settings(struct json_object *to, const struct igp_dcm_settings *settings,
			 const struct dcm_config *config)
{
	struct json_object *algorithms = add_array(to, "algorithms");

	for (unsigned int algorithm = 0; algorithm < DCM_ALGORITHMS; algorithm++) {
		struct json_object *entry;

		if (!dcm_config_offloads(config, (uint8_t)algorithm))
			continue;
		entry = add_object(algorithms, NULL);
		add_number(entry, "algorithm", algorithm);
		add_known(entry, "via", dcm_config_ofa(config, (uint8_t)algorithm));
	}
	add_name(to, "strategy", dcm_strategy_names[config->strategy]);
	if (dcm_config_strategy(config)->detours == DCM_DETOUR_EXPLICIT)
		add_name(to, "paths", dcm_path_source_names[dcm_config_path_source(config)]);
	if (dcm_config_strategy(config)->selects_routes)
		add_name(to, "selection", dcm_selection_names[config->selection]);
	json_object_boolean_add(to, "advertisesLoad", dcm_config_advertises_load(config));
	add_affinity(to, "congestionAffinity", settings->congestion_affinity,
		     config->congestion_bit);
	add_affinity(to, "highUtilizationAffinity", settings->high_utilization_affinity,
		     config->high_utilization_bit);
	add_thresholds(to, &config->thresholds);
	add_number(to, "sampleIntervalMs", config->sample_interval_ms);
	add_number(to, "offloadIntervalMs", dcm_config_interval_ms(config));
	add_number(to, "convergenceTimeMs", dcm_config_convergence_ms(config));
	add_number(to, "reactionTimeMs", dcm_config_reaction_ms(config));
}

void igp_dcm_snapshot_summary(struct igp_dcm *dcm, struct json_object *snapshot)
{
	struct igp_dcm_sampler_status sampler;
	struct json_object *counters;
	struct dcm_status status;

	dcm_status_get(dcm->engine, igp_dcm_now_ms(), &status);
	igp_dcm_sampler_get_status(&sampler);

	json_object_boolean_add(snapshot, "dryRun", status.config->dry_run);
	json_object_boolean_add(snapshot, "paused", status.paused);
	add_name(snapshot, "sampler", sampler_states[sampler.state]);
	if (sampler.has_host)
		json_object_boolean_add(snapshot, "zebraIdle", sampler.zebra_idle);
	add_settings(snapshot, &dcm->settings, status.config);
	add_number(snapshot, "interfaceCount", status.ports);
	add_number(snapshot, "congestedInterfaces", status.congested_ports);
	add_number(snapshot, "routeCount", status.routes);
	add_number(snapshot, "offloadedRoutes", status.offloaded_routes);
	add_number(snapshot, "dampedRoutes", status.damped_routes);
	json_object_boolean_add(snapshot, "verify", !status.config->skip_verification);
	add_known(snapshot, "probeIntervalMs", status.probe_interval_ms);
	add_known(snapshot, "fullProbeIntervalMs", status.full_probe_interval_ms);
	igp_dcm_snapshot_rebalance(dcm, snapshot);
	counters = add_counters(snapshot, &status.counters);
	add_number(counters, "routeUpdates", status.counters.route_updates);
	add_number(counters, "plans", status.counters.plans);
	igp_dcm_doctor(dcm, snapshot);
}

static void add_reading(struct json_object *to, const struct dcm_wire_link *reading)
{
	struct json_object *object = add_object(to, "kernel");

	add_known(object, "speedMbps", reading->speed_mbps);
	add_number(object, "txBytes", reading->tx_bytes);
	add_number(object, "txPackets", reading->tx_packets);
	add_number(object, "txDrops", reading->tx_drops);
	add_number(object, "qdiscDrops", reading->qdisc_drops);
	add_number(object, "backlogBytes", reading->backlog_bytes);
}

static void add_interface(struct igp_dcm *dcm, struct json_object *to,
			  const struct dcm_port_status *status)
{
	const struct dcm_port_config *config = status->config;
	const struct igp_dcm_port *port = igp_dcm_port_find(dcm, (ifindex_t)config->id);
	const struct igp_dcm_subject subject = { .port_name = config->name };

	add_name(to, "name", config->name);
	json_object_boolean_add(to, "up", config->up);
	add_name(to, "phase", dcm_phase_name(status->phase));
	json_object_boolean_add(to, "congested", status->signal.congested);
	json_object_boolean_add(to, "highUtilization", status->signal.high_utilization);
	json_object_boolean_add(to, "paused", status->paused);
	json_object_boolean_add(to, "noOffload", config->no_offload);
	json_object_boolean_add(to, "noDetour", config->no_detour);
	json_object_boolean_add(to, "closed", status->closed);
	add_known(to, "capacityBps", config->capacity_bps);
	add_name(to, "capacitySource",
		 capacity_sources[port ? port->capacity_source : IGP_DCM_CAPACITY_UNKNOWN]);

	if (status->measured)
		add_number(to, "loadBps", whole_bps(status->load_bps));
	if (status->measured && config->capacity_bps)
		add_percent(to, "loadPercent", status->load_percent);
	if (status->signal.has_load)
		add_number(to, "advertisedLoadBps", status->signal.load_bps);
	json_object_boolean_add(to, "metered", status->metered);
	if (status->sampled_ms != DCM_NEVER)
		add_number(to, "sampleAgeMs", igp_dcm_now_ms() - status->sampled_ms);

	add_number(to, "offloadedRoutes", status->offloaded_routes);
	add_percent(to, "sharePercent", status->share_percent);
	if (status->reason != DCM_REASON_NONE)
		igp_dcm_add_reason(to, dcm, status->reason, &subject);
	igp_dcm_snapshot_queue(dcm, config->id, to);
	add_thresholds(to, status->thresholds);
	if (port && port->reading.ifindex)
		add_reading(to, &port->reading);
	add_counters(to, &status->counters);
}

static int compare_names(const void *a, const void *b)
{
	return if_cmp_name_func(igp_dcm_text_of(*(struct json_object *const *)a, "name"),
				igp_dcm_text_of(*(struct json_object *const *)b, "name"));
}

void igp_dcm_snapshot_interfaces(struct igp_dcm *dcm, struct json_object *snapshot,
				 const char *name)
{
	struct json_object *interfaces = add_array(snapshot, "interfaces");
	struct dcm_port_status status;

	for (size_t i = 0; dcm_status_port(dcm->engine, i, &status); i++)
		if (!name || strmatch(name, status.config->name))
			add_interface(dcm, add_object(interfaces, NULL), &status);
	json_object_array_sort(interfaces, compare_names);
}

static void add_link(struct json_object *to, const char *key, const struct dcm_link_status *link)
{
	struct json_object *object;

	if (!link->from)
		return;
	object = add_object(to, key);
	add_name(object, "from", link->from);
	add_name(object, "to", link->to);
	add_name(object, "interface", link->port_name);
	add_known(object, "capacityBps", link->capacity_bps);
	json_object_boolean_add(object, "congested", link->congested);
	json_object_boolean_add(object, "highUtilization", link->high_utilization);
}

static void add_path(struct json_object *to, const char *key, const struct dcm_path_status *path)
{
	struct json_object *object;
	struct json_object *list;

	if (!path->count && !path->hop_count)
		return;

	object = add_object(to, key);
	list = add_array(object, "routers");
	for (size_t i = 0; i < path->count; i++)
		add_name(list, NULL, path->routers[i]);

	list = add_array(object, "nexthops");
	for (size_t i = 0; i < path->hop_count; i++) {
		struct json_object *hop = add_object(list, NULL);

		add_name(hop, "interface", path->hops[i].port_name);
		add_name(hop, "neighbor", path->hops[i].neighbor);
		add_percent(hop, "sharePercent", path->hops[i].share_percent);
	}
}

struct route_list {
	struct igp_dcm *dcm;
	struct json_object *routes;
	uint64_t now_ms;
};

static void add_route(void *arg, const struct dcm_route_status *status)
{
	const struct route_list *list = arg;
	const struct dcm_verdict *verdict = &status->verdict;
	struct json_object *route = add_object(list->routes, NULL);
	struct igp_dcm_subject subject = {
		.port_name = status->port_name,
		.ip_version = status->key.ip_version,
		.has_algorithm = true,
		.algorithm = status->key.algorithm,
		.ofa = status->ofa,
		.link = verdict->link,
	};

	if (verdict->until_ms > list->now_ms && verdict->until_ms != DCM_NEVER)
		subject.wait_ms = verdict->until_ms - list->now_ms;

	add_key(route, &status->key);
	add_known(route, "via", status->ofa);
	add_name(route, "topology", list->dcm->ops->topology_name(status->topology));
	json_object_boolean_add(route, "labelled", status->labelled);
	add_name(route, "interface", status->port_name);
	add_percent(route, "sharePercent", status->share_percent);
	add_known(route, "trafficBps", whole_bps(status->traffic_bps));
	json_object_boolean_add(route, "dryRun", list->dcm->settings.engine.dry_run);
	igp_dcm_add_reason(route, list->dcm, verdict->reason, &subject);
	add_link(route, "blockingLink", &verdict->link);
	if (subject.wait_ms) {
		add_number(route, "waitMs", subject.wait_ms);
		add_time(route, "until", verdict->until_ms);
	}
	json_object_boolean_add(route, "labelsStay", status->labels_stay);
	json_object_boolean_add(route, "mtuWarning", status->mtu_warning);
	json_object_boolean_add(route, "verified", status->verified);
	add_path(route, "primary", &status->primary);
	add_path(route, "detour", &status->detour);
	add_link(route, "bottleneck", &status->bottleneck);
}

void igp_dcm_snapshot_offloads(struct igp_dcm *dcm, struct json_object *snapshot)
{
	struct route_list list = { dcm, add_array(snapshot, "routes"), igp_dcm_now_ms() };

	dcm_status_offloads(dcm->engine, list.now_ms, add_route, &list);
}

void igp_dcm_snapshot_prefix(struct igp_dcm *dcm, struct json_object *snapshot,
			     const struct prefix *prefix)
{
	struct route_list list = { dcm, add_array(snapshot, "routes"), igp_dcm_now_ms() };
	struct dcm_route_status status;
	struct dcm_route_key key;

	for (unsigned int algorithm = 0; algorithm < DCM_ALGORITHMS; algorithm++) {
		igp_dcm_key_from_prefix(&key, prefix, (uint8_t)algorithm);
		if (dcm_status_route(dcm->engine, &key, list.now_ms, &status))
			add_route(&list, &status);
	}
}

void igp_dcm_snapshot_event(const struct igp_dcm *dcm, struct json_object *to,
			    const struct dcm_event *event)
{
	add_number(to, "sequence", event->sequence);
	add_time(to, "time", event->time_ms);
	add_name(to, "event", dcm_event_name(event->type));
	igp_dcm_add_event_message(to, dcm, event);
	json_object_boolean_add(to, "dryRun", event->dry_run);
	if (event->reason != DCM_REASON_NONE)
		add_name(to, "reason", dcm_reason_name(event->reason));
	if (event->port) {
		add_name(to, "interface", event->port_name);
		add_percent(to, "loadPercent", event->load_percent);
		add_percent(to, "sharePercent", event->share_percent);
	}
	if (event->prefixes) {
		add_number(to, "prefixCount", event->prefixes);
		add_key(to, &event->first);
	}
	add_known(to, "holdMs", event->hold_ms);
}

void igp_dcm_snapshot_history(struct igp_dcm *dcm, struct json_object *snapshot)
{
	struct json_object *events = add_array(snapshot, "events");
	const struct dcm_event *event;

	for (size_t i = 0; (event = dcm_status_event(dcm->engine, i)); i++)
		igp_dcm_snapshot_event(dcm, add_object(events, NULL), event);
}
