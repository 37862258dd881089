// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_area.h"

struct igp_dcm *isis_dcm_instance(const struct isis_area *area)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		if (isis_dcm_area(dcm) == area)
			return dcm;
	return NULL;
}

struct isis_area *isis_dcm_area(const struct igp_dcm *dcm)
{
	return ((const struct isis_dcm *)dcm->igp)->area;
}
