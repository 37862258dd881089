// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The reasons why traffic is not moved, is not moved further, or was moved back. Operators see
 * their names in `show` commands, JSON and logs, so a name never changes.
 */
#ifndef DCM_REASON_H
#define DCM_REASON_H

#include <stdbool.h>

/*
 * X(constant, name). A comment that starts with "link" or "until_ms" says that the reason comes
 * with that member of struct dcm_verdict: the link at fault, or the time at which the reason ends.
 */
/* clang-format off */
#define DCM_REASONS(X) \
	X(NONE, "none")                           /* nothing stops the next step */ \
	X(NOT_CONGESTED, "not-congested") \
	X(RELIEVED, "relieved")                   /* enough traffic has moved, or it is moving back */ \
	X(NO_AFFINITY, "no-affinity") \
	X(NOT_CONFIGURED, "not-configured")       /* no offload line for this algorithm */ \
	X(NO_DEFINITION, "no-definition")         /* the OFA or the base algorithm is not defined */ \
	X(NO_EXCLUDE_RULE, "no-exclude-rule") \
	X(BASE_IS_OFA, "base-is-ofa") \
	X(NOT_INHERITED, "not-inherited") \
	X(NOT_PARTICIPATING, "not-participating") /* this router is not in the OFA */ \
	X(LINK_DOWN, "link-down") \
	X(NO_CAPACITY, "no-capacity")             /* the primary link's capacity is not known */ \
	X(STALE_SAMPLES, "stale-samples") \
	X(NO_OFFLOAD, "no-offload") \
	X(STOPPING, "stopping")                   /* see dcm_engine_retire() */ \
	X(PAUSED, "paused") \
	X(FILTERED, "filtered") \
	X(DAMPED, "damped")                       /* until_ms */ \
	X(RESTORE_DAMPED, "restore-damped")       /* until_ms; moving back congested the link */ \
	X(MAX_OFFLOAD, "max-offload") \
	X(NO_PATH, "no-path") \
	X(ONE_WAY_LINK, "one-way-link")           /* link */ \
	X(OUTSIDE_BASE, "outside-base")           /* link; its far end is not in the base algorithm */ \
	X(UNKNOWN_CAPACITY, "unknown-capacity")   /* link */ \
	X(DRAINED, "drained")                     /* link; it has a metric of last resort */ \
	X(CLOSED, "closed")                       /* link; one of its ends has closed it to detours */ \
	X(NO_DETOUR, "no-detour")                 /* link; ours, closed by the operator */ \
	X(MPLS_INPUT, "mpls-input")               /* link; ours, and it drops labelled packets */ \
	X(RP_FILTER, "rp-filter")                 /* link; ours, and it filters by reverse path */ \
	X(OTHER_AREA, "other-area")               /* link; its router may forward by another area */ \
	X(BUSY, "busy")                           /* link; it is highly utilized or congested */ \
	X(UNKNOWN_AFFINITY, "unknown-affinity")   /* link; it raised a bit that has no name here */ \
	X(TOO_NARROW, "too-narrow")               /* link; even the smallest step could congest it */ \
	X(NO_ROOM, "no-room")                     /* link; it has no room that we may take */ \
	X(NOT_CHOSEN, "not-chosen")               /* other destinations are cheaper to move */ \
	X(NO_BACKUP, "no-backup")                 /* the IGP has none for the route */ \
	X(MAY_LOOP, "may-loop")                   /* another router could send the backup back */ \
	X(AVOIDED, "avoided")                     /* link; the backup crosses what `avoid` names */ \
	X(ACTIVATED, "activated")                 /* half of the route is on its backup already */ \
	X(CONFIRMING, "confirming")               /* too few samples in a row are past the threshold */ \
	X(NO_LABEL, "no-label") \
	X(HOPS_DIFFER, "hops-differ")             /* the IGP's first hops are not the engine's */ \
	X(MTU, "mtu")                             /* full-size packets would not fit the detour */ \
	X(PROBE_FAILED, "probe-failed")           /* the detour loses its probes */ \
	X(PROBE_TOO_BIG, "probe-too-big")         /* it delivers small probes, but not full-size ones */ \
	X(UNVERIFIED, "unverified")               /* no probe returns from an exit that used to answer */ \
	X(VERIFYING, "verifying") \
	X(FLOODING, "flooding")                   /* our congestion affinity has not been flooded yet */ \
	X(CONVERGING, "converging")               /* until_ms */ \
	X(INSTALLING, "installing")               /* the last step has not reached the FIB */ \
	X(MEASURING, "measuring")                 /* the traffic to each destination is not known yet */ \
	X(SOLVING, "solving") \
	X(REBALANCING, "rebalancing")             /* until_ms; equal-cost next hops may yet take the excess */ \
	X(INSTALL_FAILED, "install-failed") \
	X(PATH_CHANGED, "path-changed") \
	X(ROUTE_CHANGED, "route-changed") \
	X(RECONFIGURED, "reconfigured") \
	X(NO_MEMORY, "no-memory")
/* clang-format on */

#define DCM_REASON_CONSTANT(constant, name) DCM_REASON_##constant,
enum dcm_reason {
	DCM_REASONS(DCM_REASON_CONSTANT) DCM_REASON_COUNT
};

const char *dcm_reason_name(enum dcm_reason reason);

/*
 * A reason that waits, such as "converging", ends by itself. One that blocks, such as "no-path",
 * keeps a congested link from being relieved until something changes.
 */
bool dcm_reason_waits(enum dcm_reason reason);
bool dcm_reason_blocks(enum dcm_reason reason);

static inline bool dcm_reason_is_probe_failure(enum dcm_reason reason)
{
	return reason == DCM_REASON_PROBE_FAILED || reason == DCM_REASON_PROBE_TOO_BIG;
}

#endif /* DCM_REASON_H */
