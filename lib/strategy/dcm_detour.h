// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One detour to a destination: all the links that its traffic may cross.
 */
#ifndef DCM_DETOUR_H
#define DCM_DETOUR_H

#include "lib/route/dcm_table.h"
#include "lib/topology/dcm_spf.h"

struct dcm_detour {
	struct dcm_path path;
	uint64_t exit;		/* the router at which it ends */
	uint32_t bottleneck;	/* the index of its narrowest link, or DCM_NO_INDEX */
	enum dcm_reason reason; /* why it must carry no traffic, or NONE */
	uint32_t culprit;	/* the link that the reason is about, or DCM_NO_INDEX */
	bool strict;		/* adjacency segments lead along the links of `path`, in order */
};

static inline struct dcm_detour dcm_no_detour(enum dcm_reason reason)
{
	return (struct dcm_detour){
		.reason = reason,
		.bottleneck = DCM_NO_INDEX,
		.culprit = DCM_NO_INDEX,
	};
}

/* Notes a fault at one of a detour's links, unless it has a fault already or `reason` is NONE. */
static inline void dcm_detour_blame(struct dcm_detour *detour, enum dcm_reason reason,
				    uint32_t link)
{
	if (!reason || detour->reason)
		return;
	detour->reason = reason;
	detour->culprit = link;
}

void dcm_detour_find_bottleneck(struct dcm_detour *detour, const struct dcm_graph *graph);

/* The shortest paths to a destination, after an SPF run. The caller frees detour->path. */
void dcm_detour_shortest(struct dcm_spf *spf, const struct dcm_destination *destination,
			 struct dcm_detour *detour);

#endif /* DCM_DETOUR_H */
