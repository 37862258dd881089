// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The daemon's subscription to the interface counters that zebra's module samples. There is one for
 * all instances. It also watches whether samples keep arriving, and logs when they do not.
 *
 * zebra sends samples in rounds. A round is one reading of every interface, in one or more reports.
 */
#ifndef IGP_DCM_ZEBRA_SAMPLER_H
#define IGP_DCM_ZEBRA_SAMPLER_H

#include "igp_dcm/core/instance.h"
#include "zebra_dcm/dcm_wire.h"

enum igp_dcm_sampler_state {
	IGP_DCM_SAMPLER_OFF,
	IGP_DCM_SAMPLER_NO_ZEBRA,
	IGP_DCM_SAMPLER_STARTING,
	/* This zebra has never answered, so it runs without the module. */
	IGP_DCM_SAMPLER_NO_MODULE,
	/* zebra answers with messages that this version cannot read. */
	IGP_DCM_SAMPLER_OTHER_VERSION,
	IGP_DCM_SAMPLER_RECEIVING,
	IGP_DCM_SAMPLER_STALLED,
};

struct igp_dcm_sampler_status {
	enum igp_dcm_sampler_state state;
	uint64_t rounds;

	/*
	 * `host` and `zebra_idle` come from the latest round. They are valid only with `has_host`,
	 * which says that the zebra now running has sent one.
	 */
	bool has_host;
	struct dcm_host_facts host;
	bool zebra_idle;
};

/* `lost` is called when the connection to zebra turns out to have closed during a subscription. */
void igp_dcm_sampler_init(struct event_loop *loop, void (*lost)(void));
void igp_dcm_sampler_fini(void);

/* An interval of 0 ends the subscription. Setting the same interval again does nothing. */
void igp_dcm_sampler_set_interval(uint32_t interval_ms);

/* Call this on each connection to zebra, since a subscription ends with its connection. */
void igp_dcm_sampler_connected(void);

/*
 * Decodes the payload of a DCM_OPAQUE_REPORT message, without advancing `s`. Returns false if the
 * report is unreadable or no longer wanted.
 */
bool igp_dcm_sampler_read(struct stream *s, struct dcm_report *report);

/*
 * Call this with the last report of a round. Returns whether zebra was idle, with no route waiting
 * either in its queues or in this daemon's buffer.
 */
bool igp_dcm_sampler_end_round(const struct dcm_report *report);

struct dcm_sample igp_dcm_sample_of(const struct dcm_wire_link *link);

void igp_dcm_sampler_get_status(struct igp_dcm_sampler_status *status);

#endif /* IGP_DCM_ZEBRA_SAMPLER_H */
