// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When flow buckets move, and where to.
 *
 * The draft moves as many buckets off a port as its index says, to the member with the least. It
 * would do so for ever between two full links, or with a flow that fits neither, and reorder flows
 * for nothing. So a bucket moves only to a member that is clearly better off and has room, and a
 * table whose buckets go to and fro is damped. The draft never moves back; here a table drifts
 * towards an even split, since Linux has no flows that age out.
 */
#include "lib/dcm_private.h"

#define IDLE_INTERVAL_MS 250
#define BUSY_LINGER_MS	 1000
#define FRESH_MS	 1000

/* zebra can be busy for minutes with other routes. */
#define LONGEST_PENDING_MS 1000

/* A detour waits no longer than this for rebalancing to relieve a link. */
#define LONGEST_LEAD_MS 10000

/* A member that sheds buckets this soon after it took some undoes that move. */
#define UNDO_MS 2000

/* The first swings correct an overshoot. Each later one doubles the wait. */
#define FREE_SWINGS	2
#define FIRST_DAMPED_MS 500
#define SWINGS_AGE_MS	120000
#define MOST_DOUBLINGS	6

#define DRIFT_BUCKETS 2
#define DRIFT_STEP_MS 200

/* The port at a place in a group, if it is up and its samples are fresh. */
static struct dcm_port *member_port(const struct dcm_engine *engine, const struct dcm_group *group,
				    size_t place, uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, group->table.ports[place]);

	return port && port->config.up && now_ms < port->balance.fresh_until_ms ? port : NULL;
}

static bool is_detoured(const struct dcm_engine *engine, const struct dcm_group *group)
{
	for (size_t i = 0; i < group->table.count; i++) {
		const struct dcm_port *port = dcm_port_find(engine, group->table.ports[i]);

		if (port && port->offloaded_routes)
			return true;
	}
	return false;
}

static double port_bps(const struct dcm_port *port)
{
	return dcm_monitor_upper_bps(&port->balance.queue.monitor);
}

/* One end of a move. */
struct end {
	size_t place;
	struct dcm_port *port;
	double load_bps;
	double bucket_bps; /* as if the group were all that the port carries */
};

/*
 * False for a member that takes no part. A dry run has the load of an even split, and scales it. It
 * takes the smoothed one, since nothing would stop it from following every burst.
 */
static bool get_end(const struct dcm_engine *engine, const struct dcm_group *group, size_t place,
		    uint64_t now_ms, struct end *end)
{
	int buckets = group->table.buckets[place];
	int excess = engine->config.dry_run ? dcm_flow_table_excess(&group->table, place) : 0;
	double bps;

	*end = (struct end){ .place = place, .port = member_port(engine, group, place, now_ms) };
	if (!end->port || end->port->paused)
		return false;
	bps = engine->config.dry_run ? dcm_monitor_lower_bps(&end->port->monitor)
				     : port_bps(end->port);
	end->bucket_bps = bps / (buckets - excess);
	end->load_bps = end->bucket_bps * buckets + end->port->balance.added_bps;
	return true;
}

/* A link of unknown capacity has only its index to say that it is full. */
static bool has_room(const struct end *to, double bucket_bps, uint32_t percent)
{
	return dcm_port_percent(to->port, to->load_bps + bucket_bps) <= percent;
}

/* Where nothing is being lost, one quiet interval of a bursty load must not let a bucket in. */
static bool has_steady_room(const struct end *to, double bucket_bps, uint32_t percent)
{
	double steady_bps = dcm_monitor_upper_bps(&to->port->monitor);

	return has_room(to, bucket_bps, percent) &&
	       dcm_port_percent(to->port, steady_bps + bucket_bps) <= percent;
}

/* Both ends overestimate a bucket, unless it holds an elephant. */
static double bucket_bps(const struct end *from, const struct end *to)
{
	return DCM_MIN(from->bucket_bps, to->bucket_bps);
}

/* A link without a queue can still be about to get a detour, which rebalancing must precede. */
static bool awaits_detour(const struct dcm_engine *engine, const struct dcm_port *port)
{
	return port->state.phase == DCM_PHASE_OFFLOADING &&
	       dcm_config_offloads(&engine->config, 0) &&
	       dcm_port_percent(port, port_bps(port)) >
		       dcm_port_thresholds(engine, port)->non_congestion;
}

