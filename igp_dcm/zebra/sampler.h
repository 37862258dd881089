// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The sample client: a daemon's one subscription to zebra's module. It passes
 * what arrives to igp_dcm_sample() and igp_dcm_sample_round().
 */
#ifndef IGP_DCM_SAMPLER_H
#define IGP_DCM_SAMPLER_H

#include "igp_dcm/core/instance.h"
#include "zebra_dcm/dcm_wire.h"

enum igp_dcm_sampler_state {
	IGP_DCM_SAMPLER_OFF,
	IGP_DCM_SAMPLER_NO_ZEBRA,
	IGP_DCM_SAMPLER_STARTING,
	/* This zebra has never answered, so it runs without the module. */
	IGP_DCM_SAMPLER_NO_MODULE,
	/* It answers with messages that this version cannot read. */
	IGP_DCM_SAMPLER_OTHER_VERSION,
	IGP_DCM_SAMPLER_RECEIVING,
	IGP_DCM_SAMPLER_STALLED,
};

struct igp_dcm_sampler_status {
	enum igp_dcm_sampler_state state;
	uint64_t rounds;
	/* From the latest round of this zebra, if there has been one. */
	bool has_host;
	struct dcm_host_facts host;
	bool zebra_idle;
};

void igp_dcm_sampler_init(struct event_loop *loop, struct zclient *zclient);
void igp_dcm_sampler_fini(void);

/* 0 ends the subscription. Setting the same interval again does nothing. */
void igp_dcm_sampler_set_interval(uint32_t interval_ms);

/* Call on each connection to zebra: a subscription lasts only as long as one. */
void igp_dcm_sampler_connected(void);

/* Starts or ends the measuring of an interface's traffic, for this connection. */
void igp_dcm_sampler_meter(const struct dcm_wire_meter *meter);

/* `s` is at the payload of any opaque message, and is left there. */
void igp_dcm_sampler_receive(const struct zapi_opaque_msg *info, struct stream *s);

struct dcm_sample igp_dcm_sample_of(const struct dcm_wire_link *link);

void igp_dcm_sampler_get_status(struct igp_dcm_sampler_status *status);

#endif /* IGP_DCM_SAMPLER_H */
