// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_view.h"

bool isis_dcm_view_init(struct isis_dcm_view *view, const struct igp_dcm *dcm,
			struct isis_area *area, uint8_t topology,
			const struct isis_dcm_locators *locators)
{
	int level = isis_dcm_topology_level(topology);
	int family = isis_dcm_topology_family(topology);
	bool srv6 = dcm_config_uses_srv6(&dcm->settings.engine);
	struct isis_lsp *own;

	if (!(area->is_type & level) || (srv6 && !area->ipv6_circuits) ||
	    !(family == AF_INET ? area->ip_circuits : area->ipv6_circuits))
		return false;
	*view = (struct isis_dcm_view){
		.dcm = dcm,
		.area = area,
		.lspdb = &area->lspdb[level - 1],
		.level = level,
		.family = family,
		.mtid = ISIS_MT_IPV4_UNICAST,
		.locators = srv6 ? locators : NULL,
	};
	own = isis_root_system_lsp(view->lspdb, area->isis->sysid);
	if (!own || !own->tlvs)
		return false;
	/* With SRv6, the detours of IPv4 follow the MT of IPv6 too. */
	if ((srv6 || family == AF_INET6) &&
	    isis_tlvs_lookup_mt_router_info(own->tlvs, ISIS_MT_IPV6_UNICAST))
		view->mtid = ISIS_MT_IPV6_UNICAST;
	return true;
}

bool isis_dcm_view_has(const struct isis_dcm_view *view, struct isis_lsp *lsp)
{
	uint8_t nlpid = view->family == AF_INET && !view->locators ? NLPID_IP : NLPID_IPV6;

	if (LSP_FRAGMENT(lsp->hdr.lsp_id) || !lsp->tlvs || !lsp->hdr.seqno ||
	    !lsp->hdr.rem_lifetime)
		return false;
	if (LSP_PSEUDO_ID(lsp->hdr.lsp_id) || view->mtid != ISIS_MT_IPV4_UNICAST)
		return true;
	for (size_t i = 0; i < lsp->tlvs->protocols_supported.count; i++)
		if (lsp->tlvs->protocols_supported.protocols[i] == nlpid)
			return true;
	return false;
}

const struct isis_router_cap *isis_dcm_capability(struct isis_lsp *lsp)
{
	const struct isis_router_cap *capability = lsp->tlvs->router_cap;
	const struct isis_lsp *fragment;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
		if (!capability && fragment->tlvs && fragment->hdr.rem_lifetime)
			capability = fragment->tlvs->router_cap;
	return capability;
}

static void add_algorithms(const struct isis_lsp *fragment, struct dcm_algorithm_set *algorithms)
{
	const struct isis_router_cap *capability = fragment->tlvs ? fragment->tlvs->router_cap
								  : NULL;

	if (!capability || !fragment->hdr.rem_lifetime)
		return;
	for (size_t i = 0; i < SR_ALGORITHM_COUNT; i++)
		if (capability->algo[i] != SR_ALGORITHM_UNSET)
			dcm_algorithm_add(algorithms, capability->algo[i]);
}

void isis_dcm_algorithms(struct isis_lsp *lsp, struct dcm_algorithm_set *algorithms)
{
	struct isis_lsp *fragment;
	struct listnode *node;

	memset(algorithms, 0, sizeof(*algorithms));
	add_algorithms(lsp, algorithms);
	for (ALL_LIST_ELEMENTS_RO(lsp->lspu.frags, node, fragment))
		add_algorithms(fragment, algorithms);
}
