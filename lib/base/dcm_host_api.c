// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/base/dcm_host_api.h"

size_t dcm_signal_bits(const struct dcm_signal *signal, const struct dcm_config *config,
		       int bits[DCM_SIGNAL_MAX_BITS])
{
	size_t count = 0;

	if (signal->has_former_bit)
		bits[count++] = signal->former_bit;
	if (signal->congested && dcm_config_can_signal(config))
		bits[count++] = config->congestion_bit;
	if (signal->high_utilization && dcm_config_can_signal(config))
		bits[count++] = config->high_utilization_bit;
	return count;
}
