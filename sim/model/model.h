// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The model runs a scenario. It gives each router an unmodified engine, and plays the parts of FRR
 * and Linux around that engine. None of these parts decides anything for DCM.
 *
 * Each part keeps its state in its own file, and calls only the parts that come before it here:
 *
 *   clock     the time, and the queue of events
 *   flow      the traffic, as a fluid
 *   measure   the figures that a run reports
 *   world     what the parts below share: the settings, and which links are down
 *   counters  the kernel's count of the traffic on each link
 *   lsdb      link-state databases, and the paths and graphs that are computed from them
 *   labels    a router's labels in the offloading Flex-Algo (OFA)
 *   weights   how zebra rounds the engine's split of a route
 *   fib       zebra and the kernel: the routes, and where they send traffic
 *   igp       isisd: LSPs, flooding and SPF. It reaches the module through hooks
 *   host      the DCM module, which feeds one engine and acts on its answers
 *   sampler   zebra's DCM module, which reads the counters for one host
 *
 * model.c creates the parts and plays the scenario. plain.c and optimum.c compute what the results
 * are compared with, and sweep.c repeats a run for each possible failure.
 *
 * Nothing depends on real time, so the same scenario and seed always give the same result.
 */
#ifndef SIM_MODEL_H
#define SIM_MODEL_H

#include "sim/model/result.h"
#include "sim/scenario/scenario.h"

/* `trace` may be NULL. Free the result with sim_result_free(). */
void sim_run(const struct sim_scenario *scenario, sim_trace_fn *trace, struct sim_result *result);

#endif /* SIM_MODEL_H */
