// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/strategy/dcm_rules.h"

/* One step may take this much of the gap between the High Utilization and congestion thresholds. */
#define STEP_HEADROOM 0.75

enum dcm_reason dcm_rules_link(const struct dcm_view *view, const struct dcm_topology *topology,
			       uint32_t index)
{
	const struct dcm_link *link = &topology->graph->links[index];

	/* We know the state of our own links before our LSP says it. */
	if (link->from_index == topology->self) {
		const struct dcm_port *port = dcm_port_find(view->ports, link->port);

		if (!port || !port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		if (port->signal.high_utilization)
			return DCM_REASON_BUSY;
	}
	if (dcm_affinity_has(&link->affinity, view->config->high_utilization_bit))
		return DCM_REASON_BUSY;
	if (dcm_topology_link_suspect(topology, view->config, index))
		return DCM_REASON_UNKNOWN_AFFINITY;
	return DCM_REASON_NONE;
}

/*
 * With the default thresholds, a link without High Utilization is below 70%, and so has at least 20%
 * left before it is congested. A step may take 15%.
 */
double dcm_rules_headroom(const struct dcm_view *view, const struct dcm_topology *topology,
			  const struct dcm_link *link)
{
	const struct dcm_port *port = dcm_port_of_link(view->ports, topology, link);
	const struct dcm_thresholds *thresholds = dcm_port_thresholds(view->config, port);

	if (thresholds->congestion == thresholds->high_utilization)
		return view->config->step_percent / 100.0;
	return STEP_HEADROOM * (thresholds->congestion - thresholds->high_utilization) / 100;
}

struct dcm_refusal dcm_rules_port(const struct dcm_context *ctx, const struct dcm_port *port,
				  uint64_t now_ms)
{
	uint64_t rebalancing_ms;

	if (port->state.phase == DCM_PHASE_NORMAL)
		return dcm_refuse(DCM_REASON_NOT_CONGESTED);
	if (ctx->view.ports->paused || port->paused)
		return dcm_refuse(DCM_REASON_PAUSED);
	if (port->state.phase == DCM_PHASE_RESTORING &&
	    dcm_damping_holds(&port->restore_damping, now_ms))
		return dcm_refuse_until(DCM_REASON_RESTORE_DAMPED, port->restore_damping.until_ms);
	if (!ctx->ops->needs_step(ctx, port, now_ms))
		return dcm_refuse(DCM_REASON_RELIEVED);
	rebalancing_ms = dcm_rebalancer_goes_first(ctx->view.rebalancer, port, now_ms);
	if (rebalancing_ms)
		return dcm_refuse_until(DCM_REASON_REBALANCING, rebalancing_ms);
	return dcm_allow();
}

struct dcm_refusal dcm_rules_route(const struct dcm_context *ctx, const struct dcm_entry *entry,
				   uint32_t port_id, uint64_t now_ms)
{
	const struct dcm_view *view = &ctx->view;
	const struct dcm_port *port = dcm_port_find(view->ports, port_id);
	struct dcm_refusal refusal;
	struct dcm_member member;

	refusal = dcm_refuse(dcm_view_fault(view, dcm_view_destination(view, entry)));
	if (refusal.reason)
		return refusal;
	if (!dcm_host_permits(&view->host, &entry->key))
		return dcm_refuse(DCM_REASON_FILTERED);
	refusal = dcm_refuse(dcm_port_fault(view->ports, port));
	if (refusal.reason)
		return refusal;
	if (dcm_damping_holds(entry->damping, now_ms))
		return dcm_refuse_until(DCM_REASON_DAMPED, entry->damping->until_ms);
	refusal = dcm_rules_port(ctx, port, now_ms);
	if (refusal.reason)
		return refusal;
	if (!dcm_member_get(entry, port_id, &member) ||
	    member.moved >= dcm_member_limit(view->config, &member))
		return dcm_refuse(DCM_REASON_MAX_OFFLOAD);
	return dcm_allow();
}
