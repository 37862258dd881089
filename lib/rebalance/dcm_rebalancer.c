// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decides when flow buckets move, and where to.
 *
 * The CQI draft moves as many buckets off a port as its congestion index says, to the member with
 * the lowest index. Between two full links, or with a flow that fits neither, it would do so for
 * ever and reorder flows for nothing. So here a bucket moves only to a member that is clearly
 * better off and has room, and a table whose buckets go to and fro is damped.
 *
 * The draft never moves a bucket back, as it relies on flows that age out of the table. Linux has
 * no such flows, so here a calm table drifts back towards an even split.
 */
#include "lib/rebalance/dcm_groups.h"
#include "lib/rebalance/dcm_queue.h"

#define IDLE_INTERVAL_MS 250
#define BUSY_LINGER_MS	 1000
#define FRESH_MS	 1000

/*
 * We wait no longer than this for the FIB, since zebra can be busy for minutes with other routes.
 */
#define LONGEST_PENDING_MS 1000

/* A detour waits no longer than this for rebalancing to relieve a link. */
#define LONGEST_LEAD_MS 10000

/* A member that sheds a bucket this soon after it took one is undoing that move. */
#define UNDO_MS 2000

/* The first two swings may only correct an overshoot. From then on, each doubles the wait. */
#define FREE_SWINGS	2
#define FIRST_DAMPED_MS 500
#define SWINGS_AGE_MS	120000
#define MOST_DOUBLINGS	6

#define DRIFT_BUCKETS 2
#define DRIFT_STEP_MS 200

/* What the rebalancer keeps with each port. */
struct balance {
	struct dcm_queue queue;
	uint64_t fresh_until_ms;
	bool assessed;	      /* a new sample has come for this round */
	double added_bps;     /* what the port has been given since that sample */
	uint64_t settling_ms; /* until then, its load may not yet show that buckets have left */
	size_t turn;	      /* the group that gave up its last bucket */
};

static struct balance *balance_of(const struct dcm_rebalancer *rebalancer,
				  const struct dcm_port *port)
{
	return dcm_extension_get(&rebalancer->port_extension, port->extensions);
}

struct dcm_rebalancer *dcm_rebalancer_new(struct dcm_ports *ports, const struct dcm_table *table,
					  struct dcm_fib_queue *fib)
{
	struct dcm_rebalancer *rebalancer = calloc(1, sizeof(*rebalancer));

	if (!rebalancer)
		return NULL;
	*rebalancer = (struct dcm_rebalancer){ ports->config, ports->host, ports, table, fib };
	dcm_extensions_add(&ports->extensions, &rebalancer->port_extension, sizeof(struct balance),
			   NULL);
	fib->drained = dcm_groups_release_tables;
	fib->drained_arg = rebalancer;
	return rebalancer;
}

void dcm_rebalancer_free(struct dcm_rebalancer *rebalancer)
{
	if (!rebalancer)
		return;
	dcm_groups_fini(&rebalancer->all);
	free(rebalancer->retired);
	free(rebalancer);
}

/* The port at a place in a group, if it is up and its samples are fresh. */
static const struct dcm_port *member_port(const struct dcm_rebalancer *rebalancer,
					  const struct dcm_group *group, size_t place,
					  uint64_t now_ms)
{
	const struct dcm_port *port = dcm_port_find(rebalancer->ports, group->table.ports[place]);

	return port && port->config.up && now_ms < balance_of(rebalancer, port)->fresh_until_ms
		       ? port
		       : NULL;
}

static bool is_detoured(const struct dcm_rebalancer *rebalancer, const struct dcm_group *group)
{
	for (size_t i = 0; i < group->table.count; i++) {
		const struct dcm_port *port = dcm_port_find(rebalancer->ports,
							    group->table.ports[i]);

		if (port && port->offloaded_routes)
			return true;
	}
	return false;
}

