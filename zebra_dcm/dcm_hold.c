// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A stop is held by taking the place of the daemon's signal handlers. A command is held in the way
 * that FRR holds one for mgmtd: the session gets no answer, and is not read, until it is resumed.
 */
#include "zebra_dcm/dcm_hold.h"

#include "command_match.h"
#include "frrstr.h"
#include "hook.h"
#include "libfrr.h"
#include "linklist.h"
#include "typesafe.h"
#include "vty.h"

DEFINE_MTYPE_STATIC(LIB, DCM_HELD, "DCM held command");

/* libfrr exports this, but declares it in no header. A nonzero return skips the command. */
DECLARE_HOOK(cmd_execute, (struct vty * vty, const char *cmd_in, char **cmd_out),
	     (vty, cmd_in, cmd_out));

PREDECL_LIST(lines);

struct line {
	struct lines_item item;
	struct vty *vty;
	char *text;
};

DECLARE_LIST(lines, struct line, item);

static struct {
	struct event_loop *loop;
	const struct dcm_hold_client *client;
	void (*on_sigint)(void);
	void (*on_sigterm)(void);
	int signal; /* the signal that is being held, or 0 */
	struct lines_head lines;
	bool releasing;
	struct event *t_limit;
} hold;

static struct frr_signal_t *find_signal(int number)
{
	struct frr_signal_t *entry = hold.client->signals;

	while (entry->signal != number)
		entry++;
	return entry;
}

static void stop_daemon(int number)
{
	find_signal(SIGINT)->handler = hold.on_sigint;
	find_signal(SIGTERM)->handler = hold.on_sigterm;
	(void)raise(number);
}

static void free_line(struct line *line)
{
	XFREE(MTYPE_DCM_HELD, line->text);
	XFREE(MTYPE_DCM_HELD, line);
}

static void run_line(const struct line *line)
{
	struct vty *vty = line->vty;
	int result;

	/* FRR quotes a command from this buffer when it commits several of them as a group. */
	strlcpy(vty->buf, line->text, (size_t)vty->max);
	result = cmd_execute(vty, line->text, NULL, 0);
	vty->buf[0] = '\0';
	vty_mgmt_resume_response(vty, result);
}

void dcm_hold_release(void)
{
	struct line *line;

	if (hold.releasing)
		return;
	event_cancel(&hold.t_limit);
	hold.releasing = true;
	while ((line = lines_pop(&hold.lines))) {
		run_line(line);
		free_line(line);
	}
	hold.releasing = false;
	if (hold.signal)
		stop_daemon(hold.signal);
	hold.signal = 0;
}

bool dcm_hold_is_holding(void)
{
	return hold.t_limit != NULL;
}

static void on_limit(struct event *event)
{
	zlog_warn("DCM: going ahead, though this router may not have left all detours");
	dcm_hold_release();
}

static void start_limit(void)
{
	event_add_timer_msec(hold.loop, on_limit, NULL, DCM_HOLD_LIMIT_MS, &hold.t_limit);
}

static void hold_signal(int number)
{
	if (hold.client->withdraw(NULL) || dcm_hold_is_holding()) {
		hold.signal = number;
		start_limit();
	} else {
		stop_daemon(number);
	}
}

static void on_sigint(void)
{
	hold_signal(SIGINT);
}

static void on_sigterm(void)
{
	hold_signal(SIGTERM);
}

static const struct dcm_hold_rule *find_rule(const struct dcm_hold_command *command,
					     enum node_type node, const struct cmd_element *element)
{
	for (const struct dcm_hold_rule *rule = hold.client->rules; rule->definition; rule++)
		if (rule->node == node && frrstr_startswith(element->string, rule->definition) &&
		    (!rule->keyword || dcm_hold_argument(command, rule->keyword)))
			return rule;
	return NULL;
}

/* As in FRR, a line that the session's node does not know is tried in the nodes above it. */
static void match(vector words, struct dcm_hold_command *command)
{
	for (enum node_type type = command->vty->node;; type = node_parent(type)) {
		struct cmd_node *node = vector_slot(cmdvec, type);
		const struct cmd_element *element = NULL;
		enum matcher_rv result;

		cmd_finalize_node(node);
		result = command_match(node->cmdgraph, words, &command->tokens, &element);
		if (result == MATCHER_OK)
			command->rule = find_rule(command, type, element);
		if (result != MATCHER_NO_MATCH || type <= CONFIG_NODE)
			return;
		if (command->tokens)
			list_delete(&command->tokens);
	}
}

/* A cheap test that spares most lines of a long configuration from being parsed twice. */
static bool may_match(vector words)
{
	const char *first = words && vector_active(words) ? vector_slot(words, 0) : NULL;

	for (const struct dcm_hold_rule *rule = hold.client->rules; first && rule->definition;
	     rule++)
		if (frrstr_startswith(rule->definition + (rule->definition[0] == '['), first))
			return true;
	return false;
}

static bool needs_holding(struct vty *vty, const char *text)
{
	struct dcm_hold_command command = { .vty = vty };
	vector words = cmd_make_strvec(text);
	bool needed;

	if (may_match(words))
		match(words, &command);
	needed = command.rule && hold.client->withdraw(&command);
	if (command.tokens)
		list_delete(&command.tokens);
	if (words)
		cmd_free_strvec(words);
	return needed;
}

/* Only a vtysh session can be resumed. */
static int on_command(struct vty *vty, const char *text, char **replacement)
{
	struct line *line;

	if (hold.releasing || vty->type != VTY_SHELL_SERV || !vty->config ||
	    !needs_holding(vty, text))
		return 0;

	line = XCALLOC(MTYPE_DCM_HELD, sizeof(*line));
	line->vty = vty;
	line->text = XSTRDUP(MTYPE_DCM_HELD, text);
	lines_add_tail(&hold.lines, line);
	vty->mgmt_req_pending_cmd = "DCM";
	start_limit();
	return 1;
}

const char *dcm_hold_argument(const struct dcm_hold_command *command, const char *token)
{
	const struct cmd_token *each;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(command->tokens, node, each))
		if (strmatch(each->text, token))
			return each->arg;
	return NULL;
}

void dcm_hold_init(struct event_loop *loop, const struct dcm_hold_client *client)
{
	hold.loop = loop;
	hold.client = client;
	lines_init(&hold.lines);
	hold.on_sigint = find_signal(SIGINT)->handler;
	hold.on_sigterm = find_signal(SIGTERM)->handler;
	find_signal(SIGINT)->handler = on_sigint;
	find_signal(SIGTERM)->handler = on_sigterm;
	hook_register(cmd_execute, on_command);
}
