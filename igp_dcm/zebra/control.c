// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/control.h"

#include "jhash.h"

#include "igp_dcm/zebra/connection.h"

DEFINE_MTYPE_STATIC(DCM, DCM_CONTROL, "DCM route for control traffic");

PREDECL_RBTREE_UNIQ(copies);

struct copy {
	struct copies_item item;
	const struct igp_dcm *dcm;
	struct dcm_route_key key;
	uint64_t sent; /* a hash of the next hops that zebra has, or 0 if it has none */
};

static int compare_copies(const struct copy *a, const struct copy *b)
{
	if (a->dcm != b->dcm)
		return numcmp((uintptr_t)a->dcm, (uintptr_t)b->dcm);
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

DECLARE_RBTREE_UNIQ(copies, struct copy, item, compare_copies);

static struct copies_head copies = INIT_RBTREE_UNIQ(copies);

static struct copy *find_copy(const struct igp_dcm *dcm, const struct dcm_route_key *key)
{
	const struct copy wanted = { .dcm = dcm, .key = *key };

	return copies_find(&copies, &wanted);
}

static void send_copy(uint8_t command, struct zapi_route *api)
{
	SET_FLAG(api->message, ZAPI_MESSAGE_TABLEID);
	api->tableid = DCM_CONTROL_TABLE;
	zclient_route_send(command, igp_dcm_zclient(), api);
}

void igp_dcm_control_review(const struct igp_dcm *dcm, const struct dcm_route_key *key)
{
	struct copy *copy = find_copy(dcm, key);

	if (copy && !dcm_engine_spares_control(dcm->engine, key)) {
		struct zapi_route api = {
			.type = igp_dcm_zclient()->redist_default,
			.instance = igp_dcm_zclient()->instance,
			.safi = SAFI_UNICAST,
		};

		igp_dcm_key_to_prefix(key, &api.prefix);
		send_copy(ZEBRA_ROUTE_DELETE, &api);
		copies_del(&copies, copy);
		XFREE(MTYPE_DCM_CONTROL, copy);
	}
}

/*
 * Sending a copy again makes it dormant for a moment, and control packets could then be detoured.
 * So it is sent only when its next hops change, and not with every step of the offload.
 */
static void add_copy(const struct igp_dcm *dcm, const struct dcm_route_key *key,
		     const struct zapi_route *plain)
{
	uint64_t hash =
		dcm_mix(jhash(plain->nexthops, plain->nexthop_num * sizeof(*plain->nexthops), 0),
			0) |
		1;
	struct copy *copy = find_copy(dcm, key);
	struct zapi_route api;

	if (!copy) {
		copy = XCALLOC(MTYPE_DCM_CONTROL, sizeof(*copy));
		copy->dcm = dcm;
		copy->key = *key;
		copies_add(&copies, copy);
	}
	if (copy->sent == hash)
		return;
	copy->sent = hash;
	api = *plain;
	SET_FLAG(api.message, ZAPI_MESSAGE_DISTANCE);
	api.distance = DCM_CONTROL_DORMANT;
	send_copy(ZEBRA_ROUTE_ADD, &api);
}

void igp_dcm_control_connected(void)
{
	struct copy *copy;

	frr_each (copies, &copies, copy)
		copy->sent = 0;
}

void igp_dcm_control_update(const struct igp_dcm *dcm, const struct zapi_route *api)
{
	struct dcm_route_key key;

	/* In a VRF a copy would never be used, because the VRF's policy rule comes before ours. */
	if (api->vrf_id != VRF_DEFAULT)
		return;
	igp_dcm_key_from_prefix(&key, &api->prefix, 0);
	if (dcm_engine_spares_control(dcm->engine, &key))
		add_copy(dcm, &key, api);
	else
		igp_dcm_control_review(dcm, &key);
}
