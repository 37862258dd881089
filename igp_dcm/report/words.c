// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sentences are templates with {fields}. A field's value is never expanded
 * again, so a name that looks like one stays a name.
 */
#include <zebra.h>

#include "frrstr.h"
#include "printfrr.h"

#include "igp_dcm/report/words.h"

#define SENTENCE_SIZE 1024

const struct igp_dcm_dialect *igp_dcm_dialect;

struct wording {
	const char *explanation;
	const char *fix;
};

/* clang-format off */
static const struct wording wordings[] = {
	[DCM_REASON_NONE] = {
		"nothing stops the next step" },
	[DCM_REASON_NOT_CONGESTED] = {
		"{port} is not congested" },
	[DCM_REASON_RELIEVED] = {
		"{port} is below its non-congestion threshold" },
	[DCM_REASON_NO_AFFINITY] = {
		"the two affinities do not each have a bit of their own",
		"set 'affinity congestion' and 'affinity high-utilization' under 'dcm', each to its own affinity-map" },
	[DCM_REASON_NOT_CONFIGURED] = {
		"{base} is not offloaded",
		"add 'offload algorithm {algorithm} via (128-255)' under 'dcm'" },
	[DCM_REASON_NO_DEFINITION] = {
		"no usable definition is elected for {algorithms}",
		"on at least one router, give that flex-algo 'dataplane sr-mpls', 'advertise-definition' and the IGP metric" },
	[DCM_REASON_NO_EXCLUDE_RULE] = {
		"the definition of {ofa} does not exclude the congestion affinity",
		"add 'affinity exclude-any {congestion}' to it on every router that advertises the definition" },
	[DCM_REASON_BASE_IS_OFA] = {
		"{base} carries offloaded traffic, which is never offloaded again",
		"remove 'offload algorithm {algorithm}', or stop excluding the congestion affinity in its definition" },
	[DCM_REASON_NOT_INHERITED] = {
		"{ofa} does not inherit the constraints of {base}",
		"give it the same metric type and affinity rules, and the congestion exclusion as well" },
	[DCM_REASON_NOT_PARTICIPATING] = {
		"this router does not take part in {ofa}",
		"configure {ofa} here, with 'dataplane sr-mpls'" },
	[DCM_REASON_LINK_DOWN] = {
		"{port} is down" },
	[DCM_REASON_NO_CAPACITY] = {
		"the capacity of {port} is unknown",
		"set '{command} capacity MBPS' or 'bandwidth' on the interface" },
	[DCM_REASON_STALE_SAMPLES] = {
		"there are no fresh samples of {port}",
		"check that zebra is running, with '-M dcm'" },
	[DCM_REASON_NO_OFFLOAD] = {
		"{port} is set to signal only",
		"remove '{command} no-offload' from the interface" },
	[DCM_REASON_STOPPING] = {
		"this router has withdrawn from DCM for a stop, a restart or a change" },
	[DCM_REASON_PAUSED] = {
		"DCM is paused",
		"run '{command} resume', with 'interface NAME' if only that was paused" },
	[DCM_REASON_FILTERED] = {
		"{list} does not permit the prefix",
		"permit it there if it should move" },
	[DCM_REASON_DAMPED] = {
		"the prefix is damped{wait}, after changing paths too often",
		"wait, or run 'clear {command} damping'" },
	[DCM_REASON_RESTORE_DAMPED] = {
		"moving back is held{wait}, because it congested {port} again",
		"wait, or run 'clear {command} damping'" },
	[DCM_REASON_MAX_OFFLOAD] = {
		"the limit of {max-offload}% has moved",
		"raise 'max-offload' if it is below 100; otherwise the rest of the load cannot move" },
	[DCM_REASON_NO_PATH] = {
		"{ofa} has no path that avoids the congested links",
		"add capacity, or have more routers take part in {ofa}" },
	[DCM_REASON_ONE_WAY_LINK] = {
		"{link} is advertised in one direction only",
		"check the adjacency at its far end" },
	[DCM_REASON_OUTSIDE_BASE] = {
		"{link} leads to a router outside {base}",
		"have the same routers take part in {base} and in {ofa}" },
	[DCM_REASON_UNKNOWN_CAPACITY] = {
		"{link} advertises no capacity, so nobody watches its load",
		"run DCM on {from} and clear its findings, or take it out of {ofa}" },
	[DCM_REASON_BUSY] = {
		"{link} is marked High Utilization",
		"wait for its load to fall to the low-utilization threshold, or add capacity" },
	[DCM_REASON_DRAINED] = {
		"{link} is drained: one of its ends gives it a metric of last resort",
		"give it its usual metric again when the maintenance is over" },
	[DCM_REASON_CLOSED] = {
		"{link} is closed to detours by one of its ends",
		"see 'show {command}' on both ends for the cause" },
	[DCM_REASON_NO_DETOUR] = {
		"{link} is set to carry no detour",
		"remove '{command} no-detour' from the interface" },
	[DCM_REASON_MPLS_INPUT] = {
		"{link} drops labelled packets that arrive on it",
		"add 'mpls enable' under the interface" },
	[DCM_REASON_RP_FILTER] = {
		"{link} has a strict reverse path filter, which drops packets that arrive by a detour",
		"set the interface's rp_filter sysctl to 2" },
	[DCM_REASON_OTHER_AREA] = {
		"{from} is a border router, and may forward the detour by another area or level, whose links this router cannot check",
		"use a strategy with explicit paths, such as 'optimal'" },
	[DCM_REASON_UNKNOWN_AFFINITY] = {
		"{link} raised an affinity bit that has no name here, and may mean High Utilization",
		"use the same affinity-maps here as on {from}" },
	[DCM_REASON_TOO_NARROW] = {
		"{link} is so narrow that the smallest step could congest it",
		"add capacity, or keep the link out of {ofa} with a higher metric or an affinity" },
	[DCM_REASON_NO_ROOM] = {
		"{link} has no room that this router may take",
		"add capacity, or allow more paths with 'count' and 'extra-hops'" },
	[DCM_REASON_NOT_CHOSEN] = {
		"other destinations carry the traffic that is worth moving" },
	[DCM_REASON_NO_BACKUP] = {
		"the IGP has no backup for the route",
		"turn fast-reroute on for {port}; a route with equal-cost next hops has none, and needs 'ecmp-rebalance'" },
	[DCM_REASON_MAY_LOOP] = {
		"another router with 'strategy backup' could send the backup's traffic back here",
		"turn segment routing on in every router of the backup path, so that it can be pinned" },
	[DCM_REASON_AVOIDED] = {
		"the backup crosses {link}, which is to be avoided",
		"'avoid' less, or change the metrics so that the backup goes another way" },
	[DCM_REASON_ACTIVATED] = {
		"the backup is active, and takes no more than half",
		"add capacity, or use a strategy that can move more" },
	[DCM_REASON_CONFIRMING] = {
		"{port} has not yet been beyond its threshold for enough samples in a row" },
	[DCM_REASON_MEASURING] = {
		"waiting{wait} to learn the traffic to each destination" },
	[DCM_REASON_SOLVING] = {
		"a plan is being computed" },
	[DCM_REASON_REBALANCING] = {
		"waiting for ecmp-rebalance to move flows from {port} to equal-cost next hops" },
	[DCM_REASON_NO_LABEL] = {
		"there is no label for the destination in {ofa}",
		"give the prefix, or the loopback of its exit router, a prefix SID in {ofa}" },
	[DCM_REASON_HOPS_DIFFER] = {
		"the installed first hops of {ofa} differ from those that DCM computed",
		"wait for the next SPF; if it lasts, compare the definition and the link affinities" },
	[DCM_REASON_MTU] = {
		"{payload-mtu} bytes and the labels exceed the MTU of the detour's first link",
		"raise that MTU, or lower 'payload-mtu' if no packet is that large" },
	[DCM_REASON_PROBE_FAILED] = {
		"the detour loses the probes that are sent through it",
		"see the finding in 'show {command}', which names the detour" },
	[DCM_REASON_PROBE_TOO_BIG] = {
		"the detour loses full-size probes, though it delivers small ones",
		"raise the MTU of its links, or lower 'payload-mtu' if no packet is that large" },
	[DCM_REASON_UNVERIFIED] = {
		"probes have stopped returning from the exit router by any path, so the detour cannot be verified",
		"let UDP port 8503 pass between this router's own addresses, or run 'clear {command} damping' to carry on without probes" },
	[DCM_REASON_VERIFYING] = {
		"waiting for a probe to return through the detour" },
	[DCM_REASON_FLOODING] = {
		"the congestion affinity has not been flooded yet",
		"if this takes long, {timers}" },
	[DCM_REASON_CONVERGING] = {
		"waiting{wait} for the other routers to converge" },
	[DCM_REASON_INSTALLING] = {
		"the last step has not reached the FIB yet",
		"if this lasts, find what keeps zebra busy with 'show zebra dplane' and 'show zebra client'" },
	[DCM_REASON_INSTALL_FAILED] = {
		"the offload could not be installed",
		"see zebra's log for the kernel's error; if it has none, the route has more next hops than 'ECMP Maximum' in 'show zebra'" },
	[DCM_REASON_PATH_CHANGED] = {
		"the detour changed" },
	[DCM_REASON_ROUTE_CHANGED] = {
		"the primary route changed" },
	[DCM_REASON_RECONFIGURED] = {
		"the configuration changed" },
	[DCM_REASON_NO_MEMORY] = {
		"the daemon is out of memory",
		"free some memory; offloading resumes by itself" },
};

