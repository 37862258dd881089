// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the parts of a run share. model.c fills it in, and the parts get a constant pointer.
 */
#ifndef SIM_WORLD_H
#define SIM_WORLD_H

#include "sim/model/measure.h"

struct sim_world {
	const struct sim_settings *settings;
	const struct sim_network *network;
	struct dcm_config config; /* of every engine */

	bool *adjacency_down;
	bool *link_up; /* A link to a LAN stays up while it has any adjacency. */

	struct sim_clock *clock;
	struct sim_flow *flow;
	struct sim_measure *measure;
};

/* The engine knows a link as a port, whose id must not be 0. */
static inline uint32_t sim_port_id(uint32_t link)
{
	return link + 1;
}

static inline uint32_t sim_port_link(uint32_t port)
{
	return port - 1;
}

/* The engine knows a destination as a prefix. Router 258, for example, is 10.0.1.2/32. */
static inline struct dcm_route_key sim_route_key(uint32_t destination)
{
	return (struct dcm_route_key){
		.ip_version = 4,
		.address = { 10, (uint8_t)(destination >> 16), (uint8_t)(destination >> 8),
			     (uint8_t)destination },
		.length = 32,
	};
}

static inline uint32_t sim_route_destination(const struct dcm_route_key *key)
{
	return (uint32_t)key->address[1] << 16 | (uint32_t)key->address[2] << 8 | key->address[3];
}

#endif /* SIM_WORLD_H */
