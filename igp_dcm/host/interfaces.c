// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/host/interfaces.h"

#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/sampler.h"

#define BPS_PER_MBPS 1000000ULL

DEFINE_MTYPE_STATIC(DCM, DCM_PORT, "DCM interface");
DEFINE_MTYPE_STATIC(DCM, DCM_PORT_SETTINGS, "DCM interface settings");

PREDECL_RBTREE_UNIQ(configured);

/* Settings are stored by interface, because one that the kernel deletes loses its ifindex. */
struct configured_interface {
	struct configured_item item;
	const struct interface *ifp;
	struct igp_dcm_interface_settings settings;
};

static int compare_configured(const struct configured_interface *a,
			      const struct configured_interface *b)
{
	return numcmp((uintptr_t)a->ifp, (uintptr_t)b->ifp);
}

DECLARE_RBTREE_UNIQ(configured, struct configured_interface, item, compare_configured);

static struct configured_head configured = INIT_RBTREE_UNIQ(configured);

static struct configured_interface *find_configured(const struct interface *ifp)
{
	const struct configured_interface key = { .ifp = ifp };

	return configured_find(&configured, &key);
}

void igp_dcm_interfaces_set(const struct interface *ifp,
			    const struct igp_dcm_interface_settings *settings)
{
	struct configured_interface *entry = find_configured(ifp);

	if (!entry && settings) {
		entry = XCALLOC(MTYPE_DCM_PORT_SETTINGS, sizeof(*entry));
		entry->ifp = ifp;
		configured_add(&configured, entry);
	}
	if (settings) {
		entry->settings = *settings;
	} else if (entry) {
		configured_del(&configured, entry);
		XFREE(MTYPE_DCM_PORT_SETTINGS, entry);
	}
}

static uint64_t choose_capacity_bps(struct igp_dcm_port *port, const struct interface *ifp,
				    const struct igp_dcm_interface_settings *settings)
{
	const uint32_t mbps[] = {
		[IGP_DCM_CAPACITY_CONFIGURED] = settings->capacity_mbps,
		[IGP_DCM_CAPACITY_BANDWIDTH] = ifp->bandwidth,
		[IGP_DCM_CAPACITY_KERNEL] = port->reading.speed_mbps,
	};

	port->capacity_source = IGP_DCM_CAPACITY_UNKNOWN;
	for (size_t source = array_size(mbps); source--;)
		if (mbps[source])
			port->capacity_source = (enum igp_dcm_capacity_source)source;
	return mbps[port->capacity_source] * BPS_PER_MBPS;
}

/* An interface that has not been sampled yet is assumed to accept labels. */
static bool drops_labels(const struct dcm_wire_link *reading)
{
	return reading->ifindex && !reading->mpls_input;
}

void igp_dcm_list_interface(struct igp_dcm *dcm, struct interface *ifp, bool up)
{
	static const struct igp_dcm_interface_settings defaults;
	const struct configured_interface *entry = find_configured(ifp);
	const struct igp_dcm_interface_settings *settings = entry ? &entry->settings : &defaults;
	struct igp_dcm_port *port = igp_dcm_port_find(dcm, ifp->ifindex);
	struct dcm_port_config config = {
		.id = (uint32_t)ifp->ifindex,
		.up = up && if_is_operative(ifp),
		.mtu = ifp->mtu,
		.no_offload = settings->no_offload,
		.no_detour = settings->no_detour,
		.has_thresholds = settings->has_thresholds,
		.thresholds = settings->thresholds,
	};

	if (ifp->ifindex == IFINDEX_INTERNAL)
		return;
	if (!port) {
		port = XCALLOC(MTYPE_DCM_PORT, sizeof(*port));
		port->ifindex = ifp->ifindex;
		igp_dcm_ports_add(&dcm->ports, port);
	}
	strlcpy(config.name, ifp->name, sizeof(config.name));
	config.drops_labels = drops_labels(&port->reading);
	config.checks_sources = port->reading.strict_rp_filter;
	config.capacity_bps = choose_capacity_bps(port, ifp, settings);
	port->listed = dcm_engine_port(dcm->engine, &config, igp_dcm_now_ms());
}

static void port_free(struct igp_dcm_port *port)
{
	igp_dcm_meter_free(port);
	XFREE(MTYPE_DCM_PORT, port);
}

void igp_dcm_interfaces_sync(struct igp_dcm *dcm)
{
	struct igp_dcm_port *port;

	frr_each (igp_dcm_ports, &dcm->ports, port)
		port->listed = false;
	dcm->ops->list_interfaces(dcm);

	frr_each_safe (igp_dcm_ports, &dcm->ports, port) {
		if (port->listed)
			continue;
		dcm_engine_port_remove(dcm->engine, (uint32_t)port->ifindex, igp_dcm_now_ms());
		igp_dcm_ports_del(&dcm->ports, port);
		port_free(port);
	}
}

void igp_dcm_interfaces_clear(struct igp_dcm *dcm)
{
	struct igp_dcm_port *port;

	while ((port = igp_dcm_ports_pop(&dcm->ports)))
		port_free(port);
	igp_dcm_ports_fini(&dcm->ports);
}

static bool same_properties(const struct dcm_wire_link *a, const struct dcm_wire_link *b)
{
	return a->speed_mbps == b->speed_mbps && drops_labels(a) == drops_labels(b) &&
	       a->strict_rp_filter == b->strict_rp_filter;
}

bool igp_dcm_interfaces_sample(const struct dcm_wire_link *link)
{
	/* Despite its argument, this searches every VRF in zebra's own network namespace. */
	const struct interface *ifp = if_lookup_by_index((ifindex_t)link->ifindex, VRF_DEFAULT);
	const struct dcm_sample sample = igp_dcm_sample_of(link);
	bool changed = false;
	struct igp_dcm *dcm;

	if (!ifp)
		return false;
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		struct igp_dcm_port *port = igp_dcm_port_find(dcm, ifp->ifindex);

		if (!port || dcm->vrf_id != ifp->vrf->vrf_id)
			continue;
		changed |= !same_properties(&port->reading, link);
		port->reading = *link;
		dcm_engine_sample(dcm->engine, link->ifindex, &sample, igp_dcm_now_ms());
	}
	return changed;
}

void igp_dcm_interfaces_fini(void)
{
	struct configured_interface *entry;

	while ((entry = configured_pop(&configured)))
		XFREE(MTYPE_DCM_PORT_SETTINGS, entry);
}
