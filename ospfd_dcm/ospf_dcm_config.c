// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_dcm_config.h"

#include "northbound_cli.h"

#include "igp_dcm/config/cli.h"
#include "igp_dcm/config/nb.h"
#include "ospfd_dcm/ospf_dcm.h"
#include "ospfd_dcm/ospf_flex.h"
#include "ospfd_dcm/ospf_flex_config.h"

#define CONTAINER	"frr-ospfd-dcm:dcm"
#define INSTANCE_XPATH	OSPF_DCM_XPATH "/dcm"
#define INTERFACE_XPATH "/frr-interface:lib/interface/" CONTAINER
#define SID_XPATH	OSPF_DCM_XPATH "/prefix-sid"
#define FLEX_ALGO_XPATH OSPF_DCM_XPATH "/flex-algo"

#define OSPF_DCM_STR IP_STR "OSPF interface commands\n" IGP_DCM_STR

static int ospf_validate(struct nb_cb_pre_validate_args *args)
{
	if (ospf_lookup_by_vrf_id(VRF_DEFAULT))
		return NB_OK;
	snprintf(args->errmsg, args->errmsg_len, "configure 'router ospf' first");
	return NB_ERR_VALIDATION;
}

static int dcm_validate(struct nb_cb_pre_validate_args *args)
{
	struct igp_dcm_settings settings;

	igp_dcm_nb_read(args->dnode, &settings);
	if (!dcm_config_uses_srv6(&settings.engine))
		return igp_dcm_nb_validate(args);
	snprintf(args->errmsg, args->errmsg_len,
		 "dataplane srv6 needs IS-IS: OSPFv2 has no SRv6, and ospf6d no segment routing");
	return NB_ERR_VALIDATION;
}

static void ospf_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *dnode = yang_dnode_get(args->dnode, "dcm");
	struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
	struct igp_dcm_settings settings;

	if (!ospf)
		return;
	ospf_flex_nb_apply(ospf, args->dnode);
	if (!dnode) {
		ospf_dcm_unconfigure();
		return;
	}
	igp_dcm_nb_read(dnode, &settings);
	if (!ospf_dcm_configure(ospf, &settings))
		snprintf(args->errmsg, args->errmsg_len, "%% DCM did not start: out of memory");
}

static int ospf_destroy(struct nb_cb_destroy_args *args)
{
	static const struct ospf_flex_config nothing;

	if (args->event == NB_EV_APPLY && ospf_flex.ospf) {
		ospf_dcm_unconfigure();
		ospf_flex_configure(ospf_flex.ospf, &nothing);
	}
	return NB_OK;
}

static void interface_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	igp_dcm_cli_show_lines(vty, dnode, " ip ospf dcm ");
}

static int on_config_write(struct vty *vty, struct ospf *ospf)
{
	const struct lyd_node *dnode = yang_dnode_get(running_config->dnode, OSPF_DCM_XPATH);

	if (dnode && ospf == ospf_flex.ospf)
		nb_cli_show_dnode_cmds(vty, dnode, false);
	return 0;
}

static int on_interface_config_write(struct vty *vty, struct interface *ifp)
{
	bool netns = vrf_is_backend_netns();
	const struct lyd_node *dnode = yang_dnode_getf(
		running_config->dnode, "/frr-interface:lib/interface[name='%s%s%s']/" CONTAINER,
		netns ? ifp->vrf->name : "", netns ? ":" : "", ifp->name);

	if (dnode)
		nb_cli_show_dnode_cmds(vty, dnode, false);
	return 0;
}

/* `no router ospf` must delete our configuration too, since it is written under that node. */
static int on_ospf_finish(struct ospf *ospf)
{
	const struct nb_context context = { .client = NB_CLIENT_CLI };
	char error[IGP_DCM_ERROR_SIZE] = "";
	struct nb_config *candidate;
	struct lyd_node *dnode;

	if (ospf != ospf_flex.ospf)
		return 0;
	ospf_dcm_unconfigure();
	ospf_flex_stop();

	candidate = nb_config_dup(running_config);
	dnode = yang_dnode_get(candidate->dnode, OSPF_DCM_XPATH);
	if (dnode) {
		if (dnode == candidate->dnode)
			candidate->dnode = dnode->next;
		lyd_free_tree(dnode);
		if (nb_candidate_commit(context, candidate, false, NULL, NULL, error,
					sizeof(error)))
			zlog_warn("DCM: its configuration will return with 'router ospf': %s",
				  error);
	}
	nb_config_free(candidate);
	return 0;
}

static int ospf_dcm_interface_line(const struct cmd_element *self, struct vty *vty, int argc,
				   struct cmd_token *argv[])
{
	return igp_dcm_cli_interface(vty, CONTAINER, argc, argv);
}

