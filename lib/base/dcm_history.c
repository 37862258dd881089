// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/dcm_private.h"

#define NAME(constant, name) name,

const char *dcm_reason_name(enum dcm_reason reason)
{
	static const char *const names[] = { DCM_REASONS(NAME) };

	return names[reason];
}

bool dcm_reason_waits(enum dcm_reason reason)
{
	return reason == DCM_REASON_FLOODING || reason == DCM_REASON_CONVERGING ||
	       reason == DCM_REASON_INSTALLING || reason == DCM_REASON_MEASURING ||
	       reason == DCM_REASON_CONFIRMING || reason == DCM_REASON_SOLVING ||
	       reason == DCM_REASON_REBALANCING || reason == DCM_REASON_VERIFYING;
}

bool dcm_reason_blocks(enum dcm_reason reason)
{
	return reason != DCM_REASON_NONE && reason != DCM_REASON_NOT_CONGESTED &&
	       reason != DCM_REASON_RELIEVED && reason != DCM_REASON_RESTORE_DAMPED &&
	       !dcm_reason_waits(reason);
}

const char *dcm_event_name(enum dcm_event_type type)
{
	static const char *const names[] = { DCM_EVENTS(NAME) };

	return names[type];
}

void dcm_tally_add(struct dcm_tally *tally, const struct dcm_route_key *key)
{
	if (!tally->prefixes++)
		tally->first = *key;
}

void dcm_history_add(struct dcm_engine *engine, struct dcm_port *port,
		     const struct dcm_tally *tally, struct dcm_event event, uint64_t now_ms)
{
	struct dcm_event *kept = &engine->history[engine->event_count % DCM_HISTORY_SIZE];

	event.sequence = ++engine->event_count;
	event.time_ms = now_ms;
	event.dry_run = engine->config.dry_run;
	if (port) {
		event.port = port->config.id;
		dcm_name_copy(event.port_name, sizeof(event.port_name), port->config.name);
		event.load_percent = dcm_port_percent(port, port->monitor.smoothed_bps);
		event.share_percent = 100 * port->share;
		port->counters.events[event.type]++;
	}
	if (tally) {
		event.prefixes = tally->prefixes;
		event.first = tally->first;
	}

	*kept = event;
	engine->history_count = DCM_MIN(engine->history_count + 1, DCM_HISTORY_SIZE);
	engine->counters.events[event.type]++;
	engine->host->report(engine->arg, kept);
}

const struct dcm_event *dcm_status_event(const struct dcm_engine *engine, size_t index)
{
	uint64_t oldest = engine->event_count - engine->history_count;

	if (index >= engine->history_count)
		return NULL;
	return &engine->history[(oldest + index) % DCM_HISTORY_SIZE];
}

void dcm_engine_clear_history(struct dcm_engine *engine)
{
	engine->history_count = 0;
}

void dcm_engine_clear_counters(struct dcm_engine *engine)
{
	memset(&engine->counters, 0, sizeof(engine->counters));
	for (size_t i = 0; i < engine->port_count; i++)
		memset(&engine->ports[i]->counters, 0, sizeof(engine->counters));
}