static double port_bps(const struct dcm_rebalancer *rebalancer, const struct dcm_port *port)
{
	return dcm_monitor_upper_bps(&balance_of(rebalancer, port)->queue.monitor);
}

/* One end of a move. */
struct end {
	size_t place;
	const struct dcm_port *port;
	struct balance *balance;
	double load_bps;
	double bucket_bps; /* one bucket's load, if the port carried nothing but this group */
};

/*
 * Returns false for a member that takes no part. In a dry run the port really carries an even
 * split, so we scale its load to the buckets that it would have. We also use the smoothed load
 * there, since otherwise the table would follow every burst.
 */
static bool get_end(const struct dcm_rebalancer *rebalancer, const struct dcm_group *group,
		    size_t place, uint64_t now_ms, struct end *end)
{
	int buckets = group->table.buckets[place];
	int excess = rebalancer->config->dry_run ? dcm_flow_table_excess(&group->table, place) : 0;
	double bps;

	*end = (struct end){ .place = place,
			     .port = member_port(rebalancer, group, place, now_ms) };
	if (!end->port || end->port->paused)
		return false;
	end->balance = balance_of(rebalancer, end->port);
	bps = rebalancer->config->dry_run ? dcm_monitor_lower_bps(&end->port->monitor)
					  : port_bps(rebalancer, end->port);
	end->bucket_bps = bps / (buckets - excess);
	end->load_bps = end->bucket_bps * buckets + end->balance->added_bps;
	return true;
}

/*
 * A link of unknown capacity always has room by this test. Only its index can show that it is full.
 */
static bool has_room(const struct end *to, double bucket_bps, uint32_t percent)
{
	return dcm_port_percent(to->port, to->load_bps + bucket_bps) <= percent;
}

/*
 * A move that is not urgent must also fit the smoothed load. Otherwise one quiet interval of a
 * bursty load would let a bucket in.
 */
static bool has_steady_room(const struct end *to, double bucket_bps, uint32_t percent)
{
	double steady_bps = dcm_monitor_upper_bps(&to->port->monitor);

	return has_room(to, bucket_bps, percent) &&
	       dcm_port_percent(to->port, steady_bps + bucket_bps) <= percent;
}

/*
 * Each port may carry other traffic too, so each end's figure for a bucket is too high, unless the
 * bucket holds an elephant flow. We take the lower one.
 */
static double bucket_bps(const struct end *from, const struct end *to)
{
	return DCM_MIN(from->bucket_bps, to->bucket_bps);
}

/*
 * A port can be congested by its load while its queue is empty. Rebalancing must then act all the
 * same, before a detour does.
 */
static bool awaits_detour(const struct dcm_rebalancer *rebalancer, const struct dcm_port *port)
{
	return dcm_port_needs_relief(rebalancer->config, port, port_bps(rebalancer, port)) &&
	       dcm_config_offloads(rebalancer->config, 0);
}

static uint32_t port_index(const struct dcm_rebalancer *rebalancer, const struct dcm_port *port)
{
	return DCM_MAX(balance_of(rebalancer, port)->queue.index,
		       (uint32_t)awaits_detour(rebalancer, port));
}

static bool is_better(const struct end *a, const struct end *b)
{
	uint32_t a_index = a->balance->queue.raw_index;
	uint32_t b_index = b->balance->queue.raw_index;

	if (a_index != b_index)
		return a_index < b_index;
	if (a->port->config.capacity_bps && b->port->config.capacity_bps)
		return dcm_port_percent(a->port, a->load_bps) <
		       dcm_port_percent(b->port, b->load_bps);
	return a->load_bps < b->load_bps;
}

/* A dry run relieves no queue. It stops once the load that it would have left is low enough. */
static bool may_shed(const struct dcm_rebalancer *rebalancer, const struct dcm_group *group,
		     const struct end *from, uint64_t now_ms)
{
	if (rebalancer->ports->paused || from->port->config.no_offload ||
	    now_ms < group->damped_until_ms || group->table.buckets[from->place] < 2 ||
	    is_detoured(rebalancer, group))
		return false;
	return !rebalancer->config->dry_run || !from->port->config.capacity_bps ||
	       !has_room(from, 0,
			 dcm_port_thresholds(rebalancer->config, from->port)->non_congestion);
}

