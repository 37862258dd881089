// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/zebra/linger.h"

#include "igp_dcm/zebra/connection.h"
#include "lib/route/dcm_label_hold.h"

DEFINE_MTYPE_STATIC(DCM, DCM_LINGER, "DCM lingering label");

struct lingering {
	struct igp_dcm_lingering_item item;
	struct igp_dcm_linger *linger;
	mpls_label_t label; /* MPLS_INVALID_LABEL for a locator's route */
	enum lsp_types_t type;
	struct dcm_label_hold hold;
	struct prefix prefix;
	uint8_t algorithm;
	struct event *t_release;
};

static int compare_labels(const struct lingering *a, const struct lingering *b)
{
	if (a->label == MPLS_INVALID_LABEL && b->label == MPLS_INVALID_LABEL)
		return prefix_cmp(&a->prefix, &b->prefix);
	return numcmp(a->label, b->label);
}

DECLARE_RBTREE_UNIQ(igp_dcm_lingering, struct lingering, item, compare_labels);

static void forget(struct lingering *held)
{
	event_cancel(&held->t_release);
	igp_dcm_lingering_del(&held->linger->labels, held);
	XFREE(MTYPE_DCM_LINGER, held);
}

static void release(struct lingering *held)
{
	struct igp_dcm_linger *linger = held->linger;

	if (held->hold.change == DCM_LABEL_WITHDRAW && held->label != MPLS_INVALID_LABEL) {
		struct zapi_labels zl = { .type = held->type, .local_label = held->label };

		(void)zebra_send_mpls_labels(igp_dcm_zclient(), ZEBRA_MPLS_LABELS_DELETE, &zl);
	} else {
		linger->releasing = true;
		linger->dcm->ops->resend(linger->dcm, &held->prefix, held->algorithm);
		linger->releasing = false;
	}
	forget(held);
}

static void on_release(struct event *event)
{
	release(EVENT_ARG(event));
}

static void note_change(struct lingering *held, enum dcm_label_change change)
{
	const struct igp_dcm *dcm = held->linger->dcm;
	uint64_t now_ms = igp_dcm_now_ms();
	struct dcm_label_hold next = dcm_label_hold_update(held->hold, change,
							   &dcm->settings.engine, now_ms);

	/* A second change of the same kind is due with the first, so the timer is left running. */
	if (next.change != held->hold.change) {
		event_cancel(&held->t_release);
		event_add_timer_msec(dcm->loop, on_release, held, (long)(next.due_ms - now_ms),
				     &held->t_release);
	}
	held->hold = next;
}

bool igp_dcm_linger_holds(struct igp_dcm_linger *linger, const struct prefix *prefix,
			  uint8_t algorithm, int cmd, const struct zapi_labels *zl)
{
	const struct lingering key = { .label = zl->local_label, .prefix = *prefix };
	struct lingering *held = igp_dcm_lingering_find(&linger->labels, &key);

	if (linger->releasing)
		return false;
	if (!igp_dcm_is_ofa(linger->dcm, algorithm)) {
		if (held)
			forget(held);
		return false;
	}

	if (!held) {
		held = XCALLOC(MTYPE_DCM_LINGER, sizeof(*held));
		held->linger = linger;
		held->label = zl->local_label;
		held->prefix = *prefix;
		igp_dcm_lingering_add(&linger->labels, held);
	}
	held->type = zl->type;
	held->algorithm = algorithm;
	prefix_copy(&held->prefix, prefix);
	note_change(held, cmd == ZEBRA_MPLS_LABELS_DELETE ? DCM_LABEL_WITHDRAW : DCM_LABEL_REPLACE);
	return true;
}

bool igp_dcm_linger_holds_locator(struct igp_dcm_linger *linger, const struct prefix *locator,
				  uint8_t algorithm, bool forwards)
{
	const struct zapi_labels none = { .local_label = MPLS_INVALID_LABEL };

	return igp_dcm_linger_holds(linger, locator, algorithm,
				    forwards ? ZEBRA_MPLS_LABELS_REPLACE : ZEBRA_MPLS_LABELS_DELETE,
				    &none);
}

void igp_dcm_linger_init(struct igp_dcm_linger *linger, struct igp_dcm *dcm)
{
	*linger = (struct igp_dcm_linger){ .dcm = dcm };
	igp_dcm_lingering_init(&linger->labels);
}

void igp_dcm_linger_fini(struct igp_dcm_linger *linger)
{
	struct lingering *held;

	frr_each_safe (igp_dcm_lingering, &linger->labels, held)
		release(held);
	igp_dcm_lingering_fini(&linger->labels);
}
