// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_advertise.h"

#include "ospfd/ospf_ext.h"

#include "ospfd_dcm/ospf_flex_area.h"
#include "ospfd_dcm/ospf_flex_neighbor.h"
#include "ospfd_dcm/ospf_flex_throttle.h"

/* FRR has no hook for affinity-maps, link-params or ospfd's flushes, so we poll. */
#define CHECK_MS 1000

/* A neighbour drops an LSA that follows the last within MinLSArrival, by its own clock. */
#define ARRIVAL_MARGIN_MS 100

#define FIRST_OPAQUE_ID (MAX_LEGAL_EXT_INSTANCE_NUM + 1)

struct wanted {
	struct ospf_area *area;
	struct ospf_flex_additions additions;
	struct ospf_flex_definition *definitions;
	struct ospf_flex_sid *sids;
	uint32_t wait_ms; /* until the next check */
};

uint32_t ospf_flex_throttle_ms(const struct ospf *ospf)
{
	return MAX(ospf->min_ls_interval, ospf->min_ls_arrival + ARRIVAL_MARGIN_MS);
}

struct ospf_interface *ospf_flex_sid_interface(const struct ospf_flex_sid *sid)
{
	struct ospf_interface *oi;
	struct listnode *node;
	struct prefix prefix;

	ospf_flex_sid_prefix(sid, &prefix);
	for (ALL_LIST_ELEMENTS_RO(ospf_flex.ospf->oiflist, node, oi)) {
		/* OSPF advertises any address of a loopback as a host route. */
		int length = oi->type == OSPF_IFTYPE_LOOPBACK ? IPV4_MAX_BITLEN
							      : oi->address->prefixlen;
		const struct prefix address = { .family = AF_INET,
						.prefixlen = IPV4_MAX_BITLEN,
						.u.prefix4 = oi->address->u.prefix4 };

		if (oi->state != ISM_Down && oi->type != OSPF_IFTYPE_VIRTUALLINK &&
		    length == sid->length && prefix_match(&prefix, &address))
			return oi;
	}
	return NULL;
}

bool ospf_flex_shares_prefix(const struct prefix *prefix)
{
	const struct sr_node *self = ospf_sr_db_get()->self;
	const struct sr_prefix *base;
	struct listnode *node;

	if (!self)
		return false;
	for (ALL_LIST_ELEMENTS_RO(self->ext_prefix, node, base))
		if (prefix_same(&base->prefv4, prefix))
			return true;
	return false;
}

static bool link_attributes(void *arg, const struct ospf_flex_link_id *link,
			    struct ospf_flex_attributes *attributes)
{
	const struct ospf_interface *oi = ospf_flex_interface(arg, link);
	const struct if_link_params *params = oi ? oi->ifp->link_params : NULL;

	if (params && IS_PARAM_SET(params, LP_EXTEND_ADM_GRP))
		igp_dcm_affinity_read(&params->ext_admin_grp, &attributes->affinity);
	if (params && IS_PARAM_SET(params, LP_ADM_GRP))
		attributes->affinity.words[0] |= params->admin_grp;
	return oi && ((ospf_flex.client && ospf_flex.client->link(oi, attributes)) ||
		      ospf_flex.config.algorithm_count);
}

/*
 * Builds our own definition. Returns false if an affinity has no map, because leaving out one of
 * the rules would advertise a different definition.
 */
static bool define(uint8_t algorithm, struct ospf_flex_definition *definition)
{
	const struct ospf_flex_config *config = &ospf_flex.config;
	struct dcm_affinity *groups[OSPF_FLEX_RULE_KINDS] = {
		[OSPF_FLEX_EXCLUDE_ANY] = &definition->rules.exclude_any,
		[OSPF_FLEX_INCLUDE_ANY] = &definition->rules.include_any,
		[OSPF_FLEX_INCLUDE_ALL] = &definition->rules.include_all,
	};

	*definition = (struct ospf_flex_definition){ .rules.algorithm = algorithm,
						     .priority = config->priorities[algorithm] };
	for (size_t i = 0; i < darr_len(config->rules); i++) {
		const struct ospf_flex_rule *rule = &config->rules[i];
		const struct affinity_map *map = affinity_map_get(rule->affinity);

		if (rule->algorithm != algorithm)
			continue;
		if (!map)
			return false;
		dcm_affinity_add(groups[rule->kind], map->bit_position);
	}
	return true;
}

