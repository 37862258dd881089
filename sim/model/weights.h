// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The weights with which zebra installs an offloaded route. Hashing is taken to be perfect, so a
 * next hop gets exactly the share of traffic that its weight calls for.
 */
#ifndef SIM_WEIGHTS_H
#define SIM_WEIGHTS_H

#include "lib/dcm_engine.h"
#include "sim/model/world.h"

/*
 * Asks a router's engine how to split the IP route (SIM_IP) or the label (SIM_LABELLED) of a
 * destination, whose next hops in the IGP are `hops`. The fractions in `shares` are then weights,
 * and do not add up to 1. Returns false, with equal shares, if the engine offloads none of it.
 */
bool sim_weights(const struct sim_network *network, uint32_t router, struct dcm_engine *engine,
		 uint32_t destination, enum sim_class class, const struct sim_hops *hops,
		 struct sim_shares *shares);

#endif /* SIM_WEIGHTS_H */
