// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The draft's strategy. dcm_ofa_path.c is its path source: each destination's path in the OFA.
 * dcm_stepwise.c is its splitter: how much moves in a round.
 */
#ifndef DCM_STEPWISE_H
#define DCM_STEPWISE_H

#include "lib/dcm_private.h"

/* Members of struct dcm_strategy. */
void dcm_ofa_path_refresh(struct dcm_engine *engine, uint64_t now_ms);
enum dcm_reason dcm_ofa_path_keep(struct dcm_engine *engine, struct dcm_entry *entry,
				  struct dcm_tunnel_check *check, uint64_t now_ms);
void dcm_ofa_path_split(const struct dcm_engine *engine, const struct dcm_entry *entry,
			struct dcm_split *split);
bool dcm_ofa_path_describe(const struct dcm_engine *engine, const struct dcm_entry *entry,
			   uint32_t port, bool search, struct dcm_detour *detour);

/* A destination's shortest paths, after an SPF run. */
void dcm_detour_find(struct dcm_spf *spf, const struct dcm_destination *destination,
		     struct dcm_detour *detour);

/* When all routers will have a tracked destination's detour, once our own LSP has been flooded. */
uint64_t dcm_ofa_path_ready_ms(const struct dcm_engine *engine,
			       const struct dcm_destination *destination);

/* Why no more traffic may go onto a tracked destination's detour. */
struct dcm_refusal dcm_ofa_path_refusal(const struct dcm_engine *engine,
					const struct dcm_destination *destination, uint64_t now_ms);

/* Why the IGP cannot put a route on that detour. */
enum dcm_reason dcm_ofa_path_check(const struct dcm_engine *engine, const struct dcm_entry *entry,
				   struct dcm_tunnel_check *check);

#endif /* DCM_STEPWISE_H */