/* These replace the wordings that mention a Flex-Algo, which explicit paths do not use. */
static const struct wording explicit_wordings[DCM_REASON_COUNT] = {
	[DCM_REASON_NOT_CONFIGURED] = {
		"{base} is not offloaded",
		"add 'offload algorithm {algorithm}' under 'dcm'" },
	[DCM_REASON_NO_DEFINITION] = {
		"no usable definition is elected for {base}",
		"on at least one router, give it 'dataplane sr-mpls', 'advertise-definition' and the IGP metric" },
	[DCM_REASON_NO_PATH] = {
		"no explicit path is within the limits, with an adjacency SID and a known capacity on each link and no congestion",
		"run DCM and segment routing on the other routers; allow more with 'extra-hops' and 'max-labels', or 'avoid' less" },
	[DCM_REASON_UNKNOWN_CAPACITY] = {
		"{link} advertises no capacity, so nobody watches its load",
		"run DCM on {from} and clear its findings" },
	[DCM_REASON_TOO_NARROW] = {
		"{link} is so narrow that the smallest step could congest it",
		"add capacity, or 'avoid' the link" },
	[DCM_REASON_NO_LABEL] = {
		"a label for the explicit path is missing",
		"turn segment routing on in every router of the path, for its adjacency SIDs" },
	[DCM_REASON_HOPS_DIFFER] = {
		"the path's first hop is not one of the IGP's adjacencies",
		"wait for the next SPF" },
};

