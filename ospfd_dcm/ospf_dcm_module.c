// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The entry point of `ospfd -M dcm`.
 */
#include <zebra.h>

#include "libfrr.h"

#include "igp_dcm/report/state.h"
#include "loader/dcm_host.h"
#include "ospfd_dcm/ospf_dcm.h"
#include "ospfd_dcm/ospf_dcm_config.h"
#include "ospfd_dcm/ospf_dcm_show.h"
#include "ospfd_dcm/ospf_flex.h"
#include "ospfd_dcm/ospf_flex_config.h"
#include "ospfd_dcm/ospf_flex_show.h"

/* ospfd has set itself up, and has not yet read its configuration. */
static int late_init(struct event_loop *loop)
{
	ospf_dcm_show_init(loop);
	ospf_flex_show_init();
	ospf_flex_init();
	ospf_dcm_init(loop);
	ospf_dcm_cli_init();
	ospf_flex_cli_init();
	return 0;
}

static int early_fini(void)
{
	ospf_dcm_fini();
	ospf_flex_stop();
	return 0;
}

static int module_init(void)
{
	if (!dcm_host_is_compatible())
		return 0;

	nb_module_register(&frr_ospfd_dcm_info);
	nb_module_register(&frr_dcm_state_info);
	hook_register(frr_late_init, late_init);
	hook_register(frr_early_fini, early_fini);
	return 0;
}

FRR_MODULE_SETUP(.name = "ospfd_dcm",
		 .version = DCM_VERSION,
		 .description = "Flex-Algo and Distributed Congestion Mitigation for OSPFv2",
		 .init = module_init);