static uint32_t port_index(const struct dcm_engine *engine, const struct dcm_port *port)
{
	return DCM_MAX(port->balance.queue.index, (uint32_t)awaits_detour(engine, port));
}

static bool is_better(const struct end *a, const struct end *b)
{
	uint32_t a_index = a->port->balance.queue.raw_index;
	uint32_t b_index = b->port->balance.queue.raw_index;

	if (a_index != b_index)
		return a_index < b_index;
	if (a->port->config.capacity_bps && b->port->config.capacity_bps)
		return dcm_port_percent(a->port, a->load_bps) <
		       dcm_port_percent(b->port, b->load_bps);
	return a->load_bps < b->load_bps;
}

/* A dry run relieves no queue, so it goes by the load that it would have left. */
static bool may_shed(const struct dcm_engine *engine, const struct dcm_group *group,
		     const struct end *from, uint64_t now_ms)
{
	if (engine->paused || from->port->config.no_offload || now_ms < group->damped_until_ms ||
	    group->table.buckets[from->place] < 2 || is_detoured(engine, group))
		return false;
	return !engine->config.dry_run || !from->port->config.capacity_bps ||
	       !has_room(from, 0, dcm_port_thresholds(engine, from->port)->non_congestion);
}

static bool may_take(const struct dcm_engine *engine, const struct end *from, const struct end *to)
{
	if (2 * to->port->balance.queue.raw_index >= port_index(engine, from->port))
		return false;
	if (from->port->balance.queue.index)
		return has_room(to, bucket_bps(from, to), 100);

	/* To spare one link a detour, do not bring another to need one. */
	return has_steady_room(to, bucket_bps(from, to),
			       dcm_port_thresholds(engine, to->port)->non_congestion);
}

/* Finds the least congested member that can take one of a port's buckets. */
static bool find_move(const struct dcm_engine *engine, const struct dcm_group *group,
		      const struct dcm_port *port, uint64_t now_ms, struct end *from,
		      struct end *to)
{
	int place = dcm_flow_table_find(&group->table, port->config.id);
	bool found = false;

	if (place < 0 || !get_end(engine, group, (size_t)place, now_ms, from) ||
	    !may_shed(engine, group, from, now_ms))
		return false;

	for (size_t i = 0; i < group->table.count; i++) {
		struct end next;

		if (i == from->place || !get_end(engine, group, i, now_ms, &next) ||
		    !may_take(engine, from, &next) || (found && !is_better(&next, to)))
			continue;
		*to = next;
		found = true;
	}
	return found;
}

static void move_bucket(const struct dcm_engine *engine, struct dcm_group *group,
			const struct end *from, const struct end *to)
{
	group->table.buckets[from->place]--;
	group->table.buckets[to->place]++;
	group->changed = true;
	from->port->balance.queue.credit--;
	if (!engine->config.dry_run)
		to->port->balance.added_bps += bucket_bps(from, to);
}

/* Counts it if a member undoes what it was just given. Returns whether the group must now wait. */
static bool count_undo(struct dcm_group *group, size_t place, uint64_t now_ms)
{
	bool swing = now_ms < group->swing_until_ms[place];

	if (now_ms < group->relapse_until_ms[place])
		group->relapses = DCM_MIN(group->relapses + 1, MOST_DOUBLINGS);
	group->relapse_until_ms[place] = 0;
	group->swing_until_ms[place] = 0;
	if (!swing)
		return false;

	if (now_ms - group->swung_ms > SWINGS_AGE_MS)
		group->swings = 0;
	group->swung_ms = now_ms;
	group->swings = DCM_MIN(group->swings + 1, FREE_SWINGS + 1 + MOST_DOUBLINGS);
	if (group->swings <= FREE_SWINGS)
		return false;
	group->damped_until_ms = now_ms +
				 ((uint64_t)FIRST_DAMPED_MS << (group->swings - FREE_SWINGS - 1));
	return true;
}

static bool shed_bucket(struct dcm_engine *engine, struct dcm_group *group, struct dcm_port *port,
			uint64_t now_ms)
{
	struct dcm_tally tally = { (uint32_t)group->routes, group->first };
	struct end from;
	struct end to;

	if (!find_move(engine, group, port, now_ms, &from, &to) ||
	    count_undo(group, from.place, now_ms))
		return false;
	move_bucket(engine, group, &from, &to);
	group->swing_until_ms[to.place] = now_ms + UNDO_MS;
	port->counters.buckets_moved++;
	engine->counters.buckets_moved++;

	if (now_ms >= port->balance.settling_ms)
		dcm_history_add(engine, port, &tally,
				(struct dcm_event){ .type = DCM_EVENT_REBALANCED }, now_ms);
	port->balance.settling_ms = now_ms + 2 * (uint64_t)dcm_config_detection_ms(&engine->config);
	return true;
}

