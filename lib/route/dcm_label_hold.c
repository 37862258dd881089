// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/route/dcm_label_hold.h"

struct dcm_label_hold dcm_label_hold_update(struct dcm_label_hold pending,
					    enum dcm_label_change change,
					    const struct dcm_config *config, uint64_t now_ms)
{
	if (change == DCM_LABEL_UNCHANGED || change == pending.change)
		return pending;
	if (change == DCM_LABEL_WITHDRAW)
		return (struct dcm_label_hold){ change,
						now_ms + dcm_config_convergence_ms(config) };
	return (struct dcm_label_hold){ change, now_ms + dcm_config_drain_ms(config) };
}
