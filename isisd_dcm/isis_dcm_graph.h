// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads one topology of the link-state database into a graph, as isisd's own SPF would see it.
 */
#ifndef ISIS_DCM_GRAPH_H
#define ISIS_DCM_GRAPH_H

#include "igp_dcm/core/sids.h"
#include "isisd_dcm/isis_dcm_view.h"

/*
 * Returns a sealed graph, or NULL when out of memory. Sets `outdated` if our own LSP still lists a
 * link whose adjacency is gone. Such a link is left out.
 */
struct dcm_graph *isis_dcm_graph(const struct isis_dcm_view *view, const struct igp_dcm_sids *sids,
				 bool *outdated);

#endif /* ISIS_DCM_GRAPH_H */
