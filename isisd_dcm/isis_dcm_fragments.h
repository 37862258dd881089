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

/* To walk a TLV's lists, one for each topology. isisd has this line in isis_tlvs.c. */
RB_PROTOTYPE(isis_mt_item_list, isis_item_list, mt_tree, isis_mt_item_list_cmp);

/*
 * How a fragment has changed, in the order in which to flood. A router runs SPF for the first
 * change that it receives, and may make the others wait for its SPF interval.
 */
enum isis_dcm_change {
	ISIS_DCM_TOOK_OVER, /* an item that no longer fits in its old fragment */
	ISIS_DCM_LINKS_CHANGED,
	ISIS_DCM_PREFIXES_CHANGED,
	ISIS_DCM_UNCHANGED,
};

/* Where the items of one level's LSP were put. Start from zeroes. */
struct isis_dcm_layout {
	struct isis_dcm_item *items;			  /* a darr */
	enum isis_dcm_change changes[ISIS_DCM_FRAGMENTS]; /* from the layout before this one */
};

/*
 * As isis_fragment_tlvs(), but the items are moved out of `tlvs`. Each link has room for `growth`
 * more bytes. If they do not fit in that way, the result is NULL and `tlvs` keeps them.
 */
struct list *isis_dcm_fragment(struct isis_dcm_layout *layout, struct isis_tlvs *tlvs, size_t space,
			       size_t growth);
void isis_dcm_layout_clear(struct isis_dcm_layout *layout);

#endif /* ISIS_DCM_FRAGMENTS_H */
