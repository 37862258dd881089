// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/host/daemon.h"

#include "igp_dcm/host/host.h"
#include "igp_dcm/host/interfaces.h"
#include "igp_dcm/host/leave.h"
#include "igp_dcm/host/worker.h"
#include "igp_dcm/probe/probe.h"
#include "igp_dcm/zebra/connection.h"
#include "igp_dcm/zebra/control.h"
#include "igp_dcm/zebra/install.h"
#include "igp_dcm/zebra/meter.h"
#include "igp_dcm/zebra/nexthop.h"
#include "igp_dcm/zebra/pins.h"
#include "igp_dcm/zebra/rebalance.h"
#include "igp_dcm/zebra/sampler.h"

int igp_dcm_zebra_connected(struct zclient *zclient)
{
	struct igp_dcm *dcm;

	if (zclient->sock < 0)
		return 0;
	igp_dcm_sampler_connected();
	igp_dcm_rebalance_connected();
	igp_dcm_control_connected();
	igp_dcm_pins_resend();
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		igp_dcm_meter_connected(dcm);
	igp_dcm_install_connected();
	return 0;
}

static void end_round(const struct dcm_report *report)
{
	struct igp_dcm *dcm;
	bool idle;

	if (report->stale_offloads)
		igp_dcm_leave_stale_offloads();
	idle = igp_dcm_sampler_end_round(report);
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		igp_dcm_install_round(dcm, report->time_us / 1000, idle);
		igp_dcm_meter_round(dcm);
		igp_dcm_reschedule(dcm);
	}
}

static void receive_report(struct stream *s)
{
	struct dcm_report report;

	if (!igp_dcm_sampler_read(s, &report))
		return;
	for (size_t i = 0; i < report.link_count; i++)
		if (igp_dcm_interfaces_sample(&report.links[i]))
			igp_dcm_refresh_soon();
	if (report.last)
		end_round(&report);
}

int igp_dcm_opaque_received(const struct zapi_opaque_msg *info, struct stream *s)
{
	switch (info->type) {
	case DCM_OPAQUE_TRAFFIC:
		igp_dcm_meter_receive(s);
		break;
	case DCM_OPAQUE_REPORT:
		receive_report(s);
		break;
	case DCM_OPAQUE_QUEUES:
		igp_dcm_rebalance_receive(s);
		break;
	case DCM_OPAQUE_LEAVE:
		igp_dcm_leave_for_zebra();
		break;
	default:
		break;
	}
	return 0;
}

int igp_dcm_route_notified(vrf_id_t vrf_id, const struct prefix *prefix,
			   enum zapi_route_notify_owner note)
{
	struct dcm_route_key key;
	struct igp_dcm *dcm;

	if (note != ZAPI_ROUTE_FAIL_INSTALL)
		return 0;
	igp_dcm_key_from_prefix(&key, prefix, 0);
	frr_each (igp_dcm_instances, &igp_dcm_all, dcm) {
		if (dcm->vrf_id != vrf_id)
			continue;
		dcm_engine_install_failed(dcm->engine, &key, igp_dcm_now_ms());
		igp_dcm_reschedule(dcm);
	}
	return 0;
}

static int on_interface_change(struct interface *ifp)
{
	igp_dcm_refresh_soon();
	return 0;
}

static int on_interface_del(struct interface *ifp)
{
	igp_dcm_configure_interface(ifp, NULL);
	return 0;
}

void igp_dcm_init(struct event_loop *loop, struct zclient *zclient)
{
	hook_register(if_up, on_interface_change);
	hook_register(if_down, on_interface_change);
	hook_register(if_unreal, on_interface_change);
	hook_register(if_del, on_interface_del);

	igp_dcm_zebra_init(zclient);
	igp_dcm_nexthop_init();
	igp_dcm_sampler_init(loop, igp_dcm_leave_zebra_lost);
	igp_dcm_probe_init(loop);
	igp_dcm_worker_init();
	igp_dcm_zebra_connected(zclient);
}

void igp_dcm_fini(void)
{
	igp_dcm_sampler_fini();
	igp_dcm_interfaces_fini();
	igp_dcm_probe_fini();
}
