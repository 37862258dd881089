// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/config/cli.h"

#include "northbound_cli.h"

#include "igp_dcm/config/nb.h"

static struct cmd_node dcm_node = {
	.name = "dcm",
	.node = IGP_DCM_NODE,
	.prompt = "%s(config-router-dcm)# ",
};

static void enqueue_children(struct vty *vty, const struct igp_dcm_line *line, int first)
{
	char xpath[XPATH_MAXLEN];

	for (int i = first; i + 1 < line->count; i += 2) {
		snprintf(xpath, sizeof(xpath), "./%s", line->args[i]->text);
		nb_cli_enqueue_change(vty, xpath, NB_OP_MODIFY, igp_dcm_line_word(line, i + 1));
	}
}

/* A line replaces its whole node, so an option that it leaves out gets its default again. */
static int commit_line(struct vty *vty, const char *base, const struct igp_dcm_line *line)
{
	const struct igp_dcm_line_kind *kind = line->kind;
	const char *value = line->count ? igp_dcm_line_word(line, 0) : NULL;
	char predicate[DCM_NAME_SIZE + sizeof("[.='']")] = "";

	if (kind->shape == IGP_DCM_SHAPE_OFFLOAD)
		snprintf(predicate, sizeof(predicate), "[algorithm='%ld']",
			 strtol(line->args[1]->arg, NULL, 10));
	if (kind->shape == IGP_DCM_SHAPE_NAME_SET && value)
		snprintf(predicate, sizeof(predicate),
			 strchr(value, '"') ? "[.='%s']" : "[.=\"%s\"]", value);

	nb_cli_enqueue_change(vty, ".", NB_OP_DESTROY, NULL);
	if (!line->no && kind->shape == IGP_DCM_SHAPE_LEAF && value) {
		nb_cli_enqueue_change(vty, ".", NB_OP_MODIFY, value);
	} else if (!line->no) {
		nb_cli_enqueue_change(vty, ".", NB_OP_CREATE, NULL);
		if (kind->shape == IGP_DCM_SHAPE_VARIANT)
			nb_cli_enqueue_change(vty, "./type", NB_OP_MODIFY, value);
		enqueue_children(vty, line, *predicate ? 2 : line->first_pair);
	}
	return nb_cli_apply_changes(vty, "%s/%s%s", base, kind->node, predicate);
}

static bool set_has_room(struct vty *vty, const struct igp_dcm_line *line)
{
	const struct lyd_node *dcm = yang_dnode_get(vty->candidate_config->dnode, VTY_CURR_XPATH);
	const struct lyd_node *node;
	unsigned int others = 0;

	LY_LIST_FOR (lyd_child(dcm), node)
		others += strmatch(LYD_NAME(node), line->kind->node) &&
			  !strmatch(lyd_get_value(node), line->args[0]->arg);
	return others < IGP_DCM_MAX_AVOIDED;
}

/* We ask libyang first, because FRR would report a bad value and still return success. */
static bool name_is_valid(const char *base, const struct igp_dcm_line *line)
{
	char xpath[XPATH_MAXLEN * 2];
	const struct nb_node *leaf;
	const char *name = line->args[0]->arg;

	snprintf(xpath, sizeof(xpath), "%s/%s", base, line->kind->node);
	leaf = nb_node_find(xpath);
	return leaf && lyd_value_validate(NULL, leaf->snode, name, strlen(name), NULL, NULL,
					  NULL) == LY_SUCCESS;
}

/*
 * Checks a line, and then commits it. The northbound callbacks check the same rules, but too late.
 * A file's lines are committed in batches, so one bad line would make its whole batch fail, the
 * IGP's own lines included.
 */
static int apply_line(struct vty *vty, const char *base, struct dcm_config *config, int argc,
		      struct cmd_token **argv)
{
	char error[IGP_DCM_ERROR_SIZE];
	struct igp_dcm_line line;

