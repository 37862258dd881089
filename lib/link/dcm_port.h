// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * lib/link/ owns this router's ports: how loaded each one is, and what it advertises. It moves no
 * traffic. The layers above read a port's phase, and write back only how much they have moved.
 *
 *   dcm_monitor     turns a port's counters into its load
 *   dcm_link_state  turns that load into a phase, by the five thresholds
 *   dcm_port        the set of ports, and the questions that other layers ask of one
 *   dcm_watch       takes each sample through those steps, and reports what has changed
 *   dcm_load        decides when a new load is worth advertising
 *   dcm_signal      tells the host what to advertise, and closes links to detours
 */
#ifndef DCM_PORT_H
#define DCM_PORT_H

#include "lib/base/dcm_array.h"
#include "lib/base/dcm_damping.h"
#include "lib/base/dcm_extension.h"
#include "lib/base/dcm_history.h"
#include "lib/link/dcm_link_state.h"
#include "lib/link/dcm_monitor.h"
#include "lib/topology/dcm_claims.h"

struct dcm_port {
	struct dcm_port_config config;
	bool paused;
	struct dcm_counters counters;
	char *extensions;

	/* Its load and phase, kept by dcm_watch.c. */
	struct dcm_monitor monitor;
	struct dcm_link_state state;
	uint64_t sampled_ms;
	uint64_t stale_ms;     /* when the samples stop being trusted, or DCM_NEVER */
	uint64_t congested_ms; /* when it last entered the offloading phase */
	bool near_congestion;  /* so paths are searched and traffic is measured ahead of need */
	bool metering;	       /* the host has been asked to measure its traffic for each route */
	uint64_t metered_ms;   /* when it last did so, or DCM_NEVER */

	/* What it advertises. */
	struct dcm_signal signal;     /* what its load calls for */
	struct dcm_signal advertised; /* what the host was last told */
	uint64_t load_check_ms; /* when the advertised load is next compared with the true one */
	bool in_fib;		/* the FIB may hold an offload from this port */
	int fib_bit;		/* the congestion bit that such an offload relies on */

	/* What has been moved off it, kept by route/dcm_offload.c. */
	size_t offloaded_routes;
	double share;		  /* the largest share of any route's traffic that has been moved */
	struct dcm_tally stepped; /* the routes that have moved in this round, either way */
	enum dcm_reason reason;	  /* why the latest round moved nothing */
	uint64_t restored_ms;	  /* when traffic last moved back, or DCM_NEVER */
	struct dcm_damping restore_damping;
};

struct dcm_ports {
	const struct dcm_config *config;
	struct dcm_host_ref host;
	struct dcm_history *history;
	const struct dcm_claims *claims;

	/* Sorted by id. A pointer to a port is valid until one is added or removed. */
	struct dcm_port *all;
	size_t count;
	struct dcm_extensions extensions;

	bool paused;   /* the operator has paused the whole router */
	bool retiring; /* see dcm_engine_retire() */

	/* What dcm_ports_summarize() last found. */
	bool active; /* some port is congested or near congestion */
	uint32_t largest_mtu;
};

#define DCM_EACH_PORT(ports, port)                                                                 \
	for (const struct dcm_port *port = (ports)->all;                                           \
	     (port) && (port) < (ports)->all + (ports)->count; (port)++)

void dcm_ports_fini(struct dcm_ports *ports);
void dcm_ports_summarize(struct dcm_ports *ports);
void dcm_ports_clear_counters(struct dcm_ports *ports);

/* Returns NULL when out of memory. */
struct dcm_port *dcm_port_add(struct dcm_ports *ports, uint32_t id);
void dcm_port_del(struct dcm_ports *ports, struct dcm_port *port);

/* The index of the first port whose id is not below `id`. */
static inline size_t dcm_ports_place(const struct dcm_ports *ports, uint32_t id)
{
	size_t low = 0;
	size_t high = ports->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (ports->all[middle].config.id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Returns NULL if there is no such port. This is inline because it runs for every route. */
static inline const struct dcm_port *dcm_port_find(const struct dcm_ports *ports, uint32_t id)
{
	size_t place = dcm_ports_place(ports, id);

	if (place < ports->count && ports->all[place].config.id == id)
		return &ports->all[place];
	return NULL;
}

/* Lets a holder of the writable set change a port. NULL stays NULL. */
static inline struct dcm_port *dcm_port_edit(struct dcm_ports *ports, const struct dcm_port *port)
{
	return port ? &ports->all[port - ports->all] : NULL;
}

/* The port behind one of this router's links, or NULL for another router's link. */
static inline const struct dcm_port *dcm_port_of_link(const struct dcm_ports *ports,
						      const struct dcm_topology *topology,
						      const struct dcm_link *link)
{
	return link->from_index == topology->self ? dcm_port_find(ports, link->port) : NULL;
}

/* A closed link advertises no capacity, but we still know the capacity of our own. */
uint64_t dcm_link_capacity_bps(const struct dcm_ports *ports, const struct dcm_topology *topology,
			       const struct dcm_link *link);

/* A NULL port stands for another router's link, whose thresholds are taken to be our defaults. */
static inline const struct dcm_thresholds *dcm_port_thresholds(const struct dcm_config *config,
							       const struct dcm_port *port)
{
	return port && port->config.has_thresholds ? &port->config.thresholds : &config->thresholds;
}

static inline double dcm_port_percent(const struct dcm_port *port, double bps)
{
	return port->config.capacity_bps ? 100 * bps / (double)port->config.capacity_bps : 0;
}

bool dcm_port_is_congested(const struct dcm_ports *ports, uint32_t id);

/* Whether a port is offloading, and a load is still above its non-congestion threshold. */
bool dcm_port_needs_relief(const struct dcm_config *config, const struct dcm_port *port,
			   double load_bps);

/* Whether the host has recently measured the port's traffic for each route. */
bool dcm_port_is_metered(const struct dcm_config *config, const struct dcm_port *port,
			 uint64_t now_ms);

/* Why a port's load cannot be known and signalled. A NULL port counts as down. */
enum dcm_reason dcm_port_watch_fault(const struct dcm_config *config, const struct dcm_port *port);

/* Why no traffic may be moved off a port, whatever its load. A NULL port counts as down. */
enum dcm_reason dcm_port_fault(const struct dcm_ports *ports, const struct dcm_port *port);

/* Adds an event about a port to the history. `tally` may be NULL. */
void dcm_port_report(struct dcm_ports *ports, struct dcm_port *port, const struct dcm_tally *tally,
		     struct dcm_event event, uint64_t now_ms);

#endif /* DCM_PORT_H */
