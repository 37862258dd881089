// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts the engine's reasons and events into an operator's words. All text enters a snapshot through
 * this file, which makes it safe to print.
 */
#ifndef IGP_DCM_REPORT_WORDS_H
#define IGP_DCM_REPORT_WORDS_H

#include "json.h"

#include "igp_dcm/core/instance.h"
#include "lib/dcm_status.h"

/* What the IGP's own configuration needs from the kernel. */
struct igp_dcm_needs {
	bool ipv4;
	bool ipv6;
	uint32_t highest_label;
};

/* How an IGP names things, and what only it can check. A daemon has one dialect. */
struct igp_dcm_dialect {
	const char *protocol;	       /* "isis" */
	const char *instance;	       /* "Area" */
	const char *command;	       /* "isis dcm", as it follows show or clear */
	const char *faster_timers_fix; /* advice on making the IGP react within seconds */

	/* Fills in `needs`, and adds the IGP's own findings with igp_dcm_finding_add(). */
	void (*examine)(const struct igp_dcm *dcm, struct igp_dcm_needs *needs,
			struct json_object *findings);

	/* Whether a router in the instance's database has this name or id. */
	bool (*knows_router)(const struct igp_dcm *dcm, const char *name);
};

extern const struct igp_dcm_dialect *igp_dcm_dialect;

/*
 * Adds a formatted string to an object, or to an array if `key` is NULL. A name
 * can hold any byte, so control characters and bytes that are not UTF-8 become
 * \xNN. The result is safe in JSON, YANG, a log and a terminal.
 */
void igp_dcm_add_text(struct json_object *to, const char *key, const char *format, ...)
	PRINTFRR(3, 4);
void igp_dcm_add_textv(struct json_object *to, const char *key, const char *format, va_list args)
	PRINTFRR(3, 0);

/* The string form of an object's member, or "" if it has none. */
const char *igp_dcm_text_of(struct json_object *object, const char *key);

/* Formats a rate such as "2.5 Gbit/s". Returns `buf`. */
#define IGP_DCM_RATE_SIZE 32
const char *igp_dcm_rate(char buf[IGP_DCM_RATE_SIZE], double bps);

/* What a reason is about. Leave unknown members at 0, and the sentence will use general words. */
struct igp_dcm_subject {
	const char *port_name;
	uint8_t ip_version;
	bool has_algorithm;
	uint8_t algorithm;
	uint8_t ofa;
	struct dcm_link_status link;
	uint64_t wait_ms;
};

/* Adds "reason" and "explanation", and "fix" where the operator can do something. */
void igp_dcm_add_reason(struct json_object *to, const struct igp_dcm *dcm, enum dcm_reason reason,
			const struct igp_dcm_subject *subject);

/* Adds "message": the event as a sentence. */
void igp_dcm_add_event_message(struct json_object *to, const struct igp_dcm *dcm,
			       const struct dcm_event *event);

#endif /* IGP_DCM_REPORT_WORDS_H */
