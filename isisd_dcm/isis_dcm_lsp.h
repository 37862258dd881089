// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts signals in our own LSP without regenerating it.
 *
 * A regeneration would make the next one, which a failure may need, wait for `lsp-gen-interval`.
 * So a signal is written into the links as isisd last generated them, and only the fragments that
 * change are flooded. This runs in every area, so that turning DCM on or off is a signal too.
 */
#ifndef ISIS_DCM_LSP_H
#define ISIS_DCM_LSP_H

struct isis_area;

void isis_dcm_lsp_init(void);
void isis_dcm_lsp_fini(void);

/*
 * Floods the ports' signals, no sooner than `lsp-gen-interval` after our last LSP (section 11.1 of
 * the draft).
 */
void isis_dcm_lsp_update_soon(struct isis_area *area);

/* Floods them without that wait, for a router that is about to stop. */
void isis_dcm_lsp_update_now(struct isis_area *area);

#endif /* ISIS_DCM_LSP_H */
