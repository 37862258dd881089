// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/nexthop.h"

#include "igp_dcm/zebra/connection.h"
#include "igp_dcm/zebra/control.h"
#include "igp_dcm/zebra/pins.h"
#include "igp_dcm/zebra/rebalance.h"

/* zebra silently drops an IP route's next hops beyond this number. Labels have no such limit. */
static uint32_t most_paths = MULTIPATH_NUM;

static void on_capabilities(struct zclient_capabilities *capabilities)
{
	most_paths = MIN(capabilities->ecmp, (uint32_t)MULTIPATH_NUM);
}

void igp_dcm_nexthop_init(void)
{
	/* Neither isisd nor ospfd uses this callback. */
	igp_dcm_zclient()->zebra_capabilities = on_capabilities;
}

void igp_dcm_nexthop_to_zapi(const struct igp_dcm_nexthop *nexthop, vrf_id_t vrf_id,
			     struct zapi_nexthop *znh)
{
	memset(znh, 0, sizeof(*znh));
	znh->vrf_id = vrf_id;
	znh->type = nexthop->family == AF_INET ? NEXTHOP_TYPE_IPV4_IFINDEX
					       : NEXTHOP_TYPE_IPV6_IFINDEX;
	znh->gate = nexthop->gateway;
	znh->ifindex = (ifindex_t)nexthop->hop.port;
	if (nexthop->sids.count) {
		SET_FLAG(znh->flags, ZAPI_NEXTHOP_FLAG_SEG6);
		znh->seg_num = nexthop->sids.count;
		memcpy(znh->seg6_segs, nexthop->sids.list, znh->seg_num * sizeof(*znh->seg6_segs));
		return;
	}
	znh->labels[0] = MPLS_LABEL_IMPLICIT_NULL;
	memcpy(znh->labels, nexthop->labels.stack, nexthop->labels.count * sizeof(mpls_label_t));
	znh->label_num = MAX(nexthop->labels.count, 1);
}

static size_t real_labels(const struct zapi_nexthop *znh)
{
	return znh->label_num == 1 && znh->labels[0] == MPLS_LABEL_IMPLICIT_NULL ? 0
										 : znh->label_num;
}

static bool forwards_alike(const struct zapi_nexthop *a, const struct zapi_nexthop *b)
{
	size_t address_size = a->type == NEXTHOP_TYPE_IPV4_IFINDEX ? sizeof(a->gate.ipv4)
								   : sizeof(a->gate.ipv6);

	return a->type == b->type && a->ifindex == b->ifindex &&
	       !memcmp(&a->gate, &b->gate, address_size) && real_labels(a) == real_labels(b) &&
	       !memcmp(a->labels, b->labels, real_labels(a) * sizeof(mpls_label_t)) &&
	       a->seg_num == b->seg_num &&
	       !memcmp(a->seg6_segs, b->seg6_segs, a->seg_num * sizeof(*a->seg6_segs));
}

/*
 * Adds a next hop, or adds its weight to one that forwards in the same way. That happens when a
 * detour goes over another ECMP member straight to the exit. zebra would drop the duplicate.
 */
static void add_nexthop(struct zapi_nexthop *nexthops, uint16_t *count,
			const struct zapi_nexthop *added)
{
	for (size_t i = 0; i < *count; i++) {
		if (forwards_alike(&nexthops[i], added)) {
			nexthops[i].weight += added->weight;
			return;
		}
	}
	nexthops[(*count)++] = *added;
}

/* Finds the IGP's next hop for each of the engine's. */
static bool resolve(struct igp_dcm *dcm, const struct dcm_route_key *key,
		    const struct dcm_split *split, struct igp_dcm_nexthop *resolved)
{
	struct igp_dcm_nexthop nexthops[DCM_MAX_HOPS];
	size_t count = 0;

	for (size_t i = 0; i < split->detour_count; i++) {
		const struct dcm_hop *hop = &split->detour_hops[i];
		const struct dcm_target *target = &split->detour_targets[i];
		size_t j = 0;

		/* An OFA's first hops all belong to one tunnel. */
		if (!i || target->type != DCM_TARGET_OFA)
			count = dcm->ops->tunnel(dcm, key, target, nexthops);
		while (j < count && (nexthops[j].hop.port != hop->port ||
				     nexthops[j].hop.neighbor != hop->neighbor))
			j++;
		if (j == count)
			return false;
		resolved[i] = nexthops[j];
	}
	return true;
}

