// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The part of a module that exists once in its daemon. It starts and stops the lower layers, and
 * passes each message from zebra to the layer and the instances that it is for.
 */
#ifndef IGP_DCM_HOST_DAEMON_H
#define IGP_DCM_HOST_DAEMON_H

#include "igp_dcm/core/instance.h"

/* Call the first before any instance is created, and the second after all have been deleted. */
void igp_dcm_init(struct event_loop *loop, struct zclient *zclient);
void igp_dcm_fini(void);

/* The IGP's module registers these three with the hooks of its daemon's session with zebra. */
int igp_dcm_zebra_connected(struct zclient *zclient);
int igp_dcm_opaque_received(const struct zapi_opaque_msg *info, struct stream *s);
int igp_dcm_route_notified(vrf_id_t vrf_id, const struct prefix *prefix,
			   enum zapi_route_notify_owner note);

#endif /* IGP_DCM_HOST_DAEMON_H */
