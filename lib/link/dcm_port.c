// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Local links: from samples to a phase, and from that to what the link advertises.
 */
#include "lib/link/dcm_signal.h"

#include <math.h>

/* Congestion this many intervals after a step back is put down to that step. */
#define RELAPSE_INTERVALS 2

/* A rise in load counts as at most this much demand, however little of it the link still sees. */
#define MAX_RISE_FACTOR 4

/* The place of the first port whose id is not below `id`. */
static size_t port_place(const struct dcm_engine *engine, uint32_t id)
{
	size_t low = 0;
	size_t high = engine->port_count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (engine->ports[middle]->config.id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct dcm_port *dcm_port_find(const struct dcm_engine *engine, uint32_t id)
{
	size_t place = port_place(engine, id);

	if (place < engine->port_count && engine->ports[place]->config.id == id)
		return engine->ports[place];
	return NULL;
}

struct dcm_port *dcm_port_add(struct dcm_engine *engine, uint32_t id)
{
	size_t place = port_place(engine, id);
	struct dcm_port **ports = dcm_array_grow(engine->ports, engine->port_count,
						 sizeof(struct dcm_port *));
	struct dcm_port *port;

	if (!ports)
		return NULL;
	engine->ports = ports;
	port = calloc(1, sizeof(*port));
	if (!port)
		return NULL;
	port->config.id = id;
	port->sampled_ms = DCM_NEVER;
	port->stale_ms = DCM_NEVER;
	port->restored_ms = DCM_NEVER;
	port->metered_ms = DCM_NEVER;
	port->reason = DCM_REASON_NOT_CONGESTED;

	for (size_t i = engine->port_count++; i > place; i--)
		ports[i] = ports[i - 1];
	ports[place] = port;
	return port;
}

void dcm_port_del(struct dcm_engine *engine, struct dcm_port *port)
{
	for (size_t i = port_place(engine, port->config.id) + 1; i < engine->port_count; i++)
		engine->ports[i - 1] = engine->ports[i];
	engine->port_count--;
	free(port);
}

const struct dcm_thresholds *dcm_port_thresholds(const struct dcm_engine *engine,
						 const struct dcm_port *port)
{
	return port->config.has_thresholds ? &port->config.thresholds : &engine->config.thresholds;
}

double dcm_port_percent(const struct dcm_port *port, double bps)
{
	return port->config.capacity_bps ? 100 * bps / (double)port->config.capacity_bps : 0;
}

bool dcm_port_is_congested(const struct dcm_engine *engine, uint32_t id)
{
	const struct dcm_port *port = dcm_port_find(engine, id);

	return port && port->signal.congested;
}

/* All that was moved away leaves by some port, once the samples show the last move. */
static double total_load_bps(const struct dcm_engine *engine, const struct dcm_port *port)
{
	double total_bps = 0;

	if (engine->installing ||
	    port->sampled_ms < engine->moved_ms + dcm_config_detection_ms(&engine->config))
		return INFINITY;
	for (size_t i = 0; i < engine->port_count; i++)
		total_bps += dcm_monitor_upper_bps(&engine->ports[i]->monitor);
	return total_bps;
}

double dcm_port_demand_bps(const struct dcm_engine *engine, const struct dcm_port *port,
			   double load_bps)
{
	double kept = engine->config.dry_run ? 1 : 1 - port->share;
	double rise_bps = DCM_MAX(load_bps - port->demand_load_bps, 0);
	/* Paced steps are small enough to find out. A single large one is not. */
	double seen = engine->strategy->paced || kept <= 0 ? DCM_MAX(kept, 1.0 / MAX_RISE_FACTOR)
							   : kept;
	double bound_bps = port->demand_bps + rise_bps / seen;

	if (kept > 0)
		bound_bps = DCM_MIN(bound_bps, load_bps / kept);
	else
		bound_bps = DCM_MIN(bound_bps, total_load_bps(engine, port));
	return DCM_MAX(bound_bps, load_bps);
}

/* A wait, since the port is then not stuck; otherwise what stopped the most routes. */
static enum dcm_reason main_reason(const uint32_t *counts)
{
	enum dcm_reason best = DCM_REASON_NO_PATH;

	for (enum dcm_reason reason = DCM_REASON_NONE; reason < DCM_REASON_COUNT; reason++) {
		if (counts[reason] && (reason == DCM_REASON_NONE || dcm_reason_waits(reason)))
			return reason;
		if (counts[reason] > counts[best])
			best = reason;
	}
	return best;
}

void dcm_port_set_reason(struct dcm_engine *engine, struct dcm_port *port, const uint32_t *counts,
			 uint64_t now_ms)
{
	struct dcm_event event = { .type = DCM_EVENT_BLOCKED, .reason = main_reason(counts) };
	bool is_new = event.reason != port->reason;

	port->reason = event.reason;
	if (is_new && dcm_reason_blocks(event.reason))
		dcm_history_add(engine, port, NULL, event, now_ms);
}

/* Why the link's load cannot be known and signalled. */
static enum dcm_reason watch_fault(const struct dcm_engine *engine, const struct dcm_port *port)
{
	if (!port || !port->config.up)
		return DCM_REASON_LINK_DOWN;
	if (dcm_config_only_rebalances(&engine->config))
		return DCM_REASON_NOT_CONFIGURED;
	if (dcm_config_lacks_affinities(&engine->config))
		return DCM_REASON_NO_AFFINITY;
	if (!port->monitor.ready)
		return DCM_REASON_STALE_SAMPLES;
	if (!port->config.capacity_bps)
		return DCM_REASON_NO_CAPACITY;
	return DCM_REASON_NONE;
}

enum dcm_reason dcm_port_fault(const struct dcm_engine *engine, const struct dcm_port *port)
{
	enum dcm_reason reason = watch_fault(engine, port);

	if (!reason && engine->retiring)
		return DCM_REASON_STOPPING;
	if (!reason && port->config.no_offload)
		return DCM_REASON_NO_OFFLOAD;
	return reason;
}

static void report(struct dcm_engine *engine, struct dcm_port *port, enum dcm_event_type type,
		   uint64_t now_ms)
{
	dcm_history_add(engine, port, NULL, (struct dcm_event){ .type = type }, now_ms);
}

/*
 * An elephant flow can congest the link at each step back with no change of path, which the
 * draft's damping would miss. Holding the restoration leaves it where it does no harm.
 */
static void count_relapse(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	uint64_t span_ms = RELAPSE_INTERVALS * (uint64_t)dcm_config_interval_ms(&engine->config);
	struct dcm_event event = { .type = DCM_EVENT_RESTORE_HELD };

	if (port->restored_ms == DCM_NEVER || now_ms - port->restored_ms > span_ms)
		return;
	port->restored_ms = DCM_NEVER;
	event.hold_ms = dcm_damping_change(&port->restore_damping, &engine->config.damping, now_ms);
	if (event.hold_ms)
		dcm_history_add(engine, port, NULL, event, now_ms);
}

static void report_changes(struct dcm_engine *engine, struct dcm_port *port,
			   const struct dcm_link_state *old, uint64_t now_ms)
{
	const struct dcm_link_state *new = &port->state;

	if (new->high_utilization != old->high_utilization)
		report(engine, port, new->high_utilization ? DCM_EVENT_HIGH : DCM_EVENT_LOW,
		       now_ms);
	if (new->phase == old->phase)
		return;

	port->reason = DCM_REASON_RELIEVED;
	port->activation.confirmed = false;
	if (new->phase == DCM_PHASE_OFFLOADING) {
		port->reason = DCM_REASON_NONE;
		port->congested_ms = now_ms;
		port->movable.share = 0;
		port->pace.next_ms = now_ms;
		port->pace.idle_plans = 0;
		report(engine, port, DCM_EVENT_CONGESTED, now_ms);
		count_relapse(engine, port, now_ms);
	} else if (new->phase == DCM_PHASE_NORMAL) {
		port->reason = DCM_REASON_NOT_CONGESTED;
		port->pace = (struct dcm_pace){ 0 };
		report(engine, port, DCM_EVENT_CLEARED, now_ms);
	} else if (old->phase == DCM_PHASE_OFFLOADING) {
		report(engine, port, DCM_EVENT_RELIEVED, now_ms);
	}
}

/*
 * A link that is not watched advertises no capacity, so that no router offloads onto a link that
 * would never tell it to stop.
 */
static bool set_state(struct dcm_engine *engine, struct dcm_port *port,
		      const struct dcm_link_state *state, uint64_t now_ms)
{
	struct dcm_link_state old = port->state;
	struct dcm_signal signal = { 0 };
	bool changed;

	if (watch_fault(engine, port)) {
		port->state = (struct dcm_link_state){ 0 };
	} else {
		port->state = *state;
		signal.congested = state->phase != DCM_PHASE_NORMAL;
		signal.high_utilization = state->high_utilization;
		signal.capacity_bps = port->config.capacity_bps;
		dcm_load_signal(engine, port, &signal, now_ms);
	}

	changed = signal.congested != port->signal.congested ||
		  signal.high_utilization != port->signal.high_utilization ||
		  signal.capacity_bps != port->signal.capacity_bps;
	port->signal = signal;
	dcm_signal_publish(engine, port);
	report_changes(engine, port, &old, now_ms);
	return dcm_traffic_watch(engine, port) || changed || old.phase != port->state.phase;
}

static void forget_samples(struct dcm_port *port)
{
	dcm_monitor_reset(&port->monitor);
	port->stale_ms = DCM_NEVER;
}

bool dcm_port_recheck(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	if (!port->config.up)
		forget_samples(port);
	return set_state(engine, port, &port->state, now_ms);
}

bool dcm_port_expire(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	if (now_ms < port->stale_ms)
		return false;
	if (port->monitor.ready)
		report(engine, port, DCM_EVENT_STALE, now_ms);
	forget_samples(port);
	return dcm_port_recheck(engine, port, now_ms);
}

static void count_samples(struct dcm_port *port, const struct dcm_thresholds *thresholds)
{
	struct dcm_activation *activation = &port->activation;
	double percent = dcm_port_percent(port, port->monitor.rates_bps[0]);

	activation->high_samples = percent >= thresholds->congestion ? activation->high_samples + 1
								     : 0;
	activation->low_samples = percent <= thresholds->restore ? activation->low_samples + 1 : 0;
}

/* Returns whether this sample is the one that lets `backup` act in the port's phase. */
static bool confirm_phase(const struct dcm_engine *engine, struct dcm_port *port)
{
	struct dcm_activation *activation = &port->activation;
	uint32_t samples = port->state.phase == DCM_PHASE_OFFLOADING  ? activation->high_samples
			   : port->state.phase == DCM_PHASE_RESTORING ? activation->low_samples
								      : 0;

	if (activation->confirmed || samples < engine->config.backup_samples)
		return false;
	activation->confirmed = true;
	return dcm_config_strategy(&engine->config)->detours == DCM_DETOUR_BACKUP;
}

bool dcm_port_sample(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_sample *sample, uint64_t now_ms)
{
	struct dcm_thresholds thresholds = *dcm_port_thresholds(engine, port);
	struct dcm_link_state state = port->state;
	struct dcm_link_reading reading;
	enum dcm_monitor_result result;
	bool changed;

	if (!port->config.up)
		return false;
	result = dcm_monitor_feed(&port->monitor, &engine->config, sample,
				  port->config.capacity_bps);
	if (result == DCM_MONITOR_RESET) {
		port->counters.counter_resets++;
		engine->counters.counter_resets++;
	}
	if (result != DCM_MONITOR_MEASURED)
		return false;

	port->counters.samples++;
	engine->counters.samples++;
	port->sampled_ms = DCM_MIN(now_ms, sample->time_us / 1000);
	port->stale_ms = port->sampled_ms + dcm_config_stale_ms(&engine->config);

	reading = (struct dcm_link_reading){
		.smoothed_percent = dcm_port_percent(port, port->monitor.smoothed_bps),
		.upper_percent = dcm_port_percent(port, dcm_monitor_upper_bps(&port->monitor)),
		.offloaded = port->offloaded_routes && !engine->config.dry_run,
	};
	thresholds.congestion = dcm_config_steer(&engine->config, &thresholds);
	thresholds.high_utilization = DCM_MIN(thresholds.high_utilization, thresholds.congestion);
	dcm_link_state_update(&state, &thresholds, &engine->config.smoothing, &reading);
	count_samples(port, &thresholds);
	changed = set_state(engine, port, &state, now_ms);
	return confirm_phase(engine, port) || changed;
}
