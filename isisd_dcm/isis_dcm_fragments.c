// SPDX-License-Identifier: GPL-2.0-or-later
#include "isisd_dcm/isis_dcm_fragments.h"

#include "jhash.h"

#include "lib/base/dcm_array.h"

/* The size of a TLV's type, length and MT ID. */
#define TLV_HEADER_SIZE 4
#define TLV_MOST_SIZE	(2 + UINT8_MAX)

/*
 * Any two TLVs in a row hold more than 253 bytes of items, or they would have been one. So their 8
 * bytes of headers add less than 1 byte in 31.
 */
#define BYTES_PER_HEADER_BYTE 31

/* isisd starts to write a link only where one with this many bytes would fit. */
#define LINK_START_SIZE (11 + ISIS_SUBTLV_MAX_SIZE)

/* A new item must leave 1/24 of a fragment free, so that the others can gain a SID and stay. */
#define SLACK_DIVISOR 24

#define NOWHERE ISIS_DCM_FRAGMENTS

DEFINE_MTYPE_STATIC(DCM, DCM_LAYOUT, "DCM LSP layout");

/* One of the lists in struct isis_tlvs that isisd spreads over fragments. */
struct kind {
	size_t list;
	bool by_topology;
	bool is_link;
	size_t name; /* the place and size of the member that says what an item is about */
	size_t name_size;
};

#define KIND(member, topologies, link, type, name_member)                                          \
	{ offsetof(struct isis_tlvs, member), topologies, link,                                    \
	  offsetof(struct type, name_member), sizeof(((struct type *)NULL)->name_member) }

/* Links come first, so they are the last to lose their place. */
static const struct kind kinds[] = {
	KIND(oldstyle_reach, false, true, isis_oldstyle_reach, id),
	KIND(extended_reach, false, true, isis_extended_reach, ifindex),
	KIND(mt_reach, true, true, isis_extended_reach, ifindex),
	KIND(ipv4_address, false, false, isis_ipv4_address, addr),
	KIND(srv6_locator, true, false, isis_srv6_locator_tlv, prefix.prefix),
	KIND(oldstyle_ip_reach, false, false, isis_oldstyle_ip_reach, prefix.prefix),
	KIND(oldstyle_ip_reach_ext, false, false, isis_oldstyle_ip_reach, prefix.prefix),
	KIND(extended_ip_reach, false, false, isis_extended_ip_reach, prefix.prefix),
	KIND(mt_ip_reach, true, false, isis_extended_ip_reach, prefix.prefix),
	KIND(ipv6_reach, false, false, isis_ipv6_reach, prefix.prefix),
	KIND(mt_ipv6_reach, true, false, isis_ipv6_reach, prefix.prefix),
};

struct isis_dcm_item {
	uint64_t key;  /* a hash of the item's kind, MT ID and name */
	uint32_t name; /* a hash of what the item is about; a link has the same in each MT */
	uint32_t digest;
	const struct kind *kind;
	uint16_t mtid;
	uint16_t size; /* in bytes, including the room that a link may grow into */
	uint16_t fragment;
	uint16_t old_fragment;	/* NOWHERE for a new item */
	bool succeeded;		/* In an old layout, this says that the new one has the item too. */
	struct isis_item *item; /* valid only while the layout is being made */
};

/* The bytes that are taken in a fragment. */
struct usage {
	size_t fixed;
	size_t links;
	size_t smallest_link;
	size_t prefixes;
};

struct plan {
	struct isis_dcm_layout new;
	size_t space;
	size_t growth;
	size_t link_count;
	size_t prefix_lists;
	struct usage usage[ISIS_DCM_FRAGMENTS];
	struct isis_tlvs *scratch;
	struct stream *packed;
};

static void *member_of(struct isis_tlvs *tlvs, const struct kind *kind)
{
	return (char *)tlvs + kind->list;
}

static struct isis_item_list *list_of(struct isis_tlvs *tlvs, const struct isis_dcm_item *item)
{
	void *member = member_of(tlvs, item->kind);

	return item->kind->by_topology ? isis_get_mt_items(member, item->mtid) : member;
}

static void empty_list(struct isis_item_list *list)
{
	list->head = NULL;
	list->tail = &list->head;
	list->count = 0;
}

static void put_item(struct isis_tlvs *tlvs, const struct isis_dcm_item *item)
{
	struct isis_item_list *list = list_of(tlvs, item);

	item->item->next = NULL;
	*list->tail = item->item;
	list->tail = &item->item->next;
	list->count++;
}

/* Returns the encoded size of some TLVs, or SIZE_MAX if they do not fit a fragment. */
static size_t packed_size(struct plan *plan, struct isis_tlvs *tlvs)
{
	stream_reset(plan->packed);
	if (isis_pack_tlvs(tlvs, plan->packed, (size_t)-1, false, true))
		return SIZE_MAX;
	return stream_get_endp(plan->packed);
}

/*
 * Sets an item's size and digest. A link's size includes a TLV header of its own. A prefix's does
 * not, since try_fragment() estimates the headers of all prefixes together.
 */
