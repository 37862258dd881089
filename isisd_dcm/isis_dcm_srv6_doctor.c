// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_srv6_doctor.h"

#include "isisd/isis_srv6_algo.h"

#include "igp_dcm/report/finding.h"
#include "igp_dcm/report/words.h"
#include "igp_dcm/zebra/sampler.h"
#include "isisd_dcm/isis_dcm_srv6.h"

#define SRV6_NODE "'segment-routing srv6' of 'router isis'"

static void add(struct json_object *findings, enum igp_dcm_severity severity, const char *id,
		const char *message, const char *fix)
{
	igp_dcm_add_text(igp_dcm_finding_add(findings, severity, id, "%s", message), "fix", "%s",
			 fix);
}

static void examine_locator(const struct isis_area *area, uint8_t algorithm,
			    struct json_object *findings)
{
	const struct isis_srv6_algo *own = area->srv6db.algos[algorithm];
	const char *name = area->srv6db.config.srv6_locator_name;
	struct json_object *finding;

	if (own && own->locator)
		return;
	if (algorithm)
		name = own ? own->locator_name : "";

	if (*name) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "srv6-locator",
					      "zebra has no locator %s, which algorithm %u uses",
					      name, algorithm);
		igp_dcm_add_text(
			finding, "fix",
			"give 'locator %s' a prefix under 'segment-routing', 'srv6', 'locators'",
			name);
		return;
	}
	finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "srv6-locator",
				      "there is no locator for algorithm %u", algorithm);
	if (algorithm)
		igp_dcm_add_text(finding, "fix", "add 'locator NAME algorithm %u' under " SRV6_NODE,
				 algorithm);
	else
		igp_dcm_add_text(finding, "fix", "add 'locator NAME' under " SRV6_NODE);
}

static void examine_algorithms(const struct isis_area *area, const struct dcm_config *config,
			       struct json_object *findings)
{
	uint8_t ofa = dcm_config_ofa(config, 0);
	const struct flex_algo *flex_algo = flex_algo_lookup(area->flex_algos, ofa);
	struct json_object *finding;

	if (ofa || dcm_config_strategy(config)->detours == DCM_DETOUR_EXPLICIT)
		examine_locator(area, ofa, findings);
	if (flex_algo && !CHECK_FLAG(flex_algo->dataplanes, FLEX_ALGO_SRV6)) {
		finding = igp_dcm_finding_add(
			findings, IGP_DCM_ERROR, "srv6-flex-algo",
			"flex-algo %u has no SRv6, so its locator is not advertised", ofa);
		igp_dcm_add_text(finding, "fix", "add 'dataplane srv6' under 'flex-algo %u'", ofa);
	}
	for (unsigned int base = DCM_FLEX_FIRST; base < DCM_ALGORITHMS; base++) {
		if (!dcm_config_offloads(config, (uint8_t)base))
			continue;
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "srv6-algorithm",
					      "SRv6 offloads algorithm 0 only, and not %u", base);
		igp_dcm_add_text(finding, "fix", "remove 'offload algorithm %u' from 'dcm'", base);
	}
}

static bool kernel_refused_a_sid(const struct isis_area *area)
{
	for (size_t algorithm = 0; algorithm < SR_ALGORITHM_COUNT; algorithm++)
		for (size_t i = 0; area->srv6db.algos[algorithm] && i < ISIS_SRV6_ALGO_FUNCTIONS;
		     i++)
			if (area->srv6db.algos[algorithm]->sids[i].refused)
				return true;
	return false;
}

