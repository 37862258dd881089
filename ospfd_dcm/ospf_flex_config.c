// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_flex_config.h"

#include "northbound_cli.h"

#include "ospfd_dcm/ospf_flex.h"
#include "ospfd_dcm/ospf_flex_advertise.h"
#include "ospfd_dcm/ospf_flex_state.h"

#include "ospfd_dcm/ospf_flex_config_clippy.c"

#define SID_XPATH	OSPF_DCM_XPATH "/prefix-sid[prefix='%s'][algorithm='%ld']"
#define FLEX_ALGO_XPATH OSPF_DCM_XPATH "/flex-algo[algorithm='%ld']"

/* The keyword of each kind of rule, which is also its leaf-list. */
static const char *const rule_names[OSPF_FLEX_RULE_KINDS] = {
	[OSPF_FLEX_EXCLUDE_ANY] = "exclude-any",
	[OSPF_FLEX_INCLUDE_ANY] = "include-any",
	[OSPF_FLEX_INCLUDE_ALL] = "include-all",
};

static struct cmd_node flex_algo_node = {
	.name = "ospf flex-algo",
	.node = OSPF_FLEX_NODE,
	.parent_node = OSPF_NODE,
	.prompt = "%s(config-router-flex-algo)# ",
};

bool ospf_flex_cli_is_default(struct vty *vty)
{
	const struct ospf *ospf = VTY_GET_CONTEXT(ospf);

	if (ospf && !ospf->instance && ospf == ospf_lookup_by_vrf_id(VRF_DEFAULT))
		return true;
	vty_out(vty, "%% This needs segment routing, which only the default 'router ospf' has\n");
	return false;
}

static int read_sid(const struct lyd_node *dnode, void *arg)
{
	struct ospf_flex_config *config = arg;
	struct ospf_flex_sid sid = {
		.algorithm = yang_dnode_get_uint8(dnode, "algorithm"),
		.index = yang_dnode_get_uint32(dnode, "index"),
	};
	struct prefix prefix;

	yang_dnode_get_prefix(&prefix, dnode, "prefix");
	sid.address = ntohl(prefix.u.prefix4.s_addr);
	sid.length = prefix.prefixlen;
	if (sid.length == IPV4_MAX_BITLEN && !yang_dnode_exists(dnode, "n-flag-clear"))
		sid.prefix_flags = OSPF_FLEX_PREFIX_NODE;
	if (yang_dnode_exists(dnode, "last-hop"))
		sid.flags = yang_dnode_get_enum(dnode, "last-hop");
	darr_push_mt(config->sids, sid, MTYPE_OSPF_FLEX);
	return YANG_ITER_CONTINUE;
}

static int read_algorithm(const struct lyd_node *dnode, void *arg)
{
	uint8_t algorithm = yang_dnode_get_uint8(dnode, "algorithm");
	struct ospf_flex_config *config = arg;
	const struct lyd_node *child;

	config->algorithm_count++;
	dcm_algorithm_add(&config->algorithms, algorithm);
	if (yang_dnode_exists(dnode, "sr-mpls"))
		dcm_algorithm_add(&config->sr_mpls, algorithm);
	if (yang_dnode_exists(dnode, "advertise-definition"))
		dcm_algorithm_add(&config->advertised, algorithm);
	config->priorities[algorithm] = yang_dnode_exists(dnode, "priority")
						? yang_dnode_get_uint8(dnode, "priority")
						: OSPF_FLEX_DEFAULT_PRIORITY;

	LY_LIST_FOR (lyd_child(dnode), child) {
		for (size_t kind = 0; kind < OSPF_FLEX_RULE_KINDS; kind++) {
			struct ospf_flex_rule rule = { algorithm, (enum ospf_flex_rule_kind)kind };

			if (!strmatch(LYD_NAME(child), rule_names[kind]))
				continue;
			strlcpy(rule.affinity, lyd_get_value(child), sizeof(rule.affinity));
			darr_push_mt(config->rules, rule, MTYPE_OSPF_FLEX);
		}
	}
	return YANG_ITER_CONTINUE;
}

