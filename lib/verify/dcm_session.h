// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The verifier's state, which only this folder may see.
 *
 * A session probes one tunnel over one path. It exists from the moment that a strategy wants to use
 * that detour. It has one flow of probes for each first hop, or several if the path forks further on.
 * Each flow has addresses of its own, so that the flows hash onto different branches.
 *
 * Prefixes with labels of their own have separate sessions, even on one path. The MTU is the same
 * for all of them, so one session leads, and only that one sends full-size probes.
 */
#ifndef DCM_SESSION_H
#define DCM_SESSION_H

#include "lib/verify/dcm_verify.h"

enum dcm_session_state {
	DCM_SESSION_PENDING,
	DCM_SESSION_VERIFIED,
	DCM_SESSION_UNANSWERED, /* neither its probes nor their references return */
	DCM_SESSION_LOCATING,	/* it has failed, and shorter probes are finding out where */
	DCM_SESSION_FAILED,
	DCM_SESSION_DORMANT, /* it sends no probes, and only remembers its failures */
};

enum dcm_probe_kind {
	DCM_PROBE_SMALL,
	DCM_PROBE_FULL,
	DCM_PROBE_SMALL_REFERENCE,
	DCM_PROBE_FULL_REFERENCE,
	DCM_PROBE_PART, /* plus N: a probe over only the first N hops of an explicit path */
};

/*
 * A run is one probe and its retries, until one returns or we give up. A run ends in silence if the
 * references are lost too, so that it proves nothing.
 */
struct dcm_probe_flow {
	uint64_t next_ms;
	uint64_t full_ms; /* when it last began a run with a full-size probe */
	uint32_t variant; /* chooses its addresses */
	uint8_t silences; /* the runs in a row that have ended in silence */
	bool passed;	  /* a full-size probe has returned, or a small one if there is a leader */
	bool settled;	  /* some addresses did not return, so it keeps to those that do */
	bool alerted;	  /* a path that shares a link is losing its full-size probes */

	/* The present run. */
	uint64_t asked_ms; /* when its first probe was sent, or DCM_NEVER if there is no run */
	uint64_t sent_ms;  /* when its latest probe was sent */
	uint8_t tries;
	uint8_t references; /* how many have returned during it */
	bool full;	    /* its first probe was full-size */
	bool small_returned;
};

struct dcm_failure {
	bool too_big; /* small probes do return */
	uint16_t flow;
	uint8_t hops_passed; /* the length of the longest partial probe that has returned */
	uint8_t tries;	     /* rounds of partial probes; later, whole probes that have returned */
	uint32_t culprit;    /* an index into the path's links, or DCM_NO_INDEX */
	uint64_t next_ms;
	uint64_t until_ms; /* the detour is not used before this, even if it delivers again */
};

struct dcm_session {
	uint64_t key;	   /* changes with the path, and with its labels or SIDs */
	uint64_t path_key; /* changes with the path alone */
	uint64_t leader;   /* the key of the session that sends full-size probes for it, or 0 */
	enum dcm_session_state state;

	struct dcm_route_key route; /* one of the routes that have this detour */
	uint64_t destination;
	uint64_t exit_key;	  /* the key of its struct dcm_exit_record */
	struct dcm_target target; /* without its segments, which belong to a graph */
	struct dcm_path path;	  /* for an explicit target, the links are in order */
	uint64_t signature;	  /* of its tunnel */
	uint32_t overhead;
	uint32_t full_bytes;
	uint64_t narrowest_bps;
	bool covered;	   /* another session's routine full-size probes cross all of its links */
	bool idle;	   /* its first links are nearly empty, so it carries next to nothing */
	bool size_unknown; /* small probes return, but full-size ones do not, by any path */

	bool wanted; /* a strategy has asked about it since the last sweep */
	uint64_t wanted_ms;
	uint32_t round_trip_ms;
	struct dcm_probe_flow *flows;
	uint16_t flow_count;

