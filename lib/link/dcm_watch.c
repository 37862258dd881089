// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_watch.h"

#include "lib/link/dcm_load.h"
#include "lib/link/dcm_signal.h"

/* Congestion that follows a step back within this many offload intervals is blamed on the step. */
#define RELAPSE_INTERVALS 2

/* A port stops being near congestion when it is this many points below the compute threshold. */
#define COMPUTE_HYSTERESIS_PERCENT 10

static void report(struct dcm_ports *ports, struct dcm_port *port, enum dcm_event_type type,
		   uint64_t now_ms)
{
	dcm_port_report(ports, port, NULL, (struct dcm_event){ .type = type }, now_ms);
}

/*
 * An elephant flow can congest the link again each time that it is moved back. The draft's damping
 * would miss that, since it counts only changes of path. So we count these relapses too, and after
 * too many we leave the traffic on its detour for a while.
 */
static void count_relapse(struct dcm_ports *ports, struct dcm_port *port, uint64_t now_ms)
{
	uint64_t span_ms = RELAPSE_INTERVALS * (uint64_t)dcm_config_interval_ms(ports->config);
	struct dcm_event event = { .type = DCM_EVENT_RESTORE_HELD };

	if (port->restored_ms == DCM_NEVER || now_ms - port->restored_ms > span_ms)
		return;
	port->restored_ms = DCM_NEVER;
	event.hold_ms = dcm_damping_change(&port->restore_damping, &ports->config->damping, now_ms);
	if (event.hold_ms)
		dcm_port_report(ports, port, NULL, event, now_ms);
}

static void report_changes(struct dcm_ports *ports, struct dcm_port *port,
			   const struct dcm_link_state *old, uint64_t now_ms)
{
	const struct dcm_link_state *new = &port->state;

	if (new->high_utilization != old->high_utilization)
		report(ports, port, new->high_utilization ? DCM_EVENT_HIGH : DCM_EVENT_LOW, now_ms);
	if (new->phase == old->phase)
		return;

	port->reason = DCM_REASON_RELIEVED;
	if (new->phase == DCM_PHASE_OFFLOADING) {
		port->reason = DCM_REASON_NONE;
		port->congested_ms = now_ms;
		report(ports, port, DCM_EVENT_CONGESTED, now_ms);
		count_relapse(ports, port, now_ms);
	} else if (new->phase == DCM_PHASE_NORMAL) {
		port->reason = DCM_REASON_NOT_CONGESTED;
		report(ports, port, DCM_EVENT_CLEARED, now_ms);
	} else if (old->phase == DCM_PHASE_OFFLOADING) {
		report(ports, port, DCM_EVENT_RELIEVED, now_ms);
	}
}

/*
 * The latest sample counts here even if it may be a spike. That way paths are searched and traffic
 * is measured while the spike filter is still waiting to confirm the rise.
 */
static bool is_near_congestion(const struct dcm_ports *ports, const struct dcm_port *port)
{
	const struct dcm_config *config = ports->config;
	double latest_bps = DCM_MAX(port->monitor.rates_bps[0], port->monitor.smoothed_bps);
	double threshold = dcm_config_compute(config, dcm_port_thresholds(config, port));

	if (port->near_congestion)
		threshold -= DCM_MIN(COMPUTE_HYSTERESIS_PERCENT, threshold / 2);
	return dcm_config_prepares(config) && !dcm_port_fault(ports, port) &&
	       (port->signal.congested || dcm_port_percent(port, latest_bps) >= threshold);
}

/* Returns whether the port has come near congestion, or has left it. */
static bool prepare(struct dcm_ports *ports, struct dcm_port *port)
{
	bool was_near = port->near_congestion;
	bool metering;

	port->near_congestion = is_near_congestion(ports, port);
	metering = port->near_congestion && dcm_config_measures_traffic(ports->config);
	if (ports->host.calls->meter && metering != port->metering) {
		port->metering = metering;
		port->metered_ms = DCM_NEVER;
		ports->host.calls->meter(ports->host.arg, port->config.id, metering);
	}
	return port->near_congestion != was_near;
}

/*
 * Every change of a port's phase goes through here. A port that cannot be watched advertises no
 * capacity, so that no router offloads onto a link that could never tell it to stop.
 */
