// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts the daemons' flow tables in the kernel, as resilient nexthop groups. These are zebra's own
 * groups, so labels, backups and recursive routes keep working as usual.
 */
#ifndef ZEBRA_DCM_DCM_BUCKETS_H
#define ZEBRA_DCM_DCM_BUCKETS_H

#include "zebra_dcm/dcm_wire.h"

struct zserv;

void dcm_buckets_init(void);
void dcm_buckets_fini(void);

/* Whether zebra installs its routes by way of nexthop groups. */
bool dcm_buckets_supported(void);

/* Adds, changes or removes the client's table for those ports. */
void dcm_buckets_request(struct zserv *client, const struct dcm_flow_table *table, bool present);
void dcm_buckets_forget(struct zserv *client);

#endif
