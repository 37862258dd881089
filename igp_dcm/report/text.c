// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The text of the show commands. Tables are padded here, because termtable
 * would split a name at a '|'.
 */
#include <zebra.h>

#include "igp_dcm/report/snapshot.h"
#include "igp_dcm/report/text.h"
#include "igp_dcm/report/words.h"
#include "lib/rebalance/dcm_flow_table.h"

#define LABEL "  %-19s"

/* An absent member is NULL. Both the helpers here and json-c treat that as empty. */
static struct json_object *member(struct json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

static const char *text(struct json_object *object, const char *key)
{
	return igp_dcm_text_of(object, key);
}

static bool flag(struct json_object *object, const char *key)
{
	return json_object_get_boolean(member(object, key));
}

static double number(struct json_object *object, const char *key)
{
	return json_object_get_double(member(object, key));
}

static struct json_object *element(struct json_object *object, const char *key, size_t index)
{
	struct json_object *array = member(object, key);

	return array ? json_object_array_get_idx(array, index) : NULL;
}

static const char *rate(char buf[IGP_DCM_RATE_SIZE], struct json_object *object, const char *key)
{
	return member(object, key) ? igp_dcm_rate(buf, number(object, key)) : "unknown";
}

/* Returns the width of a column that shows the member `key` of each element of a list. */
static int width(struct json_object *object, const char *list, const char *key, const char *title)
{
	size_t widest = strlen(title);
	struct json_object *row;

	for (size_t i = 0; (row = element(object, list, i)); i++)
		widest = MAX(widest, strlen(text(row, key)));
	return (int)widest;
}

static void show_heading(struct vty *vty, struct json_object *snapshot)
{
	vty_out(vty, "%s %s, VRF %s\n", igp_dcm_dialect->instance, text(snapshot, "name"),
		text(snapshot, "vrf"));
}

static void show_affinity(struct vty *vty, const char *label, struct json_object *affinity)
{
	vty_out(vty, LABEL, label);
	if (member(affinity, "bit"))
		vty_out(vty, "%s, bit %s\n", text(affinity, "name"), text(affinity, "bit"));
	else if (member(affinity, "name"))
		vty_out(vty, "%s, no bit\n", text(affinity, "name"));
	else
		vty_out(vty, "not set\n");
}

static void show_thresholds(struct vty *vty, struct json_object *thresholds)
{
	vty_out(vty, LABEL "congestion %s%%, non-congestion %s%%, restore %s%%\n",
		"Thresholds:", text(thresholds, "congestion"), text(thresholds, "nonCongestion"),
		text(thresholds, "restore"));
	vty_out(vty, LABEL "high-utilization %s%%, low-utilization %s%%\n", "",
		text(thresholds, "highUtilization"), text(thresholds, "lowUtilization"));
}

static void show_counters(struct vty *vty, struct json_object *counters)
{
	struct json_object *events = member(counters, "events");
	char key[IGP_DCM_KEY_SIZE];
	bool any = false;

	vty_out(vty, LABEL "samples %s, counter resets %s, signal changes %s\n",
		"Counters:", text(counters, "samples"), text(counters, "counterResets"),
		text(counters, "signalChanges"));
	if (member(counters, "routeUpdates"))
		vty_out(vty, LABEL "route updates %s, plans %s\n", "",
			text(counters, "routeUpdates"), text(counters, "plans"));
	if (flag(counters, "bucketsMoved") || flag(counters, "bucketsReturned"))
		vty_out(vty, LABEL "buckets moved %s, returned %s\n", "",
			text(counters, "bucketsMoved"), text(counters, "bucketsReturned"));

	vty_out(vty, LABEL, "Events:");
	for (enum dcm_event_type type = 0; type < DCM_EVENT_COUNT; type++) {
		const char *name = dcm_event_name(type);

		if (!flag(events, igp_dcm_snapshot_key(key, name)))
			continue;
		vty_out(vty, "%s%s %s", any ? ", " : "", name, text(events, key));
		any = true;
	}
	vty_out(vty, "%s\n", any ? "" : "none");
}

static void show_findings(struct vty *vty, struct json_object *snapshot)
{
	struct json_object *finding;

	vty_out(vty, "\n%s", element(snapshot, "findings", 0) ? "" : "  No findings.\n");
	for (size_t i = 0; (finding = element(snapshot, "findings", i)); i++)
		vty_out(vty, "  %s [%s]: %s\n    fix: %s\n", text(finding, "severity"),
			text(finding, "id"), text(finding, "message"), text(finding, "fix"));
}

static void show_strategy(struct vty *vty, struct json_object *snapshot)
{
	struct json_object *entry;

	vty_out(vty, LABEL "%s", "Strategy:", text(snapshot, "strategy"));
	if (member(snapshot, "paths"))
		vty_out(vty, ", over %s paths", text(snapshot, "paths"));
	if (member(snapshot, "selection"))
		vty_out(vty, ", selection %s", text(snapshot, "selection"));
	vty_out(vty, "%s\n", flag(snapshot, "advertisesLoad") ? "; load is advertised" : "");

	vty_out(vty, LABEL "%s", "Offload:", element(snapshot, "algorithms", 0) ? "" : "none");
	for (size_t i = 0; (entry = element(snapshot, "algorithms", i)); i++)
		vty_out(vty, "%salgorithm %s%s%s", i ? ", " : "", text(entry, "algorithm"),
			member(entry, "via") ? " via " : "", text(entry, "via"));
	vty_out(vty, "\n");
}

static void show_rebalance(struct vty *vty, struct json_object *rebalance)
{
	if (!rebalance)
		return;
	vty_out(vty, LABEL "routes %s, groups %s, uneven %s; queues are read every %s ms\n",
		"ECMP rebalancing:", text(rebalance, "routeCount"), text(rebalance, "groupCount"),
		text(rebalance, "unevenGroups"), text(rebalance, "currentIntervalMs"));
}

void igp_dcm_text_summary(struct vty *vty, struct json_object *snapshot)
{
	show_heading(vty, snapshot);
	vty_out(vty, LABEL "%s%s%s\n",
		"State:", flag(snapshot, "ready") ? "ready" : "not ready, see the errors below",
		flag(snapshot, "dryRun") ? "; dry run, no route is changed" : "",
		flag(snapshot, "paused") ? "; paused" : "");
	vty_out(vty, LABEL "%s, every %s ms\n", "Samples:", text(snapshot, "sampler"),
		text(snapshot, "sampleIntervalMs"));

	show_strategy(vty, snapshot);
	show_affinity(vty, "Congestion:", member(snapshot, "congestionAffinity"));
	show_affinity(vty, "High Utilization:", member(snapshot, "highUtilizationAffinity"));
	show_thresholds(vty, member(snapshot, "thresholds"));
	vty_out(vty, LABEL "first step within %g s, then every %g s; convergence %g s\n",
		"Timing:", number(snapshot, "reactionTimeMs") / 1000,
		number(snapshot, "offloadIntervalMs") / 1000,
		number(snapshot, "convergenceTimeMs") / 1000);
	vty_out(vty, LABEL "%s, %s congested\n", "Interfaces:", text(snapshot, "interfaceCount"),
		text(snapshot, "congestedInterfaces"));
	vty_out(vty, LABEL "%s, %s %soffloaded, %s damped\n",
		"Routes:", text(snapshot, "routeCount"), text(snapshot, "offloadedRoutes"),
		flag(snapshot, "dryRun") ? "would be " : "", text(snapshot, "dampedRoutes"));
	if (member(snapshot, "probeIntervalMs"))
		vty_out(vty, LABEL "every %g s for each detour, at full size every %g s\n",
			"Probes:", number(snapshot, "probeIntervalMs") / 1000,
			number(snapshot, "fullProbeIntervalMs") / 1000);
	else if (!flag(snapshot, "verify"))
		vty_out(vty, LABEL "off\n", "Probes:");
	show_rebalance(vty, member(snapshot, "rebalance"));
	show_counters(vty, member(snapshot, "counters"));
	show_findings(vty, snapshot);
}

static void show_reason(struct vty *vty, struct json_object *object)
{
	if (!member(object, "reason"))
		return;
	vty_out(vty, LABEL "%s [%s]\n", "Reason:", text(object, "explanation"),
		text(object, "reason"));
	if (member(object, "until"))
		vty_out(vty, LABEL "%s\n", "Until:", text(object, "until"));
	if (member(object, "fix"))
		vty_out(vty, LABEL "%s\n", "Fix:", text(object, "fix"));
}

static const char *affinities(struct json_object *link)
{
	if (flag(link, "congested"))
		return flag(link, "highUtilization") ? "congested, high" : "congested";
	return flag(link, "highUtilization") ? "high" : "none";
}

static const char *state(struct json_object *interface)
{
	return flag(interface, "up") ? text(interface, "phase") : "down";
}

static void show_marks(struct vty *vty, struct json_object *interface)
{
	const char *closed = flag(interface, "noDetour") ? " (no-detour)" : " (closed to detours)";

	vty_out(vty, "%s%s%s\n", flag(interface, "paused") ? " (paused)" : "",
		flag(interface, "noOffload") ? " (no-offload)" : "",
		flag(interface, "closed") ? closed : "");
}

static void show_interface(struct vty *vty, struct json_object *interface)
{
	struct json_object *kernel = member(interface, "kernel");
	char buf[IGP_DCM_RATE_SIZE];

	vty_out(vty, LABEL "%s\n", "Interface:", text(interface, "name"));
	vty_out(vty, LABEL "%s", "State:", state(interface));
	show_marks(vty, interface);
	vty_out(vty, LABEL "%s\n", "Affinities:", affinities(interface));

	vty_out(vty, LABEL "%s", "Capacity:", rate(buf, interface, "capacityBps"));
	if (member(interface, "capacityBps"))
		vty_out(vty, " (%s)", text(interface, "capacitySource"));
	vty_out(vty, "\n" LABEL "%s", "Offered load:", rate(buf, interface, "loadBps"));
	if (member(interface, "loadPercent"))
		vty_out(vty, ", %s%%", text(interface, "loadPercent"));
	if (member(interface, "sampleAgeMs"))
		vty_out(vty, ", sampled %s ms ago", text(interface, "sampleAgeMs"));
	if (flag(interface, "metered"))
		vty_out(vty, ", metered by destination");
	if (member(interface, "advertisedLoadBps"))
		vty_out(vty, "\n" LABEL "%s",
			"Advertised load:", rate(buf, interface, "advertisedLoadBps"));

	vty_out(vty, "\n" LABEL "up to %s%%; routes: %s\n",
		"Offloaded:", text(interface, "sharePercent"), text(interface, "offloadedRoutes"));
	show_reason(vty, interface);
	show_thresholds(vty, member(interface, "thresholds"));
	if (kernel) {
		vty_out(vty, LABEL "%s bytes in %s packets\n", "Sent:", text(kernel, "txBytes"),
			text(kernel, "txPackets"));
		vty_out(vty, LABEL "%s by the queue, %s by the driver; backlog %s bytes\n",
			"Dropped:", text(kernel, "qdiscDrops"), text(kernel, "txDrops"),
			text(kernel, "backlogBytes"));
	}
	if (member(interface, "congestionIndex"))
		vty_out(vty, LABEL "%s, for a queue of %s bytes\n",
			"Congestion index:", text(interface, "congestionIndex"),
			text(interface, "queueSizeBytes"));
	show_counters(vty, member(interface, "counters"));
}

static void show_interface_row(struct vty *vty, struct json_object *interface, int name_width)
{
	char capacity[IGP_DCM_RATE_SIZE];

	vty_out(vty, "  %-*s  %-10s  %12s  ", name_width, text(interface, "name"), state(interface),
		rate(capacity, interface, "capacityBps"));
	if (member(interface, "loadPercent"))
		vty_out(vty, "%6s%%", text(interface, "loadPercent"));
	else
		vty_out(vty, "%7s", "-");
	vty_out(vty, "  %8s%%  %6s  %s", text(interface, "sharePercent"),
		text(interface, "offloadedRoutes"), affinities(interface));
	show_marks(vty, interface);
}

void igp_dcm_text_interfaces(struct vty *vty, struct json_object *snapshot, bool detail)
{
	int name_width = width(snapshot, "interfaces", "name", "Interface");
	struct json_object *interface;

	show_heading(vty, snapshot);
	if (!detail)
		vty_out(vty, "  %-*s  %-10s  %12s  %7s  %9s  %6s  %s\n", name_width, "Interface",
			"State", "Capacity", "Load", "Offloaded", "Routes", "Affinities");
	for (size_t i = 0; (interface = element(snapshot, "interfaces", i)); i++) {
		if (detail)
			show_interface(vty, interface);
		else
			show_interface_row(vty, interface, name_width);
	}
}

static void show_detour_hops(struct vty *vty, struct json_object *route)
{
	struct json_object *hop;
	size_t i;

	for (i = 0; (hop = element(member(route, "detour"), "nexthops", i)); i++)
		vty_out(vty, "%s%s (%s)", i ? ", " : "", text(hop, "neighbor"),
			text(hop, "interface"));
	vty_out(vty, "%s\n", i ? "" : "-");
}

void igp_dcm_text_offloads(struct vty *vty, struct json_object *snapshot)
{
	int prefix_width = width(snapshot, "routes", "prefix", "Prefix");
	int from_width = width(snapshot, "routes", "interface", "From");
	int reason_width = width(snapshot, "routes", "reason", "Reason");
	struct json_object *route = element(snapshot, "routes", 0);

	show_heading(vty, snapshot);
	if (!route) {
		vty_out(vty, "  Nothing is offloaded or damped.\n");
		return;
	}
	if (flag(route, "dryRun"))
		vty_out(vty, "  Dry run: this is what would move.\n");

	vty_out(vty, "  %-*s  Algo  Via   Moved  %-*s  %-*s  Detour\n", prefix_width, "Prefix",
		from_width, "From", reason_width, "Reason");
	for (size_t i = 0; (route = element(snapshot, "routes", i)); i++) {
		vty_out(vty, "  %-*s  %4s  %3s  %5s%%  %-*s  %-*s  ", prefix_width,
			text(route, "prefix"), text(route, "algorithm"),
			member(route, "via") ? text(route, "via") : "-",
			text(route, "sharePercent"), from_width, text(route, "interface"),
			reason_width, text(route, "reason"));
		show_detour_hops(vty, route);
	}
}

static void show_path(struct vty *vty, const char *label, struct json_object *path)
{
	struct json_object *item;

	vty_out(vty, LABEL "%s", label, path ? "" : "none");
	for (size_t i = 0; (item = element(path, "routers", i)); i++)
		vty_out(vty, "%s%s", i ? " -> " : "", json_object_get_string(item));
	vty_out(vty, "\n");

	for (size_t i = 0; (item = element(path, "nexthops", i)); i++)
		vty_out(vty, LABEL "%s%% to %s on %s\n", "", text(item, "sharePercent"),
			text(item, "neighbor"), text(item, "interface"));
}

static void show_route(struct vty *vty, struct json_object *route)
{
	struct json_object *bottleneck = member(route, "bottleneck");
	char buf[IGP_DCM_RATE_SIZE];

	vty_out(vty, LABEL "%s, algorithm %s, %s\n", "Prefix:", text(route, "prefix"),
		text(route, "algorithm"), text(route, "topology"));
	if (member(route, "trafficBps"))
		vty_out(vty, LABEL "%s\n", "Traffic:", rate(buf, route, "trafficBps"));
	vty_out(vty, LABEL "%s%%",
		flag(route, "dryRun") ? "Would move:" : "Moved:", text(route, "sharePercent"));
	if (member(route, "via"))
		vty_out(vty, ", to flex-algo %s", text(route, "via"));
	vty_out(vty, "\n");
	show_reason(vty, route);
	show_path(vty, "Primary:", member(route, "primary"));
	show_path(vty, "Detour:", member(route, "detour"));
	if (json_object_get_double(member(route, "sharePercent")) > 0)
		vty_out(vty, LABEL "%s\n", "Verified:", flag(route, "verified") ? "yes" : "no");
	if (bottleneck)
		vty_out(vty, LABEL "%s -> %s, capacity %s, affinities: %s\n",
			"Bottleneck:", text(bottleneck, "from"), text(bottleneck, "to"),
			rate(buf, bottleneck, "capacityBps"), affinities(bottleneck));
	if (flag(route, "labelsStay"))
		vty_out(vty,
			LABEL
			"packets that arrive labelled stay: they would exceed the detour's MTU\n",
			"Warning:");
	if (flag(route, "mtuWarning"))
		vty_out(vty, LABEL "full-size IP packets on the detour get an ICMP too-big\n",
			"Warning:");
}

void igp_dcm_text_prefix(struct vty *vty, struct json_object *snapshot)
{
	struct json_object *route;

	show_heading(vty, snapshot);
	for (size_t i = 0; (route = element(snapshot, "routes", i)); i++) {
		vty_out(vty, "%s", i ? "\n" : "");
		show_route(vty, route);
	}
}

static void show_group(struct vty *vty, struct json_object *group)
{
	int name_width = width(group, "members", "interface", "Interface");
	struct json_object *row;

	vty_out(vty, "\n  %s", text(group, "prefix"));
	if (number(group, "routeCount") > 1)
		vty_out(vty, " and %.0f more", number(group, "routeCount") - 1);
	vty_out(vty, ": %s%s\n", text(group, "state"), flag(group, "dryRun") ? " (dry run)" : "");
	vty_out(vty, "    %-*s  Buckets   Share  Index\n", name_width, "Interface");
	for (size_t i = 0; (row = element(group, "members", i)); i++)
		vty_out(vty, "    %-*s  %7s  %5.1f%%  %5s\n", name_width, text(row, "interface"),
			text(row, "buckets"), 100 * number(row, "buckets") / DCM_BUCKETS,
			member(row, "congestionIndex") ? text(row, "congestionIndex") : "-");
}

void igp_dcm_text_groups(struct vty *vty, struct json_object *snapshot)
{
	struct json_object *group;

	show_heading(vty, snapshot);
	if (!member(snapshot, "rebalance"))
		vty_out(vty, "  ecmp-rebalance is not configured.\n");
	show_rebalance(vty, member(snapshot, "rebalance"));
	for (size_t i = 0; (group = element(snapshot, "groups", i)); i++)
		show_group(vty, group);
}

void igp_dcm_text_history(struct vty *vty, struct json_object *snapshot)
{
	int event_width = width(snapshot, "events", "event", "");
	struct json_object *event;

	show_heading(vty, snapshot);
	if (!element(snapshot, "events", 0))
		vty_out(vty, "  No events.\n");
	for (size_t i = 0; (event = element(snapshot, "events", i)); i++)
		vty_out(vty, "  %s  %-*s  %s\n", text(event, "time"), event_width,
			text(event, "event"), text(event, "message"));
}
