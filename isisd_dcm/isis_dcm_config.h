// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frr-isisd-dcm model, and the commands `dcm` and `isis dcm ...` that configure it.
 */
#ifndef ISIS_DCM_CONFIG_H
#define ISIS_DCM_CONFIG_H

struct frr_yang_module_info;

extern const struct frr_yang_module_info frr_isisd_dcm_info;

void isis_dcm_cli_init(void);

#endif /* ISIS_DCM_CONFIG_H */
