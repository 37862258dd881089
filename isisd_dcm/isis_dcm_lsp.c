// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_lsp.h"

#include "isisd_dcm/isis_dcm_area.h"
#include "isisd_dcm/isis_dcm_fragments.h"
#include "isisd_dcm/isis_dcm_link.h"

DEFINE_MTYPE_STATIC(DCM, DCM_OWN_LSP, "DCM own LSP");

PREDECL_DLIST(own_lsps);

/* What we keep of one level's LSP, from its first generation until its area is destroyed. */
struct own_lsp {
	struct own_lsps_item item;
	struct isis_area *area;
	int level;

	struct isis_tlvs *plain; /* its links as they were generated, without signals */
	struct isis_dcm_layout layout;
	uint64_t issued_ms;
	bool warned; /* A full entry has been logged since the last generation. */
	struct event *t_update;
	struct event *t_flood;
};

DECLARE_DLIST(own_lsps, struct own_lsp, item);

static struct own_lsps_head own_lsps = INIT_DLIST(own_lsps);

typedef void link_visitor(struct own_lsp *own, uint16_t mtid, struct isis_extended_reach *link);

static void visit_links(struct own_lsp *own, struct isis_tlvs *tlvs, link_visitor *visit)
{
	struct isis_item_list *list;

	for (struct isis_item *item = tlvs->extended_reach.head; item; item = item->next)
		visit(own, ISIS_MT_IPV4_UNICAST, (struct isis_extended_reach *)item);
	RB_FOREACH (list, isis_mt_item_list, &tlvs->mt_reach)
		for (struct isis_item *item = list->head; item; item = item->next)
			visit(own, list->mtid, (struct isis_extended_reach *)item);
}

/* isisd can copy sub-TLVs only into a new entry, so this makes one and takes them from it. */
static struct isis_ext_subtlvs *copy_subtlvs(const struct isis_extended_reach *link)
{
	struct isis_tlvs *tlvs = isis_alloc_tlvs();
	struct isis_extended_reach *entry = isis_tlvs_add_extended_reach(
		tlvs, ISIS_MT_DISABLE, (uint8_t *)link->id, 0, link->subtlvs);
	struct isis_ext_subtlvs *copy = entry->subtlvs;

	entry->subtlvs = NULL;
	isis_free_tlvs(tlvs);
	return copy;
}

static void keep_plain(struct own_lsp *own, uint16_t mtid, struct isis_extended_reach *link)
{
	struct isis_extended_reach *plain = isis_tlvs_add_extended_reach(own->plain, mtid, link->id,
									 link->metric, NULL);

	plain->ifindex = link->ifindex;
	plain->subtlvs = copy_subtlvs(link);
}

static const struct isis_extended_reach *find_plain(const struct own_lsp *own, uint16_t mtid,
						    ifindex_t ifindex)
{
	const struct isis_item_list *list =
		mtid == ISIS_MT_IPV4_UNICAST ? &own->plain->extended_reach
					     : isis_lookup_mt_items(&own->plain->mt_reach, mtid);
	const struct isis_extended_reach *plain = list ? (const void *)list->head : NULL;

	while (plain && plain->ifindex != ifindex)
		plain = plain->next;
	return plain;
}

/*
 * A link's entry has room for 255 bytes, so a signal may displace other sub-TLVs. This removes for
 * good those that the largest signal would displace, since a SID that came and went with the signal
 * would make every router run SPF. Returns whether it removed any.
 */
static bool make_room(const struct isis_dcm *state, const struct isis_circuit *circuit,
		      const struct isis_extended_reach *link)
{
	const struct dcm_signal largest = {
		.congested = true,
		.high_utilization = true,
		.capacity_bps = 1,
		.has_load = dcm_config_advertises_load(&state->dcm->settings.engine),
	};
	struct isis_ext_subtlvs *full = copy_subtlvs(link);
	struct isis_ext_subtlvs *ext = link->subtlvs;
	bool displaces;

	isis_dcm_link_write(state, circuit, &largest, full);
	displaces = isis_ext_subtlvs_trim(full);
	if (displaces) {
		ext->status &= full->status;
		while (ext->srv6_lan_endx_sid.count > full->srv6_lan_endx_sid.count)
			isis_tlvs_del_srv6_lan_endx_sid(ext, (void *)ext->srv6_lan_endx_sid.head);
		while (ext->lan_sid.count > full->lan_sid.count)
			isis_tlvs_del_lan_adj_sid(ext, (void *)ext->lan_sid.head);
		while (ext->srv6_endx_sid.count > full->srv6_endx_sid.count)
			isis_tlvs_del_srv6_endx_sid(ext, (void *)ext->srv6_endx_sid.head);
	}
	isis_del_ext_subtlvs(full);
	return displaces;
}