static bool may_take(const struct dcm_rebalancer *rebalancer, const struct end *from,
		     const struct end *to)
{
	if (2 * to->balance->queue.raw_index >= port_index(rebalancer, from->port))
		return false;
	if (from->balance->queue.index)
		return has_room(to, bucket_bps(from, to), 100);

	/*
	 * The port has no queue, and sheds only to avoid a detour. The other must not then need
	 * one.
	 */
	return has_steady_room(to, bucket_bps(from, to),
			       dcm_port_thresholds(rebalancer->config, to->port)->non_congestion);
}

/* Finds the least congested member that can take one of a port's buckets. */
static bool find_move(const struct dcm_rebalancer *rebalancer, const struct dcm_group *group,
		      const struct dcm_port *port, uint64_t now_ms, struct end *from,
		      struct end *to)
{
	int place = dcm_flow_table_find(&group->table, port->config.id);
	bool found = false;

	if (place < 0 || !get_end(rebalancer, group, (size_t)place, now_ms, from) ||
	    !may_shed(rebalancer, group, from, now_ms))
		return false;

	for (size_t i = 0; i < group->table.count; i++) {
		struct end next;

		if (i == from->place || !get_end(rebalancer, group, i, now_ms, &next) ||
		    !may_take(rebalancer, from, &next) || (found && !is_better(&next, to)))
			continue;
		*to = next;
		found = true;
	}
	return found;
}

static void move_bucket(const struct dcm_rebalancer *rebalancer, struct dcm_group *group,
			const struct end *from, const struct end *to)
{
	group->table.buckets[from->place]--;
	group->table.buckets[to->place]++;
	group->changed = true;
	from->balance->queue.credit--;
	if (!rebalancer->config->dry_run)
		to->balance->added_bps += bucket_bps(from, to);
}

/*
 * Counts a swing or a relapse, if a member that is about to shed has only just been given a bucket.
 * Returns whether the group must now wait.
 */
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

static bool shed_bucket(struct dcm_rebalancer *rebalancer, struct dcm_group *group,
			struct dcm_port *port, uint64_t now_ms)
{
	struct dcm_tally tally = { (uint32_t)group->routes, group->first };
	struct end from;
	struct end to;

	if (!find_move(rebalancer, group, port, now_ms, &from, &to) ||
	    count_undo(group, from.place, now_ms))
		return false;
	move_bucket(rebalancer, group, &from, &to);
	group->swing_until_ms[to.place] = now_ms + UNDO_MS;
	port->counters.buckets_moved++;
	rebalancer->ports->history->counters.buckets_moved++;

	if (now_ms >= balance_of(rebalancer, port)->settling_ms)
		dcm_port_report(rebalancer->ports, port, &tally,
				(struct dcm_event){ .type = DCM_EVENT_REBALANCED }, now_ms);
	balance_of(rebalancer, port)->settling_ms =
		now_ms + 2 * (uint64_t)dcm_config_detection_ms(rebalancer->config);
	return true;
}

/* The index limits the buckets that leave a port in all its groups together, so they take turns. */
static void relieve_port(struct dcm_rebalancer *rebalancer, struct dcm_port *port, uint64_t now_ms)
{
	const struct dcm_groups *all = &rebalancer->all;
	struct balance *balance = balance_of(rebalancer, port);
	uint32_t budget = port_index(rebalancer, port);
	size_t refusals = 0;

	/* A queue that is emptying has had enough taken from it. */
	if (!balance->assessed || (balance->queue.index && balance->queue.draining))
		return;
	while (budget && balance->queue.credit >= 1 && refusals < all->count) {
		balance->turn = (balance->turn + 1) % all->count;
		if (shed_bucket(rebalancer, &all->groups[balance->turn], port, now_ms)) {
			budget--;
			refusals = 0;
		} else {
			refusals++;
		}
	}
}

