// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A port's demand is the load that it would have if nothing had been moved off it. A strategy needs
 * it in order to know how much traffic a share stands for, but it cannot be measured. So we keep an
 * upper bound: the demand at the last step, plus whatever the load's rise since then could mean.
 */
#ifndef DCM_DEMAND_H
#define DCM_DEMAND_H

#include "lib/strategy/dcm_view.h"

/* What a strategy notes at each step. */
struct dcm_demand {
	double bps;
	double load_bps; /* the port's load when the demand was that */
};

/* The most that the demand can be, now that the port's load is `load_bps`. */
double dcm_demand_bound_bps(const struct dcm_view *view, const struct dcm_port *port,
			    const struct dcm_demand *last, double load_bps);

#endif /* DCM_DEMAND_H */
