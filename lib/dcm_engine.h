// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The DCM engine makes all of one router's decisions (draft-psenak-lsr-igp-dcm-00). This header,
 * with dcm_status.h and dcm_rebalance.h beside it, is the engine's contract with its host. The
 * callbacks and the values that they exchange are in base/dcm_host_api.h. The headers in lib/ own
 * no state.
 *
 * A host is an IGP module or the simulator. It feeds the engine events and the time, and the engine
 * answers through the host's callbacks. The engine does no I/O and has no clock or global state, so
 * the same events give the same answers. After any call, dcm_engine_deadline() may have moved.
 *
 * The engine copies what it is given, except for graphs, to which it holds a reference. When memory
 * runs out, it ends offloads rather than keep ones that it cannot check.
 */
#ifndef DCM_ENGINE_H
#define DCM_ENGINE_H

#include "lib/base/dcm_host_api.h"
#include "lib/link/dcm_monitor.h"
#include "lib/strategy/explicit/dcm_plan_job.h"
#include "lib/topology/dcm_graph.h"

struct dcm_engine;

/* `host` must outlive the engine, and `seed` drives the jitter. Returns NULL when out of memory. */
struct dcm_engine *dcm_engine_new(const struct dcm_host *host, void *arg, uint64_t seed);

/* This calls no callback. To hand the routes and links back, call dcm_engine_stop() first. */
void dcm_engine_free(struct dcm_engine *engine);

/* Ends every offload and withdraws every signal, by removing all ports. */
void dcm_engine_stop(struct dcm_engine *engine, uint64_t now_ms);

/*
 * Call this ahead of a planned stop. It ends every offload and closes every link, so that other
 * routers take their detours elsewhere. With `retiring` false, the engine goes back to work.
 */
void dcm_engine_retire(struct dcm_engine *engine, bool retiring, uint64_t now_ms);

/*
 * Whether retiring is done: no offload is left in the FIB, and the closed links have been flooded.
 */
bool dcm_engine_retired(const struct dcm_engine *engine);

/* Whether an offload is in the FIB, or may be until dcm_engine_installed() is called. */
bool dcm_engine_has_offloads(const struct dcm_engine *engine);

/*
 * Whether any link, ours or another router's, has either affinity, so that some router may be
 * offloading. High Utilization counts too, because a router can put traffic on an explicit path
 * while its congestion affinity is still waiting for the LSP throttle.
 */
bool dcm_engine_sees_congestion(const struct dcm_engine *engine);

/* The configuration must pass dcm_config_check(). Offloads that it still allows are kept. */
void dcm_engine_configure(struct dcm_engine *engine, const struct dcm_config *config,
			  uint64_t now_ms);

/* Adds or updates a port. Returns false when out of memory. */
bool dcm_engine_port(struct dcm_engine *engine, const struct dcm_port_config *config,
		     uint64_t now_ms);
void dcm_engine_port_remove(struct dcm_engine *engine, uint32_t port, uint64_t now_ms);
void dcm_engine_sample(struct dcm_engine *engine, uint32_t port, const struct dcm_sample *sample,
		       uint64_t now_ms);

/*
 * Says how much traffic each route offered a port from `since_ms` until now. A route that is not
 * listed offered none. The host must leave out control traffic, and traffic that is already on a
 * detour.
 */
void dcm_engine_traffic(struct dcm_engine *engine, uint32_t port, const struct dcm_traffic *traffic,
			size_t count, uint64_t since_ms, uint64_t now_ms);

/*
 * Gives a topology's sealed graph, or NULL if the topology is gone. Call this as soon as the
 * database changes, without waiting for the IGP's SPF. `self` is this router's node. Its links must
 * carry our port ids, and the signals that our LSP holds now. Call dcm_engine_flooded() once that
 * LSP has left on every link.
 */
void dcm_engine_topology(struct dcm_engine *engine, uint8_t topology, struct dcm_graph *graph,
			 uint64_t self, uint64_t now_ms);
void dcm_engine_flooded(struct dcm_engine *engine, uint64_t now_ms);

/* Gives all routes, in any order, after each SPF. If two have the same key, the first is kept. */
void dcm_engine_routes(struct dcm_engine *engine, const struct dcm_route *routes, size_t count,
		       uint64_t now_ms);

/* Says that every route programmed so far has been in the FIB since `since_ms`. */
void dcm_engine_installed(struct dcm_engine *engine, uint64_t since_ms);

/*
 * Says that the FIB has refused a route's split. A tick will then end the route's offload. This is
 * the one event that a callback may pass on.
 */
void dcm_engine_install_failed(struct dcm_engine *engine, const struct dcm_route_key *key,
			       uint64_t now_ms);

/*
 * Takes back a plan that the host has run, and applies it if it is still valid. The engine frees
 * it. A plan that is out must be given back, or freed, before the engine is.
 */
void dcm_engine_planned(struct dcm_engine *engine, struct dcm_plan *plan, uint64_t now_ms);

/*
 * Call this for any packet that looks like a probe. The engine ignores those that it did not send.
 */
void dcm_engine_probe_returned(struct dcm_engine *engine, const struct dcm_probe_id *id,
			       uint64_t now_ms);

/* When dcm_engine_tick() is next due, or DCM_NEVER. An early tick is harmless. */
uint64_t dcm_engine_deadline(const struct dcm_engine *engine);
void dcm_engine_tick(struct dcm_engine *engine, uint64_t now_ms);

/*
 * Fills in the weights for a route's IP entry or label entry, whose primary next hops leave by
 * `ports`. If it returns false, the host installs the route as the IGP computed it. That is also
 * the answer if the next hops are not those that the offload was planned for, as after a fast
 * reroute.
 */
bool dcm_engine_split(const struct dcm_engine *engine, const struct dcm_route_key *key,
		      bool label_entry, const uint32_t *ports, size_t port_count,
		      struct dcm_split *split);

/*
 * Whether a route is offloaded, and yet control packets must keep to its primary next hops. That
 * can apply only to host routes, since sessions end at those, and only if the strategy asks for it.
 */
bool dcm_engine_spares_control(const struct dcm_engine *engine, const struct dcm_route_key *key);

/* Whether an algorithm carries offloaded traffic in this topology, for any router. */
bool dcm_engine_is_ofa(const struct dcm_engine *engine, uint8_t topology, uint8_t algorithm);

/*
 * Pauses or resumes a port, or the whole router if `port` is 0. A pause stops traffic from moving
 * in either direction. Signals go on, and an offload that becomes unsafe is still ended. Returns
 * false if there is no such port.
 */
bool dcm_engine_pause(struct dcm_engine *engine, uint32_t port, bool paused, uint64_t now_ms);

/*
 * Lifts the damping of one prefix in every algorithm. With NULL, it lifts all damping and all
 * holds. Returns how many routes and ports were being held.
 */
size_t dcm_engine_clear_damping(struct dcm_engine *engine, const struct dcm_route_key *prefix,
				uint64_t now_ms);
void dcm_engine_clear_counters(struct dcm_engine *engine);
void dcm_engine_clear_history(struct dcm_engine *engine);

#endif /* DCM_ENGINE_H */