/*
 * LDP puts labels of its own on a route's next hops. It may do so on a plain LFA, but not on a next
 * hop that leads into a tunnel, so that one is marked as SR-TE.
 */
static void mark_for_ldp(struct zapi_nexthop *znh, const struct dcm_target *target,
			 const struct igp_dcm_nexthop *nexthop)
{
	bool lfa = target->type == DCM_TARGET_BACKUP && target->exit == target->hop.neighbor;

	if (!lfa && nexthop->labels.count)
		znh->label_type = ZEBRA_LSP_SRTE;
	else if (nexthop->unlabelled)
		znh->label_num = 0;
}

/* Weighs the primary next hops, and appends the detours. Only the primary ones have backups. */
static void offload(struct igp_dcm *dcm, const struct dcm_route_key *key, bool label_entry,
		    struct zapi_nexthop *nexthops, uint16_t *count)
{
	struct igp_dcm_nexthop detour[DCM_MAX_HOPS];
	uint32_t ports[DCM_MAX_HOPS];
	uint32_t most = label_entry ? MULTIPATH_NUM : most_paths;
	struct dcm_split split;
	uint16_t kept = 0;

	if (*count > DCM_MAX_HOPS)
		return;
	for (size_t i = 0; i < *count; i++)
		ports[i] = (uint32_t)nexthops[i].ifindex;
	if (!dcm_engine_split(dcm->engine, key, label_entry, ports, *count, &split))
		return;
	if ((uint32_t)*count + split.detour_count > most || !resolve(dcm, key, &split, detour)) {
		dcm_engine_install_failed(dcm->engine, key, igp_dcm_now_ms());
		igp_dcm_reschedule(dcm);
		return;
	}

	/* A next hop with a weight of 0 is left out, because zebra would read that as 1. */
	for (size_t i = 0; i < *count; i++) {
		nexthops[i].weight = split.primary_weights[i];
		if (nexthops[i].weight)
			nexthops[kept++] = nexthops[i];
	}
	*count = kept;

	for (size_t i = 0; i < split.detour_count; i++) {
		struct zapi_nexthop znh;

		igp_dcm_pins_add(dcm, key, &detour[i]);
		igp_dcm_nexthop_to_zapi(&detour[i], dcm->vrf_id, &znh);
		znh.weight = split.detour_weights[i];
		if (!label_entry)
			mark_for_ldp(&znh, &split.detour_targets[i], &detour[i]);
		add_nexthop(nexthops, count, &znh);
	}
}

void igp_dcm_offload_route(struct igp_dcm *dcm, struct zapi_route *api)
{
	struct dcm_route_key key;

	if (CHECK_FLAG(api->message, ZAPI_MESSAGE_SRCPFX))
		return;
	igp_dcm_control_update(dcm, api);
	igp_dcm_key_from_prefix(&key, &api->prefix, 0);
	igp_dcm_pins_release(dcm, &key);
	offload(dcm, &key, false, api->nexthops, &api->nexthop_num);
	igp_dcm_rebalance_weigh(dcm, &key, false, api->nexthops, api->nexthop_num);
}

void igp_dcm_offload_label(struct igp_dcm *dcm, const struct prefix *prefix, uint8_t algorithm,
			   struct zapi_labels *zl)
{
	struct dcm_route_key key;

	igp_dcm_key_from_prefix(&key, prefix, algorithm);
	offload(dcm, &key, true, zl->nexthops, &zl->nexthop_num);
	igp_dcm_rebalance_weigh(dcm, &key, true, zl->nexthops, zl->nexthop_num);
}
