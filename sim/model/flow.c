// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/model/flow.h"

#include <math.h>

#define MAX_ROUNDS	100
#define UNDAMPED_ROUNDS 8
#define TOLERANCE	1e-6

/* Traffic flows between places. A place is either a router and a class, or one of these ends. */
enum {
	DELIVERED,
	STRANDED,
	DETOUR_STRANDED,
	ENDS
};

/* Takes a fraction of the traffic at one place over a link, or an explicit path, to another. */
struct arc {
	uint32_t from;
	uint32_t to;
	uint32_t link; /* link_count stands for no link */
	bool primary;
	uint8_t segment_count;	/* links of an explicit path after the first */
	uint32_t first_segment; /* in the tree's `segments` */
	double fraction;
};

/* All the demands for one destination, and the paths that they take. */
struct tree {
	const struct sim_demand *demands;
	size_t demand_count;
	struct arc *arcs; /* each comes before all the arcs that feed it */
	size_t arc_count;
	uint32_t *segments;
	uint32_t segment_count;
	bool stale;    /* It must be traced again. */
	bool detoured; /* Some of its traffic uses an OFA label. */
};

enum mark {
	UNSEEN,
	OPEN,
	CLOSED
};

/* A place on the path being traced, whose arcs are pending[first ..]. */
struct frame {
	uint32_t place;
	size_t first;
	size_t next;
};

struct sim_flow {
	const struct sim_network *network;
	sim_forward_fn *forward;
	void *arg;

	struct tree *trees;  /* by destination */
	bool *detour_passes; /* whether detoured traffic may be passing each router */
	double *passed;	     /* the share of its offer that each link delivers */
	struct sim_loads loads;

	/* Working memory. */
	size_t place_count;
	double *amounts;
	uint8_t *marks;
	struct frame *frames;
	size_t depth;
	struct arc *pending;
	size_t pending_count;
	struct arc *traced;
	size_t traced_count;
	size_t arc_room; /* of each of those two */
};

void sim_shares_add(struct sim_shares *shares, uint32_t adjacency, enum sim_class class,
		    double fraction)
{
	if (fraction > 0)
		shares->items[shares->count++] = (struct sim_share){ adjacency, class, fraction };
}

void sim_shares_ecmp(struct sim_shares *shares, const struct sim_hops *hops, enum sim_class class)
{
	for (uint32_t i = 0; i < hops->count; i++)
		sim_shares_add(shares, hops->adjacencies[i], class, 1.0 / hops->count);
}

static uint32_t place_of(uint32_t router, enum sim_class class)
{
	return ENDS + router * SIM_CLASSES + class;
}

static enum sim_class class_of(uint32_t place)
{
	return (place - ENDS) % SIM_CLASSES;
}

static uint32_t dead_end(uint32_t place)
{
	return class_of(place) == SIM_DETOURED ? DETOUR_STRANDED : STRANDED;
}

struct sim_flow *sim_flow_new(const struct sim_network *network, sim_forward_fn *forward, void *arg)
{
	struct sim_flow *flow = sim_alloc(1, sizeof(*flow));

	*flow = (struct sim_flow){ network, forward, arg };
	flow->trees = sim_alloc(network->node_count, sizeof(*flow->trees));
	flow->detour_passes = sim_alloc(network->node_count, sizeof(*flow->detour_passes));
	flow->passed = sim_alloc(network->link_count + 1, sizeof(*flow->passed));
	flow->loads.offered_bps = sim_alloc(network->link_count + 1, sizeof(double));
	for (uint32_t l = 0; l <= network->link_count; l++)
		flow->passed[l] = 1;

	flow->loads.metered_bps = sim_alloc(network->link_count + 1, sizeof(double *));
	flow->place_count = place_of(network->node_count, 0);
	flow->amounts = sim_alloc(flow->place_count, sizeof(*flow->amounts));
	flow->marks = sim_alloc(flow->place_count, sizeof(*flow->marks));
	flow->frames = sim_alloc(flow->place_count, sizeof(*flow->frames));
	return flow;
}

void sim_flow_free(struct sim_flow *flow)
{
	for (uint32_t n = 0; n < flow->network->node_count; n++) {
		free(flow->trees[n].arcs);
		free(flow->trees[n].segments);
	}
	for (uint32_t l = 0; l < flow->network->link_count; l++)
		free(flow->loads.metered_bps[l]);
	free(flow->loads.metered_bps);
	free(flow->trees);
	free(flow->detour_passes);
	free(flow->passed);
	free(flow->loads.offered_bps);
	free(flow->amounts);
	free(flow->marks);
	free(flow->frames);
	free(flow->pending);
	free(flow->traced);
	free(flow);
}

