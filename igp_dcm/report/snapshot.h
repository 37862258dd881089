// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reporting: everything that tells the operator what DCM is doing. Nothing here changes an engine.
 *
 * It all starts from a snapshot, which is an instance's state as a json-c tree. The text, the JSON,
 * the YANG state, the log and the metrics are rendered from snapshots, so they cannot disagree. A
 * value that is unknown has no key. docs/monitoring.md lists the keys.
 *
 *   words.h     the engine's reasons and events as sentences
 *   finding.h   one thing that is missing or risky
 *   doctor.h    looks for findings, with doctor_detours.h
 *   snapshot.h  builds a snapshot, with groups.h for `ecmp-rebalance`
 *   text.h      renders a snapshot for the terminal
 *   state.h     renders it as YANG state and notifications
 *   report.h    logs the engine's events
 *
 * A snapshot belongs to whoever asked for it. The folder itself keeps only the IGP's dialect, the
 * debug switch, the log's rate limit, and the snapshot that a YANG walk is in.
 */
#ifndef IGP_DCM_REPORT_SNAPSHOT_H
#define IGP_DCM_REPORT_SNAPSHOT_H

#include "igp_dcm/report/words.h"

/*
 * Returns a snapshot with "protocol", "vrf" and "name", which the functions below add to. The
 * caller frees it.
 */
struct json_object *igp_dcm_snapshot_new(const struct igp_dcm *dcm);

/* Adds the settings in force, the totals, the counters and the doctor's findings. */
void igp_dcm_snapshot_summary(struct igp_dcm *dcm, struct json_object *snapshot);

/* Adds "interfaces", with the interface of that name, or with all of them if `name` is NULL. */
void igp_dcm_snapshot_interfaces(struct igp_dcm *dcm, struct json_object *snapshot,
				 const char *name);

/*
 * These add "routes". The first lists the routes that are offloaded or damped, and the second lists
 * one prefix's routes in every algorithm, with their paths.
 */
void igp_dcm_snapshot_offloads(struct igp_dcm *dcm, struct json_object *snapshot);
void igp_dcm_snapshot_prefix(struct igp_dcm *dcm, struct json_object *snapshot,
			     const struct prefix *prefix);

/* The first adds "events", oldest first. The second adds the members of one event to `to`. */
void igp_dcm_snapshot_history(struct igp_dcm *dcm, struct json_object *snapshot);
void igp_dcm_snapshot_event(const struct igp_dcm *dcm, struct json_object *to,
			    const struct dcm_event *event);

/* Turns a name such as "load-percent" into a key such as "loadPercent". Returns `key`. */
#define IGP_DCM_KEY_SIZE 64
const char *igp_dcm_snapshot_key(char key[IGP_DCM_KEY_SIZE], const char *name);

#endif /* IGP_DCM_REPORT_SNAPSHOT_H */