/*
 * Moves a bucket from the member that is furthest above an even split, to the one that is furthest
 * below it and has room.
 */
static bool drift_bucket(struct dcm_rebalancer *rebalancer, struct dcm_group *group,
			 uint64_t now_ms)
{
	struct end from = { 0 };
	struct end to = { 0 };
	struct end next;
	int most = 0;
	int least = 0;

	for (size_t i = 0; i < group->table.count; i++) {
		int excess = dcm_flow_table_excess(&group->table, i);

		if (excess <= most || !get_end(rebalancer, group, i, now_ms, &next) ||
		    next.balance->queue.credit < 1)
			continue;
		from = next;
		most = excess;
	}
	for (size_t i = 0; from.port && i < group->table.count; i++) {
		int excess = dcm_flow_table_excess(&group->table, i);

		if (excess >= least || !get_end(rebalancer, group, i, now_ms, &next) ||
		    next.port->state.phase != DCM_PHASE_NORMAL ||
		    !has_steady_room(&next, bucket_bps(&from, &next),
				     dcm_port_thresholds(rebalancer->config, next.port)->restore))
			continue;
		to = next;
		least = excess;
	}
	if (!to.port)
		return false;

	move_bucket(rebalancer, group, &from, &to);
	group->relapse_until_ms[to.place] = now_ms + UNDO_MS;
	dcm_port_edit(rebalancer->ports, to.port)->counters.buckets_returned++;
	rebalancer->ports->history->counters.buckets_returned++;
	return true;
}

static void drift(struct dcm_rebalancer *rebalancer, struct dcm_group *group, uint64_t now_ms)
{
	uint64_t calm_ms = (rebalancer->config->rebalance.drift_after_s * 1000ULL)
			   << group->relapses;

	if (dcm_flow_table_is_even(&group->table)) {
		if (now_ms >= group->drift_ms + UNDO_MS)
			group->relapses = 0;
		return;
	}
	if (rebalancer->ports->paused || now_ms < group->congested_ms + calm_ms ||
	    now_ms < group->drift_ms)
		return;
	for (int i = 0; i < DRIFT_BUCKETS && drift_bucket(rebalancer, group, now_ms); i++)
		group->drift_ms = now_ms + DRIFT_STEP_MS;
}

/* Notes whether a group is congested, and whether it may soon be. */
static void watch_group(struct dcm_rebalancer *rebalancer, struct dcm_group *group, uint64_t now_ms)
{
	if (is_detoured(rebalancer, group))
		group->congested_ms = now_ms;
	for (size_t i = 0; i < group->table.count; i++) {
		const struct dcm_port *port = member_port(rebalancer, group, i, now_ms);

		if (!port)
			continue;
		if (port_index(rebalancer, port))
			group->congested_ms = now_ms;
		if (balance_of(rebalancer, port)->queue.raw_index ||
		    dcm_port_percent(port, port_bps(rebalancer, port)) >=
			    dcm_port_thresholds(rebalancer->config, port)->high_utilization)
			rebalancer->busy_until_ms = now_ms + BUSY_LINGER_MS;
	}
}

void dcm_rebalancer_sample(struct dcm_rebalancer *rebalancer, uint32_t id,
			   const struct dcm_sample *sample, uint64_t now_ms)
{
	const struct dcm_port *port = dcm_port_find(rebalancer->ports, id);
	struct balance *balance;

	if (!port || !rebalancer->config->rebalance.enabled)
		return;
	balance = balance_of(rebalancer, port);
	/* An interval that spans a gap in the samples says nothing of the present. */
	if (sample->time_us > balance->queue.monitor.last.time_us + FRESH_MS * 1000ULL)
		balance->queue = (struct dcm_queue){ 0 };
	if (!dcm_queue_feed(&balance->queue, &rebalancer->config->rebalance, sample,
			    port->config.capacity_bps))
		return;
	balance->fresh_until_ms = DCM_MIN(now_ms, sample->time_us / 1000) + FRESH_MS;
	balance->assessed = true;
	balance->added_bps = 0;
}