/* RFC 9350 section 5.3: take part only under a definition that we support. */
static void want_algorithm(struct wanted *wanted, uint8_t algorithm)
{
	const struct ospf_flex_area *area = ospf_flex_area_find(wanted->area->area_id);
	const struct ospf_flex_election *elected = area ? ospf_flex_elected(area, algorithm) : NULL;
	struct ospf_flex_definition definition;
	bool defines = dcm_algorithm_has(&ospf_flex.config.advertised, algorithm) &&
		       define(algorithm, &definition);

	if (defines)
		darr_push_mt(wanted->definitions, definition, MTYPE_OSPF_FLEX);
	if (dcm_algorithm_has(&ospf_flex.config.sr_mpls, algorithm) &&
	    (elected ? elected->definition.supported : defines))
		dcm_algorithm_add(&wanted->additions.algorithms, algorithm);
}

/* A border router needs its SID in every area, since traffic leaves each through it. */
static void want_sid(struct wanted *wanted, struct ospf_flex_sid sid)
{
	const struct ospf_interface *oi = ospf_flex_sid_interface(&sid);

	if (!oi || !dcm_algorithm_has(&wanted->additions.algorithms, sid.algorithm))
		return;
	sid.route_type = oi->area == wanted->area ? OSPF_FLEX_INTRA_AREA : OSPF_FLEX_INTER_AREA;
	if (oi->area != wanted->area)
		sid.prefix_flags |= OSPF_FLEX_PREFIX_ATTACHED;
	darr_push_mt(wanted->sids, sid, MTYPE_OSPF_FLEX);
}

static void wanted_init(struct wanted *wanted, struct ospf_area *area)
{
	const struct ospf_flex_config *config = &ospf_flex.config;

	*wanted = (struct wanted){
		.area = area,
		.additions = { .load_application = ospf_flex_load_application(),
			       .link = link_attributes,
			       .arg = area },
		.wait_ms = CHECK_MS,
	};
	if (ospf_sr_db_get()->status != SR_UP)
		return;
	for (unsigned int algorithm = DCM_FLEX_FIRST; algorithm < DCM_ALGORITHMS; algorithm++)
		if (dcm_algorithm_has(&config->algorithms, algorithm))
			want_algorithm(wanted, algorithm);
	for (size_t i = 0; i < darr_len(config->sids); i++)
		want_sid(wanted, config->sids[i]);
	wanted->additions.definitions = wanted->definitions;
	wanted->additions.definition_count = darr_len(wanted->definitions);
	wanted->additions.sids = wanted->sids;
	wanted->additions.sid_count = darr_len(wanted->sids);
}

static void wanted_fini(struct wanted *wanted)
{
	darr_free(wanted->definitions);
	darr_free(wanted->sids);
}

int ospf_flex_lsa_built(struct ospf_area *area, struct stream *s)
{
	uint8_t bytes[OSPF_MAX_LSA_SIZE];
	struct ospf_flex_buffer buffer = { .data = bytes,
					   .room = MIN(sizeof(bytes), STREAM_SIZE(s)) };
	struct wanted wanted;

	if (!area || area->ospf != ospf_flex.ospf)
		return 0;
	wanted_init(&wanted, area);
	ospf_flex_lsa_rewrite(&buffer, STREAM_DATA(s), stream_get_endp(s), &wanted.additions);
	wanted_fini(&wanted);

	if (buffer.overflowed) {
		zlog_warn(
			"Flex-Algo: nothing is advertised in LSA %pI4, which would exceed %zu bytes: configure fewer definitions",
			&((const struct lsa_header *)STREAM_DATA(s))->id, buffer.room);
		return 0;
	}
	stream_reset(s);
	stream_put(s, bytes, buffer.size);
	if (ospf_flex.client)
		ospf_flex.client->built(area, (const struct lsa_header *)STREAM_DATA(s),
					buffer.size);
	return 0;
}

