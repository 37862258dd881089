// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/dcm_demand.h"

#include <math.h>

/*
 * If a port keeps only 10% of its traffic, a rise of 1G in its load could mean 10G more demand. That
 * is too cautious for small steps, which soon show the truth, so they count at most 4G.
 */
#define MAX_RISE_FACTOR 4

/* Whatever has been moved still leaves by some port, so the demand cannot exceed their sum. */
static double total_load_bps(const struct dcm_view *view, const struct dcm_port *port)
{
	double total_bps = 0;

	/* The sum means nothing until the samples show the last move. */
	if (view->fib->installing ||
	    port->sampled_ms < view->fib->moved_ms + dcm_config_detection_ms(view->config))
		return INFINITY;
	DCM_EACH_PORT (view->ports, other)
		total_bps += dcm_monitor_upper_bps(&other->monitor);
	return total_bps;
}

double dcm_demand_bound_bps(const struct dcm_view *view, const struct dcm_port *port,
			    const struct dcm_demand *last, double load_bps)
{
	double kept = view->config->dry_run ? 1 : 1 - port->share;
	double rise_bps = DCM_MAX(load_bps - last->load_bps, 0);
	bool capped = dcm_config_strategy(view->config)->paced || kept <= 0;
	double seen = capped ? DCM_MAX(kept, 1.0 / MAX_RISE_FACTOR) : kept;
	double bound_bps = last->bps + rise_bps / seen;

	if (kept > 0)
		bound_bps = DCM_MIN(bound_bps, load_bps / kept);
	else
		bound_bps = DCM_MIN(bound_bps, total_load_bps(view, port));
	return DCM_MAX(bound_bps, load_bps);
}