	if (!igp_dcm_line_split(&line, argc, argv))
		return CMD_ERR_NO_MATCH;
	if (!igp_dcm_line_check(&line, config, error, sizeof(error))) {
		vty_out(vty, "%% %s\n", error);
		return CMD_WARNING_CONFIG_FAILED;
	}
	if (!line.no && line.kind->max_name_length && !name_is_valid(base, &line)) {
		vty_out(vty, "%% a name must be UTF-8 text without control characters\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	if (!line.no && line.kind->shape == IGP_DCM_SHAPE_NAME_SET && !set_has_room(vty, &line)) {
		vty_out(vty, "%% there can be at most %u lines of %s %s\n", IGP_DCM_MAX_AVOIDED,
			line.kind->keywords[0], line.kind->keywords[1]);
		return CMD_WARNING_CONFIG_FAILED;
	}
	return commit_line(vty, base, &line);
}

static int dcm_line(const struct cmd_element *self, struct vty *vty, int argc,
		    struct cmd_token *argv[])
{
	struct dcm_config config;
	const struct lyd_node *dnode = yang_dnode_get(vty->candidate_config->dnode, VTY_CURR_XPATH);

	if (!dnode) {
		vty_out(vty, "%% This dcm node has been deleted\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	/* Only offload lines can conflict with one another. */
	dcm_config_defaults(&config);
	igp_dcm_nb_read_offloads(dnode, &config);
	return apply_line(vty, VTY_CURR_XPATH, &config, argc, argv);
}

int igp_dcm_cli_interface(struct vty *vty, const char *container, int argc, struct cmd_token **argv)
{
	char base[XPATH_MAXLEN * 2];
	struct dcm_config config;

	dcm_config_defaults(&config);
	snprintf(base, sizeof(base), "%s/%s", VTY_CURR_XPATH, container);
	return apply_line(vty, base, &config, argc, argv);
}

int igp_dcm_cli_enter(struct vty *vty, const char *container)
{
	char xpath[XPATH_MAXLEN * 2];
	int ret;

	if (container[0] == '/')
		strlcpy(xpath, container, sizeof(xpath));
	else
		snprintf(xpath, sizeof(xpath), "%s/%s", VTY_CURR_XPATH, container);
	nb_cli_enqueue_change(vty, ".", NB_OP_CREATE, NULL);
	ret = nb_cli_apply_changes(vty, "%s", xpath);
	if (ret == CMD_SUCCESS)
		VTY_PUSH_XPATH(IGP_DCM_NODE, xpath);
	return ret;
}

int igp_dcm_cli_remove(struct vty *vty, const char *container)
{
	nb_cli_enqueue_change(vty, ".", NB_OP_DESTROY, NULL);
	return nb_cli_apply_changes(vty, "%s%s", container[0] == '/' ? "" : "./", container);
}

/* clang-format off */
#define AFFINITY_STR "Affinities by which routers signal the load of their links\n"
#define AFFINITY_MAP_STR "Name of an affinity-map\n"
#define PREFIX_FILTER_STR "Move only the prefixes that a list permits\n"
#define PREFIX_LIST_NAME_STR "Name of a prefix list\n"

IGP_DCM_LINE(dcm_line, dcm_congestion_affinity,
	     "affinity congestion",
	     AFFINITY_STR
	     "Marks a congested link, which the offloading algorithm must exclude\n",
	     "AFFINITY_MAP", AFFINITY_MAP_STR)

IGP_DCM_LINE(dcm_line, dcm_high_utilization_affinity,
	     "affinity high-utilization",
	     AFFINITY_STR
	     "Marks a link that takes no more offloaded traffic\n",
	     "AFFINITY_MAP", AFFINITY_MAP_STR)

IGP_DCM_LINE(dcm_line, dcm_offload,
	     "offload algorithm <0|(128-255)>",
	     "Move traffic off congested links\n"
	     "Algorithm whose traffic may move\n"
	     "Shortest paths\n"
	     "Flex-Algo number\n",
	     "via (128-255)",
	     "Offloading Flex-Algo (OFA), which carries the moved traffic\n"
	     "Flex-Algo number\n")

IGP_DCM_LINE(dcm_line, dcm_thresholds,
	     "thresholds", IGP_DCM_THRESHOLDS_STR,
	     IGP_DCM_THRESHOLDS_OPTIONS, IGP_DCM_THRESHOLDS_OPTIONS_STR)

IGP_DCM_LINE(dcm_line, dcm_smoothing,
	     "smoothing", "How samples are averaged\n",
	     IGP_DCM_SMOOTHING_OPTIONS, IGP_DCM_SMOOTHING_OPTIONS_STR)

IGP_DCM_LINE(dcm_line, dcm_damping,
	     "damping", "Suppress a prefix whose detour keeps changing\n",
	     IGP_DCM_DAMPING_OPTIONS, IGP_DCM_DAMPING_OPTIONS_STR)

#define DEFINE_NUMBER_LINE(...) IGP_DCM_LINE(dcm_line, __VA_ARGS__)
IGP_DCM_NUMBER_LINES(DEFINE_NUMBER_LINE)

IGP_DCM_LINE(dcm_line, dcm_ipv4_prefix_list,
	     "ip prefix-list", IP_STR PREFIX_FILTER_STR,
	     "PREFIXLIST4_NAME", PREFIX_LIST_NAME_STR)

IGP_DCM_LINE(dcm_line, dcm_ipv6_prefix_list,
	     "ipv6 prefix-list", IPV6_STR PREFIX_FILTER_STR,
	     "PREFIXLIST6_NAME", PREFIX_LIST_NAME_STR)

IGP_DCM_LINE(dcm_line, dcm_dataplane,
	     "dataplane", "What carries offloaded traffic\n",
	     "<sr-mpls|srv6>", "Segment Routing over MPLS (default)\nSegment Routing over IPv6\n")

IGP_DCM_LINE(dcm_line, dcm_verify,
	     "verify", "Probe each detour before it takes traffic, and while it carries some\n",
	     "<on|off>", "Use a detour only while its probes return (default)\nSend no probes\n")

/*
 * The macros named AFTER_X hold the numbers that follow the choice X in the model, each after a
 * "|". Options must first appear here in the order of the model, because vtysh sorts a line's
 * options by this syntax to match the running configuration.
 */
#define PATH_OPTIONS "paths <deviation|k-shortest|priced>" IGP_DCM_AFTER_PATHS_OPTIONS
#define PATH_OPTIONS_STR \
	"How explicit paths are found\n" \
	"The shortest through each other neighbour (default for local)\n" \
	"The shortest loop-free paths, bounded in hops\n" \
	"Deviation, and the cheapest when links are priced by load (default otherwise)\n" \
	IGP_DCM_AFTER_PATHS_OPTIONS_STR

IGP_DCM_LINE(dcm_line, dcm_strategy,
	     "strategy", "How detours and shares are chosen\n",
	     "<stepwise"
	     "|<local|proportional> [{" PATH_OPTIONS "}]"
	     "|optimal [{" PATH_OPTIONS "|objective <penalty|headroom>|traffic <measure|estimate>"
	     IGP_DCM_AFTER_TRAFFIC_OPTIONS "}]"
	     "|backup [{selection <random|no-elephants|maximum-fit|minimum-fit|maximum-fit-with-elephants>"
	     IGP_DCM_AFTER_SELECTION_OPTIONS IGP_DCM_TARGET_OPTIONS IGP_DCM_MAX_LABELS_OPTIONS "}]>",
	     "Move a step at a time onto the Offloading Flex-Algo (default)\n"
	     "Split over explicit paths by their capacity\n"
	     "Split over explicit paths by their advertised free bandwidth\n"
	     PATH_OPTIONS_STR
	     "Split over explicit paths by a linear program\n"
	     PATH_OPTIONS_STR
	     "What the linear program aims at\n"
	     "The least convex penalty over all links (default)\n"
	     "The most headroom on the worst link\n"
	     "How the traffic to each destination is learned\n"
	     "Count it, where that is possible (default)\n"
	     "Estimate it from a trial move\n"
	     IGP_DCM_AFTER_TRAFFIC_OPTIONS_STR
	     "Activate fast-reroute backups beside their primary\n"
	     "Which prefixes are moved\n"
	     "By lot, with no measurement\n"
	     "By lot, but none that is larger than the wanted change\n"
	     "The largest that are not larger than the wanted change\n"
	     "The smallest\n"
	     "Maximum fit, or one larger prefix if the others fall short (default)\n"
	     IGP_DCM_AFTER_SELECTION_OPTIONS_STR
	     IGP_DCM_TARGET_OPTIONS_STR
	     IGP_DCM_MAX_LABELS_OPTIONS_STR)

ALIAS_YANG(dcm_line, dcm_advertise_load_cmd,
	   "[no] advertise-load [{" IGP_DCM_ADVERTISE_LOAD_OPTIONS "}]",
	   NO_STR
	   "Advertise the load of each link\n"
	   IGP_DCM_ADVERTISE_LOAD_OPTIONS_STR)

ALIAS_YANG(dcm_line, dcm_ecmp_rebalance_cmd,
	   "[no] ecmp-rebalance [{" IGP_DCM_ECMP_REBALANCE_OPTIONS "}]",
	   NO_STR
	   "Move flows from a congested equal-cost next hop to the others\n"
	   IGP_DCM_ECMP_REBALANCE_OPTIONS_STR)

ALIAS_YANG(dcm_line, dcm_avoid_cmd,
	   "[no] avoid <router ROUTER|affinity AFFINITY_MAP>",
	   NO_STR
	   "What explicit paths must not cross\n"
	   "A router\n"
	   "Its host name, or its id in the IGP\n"
	   "Links with an affinity\n"
	   AFFINITY_MAP_STR)

ALIAS_YANG(dcm_line, dcm_dry_run_cmd,
	   "[no] dry-run",
	   NO_STR
	   "Signal as usual and report what would move, but change no route\n")
/* clang-format on */

void igp_dcm_cli_show_lines(struct vty *vty, const struct lyd_node *dnode, const char *prefix)
{
	const struct lyd_node *node;
	const struct lyd_node *child;

	LY_LIST_FOR (lyd_child(dnode), node) {
		const struct igp_dcm_line_kind *kind = igp_dcm_line_kind_find(LYD_NAME(node));

		/* What another model adds here has its own callback. */
		if (!kind)
			continue;
		vty_out(vty, "%s%s", prefix, kind->keywords[0]);
		if (kind->keywords[1])
			vty_out(vty, " %s", kind->keywords[1]);
		if ((node->schema->nodetype & LYD_NODE_TERM) && *lyd_get_value(node))
			vty_out(vty, " %s", lyd_get_value(node));
		LY_LIST_FOR (lyd_child(node), child) {
			if (kind->shape != IGP_DCM_SHAPE_VARIANT || child != lyd_child(node))
				vty_out(vty, " %s", LYD_NAME(child));
			vty_out(vty, " %s", lyd_get_value(child));
		}
		vty_out(vty, "\n");
	}
}

void igp_dcm_cli_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " dcm\n");
	igp_dcm_cli_show_lines(vty, dnode, "  ");
}

void igp_dcm_cli_show_end(struct vty *vty, const struct lyd_node *dnode)
{
	vty_out(vty, " exit\n");
}

static void complete_affinity_map(vector completions, struct cmd_token *token)
{
	const struct lyd_node *maps = yang_dnode_get(running_config->dnode,
						     "/frr-affinity-map:lib/affinity-maps");
	const struct lyd_node *map;

	LY_LIST_FOR (lyd_child(maps), map)
		vector_set(completions,
			   XSTRDUP(MTYPE_COMPLETION, yang_dnode_get_string(map, "name")));
}

static const struct cmd_variable_handler variable_handlers[] = {
	{ .tokenname = "AFFINITY_MAP", .completions = complete_affinity_map },
	{ .completions = NULL },
};

#define INSTALL_NUMBER_LINE(id, ...) IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, id);

void igp_dcm_cli_init(enum node_type parent)
{
	dcm_node.parent_node = parent;
	install_node(&dcm_node);
	install_default(IGP_DCM_NODE);
	cmd_variable_handler_register(variable_handlers);

	IGP_DCM_NUMBER_LINES(INSTALL_NUMBER_LINE);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_congestion_affinity);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_high_utilization_affinity);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_offload);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_thresholds);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_smoothing);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_damping);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_ipv4_prefix_list);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_ipv6_prefix_list);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_dataplane);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_verify);
	IGP_DCM_INSTALL_LINE(IGP_DCM_NODE, dcm_strategy);
	install_element(IGP_DCM_NODE, &dcm_advertise_load_cmd);
	install_element(IGP_DCM_NODE, &dcm_ecmp_rebalance_cmd);
	install_element(IGP_DCM_NODE, &dcm_avoid_cmd);
	install_element(IGP_DCM_NODE, &dcm_dry_run_cmd);
}
