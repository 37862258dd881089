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
	const char *keyword; /* an optional one that the line must have, such as "no", or NULL */
};

/* A line that matches a rule, and has not been run. */
struct dcm_hold_command {
	struct vty *vty;
	const struct dcm_hold_rule *rule;
	struct list *tokens;
};

struct dcm_hold_client {
	/* The daemon's own table, which must have SIGINT and SIGTERM. */
	struct frr_signal_t *signals;

	/* It ends with a rule that has no definition. */
	const struct dcm_hold_rule *rules;

	/*
	 * Starts to withdraw, for a command or, with NULL, for a stop. False lets the request pass.
	 * After true, call dcm_hold_release() from a later event.
	 */
	bool (*withdraw)(const struct dcm_hold_command *command);
};

void dcm_hold_init(struct event_loop *loop, const struct dcm_hold_client *client);

/* Runs the commands that are held, and then stops the daemon if that was asked for. */
void dcm_hold_release(void);
bool dcm_hold_is_holding(void);

/* The word that was typed for the first such token of the definition, as in "WORD", or NULL. */
const char *dcm_hold_argument(const struct dcm_hold_command *command, const char *token);

#endif
