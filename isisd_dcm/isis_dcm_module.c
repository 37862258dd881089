// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The entry point of `isisd -M dcm`.
 */
#include <zebra.h>

#include "libfrr.h"
#include "northbound.h"

#include "igp_dcm/report/state.h"
#include "isisd_dcm/isis_dcm.h"
#include "isisd_dcm/isis_dcm_config.h"
#include "isisd_dcm/isis_dcm_show.h"
#include "loader/dcm_host.h"

/* isisd has set itself up, and has not yet read its configuration. */
static int late_init(struct event_loop *loop)
{
	isis_dcm_show_init(loop);
	isis_dcm_init(loop);
	isis_dcm_cli_init();
	return 0;
}

/* isisd does not call the hook frr_early_fini. */
static int fini(void)
{
	isis_dcm_fini();
	return 0;
}

static int module_init(void)
{
	if (!dcm_host_is_compatible())
		return 0;

	nb_module_register(&frr_isisd_dcm_info);
	nb_module_register(&frr_dcm_state_info);
	hook_register(frr_late_init, late_init);
	hook_register(frr_fini, fini);
	return 0;
}

FRR_MODULE_SETUP(.name = "isisd_dcm",
		 .version = DCM_VERSION,
		 .description = "Distributed Congestion Mitigation for IS-IS",
		 .init = module_init);
