// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Meters tell a daemon which routes and labels an interface's traffic follows. There is one for
 * each interface that a daemon asks about, for as long as it asks. Call these on the main pthread.
 */
#ifndef ZEBRA_DCM_DCM_METER_H
#define ZEBRA_DCM_DCM_METER_H

#include "zebra_dcm/dcm_wire.h"

struct zserv;

void dcm_meter_request(struct zserv *client, const struct dcm_wire_meter *request);
void dcm_meter_forget(struct zserv *client);

/* Passes to `fn` what the client's meters saw since the last call, in one or more reports. */
void dcm_meter_report(struct zserv *client,
		      void (*fn)(struct zserv *client, const struct dcm_wire_traffic *traffic));

void dcm_meter_fini(void);

#endif