/* The index bounds what leaves the port in all its groups together, so they take turns. */
static void relieve_port(struct dcm_engine *engine, struct dcm_port *port, uint64_t now_ms)
{
	const struct dcm_groups *all = &engine->rebalancer.all;
	struct dcm_port_balance *balance = &port->balance;
	uint32_t budget = port_index(engine, port);
	size_t refusals = 0;

	/* A queue that is emptying has had enough taken from it. */
	if (!balance->assessed || (balance->queue.index && balance->queue.draining))
		return;
	while (budget && balance->queue.credit >= 1 && refusals < all->count) {
		balance->turn = (balance->turn + 1) % all->count;
		if (shed_bucket(engine, &all->groups[balance->turn], port, now_ms)) {
			budget--;
			refusals = 0;
		} else {
			refusals++;
		}
	}
}

/* From the member that is furthest above an even split, to the furthest below that has room. */
static bool drift_bucket(struct dcm_engine *engine, struct dcm_group *group, uint64_t now_ms)
{
	struct end from = { 0 };
	struct end to = { 0 };
	struct end next;
	int most = 0;
	int least = 0;

	for (size_t i = 0; i < group->table.count; i++) {
		int excess = dcm_flow_table_excess(&group->table, i);

		if (excess <= most || !get_end(engine, group, i, now_ms, &next) ||
		    next.port->balance.queue.credit < 1)
			continue;
		from = next;
		most = excess;
	}
	for (size_t i = 0; from.port && i < group->table.count; i++) {
		int excess = dcm_flow_table_excess(&group->table, i);

		if (excess >= least || !get_end(engine, group, i, now_ms, &next) ||
		    next.port->state.phase != DCM_PHASE_NORMAL ||
		    !has_steady_room(&next, bucket_bps(&from, &next),
				     dcm_port_thresholds(engine, next.port)->restore))
			continue;
		to = next;
		least = excess;
	}
	if (!to.port)
		return false;

	move_bucket(engine, group, &from, &to);
	group->relapse_until_ms[to.place] = now_ms + UNDO_MS;
	to.port->counters.buckets_returned++;
	engine->counters.buckets_returned++;
	return true;
}

static void drift(struct dcm_engine *engine, struct dcm_group *group, uint64_t now_ms)
{
	uint64_t calm_ms = (engine->config.rebalance.drift_after_s * 1000ULL) << group->relapses;

	if (dcm_flow_table_is_even(&group->table)) {
		if (now_ms >= group->drift_ms + UNDO_MS)
			group->relapses = 0;
		return;
	}
	if (engine->paused || now_ms < group->congested_ms + calm_ms || now_ms < group->drift_ms)
		return;
	for (int i = 0; i < DRIFT_BUCKETS && drift_bucket(engine, group, now_ms); i++)
		group->drift_ms = now_ms + DRIFT_STEP_MS;
}

/* Notes whether a group is congested, and whether it may soon be. */
static void watch_group(struct dcm_engine *engine, struct dcm_group *group, uint64_t now_ms)
{
	if (is_detoured(engine, group))
		group->congested_ms = now_ms;
	for (size_t i = 0; i < group->table.count; i++) {
		const struct dcm_port *port = member_port(engine, group, i, now_ms);

		if (!port)
			continue;
		if (port_index(engine, port))
			group->congested_ms = now_ms;
		if (port->balance.queue.raw_index ||
		    dcm_port_percent(port, port_bps(port)) >=
			    dcm_port_thresholds(engine, port)->high_utilization)
			engine->rebalancer.busy_until_ms = now_ms + BUSY_LINGER_MS;
	}
}

