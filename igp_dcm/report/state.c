// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The model mirrors a snapshot: the leaf load-percent is the member loadPercent. So a list entry is
 * one of a snapshot's objects, and one callback serves every leaf.
 *
 * No list has a lookup_next callback, so FRR never interrupts a walk. We therefore need to keep
 * only one snapshot, that of the instance which the walk has reached.
 */
#include <zebra.h>

#include "yang.h"

#include "igp_dcm/report/groups.h"
#include "igp_dcm/report/snapshot.h"
#include "igp_dcm/report/state.h"
#include "igp_dcm/report/words.h"

#define MODULE	 "frr-dcm-state"
#define INSTANCE "/" MODULE ":dcm/instance"

static const char *const instance_keys[] = { "protocol", "vrf", "name", NULL };
static const char *const interface_keys[] = { "name", NULL };
static const char *const route_keys[] = { "prefix", "algorithm", NULL };
static const char *const group_keys[] = { "prefix", NULL };

static struct {
	struct igp_dcm *dcm;
	struct json_object *snapshot;
} walk;

static int get_keys(const void *entry, const char *const *names, struct yang_list_keys *keys)
{
	for (keys->num = 0; names[keys->num]; keys->num++)
		strlcpy(keys->key[keys->num],
			igp_dcm_text_of((struct json_object *)entry, names[keys->num]),
			sizeof(keys->key[0]));
	return NB_OK;
}

static bool has_keys(const void *entry, const char *const *names, const struct yang_list_keys *keys)
{
	struct yang_list_keys own;

	get_keys(entry, names, &own);
	for (size_t i = 0; i < own.num; i++)
		if (i >= keys->num || !strmatch(own.key[i], keys->key[i]))
			return false;
	return true;
}

static const void *enter_instance(struct igp_dcm *dcm)
{
	json_object_free(walk.snapshot);
	walk.snapshot = NULL;
	walk.dcm = dcm;
	if (!dcm)
		return NULL;

	walk.snapshot = igp_dcm_snapshot_new(dcm);
	igp_dcm_snapshot_summary(dcm, walk.snapshot);
	igp_dcm_snapshot_interfaces(dcm, walk.snapshot, NULL);
	igp_dcm_snapshot_offloads(dcm, walk.snapshot);
	igp_dcm_snapshot_groups(dcm, walk.snapshot);
	return walk.snapshot;
}

static const void *instance_get_next(struct nb_cb_get_next_args *args)
{
	return enter_instance(args->list_entry ? igp_dcm_instances_next(&igp_dcm_all, walk.dcm)
					       : igp_dcm_instances_first(&igp_dcm_all));
}

static int instance_get_keys(struct nb_cb_get_keys_args *args)
{
	return get_keys(args->list_entry, instance_keys, args->keys);
}

static const void *instance_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	struct igp_dcm *dcm;

	frr_each (igp_dcm_instances, &igp_dcm_all, dcm)
		if (has_keys(enter_instance(dcm), instance_keys, args->keys))
			return walk.snapshot;
	return enter_instance(NULL);
}

/* Each element's userdata points to the next element, so that a step needs no search. */
static const void *next_element(const void *parent, const char *key, const void *previous)
{
	struct json_object *array = json_object_object_get(parent, key);

	if (previous)
		return json_object_get_userdata((struct json_object *)previous);
	if (!array)
		return NULL;

	for (size_t i = 0; i < json_object_array_length(array); i++)
		json_object_set_userdata(json_object_array_get_idx(array, i),
					 json_object_array_get_idx(array, i + 1), NULL);
	return json_object_array_get_idx(array, 0);
}

static const void *find_element(const struct nb_cb_lookup_entry_args *args, const char *key,
				const char *const *names)
{
	const void *entry = NULL;

	while ((entry = next_element(args->parent_list_entry, key, entry)))
		if (has_keys(entry, names, args->keys))
			break;
	return entry;
}

static const void *algorithm_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "algorithms", args->list_entry);
}

static const void *finding_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "findings", args->list_entry);
}

static const void *interface_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "interfaces", args->list_entry);
}

static int interface_get_keys(struct nb_cb_get_keys_args *args)
{
	return get_keys(args->list_entry, interface_keys, args->keys);
}

static const void *interface_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return find_element(args, "interfaces", interface_keys);
}

static const void *route_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "routes", args->list_entry);
}

static int route_get_keys(struct nb_cb_get_keys_args *args)
{
	return get_keys(args->list_entry, route_keys, args->keys);
}

static const void *route_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return find_element(args, "routes", route_keys);
}

static const void *primary_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(json_object_object_get(args->parent_list_entry, "primary"), "nexthops",
			    args->list_entry);
}

static const void *detour_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(json_object_object_get(args->parent_list_entry, "detour"), "nexthops",
			    args->list_entry);
}

static const void *group_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "groups", args->list_entry);
}

static int group_get_keys(struct nb_cb_get_keys_args *args)
{
	return get_keys(args->list_entry, group_keys, args->keys);
}

