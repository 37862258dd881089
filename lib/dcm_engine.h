// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The DCM engine: one router's decisions (draft-psenak-lsr-igp-dcm-00).
 *
 * A host, which is an IGP module or the simulator, feeds it events and the time, and it answers
 * through the host's callbacks. It does no I/O and has no clock or global state, so the same
 * events give the same answers. After any call, dcm_engine_deadline() may have moved.
 *
 * The engine copies what it is given, except graphs, which it holds. When memory runs out it
 * ends offloads rather than keep ones that it cannot check.
 */
#ifndef DCM_ENGINE_H
#define DCM_ENGINE_H

#include "lib/base/dcm_config.h"
#include "lib/base/dcm_host_api.h"
#include "lib/topology/dcm_graph.h"
#include "lib/link/dcm_monitor.h"
#include "lib/strategy/explicit/dcm_plan_job.h"

struct dcm_engine;

/* Applies a plan if it is still valid, and frees it. Call it before freeing the engine. */
void dcm_engine_planned(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms);

/* `seed` drives the jitter. NULL when out of memory. */
struct dcm_engine *dcm_engine_new(const struct dcm_host *host, void *arg, uint64_t seed);

/* Takes no action: call dcm_engine_stop() first to hand the routes and links back. */
void dcm_engine_free(struct dcm_engine *engine);

/* Ends every offload and withdraws every signal, by removing all ports. */
void dcm_engine_stop(struct dcm_engine *engine, uint64_t now_ms);

/*
 * Call this ahead of a planned stop. It ends every offload and closes every link, so that other
 * routers take their detours elsewhere. With `retiring` false, the engine goes back to work.
 */
void dcm_engine_retire(struct dcm_engine *engine, bool retiring, uint64_t now_ms);

/* Whether that is done: no offload is left in the FIB, and the closed links have been flooded. */
bool dcm_engine_retired(const struct dcm_engine *engine);

/* Whether an offload is in the FIB, or may be until dcm_engine_installed() is called. */
bool dcm_engine_has_offloads(const struct dcm_engine *engine);

/*
 * Whether any link, ours or another router's, has either affinity. High Utilization counts, as an
 * explicit path can take traffic while its router's congestion affinity waits for a throttle.
 */
bool dcm_engine_sees_congestion(const struct dcm_engine *engine);

/* The configuration must pass dcm_config_check(). Offloads that it still allows are kept. */
void dcm_engine_configure(struct dcm_engine *engine, const struct dcm_config *config,
			  uint64_t now_ms);

/* Adds or updates a port. False when out of memory. */
bool dcm_engine_port(struct dcm_engine *engine, const struct dcm_port_config *config,
		     uint64_t now_ms);
void dcm_engine_port_remove(struct dcm_engine *engine, uint32_t port, uint64_t now_ms);
void dcm_engine_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
		       uint64_t now_ms);

/*
 * What each route offered a port from `since_ms` until now. Routes that are not listed offered
 * nothing. Leave out control traffic, and traffic that is on an OFA or an explicit path.
 */
void dcm_engine_traffic(struct dcm_engine *engine, uint32_t port, const struct dcm_traffic *traffic,
			size_t count, uint64_t since_ms, uint64_t now_ms);

/*
 * A topology's sealed graph, as soon as the database changes and not after the IGP's SPF; NULL if
 * the topology is gone. `self` is this router's node, whose links carry our port ids and the signals
 * that our LSP holds now. Call dcm_engine_flooded() once that LSP has left on every link.
 */
void dcm_engine_topology(struct dcm_engine *engine, uint8_t topology, struct dcm_graph *graph,
			 uint64_t self, uint64_t now_ms);
void dcm_engine_flooded(struct dcm_engine *engine, uint64_t now_ms);

/* All routes, in any order, after each SPF. Of two with one key, the first is kept. */
void dcm_engine_routes(struct dcm_engine *engine, const struct dcm_route *routes, size_t count,
		       uint64_t now_ms);

/* Everything programmed so far has been in the FIB since `since_ms`. */
void dcm_engine_installed(struct dcm_engine *engine, uint64_t since_ms);

/* A route's split is not in the FIB, so a tick will end its offload. Callbacks may call this. */
void dcm_engine_install_failed(struct dcm_engine *engine, const struct dcm_route_key *key,
			       uint64_t now_ms);

/* For any packet that looks like a probe: the engine knows its own. */
void dcm_engine_probe_returned(struct dcm_engine *engine, const struct dcm_probe_id *id,
			       uint64_t now_ms);

/* When dcm_engine_tick() is next due, or DCM_NEVER. An early tick is harmless. */
uint64_t dcm_engine_deadline(const struct dcm_engine *engine);
void dcm_engine_tick(struct dcm_engine *engine, uint64_t now_ms);

/*
 * The weights for a route's IP or label entry, whose primary next hops leave by `ports`.
 * False means: install it as the IGP computed it. That includes next hops other than those that
 * the offload was planned for, as after a fast reroute.
 */
bool dcm_engine_split(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      bool label_entry, const uint32_t *ports, size_t port_count,
		      struct dcm_split *split);

/*
 * Whether a route is offloaded, and control packets must keep to its primary next hops. That holds
 * for host routes, at which sessions end, under every strategy but the draft's.
 */
bool dcm_engine_spares_control(const struct dcm_engine *engine, const struct dcm_route_key *key);

/* Whether an algorithm carries offloaded traffic in this topology, for any router. */
bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t topology, uint8_t algorithm);

/*
 * The operator's controls. Port 0 is the whole router, and false means that there is no such port.
 * A pause freezes the steps in both directions; signals and safety stops go on.
 */
bool dcm_engine_pause(struct dcm_engine *engine, uint32_t port, bool paused, uint64_t now_ms);

/* For one prefix in every algorithm, or for all with NULL. Returns how many were suppressed. */
size_t dcm_engine_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *prefix,
				uint64_t now_ms);
void dcm_engine_clear_counters(struct dcm_engine *engine);
void dcm_engine_clear_history(struct dcm_engine *engine);

#endif /* DCM_ENGINE_H */
