// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Has the paths of a finished plan verified before the plan is applied.
 *
 * Only the paths that a plan uses are probed, and only once it has chosen them. That costs one round
 * trip. A result from before the congestion would be no proof, as the path may have broken since.
 */
#ifndef DCM_PLAN_VERIFY_H
#define DCM_PLAN_VERIFY_H

#include "lib/strategy/explicit/dcm_explicit_state.h"

/*
 * Starts the probes that a plan needs. Returns, for each commodity, why its new paths may not be used
 * yet. The caller frees that array. Returns NULL when out of memory.
 */
enum dcm_reason *dcm_plan_verify(const struct dcm_context *ctx, const struct dcm_plan *plan,
				 uint64_t now_ms);

#endif /* DCM_PLAN_VERIFY_H */