void dcm_rebalance_sample(struct dcm_engine *engine, uint32_t id, const struct dcm_sample *sample,
			  uint64_t now_ms)
{
	struct dcm_port *port = dcm_port_find(engine, id);

	if (!port || !engine->config.rebalance.enabled)
		return;
	/* An interval that spans a gap in the samples says nothing of the present. */
	if (sample->time_us > port->balance.queue.monitor.last.time_us + FRESH_MS * 1000ULL)
		port->balance.queue = (struct dcm_queue){ 0 };
	if (!dcm_queue_feed(&port->balance.queue, &engine->config.rebalance, sample,
			    port->config.capacity_bps))
		return;
	port->balance.fresh_until_ms = DCM_MIN(now_ms, sample->time_us / 1000) + FRESH_MS;
	port->balance.assessed = true;
	port->balance.added_bps = 0;
}

void dcm_rebalance_round(struct dcm_engine *engine, bool settled, uint64_t now_ms)
{
	struct dcm_rebalancer *rebalancer = &engine->rebalancer;
	bool ready = settled || now_ms >= rebalancer->pending_until_ms;

	if (now_ms >= rebalancer->regroup_ms)
		dcm_groups_update(engine, now_ms);
	for (size_t i = 0; i < rebalancer->all.count; i++)
		watch_group(engine, &rebalancer->all.groups[i], now_ms);

	for (size_t i = 0; i < engine->port_count; i++) {
		if (ready)
			relieve_port(engine, engine->ports[i], now_ms);
		engine->ports[i]->balance.assessed = false;
	}
	if (!ready)
		return;
	for (size_t i = 0; i < rebalancer->all.count; i++)
		drift(engine, &rebalancer->all.groups[i], now_ms);
	rebalancer->pending_until_ms = dcm_groups_commit(engine) ? now_ms + LONGEST_PENDING_MS : 0;
}

uint32_t dcm_rebalance_interval_ms(const struct dcm_engine *engine, uint64_t now_ms)
{
	if (!engine->config.rebalance.enabled)
		return 0;
	return now_ms < engine->rebalancer.busy_until_ms ? engine->config.rebalance.interval_ms
							 : IDLE_INTERVAL_MS;
}

uint64_t dcm_rebalance_goes_first(const struct dcm_engine *engine, const struct dcm_port *port,
				  uint64_t now_ms)
{
	const struct dcm_groups *all = &engine->rebalancer.all;
	bool acts = now_ms < port->balance.settling_ms;
	struct end from;
	struct end to;

	if (port->state.phase != DCM_PHASE_OFFLOADING ||
	    now_ms >= port->congested_ms + LONGEST_LEAD_MS)
		return 0;
	for (size_t i = 0; !acts && i < all->count; i++)
		acts = find_move(engine, &all->groups[i], port, now_ms, &from, &to);
	return acts ? DCM_MAX(port->balance.settling_ms, now_ms + IDLE_INTERVAL_MS) : 0;
}

const char *dcm_group_state_name(enum dcm_group_state state)
{
	static const char *const names[] = {
		[DCM_GROUP_EVEN] = "even",
		[DCM_GROUP_UNEVEN] = "uneven",
		[DCM_GROUP_DAMPED] = "damped",
		[DCM_GROUP_DETOURED] = "detoured",
	};

	return names[state];
}

bool dcm_rebalance_group(const struct dcm_engine *engine, size_t index, uint64_t now_ms,
			 struct dcm_group_status *status)
{
	const struct dcm_group *group;

	if (index >= engine->rebalancer.all.count)
		return false;
	group = &engine->rebalancer.all.groups[index];
	*status = (struct dcm_group_status){
		.table = &group->table,
		.state = dcm_flow_table_is_even(&group->table) ? DCM_GROUP_EVEN : DCM_GROUP_UNEVEN,
		.routes = group->routes,
		.first = group->first,
	};
	if (is_detoured(engine, group))
		status->state = DCM_GROUP_DETOURED;
	else if (now_ms < group->damped_until_ms)
		status->state = DCM_GROUP_DAMPED;
	return true;
}

bool dcm_rebalance_queue(const struct dcm_engine *engine, uint32_t id, uint64_t now_ms,
			 struct dcm_queue_status *status)
{
	const struct dcm_port *port = dcm_port_find(engine, id);

	if (!port)
		return false;
	*status = (struct dcm_queue_status){
		.name = port->config.name,
		.measured = engine->config.rebalance.enabled && port->config.up &&
			    now_ms < port->balance.fresh_until_ms,
		.index = port_index(engine, port),
		.size_bytes = dcm_queue_size_bytes(&port->balance.queue, &engine->config.rebalance,
						   port->config.capacity_bps),
	};
	return true;
}
