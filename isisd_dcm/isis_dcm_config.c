// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_config.h"

#include "igp_dcm/config/cli.h"
#include "igp_dcm/config/nb.h"
#include "isisd_dcm/isis_dcm.h"

#define CONTAINER	"frr-isisd-dcm:dcm"
#define INSTANCE_XPATH	"/frr-isisd:isis/instance/" CONTAINER
#define INTERFACE_XPATH "/frr-interface:lib/interface/" CONTAINER

#define ISIS_DCM_STR "IS-IS routing protocol\n" IGP_DCM_STR

static void instance_apply(struct nb_cb_apply_finish_args *args)
{
	struct isis_area *area = nb_running_get_entry(args->dnode, NULL, false);
	struct igp_dcm_settings settings;

	igp_dcm_nb_read(args->dnode, &settings);
	if (area && !isis_dcm_configure(area, &settings))
		snprintf(args->errmsg, args->errmsg_len, "%% DCM did not start: out of memory");
}

static int instance_destroy(struct nb_cb_destroy_args *args)
{
	struct isis_area *area;

	if (args->event != NB_EV_APPLY)
		return NB_OK;
	area = nb_running_get_entry(args->dnode, NULL, false);
	if (area)
		isis_dcm_unconfigure(area);
	return NB_OK;
}

static void interface_show(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	igp_dcm_cli_show_lines(vty, dnode, " isis dcm ");
}

static int isis_dcm_interface_line(const struct cmd_element *self, struct vty *vty, int argc,
				   struct cmd_token *argv[])
{
	return igp_dcm_cli_interface(vty, CONTAINER, argc, argv);
}

/* clang-format off */
const struct frr_yang_module_info frr_isisd_dcm_info = {
	.name = "frr-isisd-dcm",
	.nodes = {
		{
			.xpath = INSTANCE_XPATH,
			.cbs = {
				.create = igp_dcm_nb_create,
				.destroy = instance_destroy,
				.pre_validate = igp_dcm_nb_validate,
				.apply_finish = instance_apply,
				.cli_show = igp_dcm_cli_show,
				.cli_show_end = igp_dcm_cli_show_end,
			},
		},
		IGP_DCM_NB_INSTANCE_NODES(INSTANCE_XPATH)
		IGP_DCM_NB_INTERFACE_CONFIG(INTERFACE_XPATH, interface_show)
		{ .xpath = NULL },
	},
};

DEFUN_YANG_NOSH(isis_dcm_enter, isis_dcm_enter_cmd,
		"dcm",
		IGP_DCM_STR)
{
	return igp_dcm_cli_enter(vty, CONTAINER);
}

DEFUN_YANG(no_isis_dcm, no_isis_dcm_cmd,
	   "no dcm",
	   NO_STR
	   IGP_DCM_STR)
{
	return igp_dcm_cli_remove(vty, CONTAINER);
}

IGP_DCM_LINE(isis_dcm_interface_line, isis_dcm_capacity,
	     "isis dcm capacity", ISIS_DCM_STR IGP_DCM_CAPACITY_STR,
	     IGP_DCM_CAPACITY_VALUE, IGP_DCM_CAPACITY_VALUE_STR)

IGP_DCM_LINE(isis_dcm_interface_line, isis_dcm_thresholds,
	     "isis dcm thresholds", ISIS_DCM_STR IGP_DCM_THRESHOLDS_STR,
	     IGP_DCM_THRESHOLDS_OPTIONS, IGP_DCM_THRESHOLDS_OPTIONS_STR)

ALIAS_YANG(isis_dcm_interface_line, isis_dcm_no_offload_cmd,
	   "[no] isis dcm no-offload",
	   NO_STR
	   ISIS_DCM_STR
	   IGP_DCM_NO_OFFLOAD_STR)

ALIAS_YANG(isis_dcm_interface_line, isis_dcm_no_detour_cmd,
	   "[no] isis dcm no-detour",
	   NO_STR
	   ISIS_DCM_STR
	   IGP_DCM_NO_DETOUR_STR)
/* clang-format on */

void isis_dcm_cli_init(void)
{
	igp_dcm_cli_init(ISIS_NODE);
	install_element(ISIS_NODE, &isis_dcm_enter_cmd);
	install_element(ISIS_NODE, &no_isis_dcm_cmd);

	IGP_DCM_INSTALL_LINE(INTERFACE_NODE, isis_dcm_capacity);
	IGP_DCM_INSTALL_LINE(INTERFACE_NODE, isis_dcm_thresholds);
	install_element(INTERFACE_NODE, &isis_dcm_no_offload_cmd);
	install_element(INTERFACE_NODE, &isis_dcm_no_detour_cmd);
}