void sim_flow_demands(struct sim_flow *flow, const struct sim_demand *matrix, size_t count)
{
	for (uint32_t n = 0; n < flow->network->node_count; n++)
		flow->trees[n].demand_count = 0;
	flow->loads.demand_bps = 0;
	for (const struct sim_demand *demand = matrix; demand < matrix + count; demand++) {
		struct tree *tree = &flow->trees[demand->to];

		if (!tree->demand_count++)
			tree->demands = demand;
		flow->loads.demand_bps += demand->rate_bps;
	}
	sim_flow_changed(flow, SIM_NONE);
}

void sim_flow_changed(struct sim_flow *flow, uint32_t destination)
{
	if (destination != SIM_NONE)
		flow->trees[destination].stale = true;
	for (uint32_t n = 0; destination == SIM_NONE && n < flow->network->node_count; n++)
		flow->trees[n].stale = true;
}

bool sim_flow_detours_changed(struct sim_flow *flow, uint32_t router)
{
	if (!flow->detour_passes[router])
		return false;
	flow->detour_passes[router] = false;
	for (uint32_t n = 0; n < flow->network->node_count; n++)
		flow->trees[n].stale |= flow->trees[n].detoured;
	return true;
}

static void add_arc(struct sim_flow *flow, struct arc arc)
{
	if (flow->pending_count + flow->traced_count == flow->arc_room) {
		flow->arc_room = 2 * flow->arc_room + flow->place_count;
		flow->pending = sim_resize(flow->pending, flow->arc_room, sizeof(arc));
		flow->traced = sim_resize(flow->traced, flow->arc_room, sizeof(arc));
	}
	flow->pending[flow->pending_count++] = arc;
}

static void add_share(struct sim_flow *flow, uint32_t destination, uint32_t place,
		      const struct sim_share *share)
{
	const struct sim_adjacency *hop = &flow->network->adjacencies[share->adjacency];
	struct tree *tree = &flow->trees[destination];
	struct arc arc = {
		.from = place,
		.to = DELIVERED,
		.link = hop->link,
		.primary = share->class == SIM_LABELLED,
		.segment_count = (uint8_t)share->segment_count,
		.first_segment = tree->segment_count,
		.fraction = share->fraction,
	};

	for (uint32_t i = 0; i < share->segment_count; i++) {
		hop = &flow->network->adjacencies[share->segments[i]];
		SIM_APPEND(tree->segments, tree->segment_count, hop->link);
	}
	if (hop->to != destination)
		arc.to = share->class == SIM_EXPLICIT ? DETOUR_STRANDED
						      : place_of(hop->to, share->class);
	add_arc(flow, arc);
}

static void open_place(struct sim_flow *flow, uint32_t destination, uint32_t place)
{
	const uint32_t router = (place - ENDS) / SIM_CLASSES;
	struct sim_shares shares;

	flow->marks[place] = OPEN;
	flow->frames[flow->depth++] = (struct frame){ place, flow->pending_count,
						      flow->pending_count };
	if (class_of(place) == SIM_DETOURED) {
		flow->trees[destination].detoured = true;
		flow->detour_passes[router] = true;
	}

	shares.count = 0;
	flow->forward(flow->arg, router, destination, class_of(place), &shares);
	if (!shares.count)
		add_arc(flow, (struct arc){ place, dead_end(place), flow->network->link_count,
					    .fraction = 1 });
	for (uint32_t i = 0; i < shares.count; i++)
		add_share(flow, destination, place, &shares.items[i]);
}

/*
 * Follows a source's traffic, depth first. If it comes back to a place on its own path, it is in a
 * loop, and is lost there.
 */
static void trace_from(struct sim_flow *flow, uint32_t destination, uint32_t source)
{
	open_place(flow, destination, source);
	while (flow->depth) {
		struct frame *frame = &flow->frames[flow->depth - 1];
		struct arc *arc;

		if (frame->next == flow->pending_count) {
			while (flow->pending_count > frame->first)
				flow->traced[flow->traced_count++] =
					flow->pending[--flow->pending_count];
			flow->marks[frame->place] = CLOSED;
			flow->depth--;
			continue;
		}
		arc = &flow->pending[frame->next++];
		if (flow->marks[arc->to] == OPEN)
			arc->to = dead_end(arc->to);
		else if (arc->to >= ENDS && flow->marks[arc->to] == UNSEEN)
			open_place(flow, destination, arc->to);
	}
}

