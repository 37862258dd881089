// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operator's commands, and the findings that only OSPF has.
 */
#include "ospfd_dcm/ospf_dcm_show.h"

#include "igp_dcm/operator/commands.h"
#include "igp_dcm/operator/operator.h"
#include "igp_dcm/report/finding.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/report/words.h"
#include "ospfd_dcm/ospf_flex_advertise.h"
#include "ospfd_dcm/ospf_flex_area.h"
#include "ospfd_dcm/ospf_flex_state.h"

static void examine_sid(const struct ospf_flex_sid *sid, struct json_object *findings)
{
	struct json_object *finding;
	struct prefix prefix;

	ospf_flex_sid_prefix(sid, &prefix);
	if (!ospf_flex_sid_interface(sid)) {
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_WARNING, "sid-prefix",
			"the SID of %pFX in algorithm %u is not advertised: no OSPF interface has that prefix",
			&prefix, sid->algorithm);
		igp_dcm_add_text(finding, "fix",
				 "add the address to the loopback, and that to an area");
	}
	if (ospf_flex_shares_prefix(&prefix)) {
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_WARNING, "shared-prefix",
			"%pFX has SIDs in algorithms 0 and %u, and unpatched ospfd discards both",
			&prefix, sid->algorithm);
		igp_dcm_add_text(finding, "fix",
				 "move the SID in algorithm %u to a second loopback address",
				 sid->algorithm);
	}
}

static void examine_flex_algo(struct json_object *findings)
{
	const struct ospf_flex_config *config = &ospf_flex.config;
	struct json_object *finding;

	for (size_t i = 0; i < darr_len(config->sids); i++)
		examine_sid(&config->sids[i], findings);

	for (size_t i = 0; i < darr_len(config->rules); i++) {
		const struct ospf_flex_rule *rule = &config->rules[i];

		if (affinity_map_get(rule->affinity))
			continue;
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_WARNING, "definition-affinity",
			"our definition of algorithm %u is not advertised: there is no affinity-map %s",
			rule->algorithm, rule->affinity);
		igp_dcm_add_text(finding, "fix", "add 'affinity-map %s bit-position N'",
				 rule->affinity);
	}

	for (size_t i = 0; i < darr_len(ospf_flex.table.routes); i++) {
		const struct ospf_flex_route *route = &ospf_flex.table.routes[i];
		struct prefix prefix;

		if (!route->conflict)
			continue;
		igp_dcm_key_to_prefix(&route->key, &prefix);
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_WARNING, "sid-conflict",
			"the SID of %pFX in algorithm %u conflicts with another, so label %u is not installed for it",
			&prefix, route->key.algorithm, route->label);
		igp_dcm_add_text(finding, "fix",
				 "give each prefix one index of its own in each algorithm");
		break;
	}
}

static void examine(const struct igp_dcm *dcm, struct igp_dcm_needs *needs,
		    struct json_object *findings)
{
	const struct ospf_sr_db *sr = ospf_sr_db_get();
	const struct ospf *ospf = dcm->igp;
	struct json_object *finding;

	needs->ipv4 = true;
	needs->highest_label = MAX(sr->srgb.start + sr->srgb.size - 1, sr->srlb.end);

	if (!CHECK_FLAG(ospf->config, OSPF_OPAQUE_CAPABLE)) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "opaque",
					      "opaque LSAs are off");
		igp_dcm_add_text(finding, "fix", "add 'capability opaque' under 'router ospf'");
	}
	if (sr->status != SR_UP) {
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_ERROR, "segment-routing",
			"segment routing is off, or zebra refused its label blocks");
		igp_dcm_add_text(
			finding, "fix",
			"add 'segment-routing on' under 'router ospf', with blocks that no other daemon uses");
	}
	if (listcount(ospf->areas) > DCM_MAX_TOPOLOGIES) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_WARNING, "areas",
					      "traffic is moved in only %d of the %u areas",
					      DCM_MAX_TOPOLOGIES, listcount(ospf->areas));
		igp_dcm_add_text(finding, "fix", "attach this router to fewer areas");
	}
	examine_flex_algo(findings);
}

static bool knows_router(const struct igp_dcm *dcm, const char *name)
{
	struct in_addr id;

	(void)dcm;
	if (inet_pton(AF_INET, name, &id) != 1)
		return false;
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		if (ospf_flex_router_find(&ospf_flex.areas[i], ntohl(id.s_addr)))
			return true;
	return false;
}

static const struct igp_dcm_dialect dialect = {
	.protocol = "ospf",
	.instance = "Instance",
	.command = "ip ospf dcm",
	.faster_timers_fix = "set 'timers throttle lsa all 1100' on every router",
	.examine = examine,
	.knows_router = knows_router,
};

IGP_DCM_COMMANDS(ospf, "ip ospf", IP_STR "OSPF information\n", OSPF_STR)

void ospf_dcm_show_init(struct event_loop *loop)
{
	igp_dcm_operator_init(loop, &dialect);
	igp_dcm_debug.conf = "debug ospf dcm";
	igp_dcm_debug.desc = "OSPF DCM";
	debug_install(&igp_dcm_debug);
	IGP_DCM_INSTALL_COMMANDS(ospf);
}