static const struct wording backup_wordings[DCM_REASON_COUNT] = {
	[DCM_REASON_NOT_CONFIGURED] = {
		"{base} is not offloaded",
		"use another strategy: backups are activated in algorithm 0 only" },
	[DCM_REASON_NO_DEFINITION] = {
		"this router is not in the link-state database yet" },
	[DCM_REASON_BUSY] = {
		"{link} is congested or marked High Utilization",
		"wait for its load to fall to the low-utilization threshold, or add capacity" },
	[DCM_REASON_UNKNOWN_CAPACITY] = {
		"the load of the backup's first link is unknown",
		"clear the findings of that interface" },
	[DCM_REASON_NO_ROOM] = {
		"{link} has no room for half of the prefix's traffic",
		"add capacity" },
	[DCM_REASON_NO_LABEL] = {
		"a label for the backup is missing",
		"turn segment routing on in every router of the backup path, within 'max-labels'; for a remote LFA, check LDP" },
	[DCM_REASON_HOPS_DIFFER] = {
		"the backup's first hop is not one of the IGP's adjacencies",
		"wait for the next SPF" },
	[DCM_REASON_FLOODING] = {
		"the other routers have not yet been told that this one activates backups",
		"if this takes long, {timers}" },
	[DCM_REASON_CONVERGING] = {
		"waiting{wait} for the last change to take effect" },
};

/*
 * Under SRv6, these replace the wordings that mention labels. The first table is for an OFA, and
 * the second for explicit paths.
 */
