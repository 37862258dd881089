// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When a link's load is worth advertising: at a periodic check if it has changed, and at once if
 * it has changed a lot. A steady link advertises nothing, and its last value stands.
 */
#include "lib/dcm_private.h"

/* Our next LSP is about to be needed for the congestion affinity, and would be throttled. */
static bool congestion_is_imminent(const struct dcm_engine *engine)
{
	for (size_t i = 0; i < engine->port_count; i++) {
		const struct dcm_port *port = engine->ports[i];
		const struct dcm_monitor *monitor = &port->monitor;
		double percent = dcm_port_percent(port, monitor->rates_bps[0]);

		if (!port->signal.congested && monitor->rates_bps[0] > monitor->filtered_bps &&
		    percent >= dcm_port_thresholds(engine, port)->congestion &&
		    monitor->rates_bps[0] - monitor->rates_bps[3] >
			    engine->config.load.large_change * (double)port->config.capacity_bps /
				    100)
			return true;
	}
	return false;
}

/* Two samples in a row, both this far to the same side of what is advertised. */
static bool has_moved(const struct dcm_port *port, double change_bps)
{
	const double *rates_bps = port->monitor.rates_bps;
	double advertised_bps = (double)port->signal.load_bps;

	return DCM_MIN(rates_bps[0], rates_bps[1]) >= advertised_bps + change_bps ||
	       DCM_MAX(rates_bps[0], rates_bps[1]) <= advertised_bps - change_bps;
}

void dcm_load_signal(const struct dcm_engine *engine, struct dcm_port *port,
		     struct dcm_signal *signal, uint64_t now_ms)
{
	const struct dcm_load_config *config = &engine->config.load;
	const struct dcm_monitor *monitor = &port->monitor;
	double percent_bps = (double)port->config.capacity_bps / 100;
	uint64_t interval_ms = config->interval_s * 1000ULL;
	/* Routers that are relieving a link need to see smaller changes, and sooner. */
	uint32_t change = now_ms < engine->claims.urgent_ms ? config->change : config->large_change;
	bool due = now_ms >= port->load_check_ms || port->load_check_ms - now_ms > interval_ms;
	bool rides = signal->congested != port->signal.congested ||
		     signal->high_utilization != port->signal.high_utilization;
	double drift_bps = monitor->smoothed_bps - (double)port->signal.load_bps;

	if (!dcm_config_advertises_load(&engine->config))
		return;
	signal->has_load = true;
	signal->load_bps = port->signal.load_bps;
	if (due)
		port->load_check_ms = now_ms + interval_ms;

	if (!port->signal.has_load || rides)
		signal->load_bps = (uint64_t)dcm_monitor_current_bps(monitor);
	else if (has_moved(port, change * percent_bps) && !congestion_is_imminent(engine))
		/* The older sample may hold only part of a rise, and a low one may be noise. */
		signal->load_bps = (uint64_t)DCM_MAX(monitor->rates_bps[0], monitor->rates_bps[1]);
	else if (due && DCM_MAX(drift_bps, -drift_bps) >= config->change * percent_bps)
		signal->load_bps = (uint64_t)monitor->smoothed_bps;
}
