// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the engine reports. One event covers all the prefixes that changed together, so that
 * their number does not grow with the routing table.
 */
#ifndef DCM_EVENT_H
#define DCM_EVENT_H

#include "lib/base/dcm_reason.h"
#include "lib/base/dcm_types.h"

/* X(constant, stable name). A comment ends with the members of struct dcm_event that apply. */
/* clang-format off */
#define DCM_EVENTS(X) \
	X(CONGESTED, "congested")           /* the load reached the congestion threshold */ \
	X(RELIEVED, "relieved")             /* it fell to the non-congestion threshold */ \
	X(CLEARED, "cleared")               /* the congestion affinity is withdrawn */ \
	X(HIGH, "high-utilization") \
	X(LOW, "low-utilization") \
	X(OFFLOADED, "offloaded")           /* a step away: prefixes, share */ \
	X(RESTORED, "restored")             /* a step back: prefixes, share */ \
	X(BLOCKED, "blocked")               /* congested, and nothing can move: reason */ \
	X(TERMINATED, "terminated")         /* prefixes, reason; no port */ \
	X(SUPPRESSED, "suppressed")         /* prefixes, hold_ms; no port */ \
	X(RESTORE_HELD, "restore-held")     /* hold_ms */ \
	X(FALLBACK, "fallback")             /* the linear program failed, so `proportional` was used */ \
	X(REBALANCED, "rebalanced")         /* flow buckets begin to leave: prefixes */ \
	X(STALE, "stale")                   /* the samples stopped */ \
	X(PAUSED, "paused")                 /* no port for the whole router */ \
	X(RESUMED, "resumed") \
	X(DETOUR_FAILED, "detour-failed")   /* its probes are lost: prefixes, reason; no port */
/* clang-format on */

#define DCM_EVENT_CONSTANT(constant, name) DCM_EVENT_##constant,
enum dcm_event_type {
	DCM_EVENTS(DCM_EVENT_CONSTANT) DCM_EVENT_COUNT
};

struct dcm_event {
	uint64_t sequence;
	uint64_t time_ms;
	enum dcm_event_type type;
	enum dcm_reason reason;
	bool dry_run;

	uint32_t port; /* 0 for an event that is about no one port */
	char port_name[DCM_IFNAME_SIZE];
	double load_percent;
	double share_percent; /* the largest share that any prefix now has off the port */

	uint32_t prefixes;
	struct dcm_route_key first; /* one of those prefixes */
	uint32_t hold_ms;
};

/* The number of events that the engine remembers. */
#define DCM_HISTORY_SIZE 256

/* The router has one set of these, and so has each port. */
struct dcm_counters {
	uint64_t events[DCM_EVENT_COUNT];
	uint64_t samples;
	uint64_t counter_resets;
	uint64_t signal_changes;
	uint64_t route_updates;
	uint64_t plans;
	uint64_t buckets_moved;	   /* buckets that have left a congested port */
	uint64_t buckets_returned; /* buckets that have drifted back to a port */
};

const char *dcm_event_name(enum dcm_event_type type);

#endif /* DCM_EVENT_H */
