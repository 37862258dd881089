// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_link.h"

#include "jhash.h"

#include "isisd/isis_te.h"

/* The largest believable bandwidth, in bytes a second. It is 8 Pbit/s. */
#define MOST_BANDWIDTH	1e15F
#define STOCK_BANDWIDTH ((float)DEFAULT_BANDWIDTH * TE_MEGA_BIT / TE_BYTE)

/* Administrative groups in DCM's own application, which no other application reads. */
#define BACKUP_GROUP  1 /* This router may activate backups. */
#define DIVERTS_GROUP 2 /* It forwards some level-2 detours by level 1. */

/* An ASLA starts with its type and length, and two one-byte masks with their lengths. */
#define ASLA_HEADER_SIZE 6

/* Points to a link's attributes, either in an ASLA or in the legacy TE sub-TLVs. */
struct attributes {
	uint32_t *status;
	uint32_t *standard_group;
	struct admin_group *extended_group;
	float *bandwidth;
};

static struct attributes legacy_attributes(struct isis_ext_subtlvs *ext)
{
	return (struct attributes){ &ext->status, &ext->adm_group, &ext->ext_admin_group,
				    &ext->max_bw };
}

static struct attributes asla_attributes(struct isis_asla_subtlvs *asla)
{
	return (struct attributes){ &asla->status, &asla->admin_group, &asla->ext_admin_group,
				    &asla->max_bw };
}

/* RFC 7308 section 2.3.1: a standard group must equal the first word of the extended one. */
static void set_bit(const struct attributes *attributes, int bit)
{
	bool has_standard = CHECK_FLAG(*attributes->status, EXT_ADM_GRP);

	if (!CHECK_FLAG(*attributes->status, EXT_EXTEND_ADM_GRP)) {
		admin_group_clear(attributes->extended_group);
		if (has_standard)
			admin_group_bulk_set(attributes->extended_group,
					     *attributes->standard_group, 0);
		SET_FLAG(*attributes->status, EXT_EXTEND_ADM_GRP);
	}
	admin_group_set(attributes->extended_group, bit);
	if (has_standard && bit < 32)
		*attributes->standard_group |= 1U << bit;
}

static void write_signal(const struct attributes *attributes, const struct dcm_config *config,
			 const struct dcm_signal *signal, bool with_bandwidth)
{
	int bits[DCM_SIGNAL_MAX_BITS];
	size_t count = dcm_signal_bits(signal, config, bits);

	for (size_t i = 0; i < count; i++)
		set_bit(attributes, bits[i]);
	if (with_bandwidth && !signal->capacity_bps) {
		UNSET_FLAG(*attributes->status, EXT_MAX_BW);
	} else if (with_bandwidth) {
		*attributes->bandwidth = (float)signal->capacity_bps / TE_BYTE;
		SET_FLAG(*attributes->status, EXT_MAX_BW);
	}
}

/*
 * link-params always has a maximum bandwidth, so we take a default value to mean that it is unset.
 */
static bool operator_set_bandwidth(const struct interface *ifp, const struct isis_ext_subtlvs *ext)
{
	return IS_SUBTLV(ext, EXT_MAX_BW) && ifp->link_params &&
	       ext->max_bw != ifp->link_params->default_bw && ext->max_bw != STOCK_BANDWIDTH;
}

static struct isis_asla_subtlvs *own_asla(const struct dcm_config *config,
					  struct isis_ext_subtlvs *ext)
{
	struct isis_asla_subtlvs *asla =
		isis_tlvs_find_alloc_asla(ext, dcm_config_load_application(config));

	/* isisd would claim the user-defined application of the same number too. */
	asla->user_def_apps = 0;
	return asla;
}

static void announce(const struct dcm_config *config, struct isis_ext_subtlvs *ext, uint32_t group)
{
	struct isis_asla_subtlvs *asla = own_asla(config, ext);

	asla->admin_group |= group;
	SET_SUBTLV(asla, EXT_ADM_GRP);
}

