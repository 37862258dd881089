// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operator's commands, and the findings that only IS-IS has.
 */
#include <zebra.h>

#include "command.h"
#include "vrf.h"

#include "isisd/isisd.h"
#include "isisd/isis_lsp.h"

#include "igp_dcm/operator/commands.h"
#include "igp_dcm/operator/operator.h"
#include "igp_dcm/report/finding.h"
#include "igp_dcm/report/report.h"
#include "igp_dcm/report/words.h"
#include "isisd_dcm/isis_dcm_area.h"
#include "isisd_dcm/isis_dcm_show.h"
#include "isisd_dcm/isis_dcm_srv6_doctor.h"

static void examine(const struct igp_dcm *dcm, struct igp_dcm_needs *needs,
		    struct json_object *findings)
{
	const struct isis_area *area = isis_dcm_area(dcm);
	bool srv6 = dcm_config_uses_srv6(&dcm->settings.engine);
	bool mpls = !srv6 && (area->srdb.config.enabled ||
			      dcm_config_strategy(&dcm->settings.engine)->needs_tunnels);
	struct json_object *finding;

	needs->ipv4 = area->ip_circuits > 0;
	needs->ipv6 = area->ipv6_circuits > 0;
	if (mpls)
		needs->highest_label = MAX(area->srdb.config.srgb_upper_bound,
					   area->srdb.config.srlb_upper_bound);

	if (srv6)
		isis_dcm_srv6_examine(dcm, findings);
	if (mpls && !area->srdb.config.enabled) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "segment-routing",
					      "segment routing is off");
		igp_dcm_add_text(finding, "fix", "add 'segment-routing on' under 'router isis %s'",
				 area->area_tag);
	}
	if (mpls && !area->isis->router_id) {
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

IGP_DCM_COMMANDS(isis, "isis", "IS-IS routing protocol\n", "IS-IS routing protocol\n")

void isis_dcm_show_init(struct event_loop *loop)
{
	igp_dcm_operator_init(loop, &dialect);
	igp_dcm_debug.conf = "debug isis dcm";
	igp_dcm_debug.desc = "IS-IS DCM";
	debug_install(&igp_dcm_debug);
	IGP_DCM_INSTALL_COMMANDS(isis);
}