static uint8_t opaque_type(const struct ospf_lsa *lsa)
{
	return GET_OPAQUE_TYPE(ntohl(lsa->data->id.s_addr));
}

static bool is_own(const struct ospf_lsa *lsa)
{
	return IS_LSA_SELF(lsa) &&
	       IPV4_ADDR_SAME(&lsa->data->adv_router, &ospf_flex.ospf->router_id);
}

static bool is_added(const struct ospf_lsa *lsa)
{
	return opaque_type(lsa) == OPAQUE_TYPE_EXTENDED_PREFIX_LSA &&
	       GET_OPAQUE_ID(ntohl(lsa->data->id.s_addr)) >= FIRST_OPAQUE_ID;
}

/* Returns one of the wanted SIDs of the prefix that an LSA of ours describes, or NULL. */
static const struct ospf_flex_sid *sid_of(const struct wanted *wanted, const struct ospf_lsa *lsa)
{
	const struct ext_tlv_prefix *tlv = (const struct ext_tlv_prefix *)TLV_HDR_TOP(lsa->data);

	if (opaque_type(lsa) != OPAQUE_TYPE_EXTENDED_PREFIX_LSA ||
	    lsa->size < OSPF_LSA_HEADER_SIZE + sizeof(*tlv))
		return NULL;
	for (size_t i = 0; i < darr_len(wanted->sids); i++)
		if (wanted->sids[i].address == ntohl(tlv->address.s_addr) &&
		    wanted->sids[i].length == tlv->pref_length)
			return &wanted->sids[i];
	return NULL;
}

/* `old` is NULL for a new opaque ID. */
static struct ospf_lsa *originate(const struct wanted *wanted, const struct ospf_flex_sid *sid,
				  struct in_addr id, struct ospf_lsa *old)
{
	struct ospf_area *area = wanted->area;
	struct stream *s = stream_new(OSPF_MAX_LSA_SIZE);
	struct ospf_flex_buffer buffer = { STREAM_DATA(s), STREAM_SIZE(s), OSPF_LSA_HEADER_SIZE };
	struct ospf_lsa *new;

	lsa_header_set(s, OSPF_OPTION_O | LSA_OPTIONS_GET(area) | LSA_OPTIONS_NSSA_GET(area),
		       OSPF_OPAQUE_AREA_LSA, id, area->ospf->router_id);
	ospf_flex_prefix_write(&buffer, sid, &wanted->additions);
	new = buffer.overflowed ? NULL : ospf_lsa_new_and_data(buffer.size);
	if (new)
		memcpy(new->data, buffer.data, buffer.size);
	stream_free(s);
	if (!new)
		return NULL;

	new->data->length = htons(buffer.size);
	if (old)
		new->data->ls_seqnum = lsa_seqnum_increment(old);
	new->vrf_id = area->ospf->vrf_id;
	new->area = area;
	SET_FLAG(new->flags, OSPF_LSA_SELF);
	if (!ospf_lsa_install(area->ospf, NULL, new)) {
		ospf_lsa_unlock(&new);
		return NULL;
	}
	area->ospf->lsa_originate_count++;
	ospf_flood_through_area(area, NULL, new);
	return new;
}

/* Refreshes an LSA that we added, if it is still wanted. Otherwise ospfd flushes it. */
int ospf_flex_lsa_refresh(struct ospf_lsa *lsa, struct ospf_lsa **new)
{
	const struct ospf_flex_sid *sid;
	struct wanted wanted;

	if (lsa->data->type != OSPF_OPAQUE_AREA_LSA || !lsa->area ||
	    lsa->area->ospf != ospf_flex.ospf || !is_own(lsa) || !is_added(lsa))
		return 0;
	wanted_init(&wanted, lsa->area);
	sid = sid_of(&wanted, lsa);
	if (sid)
		*new = originate(&wanted, sid, lsa->data->id, lsa);
	wanted_fini(&wanted);
	return 0;
}

