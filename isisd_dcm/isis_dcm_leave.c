// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_leave.h"

#include "igp_dcm/host/leave.h"
#include "isisd_dcm/isis_dcm_area.h"
#include "isisd_dcm/isis_dcm_lsp.h"

extern struct frr_signal_t isisd_signals[];

static const struct dcm_hold_rule rules[] = {
	{ CONFIG_NODE, "no router isis" },
	{ ISIS_NODE, "[no] net", "no" },
	{ ISIS_NODE, "no flex-algo" },
	{ ISIS_NODE, "no segment-routing [on]" },
	{ ISIS_NODE, "no segment-routing global-block" },
	{ ISIS_NODE, "no segment-routing prefix", "algorithm" },
	{ ISIS_NODE, "no segment-routing srv6" },
	{ ISIS_NODE, "segment-routing global-block" },
	{ ISIS_FLEX_ALGO_NODE, "[no] dataplane", "no" },
	{ ISIS_SRV6_NODE, "[no] decapsulation", "no" },
	{ ISIS_SRV6_NODE, "[no] locator", "no" },
	{ 0 },
};

static bool concerns(const struct igp_dcm *dcm, const struct dcm_hold_command *command)
{
	const struct isis_area *area = isis_dcm_area(dcm);
	const uint32_t bounds[] = {
		area->srdb.config.srgb_lower_bound,
		area->srdb.config.srgb_upper_bound,
		area->srdb.config.srlb_lower_bound,
		area->srdb.config.srlb_upper_bound,
	};
	const struct lyd_node *instance;

	if (command->rule->node == CONFIG_NODE)
		return strmatch(dcm_hold_argument(command, "WORD"), area->area_tag);
	instance = yang_dnode_get(running_config->dnode, command->vty->xpath[0]);
	return instance && nb_running_get_entry(instance, NULL, false) == area &&
	       !igp_dcm_leave_keeps_blocks(command, bounds);
}

static uint32_t flood_now(struct igp_dcm *dcm)
{
	isis_dcm_lsp_update_now(isis_dcm_area(dcm));
	return 0;
}

void isis_dcm_leave_init(void)
{
	static const struct igp_dcm_leave_host host = { isisd_signals, rules, concerns, flood_now };

	igp_dcm_leave_init(&host);
}
