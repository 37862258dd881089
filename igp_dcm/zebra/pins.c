// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/pins.h"

#include "igp_dcm/zebra/connection.h"

DEFINE_MTYPE_STATIC(DCM, DCM_PIN, "DCM route to a first SID");

PREDECL_DLIST(pins);
PREDECL_RBTREE_UNIQ(holders);

/* A list is enough for these, since there is at most one for each SID of a neighbour. */
struct pin {
	struct pins_item item;
	const struct igp_dcm *dcm;
	struct in6_addr sid;
	struct in6_addr gateway;
	ifindex_t ifindex;
	size_t holds;
	struct event *t_expire;
};

/* An offloaded route, and the pins that its detours need. */
struct holder {
	struct holders_item item;
	const struct igp_dcm *dcm;
	struct dcm_route_key key;
	struct pin **pins; /* a darr */
};

static int compare_holders(const struct holder *a, const struct holder *b)
{
	int order = memcmp(&a->key, &b->key, sizeof(a->key));

	return order ? order : numcmp((uintptr_t)a->dcm, (uintptr_t)b->dcm);
}

DECLARE_DLIST(pins, struct pin, item);
DECLARE_RBTREE_UNIQ(holders, struct holder, item, compare_holders);

static struct pins_head pins = INIT_DLIST(pins);
static struct holders_head holders = INIT_RBTREE_UNIQ(holders);

static void send_pin(uint8_t command, const struct pin *pin)
{
	struct zclient *zebra = igp_dcm_zclient();
	struct zapi_route api = {
		.type = zebra->redist_default,
		.instance = zebra->instance,
		.safi = SAFI_UNICAST,
		.prefix = { .family = AF_INET6,
			    .prefixlen = IPV6_MAX_BITLEN,
			    .u.prefix6 = pin->sid },
		.message = ZAPI_MESSAGE_NEXTHOP,
		.nexthop_num = 1,
		.nexthops[0] = { .type = NEXTHOP_TYPE_IPV6_IFINDEX,
				 .ifindex = pin->ifindex,
				 .gate.ipv6 = pin->gateway },
	};

	zclient_route_send(command, zebra, &api);
}

static void remove_pin(struct pin *pin)
{
	send_pin(ZEBRA_ROUTE_DELETE, pin);
	event_cancel(&pin->t_expire);
	pins_del(&pins, pin);
	XFREE(MTYPE_DCM_PIN, pin);
}

static void on_expire(struct event *event)
{
	remove_pin(EVENT_ARG(event));
}

static struct pin *get_pin(const struct igp_dcm *dcm, const struct in6_addr *sid)
{
	struct pin *pin;

	frr_each (pins, &pins, pin)
		if (pin->dcm == dcm && IPV6_ADDR_SAME(&pin->sid, sid))
			return pin;
	pin = XCALLOC(MTYPE_DCM_PIN, sizeof(*pin));
	pin->dcm = dcm;
	pin->sid = *sid;
	pins_add_tail(&pins, pin);
	return pin;
}

static void remove_holder(struct holder *holder)
{
	uint32_t delay_ms = dcm_config_convergence_ms(&holder->dcm->settings.engine);

	for (size_t i = 0; i < darr_len(holder->pins); i++) {
		struct pin *pin = holder->pins[i];

		if (!--pin->holds)
			event_add_timer_msec(pin->dcm->loop, on_expire, pin, delay_ms,
					     &pin->t_expire);
	}
	holders_del(&holders, holder);
	darr_free(holder->pins);
	XFREE(MTYPE_DCM_PIN, holder);
}

static struct holder *find_holder(const struct igp_dcm *dcm, const struct dcm_route_key *key)
{
	return holders_find(&holders, &(struct holder){ .dcm = dcm, .key = *key });
}

void igp_dcm_pins_release(const struct igp_dcm *dcm, const struct dcm_route_key *key)
{
	struct holder *holder = find_holder(dcm, key);

	if (holder)
		remove_holder(holder);
}

void igp_dcm_pins_add(const struct igp_dcm *dcm, const struct dcm_route_key *key,
		      const struct igp_dcm_nexthop *detour)
{
	struct holder *holder;
	struct pin *pin;

	if (!detour->sids.pinned)
		return;
	holder = find_holder(dcm, key);
	if (!holder) {
		holder = XCALLOC(MTYPE_DCM_PIN, sizeof(*holder));
		holder->dcm = dcm;
		holder->key = *key;
		holders_add(&holders, holder);
	}

	pin = get_pin(dcm, &detour->sids.list[0]);
	pin->holds++;
	event_cancel(&pin->t_expire);
	darr_push_mt(holder->pins, pin, MTYPE_DCM_PIN);

	if (pin->ifindex == (ifindex_t)detour->hop.port &&
	    IPV6_ADDR_SAME(&pin->gateway, &detour->gateway.ipv6))
		return;
	pin->ifindex = (ifindex_t)detour->hop.port;
	pin->gateway = detour->gateway.ipv6;
	send_pin(ZEBRA_ROUTE_ADD, pin);
}

void igp_dcm_pins_resend(void)
{
	struct pin *pin;

	frr_each (pins, &pins, pin)
		send_pin(ZEBRA_ROUTE_ADD, pin);
}

void igp_dcm_pins_stop(const struct igp_dcm *dcm)
{
	struct holder *holder;
	struct pin *pin;

	frr_each_safe (holders, &holders, holder)
		if (holder->dcm == dcm)
			remove_holder(holder);
	frr_each_safe (pins, &pins, pin)
		if (pin->dcm == dcm)
			remove_pin(pin);
}
