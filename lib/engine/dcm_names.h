// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Describes links and paths by the names of their routers and ports, for display.
 */
#ifndef DCM_NAMES_H
#define DCM_NAMES_H

#include "lib/engine/dcm_parts.h"

/* These two return the empty string for an id that is not known. */
const char *dcm_names_port(const struct dcm_engine *engine, uint32_t id);
const char *dcm_names_node(const struct dcm_topology *topology, uint64_t id);

/* `index` may be DCM_NO_INDEX. */
struct dcm_link_status dcm_names_link(const struct dcm_engine *engine,
				      const struct dcm_topology *topology, uint32_t index);

/* Names the routers along one branch of a path: the one that leaves by `port`, if there is one. */
void dcm_names_routers(const struct dcm_topology *topology, const struct dcm_path *path,
		       uint32_t port, struct dcm_path_status *status);

#endif /* DCM_NAMES_H */
