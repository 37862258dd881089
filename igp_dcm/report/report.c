// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each change of state is logged at the info level, up to 20 lines in 10 seconds for the whole
 * daemon. With debugging on, the changes beyond that limit are logged at the debug level, and so
 * are every step and every notification.
 */
#include <zebra.h>

#include "log.h"

#include "igp_dcm/report/report.h"
#include "igp_dcm/report/snapshot.h"
#include "igp_dcm/report/state.h"
#include "igp_dcm/report/words.h"

#define LOG_WINDOW_S	 10
#define LOG_WINDOW_LINES 20

struct debug igp_dcm_debug;

static struct {
	struct event_loop *loop;
	struct event *t_window;
	unsigned int events; /* since the window opened */
} limit;

static void on_window_end(struct event *event)
{
	if (limit.events > LOG_WINDOW_LINES)
		zlog_info("DCM: %u more events in %u s were not logged; see 'show %s history'",
			  limit.events - LOG_WINDOW_LINES, LOG_WINDOW_S, igp_dcm_dialect->command);
	limit.events = 0;
}

static bool may_log(void)
{
	if (limit.loop)
		event_add_timer(limit.loop, on_window_end, NULL, LOG_WINDOW_S, &limit.t_window);
	return ++limit.events <= LOG_WINDOW_LINES;
}

static int log_notification(const char *xpath, const struct lyd_node *tree)
{
	char *text = NULL;

	if (lyd_print_mem(&text, tree, LYD_JSON, LYD_PRINT_SHRINK) == LY_SUCCESS)
		zlog_debug("DCM: notification %s", text);
	free(text);
	return 0;
}

/*
 * The hook is registered only for the moment, because while there is one the northbound builds a
 * tree for every notification in the daemon.
 */
static void notify(struct json_object *event)
{
	bool debugging = DEBUG_MODE_CHECK(&igp_dcm_debug, DEBUG_MODE_ALL);

	if (debugging)
		hook_register(nb_notification_tree_send, log_notification);
	igp_dcm_state_notify(event);
	if (debugging)
		hook_unregister(nb_notification_tree_send, log_notification);
}

void igp_dcm_report(struct igp_dcm *dcm, const struct dcm_event *event)
{
	bool step = event->type == DCM_EVENT_OFFLOADED || event->type == DCM_EVENT_RESTORED;
	struct json_object *snapshot = igp_dcm_snapshot_new(dcm);
	const char *name = igp_dcm_text_of(snapshot, "name");
	const char *vrf = igp_dcm_text_of(snapshot, "vrf");
	const char *message;

	igp_dcm_snapshot_event(dcm, snapshot, event);
	message = igp_dcm_text_of(snapshot, "message");
	if (!step && may_log())
		zlog_info("DCM (%s, VRF %s): %s", name, vrf, message);
	else
		DEBUGD(&igp_dcm_debug, "DCM (%s, VRF %s): %s", name, vrf, message);

	notify(snapshot);
	json_object_free(snapshot);
}

void igp_dcm_report_init(struct event_loop *loop)
{
	limit.loop = loop;
}

void igp_dcm_report_fini(void)
{
	event_cancel(&limit.t_window);
	limit.loop = NULL;
}
