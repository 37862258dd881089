// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/connection.h"

static struct zclient *zebra;

void igp_dcm_zebra_init(struct zclient *zclient)
{
	zebra = zclient;
}

struct zclient *igp_dcm_zclient(void)
{
	return zebra;
}

bool igp_dcm_zebra_is_connected(void)
{
	return zebra->sock >= 0;
}

bool igp_dcm_zebra_has_backlog(void)
{
	return zebra->t_write != NULL;
}

void igp_dcm_zebra_send(uint32_t type, const uint8_t *payload, size_t size)
{
	if (igp_dcm_zebra_is_connected())
		zclient_send_opaque(zebra, type, payload, size);
}
