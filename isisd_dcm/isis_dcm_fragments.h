// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shares our LSP's links and prefixes out among its fragments.
 *
 * isisd fills the fragments afresh each time, so an entry that grows pushes prefixes into the next
 * fragment. A router that runs SPF between the two fragments then deletes their routes. Here each
 * item stays in the fragment that it was in, and each link has room to grow by a signal.
 */
#ifndef ISIS_DCM_FRAGMENTS_H
#define ISIS_DCM_FRAGMENTS_H

#include "isisd_dcm/isis_dcm_view.h"

#define ISIS_DCM_FRAGMENTS 256

/* We need this to walk a TLV's lists, one for each MT ID. isisd keeps it in isis_tlvs.c. */
RB_PROTOTYPE(isis_mt_item_list, isis_item_list, mt_tree, isis_mt_item_list_cmp);

/*
 * How a fragment has changed. Fragments are flooded in this order, because a router runs SPF for
 * the first change that it receives, and may make the others wait for its SPF interval.
 */
enum isis_dcm_change {
	ISIS_DCM_TOOK_OVER, /* It took in an item that no longer fits in its old fragment. */
	ISIS_DCM_LINKS_CHANGED,
	ISIS_DCM_PREFIXES_CHANGED,
	ISIS_DCM_UNCHANGED,
};

/* Where the items of one level's LSP were put. A zeroed structure is empty. */
struct isis_dcm_layout {
	struct isis_dcm_item *items;			  /* a darr */
	enum isis_dcm_change changes[ISIS_DCM_FRAGMENTS]; /* since the previous layout */
};

/*
 * Like isis_fragment_tlvs(), but this moves the items out of `tlvs`, and leaves each link room for
 * `growth` more bytes. If they do not fit in that way, it returns NULL and `tlvs` keeps them.
 */
struct list *isis_dcm_fragment(struct isis_dcm_layout *layout, struct isis_tlvs *tlvs, size_t space,
			       size_t growth);
void isis_dcm_layout_clear(struct isis_dcm_layout *layout);

#endif /* ISIS_DCM_FRAGMENTS_H */
