// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Functions named examine_*() look for findings outside the engine. Those named word_*() put the
 * engine's own findings into words.
 */
#include <zebra.h>

#include "affinitymap.h"
#include "plist.h"
#include "vrf.h"

#include "igp_dcm/report/doctor.h"
#include "igp_dcm/report/doctor_detours.h"
#include "igp_dcm/report/finding.h"
#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/sampler.h"

struct exam {
	struct igp_dcm *dcm;
	struct dcm_status status;
	struct igp_dcm_sampler_status sampler;
	struct igp_dcm_needs needs;
	struct json_object *findings;
	/* Samples are arriving. If none are, there is no point in naming each interface. */
	bool sampled;
};

static void add_plain(struct exam *exam, enum igp_dcm_severity severity, const char *id,
		      const char *message, const char *fix)
{
	json_object_string_add(igp_dcm_finding_add(exam->findings, severity, id, "%s", message),
			       "fix", fix);
}

static void examine_sampler(struct exam *exam)
{
	if (exam->dcm->vrf_id != VRF_DEFAULT && vrf_is_backend_netns()) {
		add_plain(exam, IGP_DCM_ERROR, "vrf-namespace",
			  "this VRF is a network namespace, and zebra samples only its own",
			  "use a VRF device, or run a separate FRR in the namespace");
		return;
	}

	switch (exam->sampler.state) {
	case IGP_DCM_SAMPLER_RECEIVING:
		exam->sampled = true;
		break;
	case IGP_DCM_SAMPLER_OFF:
	case IGP_DCM_SAMPLER_STARTING:
		add_plain(exam, IGP_DCM_ERROR, "zebra-starting", "zebra has sent no sample yet",
			  "look again in a few seconds");
		break;
	case IGP_DCM_SAMPLER_NO_ZEBRA:
		add_plain(exam, IGP_DCM_ERROR, "zebra-down", "there is no connection to zebra",
			  "start zebra, with '-M dcm'");
		break;
	case IGP_DCM_SAMPLER_NO_MODULE:
		add_plain(exam, IGP_DCM_ERROR, "zebra-module",
			  "zebra sends no samples: it runs without its DCM module",
			  "add '-M dcm' to zebra_options in /etc/frr/daemons, and restart FRR");
		break;
	case IGP_DCM_SAMPLER_OTHER_VERSION:
		add_plain(exam, IGP_DCM_ERROR, "zebra-version",
			  "zebra runs another version of the DCM module",
			  "restart FRR, so that all daemons load the installed version");
		break;
	case IGP_DCM_SAMPLER_STALLED:
		add_plain(exam, IGP_DCM_ERROR, "zebra-stalled", "zebra's samples have stopped",
			  "see whether zebra responds, and look for 'DCM' in its log");
		break;
	}
}

static void examine_mpls_input(struct exam *exam)
{
	struct dcm_port_status status;

	for (size_t i = 0; dcm_status_port(exam->dcm->engine, i, &status); i++) {
		const struct igp_dcm_port *port = igp_dcm_port_find(exam->dcm,
								    (ifindex_t)status.config->id);
		struct json_object *finding;

		if (!status.config->up || !port || !port->reading.ifindex ||
		    port->reading.mpls_input)
			continue;
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_ERROR, "mpls-input",
			"%s drops labelled packets that arrive on it, so it carries no detour",
			status.config->name);
		igp_dcm_add_text(finding, "fix", "add 'mpls enable' under 'interface %s'",
				 status.config->name);
		igp_dcm_add_text(finding, "interface", "%s", status.config->name);
	}
}

