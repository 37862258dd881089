// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A snapshot is an instance's state as a json-c tree. The text, the JSON, the
 * YANG state, the log and the metrics are all rendered from one, so they cannot
 * disagree. A value that is unknown has no key. docs/monitoring.md lists the keys.
 */
#ifndef IGP_DCM_REPORT_SNAPSHOT_H
#define IGP_DCM_REPORT_SNAPSHOT_H

#include "igp_dcm/report/words.h"

/* The caller frees it. It holds "protocol", "vrf" and "name"; the calls below add to it. */
struct json_object *igp_dcm_snapshot_new(const struct igp_dcm *dcm);

/* The settings in force, totals, counters and the doctor's findings. */
void igp_dcm_snapshot_summary(struct igp_dcm *dcm, struct json_object *snapshot);

/* "interfaces": the one of that name, or all with NULL. */
void igp_dcm_snapshot_interfaces(struct igp_dcm *dcm, struct json_object *snapshot,
				 const char *name);

/* "routes": those that are offloaded or damped, or those of one prefix with their paths. */
void igp_dcm_snapshot_offloads(struct igp_dcm *dcm, struct json_object *snapshot);
void igp_dcm_snapshot_prefix(struct igp_dcm *dcm, struct json_object *snapshot,
			     const struct prefix *prefix);

/* "events", oldest first; and the members of one event, added to `to`. */
void igp_dcm_snapshot_history(struct igp_dcm *dcm, struct json_object *snapshot);
void igp_dcm_snapshot_event(const struct igp_dcm *dcm, struct json_object *to,
			    const struct dcm_event *event);

/* The key for a kebab-case name of the engine or the YANG model. Returns `key`. */
#define IGP_DCM_KEY_SIZE 64
const char *igp_dcm_snapshot_key(char key[IGP_DCM_KEY_SIZE], const char *name);

#endif /* IGP_DCM_REPORT_SNAPSHOT_H */
