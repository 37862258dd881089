// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What can be known about a tunnel without a probe: whether the IGP has it, whether it leaves by the
 * hops that the strategy expects, and whether packets fit its first link.
 */
#include "lib/verify/dcm_session.h"

#define LABEL_BYTES 4

void dcm_verify_begin_pass(struct dcm_verifier *verifier)
{
	verifier->pass = ++verifier->passes;
}

void dcm_verify_end_pass(struct dcm_verifier *verifier)
{
	verifier->pass = 0;
}

/*
 * Linux answers an IP packet that is too big with an ICMP error, but it drops a labelled one in
 * silence. So IP packets may move with a warning, while labelled ones must stay. A labelled packet
 * has arrived by one of our links, and so cannot be larger than the largest MTU among them.
 */
static void check_mtu(const struct dcm_verifier *verifier, const struct dcm_entry *entry,
		      const struct dcm_tunnel *tunnel, uint32_t mtu, struct dcm_tunnel_check *check)
{
	uint32_t payload = verifier->config->payload_mtu;
	uint32_t labelled = DCM_MIN(payload + LABEL_BYTES, verifier->ports->largest_mtu);

	if (entry->labelled && labelled + tunnel->overhead > mtu + LABEL_BYTES)
		check->labels_stay = true;
	if (!entry->key.algorithm && payload + tunnel->overhead > mtu)
		check->mtu_warning = true;
}

enum dcm_reason dcm_verify_tunnel(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				  const struct dcm_target *target, const struct dcm_path *path,
				  struct dcm_tunnel_check *check)
{
	const struct dcm_config *config = verifier->config;
	struct dcm_tunnel tunnel = { 0 };
	struct dcm_target asked = *target;

	asked.unlabelled = !entry->labelled;
	verifier->host.calls->tunnel(verifier->host.arg, &entry->key, &asked, &tunnel);
	if (!tunnel.hop_count)
		return DCM_REASON_NO_LABEL;

	/* The IGP computes the tunnel by itself. If it differs from ours, we checked the wrong links. */
	dcm_array_sort(tunnel.hops, tunnel.hop_count, sizeof(*tunnel.hops), dcm_hop_compare);
	if (tunnel.hop_count != path->hop_count ||
	    !dcm_hops_equal(tunnel.hops, path->hops, path->hop_count))
		return DCM_REASON_HOPS_DIFFER;

	check->signature += tunnel.signature;
	DCM_EACH (path->hops, path->hop_count, hop) {
		const struct dcm_port *port = dcm_port_find(verifier->ports, hop->port);

		if (!port || !port->config.up)
			return DCM_REASON_PATH_CHANGED;
		if (!port->signal.capacity_bps)
			return DCM_REASON_UNKNOWN_CAPACITY;
		/* After SRv6 encapsulation, an ICMP error would go to us and not to the sender. */
		if (dcm_config_uses_srv6(config) && tunnel.overhead &&
		    config->payload_mtu + tunnel.overhead > port->config.mtu)
			return DCM_REASON_MTU;
		check_mtu(verifier, entry, &tunnel, port->config.mtu, check);
	}
	/* A Flex-Algo route has only labelled traffic, so nothing would be left to move. */
	if (check->labels_stay && entry->key.algorithm)
		return DCM_REASON_MTU;
	return dcm_session_consult(verifier, entry, &asked, path, &tunnel, check);
}

static struct dcm_shared_check *shared_check(const struct dcm_verifier *verifier,
					     const struct dcm_destination *destination)
{
	return dcm_extension_get(&verifier->shared_checks, destination->extensions);
}

enum dcm_reason dcm_verify_route(struct dcm_verifier *verifier, const struct dcm_entry *entry,
				 dcm_tunnels_fn *check_tunnels, const void *arg,
				 struct dcm_tunnel_check *check)
{
	const struct dcm_destination *destination = dcm_entry_destination(verifier->table, entry);
	struct dcm_shared_check *shared = shared_check(verifier, destination);

	if (!verifier->pass || entry->labelled || destination->own_sid)
		return check_tunnels(arg, entry, check);
	if (shared->pass != verifier->pass) {
		*shared = (struct dcm_shared_check){ .pass = verifier->pass };
		shared->reason = check_tunnels(arg, entry, &shared->check);
	}
	*check = shared->check;
	return shared->reason;
}

void dcm_verify_forget(struct dcm_verifier *verifier, const struct dcm_destination *destination)
{
	shared_check(verifier, destination)->pass = 0;
}
