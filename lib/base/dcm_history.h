// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The router's latest events, and its counters. Every event reaches the host through here.
 */
#ifndef DCM_HISTORY_H
#define DCM_HISTORY_H

#include "lib/base/dcm_host_api.h"

/* Collects the prefixes that one event will cover. */
struct dcm_tally {
	uint32_t prefixes;
	struct dcm_route_key first;
};

struct dcm_history {
	const struct dcm_config *config;
	struct dcm_host_ref host;

	struct dcm_counters counters;
	uint64_t sequence; /* of the latest event */
	size_t count;	   /* of the events in the ring */
	struct dcm_event ring[DCM_HISTORY_SIZE];
};

static inline void dcm_tally_add(struct dcm_tally *tally, const struct dcm_route_key *key)
{
	if (!tally->prefixes++)
		tally->first = *key;
}

/* Numbers an event, keeps it, counts it and reports it to the host. `tally` may be NULL. */
void dcm_history_add(struct dcm_history *history, const struct dcm_tally *tally,
		     struct dcm_event event, uint64_t now_ms);

/* Index 0 is the oldest event. Returns NULL past the last. */
const struct dcm_event *dcm_history_get(const struct dcm_history *history, size_t index);

void dcm_history_clear(struct dcm_history *history);

#endif /* DCM_HISTORY_H */
