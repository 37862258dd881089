// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Northbound callbacks for the groupings of frr-dcm.yang.
 *
 * No leaf acts by itself. Once a transaction is done, the apply_finish callback of the `dcm`
 * container reads the whole container and hands it over, so the order of lines cannot matter.
 */
#ifndef IGP_DCM_CONFIG_NB_H
#define IGP_DCM_CONFIG_NB_H

#include <zebra.h>

#include "northbound.h"

#include "igp_dcm/config/model.h"
#include "igp_dcm/core/settings.h"

/* These read an instance's `dcm` container: all of it, or only its `offload` lines. */
void igp_dcm_nb_read(const struct lyd_node *dnode, struct igp_dcm_settings *settings);
void igp_dcm_nb_read_offloads(const struct lyd_node *dnode, struct dcm_config *config);

int igp_dcm_nb_validate(struct nb_cb_pre_validate_args *args);
int igp_dcm_nb_interface_validate(struct nb_cb_pre_validate_args *args);
void igp_dcm_nb_interface_apply(struct nb_cb_apply_finish_args *args);

/* FRR requires these callbacks of every node. They do nothing. */
int igp_dcm_nb_create(struct nb_cb_create_args *args);
int igp_dcm_nb_modify(struct nb_cb_modify_args *args);
int igp_dcm_nb_destroy(struct nb_cb_destroy_args *args);

/* clang-format off */
#define IGP_DCM_NB_MANDATORY(path) \
	{ .xpath = path, .cbs = { .modify = igp_dcm_nb_modify } }
#define IGP_DCM_NB_OPTIONAL(path) \
	{ .xpath = path, .cbs = { .modify = igp_dcm_nb_modify, .destroy = igp_dcm_nb_destroy } }
#define IGP_DCM_NB_PRESENCE(path) \
	{ .xpath = path, .cbs = { .create = igp_dcm_nb_create, .destroy = igp_dcm_nb_destroy } }

/*
 * The entries for an interface's `dcm` container at `base` and for all that it holds. For an
 * instance's container, the IGP writes the container's own entry, and model.h has
 * IGP_DCM_NB_INSTANCE_NODES(base) for the rest. Both macros end in a comma.
 */
#define IGP_DCM_NB_INTERFACE_CONFIG(base, show) \
	{ .xpath = base, .cbs = { .pre_validate = igp_dcm_nb_interface_validate, \
				  .apply_finish = igp_dcm_nb_interface_apply, \
				  .cli_show = show } }, \
	IGP_DCM_NB_INTERFACE_NODES(base)
/* clang-format on */

#endif /* IGP_DCM_CONFIG_NB_H */
