// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_load.h"

/*
 * Whether some port has just jumped above its congestion threshold. Its congestion affinity will
 * need an LSP in a moment, and would have to wait for the throttle if we sent one for a load now.
 */
static bool congestion_is_imminent(const struct dcm_ports *ports)
{
	const struct dcm_config *config = ports->config;

	DCM_EACH_PORT (ports, port) {
		const struct dcm_monitor *monitor = &port->monitor;
		double percent = dcm_port_percent(port, monitor->rates_bps[0]);

		if (!port->signal.congested && monitor->rates_bps[0] > monitor->filtered_bps &&
		    percent >= dcm_port_thresholds(config, port)->congestion &&
		    monitor->rates_bps[0] - monitor->rates_bps[3] >
			    config->load.large_change * (double)port->config.capacity_bps / 100)
			return true;
	}
	return false;
}

/* Whether the last two samples are both that far above the advertised load, or both below it. */
static bool has_moved(const struct dcm_port *port, double change_bps)
{
	const double *rates_bps = port->monitor.rates_bps;
	double advertised_bps = (double)port->signal.load_bps;

	return DCM_MIN(rates_bps[0], rates_bps[1]) >= advertised_bps + change_bps ||
	       DCM_MAX(rates_bps[0], rates_bps[1]) <= advertised_bps - change_bps;
}

void dcm_load_signal(const struct dcm_ports *ports, struct dcm_port *port,
		     struct dcm_signal *signal, uint64_t now_ms)
{
	const struct dcm_load_config *config = &ports->config->load;
	const struct dcm_monitor *monitor = &port->monitor;
	double percent_bps = (double)port->config.capacity_bps / 100;
	uint64_t interval_ms = config->interval_s * 1000ULL;
	/* A router that is relieving a link needs to hear of smaller changes at once. */
	uint32_t change = now_ms < ports->claims->urgent_ms ? config->change : config->large_change;
	bool due = now_ms >= port->load_check_ms || port->load_check_ms - now_ms > interval_ms;
	/* A change of affinity needs an LSP anyway, which may as well carry a fresh load. */
	bool floods_anyway = signal->congested != port->signal.congested ||
			     signal->high_utilization != port->signal.high_utilization;
	double drift_bps = monitor->smoothed_bps - (double)port->signal.load_bps;

	if (!dcm_config_advertises_load(ports->config))
		return;
	signal->has_load = true;
	signal->load_bps = port->signal.load_bps;
	if (due)
		port->load_check_ms = now_ms + interval_ms;

	if (!port->signal.has_load || floods_anyway)
		signal->load_bps = (uint64_t)dcm_monitor_current_bps(monitor);
	else if (has_moved(port, change * percent_bps) && !congestion_is_imminent(ports))
		/* We take the higher sample. The lower may be noise, or hold only part of a rise. */
		signal->load_bps = (uint64_t)DCM_MAX(monitor->rates_bps[0], monitor->rates_bps[1]);
	else if (due && DCM_MAX(drift_bps, -drift_bps) >= config->change * percent_bps)
		signal->load_bps = (uint64_t)monitor->smoothed_bps;
}