static const struct wording srv6_wordings[2][DCM_REASON_COUNT] = { {
	[DCM_REASON_NO_DEFINITION] = {
		"no usable definition is elected for {algorithms}",
		"on at least one router, give that flex-algo 'dataplane srv6', 'advertise-definition' and the IGP metric" },
	[DCM_REASON_NOT_PARTICIPATING] = {
		"this router does not take part in {ofa}",
		"configure {ofa} here, with 'dataplane srv6'" },
	[DCM_REASON_NO_LABEL] = {
		"the exit router has no SID in {ofa} that this router can encapsulate to",
		"clear the findings here and at the exit, and keep its locator out of other routes" },
	[DCM_REASON_MTU] = {
		"{payload-mtu} bytes and the SRv6 header exceed the MTU of the detour's first link",
		"raise that MTU, or lower 'payload-mtu' if no packet is that large" },
}, {
	[DCM_REASON_NO_PATH] = {
		"no explicit path is within the limits, with an End.X SID and a known capacity on each link and no congestion",
		"run DCM and SRv6 on the other routers; allow more with 'max-h-encaps', 'extra-hops' and 'max-labels', or 'avoid' less" },
	[DCM_REASON_NO_LABEL] = {
		"the exit router has no SID that this router can encapsulate to",
		"clear the findings here and at the exit" },
	[DCM_REASON_MTU] = {
		"{payload-mtu} bytes and the path's SIDs exceed the MTU of its first link",
		"raise that MTU, or lower 'max-labels' or 'payload-mtu'" },
} };
/* clang-format on */

static_assert(array_size(wordings) == DCM_REASON_COUNT, "every reason needs its words");

static const struct wording *wording_of(const struct igp_dcm *dcm, enum dcm_reason reason)
{
	const struct wording *srv6 =
		&srv6_wordings[igp_dcm_detours(dcm) == DCM_DETOUR_EXPLICIT][reason];

	if (igp_dcm_detours(dcm) == DCM_DETOUR_BACKUP && backup_wordings[reason].explanation)
		return &backup_wordings[reason];
	if (dcm_config_uses_srv6(&dcm->settings.engine) && srv6->explanation)
		return srv6;
	if (igp_dcm_detours(dcm) == DCM_DETOUR_EXPLICIT && explicit_wordings[reason].explanation)
		return &explicit_wordings[reason];
	return &wordings[reason];
}

/* The length of the printable UTF-8 character (RFC 3629) at `text`, or 0. */
static size_t printable_length(const unsigned char *text)
{
	/* U+0080 to U+009F are control characters too. */
	static const uint32_t least[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	size_t length = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
	uint32_t code = text[0] & (0x7f >> length);

	if (text[0] < 0xc0 || text[0] > 0xf4)
		return text[0] >= ' ' && text[0] < 0x7f;

	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}

	/* YANG allows neither surrogates nor non-characters (RFC 7950 section 9.4). */
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ||
	    (code >= 0xfdd0 && code <= 0xfdef) || (code & 0xfffe) == 0xfffe)
		return 0;
	return length;
}

void igp_dcm_add_textv(struct json_object *to, const char *key, const char *format, va_list args)
{
	char *raw = vasprintfrr(MTYPE_TMP, format, args);
	size_t size = strlen(raw) * strlen("\\xNN") + 1;
	char *text = XCALLOC(MTYPE_TMP, size);
	size_t used = 0;

	for (const unsigned char *next = (unsigned char *)raw; *next;) {
		size_t length = printable_length(next);

		if (length) {
			memcpy(text + used, next, length);
			used += length;
			next += length;
		} else {
			used += (size_t)snprintf(text + used, size - used, "\\x%02x", *next++);
		}
	}

	if (key)
		json_object_string_add(to, key, text);
	else
		json_array_string_add(to, text);
	XFREE(MTYPE_TMP, text);
	XFREE(MTYPE_TMP, raw);
}

void igp_dcm_add_text(struct json_object *to, const char *key, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	igp_dcm_add_textv(to, key, format, args);
	va_end(args);
}

const char *igp_dcm_text_of(struct json_object *object, const char *key)
{
	const char *text = json_object_get_string(json_object_object_get(object, key));

	return text ? text : "";
}

const char *igp_dcm_rate(char buf[IGP_DCM_RATE_SIZE], double bps)
{
	static const char *const units[] = { "bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s" };
	size_t unit = 0;

	for (; bps >= 999.5 && unit + 1 < array_size(units); unit++)
		bps /= 1000;
	snprintf(buf, IGP_DCM_RATE_SIZE, "%.*g %s", unit ? 4 : 3, bps, units[unit]);
	return buf;
}

static void put_link(struct fbuf *out, const struct dcm_link_status *link)
{
	if (!link->from) {
		bputs(out, "a link on the detour");
		return;
	}
	bprintfrr(out, "link %s -> %s", link->from, link->to);
	if (link->port_name)
		bprintfrr(out, " (%s)", link->port_name);
}

