// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What each port advertises. That is normally what its load calls for, with two exceptions.
 *
 * A port that must carry no detour is advertised as closed: both affinities, and no capacity. The
 * congestion affinity takes the link out of every offloading Flex-Algo (OFA), on any make of router.
 * The missing capacity shows that the link is not merely full, so that other routers keep their
 * detours off the opposite direction as well.
 *
 * The congestion affinity stands for as long as the kernel may hold an offload from the port. If it
 * were withdrawn sooner, the neighbours' OFA could lead back over the link, while our kernel still
 * sent the OFA's packets to them.
 */
#ifndef DCM_SIGNAL_H
#define DCM_SIGNAL_H

#include "lib/link/dcm_port.h"

/* Why no detour may use one of our ports, in either direction. */
enum dcm_reason dcm_signal_closure(const struct dcm_ports *ports, const struct dcm_port *port);

/* Why no detour may use a link of a topology, going by what both of its ends advertise. */
enum dcm_reason dcm_signal_link_closure(const struct dcm_ports *ports,
					const struct dcm_topology *topology, uint32_t index);

/* Whether a link is advertised as closed by its own router. */
bool dcm_signal_is_closed(const struct dcm_config *config, const struct dcm_link *link);

/* Tells the host what a port must advertise, if that has changed. */
void dcm_signal_publish(struct dcm_ports *ports, struct dcm_port *port);

/*
 * Notes which ports may have an offload in the FIB, and publishes their signals. `installing` says
 * that the FIB has not caught up yet, so an offload that has ended may still be there.
 */
void dcm_signal_follow_fib(struct dcm_ports *ports, bool installing);

/* Whether a port is congested while its link in a topology still lacks the congestion affinity. */
bool dcm_signal_is_unsent(const struct dcm_ports *ports, const struct dcm_topology *topology);

/* Whether all of our links in a topology have been flooded as closed. */
bool dcm_signal_all_closed(const struct dcm_ports *ports, const struct dcm_topology *topology);

#endif /* DCM_SIGNAL_H */
