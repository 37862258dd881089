// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Holds back a request to stop the daemon, or a command that takes labels or SIDs away, until the
 * router has withdrawn from other routers' detours. zebra's module and the IGP modules all link it.
 *
 * The daemon keeps running meanwhile. Only the vtysh session that sent the command waits.
 */
#ifndef ZEBRA_DCM_DCM_HOLD_H
#define ZEBRA_DCM_DCM_HOLD_H

#include <zebra.h>

#include "command.h"
#include "frrevent.h"
#include "sigevent.h"

/* Nothing is held for longer than this. */
#define DCM_HOLD_LIMIT_MS 8000

/* A command to hold, by its node and the start of its definition, such as "no flex-algo". */
struct dcm_hold_rule {
	enum node_type node;
	const char *definition;
	/* an optional keyword that the line must have, such as "no", or NULL */
	const char *keyword;
};

/* A line that matches a rule, and has not been run. */
struct dcm_hold_command {
	struct vty *vty;
	const struct dcm_hold_rule *rule;
	struct list *tokens;
};

struct dcm_hold_client {
	/* The daemon's own table of signal handlers, which must have SIGINT and SIGTERM. */
	struct frr_signal_t *signals;

	/* The commands to hold. The list ends with a rule that has no definition. */
	const struct dcm_hold_rule *rules;

	/*
	 * Starts to withdraw the router, for a command or, if `command` is NULL, for a stop. If it
	 * returns false, the request goes ahead. If it returns true, the client must call
	 * dcm_hold_release() from a later event.
	 */
	bool (*withdraw)(const struct dcm_hold_command *command);
};

void dcm_hold_init(struct event_loop *loop, const struct dcm_hold_client *client);

/* Runs the commands that are held, and then stops the daemon if that was asked for. */
void dcm_hold_release(void);
bool dcm_hold_is_holding(void);

/* Returns what was typed for the command's first token called `token`, such as "WORD", or NULL. */
const char *dcm_hold_argument(const struct dcm_hold_command *command, const char *token);

#endif