void ospf_flex_nb_apply(struct ospf *ospf, const struct lyd_node *dnode)
{
	struct ospf_flex_config config = { 0 };

	yang_dnode_iterate(read_sid, &config, dnode, "prefix-sid");
	yang_dnode_iterate(read_algorithm, &config, dnode, "flex-algo");
	ospf_flex_configure(ospf, &config);
}

void ospf_flex_cli_show_sid(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " segment-routing prefix %s algorithm %s index %s",
		yang_dnode_get_string(dnode, "prefix"), yang_dnode_get_string(dnode, "algorithm"),
		yang_dnode_get_string(dnode, "index"));
	if (yang_dnode_exists(dnode, "last-hop"))
		vty_out(vty, " %s", yang_dnode_get_string(dnode, "last-hop"));
	vty_out(vty, "%s\n", yang_dnode_exists(dnode, "n-flag-clear") ? " n-flag-clear" : "");
}

static int show_affinity(const struct lyd_node *dnode, void *vty)
{
	vty_out(vty, " %s", lyd_get_value(dnode));
	return YANG_ITER_CONTINUE;
}

void ospf_flex_cli_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " flex-algo %s\n", yang_dnode_get_string(dnode, "algorithm"));
	if (yang_dnode_exists(dnode, "advertise-definition"))
		vty_out(vty, "  advertise-definition\n");
	if (yang_dnode_exists(dnode, "sr-mpls"))
		vty_out(vty, "  dataplane sr-mpls\n");
	if (yang_dnode_exists(dnode, "priority"))
		vty_out(vty, "  priority %s\n", yang_dnode_get_string(dnode, "priority"));
	for (size_t kind = 0; kind < OSPF_FLEX_RULE_KINDS; kind++) {
		if (!yang_dnode_exists(dnode, rule_names[kind]))
			continue;
		vty_out(vty, "  affinity %s", rule_names[kind]);
		yang_dnode_iterate(show_affinity, vty, dnode, "%s", rule_names[kind]);
		vty_out(vty, "\n");
	}
	vty_out(vty, " exit\n");
}

/*
 * Whether a SID may have this index. If not, this tells the operator why. A clash with another
 * router's SID shows up only later, as a conflict among the routes.
 */
static bool index_is_free(struct vty *vty, const struct prefix *prefix, long algorithm, long index)
{
	const struct ospf_sr_db *sr = ospf_sr_db_get();
	const struct sr_prefix *base;
	struct listnode *node;

	if (index >= sr->srgb.size) {
		vty_out(vty, "%% Index %ld must be lower than the size of the SRGB, %u\n", index,
			sr->srgb.size);
		return false;
	}
	for (ALL_LIST_ELEMENTS_RO(sr->self ? sr->self->ext_prefix : NULL, node, base)) {
		if (base->sid != index)
			continue;
		vty_out(vty, "%% Index %ld is already used by %pFX\n", index, &base->prefv4);
		return false;
	}
	for (size_t i = 0; i < darr_len(ospf_flex.config.sids); i++) {
		const struct ospf_flex_sid *sid = &ospf_flex.config.sids[i];
		struct prefix other;

		ospf_flex_sid_prefix(sid, &other);
		if (sid->index != index ||
		    (sid->algorithm == algorithm && prefix_same(&other, prefix)))
			continue;
		vty_out(vty, "%% Index %ld is already used by %pFX in algorithm %u\n", index,
			&other, sid->algorithm);
		return false;
	}
	return true;
}

static int apply_to_sid(struct vty *vty, const struct prefix *prefix, long algorithm)
{
	char text[PREFIX_STRLEN];

	return nb_cli_apply_changes(vty, SID_XPATH, prefix2str(prefix, text, sizeof(text)),
				    algorithm);
}