static void examine_mpls(struct exam *exam)
{
	const struct dcm_host_facts *host = &exam->sampler.host;
	struct json_object *finding;

	if (!host->kernel_mpls) {
		add_plain(exam, IGP_DCM_ERROR, "kernel-mpls", "the kernel has no MPLS",
			  "load the modules mpls_router and mpls_iptunnel, and restart FRR");
		return;
	}
	if (!host->zebra_mpls)
		add_plain(
			exam, IGP_DCM_ERROR, "zebra-mpls",
			"zebra started before the kernel had MPLS, and installs no labels",
			"restart FRR, and list mpls_router and mpls_iptunnel in /etc/modules-load.d");
	if (host->platform_labels <= exam->needs.highest_label) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_ERROR, "platform-labels",
			"the kernel's label table has %u entries, and labels go up to %u",
			host->platform_labels, exam->needs.highest_label);
		igp_dcm_add_text(
			finding, "fix",
			"set the sysctl net.mpls.platform_labels to 1048575, and restart FRR");
	}
	examine_mpls_input(exam);
}

static void examine_hash_policy(struct exam *exam, unsigned int ip_version, uint8_t policy)
{
	struct json_object *finding;

	if (policy != 0)
		return;
	finding = igp_dcm_finding_add(
		exam->findings, IGP_DCM_WARNING, "hash-policy",
		"the kernel hashes IPv%u without ports, so the flows between two hosts may all take one path",
		ip_version);
	igp_dcm_add_text(finding, "fix", "set the sysctl net.ipv%u.fib_multipath_hash_policy to 1",
			 ip_version);
}

static void examine_host(struct exam *exam)
{
	if (!exam->sampler.has_host)
		return;

	if (exam->status.config->rebalance.enabled && !exam->sampler.host.nexthop_groups)
		add_plain(
			exam, IGP_DCM_ERROR, "nexthop-groups",
			"zebra installs no nexthop groups of its own, so nothing is rebalanced",
			"remove 'no zebra nexthop kernel enable' and 'zebra nexthop proto only', and run zebra without --vrfwnetns");
	if (!dcm_config_uses_srv6(exam->status.config) &&
	    !dcm_config_only_rebalances(exam->status.config) && exam->needs.highest_label)
		examine_mpls(exam);
	if (exam->needs.ipv4)
		examine_hash_policy(exam, 4, exam->sampler.host.hash_policy_ipv4);
	if (exam->needs.ipv6)
		examine_hash_policy(exam, 6, exam->sampler.host.hash_policy_ipv6);
}

static void examine_meters(struct exam *exam)
{
	struct dcm_port_status status;

	if (!dcm_config_measures_traffic(exam->status.config))
		return;
	for (size_t i = 0; dcm_status_port(exam->dcm->engine, i, &status); i++) {
		const struct igp_dcm_port *port = igp_dcm_port_find(exam->dcm,
								    (ifindex_t)status.config->id);
		struct json_object *finding;

		if (!port || !igp_dcm_meter_error(port))
			continue;
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "traffic-meter",
			"zebra cannot sample the packets of %s (%s), so %s", status.config->name,
			safe_strerror(igp_dcm_meter_error(port)),
			dcm_config_strategy(exam->status.config)->selects_routes
				? "its prefixes are selected at random"
				: "its traffic is estimated by a trial move, which is slower");
		igp_dcm_add_text(
			finding, "fix",
			"let zebra open packet sockets: it needs CAP_NET_RAW and the address family AF_PACKET");
		igp_dcm_add_text(finding, "interface", "%s", status.config->name);
	}
}

static void examine_prefix_list(struct exam *exam, afi_t afi, const char *name)
{
	const char *keyword = afi == AFI_IP ? "ip" : "ipv6";
	struct json_object *finding;

	if (!*name || prefix_list_lookup(afi, name))
		return;
	finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "prefix-list",
				      "%s prefix-list %s is not defined, so no such prefix moves",
				      keyword, name);
	igp_dcm_add_text(finding, "fix", "define it, or remove '%s prefix-list %s' from 'dcm'",
			 keyword, name);
}

