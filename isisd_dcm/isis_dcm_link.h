// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Writes a link's signal into its sub-TLVs, and reads those of other routers.
 *
 * The signal goes both in the Flex-Algo ASLA (Application-Specific Link Attributes, RFC 9479) and
 * in the TE sub-TLVs of RFC 5305 and RFC 7308. It is written to the LSP's own copy of the sub-TLVs,
 * so the operator's configuration is never touched, and a bit is cleared simply by not setting it.
 */
#ifndef ISIS_DCM_LINK_H
#define ISIS_DCM_LINK_H

#include "isisd_dcm/isis_dcm_area.h"

void isis_dcm_link_write(const struct isis_dcm *state, const struct isis_circuit *circuit,
			 const struct dcm_signal *signal, struct isis_ext_subtlvs *ext);

/*
 * The most bytes that a signal can add to a link's entry. If `dcm` is NULL, the affinities' bits
 * are assumed to be below 32.
 */
size_t isis_dcm_link_growth(struct igp_dcm *dcm);

/* Puts the affinities of the interface's link-params where Flex-Algo reads them. */
void isis_dcm_link_write_affinities(const struct isis_circuit *circuit,
				    struct isis_ext_subtlvs *ext);

/* Fills in a link from its sub-TLVs. Its LAN Adj-SIDs go straight into the graph. */
void isis_dcm_link_read(const struct isis_dcm_view *view, const struct isis_ext_subtlvs *ext,
			struct dcm_link *link, struct dcm_graph *graph);

#endif /* ISIS_DCM_LINK_H */