void isis_dcm_link_write(const struct isis_dcm *state, const struct isis_circuit *circuit,
			 const struct dcm_signal *signal, struct isis_ext_subtlvs *ext)
{
	const struct dcm_config *config = &state->dcm->settings.engine;
	struct attributes attributes = legacy_attributes(ext);
	bool legacy = circuit->area->asla_legacy_flag;
	struct isis_asla_subtlvs *asla;

	if (dcm_config_strategy(config)->detours == DCM_DETOUR_BACKUP)
		announce(config, ext, BACKUP_GROUP);
	if (state->levels.diverts)
		announce(config, ext, DIVERTS_GROUP);
	if (!dcm_config_can_signal(config) && !signal->has_former_bit)
		return;

	if (!signal->capacity_bps && !signal->congested) {
		/*
		 * With the legacy flag, others would take link-params' bandwidth for a capacity
		 * that we watch, and send detours here. High Utilization keeps them away.
		 */
		if (legacy && IS_SUBTLV(ext, EXT_MAX_BW))
			set_bit(&attributes, config->high_utilization_bit);
		return;
	}
	write_signal(&attributes, config, signal,
		     legacy || !operator_set_bandwidth(circuit->interface, ext));

	asla = isis_tlvs_find_alloc_asla(ext, ISIS_SABM_FLAG_X);
	asla->legacy = legacy;
	attributes = asla_attributes(asla);
	if (!legacy)
		write_signal(&attributes, config, signal, true);

	if (signal->has_load) {
		asla = own_asla(config, ext);
		asla->use_bw = (float)signal->load_bps / TE_BYTE;
		SET_SUBTLV(asla, EXT_USE_BW);
	}
}

static int highest_bit(struct igp_dcm *dcm)
{
	const struct dcm_config *config = &dcm->settings.engine;
	int bit = MAX(config->congestion_bit, config->high_utilization_bit);
	const struct isis_circuit *circuit;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(isis_dcm_area(dcm)->circuit_list, node, circuit)) {
		const struct igp_dcm_port *port =
			circuit->interface ? igp_dcm_port_find(dcm, circuit->interface->ifindex)
					   : NULL;

		if (port && port->signal.has_former_bit)
			bit = MAX(bit, port->signal.former_bit);
	}
	return MAX(bit, 0);
}

size_t isis_dcm_link_growth(struct igp_dcm *dcm)
{
	size_t words = 1 + (dcm ? highest_bit(dcm) / 32 : 0);
	size_t group = ISIS_SUBTLV_HDR_SIZE + words * sizeof(uint32_t);
	size_t number = ISIS_SUBTLV_HDR_SIZE + ISIS_SUBTLV_DEF_SIZE;

	/*
	 * The TE sub-TLVs and the Flex-Algo ASLA each gain a group and a bandwidth. DCM's own ASLA
	 * holds the load and a standard group.
	 */
	return 2 * (group + number) + 2 * ASLA_HEADER_SIZE + 2 * number;
}

/* isisd does this itself only if it has `mpls-te on` and a Flex-Algo. A detour needs neither. */
void isis_dcm_link_write_affinities(const struct isis_circuit *circuit,
				    struct isis_ext_subtlvs *ext)
{
	const struct if_link_params *params = circuit->interface->link_params;
	bool standard = params && IS_PARAM_SET(params, LP_ADM_GRP);
	bool extended = params && IS_PARAM_SET(params, LP_EXTEND_ADM_GRP);
	struct isis_asla_subtlvs *asla;
	struct attributes attributes;

	/*
	 * Without `mpls-te on`, isisd leaves a stale ASLA from an earlier Flex-Algo, which we
	 * clear.
	 */
	if (!standard && !extended && (IS_MPLS_TE(circuit->area->mta) || list_isempty(ext->aslas)))
		return;
	asla = isis_tlvs_find_alloc_asla(ext, ISIS_SABM_FLAG_X);
	asla->legacy = circuit->area->asla_legacy_flag;
	attributes = asla->legacy ? legacy_attributes(ext) : asla_attributes(asla);
	COND_FLAG(*attributes.status, EXT_ADM_GRP, standard);
	COND_FLAG(*attributes.status, EXT_EXTEND_ADM_GRP, extended);
	if (standard)
		*attributes.standard_group = params->admin_grp;
	if (extended)
		admin_group_copy(attributes.extended_group, &params->ext_admin_grp);
}

/* Returns a number that tells a link from a parallel one, for as long as its adjacency lasts. */
static uint32_t link_identifier(const struct isis_ext_subtlvs *ext)
{
	if (IS_SUBTLV(ext, EXT_LLRI))
		return ext->local_llri;
	for (const struct isis_adj_sid *sid = (struct isis_adj_sid *)ext->adj_sid.head; sid;
	     sid = sid->next)
		if (!CHECK_FLAG(sid->flags, EXT_SUBTLV_LINK_ADJ_SID_BFLG))
			return sid->sid;
	if (ext->srv6_endx_sid.head) {
		const struct isis_srv6_endx_sid_subtlv *endx =
			(const void *)ext->srv6_endx_sid.head;

		return jhash(&endx->sid, sizeof(endx->sid), 0);
	}
	return IS_SUBTLV(ext, EXT_LOCAL_ADDR) ? ext->local_addr.s_addr : 0;
}