/* A misspelt name would avoid nothing, so a name that matches nothing is reported. */
static void examine_avoided(struct exam *exam)
{
	const struct igp_dcm_settings *settings = &exam->dcm->settings;
	struct json_object *finding;

	for (size_t i = 0; i < IGP_DCM_MAX_AVOIDED && settings->avoided_affinities[i][0]; i++) {
		const char *name = settings->avoided_affinities[i];

		if (affinity_map_get(name))
			continue;
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_ERROR, "avoid-affinity",
			"the affinity %s has no affinity-map, so no link is avoided for it", name);
		igp_dcm_add_text(finding, "fix", "add 'affinity-map %s bit-position N'", name);
	}
	for (size_t i = 0; i < IGP_DCM_MAX_AVOIDED && settings->avoided_routers[i][0]; i++) {
		const char *name = settings->avoided_routers[i];

		if (igp_dcm_dialect->knows_router(exam->dcm, name))
			continue;
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_WARNING, "avoid-router",
					      "'avoid router %s' matches no router", name);
		igp_dcm_add_text(finding, "fix", "use the host name or id that the database shows");
	}
}

static void word_affinity(struct exam *exam, const char *keyword, const char *name)
{
	struct json_object *finding;

	if (*name) {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "affinity-map",
					      "the %s affinity %s has no affinity-map", keyword,
					      name);
		igp_dcm_add_text(
			finding, "fix",
			"add 'affinity-map %s bit-position N', with the same N on every router",
			name);
	} else {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "affinity",
					      "there is no %s affinity", keyword);
		igp_dcm_add_text(finding, "fix", "add 'affinity %s NAME' under 'dcm'", keyword);
	}
}

/* Words a finding for which the engine gives one of its reasons. */
static void word_reason(struct exam *exam, const struct dcm_finding *found)
{
	const struct igp_dcm_subject subject = {
		.port_name = found->name,
		.has_algorithm = found->type == DCM_FINDING_ALGORITHM,
		.algorithm = found->algorithm,
		.ofa = found->ofa,
	};
	struct json_object *words = json_object_new_object();
	struct json_object *finding;
	const char *fix;

	igp_dcm_add_reason(words, exam->dcm, found->reason, &subject);
	if (found->type == DCM_FINDING_ALGORITHM) {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "algorithm",
					      "algorithm %u cannot be offloaded in %s: %s",
					      found->algorithm,
					      exam->dcm->ops->topology_name(found->topology),
					      igp_dcm_text_of(words, "explanation"));
	} else {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_WARNING, "blocked",
					      "%s is congested and nothing can move: %s",
					      found->name, igp_dcm_text_of(words, "explanation"));
		igp_dcm_add_text(finding, "interface", "%s", found->name);
	}

	fix = igp_dcm_text_of(words, "fix");
	if (*fix)
		json_object_string_add(finding, "fix", fix);
	else
		igp_dcm_add_text(finding, "fix", "see 'show %s prefix' for a prefix concerned",
				 igp_dcm_dialect->command);
	json_object_string_add(finding, "reason", dcm_reason_name(found->reason));
	json_object_free(words);
}

static void word_port(struct exam *exam, const struct dcm_finding *found)
{
	struct json_object *finding;

	if (found->type == DCM_FINDING_MTU) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "mtu",
			"the MTU of %s has no room for %u bytes and their %s", found->name,
			exam->status.config->payload_mtu,
			dcm_config_uses_srv6(exam->status.config) ? "SRv6 header" : "labels");
		igp_dcm_add_text(finding, "fix",
				 "raise it to %u or more at both ends, or lower 'payload-mtu'",
				 found->value);
	} else if (!exam->sampled) {
		return;
	} else if (found->type == DCM_FINDING_NO_CAPACITY) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_ERROR, "capacity",
			"the capacity of %s is unknown, so it is neither relieved nor used as a detour",
			found->name);
		igp_dcm_add_text(finding, "fix", "add '%s capacity MBPS' under 'interface %s'",
				 igp_dcm_dialect->command, found->name);
	} else {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "samples",
					      "there are no fresh samples of %s", found->name);
		igp_dcm_add_text(
			finding, "fix",
			"wait a few sample intervals; if it lasts, check that the kernel has the interface");
	}
	igp_dcm_add_text(finding, "interface", "%s", found->name);
}

