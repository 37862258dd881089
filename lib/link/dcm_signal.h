// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What each port advertises. That is normally what its load calls for, with two exceptions.
 *
 * A port that must carry no detour is advertised as closed: both affinities, and no capacity. The
 * congestion affinity takes the link out of every offloading Flex-Algo (OFA), on any make of router.
 * The missing capacity tells it from a link that is merely full, so that other routers keep their
 * detours off the opposite direction as well.
 *
 * The congestion affinity stands for as long as the kernel may hold an offload from the port. If it
 * were withdrawn sooner, the neighbours' OFA could lead back over the link, while our kernel still
 * sent the OFA's packets to them.
 */
#ifndef DCM_SIGNAL_H
#define DCM_SIGNAL_H

#include "lib/dcm_private.h"

/* Why no detour may use one of our ports, in either direction. */
enum dcm_reason dcm_signal_closure(const struct dcm_engine *engine, const struct dcm_port *port);

/* The same for any link of a topology, as far as the advertisements of both its ends tell. */
enum dcm_reason dcm_signal_link_closure(const struct dcm_engine *engine,
					const struct dcm_topology *topology, uint32_t index);

/* Whether a link is advertised as closed by its own router. */
bool dcm_signal_is_closed(const struct dcm_config *config, const struct dcm_link *link);

/* Tells the host what a port must advertise, if that has changed. */
void dcm_signal_publish(struct dcm_engine *engine, struct dcm_port *port);

/* Call after a commit, and when the host has confirmed that the FIB has caught up. */
void dcm_signal_follow_fib(struct dcm_engine *engine);

#endif /* DCM_SIGNAL_H */