static const void *group_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return find_element(args, "groups", group_keys);
}

static const void *member_get_next(struct nb_cb_get_next_args *args)
{
	return next_element(args->parent_list_entry, "members", args->list_entry);
}

/* Finds the member for a schema node, within the list entry or notification that holds it. */
static struct json_object *find_member(const struct json_object *entry,
				       const struct lysc_node *node)
{
	char key[IGP_DCM_KEY_SIZE];

	if (node->parent->nodetype == LYS_CONTAINER)
		entry = find_member(entry, node->parent);
	return json_object_object_get(entry, igp_dcm_snapshot_key(key, node->name));
}

static enum nb_error leaf_get(const struct nb_node *nb_node, const void *list_entry,
			      struct lyd_node *parent)
{
	const struct lysc_node *leaf = nb_node->snode;
	const char *value = json_object_get_string(find_member(list_entry, leaf));

	if (value && lyd_new_term(parent, leaf->module, leaf->name, value, 0, NULL) != LY_SUCCESS)
		return NB_ERR_RESOURCE;
	return NB_OK;
}

/* This must run after the northbound has checked the model's callbacks, and before any walk. */
static int attach_callbacks(const struct lysc_node *snode, void *arg)
{
	struct nb_node *nb_node = snode->priv;

	if (!nb_node)
		return YANG_ITER_CONTINUE;

	/* Despite its name, this flag also turns off the callbacks for state. */
	UNSET_FLAG(nb_node->flags, F_NB_NODE_IGNORE_CFG_CBS);
	if (snode->nodetype == LYS_LEAF && CHECK_FLAG(snode->flags, LYS_CONFIG_R))
		nb_node->cbs.get = leaf_get;
	return YANG_ITER_CONTINUE;
}

static const struct lysc_node_notif *find_notification(const char *name)
{
	const struct yang_module *module = yang_module_find(MODULE);
	const struct lysc_node_notif *notification = module ? module->info->compiled->notifs : NULL;

	while (notification && !strmatch(notification->name, name))
		notification = notification->next;
	return notification;
}

void igp_dcm_state_notify(struct json_object *event)
{
	const struct lysc_node_notif *notification =
		find_notification(igp_dcm_text_of(event, "event"));
	char xpath[XPATH_MAXLEN];
	struct list *arguments;

	if (!notification)
		return;

	arguments = yang_data_list_new();
	for (const struct lysc_node *leaf = notification->child; leaf; leaf = leaf->next) {
		const char *value = json_object_get_string(find_member(event, leaf));

		snprintf(xpath, sizeof(xpath), "/" MODULE ":%s/%s", notification->name, leaf->name);
		if (value)
			listnode_add(arguments, yang_data_new(xpath, value));
	}

	/* This frees the arguments. */
	snprintf(xpath, sizeof(xpath), "/" MODULE ":%s", notification->name);
	nb_notification_send(xpath, arguments);
}

void igp_dcm_state_init(void)
{
	const struct yang_module *module = yang_module_find(MODULE);

	if (module)
		yang_snodes_iterate(module->info, attach_callbacks, 0, NULL);
}

void igp_dcm_state_fini(void)
{
	enter_instance(NULL);
}

/* clang-format off */
const struct frr_yang_module_info frr_dcm_state_info = {
	.name = MODULE,
	/* Without this, the northbound would want a callback listed here for each leaf. */
	.ignore_cfg_cbs = true,
	.nodes = {
		{
			.xpath = INSTANCE,
			.cbs.get_next = instance_get_next,
			.cbs.get_keys = instance_get_keys,
			.cbs.lookup_entry = instance_lookup_entry,
		},
		{
			.xpath = INSTANCE "/algorithm",
			.cbs.get_next = algorithm_get_next,
		},
		{
			.xpath = INSTANCE "/finding",
			.cbs.get_next = finding_get_next,
		},
		{
			.xpath = INSTANCE "/interface",
			.cbs.get_next = interface_get_next,
			.cbs.get_keys = interface_get_keys,
			.cbs.lookup_entry = interface_lookup_entry,
		},
		{
			.xpath = INSTANCE "/route",
			.cbs.get_next = route_get_next,
			.cbs.get_keys = route_get_keys,
			.cbs.lookup_entry = route_lookup_entry,
		},
		{
			.xpath = INSTANCE "/route/primary/nexthop",
			.cbs.get_next = primary_get_next,
		},
		{
			.xpath = INSTANCE "/route/detour/nexthop",
			.cbs.get_next = detour_get_next,
		},
		{
			.xpath = INSTANCE "/group",
			.cbs.get_next = group_get_next,
			.cbs.get_keys = group_get_keys,
			.cbs.lookup_entry = group_lookup_entry,
		},
		{
			.xpath = INSTANCE "/group/member",
			.cbs.get_next = member_get_next,
		},
		{
			.xpath = NULL,
		},
	},
};
/* clang-format on */
