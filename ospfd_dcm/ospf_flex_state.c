// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_state.h"

DEFINE_MTYPE(DCM, OSPF_FLEX, "OSPF Flex-Algo state");

struct ospf_flex ospf_flex;

uint8_t ospf_flex_load_application(void)
{
	return ospf_flex.client ? ospf_flex.client->load_application() : 0;
}

struct ospf_flex_area *ospf_flex_area_find(struct in_addr id)
{
	for (size_t i = 0; i < darr_len(ospf_flex.areas); i++)
		if (ospf_flex.areas[i].used && IPV4_ADDR_SAME(&ospf_flex.areas[i].id, &id))
			return &ospf_flex.areas[i];
	return NULL;
}

void ospf_flex_sid_prefix(const struct ospf_flex_sid *sid, struct prefix *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	prefix->family = AF_INET;
	prefix->prefixlen = sid->length;
	prefix->u.prefix4.s_addr = htonl(sid->address);
}
