// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Why traffic is not moved, not moved further, or was moved back.
 */
#ifndef DCM_REASON_H
#define DCM_REASON_H

#include <stdbool.h>

/* X(constant, stable name). The comments say which members of struct dcm_verdict apply. */
/* clang-format off */
#define DCM_REASONS(X) \
	X(NONE, "none")                           /* nothing stops the next step */ \
	X(NOT_CONGESTED, "not-congested") \
	X(RELIEVED, "relieved")                   /* enough has moved, or it is moving back */ \
	X(NO_AFFINITY, "no-affinity") \
	X(NOT_CONFIGURED, "not-configured")       /* no offload line for this algorithm */ \
	X(NO_DEFINITION, "no-definition")         /* of the OFA, or of the base algorithm */ \
	X(NO_EXCLUDE_RULE, "no-exclude-rule") \
	X(BASE_IS_OFA, "base-is-ofa") \
	X(NOT_INHERITED, "not-inherited") \
	X(NOT_PARTICIPATING, "not-participating") /* this router is not in the OFA */ \
	X(LINK_DOWN, "link-down") \
	X(NO_CAPACITY, "no-capacity")             /* of the primary link */ \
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
	X(CLOSED, "closed")                       /* link; one of its ends does not offer it */ \
	X(NO_DETOUR, "no-detour")                 /* link; ours, closed by the operator */ \
	X(MPLS_INPUT, "mpls-input")               /* link; ours, and it drops labelled packets */ \
	X(RP_FILTER, "rp-filter")                 /* link; ours, and it filters by reverse path */ \
	X(OTHER_AREA, "other-area")               /* link; its router may forward by another area */ \
	X(BUSY, "busy")                           /* link; High Utilization */ \
	X(UNKNOWN_AFFINITY, "unknown-affinity")   /* link; it raised a bit that has no name here */ \
	X(TOO_NARROW, "too-narrow")               /* link; one unit of weight could congest it */ \
	X(NO_ROOM, "no-room")                     /* link; it has no room that we may take */ \
	X(NOT_CHOSEN, "not-chosen")               /* other destinations are cheaper to move */ \
	X(NO_BACKUP, "no-backup")                 /* the IGP has none for the route */ \
	X(MAY_LOOP, "may-loop")                   /* another router could send the backup back */ \
	X(AVOIDED, "avoided")                     /* link; the backup crosses what `avoid` names */ \
	X(ACTIVATED, "activated")                 /* the backup already has its half */ \
	X(CONFIRMING, "confirming")               /* too few samples in a row so far */ \
	X(NO_LABEL, "no-label") \
	X(HOPS_DIFFER, "hops-differ")             /* the IGP's first hops are not the engine's */ \
	X(MTU, "mtu")                             /* labelled packets would not fit the detour */ \
	X(PROBE_FAILED, "probe-failed")           /* the detour does not deliver */ \
	X(PROBE_TOO_BIG, "probe-too-big")         /* it delivers small packets alone */ \
	X(UNVERIFIED, "unverified")               /* no probe returns from an exit that used to answer */ \
	X(VERIFYING, "verifying") \
	X(FLOODING, "flooding")                   /* our congestion affinity has not left yet */ \
	X(CONVERGING, "converging")               /* until_ms */ \
	X(INSTALLING, "installing")               /* the last step has not reached the FIB */ \
	X(MEASURING, "measuring")                 /* the traffic to each destination is not known yet */ \
	X(SOLVING, "solving") \
	X(REBALANCING, "rebalancing")             /* until_ms; equal-cost next hops may yet take it */ \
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

/* A wait passes by itself. A reason that blocks keeps a congested link from being relieved. */
bool dcm_reason_waits(enum dcm_reason reason);
bool dcm_reason_blocks(enum dcm_reason reason);

static inline bool dcm_reason_is_probe_failure(enum dcm_reason reason)
{
	return reason == DCM_REASON_PROBE_FAILED || reason == DCM_REASON_PROBE_TOO_BIG;
}

#endif /* DCM_REASON_H */