/*
 * Whether the throttle lets an LSA be replaced now. If not, the next check is brought forward to
 * when it will. This goes by tv_recv, which is when this instance was made, because tv_orig may be
 * that of an earlier one: see ospf_flex_throttle.h.
 */
static bool may_replace(struct wanted *wanted, const struct ospf_lsa *lsa)
{
	int64_t left_ms = ospf_flex_throttle_ms(ospf_flex.ospf) -
			  monotime_since(&lsa->tv_recv, NULL) / 1000;

	if (left_ms > 0)
		wanted->wait_ms = MIN(wanted->wait_ms, (uint32_t)left_ms);
	return left_ms <= 0;
}

/* Whether an LSA holds what it should. `sid` is NULL for one of ospfd's own LSAs. */
static bool is_current(const struct wanted *wanted, const struct ospf_lsa *lsa,
		       const struct ospf_flex_sid *sid)
{
	const uint8_t *held = (const uint8_t *)lsa->data;
	uint8_t bytes[OSPF_MAX_LSA_SIZE];
	struct ospf_flex_buffer buffer = { bytes, sizeof(bytes), sid ? OSPF_LSA_HEADER_SIZE : 0 };

	if (sid)
		ospf_flex_prefix_write(&buffer, sid, &wanted->additions);
	else
		ospf_flex_lsa_rewrite(&buffer, held, lsa->size, &wanted->additions);
	return buffer.overflowed ||
	       (buffer.size == lsa->size &&
		!memcmp(bytes + OSPF_LSA_HEADER_SIZE, held + OSPF_LSA_HEADER_SIZE,
			buffer.size - OSPF_LSA_HEADER_SIZE));
}

static struct ospf_lsa *find_own(struct ospf_area *area, uint8_t type, uint32_t opaque_id)
{
	return ospf_lsdb_lookup_by_id(area->lsdb, OSPF_OPAQUE_AREA_LSA,
				      (struct in_addr){ htonl(SET_OPAQUE_LSID(type, opaque_id)) },
				      area->ospf->router_id);
}

static void add_prefix(const struct wanted *wanted, const struct ospf_flex_sid *sid)
{
	uint32_t opaque_id = FIRST_OPAQUE_ID;

	while (find_own(wanted->area, OPAQUE_TYPE_EXTENDED_PREFIX_LSA, opaque_id))
		opaque_id++;
	originate(wanted, sid,
		  (struct in_addr){
			  htonl(SET_OPAQUE_LSID(OPAQUE_TYPE_EXTENDED_PREFIX_LSA, opaque_id)) },
		  NULL);
}

/*
 * Replaces or flushes an LSA if need be. `described` has a flag for each wanted SID, which is set
 * once an LSA carries it. ospfd's LSAs have lower ids, so they get the first chance.
 */
static void check_lsa(struct wanted *wanted, struct ospf_lsa *lsa, bool *described)
{
	const struct ospf_flex_sid *sid = sid_of(wanted, lsa);
	uint8_t type = opaque_type(lsa);
	bool flushed = IS_LSA_MAXAGE(lsa);
	bool needed = sid && !described[sid - wanted->sids];

	if (needed && (is_added(lsa) || !flushed))
		described[sid - wanted->sids] = true;

	if (is_added(lsa) && needed) {
		if ((flushed || !is_current(wanted, lsa, sid)) && may_replace(wanted, lsa))
			originate(wanted, sid, lsa->data->id, lsa);
	} else if (is_added(lsa)) {
		if (!flushed && may_replace(wanted, lsa))
			ospf_opaque_lsa_flush_schedule(lsa);
	} else if (type == OPAQUE_TYPE_ROUTER_INFORMATION_LSA ||
		   type == OPAQUE_TYPE_EXTENDED_PREFIX_LSA ||
		   type == OPAQUE_TYPE_EXTENDED_LINK_LSA) {
		if (!flushed && !is_current(wanted, lsa, NULL) && may_replace(wanted, lsa))
			ospf_opaque_lsa_refresh_schedule(lsa);
	}
}

