// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Most routers never carry detoured traffic, and an SPF in the OFA for each of them would double
 * the time of a run. So SPF runs are only noted in a backlog at first. When someone asks for a
 * label, they are replayed at the times at which they happened.
 */
#include "sim/model/labels.h"

#include "lib/route/dcm_label_hold.h"

/* Each run in a backlog keeps a database alive, so a backlog of this length is replayed anyway. */
#define MAX_BACKLOG 8

/* An SPF run that changed the OFA's topology. */
struct run {
	struct sim_lsdb *lsdb;
	uint64_t time_ms;
};

struct held_label {
	uint32_t destination;
	struct dcm_label_hold hold;
};

struct sim_labels {
	const struct sim_world *world;
	uint32_t router;
	uint64_t settled_ms; /* By this time, every hold that has been started is over. */

	/*
	 * The state after the run over `lsdb`, which is the last one that was replayed. The tables
	 * have no `bits` until they are needed. They differ only in the labels that are held.
	 */
	struct sim_lsdb *lsdb;
	struct sim_table computed;
	struct sim_table installed;
	struct held_label *held; /* sorted by destination */
	size_t held_count;

	struct run backlog[MAX_BACKLOG]; /* oldest first */
	size_t backlog_length;
};

struct sim_labels *sim_labels_new(const struct sim_world *world, uint32_t router,
				  struct sim_lsdb *lsdb)
{
	struct sim_labels *labels = sim_alloc(1, sizeof(*labels));

	*labels = (struct sim_labels){ world, router, .lsdb = sim_lsdb_hold(lsdb) };
	return labels;
}

static void set_lsdb(struct sim_labels *labels, struct sim_lsdb *lsdb)
{
	sim_lsdb_release(labels->lsdb);
	labels->lsdb = lsdb;
}

/* Once every hold is over, the labels depend on the latest database alone. */
static void forget_history(struct sim_labels *labels)
{
	for (size_t i = 0; i < labels->backlog_length; i++)
		set_lsdb(labels, labels->backlog[i].lsdb);
	free(labels->computed.bits);
	free(labels->installed.bits);
	free(labels->held);
	*labels = (struct sim_labels){ labels->world, labels->router, .lsdb = labels->lsdb };
}

void sim_labels_free(struct sim_labels *labels)
{
	forget_history(labels);
	sim_lsdb_release(labels->lsdb);
	free(labels);
}

/* Installs the labels whose holds are over by `time_ms`. */
static void install_due(struct sim_labels *labels, uint64_t time_ms)
{
	size_t kept = 0;

	for (size_t i = 0; i < labels->held_count; i++) {
		if (labels->held[i].hold.due_ms > time_ms)
			labels->held[kept++] = labels->held[i];
		else
			sim_table_copy_hops(&labels->installed, &labels->computed,
					    labels->held[i].destination);
	}
	labels->held_count = kept;
}

static enum dcm_label_change change_of(const struct sim_labels *labels,
				       const struct sim_table *table, uint32_t destination)
{
	struct sim_hops hops;

	if (sim_table_same(table, &labels->computed, destination))
		return DCM_LABEL_UNCHANGED;
	sim_table_hops(table, labels->world->network, labels->router, destination, &hops);
	return hops.count ? DCM_LABEL_REPLACE : DCM_LABEL_WITHDRAW;
}

static void replay(struct sim_labels *labels, struct run run)
{
	struct sim_table table = sim_lsdb_table(run.lsdb, labels->router, true, SIM_NONE);
	struct held_label *held = NULL;
	size_t held_count = 0, old = 0;

	install_due(labels, run.time_ms);
	for (uint32_t n = 0; n < labels->world->network->node_count; n++) {
		struct dcm_label_hold hold = { 0 };

		if (old < labels->held_count && labels->held[old].destination == n)
			hold = labels->held[old++].hold;
		hold = dcm_label_hold_update(hold, change_of(labels, &table, n),
					     &labels->world->config, run.time_ms);
		if (hold.change != DCM_LABEL_UNCHANGED)
			SIM_APPEND(held, held_count, (struct held_label){ n, hold });
	}
	free(labels->held);
	labels->held = held;
	labels->held_count = held_count;
	free(labels->computed.bits);
	labels->computed = table;
	set_lsdb(labels, run.lsdb);
}

/* Brings both tables up to the present. */
static void catch_up(struct sim_labels *labels)
{
	if (!labels->computed.bits) {
		labels->computed = sim_lsdb_table(labels->lsdb, labels->router, true, SIM_NONE);
		labels->installed = sim_table_copy(&labels->computed, labels->world->network);
	}
	for (size_t i = 0; i < labels->backlog_length; i++)
		replay(labels, labels->backlog[i]);
	labels->backlog_length = 0;
	install_due(labels, labels->world->clock->now_ms);
}

static const struct sim_lsdb *latest_lsdb(const struct sim_labels *labels)
{
	return labels->backlog_length ? labels->backlog[labels->backlog_length - 1].lsdb
				      : labels->lsdb;
}

void sim_labels_update(struct sim_labels *labels, struct sim_lsdb *lsdb, sim_event_fn *changed,
		       void *arg)
{
	static const enum dcm_label_change changes[] = { DCM_LABEL_REPLACE, DCM_LABEL_WITHDRAW };
	const struct sim_world *world = labels->world;
	const uint64_t now_ms = world->clock->now_ms;

	if (sim_lsdb_signature(lsdb, true) == sim_lsdb_signature(latest_lsdb(labels), true))
		return;
	if (labels->backlog_length && now_ms >= labels->settled_ms)
		forget_history(labels);
	if (labels->backlog_length == MAX_BACKLOG)
		catch_up(labels);
	labels->backlog[labels->backlog_length++] = (struct run){ sim_lsdb_hold(lsdb), now_ms };

	/* Which labels this run changes is not known yet, so allow for both kinds of change. */
	for (size_t i = 0; i < SIM_COUNT(changes); i++) {
		struct dcm_label_hold hold = { 0 };

		hold = dcm_label_hold_update(hold, changes[i], &world->config, now_ms);
		labels->settled_ms = DCM_MAX(labels->settled_ms, hold.due_ms);
		sim_clock_schedule(world->clock, hold.due_ms, changed, arg, labels->router);
	}
}

void sim_labels_computed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops)
{
	catch_up(labels);
	sim_table_hops(&labels->computed, labels->world->network, labels->router, destination,
		       hops);
}

void sim_labels_installed(struct sim_labels *labels, uint32_t destination, struct sim_hops *hops)
{
	catch_up(labels);
	sim_table_hops(&labels->installed, labels->world->network, labels->router, destination,
		       hops);
}