	uint32_t failures; /* those that came after it had been verified */
	struct dcm_failure failure;
};

/* What is known of the probes that turn back at one router, or at the end of one prefix's label. */
struct dcm_exit_record {
	uint64_t key;
	uint64_t returned_ms; /* when one last returned, or DCM_NEVER */
	uint64_t filtered_ms; /* when they last seemed to be filtered, or DCM_NEVER */
	bool full_returned;
};

/* The answer of dcm_verify_route() that a destination's routes share. */
struct dcm_shared_check {
	uint64_t pass; /* in which it was found */
	enum dcm_reason reason;
	struct dcm_tunnel_check check;
};

struct dcm_verifier {
	const struct dcm_config *config;
	struct dcm_host_ref host;
	const struct dcm_ports *ports;
	const struct dcm_topology *topologies;
	const struct dcm_table *table;
	struct dcm_history *history;

	uint64_t pass; /* the number of the present pass, or 0 if none is under way */
	uint64_t passes;
	struct dcm_extension shared_checks; /* with each destination */

	uint64_t secret; /* goes into each session's key, so that a stranger cannot forge a probe */
	struct dcm_session *sessions; /* sorted by key */
	size_t session_count;
	struct dcm_exit_record *exits;
	size_t exit_count;
	uint64_t faults_located;

	uint64_t now_ms;  /* of the latest sweep */
	uint64_t next_ms; /* when a probe is next due, or DCM_NEVER */
	uint64_t news_ms; /* when the engine must act on a session's new state, or DCM_NEVER */

	/* The budget: see dcm_verify_flows.c. */
	size_t turn;		   /* the session with which the next tick begins */
	uint64_t interval_ms;	   /* between the routine probes of one flow */
	uint64_t full_interval_ms; /* between its full-size ones */
	uint64_t unplanned_ms;	   /* when a full-size probe was last sent out of turn */
	double debt_bits;	   /* what has been sent beyond the budget */
	uint64_t settled_ms;	   /* when that debt was last reduced */
};

/* dcm_session.c */

/* The last step of dcm_verify_tunnel(): what the probes say about a tunnel that the IGP has. */
enum dcm_reason dcm_session_consult(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				    const struct dcm_target *target, const struct dcm_path *path,
				    const struct dcm_tunnel *tunnel,
				    struct dcm_tunnel_check *check);

struct dcm_session *dcm_session_find(const struct dcm_verifier *verifier, uint64_t key);
struct dcm_exit_record *dcm_session_exit(const struct dcm_verifier *verifier,
					 const struct dcm_session *session);

/* Returns NONE unless the session has failed. */
enum dcm_reason dcm_session_failure(const struct dcm_session *session);

/* The link at which a session's probes are lost, or DCM_NO_INDEX. */
uint32_t dcm_session_culprit(const struct dcm_session *session);

/* How many of the links of `a` are also links of `b`, which may be in another topology. */
uint32_t dcm_session_common_links(const struct dcm_verifier *verifier, const struct dcm_session *a,
				  const struct dcm_session *b);

/* Has all of a session's flows prove themselves from the start. */
void dcm_session_restart(struct dcm_verifier *verifier, struct dcm_session *session);

/* dcm_verify_probe.c */

void dcm_session_send(const struct dcm_verifier *verifier, const struct dcm_session *session,
		      uint16_t flow, unsigned int kind, uint64_t now_ms);

/* Whether the IGP still has the tunnel that a session was made for. If not, no probe can be sent. */
bool dcm_session_has_tunnel(const struct dcm_verifier *verifier, const struct dcm_session *session);

/* The first `hops` hops of a session's explicit path, or all of them if it has no more. */
struct dcm_explicit_path dcm_session_path(const struct dcm_verifier *verifier,
					  const struct dcm_session *session, unsigned int hops);

#endif /* DCM_SESSION_H */
