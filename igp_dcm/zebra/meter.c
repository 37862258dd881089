// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/meter.h"

#include "stream.h"

#include "igp_dcm/zebra/connection.h"
#include "lib/base/dcm_array.h"
#include "lib/dcm_status.h"

/*
 * From this, zebra is given a guess of a link's packet rate, by which it chooses its first sampling
 * rate. After that it goes by the packets that it sees.
 */
#define TYPICAL_PACKET_BITS (8 * 700)

DEFINE_MTYPE_STATIC(DCM, DCM_METER, "DCM traffic");

struct igp_dcm_meter {
	bool on;
	int error; /* the errno with which zebra last failed to sample the port, or 0 */

	/* The flows of the round that is arriving, as a darr, and the time that they cover. */
	struct dcm_wire_flow *flows;
	uint64_t since_us;
};

/* Says which route a packet follows if it leaves an interface under a certain label. */
struct igp_dcm_out_label {
	ifindex_t ifindex;
	mpls_label_t label; /* Every reserved label is stored as implicit null. */
	struct dcm_route_key key;
};

struct igp_dcm_out_labels {
	struct igp_dcm_out_label
		*entries; /* a darr, which is sorted only when it is first searched */
	bool sorted;
};

static void ask_zebra(const struct igp_dcm_port *port)
{
	uint64_t packets_per_s = MIN(port->signal.capacity_bps / TYPICAL_PACKET_BITS + 1,
				     UINT32_MAX);
	const struct dcm_wire_meter request = {
		.ifindex = (uint32_t)port->ifindex,
		.packets_per_s = port->meter->on ? (uint32_t)packets_per_s : 0,
	};
	uint8_t payload[DCM_WIRE_METER_SIZE];

	dcm_wire_put_meter(payload, &request);
	igp_dcm_zebra_send(DCM_OPAQUE_METER, payload, sizeof(payload));
}

static bool is_on(const struct igp_dcm_port *port)
{
	return port && port->meter && port->meter->on;
}

void igp_dcm_meter_set(struct igp_dcm_port *port, bool on)
{
	if (on == is_on(port))
		return;
	if (!port->meter)
		port->meter = XCALLOC(MTYPE_DCM_METER, sizeof(*port->meter));
	port->meter->on = on;
	darr_free(port->meter->flows);
	ask_zebra(port);
}

void igp_dcm_meter_free(struct igp_dcm_port *port)
{
	igp_dcm_meter_set(port, false);
	XFREE(MTYPE_DCM_METER, port->meter);
}

int igp_dcm_meter_error(const struct igp_dcm_port *port)
{
	return port->meter ? port->meter->error : 0;
}

void igp_dcm_meter_connected(struct igp_dcm *dcm)
{
	struct igp_dcm_port *port;

	frr_each (igp_dcm_ports, &dcm->ports, port) {
		if (!port->meter)
			continue;
		darr_free(port->meter->flows);
		port->meter->error = 0;
		if (port->meter->on)
			ask_zebra(port);
	}
}

/*
 * A meter that is off would keep its error for good. What makes one meter fail makes all of them
 * fail, so once any meter works, the old errors are out of date.
 */
static void forget_errors(struct igp_dcm *dcm)
{
	struct igp_dcm_port *port;

	frr_each (igp_dcm_ports, &dcm->ports, port)
		if (port->meter && !port->meter->on)
			port->meter->error = 0;
}

static void add_traffic(struct igp_dcm_meter *meter, const struct dcm_wire_traffic *traffic)
{
	if (traffic->since_us != meter->since_us)
		darr_free(meter->flows);
	meter->error = traffic->error;
	meter->since_us = traffic->since_us;
	for (size_t i = 0; i < traffic->flow_count; i++)
		darr_push_mt(meter->flows, traffic->flows[i], MTYPE_DCM_METER);
}

void igp_dcm_meter_receive(struct stream *s)
{
	struct dcm_wire_traffic traffic;
	struct igp_dcm *dcm;

	/* If the versions differ, the sampler says so when the round's report arrives. */
	if (dcm_wire_get_traffic(stream_pnt(s), STREAM_READABLE(s), &traffic) != DCM_WIRE_OK)
		return;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		struct igp_dcm_port *port = igp_dcm_port_find(dcm, (ifindex_t)traffic.ifindex);

		if (!is_on(port))
			continue;
		if (!traffic.error)
			forget_errors(dcm);
		add_traffic(port->meter, &traffic);
	}
}

void igp_dcm_meter_clear_labels(struct igp_dcm *dcm)
{
	if (dcm->out_labels)
		darr_free(dcm->out_labels->entries);
	XFREE(MTYPE_DCM_METER, dcm->out_labels);
}

void igp_dcm_meter_add_label(struct igp_dcm *dcm, const struct dcm_route_key *key,
			     ifindex_t ifindex, mpls_label_t label)
{
	const struct igp_dcm_out_label entry = {
		.ifindex = ifindex,
		.label = IS_MPLS_RESERVED_LABEL(label) ? MPLS_LABEL_IMPLICIT_NULL : label,
		.key = *key,
	};

	if (!dcm_config_measures_traffic(&dcm->settings.engine))
		return;
	if (!dcm->out_labels)
		dcm->out_labels = XCALLOC(MTYPE_DCM_METER, sizeof(*dcm->out_labels));
	darr_push_mt(dcm->out_labels->entries, entry, MTYPE_DCM_METER);
	dcm->out_labels->sorted = false;
}

