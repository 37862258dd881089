// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The syntax of the operator's commands, and the findings that only IS-IS has.
 */
#include <zebra.h>

#include "command.h"
#include "vrf.h"

#include "isisd/isisd.h"
#include "isisd/isis_lsp.h"

#include "igp_dcm/igp_dcm_doctor.h"
#include "igp_dcm/igp_dcm_operator.h"
#include "igp_dcm/igp_dcm_report.h"
#include "isisd_dcm/isis_dcm.h"
#include "isisd_dcm/isis_dcm_show.h"

#include "isisd_dcm/isis_dcm_show_clippy.c"

#define ISIS_DCM_STR	 "Distributed Congestion Mitigation\n"
#define ISIS_VRF_DCM_STR "IS-IS routing protocol\n" VRF_FULL_CMD_HELP_STR ISIS_DCM_STR

static void examine(const struct igp_dcm *dcm, struct igp_dcm_needs *needs,
		    struct json_object *findings)
{
	const struct isis_area *area = isis_dcm_area(dcm);
	struct json_object *finding;

	needs->ipv4 = area->ip_circuits > 0;
	needs->ipv6 = area->ipv6_circuits > 0;
	needs->highest_label = MAX(area->srdb.config.srgb_upper_bound,
				   area->srdb.config.srlb_upper_bound);

	if (!area->srdb.config.enabled) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "segment-routing",
					      "segment routing is off");
		igp_dcm_add_text(finding, "fix", "add 'segment-routing on' under 'router isis %s'",
				 area->area_tag);
	}
	if (!area->isis->router_id) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "router-id",
					      "there is no router-id, so no SRGB is advertised");
		igp_dcm_add_text(finding, "fix", "set 'ip router-id A.B.C.D'");
	}
	if (area->oldmetric) {
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_ERROR, "metric-style",
			"narrow metrics, in transition too, cannot carry affinities or SIDs");
		igp_dcm_add_text(finding, "fix", "set 'metric-style wide' under 'router isis %s'",
				 area->area_tag);
	}
}

static bool knows_router(const struct igp_dcm *dcm, const char *name)
{
	struct isis_area *area = isis_dcm_area(dcm);
	char sysid[ISO_SYSID_STRLEN];
	struct isis_lsp *lsp;

	for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
		frr_each (lspdb, &area->lspdb[level - 1], lsp) {
			snprintfrr(sysid, sizeof(sysid), "%pSY", lsp->hdr.lsp_id);
			if (strmatch(name, sysid) || (lsp->tlvs && lsp->tlvs->hostname &&
						      strmatch(name, lsp->tlvs->hostname)))
				return true;
		}
	}
	return false;
}

static const struct igp_dcm_dialect dialect = {
	.protocol = "isis",
	.instance = "Area",
	.command = "isis dcm",
	.faster_timers_fix =
		"set 'lsp-gen-interval 1' and keep 'spf-interval' at 1 on every router",
	.examine = examine,
	.knows_router = knows_router,
};

DEFPY(show_isis_dcm, show_isis_dcm_cmd,
      "show isis [vrf <NAME|all>$vrf_name] dcm [<offload$offload|history$history>] [json$json]",
      SHOW_STR
      ISIS_VRF_DCM_STR
      "Routes that are offloaded or damped\n"
      "Recent events\n"
      JSON_STR)
{
	struct igp_dcm_query query = { .vrf_name = vrf_name, .json = json != NULL };

	if (offload)
		query.view = IGP_DCM_VIEW_OFFLOADS;
	else
		query.view = history ? IGP_DCM_VIEW_HISTORY : IGP_DCM_VIEW_SUMMARY;
	return igp_dcm_show(vty, &query);
}

