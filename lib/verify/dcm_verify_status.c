// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the sessions have to tell an operator.
 */
#include "lib/verify/dcm_session.h"

void dcm_verify_intervals(const struct dcm_verifier *verifier, uint64_t *interval_ms,
			  uint64_t *full_interval_ms)
{
	bool probing = verifier->next_ms != DCM_NEVER;

	*interval_ms = probing ? verifier->interval_ms : 0;
	*full_interval_ms = probing ? verifier->full_interval_ms : 0;
}

static bool is_filtered(const struct dcm_verifier *verifier, const struct dcm_session *session)
{
	if (session->state == DCM_SESSION_VERIFIED)
		return session->size_unknown;
	return session->state == DCM_SESSION_UNANSWERED &&
	       dcm_session_exit(verifier, session)->filtered_ms != DCM_NEVER;
}

/* Several sessions can fail on one path, and several can be filtered at one exit. */
static bool is_repeated(const struct dcm_verifier *verifier, const struct dcm_session *session)
{
	bool failed = dcm_session_failure(session);

	for (const struct dcm_session *other = verifier->sessions; other < session; other++) {
		if (failed && dcm_session_failure(other) && other->path_key == session->path_key)
			return true;
		if (!failed && is_filtered(verifier, other) &&
		    other->target.exit == session->target.exit)
			return true;
	}
	return false;
}

void dcm_verify_problems(const struct dcm_verifier *verifier,
			 void (*visit)(const void *arg, const struct dcm_probe_problem *problem),
			 const void *arg)
{
	DCM_EACH (verifier->sessions, verifier->session_count, session) {
		const struct dcm_path *path = &session->path;
		const struct dcm_probe_problem problem = {
			.failure = dcm_session_failure(session),
			.topology = session->target.topology,
			.exit = session->target.exit,
			.path = path,
			.port = path->hops[session->failure.flow % path->hop_count].port,
			.culprit = dcm_session_culprit(session),
			.full_bytes = session->full_bytes,
			.only_full_size = session->size_unknown,
		};

		if ((problem.failure || is_filtered(verifier, session)) &&
		    !is_repeated(verifier, session))
			visit(arg, &problem);
	}
}