static void write_signal(struct own_lsp *own, uint16_t mtid, struct isis_extended_reach *link)
{
	const struct isis_extended_reach *plain = find_plain(own, mtid, link->ifindex);
	struct interface *ifp = if_lookup_by_index(link->ifindex, own->area->isis->vrf_id);
	const struct isis_circuit *circuit = ifp ? circuit_scan_by_ifp(ifp) : NULL;
	struct igp_dcm *dcm = isis_dcm_instance(own->area);
	const struct igp_dcm_port *port = dcm ? igp_dcm_port_find(dcm, link->ifindex) : NULL;

	if (!plain || !circuit || circuit->area != own->area)
		return;
	isis_del_ext_subtlvs(link->subtlvs);
	link->subtlvs = copy_subtlvs(plain);
	if (!dcm)
		return;
	if (make_room(dcm->igp, circuit, link) && !own->warned) {
		own->warned = true;
		zlog_warn(
			"DCM: the sub-TLVs of %s and its signal do not fit one TLV, so some sub-TLVs are not advertised",
			ifp->name);
	}
	isis_dcm_link_write(dcm->igp, circuit, port ? &port->signal : &(struct dcm_signal){ 0 },
			    link->subtlvs);
	isis_ext_subtlvs_trim(link->subtlvs);
}

/* Returns one of our own fragments, or NULL if it has not been generated. */
static struct isis_lsp *find_fragment(const struct own_lsp *own, size_t number)
{
	uint8_t id[ISIS_SYS_ID_LEN + 2] = {};
	struct isis_lsp *lsp;

	if (!(own->area->is_type & own->level))
		return NULL;
	memcpy(id, own->area->isis->sysid, ISIS_SYS_ID_LEN);
	LSP_FRAGMENT(id) = number;
	lsp = lsp_search(&own->area->lspdb[own->level - 1], id);
	return lsp && lsp->hdr.seqno ? lsp : NULL;
}

/* Encodes these TLVs as a fragment with a blank header. Returns NULL if they do not fit. */
static struct stream *pack(const struct isis_lsp *fragment, struct isis_tlvs *tlvs)
{
	struct stream *pdu = stream_new(STREAM_SIZE(fragment->pdu) - LLC_LEN);

	stream_put(pdu, NULL, ISIS_FIXED_HDR_LEN + ISIS_LSP_HDR_LEN);
	if (!isis_pack_tlvs(tlvs, pdu, (size_t)-1, false, true))
		return pdu;
	stream_free(pdu);
	return NULL;
}

static bool same_pdu(const struct stream *a, const struct stream *b)
{
	return a && stream_get_endp(a) == stream_get_endp(b) &&
	       !memcmp(STREAM_DATA(a), STREAM_DATA(b), stream_get_endp(b));
}

static void update_fragment(struct own_lsp *own, struct isis_lsp *fragment)
{
	struct isis_tlvs *tlvs = isis_copy_tlvs(fragment->tlvs);
	struct stream *before = pack(fragment, tlvs);
	struct stream *after;

	visit_links(own, tlvs, write_signal);
	after = pack(fragment, tlvs);
	if (after && !same_pdu(before, after)) {
		own->issued_ms = igp_dcm_now_ms();
		lsp_reissue(fragment, tlvs);
	} else {
		isis_free_tlvs(tlvs);
	}
	/* The signal has outgrown its room, as when an affinity is given a much higher bit. */
	if (!after)
		lsp_regenerate_schedule(own->area, own->level, 0);
	stream_free(before);
	stream_free(after);
}

static void update(struct own_lsp *own)
{
	event_cancel(&own->t_update);
	for (size_t number = 0; number < ISIS_DCM_FRAGMENTS; number++) {
		struct isis_lsp *fragment = find_fragment(own, number);

		if (fragment && fragment->tlvs && fragment->hdr.rem_lifetime &&
		    (fragment->tlvs->extended_reach.head ||
		     !RB_EMPTY(isis_mt_item_list, &fragment->tlvs->mt_reach)))
			update_fragment(own, fragment);
	}
}

/*
 * If a regeneration is pending, it will carry the signals. It may also report a failure, and an LSP
 * sent just ahead of it would make routers without our patches wait a whole SPF interval for that.
 */
