// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules that every strategy obeys before it moves more traffic. Rounds and `show` ask the same
 * functions, so the reason that an operator reads is the one that applied.
 */
#ifndef DCM_RULES_H
#define DCM_RULES_H

#include "lib/strategy/dcm_strategy.h"

/* Why a link's affinities forbid putting more traffic on it. */
enum dcm_reason dcm_rules_link(const struct dcm_view *view, const struct dcm_topology *topology,
			       uint32_t index);

/* The share of a link's capacity that one step may take, if the link lacks High Utilization. */
double dcm_rules_headroom(const struct dcm_view *view, const struct dcm_topology *topology,
			  const struct dcm_link *link);

/*
 * Why no more traffic may leave a port that has no fault. RELIEVED means that none needs to, and is
 * also the only answer with which traffic may move back.
 */
struct dcm_refusal dcm_rules_port(const struct dcm_context *ctx, const struct dcm_port *port,
				  uint64_t now_ms);

/* Why no more of a route may leave a port, whatever its detours are. */
struct dcm_refusal dcm_rules_route(const struct dcm_context *ctx, const struct dcm_entry *entry,
				   uint32_t port, uint64_t now_ms);

#endif /* DCM_RULES_H */
