// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Proof that a detour delivers, before it takes traffic and while it carries some.
 *
 * The IGP cannot show that a remote router lacks a label, or that a link has a small MTU. So this
 * router sends a probe to itself through the detour, as LSP Self-Ping (RFC 7746) does. A probe can
 * also be lost on its way back, so a detour is blamed only while a reference probe, which goes to
 * the same exit by the primary path, does return.
 *
 * A session is one detour that is being probed. It exists from the moment that a strategy wants to
 * use the detour. It has a flow for each first hop, or several if the path forks further on. Each
 * flow has addresses of its own, so the flows hash onto different branches. Prefixes with labels of
 * their own have separate sessions on one path. One of those leads, and sends the full-size probes.
 *
 *   dcm_verify.c        the sessions, and what they mean for the strategies
 *   dcm_verify_flows.c  when probes are sent, and what their loss proves
 *   dcm_verify_probe.c  the way that each probe takes
 */
#ifndef DCM_VERIFY_H
#define DCM_VERIFY_H

#include "lib/dcm_private.h"

enum dcm_session_state {
	DCM_SESSION_PENDING,
	DCM_SESSION_VERIFIED,
	DCM_SESSION_UNANSWERED, /* neither its probes nor their references return */
	DCM_SESSION_LOCATING,	/* it has failed, and shorter probes are finding out where */
	DCM_SESSION_FAILED,
	DCM_SESSION_DORMANT, /* it is not probed, and only remembers its failures */
};

struct dcm_probe_flow {
	uint64_t next_ms;
	uint64_t full_ms; /* when its last full-size probe began a run */
	uint32_t variant; /* of the addresses */
	uint8_t silences; /* runs of probes in a row of which not even a reference returned */
	bool passed; /* a full-size probe has returned, or a small one if the session has a leader */
	bool settled; /* it has met addresses that do not return, and keeps to those that do */
	bool alerted; /* a path that shares a link is losing its full-size probes */

	/* The run of probes that have not returned. */
	uint64_t asked_ms; /* when the first was sent, or DCM_NEVER */
	uint64_t sent_ms;  /* and the latest */
	uint8_t tries;
	uint8_t references; /* that have returned meanwhile */
	bool full;	    /* the first was full-size */
	bool small_returned;
};

struct dcm_failure {
	bool too_big; /* small probes do return */
	uint16_t flow;
	uint8_t hops_passed; /* how far a shorter probe has come */
	uint8_t tries;	     /* of those probes; later, probes of the whole detour that returned */
	uint32_t culprit;    /* a place in the path's links, or DCM_NO_INDEX */
	uint64_t next_ms;
	uint64_t until_ms; /* it is not used before this, even if it delivers again */
};

struct dcm_session {
	uint64_t key;	   /* changes with the path, and with its labels or SIDs */
	uint64_t path_key; /* of the path alone */
	uint64_t leader;   /* the key of the session that sends full-size probes for it, or 0 */
	enum dcm_session_state state;

	struct dcm_route_key route; /* one that has this detour */
	uint64_t destination;
	uint64_t exit_key;	  /* where its probes turn back: see struct dcm_exit_record */
	struct dcm_target target; /* without its segments, which belong to a graph */
	struct dcm_path path;	  /* the links of an explicit target are in order */
	uint64_t signature;	  /* of its tunnel */
	uint32_t overhead;
	uint32_t full_bytes;
	uint64_t narrowest_bps;
	bool covered;	   /* the routine full-size probes of another session cross all its links */
	bool idle;	   /* its first links are nearly empty, so it carries next to nothing */
	bool size_unknown; /* small probes return, and full-size ones by no path */

	bool wanted; /* since the last review */
	uint64_t wanted_ms;
	uint32_t round_trip_ms;
	struct dcm_probe_flow *flows;
	uint16_t flow_count;

	uint32_t failures; /* after it had been verified */
	struct dcm_failure failure;
};

/* What is known of the probes that turn back at one router, or at the end of one prefix's label. */
struct dcm_exit_record {
	uint64_t key;
	uint64_t returned_ms; /* or DCM_NEVER */
	uint64_t filtered_ms; /* when they last seemed to be filtered, or DCM_NEVER */
	bool full_returned;
};

