// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/operator/commands.h"

#include "igp_dcm/operator/operator.h"
#include "igp_dcm/report/report.h"

struct words {
	int count;
	struct cmd_token **tokens;
};

/* Returns what was typed for the word with that $name in the syntax, or NULL. */
static const char *word(const struct words *words, const char *name)
{
	for (int i = 0; i < words->count; i++) {
		const struct cmd_token *token = words->tokens[i];

		if (token->varname && strmatch(token->varname, name))
			return token->type == WORD_TKN ? token->text : token->arg;
	}
	return NULL;
}

static enum igp_dcm_view view_of(const struct words *words)
{
	if (word(words, "interfaces"))
		return IGP_DCM_VIEW_INTERFACES;
	if (word(words, "network"))
		return IGP_DCM_VIEW_PREFIX;
	if (word(words, "offload"))
		return IGP_DCM_VIEW_OFFLOADS;
	if (word(words, "rebalance"))
		return IGP_DCM_VIEW_REBALANCE;
	return word(words, "history") ? IGP_DCM_VIEW_HISTORY : IGP_DCM_VIEW_SUMMARY;
}

int igp_dcm_command(const struct cmd_element *self, struct vty *vty, int argc,
		    struct cmd_token *argv[])
{
	const struct words words = { argc, argv };
	const char *network = word(&words, "network");
	struct prefix prefix = { 0 };
	const struct igp_dcm_query query = {
		.view = view_of(&words),
		.vrf_name = word(&words, "vrf_name"),
		.ifname = word(&words, "ifname"),
		.prefix = network ? &prefix : NULL,
		.json = word(&words, "json") != NULL,
	};

	if (network && !str2prefix(network, &prefix)) {
		vty_out(vty, "%% %s is not a prefix\n", network);
		return CMD_WARNING;
	}
	apply_mask(&prefix);

	if (word(&words, "show"))
		return igp_dcm_show(vty, &query);
	if (word(&words, "damping"))
		return igp_dcm_clear_damping(vty, query.vrf_name, query.prefix);
	if (word(&words, "pause") || word(&words, "resume"))
		return igp_dcm_pause(vty, query.vrf_name, query.ifname, !word(&words, "resume"));
	if (word(&words, "debug")) {
		DEBUG_MODE_SET(&igp_dcm_debug, DEBUG_NODE2MODE(vty->node), !word(&words, "no"));
		return CMD_SUCCESS;
	}
	return igp_dcm_clear(vty, query.vrf_name,
			     word(&words, "counters") ? dcm_engine_clear_counters
						      : dcm_engine_clear_history);
}