/* clang-format off */
const struct frr_yang_module_info frr_ospfd_dcm_info = {
	.name = "frr-ospfd-dcm",
	.nodes = {
		{
			.xpath = OSPF_DCM_XPATH,
			.cbs = {
				.create = igp_dcm_nb_create,
				.destroy = ospf_destroy,
				.pre_validate = ospf_validate,
				.apply_finish = ospf_apply,
			},
		},
		{
			.xpath = SID_XPATH,
			.cbs = {
				.create = igp_dcm_nb_create,
				.destroy = igp_dcm_nb_destroy,
				.cli_show = ospf_flex_cli_show_sid,
			},
		},
		IGP_DCM_NB_MANDATORY(SID_XPATH "/index"),
		IGP_DCM_NB_OPTIONAL(SID_XPATH "/last-hop"),
		IGP_DCM_NB_PRESENCE(SID_XPATH "/n-flag-clear"),
		{
			.xpath = FLEX_ALGO_XPATH,
			.cbs = {
				.create = igp_dcm_nb_create,
				.destroy = igp_dcm_nb_destroy,
				.cli_show = ospf_flex_cli_show,
			},
		},
		IGP_DCM_NB_PRESENCE(FLEX_ALGO_XPATH "/advertise-definition"),
		IGP_DCM_NB_PRESENCE(FLEX_ALGO_XPATH "/sr-mpls"),
		IGP_DCM_NB_OPTIONAL(FLEX_ALGO_XPATH "/priority"),
		IGP_DCM_NB_PRESENCE(FLEX_ALGO_XPATH "/exclude-any"),
		IGP_DCM_NB_PRESENCE(FLEX_ALGO_XPATH "/include-any"),
		IGP_DCM_NB_PRESENCE(FLEX_ALGO_XPATH "/include-all"),
		{
			.xpath = INSTANCE_XPATH,
			.cbs = {
				.create = igp_dcm_nb_create,
				.destroy = igp_dcm_nb_destroy,
				.pre_validate = dcm_validate,
				.cli_show = igp_dcm_cli_show,
				.cli_show_end = igp_dcm_cli_show_end,
			},
		},
		IGP_DCM_NB_INSTANCE_NODES(INSTANCE_XPATH)
		IGP_DCM_NB_INTERFACE_CONFIG(INTERFACE_XPATH, interface_show)
		{ .xpath = NULL },
	},
};

DEFUN_YANG_NOSH(ospf_dcm_enter, ospf_dcm_enter_cmd,
		"dcm",
		IGP_DCM_STR)
{
	if (!ospf_flex_cli_is_default(vty))
		return CMD_WARNING_CONFIG_FAILED;
	return igp_dcm_cli_enter(vty, INSTANCE_XPATH);
}

DEFUN_YANG(no_ospf_dcm, no_ospf_dcm_cmd,
	   "no dcm",
	   NO_STR
	   IGP_DCM_STR)
{
	if (!ospf_flex_cli_is_default(vty))
		return CMD_WARNING_CONFIG_FAILED;
	return igp_dcm_cli_remove(vty, INSTANCE_XPATH);
}

IGP_DCM_LINE(ospf_dcm_interface_line, ospf_dcm_capacity,
	     "ip ospf dcm capacity", OSPF_DCM_STR IGP_DCM_CAPACITY_STR,
	     IGP_DCM_CAPACITY_VALUE, IGP_DCM_CAPACITY_VALUE_STR)

IGP_DCM_LINE(ospf_dcm_interface_line, ospf_dcm_thresholds,
	     "ip ospf dcm thresholds", OSPF_DCM_STR IGP_DCM_THRESHOLDS_STR,
	     IGP_DCM_THRESHOLDS_OPTIONS, IGP_DCM_THRESHOLDS_OPTIONS_STR)

ALIAS_YANG(ospf_dcm_interface_line, ospf_dcm_no_offload_cmd,
	   "[no] ip ospf dcm no-offload",
	   NO_STR
	   OSPF_DCM_STR
	   IGP_DCM_NO_OFFLOAD_STR)

ALIAS_YANG(ospf_dcm_interface_line, ospf_dcm_no_detour_cmd,
	   "[no] ip ospf dcm no-detour",
	   NO_STR
	   OSPF_DCM_STR
	   IGP_DCM_NO_DETOUR_STR)
/* clang-format on */

void ospf_dcm_cli_init(void)
{
	igp_dcm_cli_init(OSPF_NODE);
	install_element(OSPF_NODE, &ospf_dcm_enter_cmd);
	install_element(OSPF_NODE, &no_ospf_dcm_cmd);

	IGP_DCM_INSTALL_LINE(INTERFACE_NODE, ospf_dcm_capacity);
	IGP_DCM_INSTALL_LINE(INTERFACE_NODE, ospf_dcm_thresholds);
	install_element(INTERFACE_NODE, &ospf_dcm_no_offload_cmd);
	install_element(INTERFACE_NODE, &ospf_dcm_no_detour_cmd);

	hook_register(ospf_config_write_hook, on_config_write);
	hook_register(ospf_if_config_write_hook, on_interface_config_write);
	hook_register(ospf_finish_hook, on_ospf_finish);
}