static void put_list(struct fbuf *out, const struct igp_dcm_settings *settings, uint8_t ip_version)
{
	if (ip_version == 4)
		bprintfrr(out, "ip prefix-list %s", settings->ipv4_prefix_list);
	else if (ip_version == 6)
		bprintfrr(out, "ipv6 prefix-list %s", settings->ipv6_prefix_list);
	else
		bputs(out, "the prefix list");
}

static void put_algorithm(struct fbuf *out, const struct igp_dcm_subject *subject,
			  const char *before, const char *unknown)
{
	if (subject->has_algorithm)
		bprintfrr(out, "%s%u", before, subject->algorithm);
	else
		bputs(out, unknown);
}

static void put_ofa(struct fbuf *out, uint8_t ofa)
{
	if (ofa)
		bprintfrr(out, "flex-algo %u", ofa);
	else
		bputs(out, "the offload flex-algo");
}

static const char *name_or(const char *name, const char *fallback)
{
	return name && *name ? name : fallback;
}

/* `field` is at the opening brace. */
static void put_field(struct fbuf *out, const char *field, const struct igp_dcm_settings *settings,
		      const struct igp_dcm_subject *subject)
{
	if (frrstr_startswith(field, "{port}")) {
		bputs(out, name_or(subject->port_name, "the primary link"));
	} else if (frrstr_startswith(field, "{algorithm}")) {
		put_algorithm(out, subject, "", "N");
	} else if (frrstr_startswith(field, "{base}")) {
		put_algorithm(out, subject, "algorithm ", "the routes' algorithm");
	} else if (frrstr_startswith(field, "{algorithms}")) {
		if (subject->algorithm)
			bprintfrr(out, "flex-algo %u or for ", subject->algorithm);
		put_ofa(out, subject->ofa);
	} else if (frrstr_startswith(field, "{ofa}")) {
		put_ofa(out, subject->ofa);
	} else if (frrstr_startswith(field, "{link}")) {
		put_link(out, &subject->link);
	} else if (frrstr_startswith(field, "{from}")) {
		bputs(out, name_or(subject->link.from, "the router that owns it"));
	} else if (frrstr_startswith(field, "{list}")) {
		put_list(out, settings, subject->ip_version);
	} else if (frrstr_startswith(field, "{wait}")) {
		if (subject->wait_ms)
			bprintfrr(out, " for another %.1f s", (double)subject->wait_ms / 1000);
	} else if (frrstr_startswith(field, "{congestion}")) {
		bputs(out, name_or(settings->congestion_affinity, "NAME"));
	} else if (frrstr_startswith(field, "{max-offload}")) {
		bprintfrr(out, "%u", settings->engine.max_offload_percent);
	} else if (frrstr_startswith(field, "{payload-mtu}")) {
		bprintfrr(out, "%u", settings->engine.payload_mtu);
	} else if (frrstr_startswith(field, "{command}")) {
		bputs(out, igp_dcm_dialect->command);
	} else if (frrstr_startswith(field, "{timers}")) {
		bputs(out, igp_dcm_dialect->faster_timers_fix);
	}
}

static void expand(struct fbuf *out, const char *template, const struct igp_dcm *dcm,
		   const struct igp_dcm_subject *subject)
{
	for (const char *next = template; *next; next++) {
		if (*next != '{') {
			bputch(out, *next);
			continue;
		}
		put_field(out, next, &dcm->settings, subject);
		next += strcspn(next, "}");
	}
}

static void add_buffer(struct json_object *to, const char *key, const struct fbuf *buffer)
{
	igp_dcm_add_text(to, key, "%.*s", (int)(buffer->pos - buffer->buf), buffer->buf);
}

static void add_expanded(struct json_object *to, const char *key, const char *template,
			 const struct igp_dcm *dcm, const struct igp_dcm_subject *subject)
{
	char text[SENTENCE_SIZE] = "";
	struct fbuf out = { .buf = text, .pos = text, .len = sizeof(text) - 1 };

	if (!template)
		return;
	expand(&out, template, dcm, subject);
	add_buffer(to, key, &out);
}

void igp_dcm_add_reason(struct json_object *to, const struct igp_dcm *dcm, enum dcm_reason reason,
			const struct igp_dcm_subject *subject)
{
	json_object_string_add(to, "reason", dcm_reason_name(reason));
	add_expanded(to, "explanation", wording_of(dcm, reason)->explanation, dcm, subject);
	add_expanded(to, "fix", wording_of(dcm, reason)->fix, dcm, subject);
}

