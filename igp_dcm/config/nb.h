// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Northbound callbacks for the groupings of frr-dcm.yang.
 *
 * No leaf acts by itself. Once a transaction is done, the apply_finish callback of the `dcm`
 * container reads the whole container and hands it over, so the order of lines cannot matter.
 */
#ifndef IGP_DCM_CONFIG_NB_H
#define IGP_DCM_CONFIG_NB_H

#include "igp_dcm/core/instance.h"

#include "northbound.h"

/* `dnode` is an instance's `dcm` container. */
void igp_dcm_nb_read(const struct lyd_node *dnode, struct igp_dcm_settings *settings);
void igp_dcm_nb_read_offloads(const struct lyd_node *dnode, struct dcm_config *config);

int igp_dcm_nb_validate(struct nb_cb_pre_validate_args *args);
int igp_dcm_nb_interface_validate(struct nb_cb_pre_validate_args *args);
void igp_dcm_nb_interface_apply(struct nb_cb_apply_finish_args *args);

/* FRR demands these of every node. They do nothing. */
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

#define IGP_DCM_NB_THRESHOLDS(base) \
	IGP_DCM_NB_PRESENCE(base "/thresholds"), \
	IGP_DCM_NB_MANDATORY(base "/thresholds/congestion"), \
	IGP_DCM_NB_MANDATORY(base "/thresholds/non-congestion"), \
	IGP_DCM_NB_MANDATORY(base "/thresholds/high-utilization"), \
	IGP_DCM_NB_MANDATORY(base "/thresholds/restore"), \
	IGP_DCM_NB_MANDATORY(base "/thresholds/low-utilization")

/* The nodes of the two groupings, for an IGP's frr_yang_module_info. */
#define IGP_DCM_NB_INSTANCE_CONFIG(base) \
	IGP_DCM_NB_OPTIONAL(base "/congestion-affinity"), \
	IGP_DCM_NB_OPTIONAL(base "/high-utilization-affinity"), \
	IGP_DCM_NB_PRESENCE(base "/offload"), \
	IGP_DCM_NB_MANDATORY(base "/offload/via"), \
	IGP_DCM_NB_THRESHOLDS(base), \
	IGP_DCM_NB_OPTIONAL(base "/sample-interval"), \
	IGP_DCM_NB_PRESENCE(base "/smoothing"), \
	IGP_DCM_NB_MANDATORY(base "/smoothing/rising"), \
	IGP_DCM_NB_MANDATORY(base "/smoothing/falling"), \
	IGP_DCM_NB_MANDATORY(base "/smoothing/spike-samples"), \
	IGP_DCM_NB_OPTIONAL(base "/offload-interval"), \
	IGP_DCM_NB_OPTIONAL(base "/convergence-time"), \
	IGP_DCM_NB_OPTIONAL(base "/payload-mtu"), \
	IGP_DCM_NB_OPTIONAL(base "/step"), \
	IGP_DCM_NB_OPTIONAL(base "/max-offload"), \
	IGP_DCM_NB_PRESENCE(base "/damping"), \
	IGP_DCM_NB_MANDATORY(base "/damping/changes"), \
	IGP_DCM_NB_MANDATORY(base "/damping/window"), \
	IGP_DCM_NB_MANDATORY(base "/damping/hold"), \
	IGP_DCM_NB_MANDATORY(base "/damping/max-hold"), \
	IGP_DCM_NB_OPTIONAL(base "/ipv4-prefix-list"), \
	IGP_DCM_NB_OPTIONAL(base "/ipv6-prefix-list"), \
	IGP_DCM_NB_PRESENCE(base "/dry-run"), \
	IGP_DCM_NB_OPTIONAL(base "/dataplane"), \
	IGP_DCM_NB_OPTIONAL(base "/verify"), \
	IGP_DCM_NB_PRESENCE(base "/strategy"), \
	IGP_DCM_NB_MANDATORY(base "/strategy/type"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/paths"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/count"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/extra-hops"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/max-labels"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/target"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/compute"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/steer"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/objective"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/traffic"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/time-limit"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/selection"), \
	IGP_DCM_NB_OPTIONAL(base "/strategy/samples"), \
	IGP_DCM_NB_PRESENCE(base "/advertise-load"), \
	IGP_DCM_NB_OPTIONAL(base "/advertise-load/interval"), \
	IGP_DCM_NB_OPTIONAL(base "/advertise-load/change"), \
	IGP_DCM_NB_OPTIONAL(base "/advertise-load/large-change"), \
	IGP_DCM_NB_OPTIONAL(base "/advertise-load/application-bit"), \
	IGP_DCM_NB_PRESENCE(base "/ecmp-rebalance"), \
	IGP_DCM_NB_OPTIONAL(base "/ecmp-rebalance/assessment-interval"), \
	IGP_DCM_NB_OPTIONAL(base "/ecmp-rebalance/max-rate"), \
	IGP_DCM_NB_OPTIONAL(base "/ecmp-rebalance/queue-size"), \
	IGP_DCM_NB_OPTIONAL(base "/ecmp-rebalance/drift-after"), \
	IGP_DCM_NB_PRESENCE(base "/avoid-router"), \
	IGP_DCM_NB_PRESENCE(base "/avoid-affinity")

#define IGP_DCM_NB_INTERFACE_CONFIG(base, show) \
	{ .xpath = base, .cbs = { .pre_validate = igp_dcm_nb_interface_validate, \
				  .apply_finish = igp_dcm_nb_interface_apply, \
				  .cli_show = show } }, \
	IGP_DCM_NB_OPTIONAL(base "/capacity"), \
	IGP_DCM_NB_THRESHOLDS(base), \
	IGP_DCM_NB_PRESENCE(base "/no-offload"), \
	IGP_DCM_NB_PRESENCE(base "/no-detour")
/* clang-format on */

#endif /* IGP_DCM_CONFIG_NB_H */