static void word_router(struct exam *exam, const struct dcm_finding *found)
{
	const char *topology = exam->dcm->ops->topology_name(found->topology);
	const struct dcm_config *config = exam->status.config;
	struct json_object *finding;

	if (found->type == DCM_FINDING_NO_NODE_SID && dcm_config_uses_srv6(config)) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "node-sid",
			"%s has no SID that decapsulates in flex-algo %u (%s), so traffic that exits there cannot move",
			found->name, found->ofa, topology);
		igp_dcm_add_text(
			finding, "fix",
			"give %s a locator of its own in algorithm %u, and 'decapsulation'",
			found->name, found->ofa);
	} else if (found->type == DCM_FINDING_NO_NODE_SID) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "node-sid",
			"%s has no node SID in flex-algo %u (%s), so traffic that exits there cannot move",
			found->name, found->ofa, topology);
		igp_dcm_add_text(finding, "fix",
				 "add 'segment-routing prefix LOOPBACK algorithm %u index N' on %s",
				 found->ofa, found->name);
	} else if (found->type == DCM_FINDING_ROUTER_WITHOUT_DCM && !found->ofa) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "router-without-dcm",
			"%s (%s) does not seem to run DCM, so no detour through it is used",
			found->name, topology);
		igp_dcm_add_text(finding, "fix", "run DCM on %s and clear its findings",
				 found->name);
	} else if (found->type == DCM_FINDING_ROUTER_WITHOUT_DCM) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "router-without-dcm",
			"%s takes part in flex-algo %u (%s) but does not seem to run DCM, so no detour through it is used",
			found->name, found->ofa, topology);
		igp_dcm_add_text(
			finding, "fix",
			"run DCM on %s and clear its findings, or take it out of flex-algo %u",
			found->name, found->ofa);
	} else {
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_WARNING, "router-other-bits",
					      "%s seems to use other affinity bits (%s)",
					      found->name, topology);
		igp_dcm_add_text(
			finding, "fix",
			"use the same bits on every router; here they are %d for congestion and %d for high-utilization",
			config->congestion_bit, config->high_utilization_bit);
	}
	igp_dcm_add_text(finding, "router", "%s", found->name);
}

static void word_timer(struct exam *exam, const struct dcm_finding *found)
{
	const struct dcm_config *config = exam->status.config;
	struct json_object *finding;

	if (found->type == DCM_FINDING_SLOW_TIMERS) {
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "slow-timers",
			"with these timers the first step can come %.1f s after a surge, and the next ones %.1f s apart",
			found->value / 1000.0, dcm_config_interval_ms(config) / 1000.0);
		igp_dcm_add_text(finding, "fix", "%s", igp_dcm_dialect->faster_timers_fix);
		return;
	}

	if (found->type == DCM_FINDING_SHORT_INTERVAL)
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "short-interval",
			"offload-interval %u is too short for a detour to signal its load between two steps",
			config->offload_interval_ms);
	else
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "short-convergence",
			"convergence-time %u is shorter than this router's own timers need, which risks a brief loop",
			config->convergence_ms);
	igp_dcm_add_text(finding, "fix", "remove that line, or raise it to %u", found->value);
}

