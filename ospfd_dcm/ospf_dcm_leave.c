// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_dcm_leave.h"

#include "igp_dcm/host/leave.h"
#include "ospfd_dcm/ospf_flex_advertise.h"
#include "ospfd_dcm/ospf_flex_config.h"

extern struct frr_signal_t ospf_signals[];

/* NOLINTBEGIN(clang-analyzer-optin.core.EnumCastOutOfRange): a module's node is not in the enum */
static const struct dcm_hold_rule rules[] = {
	{ CONFIG_NODE, "no router ospf" },
	{ OSPF_NODE, "no capability opaque" },
	{ OSPF_NODE, "no flex-algo" },
	{ OSPF_NODE, "no ospf opaque-lsa" },
	{ OSPF_NODE, "no segment-routing [on]" },
	{ OSPF_NODE, "no segment-routing global-block" },
	{ OSPF_NODE, "no segment-routing prefix", "algorithm" },
	{ OSPF_NODE, "segment-routing global-block" },
	{ OSPF_FLEX_NODE, "[no] dataplane", "no" },
	{ 0 },
};
/* NOLINTEND(clang-analyzer-optin.core.EnumCastOutOfRange) */

static bool concerns(const struct igp_dcm *dcm, const struct dcm_hold_command *command)
{
	const struct ospf_sr_db *sr = ospf_sr_db_get();
	const uint32_t bounds[] = { sr->srgb.start, sr->srgb.start + sr->srgb.size - 1,
				    sr->srlb.start, sr->srlb.end };
	const char *vrf = dcm_hold_argument(command, "NAME");
	struct vty *vty = command->vty;

	if (command->rule->node == CONFIG_NODE)
		return !vrf || strmatch(vrf, VRF_DEFAULT_NAME);
	return VTY_GET_CONTEXT(ospf) == dcm->igp && !igp_dcm_leave_keeps_blocks(command, bounds);
}

static uint32_t flood_now(struct igp_dcm *dcm)
{
	return ospf_flex_advertise_now();
}

void ospf_dcm_leave_init(void)
{
	static const struct igp_dcm_leave_host host = { ospf_signals, rules, concerns, flood_now };

	igp_dcm_leave_init(&host);
}
