// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/base/dcm_history.h"

#define NAME(constant, name) name,

const char *dcm_event_name(enum dcm_event_type type)
{
	static const char *const names[] = { DCM_EVENTS(NAME) };

	return names[type];
}

void dcm_history_add(struct dcm_history *history, const struct dcm_tally *tally,
		     struct dcm_event event, uint64_t now_ms)
{
	struct dcm_event *kept = &history->ring[history->sequence % DCM_HISTORY_SIZE];

	event.sequence = ++history->sequence;
	event.time_ms = now_ms;
	event.dry_run = history->config->dry_run;
	if (tally) {
		event.prefixes = tally->prefixes;
		event.first = tally->first;
	}

	*kept = event;
	history->count = DCM_MIN(history->count + 1, DCM_HISTORY_SIZE);
	history->counters.events[event.type]++;
	history->host.calls->report(history->host.arg, kept);
}

const struct dcm_event *dcm_history_get(const struct dcm_history *history, size_t index)
{
	uint64_t oldest = history->sequence - history->count;

	if (index >= history->count)
		return NULL;
	return &history->ring[(oldest + index) % DCM_HISTORY_SIZE];
}

void dcm_history_clear(struct dcm_history *history)
{
	history->count = 0;
}