static void word_finding(void *arg, const struct dcm_finding *found)
{
	struct exam *exam = arg;
	const struct igp_dcm_settings *settings = &exam->dcm->settings;
	struct json_object *finding;

	switch (found->type) {
	case DCM_FINDING_CONGESTION_AFFINITY:
		word_affinity(exam, "congestion", settings->congestion_affinity);
		break;
	case DCM_FINDING_HIGH_AFFINITY:
		word_affinity(exam, "high-utilization", settings->high_utilization_affinity);
		break;
	case DCM_FINDING_SAME_AFFINITY:
		finding = igp_dcm_finding_add(exam->findings, IGP_DCM_ERROR, "same-affinity",
					      "both affinities are bit %u", found->value);
		igp_dcm_add_text(finding, "fix", "give each its own affinity-map");
		break;
	case DCM_FINDING_SIGNAL_ONLY:
		add_plain(exam, IGP_DCM_NOTE, "signal-only",
			  "this router measures and signals, but moves no traffic",
			  "to move traffic, add 'offload algorithm 0 via (128-255)' under 'dcm'");
		break;
	case DCM_FINDING_NO_BACKUPS:
		add_plain(exam, IGP_DCM_ERROR, "no-backups",
			  "no route has a backup, so nothing can move",
			  "turn fast-reroute on in the IGP: LFA, remote LFA or TI-LFA");
		break;
	case DCM_FINDING_EXCLUDES_HIGH:
		finding = igp_dcm_finding_add(
			exam->findings, IGP_DCM_WARNING, "excludes-high",
			"flex-algo %u excludes the High Utilization affinity (%s), so a detour vanishes as it fills",
			found->ofa, exam->dcm->ops->topology_name(found->topology));
		igp_dcm_add_text(finding, "fix", "remove %s from its 'affinity exclude-any'",
				 settings->high_utilization_affinity);
		break;
	case DCM_FINDING_ALGORITHM:
	case DCM_FINDING_BLOCKED:
		word_reason(exam, found);
		break;
	case DCM_FINDING_NO_CAPACITY:
	case DCM_FINDING_NO_SAMPLES:
	case DCM_FINDING_MTU:
		word_port(exam, found);
		break;
	case DCM_FINDING_CLOSED:
	case DCM_FINDING_DETOUR_FAILED:
	case DCM_FINDING_PROBES_FILTERED:
		igp_dcm_doctor_word_detour(exam->dcm, found, exam->findings);
		break;
	case DCM_FINDING_SLOW_TIMERS:
	case DCM_FINDING_SHORT_INTERVAL:
	case DCM_FINDING_SHORT_CONVERGENCE:
		word_timer(exam, found);
		break;
	case DCM_FINDING_NO_NODE_SID:
	case DCM_FINDING_ROUTER_WITHOUT_DCM:
	case DCM_FINDING_ROUTER_OTHER_BITS:
		word_router(exam, found);
		break;
	case DCM_FINDING_COUNT:
		break;
	}
}

/*
 * The IGP's errors are all about signals and detours, so a router that only rebalances omits them.
 */
static void examine_igp(struct exam *exam)
{
	struct json_object *own = json_object_new_array();

	igp_dcm_dialect->examine(exam->dcm, &exam->needs, own);
	if (!dcm_config_only_rebalances(exam->status.config))
		igp_dcm_findings_select(exam->findings, own, IGP_DCM_ERROR);
	igp_dcm_findings_select(exam->findings, own, IGP_DCM_WARNING);
	igp_dcm_findings_select(exam->findings, own, IGP_DCM_NOTE);
	json_object_free(own);
}

void igp_dcm_doctor(struct igp_dcm *dcm, struct json_object *to)
{
	struct exam exam = { .dcm = dcm, .findings = json_object_new_array() };
	struct json_object *sorted = json_object_new_array();

	dcm_status_get(dcm->engine, igp_dcm_now_ms(), &exam.status);
	igp_dcm_sampler_get_status(&exam.sampler);

	/*
	 * Causes are listed before their effects: zebra, the IGP, the kernel, and then DCM itself.
	 */
	examine_sampler(&exam);
	examine_igp(&exam);
	examine_host(&exam);
	examine_meters(&exam);
	examine_prefix_list(&exam, AFI_IP, dcm->settings.ipv4_prefix_list);
	examine_prefix_list(&exam, AFI_IP6, dcm->settings.ipv6_prefix_list);
	examine_avoided(&exam);
	dcm_status_findings(dcm->engine, word_finding, &exam);

	igp_dcm_findings_select(sorted, exam.findings, IGP_DCM_ERROR);
	json_object_boolean_add(to, "ready", json_object_array_length(sorted) == 0);
	igp_dcm_findings_select(sorted, exam.findings, IGP_DCM_WARNING);
	igp_dcm_findings_select(sorted, exam.findings, IGP_DCM_NOTE);
	json_object_object_add(to, "findings", sorted);
	json_object_free(exam.findings);
}