static void measure(struct plan *plan, struct isis_dcm_item *item)
{
	size_t size;

	put_item(plan->scratch, item);
	size = packed_size(plan, plan->scratch);
	empty_list(list_of(plan->scratch, item));

	item->digest = jhash(STREAM_DATA(plan->packed), stream_get_endp(plan->packed), 0);
	if (size == SIZE_MAX)
		item->size = UINT16_MAX;
	else if (item->kind->is_link)
		item->size = MIN(size + plan->growth, (size_t)TLV_MOST_SIZE);
	else
		item->size = size - 2;
}

static void take_list(struct plan *plan, const struct kind *kind, struct isis_item_list *list)
{
	struct isis_item *next;

	plan->prefix_lists += list->head && !kind->is_link;
	for (struct isis_item *each = list->head; each; each = next) {
		struct isis_dcm_item item = {
			.name = jhash((char *)each + kind->name, kind->name_size, 0),
			.kind = kind,
			.mtid = kind->by_topology ? list->mtid : 0,
			.fragment = NOWHERE,
			.old_fragment = NOWHERE,
			.item = each,
		};

		next = each->next;
		item.key = dcm_mix(dcm_mix(kind->list, item.mtid), item.name);
		measure(plan, &item);
		darr_push_mt(plan->new.items, item, MTYPE_DCM_LAYOUT);
		plan->link_count += kind->is_link;
	}
	empty_list(list);
}

static void take_items(struct plan *plan, struct isis_tlvs *tlvs)
{
	for (const struct kind *kind = kinds; kind < kinds + array_size(kinds); kind++) {
		struct isis_item_list *list = member_of(tlvs, kind);
		struct isis_mt_item_list *lists = member_of(tlvs, kind);

		if (!kind->by_topology) {
			take_list(plan, kind, list);
			continue;
		}
		RB_FOREACH (list, isis_mt_item_list, lists)
			take_list(plan, kind, list);
	}
}

static int compare_keys(const void *left, const void *right)
{
	const struct isis_dcm_item *a = left;
	const struct isis_dcm_item *b = right;

	return dcm_compare(a->key, b->key);
}

static int compare_contents(const void *left, const void *right)
{
	const struct isis_dcm_item *a = left;
	const struct isis_dcm_item *b = right;
	int order = compare_keys(a, b);

	return order ? order : dcm_compare(a->digest, b->digest);
}

/* Finds an item of the old layout that compares equal, and is not yet paired with a new one. */
static struct isis_dcm_item *find_old(const struct isis_dcm_layout *old,
				      const struct isis_dcm_item *item,
				      int (*compare)(const void *, const void *))
{
	struct isis_dcm_item *found = dcm_array_find(item, old->items, darr_len(old->items),
						     sizeof(*item), compare);

	if (!found)
		return NULL;
	while (found > old->items && !compare(found - 1, item))
		found--;
	for (; found < old->items + darr_len(old->items) && !compare(found, item); found++)
		if (!found->succeeded)
			return found;
	return NULL;
}

static void note_change(struct plan *plan, size_t fragment, enum isis_dcm_change change)
{
	plan->new.changes[fragment] = MIN(plan->new.changes[fragment], change);
}

static void note_item(struct plan *plan, const struct isis_dcm_item *item)
{
	note_change(plan, item->fragment,
		    item->kind->is_link ? ISIS_DCM_LINKS_CHANGED : ISIS_DCM_PREFIXES_CHANGED);
}

/*
 * Pairs each new item with an old one. Several items can have the same key, such as 10.0.0.0/8 and
 * 10.0.0.0/16, so items with identical contents are paired first.
 */
static void find_old_fragments(struct plan *plan, const struct isis_dcm_layout *old)
{
	for (int exact = 1; exact >= 0; exact--) {
		for (size_t i = 0; i < darr_len(plan->new.items); i++) {
			struct isis_dcm_item *item = &plan->new.items[i];
			struct isis_dcm_item *was;

			if (item->old_fragment != NOWHERE)
				continue;
			was = find_old(old, item, exact ? compare_contents : compare_keys);
			if (!was)
				continue;
			was->succeeded = true;
			item->old_fragment = was->fragment;
			if (!exact)
				note_item(plan, was);
		}
	}
	for (size_t i = 0; i < darr_len(old->items); i++)
		if (!old->items[i].succeeded)
			note_item(plan, &old->items[i]);
}

/* Puts the item in the fragment, if `spare` bytes are then still free. */
static bool try_fragment(struct plan *plan, struct isis_dcm_item *item, size_t fragment,
			 size_t spare)
{
	struct usage usage = plan->usage[fragment];
	size_t taken;

	if (item->kind->is_link) {
		usage.smallest_link = usage.links ? MIN(usage.smallest_link, (size_t)item->size)
						  : item->size;
		usage.links += item->size;
	} else {
		usage.prefixes += item->size;
	}
	taken = usage.fixed + usage.links + spare;
	/* isisd writes the links first, in an order that may put any of them last. */
	if (item->kind->is_link &&
	    taken - usage.smallest_link + TLV_HEADER_SIZE + LINK_START_SIZE > plan->space)
		return false;
	if (usage.prefixes)
		taken += usage.prefixes + usage.prefixes / BYTES_PER_HEADER_BYTE +
			 plan->prefix_lists * TLV_HEADER_SIZE;
	if (taken > plan->space)
		return false;
	plan->usage[fragment] = usage;
	item->fragment = fragment;
	return true;
}

