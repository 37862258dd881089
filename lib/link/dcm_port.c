// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/link/dcm_port.h"

struct dcm_port *dcm_port_add(struct dcm_ports *ports, uint32_t id)
{
	size_t place = dcm_ports_place(ports, id);
	struct dcm_port *all = dcm_array_grow(ports->all, ports->count, sizeof(*all));
	char *extensions;

	if (!all)
		return NULL;
	ports->all = all;
	extensions = dcm_array_new(ports->extensions.size, 1);
	if (!extensions)
		return NULL;

	memmove(&all[place + 1], &all[place], (ports->count++ - place) * sizeof(*all));
	all[place] = (struct dcm_port){
		.config.id = id,
		.extensions = extensions,
		.sampled_ms = DCM_NEVER,
		.stale_ms = DCM_NEVER,
		.metered_ms = DCM_NEVER,
		.restored_ms = DCM_NEVER,
		.reason = DCM_REASON_NOT_CONGESTED,
	};
	return &all[place];
}

static void port_fini(const struct dcm_ports *ports, struct dcm_port *port)
{
	dcm_extensions_fini(&ports->extensions, port->extensions);
	free(port->extensions);
}

void dcm_port_del(struct dcm_ports *ports, struct dcm_port *port)
{
	size_t place = (size_t)(port - ports->all);

	port_fini(ports, port);
	memmove(port, port + 1, (--ports->count - place) * sizeof(*port));
}

void dcm_ports_fini(struct dcm_ports *ports)
{
	DCM_EACH (ports->all, ports->count, port)
		port_fini(ports, port);
	free(ports->all);
}

void dcm_ports_summarize(struct dcm_ports *ports)
{
	ports->active = false;
	ports->largest_mtu = 0;
	DCM_EACH_PORT (ports, port) {
		ports->active |= port->signal.congested || port->near_congestion;
		ports->largest_mtu = DCM_MAX(ports->largest_mtu, port->config.mtu);
	}
}

void dcm_ports_clear_counters(struct dcm_ports *ports)
{
	DCM_EACH (ports->all, ports->count, port)
		port->counters = (struct dcm_counters){ 0 };
}

uint64_t dcm_link_capacity_bps(const struct dcm_ports *ports, const struct dcm_topology *topology,
			       const struct dcm_link *link)
{
	const struct dcm_port *port = dcm_port_of_link(ports, topology, link);

	return port && !port->advertised.capacity_bps ? port->signal.capacity_bps
						      : link->capacity_bps;
}

bool dcm_port_is_congested(const struct dcm_ports *ports, uint32_t id)
{
	const struct dcm_port *port = dcm_port_find(ports, id);

	return port && port->signal.congested;
}

bool dcm_port_needs_relief(const struct dcm_config *config, const struct dcm_port *port,
			   double load_bps)
{
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_port_percent(port, load_bps) > dcm_port_thresholds(config, port)->non_congestion;
}

bool dcm_port_is_metered(const struct dcm_config *config, const struct dcm_port *port,
			 uint64_t now_ms)
{
	return port->metered_ms != DCM_NEVER &&
	       now_ms < port->metered_ms + dcm_config_stale_ms(config);
}

enum dcm_reason dcm_port_watch_fault(const struct dcm_config *config, const struct dcm_port *port)
{
	if (!port || !port->config.up)
		return DCM_REASON_LINK_DOWN;
	if (dcm_config_only_rebalances(config))
		return DCM_REASON_NOT_CONFIGURED;
	if (dcm_config_lacks_affinities(config))
		return DCM_REASON_NO_AFFINITY;
	if (!port->monitor.ready)
		return DCM_REASON_STALE_SAMPLES;
	if (!port->config.capacity_bps)
		return DCM_REASON_NO_CAPACITY;
	return DCM_REASON_NONE;
}

enum dcm_reason dcm_port_fault(const struct dcm_ports *ports, const struct dcm_port *port)
{
	enum dcm_reason reason = dcm_port_watch_fault(ports->config, port);

	if (!reason && ports->retiring)
		return DCM_REASON_STOPPING;
	if (!reason && port->config.no_offload)
		return DCM_REASON_NO_OFFLOAD;
	return reason;
}

void dcm_port_report(struct dcm_ports *ports, struct dcm_port *port, const struct dcm_tally *tally,
		     struct dcm_event event, uint64_t now_ms)
{
	event.port = port->config.id;
	dcm_name_copy(event.port_name, sizeof(event.port_name), port->config.name);
	event.load_percent = dcm_port_percent(port, port->monitor.smoothed_bps);
	event.share_percent = 100 * port->share;
	port->counters.events[event.type]++;
	dcm_history_add(ports->history, tally, event, now_ms);
}
