// SPDX-License-Identifier: GPL-2.0-or-later
#include "igp_dcm/report/doctor_detours.h"

#include "printfrr.h"

#include "igp_dcm/probe/packet.h"
#include "igp_dcm/probe/probe.h"

#define TEXT_SIZE 1024

/* A link is also closed if it drops labels, but doctor.c reports that with the kernel's MPLS. */
static void word_closed(const struct dcm_finding *found, struct json_object *findings)
{
	struct json_object *finding;

	if (found->reason != DCM_REASON_RP_FILTER)
		return;
	finding = igp_dcm_finding_add(
		findings, IGP_DCM_WARNING, "rp-filter",
		"%s has a strict reverse path filter, which drops packets that arrive by a detour, so it carries none",
		found->name);
	igp_dcm_add_text(finding, "fix", "set the sysctl net/ipv4/conf/%s/rp_filter to 2",
			 found->name);
	igp_dcm_add_text(finding, "interface", "%s", found->name);
}

static void word_failure(const struct igp_dcm *dcm, const struct dcm_finding *found,
			 struct json_object *findings)
{
	bool too_big = found->reason == DCM_REASON_PROBE_TOO_BIG;
	char text[TEXT_SIZE] = "";
	struct fbuf out = { .buf = text, .pos = text, .len = sizeof(text) - 1 };
	struct json_object *finding;

	for (size_t i = 0; i < found->detour->count; i++)
		bprintfrr(&out, "%s%s", i ? " -> " : "", found->detour->routers[i]);
	bprintfrr(&out, " (%s) is not used: ", dcm->ops->topology_name(found->topology));
	if (too_big)
		bprintfrr(&out, "it delivers small packets, but loses full-size ones of %u bytes",
			  found->value);
	else
		bputs(&out, "it loses packets of every size");
	if (found->link.from)
		bprintfrr(&out, ", from %s to %s", found->link.from, found->link.to);

	finding = igp_dcm_finding_add(findings, IGP_DCM_WARNING, "detour-failed", "the detour %s",
				      text);
	if (too_big)
		igp_dcm_add_text(
			finding, "fix",
			"raise the MTU of its links, or lower 'payload-mtu' if no packet is that large");
	else
		igp_dcm_add_text(
			finding, "fix",
			"on its routers, read 'show %s', and check the kernel's %s and any packet filters",
			igp_dcm_dialect->command,
			dcm_config_uses_srv6(&dcm->settings.engine) ? "SIDs" : "labels");
	if (found->link.from)
		igp_dcm_add_text(finding, "router", "%s", found->link.from);
	json_object_string_add(finding, "reason", dcm_reason_name(found->reason));
}

static void word_filter(const struct dcm_finding *found, struct json_object *findings)
{
	struct json_object *finding = igp_dcm_finding_add(
		findings, IGP_DCM_WARNING, "probes-filtered",
		"no %sprobe has returned from %s by any path, so its detours are used unverified",
		found->value ? "full-size " : "", found->name);

	if (found->value)
		igp_dcm_add_text(
			finding, "fix",
			"let packets of %u bytes pass from %s to this router, or lower 'payload-mtu'",
			found->value, found->name);
	else if (igp_dcm_probe_error())
		igp_dcm_add_text(finding, "fix",
				 "let this daemon open packet sockets, which fails with '%s'",
				 safe_strerror(igp_dcm_probe_error()));
	else
		igp_dcm_add_text(
			finding, "fix",
			"let UDP port %u pass between this router's own addresses, or set 'verify off'",
			IGP_DCM_PACKET_PORT);
	igp_dcm_add_text(finding, "router", "%s", found->name);
}

void igp_dcm_doctor_word_detour(const struct igp_dcm *dcm, const struct dcm_finding *found,
				struct json_object *findings)
{
	if (found->type == DCM_FINDING_CLOSED)
		word_closed(found, findings);
	else if (found->type == DCM_FINDING_DETOUR_FAILED)
		word_failure(dcm, found, findings);
	else
		word_filter(found, findings);
}