static bool is_first_of_prefix(const struct wanted *wanted, size_t place)
{
	for (size_t i = 0; i < place; i++)
		if (wanted->sids[i].address == wanted->sids[place].address &&
		    wanted->sids[i].length == wanted->sids[place].length)
			return false;
	return true;
}

/* Returns how long the next check can wait. */
static uint32_t check_area(struct ospf_area *area)
{
	struct ospf_lsa *information = find_own(area, OPAQUE_TYPE_ROUTER_INFORMATION_LSA, 0);
	/* We add no LSA before ospfd has originated its own, or it would never originate them. */
	bool started = information && !IS_LSA_MAXAGE(information);
	struct route_node *node;
	struct wanted wanted;
	struct ospf_lsa *lsa;
	bool *described;

	wanted_init(&wanted, area);
	described = XCALLOC(MTYPE_OSPF_FLEX, darr_len(wanted.sids) + 1);
	LSDB_LOOP(OPAQUE_AREA_LSDB(area), node, lsa)
	if (is_own(lsa))
		check_lsa(&wanted, lsa, described);
	for (size_t i = 0; started && i < darr_len(wanted.sids); i++)
		if (!described[i] && is_first_of_prefix(&wanted, i))
			add_prefix(&wanted, &wanted.sids[i]);
	XFREE(MTYPE_OSPF_FLEX, described);
	wanted_fini(&wanted);
	return wanted.wait_ms;
}

/* Returns how long the LSA must still wait, or 0. */
static uint32_t hasten_link(const struct wanted *wanted, struct ospf_lsa *lsa)
{
	int64_t left_ms = ospf_flex.ospf->min_ls_arrival + ARRIVAL_MARGIN_MS -
			  monotime_since(&lsa->tv_recv, NULL) / 1000;

	if (!is_own(lsa) || !ospf_flex_is_link_lsa(lsa->data) || IS_LSA_MAXAGE(lsa) ||
	    is_current(wanted, lsa, NULL))
		return 0;
	if (left_ms > 0)
		return (uint32_t)left_ms;
	ospf_lsa_refresh(ospf_flex.ospf, lsa);
	return 0;
}

uint32_t ospf_flex_advertise_now(void)
{
	struct ospf_area *area;
	struct listnode *each;
	uint32_t wait_ms = 0;

	if (!ospf_flex.ospf || ospf_flex.ospf->gr_info.restart_in_progress)
		return 0;
	for (ALL_LIST_ELEMENTS_RO(ospf_flex.ospf->areas, each, area)) {
		struct wanted wanted;

		wanted_init(&wanted, area);
		for (struct route_node *node = route_top(OPAQUE_AREA_LSDB(area)); node;
		     node = route_next(node)) {
			uint32_t left_ms = node->info ? hasten_link(&wanted, node->info) : 0;

			wait_ms = MAX(wait_ms, left_ms);
		}
		wanted_fini(&wanted);
	}
	return wait_ms;
}

static void on_advertise(struct event *event)
{
	uint32_t wait_ms = CHECK_MS;
	struct ospf_area *area;
	struct listnode *node;

	(void)event;
	/* RFC 3623 section 2: a restarting router leaves its LSAs as they are. */
	for (ALL_LIST_ELEMENTS_RO(ospf_flex.ospf->areas, node, area)) {
		uint32_t area_ms = ospf_flex.ospf->gr_info.restart_in_progress ? CHECK_MS
									       : check_area(area);

		wait_ms = MIN(wait_ms, area_ms);
	}
	event_add_timer_msec(master, on_advertise, NULL, wait_ms, &ospf_flex.t_advertise);
}

void ospf_flex_advertise_soon(void)
{
	event_cancel(&ospf_flex.t_advertise);
	event_add_timer_msec(master, on_advertise, NULL, 0, &ospf_flex.t_advertise);
}
