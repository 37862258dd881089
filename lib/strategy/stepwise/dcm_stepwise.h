// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/strategy/stepwise/ is the draft's own strategy (section 7). It moves traffic onto the shortest
 * path of an offloading Flex-Algo (OFA) in small steps, one in each offload interval, until the link
 * is relieved. It moves the traffic back in the same way.
 *
 * It owns each destination's path in the OFA, and what each port's steps have shown of its demand.
 *
 *   dcm_ofa_path    finds a destination's path, and says when it is safe to use
 *   dcm_stepwise    sizes the steps, and takes them
 *   dcm_movable     learns how much of a port's load the steps can move
 *   dcm_contenders  counts the other routers that may step onto the same link
 *
 * It does not measure the traffic of each route. So it steps every route as if that route carried
 * all of the link's demand. However the demand really divides, the routes that share a detour link
 * then put no more than one step on it between them.
 */
#ifndef DCM_STEPWISE_H
#define DCM_STEPWISE_H

#include "lib/strategy/dcm_strategy.h"

extern const struct dcm_strategy_ops dcm_stepwise_ops;

#endif /* DCM_STEPWISE_H */