static struct dcm_port_change set_state(struct dcm_ports *ports, struct dcm_port *port,
					const struct dcm_link_state *state, uint64_t now_ms)
{
	const struct dcm_link_state old = port->state;
	struct dcm_port_change change = { 0 };
	struct dcm_signal signal = { 0 };

	if (dcm_port_watch_fault(ports->config, port)) {
		port->state = (struct dcm_link_state){ 0 };
	} else {
		port->state = *state;
		signal.congested = state->phase != DCM_PHASE_NORMAL;
		signal.high_utilization = state->high_utilization;
		signal.capacity_bps = port->config.capacity_bps;
		dcm_load_signal(ports, port, &signal, now_ms);
	}

	change.phase = port->state.phase != old.phase;
	change.needs_review = change.phase || signal.congested != port->signal.congested ||
			      signal.high_utilization != port->signal.high_utilization ||
			      signal.capacity_bps != port->signal.capacity_bps;
	port->signal = signal;
	dcm_signal_publish(ports, port);
	report_changes(ports, port, &old, now_ms);
	change.needs_review |= prepare(ports, port);
	return change;
}

static void forget_samples(struct dcm_port *port)
{
	dcm_monitor_reset(&port->monitor);
	port->stale_ms = DCM_NEVER;
}

struct dcm_port_change dcm_watch_recheck(struct dcm_ports *ports, struct dcm_port *port,
					 uint64_t now_ms)
{
	if (!port->config.up)
		forget_samples(port);
	return set_state(ports, port, &port->state, now_ms);
}

struct dcm_port_change dcm_watch_expire(struct dcm_ports *ports, struct dcm_port *port,
					uint64_t now_ms)
{
	if (now_ms < port->stale_ms)
		return (struct dcm_port_change){ 0 };
	if (port->monitor.ready)
		report(ports, port, DCM_EVENT_STALE, now_ms);
	forget_samples(port);
	return dcm_watch_recheck(ports, port, now_ms);
}

void dcm_watch_await_samples(struct dcm_ports *ports, uint64_t now_ms)
{
	uint64_t stale_ms = now_ms + dcm_config_stale_ms(ports->config);

	DCM_EACH (ports->all, ports->count, port)
		port->stale_ms = DCM_MAX(port->stale_ms, stale_ms);
}

/* The state that a port's latest load leads to. `steer` may lower the congestion threshold. */
static struct dcm_link_state next_state(const struct dcm_config *config,
					const struct dcm_port *port)
{
	struct dcm_thresholds thresholds = *dcm_port_thresholds(config, port);
	struct dcm_link_state state = port->state;
	const struct dcm_link_reading reading = {
		.smoothed_percent = dcm_port_percent(port, port->monitor.smoothed_bps),
		.upper_percent = dcm_port_percent(port, dcm_monitor_upper_bps(&port->monitor)),
		.offloaded = port->offloaded_routes && !config->dry_run,
	};

	thresholds.congestion = dcm_config_steer(config, &thresholds);
	thresholds.high_utilization = DCM_MIN(thresholds.high_utilization, thresholds.congestion);
	dcm_link_state_update(&state, &thresholds, &config->smoothing, &reading);
	return state;
}

struct dcm_port_change dcm_watch_sample(struct dcm_ports *ports, struct dcm_port *port,
					const struct dcm_sample *sample, uint64_t now_ms)
{
	struct dcm_port_change change = { 0 };
	enum dcm_monitor_result result;
	struct dcm_link_state state;

	if (!port->config.up)
		return change;
	result = dcm_monitor_feed(&port->monitor, ports->config, sample, port->config.capacity_bps);
	if (result == DCM_MONITOR_RESET) {
		port->counters.counter_resets++;
		ports->history->counters.counter_resets++;
	}
	if (result != DCM_MONITOR_MEASURED)
		return change;

	port->counters.samples++;
	ports->history->counters.samples++;
	port->sampled_ms = DCM_MIN(now_ms, sample->time_us / 1000);
	port->stale_ms = port->sampled_ms + dcm_config_stale_ms(ports->config);

	state = next_state(ports->config, port);
	change = set_state(ports, port, &state, now_ms);
	change.measured = true;
	return change;
}