static void on_update(struct event *event)
{
	struct own_lsp *own = EVENT_ARG(event);

	if (!own->area->lsp_regenerate_pending[own->level - 1])
		update(own);
}

void isis_dcm_lsp_update_soon(struct isis_area *area)
{
	uint64_t now_ms = igp_dcm_now_ms();
	struct own_lsp *own;

	frr_each (own_lsps, &own_lsps, own) {
		uint64_t due_ms = own->issued_ms + area->lsp_gen_interval[own->level - 1] * 1000ULL;

		if (own->area != area)
			continue;
		/* The interval may have been changed. */
		event_cancel(&own->t_update);
		event_add_timer_msec(master, on_update, own, (long)(MAX(due_ms, now_ms) - now_ms),
				     &own->t_update);
	}
}

void isis_dcm_lsp_update_now(struct isis_area *area)
{
	struct own_lsp *own;

	frr_each (own_lsps, &own_lsps, own)
		if (own->area == area)
			update(own);
}

/*
 * isisd has just queued the fragments in numerical order. Flooding one again moves it to the back
 * of the queue, which lets us put them in the order of enum isis_dcm_change.
 */
static void on_flood(struct event *event)
{
	struct own_lsp *own = EVENT_ARG(event);

	for (enum isis_dcm_change change = 0; change <= ISIS_DCM_UNCHANGED; change++) {
		for (size_t number = 0; number < ISIS_DCM_FRAGMENTS; number++) {
			struct isis_lsp *fragment = own->layout.changes[number] == change
							    ? find_fragment(own, number)
							    : NULL;

			if (fragment && (fragment->hdr.rem_lifetime || change < ISIS_DCM_UNCHANGED))
				lsp_flood(fragment, NULL);
		}
	}
}

static struct own_lsp *own_lsp_get(struct isis_area *area, int level)
{
	struct own_lsp *own;

	frr_each (own_lsps, &own_lsps, own)
		if (own->area == area && own->level == level)
			return own;
	own = XCALLOC(MTYPE_DCM_OWN_LSP, sizeof(*own));
	own->area = area;
	own->level = level;
	own_lsps_add_tail(&own_lsps, own);
	return own;
}

static void own_lsp_del(struct own_lsp *own)
{
	own_lsps_del(&own_lsps, own);
	event_cancel(&own->t_update);
	event_cancel(&own->t_flood);
	isis_free_tlvs(own->plain);
	isis_dcm_layout_clear(&own->layout);
	XFREE(MTYPE_DCM_OWN_LSP, own);
}

static int on_fragment(struct isis_lsp *lsp, struct isis_tlvs *tlvs, size_t space,
		       struct list **fragments)
{
	struct own_lsp *own = own_lsp_get(lsp->area, lsp->level);
	struct isis_tlvs *fragment;
	struct listnode *node;

	event_cancel(&own->t_update);
	own->issued_ms = igp_dcm_now_ms();
	own->warned = false;
	isis_free_tlvs(own->plain);
	own->plain = isis_alloc_tlvs();
	visit_links(own, tlvs, keep_plain);

	*fragments = isis_dcm_fragment(&own->layout, tlvs, space,
				       isis_dcm_link_growth(isis_dcm_instance(lsp->area)));
	if (!*fragments) {
		visit_links(own, tlvs, write_signal);
		return 0;
	}
	for (ALL_LIST_ELEMENTS_RO(*fragments, node, fragment))
		visit_links(own, fragment, write_signal);
	event_add_event(master, on_flood, own, 0, &own->t_flood);
	return 0;
}

static int on_link_subtlvs(struct isis_circuit *circuit, struct isis_ext_subtlvs *ext)
{
	isis_dcm_link_write_affinities(circuit, ext);
	return 0;
}

static int on_area_destroy(struct isis_area *area)
{
	struct own_lsp *own;

	frr_each_safe (own_lsps, &own_lsps, own)
		if (own->area == area)
			own_lsp_del(own);
	return 0;
}

void isis_dcm_lsp_init(void)
{
	hook_register(isis_link_subtlvs_hook, on_link_subtlvs);
	hook_register(isis_lsp_fragment_hook, on_fragment);
	hook_register(isis_area_destroy_hook, on_area_destroy);
}

void isis_dcm_lsp_fini(void)
{
	struct own_lsp *own;

	hook_unregister(isis_lsp_fragment_hook, on_fragment);
	frr_each_safe (own_lsps, &own_lsps, own)
		own_lsp_del(own);
}
