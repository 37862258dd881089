// SPDX-License-Identifier: GPL-2.0-or-later
#include "ospfd_dcm/ospf_dcm_labels.h"

#include "igp_dcm/zebra/nexthop.h"
#include "ospfd_dcm/ospf_dcm_routes.h"
#include "ospfd_dcm/ospf_flex.h"

DEFINE_MTYPE_STATIC(DCM, DCM_OSPF_LABEL, "DCM OSPF label");

PREDECL_RBTREE_UNIQ(labels);

struct label {
	struct labels_item item;
	struct prefix prefix;
	mpls_label_t local_label;
	uint16_t count;
	uint16_t backup_count;
	struct zapi_nexthop nexthops[]; /* `count` next hops, and then the backups */
};

static int compare_prefixes(const struct label *a, const struct label *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

DECLARE_RBTREE_UNIQ(labels, struct label, item, compare_prefixes);

static struct labels_head labels = INIT_RBTREE_UNIQ(labels);

static struct label *find(const struct prefix *prefix)
{
	const struct label key = { .prefix = *prefix };

	return labels_find(&labels, &key);
}

static void forget(struct label *label)
{
	labels_del(&labels, label);
	XFREE(MTYPE_DCM_OSPF_LABEL, label);
}

static void remember(const struct zapi_labels *zl)
{
	size_t count = (size_t)zl->nexthop_num + zl->backup_nexthop_num;
	struct label *label = XCALLOC(MTYPE_DCM_OSPF_LABEL,
				      sizeof(*label) + count * sizeof(*zl->nexthops));

	label->prefix = zl->route.prefix;
	label->local_label = zl->local_label;
	label->count = zl->nexthop_num;
	label->backup_count = zl->backup_nexthop_num;
	memcpy(label->nexthops, zl->nexthops, label->count * sizeof(*zl->nexthops));
	memcpy(label->nexthops + label->count, zl->backup_nexthops,
	       label->backup_count * sizeof(*zl->nexthops));
	labels_add(&labels, label);
}

static bool labelled_alike(const struct zapi_nexthop *a, const struct zapi_nexthop *b, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!IPV4_ADDR_SAME(&a[i].gate.ipv4, &b[i].gate.ipv4) ||
		    a[i].ifindex != b[i].ifindex || a[i].label_num != b[i].label_num ||
		    a[i].backup_num != b[i].backup_num ||
		    memcmp(a[i].labels, b[i].labels, a[i].label_num * sizeof(*a->labels)) != 0)
			return false;
	return true;
}

static bool is_unchanged(const struct label *label, int cmd, const struct zapi_labels *zl)
{
	if (cmd == ZEBRA_MPLS_LABELS_DELETE)
		return !label;
	return label && label->count == zl->nexthop_num &&
	       label->backup_count == zl->backup_nexthop_num &&
	       labelled_alike(label->nexthops, zl->nexthops, label->count) &&
	       labelled_alike(label->nexthops + label->count, zl->backup_nexthops,
			      label->backup_count);
}

void ospf_dcm_label_edit(struct igp_dcm *dcm, int cmd, struct zapi_labels *zl)
{
	struct label *label;

	if (!CHECK_FLAG(zl->message, ZAPI_LABELS_FTN))
		return;
	UNSET_FLAG(zl->message, ZAPI_LABELS_FTN);

	/*
	 * Routers can give one prefix different SIDs. Only the first is kept, and only it is
	 * offloaded.
	 */
	label = find(&zl->route.prefix);
	if (label && label->local_label != zl->local_label)
		return;

	if (!is_unchanged(label, cmd, zl)) {
		if (label)
			forget(label);
		if (cmd != ZEBRA_MPLS_LABELS_DELETE)
			remember(zl);
		ospf_dcm_route_resend(&zl->route.prefix);
		ospf_flex_update_soon();
	}
	if (cmd != ZEBRA_MPLS_LABELS_DELETE)
		igp_dcm_offload_label(dcm, &zl->route.prefix, 0, zl);
}

void ospf_dcm_label_resend(struct igp_dcm *dcm, const struct prefix *prefix)
{
	const struct label *label = find(prefix);
	struct zapi_labels zl = { .type = ZEBRA_LSP_OSPF_SR };

	if (!label)
		return;
	zl.local_label = label->local_label;
	zl.nexthop_num = label->count;
	zl.backup_nexthop_num = label->backup_count;
	if (label->backup_count)
		SET_FLAG(zl.message, ZAPI_LABELS_HAS_BACKUPS);
	memcpy(zl.nexthops, label->nexthops, label->count * sizeof(*zl.nexthops));
	memcpy(zl.backup_nexthops, label->nexthops + label->count,
	       label->backup_count * sizeof(*zl.nexthops));
	igp_dcm_offload_label(dcm, prefix, 0, &zl);
	(void)zebra_send_mpls_labels(zclient, ZEBRA_MPLS_LABELS_REPLACE, &zl);
}

static void copy_labels(struct zapi_nexthop *to, const struct zapi_nexthop *from)
{
	if (!IPV4_ADDR_SAME(&to->gate.ipv4, &from->gate.ipv4))
		return;
	to->label_num = from->label_num;
	memcpy(to->labels, from->labels, sizeof(to->labels));
}

void ospf_dcm_label_route(struct zapi_route *api)
{
	const struct label *label = find(&api->prefix);

	for (size_t i = 0; label && i < api->nexthop_num; i++) {
		struct zapi_nexthop *to = &api->nexthops[i];

		for (size_t j = 0; j < label->count; j++) {
			const struct zapi_nexthop *from = &label->nexthops[j];

			if (to->ifindex != from->ifindex ||
			    !IPV4_ADDR_SAME(&to->gate.ipv4, &from->gate.ipv4))
				continue;
			copy_labels(to, from);
			if (to->backup_num && from->backup_num)
				copy_labels(&api->backup_nexthops[to->backup_idx[0]],
					    &label->nexthops[label->count + from->backup_idx[0]]);
		}
	}
}

size_t ospf_dcm_label_nexthops(const struct prefix *prefix, const struct zapi_nexthop **nexthops)
{
	const struct label *label = find(prefix);

	*nexthops = label ? label->nexthops : NULL;
	return label ? label->count : 0;
}

void ospf_dcm_labels_forget(void)
{
	struct label *label;

	while ((label = labels_pop(&labels)))
		XFREE(MTYPE_DCM_OSPF_LABEL, label);
}
