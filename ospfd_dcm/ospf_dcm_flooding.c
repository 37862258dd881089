// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_dcm_flooding.h"

#include "ospfd_dcm/ospf_flex_throttle.h"

#define POLL_MS 20

DEFINE_MTYPE_STATIC(DCM, DCM_AWAITED, "DCM awaited LSAs");

/* An Extended Link LSA that has changed in more than its load, and may not have arrived yet. */
struct awaited {
	struct in_addr id;
	/* Some neighbour has not acknowledged it. This is set only during a poll. */
	bool outstanding;
};

static struct {
	struct awaited *links; /* a darr */
	struct event *t_poll;
} flooding;

static struct awaited *find_awaited(struct in_addr id)
{
	for (size_t i = 0; i < darr_len(flooding.links); i++)
		if (IPV4_ADDR_SAME(&flooding.links[i].id, &id))
			return &flooding.links[i];
	return NULL;
}

static void keep_link(void *arg, const struct ospf_flex_link *link)
{
	*(struct ospf_flex_link *)arg = *link;
}

/* Hashes what an LSA says of its link, leaving out the load and the High Utilization affinity. */
static uint64_t link_signature(const struct igp_dcm *dcm, const struct lsa_header *lsa, size_t size)
{
	static const struct ospf_flex_visitor visitor = { .link = keep_link };
	struct ospf_flex_link link = {};
	struct dcm_affinity *affinity = &link.attributes.affinity;
	uint64_t signature;

	ospf_flex_lsa_read((const uint8_t *)lsa, size, ospf_flex_load_application(), &visitor,
			   &link);
	dcm_affinity_add(affinity, dcm->settings.engine.high_utilization_bit);
	signature = dcm_mix(dcm_mix(link.id.id, link.id.data),
			    dcm_mix(link.label, link.attributes.capacity_bps));
	for (size_t i = 0; i < array_size(affinity->words); i++)
		signature = dcm_mix(signature, affinity->words[i]);
	return signature;
}

void ospf_dcm_flooding_built(const struct igp_dcm *dcm, struct ospf_area *area,
			     const struct lsa_header *lsa, size_t size)
{
	const struct awaited link = { .id = lsa->id };
	struct ospf_lsa *old;

	if (!ospf_flex_is_link_lsa(lsa) || find_awaited(lsa->id))
		return;
	old = ospf_lsdb_lookup_by_id(area->lsdb, lsa->type, lsa->id, lsa->adv_router);
	if (!old || IS_LSA_MAXAGE(old) ||
	    link_signature(dcm, old->data, old->size) != link_signature(dcm, lsa, size))
		darr_push_mt(flooding.links, link, MTYPE_DCM_AWAITED);
}

/*
 * Whether a neighbour has yet to acknowledge one of our LSAs that matters. We walk its
 * retransmission list, because ospfd's count of our own LSAs there goes wrong when one comes back.
 */
static bool owes_ack(const struct ospf_neighbor *neighbor, uint8_t type)
{
	bool owes = false;

	for (struct route_node *node = route_top(neighbor->ls_rxmt.type[type].db); node;
	     node = route_next(node)) {
		struct ospf_lsa *lsa = node->info;
		struct awaited *link;

		if (!lsa || ntohl(lsa->data->adv_router.s_addr) != ospf_flex_self())
			continue;
		link = ospf_flex_is_link_lsa(lsa->data) ? find_awaited(lsa->data->id) : NULL;
		if (link)
			link->outstanding = true;
		owes |= link || !ospf_flex_is_link_lsa(lsa->data) || IS_LSA_MAXAGE(lsa);
	}
	return owes;
}

static void drop_acknowledged(void)
{
	size_t kept = 0;

	for (size_t i = 0; i < darr_len(flooding.links); i++)
		if (flooding.links[i].outstanding)
			flooding.links[kept++] = (struct awaited){ .id = flooding.links[i].id };
	darr_setlen(flooding.links, kept);
}

static bool awaits_ack(void)
{
	const struct ospf_interface *oi;
	struct listnode *each;
	bool waiting = false;

	for (ALL_LIST_ELEMENTS_RO(ospf_flex.ospf->oiflist, each, oi)) {
		for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
			if (!node->info)
				continue;
			waiting |= owes_ack(node->info, OSPF_ROUTER_LSA);
			waiting |= owes_ack(node->info, OSPF_OPAQUE_AREA_LSA);
		}
	}
	drop_acknowledged();
	return waiting;
}

static void on_poll(struct event *event)
{
	struct igp_dcm *dcm = EVENT_ARG(event);

	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		if (ospf_flex.areas[i].outdated)
			return;
	if (awaits_ack()) {
		event_add_timer_msec(master, on_poll, dcm, POLL_MS, &flooding.t_poll);
		return;
	}
	dcm_engine_flooded(dcm->engine, igp_dcm_now_ms());
	igp_dcm_reschedule(dcm);
}

void ospf_dcm_flooding_watch(struct igp_dcm *dcm)
{
	event_add_timer_msec(master, on_poll, dcm, 0, &flooding.t_poll);
}

void ospf_dcm_flooding_forget(void)
{
	event_cancel(&flooding.t_poll);
	darr_free(flooding.links);
}
