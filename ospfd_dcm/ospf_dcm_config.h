// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frr-ospfd-dcm model, and the commands that configure DCM in ospfd.
 *
 * ospfd has no model of its own to augment, so ours stands alone. Hooks write it under `router
 * ospf` in the running configuration, and delete it with that instance.
 */
#ifndef OSPF_DCM_CONFIG_H
#define OSPF_DCM_CONFIG_H

struct frr_yang_module_info;

extern const struct frr_yang_module_info frr_ospfd_dcm_info;

void ospf_dcm_cli_init(void);

#endif /* OSPF_DCM_CONFIG_H */