struct dcm_verifier {
	uint64_t secret; /* a part of each key, so that a stranger cannot forge a probe */
	struct dcm_session *sessions; /* by key */
	size_t session_count;
	struct dcm_exit_record *exits;
	size_t exit_count;

	uint64_t now_ms;  /* of the latest review */
	uint64_t next_ms; /* when a probe is next due, or DCM_NEVER */
	uint64_t news_ms; /* when the engine must act on a session's new state, or DCM_NEVER */

	/* The budget: see dcm_verify_flows.c. */
	size_t turn;		   /* the session with which the next tick begins */
	uint64_t interval_ms;	   /* between the routine probes of one flow */
	uint64_t full_interval_ms; /* and between its full-size ones */
	uint64_t unplanned_ms;	   /* when a first or an alerted full-size probe was last sent */
	uint64_t settled_ms;	   /* when `debt_bits` was last paid off in part */
	double debt_bits;	   /* sent beyond the budget */
};

/* dcm_verify.c. NULL when out of memory. */
struct dcm_verifier *dcm_verify_new(uint64_t seed);
void dcm_verify_free(struct dcm_verifier *verifier);

/*
 * Why a route's tunnel over `path` must carry nothing. If it must only take nothing more for now,
 * that goes into `fit`. Within a pass over the routes, this starts the session or keeps it going.
 */
enum dcm_reason dcm_verify_tunnel(const struct dcm_engine *engine, const struct dcm_entry *entry,
				  const struct dcm_target *target, const struct dcm_path *path,
				  const struct dcm_tunnel *tunnel, struct dcm_tunnel_check *check);

/* Call after a pass over all offloads. Ends the sessions that nothing needs any more. */
void dcm_verify_sweep(struct dcm_engine *engine, uint64_t now_ms);

/* After a topology's graph was replaced. */
void dcm_verify_remap(struct dcm_engine *engine, uint8_t topology, const struct dcm_graph *old);

/* Lifts the holds on detours that have failed, and forgets which exits filter probes. */
void dcm_verify_forgive(struct dcm_engine *engine);

/* Why an explicit path, or any detour of a destination, has failed. */
enum dcm_reason dcm_verify_path(const struct dcm_engine *engine, uint8_t topology,
				const struct dcm_explicit_path *path);
enum dcm_reason dcm_verify_destination(const struct dcm_engine *engine, uint64_t destination);

/* The link at which a session's probes are lost, or DCM_NO_INDEX. */
uint32_t dcm_session_culprit(const struct dcm_session *session);

/* NONE unless the session has failed. */
enum dcm_reason dcm_session_failure(const struct dcm_session *session);

/* How many of the links of `a` are also links of `b`, which may be of another topology. */
uint32_t dcm_session_common_links(const struct dcm_engine *engine, const struct dcm_session *a,
				  const struct dcm_session *b);

struct dcm_session *dcm_session_find(const struct dcm_verifier *verifier, uint64_t key);
struct dcm_exit_record *dcm_session_exit(const struct dcm_verifier *verifier,
					 const struct dcm_session *session);

/* Has all of a session's flows prove themselves from the start. */
void dcm_session_restart(struct dcm_verifier *verifier, struct dcm_session *session);

/* dcm_verify_flows.c: sends the probes that are due. Returns whether a review is due. */
bool dcm_verify_tick(struct dcm_engine *engine, uint64_t now_ms);

/* dcm_verify_probe.c */
enum dcm_probe_kind {
	DCM_PROBE_SMALL,
	DCM_PROBE_FULL,
	DCM_PROBE_SMALL_REFERENCE,
	DCM_PROBE_FULL_REFERENCE,
	DCM_PROBE_PART, /* plus N: a probe over only the first N hops of an explicit path */
};

void dcm_verify_send(const struct dcm_engine *engine, const struct dcm_session *session,
		     uint16_t flow, unsigned int kind, uint64_t now_ms);

/* Whether the IGP still has the tunnel that a session was made for. If not, no probe can be sent. */
bool dcm_session_has_tunnel(const struct dcm_engine *engine, const struct dcm_session *session);

/* The first `hops` hops of an explicit path, or all of them if it has no more. */
struct dcm_explicit_path dcm_session_path(const struct dcm_engine *engine,
					  const struct dcm_session *session, unsigned int hops);

#endif /* DCM_VERIFY_H */
