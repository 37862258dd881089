// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/install.h"

#include "igp_dcm/zebra/connection.h"
#include "igp_dcm/zebra/sampler.h"

/*
 * One idle round proves nothing, since it can fall between zebra's notice to bgpd and the routes
 * that bgpd sends back.
 */
#define IDLE_ROUNDS 2

/*
 * A new zebra looks idle at first: the IGP sends its routes again only 100 ms after it has learnt
 * the interfaces' addresses.
 */
#define REPLAY_MS 500

/* A zebra without the module cannot say when it is idle, and is given this long. */
#define UNSEEN_INSTALL_MS 2000

/* This value asks zebra for notices of failures only: see zebra-notify-failures.patch. */
#define NOTIFY_FAILURES 2

DEFINE_MTYPE_STATIC(DCM, DCM_INSTALL, "DCM installation state");

struct igp_dcm_install {
	bool pending;	  /* Routes were sent, and the engine has not been told they are in. */
	uint64_t busy_ms; /* the latest time at which zebra is known to have had work */
	unsigned int idle_rounds; /* idle rounds in a row since then */
};

void igp_dcm_install_start(struct igp_dcm *dcm)
{
	dcm->install = XCALLOC(MTYPE_DCM_INSTALL, sizeof(*dcm->install));
}

void igp_dcm_install_stop(struct igp_dcm *dcm)
{
	XFREE(MTYPE_DCM_INSTALL, dcm->install);
}

static void note_busy(struct igp_dcm_install *install, uint64_t time_ms)
{
	install->pending = true;
	install->busy_ms = MAX(install->busy_ms, time_ms);
	install->idle_rounds = 0;
}

static void note_installed(struct igp_dcm *dcm, uint64_t since_ms)
{
	dcm->install->pending = false;
	dcm_engine_installed(dcm->engine, since_ms);
}

void igp_dcm_install_sent(struct igp_dcm *dcm)
{
	note_busy(dcm->install, igp_dcm_now_ms());
}

void igp_dcm_install_round(struct igp_dcm *dcm, uint64_t time_ms, bool idle)
{
	struct igp_dcm_install *install = dcm->install;

	if (!install->pending || time_ms <= install->busy_ms)
		return;
	if (!idle || igp_dcm_zebra_has_backlog())
		note_busy(install, time_ms);
	else if (++install->idle_rounds >= IDLE_ROUNDS)
		note_installed(dcm, install->busy_ms);
}

void igp_dcm_install_poll(struct igp_dcm *dcm)
{
	struct igp_dcm_sampler_status status;

	igp_dcm_sampler_get_status(&status);
	if (status.state != IGP_DCM_SAMPLER_NO_MODULE &&
	    status.state != IGP_DCM_SAMPLER_OTHER_VERSION)
		return;
	if (dcm->install->pending && !igp_dcm_zebra_has_backlog() &&
	    igp_dcm_now_ms() >= dcm->install->busy_ms + UNSEEN_INSTALL_MS)
		note_installed(dcm, igp_dcm_now_ms());
}

void igp_dcm_install_connected(void)
{
	struct zclient *zebra = igp_dcm_zclient();
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		note_busy(dcm->install, igp_dcm_now_ms() + REPLAY_MS);

	stream_reset(zebra->obuf);
	zclient_create_header(zebra->obuf, ZEBRA_ROUTE_NOTIFY_REQUEST, VRF_DEFAULT);
	stream_putc(zebra->obuf, NOTIFY_FAILURES);
	stream_putw_at(zebra->obuf, 0, stream_get_endp(zebra->obuf));
	zclient_send_message(zebra);
}