/*
 * Tries to put a link's entry beside its entries for other MT IDs, so that one LSP reports its
 * failure in all of them. Adds to `spare` the size of those that have no place yet.
 */
static bool join_siblings(struct plan *plan, struct isis_dcm_item *item, size_t *spare)
{
	for (size_t i = 0; item->kind->is_link && i < plan->link_count; i++) {
		const struct isis_dcm_item *other = &plan->new.items[i];

		if (other == item || other->name != item->name)
			continue;
		if (other->fragment == NOWHERE)
			*spare += other->size;
		else if (try_fragment(plan, item, other->fragment, 0))
			return true;
	}
	return false;
}

static bool find_fragment(struct plan *plan, struct isis_dcm_item *item)
{
	size_t spare = plan->space / SLACK_DIVISOR;

	if (join_siblings(plan, item, &spare))
		return true;
	for (size_t fragment = 0; fragment < ISIS_DCM_FRAGMENTS; fragment++) {
		const struct usage *usage = &plan->usage[fragment];
		bool empty = !usage->fixed && !usage->links && !usage->prefixes;

		if (try_fragment(plan, item, fragment, empty ? 0 : spare))
			return true;
	}
	return false;
}

static bool place_items(struct plan *plan)
{
	struct isis_dcm_item *items = plan->new.items;

	for (size_t i = 0; i < darr_len(plan->new.items); i++)
		if (items[i].old_fragment != NOWHERE)
			try_fragment(plan, &items[i], items[i].old_fragment, 0);

	for (size_t i = 0; i < darr_len(plan->new.items); i++) {
		if (items[i].fragment != NOWHERE)
			continue;
		if (!find_fragment(plan, &items[i]))
			return false;
		note_item(plan, &items[i]);
		if (items[i].old_fragment != NOWHERE)
			note_change(plan, items[i].fragment, ISIS_DCM_TOOK_OVER);
	}
	return true;
}

/*
 * Moves the items into their fragments. `fragments` arrives holding only the first. A fragment
 * before the last may stay empty.
 */
static void fill_fragments(const struct plan *plan, struct list *fragments)
{
	struct isis_tlvs *by_number[ISIS_DCM_FRAGMENTS] = { listnode_head(fragments) };

	for (size_t i = 0; i < darr_len(plan->new.items); i++) {
		const struct isis_dcm_item *item = &plan->new.items[i];

		for (size_t next = listcount(fragments); next <= item->fragment; next++) {
			by_number[next] = isis_alloc_tlvs();
			listnode_add(fragments, by_number[next]);
		}
		put_item(by_number[item->fragment], item);
	}
}

/* The items have been taken out of `tlvs`. What is left there must go in the first fragment. */
static struct list *lay_out(struct plan *plan, struct isis_tlvs *tlvs)
{
	struct list *fragments = isis_fragment_tlvs(tlvs, plan->space);

	if (!fragments)
		return NULL;
	if (listcount(fragments) == 1) {
		plan->usage[0].fixed = packed_size(plan, listnode_head(fragments));
		if (place_items(plan)) {
			fill_fragments(plan, fragments);
			return fragments;
		}
	}
	fragments->del = (void (*)(void *))isis_free_tlvs;
	list_delete(&fragments);
	return NULL;
}

struct list *isis_dcm_fragment(struct isis_dcm_layout *layout, struct isis_tlvs *tlvs, size_t space,
			       size_t growth)
{
	struct plan plan = {
		.space = space,
		.growth = growth,
		.scratch = isis_alloc_tlvs(),
		.packed = stream_new(space),
	};
	struct list *fragments;

	/*
	 * The first fragment always counts as changed, since it also has the overload bit and the
	 * capabilities, which are not compared.
	 */
	for (size_t i = 0; i < ISIS_DCM_FRAGMENTS; i++)
		plan.new.changes[i] = i ? ISIS_DCM_UNCHANGED : ISIS_DCM_PREFIXES_CHANGED;
	take_items(&plan, tlvs);
	find_old_fragments(&plan, layout);
	fragments = lay_out(&plan, tlvs);

	isis_dcm_layout_clear(layout);
	if (fragments) {
		*layout = plan.new;
		dcm_array_sort(layout->items, darr_len(layout->items), sizeof(*layout->items),
			       compare_contents);
	} else {
		for (size_t i = 0; i < darr_len(plan.new.items); i++)
			put_item(tlvs, &plan.new.items[i]);
		isis_dcm_layout_clear(&plan.new);
	}
	isis_free_tlvs(plan.scratch);
	stream_free(plan.packed);
	return fragments;
}

void isis_dcm_layout_clear(struct isis_dcm_layout *layout)
{
	darr_free(layout->items);
	memset(layout, 0, sizeof(*layout));
}
