// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules that every strategy obeys, on whether an offload may stay or grow. Rounds and
 * `show` ask the same functions, so the reason that an operator reads is the one that applied.
 */
#include "lib/verify/dcm_verify.h"

#define LABEL_BYTES 4

/* The part of the room between the High Utilization and congestion thresholds that one step may take. */
#define STEP_HEADROOM 0.75

/* For our own links we know more than our LSP says. */
enum dcm_reason dcm_rules_link(const struct dcm_engine *engine, const struct dcm_topology *topology,
			       uint32_t index)
{
	const struct dcm_link *link = &topology->graph->links[index];

	if (link->from_index == topology->self) {
		const struct dcm_port *port = dcm_port_find(engine, link->port);

		if (!port || !port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		if (port->signal.high_utilization)
			return DCM_REASON_BUSY;
	}
	if (dcm_affinity_has(&link->affinity, engine->config.high_utilization_bit))
		return DCM_REASON_BUSY;
	if (dcm_topology_link_suspect(engine, topology, index))
		return DCM_REASON_UNKNOWN_AFFINITY;
	return DCM_REASON_NONE;
}

/*
 * A link without High Utilization has at least the room between that threshold and congestion.
 * Other routers' thresholds are not advertised, and are taken to be ours.
 */
double dcm_rules_headroom(const struct dcm_engine *engine, const struct dcm_topology *topology,
			  const struct dcm_link *link)
{
	const struct dcm_port *port = dcm_topology_port(engine, topology, link);
	const struct dcm_thresholds *thresholds = port ? dcm_port_thresholds(engine, port)
						       : &engine->config.thresholds;

	if (thresholds->congestion == thresholds->high_utilization)
		return engine->config.step_percent / 100.0;
	return STEP_HEADROOM * (thresholds->congestion - thresholds->high_utilization) / 100;
}

/*
 * Linux answers an IP packet that is too big with an ICMP error, but drops a labelled one in
 * silence. A labelled packet also had to fit the link that it came in by.
 */
static void check_mtu(const struct dcm_engine *engine, const struct dcm_entry *entry,
		      const struct dcm_tunnel *tunnel, uint32_t mtu, struct dcm_tunnel_check *check)
{
	uint32_t payload = engine->config.payload_mtu;
	uint32_t labelled = DCM_MIN(payload + LABEL_BYTES, engine->largest_mtu);

	if (entry->labelled && labelled + tunnel->label_overhead > mtu + LABEL_BYTES)
		check->labels_stay = true;
	if (!entry->key.algorithm && payload + tunnel->ip_overhead > mtu)
		check->mtu_warning = true;
}

/* The IGP installs the labels itself, so its first hops must be the ones that we checked. */
enum dcm_reason dcm_tunnel_check(const struct dcm_engine *engine, const struct dcm_entry *entry,
				 const struct dcm_target *target, const struct dcm_path *path,
				 struct dcm_tunnel_check *check)
{
	const struct dcm_hop *hops = path->hops;
	size_t hop_count = path->hop_count;
	struct dcm_tunnel tunnel = { 0 };
	struct dcm_target asked = *target;

	asked.unlabelled = !entry->labelled;
	engine->host->tunnel(engine->arg, &entry->key, &asked, &tunnel);
	if (!tunnel.hop_count)
		return DCM_REASON_NO_LABEL;
	dcm_array_sort(tunnel.hops, tunnel.hop_count, sizeof(*tunnel.hops), dcm_hop_compare);
	if (tunnel.hop_count != hop_count || !dcm_hops_equal(tunnel.hops, hops, hop_count))
		return DCM_REASON_HOPS_DIFFER;

	check->signature += tunnel.signature;
	for (size_t i = 0; i < hop_count; i++) {
		const struct dcm_port *port = dcm_port_find(engine, hops[i].port);

		if (!port || !port->config.up)
			return DCM_REASON_PATH_CHANGED;
		if (!port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		/* After SRv6 encapsulation the ICMP error goes to us, and not to the sender. */
		if (dcm_config_uses_srv6(&engine->config) && tunnel.ip_overhead &&
		    engine->config.payload_mtu + tunnel.ip_overhead > port->config.mtu)
			return DCM_REASON_MTU;
		check_mtu(engine, entry, &tunnel, port->config.mtu, check);
	}
	if (check->labels_stay && entry->key.algorithm)
		return DCM_REASON_MTU;
	return dcm_verify_tunnel(engine, entry, &asked, path, &tunnel, check);
}

enum dcm_reason dcm_tunnel_check_all(const struct dcm_engine *engine, const struct dcm_entry *entry,
				     dcm_tunnels_fn *check_route, struct dcm_tunnel_check *check)
{
	struct dcm_destination *destination = dcm_entry_destination(engine, entry);

	if (!engine->pass || entry->labelled || destination->own_sid)
		return check_route(engine, entry, check);
	if (destination->checked_pass != engine->pass) {
		destination->checked_pass = engine->pass;
		destination->last_check = (struct dcm_tunnel_check){ 0 };
		destination->checked_reason = check_route(engine, entry, &destination->last_check);
	}
	*check = destination->last_check;
	return destination->checked_reason;
}

struct dcm_refusal dcm_rules_port(const struct dcm_engine *engine, const struct dcm_port *port,
				  uint64_t now_ms)
{
	uint64_t rebalancing_ms;

	if (port->state.phase == DCM_PHASE_NORMAL)
		return dcm_refuse(DCM_REASON_NOT_CONGESTED);
	if (engine->paused || port->paused)
		return dcm_refuse(DCM_REASON_PAUSED);
	if (port->state.phase == DCM_PHASE_RESTORING &&
	    dcm_damping_holds(&port->restore_damping, now_ms))
		return dcm_refuse_until(DCM_REASON_RESTORE_DAMPED, port->restore_damping.until_ms);
	if (!engine->strategy->needs_step(engine, port, now_ms))
		return dcm_refuse(DCM_REASON_RELIEVED);
	rebalancing_ms = dcm_rebalance_goes_first(engine, port, now_ms);
	if (rebalancing_ms)
		return dcm_refuse_until(DCM_REASON_REBALANCING, rebalancing_ms);
	return dcm_refuse(DCM_REASON_NONE);
}

struct dcm_refusal dcm_rules_route(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   uint32_t port_id, uint64_t now_ms)
{
	const struct dcm_destination *destination = dcm_entry_destination(engine, entry);
	const struct dcm_port *port = dcm_port_find(engine, port_id);
	struct dcm_refusal result;
	struct dcm_member member;

	result = dcm_refuse(
		dcm_topology_fault(engine, destination->topology, destination->algorithm));
	if (result.reason)
		return result;
	if (!engine->host->permits(engine->arg, &entry->key))
		return dcm_refuse(DCM_REASON_FILTERED);
	result = dcm_refuse(dcm_port_fault(engine, port));
	if (result.reason)
		return result;
	if (dcm_damping_holds(entry->damping, now_ms))
		return dcm_refuse_until(DCM_REASON_DAMPED, entry->damping->until_ms);
	result = dcm_rules_port(engine, port, now_ms);
	if (result.reason)
		return result;
	if (!dcm_member_get(entry, port_id, &member) ||
	    member.moved >= dcm_member_limit(engine, &member))
		return dcm_refuse(DCM_REASON_MAX_OFFLOAD);
	return result;
}
