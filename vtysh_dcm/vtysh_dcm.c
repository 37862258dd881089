// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * vtysh_dcm.so, which teaches vtysh the commands and nodes of the IGP modules.
 */
#include "vtysh_dcm/vtysh_dcm.h"

#include "module.h"

#include "igp_dcm/config/line.h"
#include "loader/dcm_host.h"
#include "ospfd_dcm/ospf_flex_config.h"

static struct cmd_node isis_dcm_node = {
	.name = "isis-dcm",
	.parent_node = ISIS_NODE,
	.prompt = "%s(config-router-dcm)# ",
};

static struct cmd_node ospf_dcm_node = {
	.name = "ospf-dcm",
	.parent_node = OSPF_NODE,
	.prompt = "%s(config-router-dcm)# ",
};

static struct cmd_node ospf_flex_algo_node = {
	.name = "ospf-flex-algo",
	.parent_node = OSPF_NODE,
	.prompt = "%s(config-router-flex-algo)# ",
};

DEFUNSH(VTYSH_ISISD, vtysh_isis_dcm, vtysh_isis_dcm_cmd,
	"dcm",
	IGP_DCM_STR)
{
	vty->node = (int)isis_dcm_node.node;
	return CMD_SUCCESS;
}

DEFUNSH(VTYSH_OSPFD, vtysh_ospf_dcm, vtysh_ospf_dcm_cmd,
	"dcm",
	IGP_DCM_STR)
{
	vty->node = (int)ospf_dcm_node.node;
	return CMD_SUCCESS;
}

DEFUNSH(VTYSH_OSPFD, vtysh_ospf_flex_algo, vtysh_ospf_flex_algo_cmd,
	"flex-algo (128-255)",
	OSPF_FLEX_STR)
{
	vty->node = (int)ospf_flex_algo_node.node;
	return CMD_SUCCESS;
}

static bool has_line(const struct vtysh_dcm_stub *stubs, const struct cmd_element *cmd)
{
	for (const struct vtysh_dcm_stub *stub = stubs; stub->cmd; stub++)
		if (stub->cmd == cmd)
			return stub->is_line;
	return false;
}

static bool is_line(const struct cmd_element *cmd)
{
	return has_line(isisd_dcm_stubs, cmd) || has_line(ospfd_dcm_stubs, cmd);
}

/* Returns where a keyword first stands in a command's syntax, or NULL. */
static const char *find_keyword(const char *syntax, const char *keyword)
{
	size_t length = strlen(keyword);
	const char *found = strstr(syntax, keyword);

	while (found && (found == syntax || !strchr("{| ", found[-1]) || found[length] != ' '))
		found = strstr(found + 1, keyword);
	return found;
}

/*
 * frr-reload compares the text of a file's lines, as `vtysh -m` writes them, with the running
 * configuration. So put options in the order that they have there, which is that of the syntax.
 */
static void sort_options(char *text, size_t size, const char *syntax,
			 const struct igp_dcm_line *line)
{
	struct cmd_token **args = line->args;
	size_t indent = strspn(text, " \t");

	snprintf(text + indent, size - indent, "%s%s%s", line->kind->keywords[0],
		 line->first_pair ? " " : "", line->first_pair ? args[0]->arg : "");
	for (const char *place = syntax + 1; *place; place++) {
		if (!strchr("{|", place[-1]))
			continue;
		for (int i = line->first_pair; i + 1 < line->count; i += 2) {
			size_t used = strlen(text);

			if (find_keyword(syntax, args[i]->text) == place)
				snprintf(text + used, size - used, " %s %s", args[i]->text,
					 args[i + 1]->arg);
		}
	}
	strlcat(text, "\n", size);
}

/* Rules that span lines are left to the daemon, which knows the other lines. */
static int check_line(struct vty *session, const struct cmd_element *cmd, int argc,
		      struct cmd_token **argv)
{
	char error[IGP_DCM_ERROR_SIZE];
	struct igp_dcm_line line;
	struct dcm_config config;

	if (!is_line(cmd) || !igp_dcm_line_split(&line, argc, argv))
		return 0;
	dcm_config_defaults(&config);
	snprintf(error, sizeof(error), "unknown, repeated or incomplete option of %s",
		 line.kind->keywords[0]);

	/* A hidden stub matches only lines that the daemon would refuse: see stubs.py. */
	if (igp_dcm_line_check(&line, &config, error, sizeof(error)) &&
	    !(cmd->attr & CMD_ATTR_HIDDEN)) {
		if (session->type != VTY_SHELL && !line.no && strchr(cmd->string, '{'))
			sort_options(session->buf, VTY_BUFSIZ, cmd->string, &line);
		return 0;
	}

	/*
	 * While a file is being read, the error goes to stderr, since stdout may be the marked
	 * file.
	 */
	if (session->type == VTY_SHELL)
		vty_out(session, "%% %s\n", error);
	else
		(void)fprintf(stderr, "%% %s, in: %.*s\n", error,
			      (int)strcspn(session->buf, "\r\n"), session->buf);
	return 1;
}

/* A daemon numbers its module's nodes from NODE_TYPE_MAX, in the order of `nodes`. */
static void install_stubs(const struct vtysh_dcm_stub *stubs, const struct cmd_node *const *nodes)
{
	for (const struct vtysh_dcm_stub *stub = stubs; stub->cmd; stub++) {
		int node = stub->node;

		if (node >= NODE_TYPE_MAX)
			node = (int)nodes[node - NODE_TYPE_MAX]->node;
		vtysh_plugin_install_element(node, stub->cmd, stub->replaces);
	}
}

static int plugin_init(void)
{
	if (!dcm_host_is_compatible())
		return 0;

	vtysh_plugin_install_node(&isis_dcm_node, VTYSH_ISISD);
	vtysh_plugin_install_element(ISIS_NODE, &vtysh_isis_dcm_cmd, false);
	install_stubs(isisd_dcm_stubs, (const struct cmd_node *[]){ &isis_dcm_node });

	vtysh_plugin_install_node(&ospf_dcm_node, VTYSH_OSPFD);
	vtysh_plugin_install_node(&ospf_flex_algo_node, VTYSH_OSPFD);
	vtysh_plugin_install_element(OSPF_NODE, &vtysh_ospf_dcm_cmd, false);
	vtysh_plugin_install_element(OSPF_NODE, &vtysh_ospf_flex_algo_cmd, false);
	install_stubs(ospfd_dcm_stubs,
		      (const struct cmd_node *[]){ &ospf_dcm_node, &ospf_flex_algo_node });

	hook_register(cmd_daemon_check, check_line);
	return 0;
}

FRR_MODULE_SETUP(.name = "vtysh_dcm",
		 .version = DCM_VERSION,
		 .description = "Commands of Distributed Congestion Mitigation",
		 .init = plugin_init);
