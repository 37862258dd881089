// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The sampler reads every interface of zebra's own network namespace, a round
 * at a time. A round can wait on the kernel, so it is not for zebra's main
 * pthread. The sampler has no lock: one pthread uses it at a time.
 */
#ifndef ZEBRA_DCM_DCM_SAMPLER_H
#define ZEBRA_DCM_DCM_SAMPLER_H

#include "zebra_dcm/dcm_wire.h"

struct dcm_sampler;

struct dcm_sampler *dcm_sampler_new(void);
void dcm_sampler_free(struct dcm_sampler **sampler);

/* Takes a round. Returns 0 or -errno. */
int dcm_sampler_read(struct dcm_sampler *sampler);

/*
 * Passes the last round to `fn`, in as many reports as it takes. The caller
 * has set the fields of `report` that describe zebra; this sets the others.
 */
void dcm_sampler_report(const struct dcm_sampler *sampler, struct dcm_report *report,
			void (*fn)(const struct dcm_report *report));

#endif
