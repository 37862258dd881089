// SPDX-License-Identifier: GPL-2.0-or-later
/* The probes that the engines send. They are lost on the links that a test has broken. */
#include "tests/world/world.h"

/* One of the branches of a set of links, which the variant chooses as a hash would. */
static uint64_t pick_branch(uint64_t links, const struct dcm_probe *probe)
{
	uint64_t taken = BIT(probe->target.hop.port - 1);
	int node = world.links[probe->target.hop.port - 1].to;

	for (int steps = 0; steps < MAX_NODES; steps++) {
		const struct link *choices[MAX_LINKS];
		const struct link *next;
		int count = 0;

		EACH_LINK (link)
			if (HAS(links, link->index) && link->from == node)
				choices[count++] = link;
		if (!count)
			break;
		next = choices[dcm_mix(probe->variant, node) % count];
		taken |= BIT(next->index);
		node = next->to;
	}
	return taken;
}

void probes_send(struct router *router, const struct dcm_probe *probe, uint64_t links)
{
	const struct link *first = &world.links[probe->target.hop.port - 1];
	uint64_t taken = pick_branch(links, probe);
	uint32_t header = uses_srv6(router) ? srv6_bytes(probe->target.segment_count + 1)
					    : LABEL_BYTES;
	uint32_t bytes = DCM_MIN(probe->bytes + header, first->mtu);
	uint32_t delay_ms = TICK_MS;
	bool lost = world.routers[probe->target.exit - 1].applied.filters_probes ||
		    world_chance(router->applied.return_loss_percent) ||
		    (router->applied.return_mtu && probe->bytes > router->applied.return_mtu);

	REQUIRE(first->from == router->index, router, "a probe must leave by our own link");
	router->probe_bits += 8 * (uint64_t)DCM_MAX(probe->bytes, 64);
	EACH_LINK (link) {
		if (!HAS(taken, link->index))
			continue;
		if (link->broken || bytes > link->mtu) {
			link->broken_ms = world.now_ms;
			lost = true;
		}
		delay_ms += link->delay_ms;
	}
	if (!lost && router->probe_count < MAX_PROBES)
		router->probes[router->probe_count++] = (struct probe){ probe->id,
									world.now_ms + delay_ms };
}

void probes_deliver(struct router *router)
{
	int kept = 0;

	for (int i = 0; i < router->probe_count; i++) {
		if (router->probes[i].arrive_ms > world.now_ms)
			router->probes[kept++] = router->probes[i];
		else
			dcm_engine_probe_returned(host_enter(router), &router->probes[i].id,
						  world.now_ms);
	}
	router->probe_count = kept;
}