static void trace(struct sim_flow *flow, uint32_t destination)
{
	struct tree *tree = &flow->trees[destination];

	tree->stale = false;
	tree->detoured = false;
	free(tree->segments);
	tree->segments = NULL;
	tree->segment_count = 0;
	flow->traced_count = 0;
	for (size_t i = 0; i < tree->demand_count; i++) {
		uint32_t source = place_of(tree->demands[i].from, SIM_IP);

		if (tree->demands[i].rate_bps > 0 && flow->marks[source] == UNSEEN)
			trace_from(flow, destination, source);
	}
	for (size_t i = 0; i < flow->traced_count; i++)
		flow->marks[flow->traced[i].from] = UNSEEN;
	free(tree->arcs);
	tree->arcs = sim_copy(flow->traced, flow->traced_count, sizeof(*tree->arcs));
	tree->arc_count = flow->traced_count;
}

/* Sends all demands down their trees once, with each link's present loss. */
static void pour(struct sim_flow *flow)
{
	double *amounts = flow->amounts, *offered = flow->loads.offered_bps;
	double *const *metered = flow->loads.metered_bps;

	for (uint32_t l = 0; l < flow->network->link_count; l++)
		if (metered[l])
			memset(metered[l], 0, flow->network->node_count * sizeof(*metered[l]));
	memset(offered, 0, (flow->network->link_count + 1) * sizeof(*offered));
	memset(amounts, 0, ENDS * sizeof(*amounts));
	for (const struct tree *tree = flow->trees; tree < flow->trees + flow->network->node_count;
	     tree++) {
		for (size_t i = 0; i < tree->demand_count; i++)
			amounts[place_of(tree->demands[i].from, SIM_IP)] +=
				tree->demands[i].rate_bps;
		for (size_t i = tree->arc_count; i-- > 0;) {
			const struct arc *arc = &tree->arcs[i];
			double bps = amounts[arc->from] * arc->fraction;

			offered[arc->link] += bps;
			if (metered[arc->link] && arc->primary)
				metered[arc->link][tree - flow->trees] += bps;
			bps *= flow->passed[arc->link];
			for (uint32_t s = 0; s < arc->segment_count; s++) {
				uint32_t link = tree->segments[arc->first_segment + s];

				offered[link] += bps;
				bps *= flow->passed[link];
			}
			amounts[arc->to] += bps;

			/*
			 * A place's arcs are next to each other. After its last, clear it for the
			 * next tree.
			 */
			if (!i || arc[-1].from != arc->from)
				amounts[arc->from] = 0;
		}
	}
	flow->loads.delivered_bps = amounts[DELIVERED];
	flow->loads.stranded_bps = amounts[STRANDED] + amounts[DETOUR_STRANDED];
	flow->loads.detour_stranded_bps = amounts[DETOUR_STRANDED];
}

void sim_flow_meter(struct sim_flow *flow, uint32_t link, bool on)
{
	free(flow->loads.metered_bps[link]);
	flow->loads.metered_bps[link] = on ? sim_alloc(flow->network->node_count, sizeof(double))
					   : NULL;
	if (on)
		pour(flow);
}

/*
 * Moves each link's loss towards what its offered load calls for, by the part `weight` of the
 * difference. Returns true if no link was further off than the tolerance.
 */
static bool settle(struct sim_flow *flow, bool loss, double weight)
{
	bool settled = true;

	for (uint32_t l = 0; l < flow->network->link_count; l++) {
		double capacity = flow->network->links[l].capacity_bps;
		double offered = flow->loads.offered_bps[l];
		double passed = loss && offered > capacity ? capacity / offered : 1;

		settled &= fabs(passed - flow->passed[l]) <= TOLERANCE * passed;
		flow->passed[l] = weight * passed + (1 - weight) * flow->passed[l];
	}
	return settled;
}

void sim_flow_solve(struct sim_flow *flow, bool loss)
{
	for (uint32_t n = 0; n < flow->network->node_count; n++)
		if (flow->trees[n].stale)
			trace(flow, n);

	/*
	 * Later rounds take half steps, since full links that feed each other in a ring would
	 * swing.
	 */
	for (int round = 0; round < MAX_ROUNDS; round++) {
		pour(flow);
		if (settle(flow, loss, round < UNDAMPED_ROUNDS ? 1 : 0.5))
			break;
	}
}

const struct sim_loads *sim_flow_loads(const struct sim_flow *flow)
{
	return &flow->loads;
}

double sim_loads_percent(const struct sim_loads *loads, const struct sim_network *network,
			 uint32_t link)
{
	return 100 * loads->offered_bps[link] / network->links[link].capacity_bps;
}

uint32_t sim_loads_busiest(const struct sim_loads *loads, const struct sim_network *network)
{
	uint32_t best = 0;

	for (uint32_t l = 1; l < network->link_count; l++)
		if (sim_loads_percent(loads, network, l) > sim_loads_percent(loads, network, best))
			best = l;
	return best;
}