static int set_leaf(struct vty *vty, const char *leaf, bool on, const char *value)
{
	enum nb_operation operation = value ? NB_OP_MODIFY : NB_OP_CREATE;

	nb_cli_enqueue_change(vty, leaf, on ? operation : NB_OP_DESTROY, on ? value : NULL);
	return nb_cli_apply_changes(vty, NULL);
}

/* clang-format off */
#define SID_STR \
	SR_STR \
	"Prefix SID\n" \
	"IPv4 Prefix as A.B.C.D/M\n" \
	"Algorithm that the SID belongs to\n" \
	"Flex-Algo number\n" \
	"SID is index for this prefix in decimal (0-65535)\n" \
	"Index value inside SRGB (lower_bound < index < upper_bound)\n" \
	"Don't request Penultimate Hop Popping (PHP)\n" \
	"Upstream neighbor must replace prefix-sid with explicit null label\n" \
	"Not a node SID\n"

/* Not DEFPY_YANG, so that earlier lines are committed before the index is checked against them. */
DEFPY(ospf_flex_prefix_sid, ospf_flex_prefix_sid_cmd,
      "segment-routing prefix A.B.C.D/M$given algorithm (128-255)$algorithm index (0-65535)$number [<no-php-flag|explicit-null>$last_hop] [n-flag-clear$not_node]",
      SID_STR)
{
	struct prefix prefix;

	prefix_copy(&prefix, given);
	apply_mask(&prefix);
	if (!ospf_flex_cli_is_default(vty) || !index_is_free(vty, &prefix, algorithm, number))
		return CMD_WARNING_CONFIG_FAILED;
	if (ospf_flex_shares_prefix(&prefix))
		vty_out(vty, "%% Warning: unpatched ospfd discards %pFX, with its SID in algorithm 0. If the area has any, use a second loopback address\n",
			&prefix);

	nb_cli_enqueue_change(vty, ".", NB_OP_CREATE, NULL);
	nb_cli_enqueue_change(vty, "./index", NB_OP_MODIFY, number_str);
	nb_cli_enqueue_change(vty, "./last-hop", last_hop ? NB_OP_MODIFY : NB_OP_DESTROY, last_hop);
	nb_cli_enqueue_change(vty, "./n-flag-clear", not_node ? NB_OP_CREATE : NB_OP_DESTROY, NULL);
	return apply_to_sid(vty, &prefix, algorithm);
}

DEFPY_YANG(no_ospf_flex_prefix_sid, no_ospf_flex_prefix_sid_cmd,
	   "no segment-routing prefix A.B.C.D/M$given algorithm (128-255)$algorithm [index (0-65535) [<no-php-flag|explicit-null>] [n-flag-clear]]",
	   NO_STR
	   SID_STR)
{
	struct prefix prefix;

	prefix_copy(&prefix, given);
	apply_mask(&prefix);
	if (!ospf_flex_cli_is_default(vty))
		return CMD_WARNING_CONFIG_FAILED;
	nb_cli_enqueue_change(vty, ".", NB_OP_DESTROY, NULL);
	return apply_to_sid(vty, &prefix, algorithm);
}

DEFPY_YANG_NOSH(ospf_flex_enter, ospf_flex_enter_cmd,
		"flex-algo (128-255)$algorithm",
		OSPF_FLEX_STR)
{
	char xpath[XPATH_MAXLEN];
	int ret;

	if (!ospf_flex_cli_is_default(vty))
		return CMD_WARNING_CONFIG_FAILED;
	snprintf(xpath, sizeof(xpath), FLEX_ALGO_XPATH, algorithm);
	nb_cli_enqueue_change(vty, ".", NB_OP_CREATE, NULL);
	ret = nb_cli_apply_changes(vty, "%s", xpath);
	if (ret == CMD_SUCCESS)
		VTY_PUSH_XPATH(OSPF_FLEX_NODE, xpath);
	return ret;
}