void dcm_rebalancer_round(struct dcm_rebalancer *rebalancer, bool settled, uint64_t now_ms)
{
	bool ready = settled || now_ms >= rebalancer->pending_until_ms;

	if (now_ms >= rebalancer->regroup_ms)
		dcm_rebalancer_regroup(rebalancer, now_ms);
	for (size_t i = 0; i < rebalancer->all.count; i++)
		watch_group(rebalancer, &rebalancer->all.groups[i], now_ms);

	DCM_EACH (rebalancer->ports->all, rebalancer->ports->count, port) {
		if (ready)
			relieve_port(rebalancer, port, now_ms);
		balance_of(rebalancer, port)->assessed = false;
	}
	if (!ready)
		return;
	for (size_t i = 0; i < rebalancer->all.count; i++)
		drift(rebalancer, &rebalancer->all.groups[i], now_ms);
	rebalancer->pending_until_ms = dcm_groups_commit(rebalancer) ? now_ms + LONGEST_PENDING_MS
								     : 0;
}

uint32_t dcm_rebalancer_interval_ms(const struct dcm_rebalancer *rebalancer, uint64_t now_ms)
{
	if (!rebalancer->config->rebalance.enabled)
		return 0;
	return now_ms < rebalancer->busy_until_ms ? rebalancer->config->rebalance.interval_ms
						  : IDLE_INTERVAL_MS;
}

uint64_t dcm_rebalancer_goes_first(const struct dcm_rebalancer *rebalancer,
				   const struct dcm_port *port, uint64_t now_ms)
{
	const struct dcm_groups *all = &rebalancer->all;
	bool acts = now_ms < balance_of(rebalancer, port)->settling_ms;
	struct end from;
	struct end to;

	if (port->state.phase != DCM_PHASE_OFFLOADING ||
	    now_ms >= port->congested_ms + LONGEST_LEAD_MS)
		return 0;
	for (size_t i = 0; !acts && i < all->count; i++)
		acts = find_move(rebalancer, &all->groups[i], port, now_ms, &from, &to);
	return acts ? DCM_MAX(balance_of(rebalancer, port)->settling_ms, now_ms + IDLE_INTERVAL_MS)
		    : 0;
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

bool dcm_rebalancer_group(const struct dcm_rebalancer *rebalancer, size_t index, uint64_t now_ms,
			  struct dcm_group_status *status)
{
	const struct dcm_group *group;

	if (index >= rebalancer->all.count)
		return false;
	group = &rebalancer->all.groups[index];
	*status = (struct dcm_group_status){
		.table = &group->table,
		.state = dcm_flow_table_is_even(&group->table) ? DCM_GROUP_EVEN : DCM_GROUP_UNEVEN,
		.routes = group->routes,
		.first = group->first,
	};
	if (is_detoured(rebalancer, group))
		status->state = DCM_GROUP_DETOURED;
	else if (now_ms < group->damped_until_ms)
		status->state = DCM_GROUP_DAMPED;
	return true;
}

bool dcm_rebalancer_queue(const struct dcm_rebalancer *rebalancer, uint32_t id, uint64_t now_ms,
			  struct dcm_queue_status *status)
{
	const struct dcm_port *port = dcm_port_find(rebalancer->ports, id);

	if (!port)
		return false;
	*status = (struct dcm_queue_status){
		.name = port->config.name,
		.measured = rebalancer->config->rebalance.enabled && port->config.up &&
			    now_ms < balance_of(rebalancer, port)->fresh_until_ms,
		.index = port_index(rebalancer, port),
		.size_bytes = dcm_queue_size_bytes(&balance_of(rebalancer, port)->queue,
						   &rebalancer->config->rebalance,
						   port->config.capacity_bps),
	};
	return true;
}
