// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tells the engine when the routes that it has programmed are in the kernel.
 *
 * A notice for each route would not be enough, because BGP and static routes that resolve over ours
 * reach the kernel later than ours do. So we wait until zebra reports that all its queues are
 * empty, which it does with each round of samples.
 */
#ifndef IGP_DCM_ZEBRA_INSTALL_H
#define IGP_DCM_ZEBRA_INSTALL_H

#include "igp_dcm/core/instance.h"

void igp_dcm_install_start(struct igp_dcm *dcm);
void igp_dcm_install_stop(struct igp_dcm *dcm);

/* Call this after sending a route that the engine has programmed. */
void igp_dcm_install_sent(struct igp_dcm *dcm);

/* Call this with each round of samples. `idle` says that no route was waiting at `time_ms`. */
void igp_dcm_install_round(struct igp_dcm *dcm, uint64_t time_ms, bool idle);

/*
 * Call this every second or so. If zebra runs without its module, it never reports being idle, and
 * the routes are then taken to be installed after a fixed time. Otherwise the signals for an
 * offload that an earlier zebra installed would never be withdrawn.
 */
void igp_dcm_install_poll(struct igp_dcm *dcm);

/*
 * Call this on each connection to zebra. It asks to be told of routes that fail to install, and
 * makes every instance wait until the IGP has sent its routes again.
 */
void igp_dcm_install_connected(void);

#endif /* IGP_DCM_ZEBRA_INSTALL_H */