DEFPY_YANG(no_ospf_flex, no_ospf_flex_cmd,
	   "no flex-algo (128-255)$algorithm",
	   NO_STR
	   OSPF_FLEX_STR)
{
	if (!ospf_flex_cli_is_default(vty))
		return CMD_WARNING_CONFIG_FAILED;
	nb_cli_enqueue_change(vty, ".", NB_OP_DESTROY, NULL);
	return nb_cli_apply_changes(vty, FLEX_ALGO_XPATH, algorithm);
}

DEFPY_YANG(ospf_flex_advertise, ospf_flex_advertise_cmd,
	   "[no] advertise-definition",
	   NO_STR
	   "Offer this definition to the area\n")
{
	return set_leaf(vty, "./advertise-definition", !no, NULL);
}

DEFPY_YANG(ospf_flex_dataplane, ospf_flex_dataplane_cmd,
	   "[no] dataplane sr-mpls",
	   NO_STR
	   "Take part in the algorithm\n"
	   "With Segment Routing over MPLS\n")
{
	return set_leaf(vty, "./sr-mpls", !no, NULL);
}

DEFPY_YANG(ospf_flex_priority, ospf_flex_priority_cmd,
	   "[no] priority ![(0-255)$priority]",
	   NO_STR
	   "Priority of this definition in the election\n"
	   "The highest wins (default 128)\n")
{
	return set_leaf(vty, "./priority", !no, priority_str);
}

DEFPY_YANG(ospf_flex_affinity, ospf_flex_affinity_cmd,
	   "[no] affinity <exclude-any|include-any|include-all>$rule AFFINITY_MAP...",
	   NO_STR
	   "Choose links by their affinities\n"
	   "Leave out a link that has any of them\n"
	   "Use a link only if it has one of them\n"
	   "Use a link only if it has them all\n"
	   "Names of affinity-maps\n")
{
	int first = no ? 3 : 2;
	int ret = CMD_SUCCESS;

	for (int i = first; i < argc; i++) {
		if (strlen(argv[i]->arg) <= AFFINITY_NAME_SIZE && !strchr(argv[i]->arg, '\''))
			continue;
		vty_out(vty, "%% An affinity's name has at most %d bytes, and no apostrophe\n",
			AFFINITY_NAME_SIZE);
		return CMD_WARNING_CONFIG_FAILED;
	}
	/* One at a time, since a command can only queue a few changes. */
	for (int i = first; i < argc && ret == CMD_SUCCESS; i++) {
		vty->num_cfg_changes = 0;
		nb_cli_enqueue_change(vty, ".", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
		ret = nb_cli_apply_changes(vty, "./%s[.='%s']", rule, argv[i]->arg);
	}
	return ret;
}
/* clang-format on */

/* A module's node has no constant in FRR's enum. */
/* NOLINTBEGIN(clang-analyzer-optin.core.EnumCastOutOfRange) */
void ospf_flex_cli_init(void)
{
	install_node(&flex_algo_node);
	install_default(OSPF_FLEX_NODE);

	install_element(OSPF_NODE, &ospf_flex_prefix_sid_cmd);
	install_element(OSPF_NODE, &no_ospf_flex_prefix_sid_cmd);
	install_element(OSPF_NODE, &ospf_flex_enter_cmd);
	install_element(OSPF_NODE, &no_ospf_flex_cmd);
	install_element(OSPF_FLEX_NODE, &ospf_flex_advertise_cmd);
	install_element(OSPF_FLEX_NODE, &ospf_flex_dataplane_cmd);
	install_element(OSPF_FLEX_NODE, &ospf_flex_priority_cmd);
	install_element(OSPF_FLEX_NODE, &ospf_flex_affinity_cmd);
}
/* NOLINTEND(clang-analyzer-optin.core.EnumCastOutOfRange) */
