// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/core/instance.h"

DEFINE_MGROUP(DCM, "Distributed Congestion Mitigation");

struct igp_dcm_instances_head igp_dcm_all = INIT_DLIST(igp_dcm_all);

static void on_tick(struct event *event)
{
	struct igp_dcm *dcm = EVENT_ARG(event);

	dcm_engine_tick(dcm->engine, igp_dcm_now_ms());
	igp_dcm_reschedule(dcm);
}

void igp_dcm_reschedule(struct igp_dcm *dcm)
{
	uint64_t deadline_ms = dcm_engine_deadline(dcm->engine);

	event_cancel(&dcm->t_tick);
	if (deadline_ms != DCM_NEVER)
		event_add_timer_msec(dcm->loop, on_tick, dcm, igp_dcm_ms_until(deadline_ms),
				     &dcm->t_tick);
}

struct igp_dcm_port *igp_dcm_port_find(struct igp_dcm *dcm, ifindex_t ifindex)
{
	const struct igp_dcm_port key = { .ifindex = ifindex };

	return igp_dcm_ports_find(&dcm->ports, &key);
}

bool igp_dcm_avoids(const struct igp_dcm *dcm, const char *name, const char *id)
{
	for (size_t i = 0; i < IGP_DCM_MAX_AVOIDED && dcm->settings.avoided_routers[i][0]; i++)
		if (strmatch(dcm->settings.avoided_routers[i], name) ||
		    strmatch(dcm->settings.avoided_routers[i], id))
			return true;
	return false;
}

bool igp_dcm_is_ofa(const struct igp_dcm *dcm, uint8_t algorithm)
{
	for (uint8_t topology = 0; algorithm && topology < DCM_MAX_TOPOLOGIES; topology++)
		if (dcm_engine_is_ofa(dcm->engine, topology, algorithm))
			return true;
	return false;
}