/* As isisd's SPF does, this reads the first ASLA for Flex-Algo and nothing else. */
static void read_flex_algo(const struct isis_ext_subtlvs *ext, struct dcm_link *link)
{
	struct isis_asla_subtlvs *asla;
	struct attributes attributes;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ext->aslas, node, asla)) {
		if (!CHECK_FLAG(asla->standard_apps, ISIS_SABM_FLAG_X))
			continue;
		attributes = asla->legacy ? legacy_attributes((struct isis_ext_subtlvs *)ext)
					  : asla_attributes(asla);
		if (CHECK_FLAG(*attributes.status, EXT_EXTEND_ADM_GRP))
			igp_dcm_affinity_read(attributes.extended_group, &link->affinity);
		if (CHECK_FLAG(*attributes.status, EXT_ADM_GRP))
			link->affinity.words[0] = *attributes.standard_group;
		/* NaN fails both comparisons. */
		if (CHECK_FLAG(*attributes.status, EXT_MAX_BW) && *attributes.bandwidth >= 1 &&
		    *attributes.bandwidth <= MOST_BANDWIDTH)
			link->capacity_bps = (uint64_t)*attributes.bandwidth * TE_BYTE;
		return;
	}
}

static void read_load(const struct isis_ext_subtlvs *ext, uint8_t application,
		      struct dcm_link *link)
{
	const struct isis_asla_subtlvs *asla;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ext->aslas, node, asla)) {
		if (!CHECK_FLAG(asla->standard_apps, application) || !IS_SUBTLV(asla, EXT_USE_BW))
			continue;
		link->has_load = asla->use_bw >= 0 && asla->use_bw <= MOST_BANDWIDTH;
		link->load_bps = link->has_load ? (uint64_t)asla->use_bw * TE_BYTE : 0;
		return;
	}
}

/*
 * Whether a link has one of DCM's own groups. Every unassigned application bit is accepted, because
 * missing the group on a router with another `application-bit` could cause a loop.
 */
static bool announces(const struct isis_ext_subtlvs *ext, uint32_t group)
{
	const uint8_t assigned = ISIS_SABM_FLAG_R | ISIS_SABM_FLAG_S | ISIS_SABM_FLAG_L |
				 ISIS_SABM_FLAG_X;
	const struct isis_asla_subtlvs *asla;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ext->aslas, node, asla))
		if ((asla->standard_apps & ~assigned) && IS_SUBTLV(asla, EXT_ADM_GRP) &&
		    (asla->admin_group & group))
			return true;
	return false;
}

/*
 * Whether an Adj-SID is an unprotected label of the view's address family. A protected one is of no
 * use, since its packets could leave the explicit path.
 */
static bool is_segment(const struct isis_dcm_view *view, uint8_t flags, uint32_t sid)
{
	uint8_t wanted = EXT_SUBTLV_LINK_ADJ_SID_VFLG | EXT_SUBTLV_LINK_ADJ_SID_LFLG |
			 (view->family == AF_INET6 ? EXT_SUBTLV_LINK_ADJ_SID_FFLG : 0);

	return (flags & ~EXT_SUBTLV_LINK_ADJ_SID_PFLG) == wanted && IS_MPLS_UNRESERVED_LABEL(sid);
}

static void read_segments(const struct isis_dcm_view *view, const struct isis_ext_subtlvs *ext,
			  struct dcm_link *link, struct dcm_graph *graph)
{
	for (const struct isis_adj_sid *sid = (struct isis_adj_sid *)ext->adj_sid.head;
	     sid && !link->has_segment; sid = sid->next) {
		link->has_segment = is_segment(view, sid->flags, sid->sid);
		link->segment.words[0] = sid->sid;
	}
	for (const struct isis_lan_adj_sid *sid = (struct isis_lan_adj_sid *)ext->lan_sid.head; sid;
	     sid = sid->next) {
		const struct dcm_lan_segment segment = { link->from,
							 link->to,
							 isis_dcm_node_id(sid->neighbor_id, 0),
							 { { sid->sid } } };

		if (is_segment(view, sid->flags, sid->sid))
			dcm_graph_add_lan_segment(graph, &segment);
	}
}

void isis_dcm_link_read(const struct isis_dcm_view *view, const struct isis_ext_subtlvs *ext,
			struct dcm_link *link, struct dcm_graph *graph)
{
	link->port = link_identifier(ext);
	link->activates = announces(ext, BACKUP_GROUP);
	link->diverts = announces(ext, DIVERTS_GROUP) ? UINT64_MAX : 0;
	read_flex_algo(ext, link);
	read_load(ext, dcm_config_load_application(&view->dcm->settings.engine), link);
	if (!view->locators)
		read_segments(view, ext, link, graph);
}