static void examine_sids(const struct isis_area *area, struct json_object *findings)
{
	const char *name = area->srv6db.config.srv6_ifname;
	const struct interface *ifp = if_lookup_by_name(name, VRF_DEFAULT);
	struct json_object *finding;

	if (!area->srv6db.config.decapsulation)
		add(findings, IGP_DCM_ERROR, "srv6-decapsulation",
		    "no SID decapsulates, so no detour can end at this router",
		    "add 'decapsulation' under " SRV6_NODE);
	if (!ifp || !if_is_operative(ifp)) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "srv6-interface",
					      "%s, which holds the SIDs, is missing or down", name);
		igp_dcm_add_text(finding, "fix", "run 'ip link add %s up type dummy'", name);
	}
	if (kernel_refused_a_sid(area)) {
		finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "kernel-srv6",
					      "the kernel refuses the SIDs on %s", name);
		igp_dcm_add_text(
			finding, "fix",
			"use a kernel with CONFIG_IPV6_SEG6_LWTUNNEL and leave IPv6 on for %s; then take it down and up",
			name);
	}
}

static void examine_host(struct json_object *findings)
{
	struct igp_dcm_sampler_status sampler;

	igp_dcm_sampler_get_status(&sampler);
	if (!sampler.has_host)
		return;
	if (!sampler.host.srv6_source)
		add(findings, IGP_DCM_ERROR, "srv6-source",
		    "there is no source address for the outer header",
		    "add 'source-address LOOPBACK' under 'segment-routing', 'srv6', 'encapsulation'");
	if (!sampler.host.ipv6_forwarding)
		add(findings, IGP_DCM_ERROR, "ipv6-forwarding",
		    "the kernel does not forward IPv6, which carries every detour",
		    "set the sysctl net.ipv6.conf.all.forwarding to 1");
	if (!sampler.host.srv6_flow_label)
		add(findings, IGP_DCM_WARNING, "srv6-flow-label",
		    "the outer flow label is not computed, so other routers see offloaded traffic as one flow",
		    "set the sysctl net.ipv6.seg6_flowlabel to 1");
	if (!sampler.host.hashes_flow_label)
		add(findings, IGP_DCM_WARNING, "srv6-hash",
		    "the kernel hashes IPv6 without the flow label, so a tunnel's flows may all take one path",
		    "set the sysctls net.ipv6.fib_multipath_hash_policy to 3 and net.ipv6.fib_multipath_hash_fields to 0x3f");
}

static void examine_limit(const struct isis_dcm *state, struct json_object *findings)
{
	uint32_t needed = igp_dcm_detours(state->dcm) == DCM_DETOUR_EXPLICIT ? 2 : 1;
	uint32_t limit = isis_dcm_srv6_segment_limit(state);
	struct json_object *finding;

	if (limit >= needed)
		return;
	finding = igp_dcm_finding_add(findings, IGP_DCM_ERROR, "srv6-msd",
				      "the advertised limits allow %u SIDs, too few for a detour",
				      limit);
	igp_dcm_add_text(
		finding, "fix",
		"under 'node-msd', raise 'max-h-encaps' here and 'max-end-d' on every router");
}

void isis_dcm_srv6_examine(const struct igp_dcm *dcm, struct json_object *findings)
{
	const struct isis_area *area = isis_dcm_area(dcm);

	if (dcm->vrf_id != VRF_DEFAULT) {
		add(findings, IGP_DCM_ERROR, "srv6-vrf", "isisd has SRv6 in the default VRF only",
		    "use 'dataplane sr-mpls' in this VRF");
		return;
	}
	if (!area->ipv6_circuits)
		add(findings, IGP_DCM_ERROR, "srv6-ipv6", "no interface routes IPv6",
		    "add 'ipv6 router isis' to every interface");
	if (!area->srv6db.config.enabled) {
		add(findings, IGP_DCM_ERROR, "segment-routing", "SRv6 is off",
		    "add 'segment-routing srv6' under 'router isis'");
		return;
	}
	if (!area->isis->router_id && !isis_srv6_router_id(area))
		add(findings, IGP_DCM_ERROR, "router-id",
		    "there is no router-id, so SRv6 is not advertised",
		    "put a loopback with an IPv6 address in IS-IS, or set 'ip router-id A.B.C.D'");
	examine_algorithms(area, &dcm->settings.engine, findings);
	examine_sids(area, findings);
	examine_host(findings);
	examine_limit(dcm->igp, findings);
}