DEFPY(show_isis_dcm_interface, show_isis_dcm_interface_cmd,
      "show isis [vrf <NAME|all>$vrf_name] dcm interface [IFNAME$ifname] [json$json]",
      SHOW_STR
      ISIS_VRF_DCM_STR
      "Load and state of interfaces\n"
      "Interface name\n"
      JSON_STR)
{
	const struct igp_dcm_query query = {
		.view = IGP_DCM_VIEW_INTERFACES,
		.vrf_name = vrf_name,
		.ifname = ifname,
		.json = json != NULL,
	};

	return igp_dcm_show(vty, &query);
}

DEFPY(show_isis_dcm_prefix, show_isis_dcm_prefix_cmd,
      "show isis [vrf <NAME|all>$vrf_name] dcm prefix <A.B.C.D/M|X:X::X:X/M>$prefix [json$json]",
      SHOW_STR
      ISIS_VRF_DCM_STR
      "Why a prefix is or is not moved\n"
      "IPv4 prefix\n"
      "IPv6 prefix\n"
      JSON_STR)
{
	struct prefix network = *prefix;
	const struct igp_dcm_query query = {
		.view = IGP_DCM_VIEW_PREFIX,
		.vrf_name = vrf_name,
		.prefix = &network,
		.json = json != NULL,
	};

	apply_mask(&network);
	return igp_dcm_show(vty, &query);
}

DEFPY(clear_isis_dcm, clear_isis_dcm_cmd,
      "clear isis [vrf <NAME|all>$vrf_name] dcm <counters$counters|history>",
      CLEAR_STR
      ISIS_VRF_DCM_STR
      "Set the counters to zero\n"
      "Forget the recent events\n")
{
	return igp_dcm_clear(vty, vrf_name,
			     counters ? dcm_engine_clear_counters : dcm_engine_clear_history);
}

DEFPY(clear_isis_dcm_damping, clear_isis_dcm_damping_cmd,
      "clear isis [vrf <NAME|all>$vrf_name] dcm damping [<A.B.C.D/M|X:X::X:X/M>$prefix]",
      CLEAR_STR
      ISIS_VRF_DCM_STR
      "Let damped routes move again\n"
      "Only this IPv4 prefix\n"
      "Only this IPv6 prefix\n")
{
	struct prefix network = *prefix;

	apply_mask(&network);
	return igp_dcm_clear_damping(vty, vrf_name, prefix_str ? &network : NULL);
}

DEFPY(isis_dcm_pause, isis_dcm_pause_cmd,
      "isis [vrf <NAME|all>$vrf_name] dcm <pause$freeze|resume> [interface IFNAME$ifname]",
      ISIS_VRF_DCM_STR
      "Take no more steps, and leave traffic where it is\n"
      "Take steps again\n"
      "On one interface only\n"
      "Interface name\n")
{
	return igp_dcm_pause(vty, vrf_name, ifname, freeze != NULL);
}

DEFPY(debug_isis_dcm, debug_isis_dcm_cmd,
      "[no] debug isis dcm",
      NO_STR
      DEBUG_STR
      "IS-IS routing protocol\n"
      ISIS_DCM_STR)
{
	DEBUG_MODE_SET(&igp_dcm_debug, DEBUG_NODE2MODE(vty->node), !no);
	return CMD_SUCCESS;
}

void isis_dcm_show_init(struct event_loop *loop)
{
	igp_dcm_operator_init(loop, &dialect);
	igp_dcm_debug.conf = "debug isis dcm";
	igp_dcm_debug.desc = "IS-IS DCM";
	debug_install(&igp_dcm_debug);

	install_element(VIEW_NODE, &show_isis_dcm_cmd);
	install_element(VIEW_NODE, &show_isis_dcm_interface_cmd);
	install_element(VIEW_NODE, &show_isis_dcm_prefix_cmd);
	install_element(ENABLE_NODE, &clear_isis_dcm_cmd);
	install_element(ENABLE_NODE, &clear_isis_dcm_damping_cmd);
	install_element(ENABLE_NODE, &isis_dcm_pause_cmd);
	install_element(ENABLE_NODE, &debug_isis_dcm_cmd);
	install_element(CONFIG_NODE, &debug_isis_dcm_cmd);
}