static int compare_labels(const void *left, const void *right)
{
	const struct igp_dcm_out_label *a = left;
	const struct igp_dcm_out_label *b = right;

	return a->ifindex != b->ifindex ? numcmp(a->ifindex, b->ifindex)
					: numcmp(a->label, b->label);
}

static const struct igp_dcm_out_label *find_label(struct igp_dcm *dcm, ifindex_t ifindex,
						  mpls_label_t label)
{
	const struct igp_dcm_out_label wanted = { .ifindex = ifindex, .label = label };
	struct igp_dcm_out_labels *labels = dcm->out_labels;

	if (!labels)
		return NULL;
	if (!labels->sorted)
		dcm_array_sort(labels->entries, darr_len(labels->entries), sizeof(wanted),
			       compare_labels);
	labels->sorted = true;
	return dcm_array_find(&wanted, labels->entries, darr_len(labels->entries), sizeof(wanted),
			      compare_labels);
}

/*
 * Ranks the routes that a packet may have followed. Services usually resolve over a loopback, and
 * usually in algorithm 0. The packet's own IP version breaks a tie.
 */
static int likelihood(const struct dcm_route_key *key, uint8_t ip_version)
{
	bool host = key->length == (key->ip_version == 4 ? IPV4_MAX_BITLEN : IPV6_MAX_BITLEN);

	return 4 * host + 2 * !key->algorithm + (key->ip_version == ip_version);
}

/*
 * If this router popped a packet's label, the packet no longer shows which route it followed. This
 * picks the likeliest of the routes whose label is popped on that interface.
 */
static const struct igp_dcm_out_label *guess_popped(struct igp_dcm *dcm, ifindex_t ifindex,
						    uint8_t ip_version)
{
	const struct igp_dcm_out_label *best = find_label(dcm, ifindex, MPLS_LABEL_IMPLICIT_NULL);
	const struct igp_dcm_out_label *end;

	if (!best)
		return NULL;
	end = dcm->out_labels->entries + darr_len(dcm->out_labels->entries);
	while (best > dcm->out_labels->entries && !compare_labels(best - 1, best))
		best--;
	for (const struct igp_dcm_out_label *next = best; next < end && !compare_labels(next, best);
	     next++)
		if (likelihood(&next->key, ip_version) > likelihood(&best->key, ip_version))
			best = next;
	return best;
}

static bool name_route(struct igp_dcm *dcm, ifindex_t ifindex, const struct dcm_wire_flow *flow,
		       struct dcm_route_key *key)
{
	const struct igp_dcm_out_label *found = NULL;

	switch (flow->kind) {
	case DCM_FLOW_IPV4:
	case DCM_FLOW_IPV6:
		*key = (struct dcm_route_key){ .ip_version = flow->kind == DCM_FLOW_IPV4 ? 4 : 6,
					       .length = flow->length };
		memcpy(key->address, flow->address, sizeof(key->address));
		return true;
	case DCM_FLOW_POPPED_IPV4:
	case DCM_FLOW_POPPED_IPV6:
		found = guess_popped(dcm, ifindex, flow->kind == DCM_FLOW_POPPED_IPV4 ? 4 : 6);
		break;
	case DCM_FLOW_LABEL:
		/*
		 * If no route of ours uses the label, it may be another of the neighbour's
		 * segments. The packet is then on a detour, and does not count. Any other label
		 * belongs to a service such as a VPN, and is on top because the transport label was
		 * popped.
		 */
		found = find_label(dcm, ifindex, flow->label);
		if (!found && !dcm->ops->is_segment(dcm, ifindex, flow->label))
			found = guess_popped(dcm, ifindex, 4);
		break;
	case DCM_FLOW_OTHER:
	case DCM_FLOW_KINDS:
		break;
	}
	if (found)
		*key = found->key;
	return found != NULL;
}

/*
 * Packets are sampled after the queue, so those that it dropped are never seen. Every route is
 * assumed to have lost the same share there.
 */
static void deliver(struct igp_dcm *dcm, const struct igp_dcm_port *port, double offered_bps)
{
	const struct igp_dcm_meter *meter = port->meter;
	size_t flow_count = darr_len(meter->flows);
	struct dcm_traffic *traffic = XCALLOC(MTYPE_DCM_METER, flow_count * sizeof(*traffic));
	double total_bytes = 0;
	size_t count = 0;

	for (size_t i = 0; i < flow_count; i++)
		total_bytes += (double)meter->flows[i].bytes;
	for (size_t i = 0; i < flow_count; i++)
		if (meter->flows[i].bytes &&
		    name_route(dcm, port->ifindex, &meter->flows[i], &traffic[count].key))
			traffic[count++].bps = offered_bps * (double)meter->flows[i].bytes /
					       total_bytes;

	dcm_engine_traffic(dcm->engine, (uint32_t)port->ifindex, traffic, count,
			   meter->since_us / 1000, igp_dcm_now_ms());
	XFREE(MTYPE_DCM_METER, traffic);
}

void igp_dcm_meter_round(struct igp_dcm *dcm)
{
	struct dcm_port_status status;

	for (size_t i = 0; dcm_status_port(dcm->engine, i, &status); i++) {
		struct igp_dcm_port *port = igp_dcm_port_find(dcm, (ifindex_t)status.config->id);

		if (!port || !port->meter || !port->meter->flows)
			continue;
		deliver(dcm, port, status.latest_bps);
		darr_free(port->meter->flows);
	}
}
