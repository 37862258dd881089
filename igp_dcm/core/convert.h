// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Conversions between FRR's types and the engine's.
 */
#ifndef IGP_DCM_CORE_CONVERT_H
#define IGP_DCM_CORE_CONVERT_H

#include <zebra.h>

#include "admin_group.h"
#include "prefix.h"

#include "lib/dcm_engine.h"

void igp_dcm_key_from_prefix(struct dcm_route_key *key, const struct prefix *prefix,
			     uint8_t algorithm);
void igp_dcm_key_to_prefix(const struct dcm_route_key *key, struct prefix *prefix);
void igp_dcm_affinity_read(const struct admin_group *group, struct dcm_affinity *affinity);

#endif /* IGP_DCM_CORE_CONVERT_H */