static void put_prefixes(struct fbuf *out, const struct dcm_event *event)
{
	struct prefix first;

	igp_dcm_key_to_prefix(&event->first, &first);
	bprintfrr(out, "%pFX", &first);
	if (event->first.algorithm)
		bprintfrr(out, " in algorithm %u", event->first.algorithm);
	if (event->prefixes > 1)
		bprintfrr(out, " and %u more", event->prefixes - 1);
}

static void put_cause(struct fbuf *out, const struct igp_dcm *dcm, const struct dcm_event *event)
{
	const struct igp_dcm_subject subject = {
		.port_name = event->port_name,
		.ip_version = event->first.ip_version,
		.has_algorithm = event->prefixes > 0,
		.algorithm = event->first.algorithm,
	};

	bputs(out, ": ");
	expand(out, name_or(wording_of(dcm, event->reason)->explanation, ""), dcm, &subject);
}

static void put_event(struct fbuf *out, const struct igp_dcm *dcm, const struct dcm_event *event)
{
	const char *port = event->port_name;
	double load = event->load_percent;
	double share = event->share_percent;

	switch (event->type) {
	case DCM_EVENT_CONGESTED:
		bprintfrr(out, "%s is congested at %.0f%% load", port, load);
		break;
	case DCM_EVENT_RELIEVED:
		bprintfrr(out, "%s is relieved at %.0f%% load, with up to %.0f%% offloaded", port,
			  load, share);
		break;
	case DCM_EVENT_CLEARED:
		bprintfrr(out, "%s is no longer marked congested", port);
		break;
	case DCM_EVENT_HIGH:
		bprintfrr(out, "%s is marked High Utilization at %.0f%% load", port, load);
		break;
	case DCM_EVENT_LOW:
		bprintfrr(out, "%s is no longer marked High Utilization", port);
		break;
	case DCM_EVENT_OFFLOADED:
	case DCM_EVENT_RESTORED:
		bputs(out, event->dry_run ? "would move " : "moved ");
		put_prefixes(out, event);
		bprintfrr(out, " a step %s %s at %.0f%% load; up to %.0f%% is offloaded",
			  event->type == DCM_EVENT_OFFLOADED ? "off" : "back to", port, load,
			  share);
		break;
	case DCM_EVENT_BLOCKED:
		bprintfrr(out, "%s is congested and nothing can move", port);
		put_cause(out, dcm, event);
		break;
	case DCM_EVENT_TERMINATED:
		bputs(out, "ended the offload of ");
		put_prefixes(out, event);
		put_cause(out, dcm, event);
		break;
	case DCM_EVENT_DETOUR_FAILED:
		bputs(out, "gave up a detour of ");
		put_prefixes(out, event);
		put_cause(out, dcm, event);
		break;
	case DCM_EVENT_SUPPRESSED:
		bputs(out, "damped ");
		put_prefixes(out, event);
		bprintfrr(out, " for %u s", event->hold_ms / 1000);
		break;
	case DCM_EVENT_RESTORE_HELD:
		bprintfrr(out, "nothing moves back to %s for %u s, as that congested it again",
			  port, event->hold_ms / 1000);
		break;
	case DCM_EVENT_FALLBACK:
		bputs(out,
		      "the linear program failed or ran out of time, so a simpler split was used");
		break;
	case DCM_EVENT_REBALANCED:
		bprintfrr(out, "moving flows from %s to the other next hops of ", port);
		put_prefixes(out, event);
		break;
	case DCM_EVENT_STALE:
		bprintfrr(out, "the samples of %s have stopped", port);
		break;
	case DCM_EVENT_PAUSED:
	case DCM_EVENT_RESUMED:
		bprintfrr(out, "%s on %s", dcm_event_name(event->type),
			  event->port ? port : "the whole router");
		break;
	case DCM_EVENT_COUNT:
		break;
	}
}

void igp_dcm_add_event_message(struct json_object *to, const struct igp_dcm *dcm,
			       const struct dcm_event *event)
{
	char text[SENTENCE_SIZE] = "";
	struct fbuf out = { .buf = text, .pos = text, .len = sizeof(text) - 1 };

	if (event->dry_run)
		bputs(&out, "dry run: ");
	put_event(&out, dcm, event);
	add_buffer(to, "message", &out);
}
